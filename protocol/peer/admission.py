"""Which frames get in, and the refusals that tell a vehicle why it cannot join."""

from paceline.protocol.events import RefusalReason
from paceline.protocol.peer.neighbours import Neighbours
from paceline.protocol.peer.replica import Replica
from paceline.protocol.peer.roster import Roster
from paceline.protocol.peer.station import Station
from paceline.protocol.peer.timing import FRESH_US, RESEND_US
from paceline.protocol.state.statements import STATEMENT_TYPES
from paceline.protocol.terms import describe
from paceline.protocol.units import NEVER_US
from paceline.protocol.wire.budget import Priority
from paceline.protocol.wire.frame import VERSION, DropReason, Frame
from paceline.protocol.wire.messages import Arrive, Clock, Refusal


class Admission:
    def __init__(self, station: Station, replica: Replica, neighbours: Neighbours, roster: Roster, convoy: str) -> None:
        self._station = station
        self._replica = replica
        self._neighbours = neighbours
        self._roster = roster
        self._convoy = convoy
        self._refused_us = -NEVER_US

    def objection(self, frame: Frame, now_us: int) -> DropReason | None:
        """Why a frame is to be dropped. Facts are relayed, so they are judged by what they say, not their number."""
        body = frame.body
        if frame.convoy != self._convoy:
            return "other-convoy"
        is_statement = type(body) in STATEMENT_TYPES
        if not is_statement and abs(now_us - frame.sent_us) > FRESH_US:
            return "stale"
        if reason := self._misfit(frame, now_us):
            return reason
        if is_statement:
            return None
        if body is None or type(body) is Clock:
            return "unknown-type"
        if frame.sender == self._station.id:
            return "replayed"
        is_new = self._neighbours.bind(frame.sender, frame.key, self._roster.others).is_new(frame)
        return None if is_new else "replayed"

    def _misfit(self, frame: Frame, now_us: int) -> DropReason | None:
        body, wire_terms = frame.body, self._replica.wire_terms
        if frame.version != VERSION and not isinstance(body, Refusal):
            self.refuse(frame, "version", f"the convoy speaks protocol version {VERSION}", now_us)
            return "version"
        if not self._may_use_id(frame, now_us):
            self.refuse(frame, "duplicate-id", "another key holds this id", now_us)
            return "wrong-key"
        if type(body) is Arrive and body.terms != wire_terms:
            self.refuse(frame, "terms", describe(wire_terms), now_us)
            return "terms"
        return None

    def _may_use_id(self, frame: Frame, now_us: int) -> bool:
        """The first key heard for an id holds, until its vehicle has left, or is unlisted and long silent."""
        if frame.sender == self._station.id:
            return frame.key == self._station.key
        near, replica = self._neighbours.get(frame.sender), self._replica
        if near is None or near.key == frame.key:
            return True
        if frame.sender in self._roster.others or any(each.fact.id == frame.sender for each in replica.log.news):
            return False
        if replica.clock.road_at(now_us) < near.leave_us and now_us - near.heard_us <= FRESH_US:
            return False
        self._neighbours.forget(frame.sender)
        return True

    def refuse(self, frame: Frame, reason: RefusalReason, detail: str, now_us: int) -> None:
        """Only a member refuses, never a refusal, and not so often that a flood is echoed."""
        is_due = now_us >= self._refused_us + RESEND_US
        if is_due and self._replica.is_established and not isinstance(frame.body, Refusal):
            self._refused_us = now_us
            self._station.send(Refusal(to=frame.key, reason=reason, detail=detail), Priority.FACT, now_us)
