"""The client side of the UDP relay, which passes each datagram on to everyone else that it has heard from."""

import asyncio
import socket
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from paceline.agent.buses import Link, OnFrame
from paceline.agent.buses.datagrams import QUIET_S, Reader, udp_socket
from paceline.agent.buses.outage import Outage

DEFAULT_PORT = 47_000
HELLO = b"\0"  # starts a subscription, with the endpoint's name; alone, it is also the relay's answer
HELLO_PERIOD_S = 0.5
TAKES_BUNDLES = b"\1"  # ends a subscription
_BUNDLE = HELLO + TAKES_BUNDLES  # starts a datagram of several frames, each after its length
_LENGTH_BYTES = 2
_MOST_UNANSWERED = 3


def bundle(frames: list[bytes]) -> bytes:
    return _BUNDLE + b"".join([len(frame).to_bytes(_LENGTH_BYTES) + frame for frame in frames])


def unbundle(data: bytes) -> Iterator[bytes]:
    end = len(_BUNDLE)
    while (start := end + _LENGTH_BYTES) < len(data):
        end = start + int.from_bytes(data[end:start])
        yield data[start:end]


@dataclass(frozen=True)
class UdpBus:
    """``name`` tells the relay whose link this is, for its partitions."""

    host: str
    port: int = DEFAULT_PORT
    name: str = ""

    async def connect(self, on_frame: OnFrame) -> Link:
        link = _UdpLink(self, on_frame)
        await link.start()
        return link


class _UdpLink:
    def __init__(self, bus: UdpBus, on_frame: OnFrame) -> None:
        self._bus = bus
        self._on_frame = on_frame
        self._family = socket.AF_INET6 if ":" in bus.host else socket.AF_INET
        self._relay: Any = None
        self._unanswered = 0  # greetings: counted, not timed, since our own loop may have been held up
        self._outage = Outage(f"the relay at {bus.host} port {bus.port}")

    async def start(self) -> None:
        await self._resolve()
        self._socket = udp_socket(self._family)
        self._reader = Reader(self._socket, self._hear)
        self._greet()
        self._tasks = [asyncio.create_task(self._keep_greeting()), asyncio.create_task(self._keep_watch())]

    def _greet(self) -> None:
        self._unanswered += 1
        self.send(HELLO + self._bus.name.encode() + TAKES_BUNDLES)

    async def _keep_greeting(self) -> None:
        while True:
            await asyncio.sleep(HELLO_PERIOD_S)
            self._greet()

    async def _keep_watch(self) -> None:
        """Look a silent relay up again: a container that restarts may come back at another address."""
        while True:
            await asyncio.sleep(QUIET_S if self._relay else HELLO_PERIOD_S)
            if not self._relay or self._unanswered >= _MOST_UNANSWERED:
                self._outage.begin("no answer")
                await self._resolve()

    async def _resolve(self) -> None:
        try:
            found = await asyncio.get_running_loop().getaddrinfo(
                self._bus.host, self._bus.port, family=self._family, type=socket.SOCK_DGRAM
            )
            self._relay = found[0][4]
        except OSError as error:
            self._outage.begin(str(error.strerror))

    def _hear(self, data: bytes, source: Any) -> None:
        """Another relay may still be sending to the last holder of our port. Only the port tells the two apart,
        since a host with several addresses may answer from any of them.
        """
        if source[1] != self._bus.port:
            return
        self._unanswered = 0
        self._outage.end()
        if not data.startswith(HELLO):
            self._on_frame(data)
        elif data.startswith(_BUNDLE):
            for frame in unbundle(data):
                self._on_frame(frame)

    def send(self, data: bytes) -> None:
        if self._relay:
            with suppress(OSError):
                self._socket.sendto(data, self._relay)

    async def close(self) -> None:
        self._reader.close()
        for task in self._tasks:
            task.cancel()
        await asyncio.wait(self._tasks)
