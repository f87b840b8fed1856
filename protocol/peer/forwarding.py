"""Many hops without a flood: a frame is passed on once, after a random wait, unless enough others have done so."""

from dataclasses import dataclass

from paceline.protocol.peer.roster import Roster
from paceline.protocol.peer.station import Station
from paceline.protocol.peer.timing import HEARTBEAT_US, RESEND_US
from paceline.protocol.units import MILLISECOND_US, NEVER_US
from paceline.protocol.wire.budget import Priority
from paceline.protocol.wire.frame import Frame

_SLOT_US = 8 * MILLISECOND_US  # of the longest wait, for each vehicle in range
_ENOUGH_COPIES = 2
_MOST_VOLUNTEERS = 8  # on average. On a slow radio the copies come too late to hold anybody back


@dataclass(slots=True)
class _Waiting:
    frames: tuple[Frame, ...]
    priority: Priority
    heard_us: int
    due_us: int
    copies: int = 0


class Forwarding:
    def __init__(self, station: Station, roster: Roster) -> None:
        self._station = station
        self._roster = roster
        self._waiting: dict[tuple[bytes, int, int], _Waiting] = {}
        self.due_us = NEVER_US

    def consider(self, frames: tuple[Frame, ...], priority: Priority, now_us: int) -> None:
        """These frames are new to us, and may be to those beyond their sender's range."""
        chance, heard = self._station.rng.random, self._roster.heard(now_us)
        if any(id_ != frames[0].sender for id_ in heard) and chance() * len(heard) < _MOST_VOLUNTEERS:
            due_us = now_us + int(chance() * min(len(heard), 2 * _MOST_VOLUNTEERS) * _SLOT_US)
            self._waiting[frames[0].number] = _Waiting(frames, priority, now_us, due_us)
            self.due_us = min(self.due_us, due_us)

    def hear_copy(self, frame: Frame) -> None:
        if self._waiting and (waiting := self._waiting.get(frame.number)):
            waiting.copies += 1
            if waiting.copies >= _ENOUGH_COPIES:
                del self._waiting[frame.number]

    def send(self, now_us: int) -> None:
        """What the budget has no room for waits a second at most."""
        if self._roster.may_have_missed(now_us) and len(self._roster.heard(now_us)) > _MOST_VOLUNTEERS:
            self._waiting.clear()  # the copies that would hold us back may be among what we missed
        for number, each in list(self._waiting.items()):
            if each.due_us > now_us:
                continue
            if self._station.relay(each.frames, each.priority, now_us) or now_us - each.heard_us > HEARTBEAT_US:
                del self._waiting[number]
            each.due_us = now_us + RESEND_US
        self.due_us = min((each.due_us for each in self._waiting.values()), default=NEVER_US)
