"""Who has been silent for too long.

A vehicle judges its two neighbours in the order. One further off is judged too while all between are silent, as at a
cut. If the whole convoy is in range it judges everyone, a little later, in case their neighbours do not.
"""

from typing import NamedTuple

from paceline.protocol.peer import timing
from paceline.protocol.peer.neighbours import Neighbour
from paceline.protocol.peer.replica import Replica
from paceline.protocol.peer.roster import Listed, Roster
from paceline.protocol.peer.station import Station
from paceline.protocol.units import NEVER_US
from paceline.protocol.wire.frame import Frame
from paceline.protocol.wire.messages import Heartbeat


class Silent(NamedTuple):
    vehicle: Listed
    between: list[Listed]  # a word from one of these will do as well, since it is the better judge
    is_deferred: bool  # its neighbours should have been first


class Silence:
    def __init__(self, station: Station, replica: Replica, roster: Roster) -> None:
        self._station = station
        self._replica = replica
        self._roster = roster
        self._listed_us: dict[str, int] = {}  # silence before this is not held against a vehicle
        self._adjacent_us: dict[str, int] = {}  # since when it is next to us: it may not have been in range before
        self._leader: str | None = None
        self._claim_due_us = 0  # from then on, the leader's heartbeats have to say that it leads
        self._follower_patience_us = timing.FOLLOWER_PATIENCE_US
        self._all_due_us = self._all_rests_us = 0
        self._found: list[Silent] = []
        self.has_known_hops = False  # on this trip, a member has stayed out of range
        self.due_us = NEVER_US

    def follow_roster(self, now_us: int) -> None:
        roster, leader = self._roster, self._replica.schedule.current.leader
        in_range_us = 0 if roster.is_single_hop(now_us) else now_us
        adjacent = [side[0].id for side in roster.sides if side]
        self._listed_us = {id_: self._listed_us.get(id_, now_us) for id_ in roster.others}
        self._adjacent_us = {id_: self._adjacent_us.get(id_, in_range_us) for id_ in adjacent}
        self._follower_patience_us = roster.stretched_us(timing.FOLLOWER_PATIENCE_US)
        self._all_due_us = min(self._all_due_us, now_us + timing.HEARTBEAT_US)
        if leader != self._leader:
            self._leader = leader
            self.await_claim(now_us)

    def await_claim(self, now_us: int) -> None:
        self._claim_due_us = now_us + timing.CLAIM_US

    def excuse(self, until_us: int) -> None:
        """Up to this time the silence was ours."""
        self._listed_us = dict.fromkeys(self._listed_us, until_us)

    def leave_to_neighbours(self, now_us: int) -> None:
        """One that was not ours to judge has answered. It may be at the edge of our range."""
        self._all_rests_us = now_us + timing.REST_US

    def note_sign_of_life(self, frame: Frame, says: Heartbeat, near: Neighbour, now_us: int) -> None:
        """Two heartbeats are none: that of a vehicle long in another history, and of a leader that will not lead.

        One that begins to ask for a snapshot has its time anew, since an eviction now would only hold up its return.
        """
        if says.digest != self._replica.log.digest:
            since_us = near.wants_us if says.want else near.differs_us
            if near.aligned or now_us - since_us < self._roster.stretched_us(timing.DISSENT_US):
                near.alive_us = now_us
        elif says.leads or frame.sender != self._leader:
            near.alive_us, near.routine = now_us, says
        elif self._should_lead(frame):
            self._station.report_offence(self._replica.clock.road_at(now_us), frame.sender, "rotated-early")
        else:
            near.alive_us = now_us

    def _should_lead(self, frame: Frame) -> bool:
        """Judged by the sender's own clock, so that neither delay nor skew makes an offender.

        Not in a pause: a vehicle that heard of it late stands further down the road than the clock says.
        """
        clock = self._replica.clock
        road_us = clock.road_at(frame.sent_us)
        phase = self._replica.schedule.at(road_us)
        is_due = phase.leader == frame.sender and phase.at_us <= road_us
        return is_due and not clock.paused and frame.sent_us > self._claim_due_us

    def find(self, now_us: int) -> list[Silent]:
        """Those with whom our patience is over."""
        self._found = []
        if now_us + timing.HEARD_US >= self._all_due_us:  # now, or it would need a timer before our next heartbeat
            self._all_due_us = self._watch_all(now_us)
        self.due_us = self._all_due_us
        for side in self._roster.sides:
            if side and (due_us := self._watch_side(side, now_us)) < self.due_us:
                self.due_us = due_us
        return self._found

    def _watch_side(self, side: list[Listed], now_us: int) -> int:
        """A vehicle's silence counts from when we last heard it, or anyone between us. Return when to look again."""
        nearest, last = side[0], side[-1]
        alive_us = nearest.near.alive_us
        due_us = alive_us + self._follower_patience_us
        if last.id == self._leader:  # this runs at every tick, and `min` and `max` are slow
            if last.near.alive_us > alive_us:
                alive_us = last.near.alive_us
            if alive_us + timing.LEADER_PATIENCE_US < due_us:
                due_us = alive_us + timing.LEADER_PATIENCE_US
        if now_us < due_us:  # nearly always
            return due_us
        in_range_us = self._adjacent_us[nearest.id] + self._roster.stretched_us(timing.LEADER_PATIENCE_US)
        if now_us < in_range_us:
            return in_range_us
        due_us, silent_us = NEVER_US, -NEVER_US
        for place, listed in enumerate(side):
            silent_us = max(silent_us, listed.near.alive_us, self._listed_us[listed.id])
            if now_us < silent_us + timing.LEADER_PATIENCE_US:
                return min(due_us, silent_us + timing.LEADER_PATIENCE_US)
            due_us = min(due_us, self._watch(Silent(listed, side[:place], is_deferred=False), silent_us, now_us))
        return due_us

    def _watch_all(self, now_us: int) -> int:
        roster = self._roster
        silent_us = min([each.near.alive_us for each in roster.others.values()] or [now_us])
        due_us = silent_us + self._follower_patience_us + timing.DEFERENCE_US
        if leader := roster.others.get(self._leader or ""):
            due_us = min(due_us, leader.near.alive_us + timing.LEADER_PATIENCE_US + timing.DEFERENCE_US)
        if now_us < due_us:
            return due_us
        due_us = now_us + timing.FOLLOWER_PATIENCE_US
        if now_us < self._all_rests_us or not roster.is_single_hop(now_us):
            since_us = now_us - roster.stretched_us(timing.IN_RANGE_US)
            far = roster.unheard(timing.IN_RANGE_US, now_us)
            self.has_known_hops |= any(self._listed_us[each.id] < since_us for each in far)
            return due_us
        for listed in roster.others.values():
            silent_us = max(listed.near.alive_us, self._listed_us[listed.id]) + timing.DEFERENCE_US
            due_us = min(due_us, self._watch(Silent(listed, [], is_deferred=True), silent_us, now_us))
        return due_us

    def _watch(self, silent: Silent, since_us: int, now_us: int) -> int:
        """Note the vehicle if our patience with it is over. If it is not, return when it will be."""
        listed, due_us = silent.vehicle, since_us + self._follower_patience_us
        if listed.id == self._leader:  # until lately it may have been a follower, with slower heartbeats
            due_us = min(due_us, max(since_us + timing.LEADER_PATIENCE_US, self._claim_due_us))
        if now_us < due_us:
            return due_us
        if self._replica.clock.road_at(now_us - listed.near.offset_us) < listed.leave_us:  # by its own clock
            self._found.append(silent)
        return NEVER_US
