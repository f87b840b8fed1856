"""Failure detection: silence leads to suspicion, then probing, then eviction."""

from dataclasses import dataclass
from functools import lru_cache

from paceline.protocol.peer import timing
from paceline.protocol.peer.forwarding import Forwarding
from paceline.protocol.peer.gossip import Gossip
from paceline.protocol.peer.neighbours import Neighbour
from paceline.protocol.peer.replica import Replica
from paceline.protocol.peer.roster import Listed, Roster
from paceline.protocol.peer.silence import Silence, Silent
from paceline.protocol.peer.station import Station
from paceline.protocol.terms import MAX_VEHICLES
from paceline.protocol.units import NEVER_US, ceil_div
from paceline.protocol.wire.budget import Priority
from paceline.protocol.wire.fields import MAX_TIME_US
from paceline.protocol.wire.frame import Frame
from paceline.protocol.wire.messages import Evict, Suspect

_PROBE_BYTES = 64  # of a probe, beside the names in it


@dataclass(slots=True)
class _Suspicion:
    silent: Silent
    since_us: int
    probes: int = 0
    is_covered: bool = False  # another vehicle has asked since we last did

    @property
    def is_answered(self) -> bool:
        return any(each.near.alive_us >= self.since_us for each in (self.silent.vehicle, *self.silent.between))


@lru_cache(maxsize=256)
def _probe_of(vehicle: str, number: int, others: tuple[str, ...]) -> Suspect:
    """On a lossy radio the same few recur."""
    return Suspect(vehicle=vehicle, probe=number, others=others)


class FailureDetector:
    def __init__(
        self,
        station: Station,
        replica: Replica,
        roster: Roster,
        silence: Silence,
        gossip: Gossip,
        forwarding: Forwarding,
    ) -> None:
        self._station = station
        self._replica = replica
        self._roster = roster
        self._silence = silence
        self._gossip = gossip
        self._forwarding = forwarding
        self._suspicions: dict[str, _Suspicion] = {}
        self._probe_due_us = 0
        self._leader_probe = (-NEVER_US, 0)  # when another vehicle last probed the leader, and its count
        self.due_us = NEVER_US

    def excuse(self, until_us: int) -> None:
        self._silence.excuse(until_us)
        self._suspicions.clear()

    def check(self, now_us: int) -> None:
        """Suspect, probe or evict whoever is silent."""
        if self._suspicions:
            self._drop_answered(now_us)
        for silent in self._silence.find(now_us):
            if silent.vehicle.id not in self._suspicions:
                self._suspicions[silent.vehicle.id] = _Suspicion(silent, now_us, self._probes_so_far(silent, now_us))
        self.due_us = self._silence.due_us
        if self._suspicions:
            if now_us >= self._probe_due_us:
                self._probe(now_us)
            self.due_us = min(self.due_us, self._probe_due_us)

    def _probes_so_far(self, silent: Silent, now_us: int) -> int:
        """If the leader's judge goes before it is done, we do not start again from nothing."""
        (heard_us, count), leader = self._leader_probe, self._replica.schedule.current.leader
        is_long = now_us - silent.vehicle.near.alive_us > timing.LEADER_PATIENCE_US + timing.HEARTBEAT_US
        is_carried_on = silent.vehicle.id == leader and is_long and now_us - heard_us < timing.HEARTBEAT_US
        return min(count, timing.PROBES // 2) if is_carried_on else 0

    def hear_probe(self, frame: Frame, probe: Suspect, now_us: int) -> None:
        """If it has long gone unanswered, help it to reach its suspects, and their answers to come back."""
        if probe.vehicle == self._replica.schedule.current.leader:
            self._leader_probe = now_us, probe.probe
        if self._suspicions:
            for id_ in self._suspicions.keys() & probe.suspects:
                self._suspicions[id_].is_covered = True
        if probe.probe >= timing.FAR_PROBE and probe.probe % 2 == 0 and self._station.id not in probe.suspects:
            self._forwarding.consider((frame,), Priority.PROBE, now_us)
            for id_ in self._roster.others.keys() & probe.suspects:
                self._roster.others[id_].near.seek(now_us)

    def forward_answer(self, heartbeat: Frame, near: Neighbour, now_us: int) -> None:
        if now_us - near.sought_us < timing.HEARTBEAT_US:
            near.sought_us = -NEVER_US
            self._forwarding.consider((heartbeat,), Priority.PROBE, now_us)

    def _drop_answered(self, now_us: int) -> None:
        for id_, suspicion in list(self._suspicions.items()):
            if id_ not in self._roster.others:
                del self._suspicions[id_]
            elif suspicion.is_answered:
                del self._suspicions[id_]
                if suspicion.silent.is_deferred:
                    self._silence.leave_to_neighbours(now_us)

    def _probe(self, now_us: int) -> None:
        """Probes are counted, not timed: a peer that is itself slow, or out of budget, takes longer to accuse."""
        suspicions = self._suspicions
        for id_ in [id_ for id_, each in suspicions.items() if each.probes >= timing.PROBES]:
            self._evict(self._roster.others[id_], now_us)
        asked = {id_: each for id_, each in suspicions.items() if each.probes < timing.PROBES}
        number = max((each.probes for each in asked.values()), default=0)
        if all(each.is_covered for each in asked.values()) or self._send_probe(list(asked), number, now_us):
            for each in asked.values():
                each.probes, each.is_covered = each.probes + 1, False
        trying_us = now_us - min(each.since_us for each in suspicions.values())
        wait_us = timing.backed_off_us(timing.PROBE_US, trying_us)
        if number == 1 and self._replica.schedule.current.leader not in asked:  # no hurry: let the answers come
            round_trip_us = 2 * max(each.silent.vehicle.near.offset_us for each in asked.values())
            wait_us = max(wait_us, min(round_trip_us, timing.LONGEST_RESEND_US))
        self._probe_due_us = now_us + self._station.jittered_us(wait_us)

    def _send_probe(self, ids: list[str], number: int, now_us: int) -> bool:
        """One frame names all who fit in it. They take turns to be first, the only one that an older vehicle reads."""
        ids = ids[number % len(ids) :] + ids[: number % len(ids)]
        fit = (self._station.outbox.room_bytes - _PROBE_BYTES) // max(len(id_.encode()) + 2 for id_ in ids)
        probe = _probe_of(ids[0], number, tuple(ids[1 : min(fit, MAX_VEHICLES)]))
        return self._station.send(probe, Priority.PROBE, now_us)

    def _evict(self, listed: Listed, now_us: int) -> None:
        radio_us = ceil_div(now_us + timing.EVICTION_NOTICE_US, timing.EVICTION_GRID_US) * timing.EVICTION_GRID_US
        at_us = min(max(self._replica.ahead_us(now_us, radio_us - now_us), listed.arrives_us), MAX_TIME_US)
        self._gossip.state(now_us, Evict(at_us=at_us, vehicle=listed.id, revision=listed.revision))
