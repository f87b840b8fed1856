"""An endpoint's radio: signed frames in and out over any bus, and the radio clock."""

import time
from collections import Counter
from collections.abc import Callable, Iterable

from paceline.agent.buses import Bus, Link
from paceline.agent.load_shedding import LoadShedder
from paceline.protocol.bounded import keep
from paceline.protocol.state.statements import Statement
from paceline.protocol.wire import codec
from paceline.protocol.wire.frame import DropReason, Frame
from paceline.protocol.wire.identity import KeyPair
from paceline.protocol.wire.messages import MAX_FACTS


def unix_us() -> int:
    return time.time_ns() // 1000


class Radio:
    """``keys`` may be None for one that only listens."""

    def __init__(
        self, keys: KeyPair | None, authority: bytes | None = None, skew_us: int = 0, shedder: LoadShedder | None = None
    ) -> None:
        codec.prepare()
        self.sent = 0
        self.dropped: Counter[DropReason] = Counter()
        self._shedder = shedder
        self._keys = keys
        self._authority = authority
        self._skew_us = skew_us
        self._now_us = 0
        self._link: Link | None = None
        self._statements: dict[bytes, Frame] = {}  # these are repeated byte for byte: check each once

    def now_us(self) -> int:
        """Unix time, held still if the system clock is set back."""
        if (now_us := unix_us() + self._skew_us) > self._now_us:
            self._now_us = now_us
        return self._now_us

    async def open(self, bus: Bus, on_frame: Callable[[Frame], None]) -> None:
        self._on_frame = on_frame
        self._link = await bus.connect(self._hear)

    async def close(self) -> None:
        link, self._link = self._link, None
        if link:
            await link.close()

    def send(self, frames: Iterable[Frame]) -> None:
        assert self._keys
        for frame in frames:
            if self._link:
                self._link.send(codec.encode(frame, self._keys))
                self.sent += 1

    def _hear(self, data: bytes) -> None:
        shedder = self._shedder
        if shedder and shedder.ignores(data):
            return
        if known := self._statements.get(data):
            self._on_frame(known)
        elif shedder:
            start_us = self.now_us()
            if shedder.sheds(data, start_us):
                self.dropped["swamped"] += 1
            else:
                self._check(data)
            shedder.spent(start_us, self.now_us())
        else:
            self._check(data)

    def _check(self, data: bytes) -> None:
        try:
            frame = codec.decode(data, self._authority)
        except codec.FrameError as error:
            self.dropped[error.reason] += 1
            return
        if isinstance(frame.body, Statement):
            keep(self._statements, data, frame, 2 * MAX_FACTS)
        self._on_frame(frame)
