"""Who has been heard: each id's key, its latest heartbeat, and the frames that it has already sent."""

from collections.abc import Container
from dataclasses import dataclass

from paceline.protocol.peer.timing import SKEW_US
from paceline.protocol.state.log import Log
from paceline.protocol.units import NEVER_US
from paceline.protocol.wire.frame import Frame
from paceline.protocol.wire.messages import Heartbeat

MAX_NEIGHBOURS = 512
_NO_ROUTINE = object()  # not None, which is the body of an unknown message
_WINDOW = 256  # a frame this far behind its sender's latest counts as replayed
_WINDOW_MASK = (1 << _WINDOW) - 1


@dataclass(slots=True)
class Neighbour:
    key: bytes
    incarnation: int = 0
    beat: Frame | None = None  # its latest heartbeat
    beat_seq: int = 0
    heard_us: int = -NEVER_US  # when that came
    alive_us: int = -NEVER_US  # when one last came that shows it taking part
    says: Heartbeat | None = None
    routine: object = _NO_ROUTINE  # a heartbeat that needs no second look while nothing changes here
    aligned: bool = False  # its history and ours can meet
    differs_us: int = NEVER_US  # since when its digest has not been ours
    wants_us: int = NEVER_US  # when, since then, it first asked for another history
    served_us: int = -NEVER_US  # when a snapshot was last heard going to it
    missed_us: int = -NEVER_US  # when it last probed us: it may be deaf
    sought_us: int = -NEVER_US  # when somebody probed it in vain: its answer is to be forwarded
    leave_us: int = NEVER_US  # in road time, as it was last listed
    _top_seq: int = 0
    _window: int = 0

    @property
    def offset_us(self) -> int:
        """How far our clock is ahead of its own, with the delay of its latest heartbeat."""
        return self.heard_us - self.beat.sent_us if self.beat else 0

    def seek(self, now_us: int) -> None:
        self.sought_us, self.routine = now_us, _NO_ROUTINE

    def is_new(self, frame: Frame) -> bool:
        """Note a frame's number, and say whether it is neither a replay nor an overtaken heartbeat."""
        if frame.incarnation < self.incarnation:
            return False
        if frame.incarnation > self.incarnation:
            self.incarnation, self.beat_seq, self._top_seq, self._window = frame.incarnation, 0, 0, 0
            self.differs_us, self.wants_us, self.routine = NEVER_US, NEVER_US, _NO_ROUTINE
        if type(frame.body) is Heartbeat:
            if is_new := frame.seq > self.beat_seq:
                self.beat_seq = frame.seq
            return is_new
        behind = self._top_seq - frame.seq
        if behind < 0:
            self._window = (self._window << -behind | 1) & _WINDOW_MASK if -behind < _WINDOW else 1
            self._top_seq = frame.seq
            return True
        if behind >= _WINDOW or self._window >> behind & 1:
            return False
        self._window |= 1 << behind
        return True


class Neighbours(dict[str, Neighbour]):
    """The first key seen for an id holds. When the table is full, the longest silent stranger makes room."""

    def hear_routine(self, frame: Frame, now_us: int) -> bool:
        """Note a heartbeat that says what its sender's last one did, and say whether this is one.

        Frames that share a Heartbeat object differ only in ``seq`` and ``sent_us``: the codec sees to that.
        """
        near = self.get(frame.sender)
        if near is None or frame.body is not near.routine or frame.seq <= near.beat_seq:
            return False
        if abs(now_us - frame.sent_us) >= SKEW_US:
            return False
        near.beat, near.beat_seq = frame, frame.seq
        near.heard_us = near.alive_us = now_us
        return True

    def hear_heartbeat(self, frame: Frame, says: Heartbeat, log: Log, now_us: int) -> Neighbour:
        """Note any other, and how its sender's history stands to ours."""
        near = self[frame.sender]
        near.beat, near.says, near.heard_us, near.routine = frame, says, now_us, _NO_ROUTINE
        if says.digest == log.digest:
            near.aligned, near.differs_us, near.wants_us = True, NEVER_US, NEVER_US
        else:
            near.aligned, near.differs_us = log.can_meet(says), min(near.differs_us, now_us)
            if says.want:
                near.wants_us = min(near.wants_us, now_us)
        return near

    def forget_routines(self) -> None:
        """Our own state has changed, so each heartbeat needs a second look."""
        for near in self.values():
            near.routine = _NO_ROUTINE

    def bind(self, id_: str, key: bytes, members: Container[str]) -> Neighbour:
        if id_ not in self:
            if len(self) >= MAX_NEIGHBOURS:
                self.forget(min((each for each in self if each not in members), key=lambda each: self[each].heard_us))
            self[id_] = Neighbour(key)
        return self[id_]

    def forget(self, id_: str) -> None:
        del self[id_]

    def heard_since(self, since_us: int) -> list[tuple[str, Neighbour, Heartbeat]]:
        return [(id_, near, near.says) for id_, near in self.items() if near.says and near.heard_us >= since_us]
