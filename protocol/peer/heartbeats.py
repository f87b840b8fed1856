"""Our heartbeats: about one a second, and sooner when there is something to settle."""

from typing import NamedTuple

from paceline.protocol.peer.replica import Replica
from paceline.protocol.peer.roster import Roster
from paceline.protocol.peer.station import Station
from paceline.protocol.peer.timing import HEARTBEAT_US, RESEND_US, backed_off_us
from paceline.protocol.units import NEVER_US
from paceline.protocol.wire.budget import Priority
from paceline.protocol.wire.messages import Heartbeat

_MOST_REFUTATIONS = 10


class _News(NamedTuple):
    """The fields of a heartbeat that others should hear of promptly."""

    digest: bytes
    want: bytes | None
    backers: int
    slow: bool
    clock_us: int | None


class Heartbeats:
    def __init__(self, station: Station, replica: Replica, roster: Roster) -> None:
        self._station = station
        self._replica = replica
        self._roster = roster
        self._heartbeat: Heartbeat | None = None
        self._news: _News | None = None
        self._period_us = HEARTBEAT_US
        self._routine_us = 0  # when the next one is due if nothing hurries it
        self._hurried_us = -NEVER_US  # when a heartbeat last went ahead of its time
        self._is_hurried = False
        self._refutations = 0  # quick heartbeats still owed
        self.due_us = NEVER_US

    @property
    def says_slow(self) -> bool:
        return self._news is not None and self._news.slow

    def update(self, now_us: int, *, leads: bool, want: bytes | None, backers: int, slow: bool) -> None:
        """Set what heartbeats say."""
        log, clock, before = self._replica.log, self._replica.clock, self._heartbeat
        news = _News(log.digest, want, backers, slow, clock.radio_us if clock.run else None)
        if before and (before.base, before.leads, self._news) == (log.base.digest, leads, news):
            return
        base = log.base
        self._heartbeat = Heartbeat(
            base=base.digest, height=base.height, facts=log.hashes, leads=leads, **news._asdict()
        )
        self._period_us = HEARTBEAT_US if leads else self._roster.stretched_us(HEARTBEAT_US)
        if before and before.leads != leads:
            self._routine_us = now_us
            self.send_by(now_us)
        elif news != self._news:
            self.hurry(now_us)
        self._news = news

    def retry(self, now_us: int, trying_us: int, sharers: int = 1) -> None:
        """Have the next heartbeat follow soon: less so the longer we have tried, and the more vehicles are trying."""
        wait_us = sharers * _wait_us(self._roster.pace_us(now_us), trying_us)
        self.due_us = min(self.due_us, now_us + self._station.jittered_us(wait_us))

    def hurry(self, now_us: int, trying_us: int = 0) -> None:
        if not self._is_hurried:
            pace_us = self._roster.pace_us(now_us)
            spread_us = int((pace_us - RESEND_US) * self._station.rng.random())  # a crowd does not answer all at once
            self.send_by(max(now_us + spread_us, self._hurried_us + _wait_us(pace_us, trying_us)))

    def refute(self, probe: int, now_us: int) -> None:
        """Answer a suspicion: the longer it has stood, the more heartbeats."""
        if not self._refutations:
            self.send_by(max(now_us, self._hurried_us + RESEND_US))
        self._refutations = max(self._refutations, min(probe // 2 + 1, _MOST_REFUTATIONS))

    def send_by(self, radio_us: int) -> None:
        if self._heartbeat:
            self.due_us, self._is_hurried = min(self.due_us, radio_us), True

    def send(self, now_us: int) -> None:
        station = self._station
        assert self._heartbeat
        is_urgent = self._refutations or now_us >= self._routine_us
        if not station.send(self._heartbeat, Priority.URGENT if is_urgent else Priority.OTHER, now_us):
            self.due_us = now_us + RESEND_US
            return
        if self._is_hurried or now_us < self._routine_us:
            self._hurried_us, self._is_hurried = now_us, False
        self.due_us = self._routine_us = now_us + station.jittered_us(self._period_us)
        if self._refutations:
            self._refutations -= 1
        if self._refutations:
            self.send_by(now_us + RESEND_US)


def _wait_us(pace_us: int, trying_us: int) -> int:
    """Between two heartbeats that ask for something. A crowd's pace may be slower than any backing off."""
    return max(pace_us, backed_off_us(pace_us, trying_us))
