"""Holds a recorded run against the requirements that its frames can show to be broken."""

from collections import Counter, deque
from collections.abc import Iterable
from dataclasses import dataclass, field

from paceline.agent.clock_receiver import ClockReceiver
from paceline.conformance import requirements as must
from paceline.conformance.auditor import LATEST_FOLD_US, Auditor, invalid
from paceline.conformance.exchange import Exchange
from paceline.conformance.offers import Offers
from paceline.conformance.requirements import Requirement
from paceline.conformance.verdict import BreachError, Checks, Verdict
from paceline.conformance.wording import Wording
from paceline.mechanisms import Mechanism
from paceline.monitoring.recording import Heard
from paceline.protocol.clock import RoadClock
from paceline.protocol.units import MILLISECOND_US, NEVER_US, SECOND_US
from paceline.protocol.wire import codec
from paceline.protocol.wire.frame import Frame
from paceline.protocol.wire.messages import Clock, Heartbeat

_SLACK_US = 100 * MILLISECOND_US
_DOUBT_US = LATEST_FOLD_US + SECOND_US  # after the road clock changes, senders may still go by the old one
_GONE_US = 60 * SECOND_US  # a convoy this silent is forgotten
_SHOWN_FRAMES = 40
_TIMED = (must.FOLD, must.CLAIM, must.OFFER, must.OFFER_TRULY)


@dataclass
class _Convoy:
    auditor: Auditor
    offers: Offers
    recent: deque[Heard] = field(default_factory=lambda: deque(maxlen=_SHOWN_FRAMES))

    @property
    def heard_us(self) -> int:
        return self.recent[-1].heard_us


class RecordingCheck:
    def __init__(self, mechanism: Mechanism | None = None) -> None:
        self.unknown_mechanism: str | None = None  # why some convoy's schedule could not be checked
        self._mechanism = mechanism
        self._checks, self._words = Checks(), Wording()
        self._convoys: dict[str, _Convoy] = {}  # the longest silent first
        self._clock_receiver: ClockReceiver | None = None
        self._clock, self._clock_since_us = RoadClock(), -NEVER_US
        self._began_us = NEVER_US
        self._first: dict[Requirement, tuple[BreachError, list[str]]] = {}
        self._breaches = Counter[Requirement]()
        self._unjudged_hand_overs, self._unjudged_beats = Counter[str](), Counter[str]()

    def verdicts(self, recording: Iterable[Heard]) -> list[Verdict]:
        """One for each requirement that was put to the test, with its first breach."""
        for heard in recording:
            self._hear(heard)
        verdicts = []
        for requirement in filter(self._checks.get, must.ALL.values()):
            checks = Checks({requirement: self._checks[requirement]})
            breach, exchange = self._first.get(requirement, (None, []))
            remark = f"{checks[requirement]:,} checks" + (f", {self._breaches[requirement]:,} broken" if breach else "")
            verdicts.append(Verdict(requirement.id, requirement.profile, breach, exchange, checks, remark=remark))
        return verdicts

    @property
    def unjudged(self) -> list[str]:
        """What the recording could not show, once it has been read."""
        hand_overs, beats = self._unjudged_hand_overs.items(), self._unjudged_beats.items()
        untested = [each.id for each in must.ALL.values() if each.is_binding and not self._checks[each]]
        return [
            *(f"hand-overs with no rotate ({count:,}): {why}" for why, count in hand_overs),
            *(f"heartbeats ({count:,}): {why}" for why, count in beats),
            f"{len(untested)} requirements of which these frames show nothing: {', '.join(untested)}",
        ]

    def _hear(self, heard: Heard) -> None:
        self._began_us = min(self._began_us, heard.heard_us)
        self._checks.update((must.BE_WELL_FORMED, must.SIGN))
        try:
            frame = codec.decode(heard.data)
        except codec.FrameError as error:
            self._note(invalid(heard.data, error), [heard])
            return
        if isinstance(frame.body, Clock):
            self._set_clock(frame, heard.heard_us)
            return
        convoy = self._convoy(frame.convoy, heard.heard_us)
        convoy.recent.append(heard)
        convoy.auditor.clock = self._clock if frame.sent_us > self._clock_since_us + _DOUBT_US else None
        convoy.auditor.learn(frame)
        if isinstance(frame.body, Heartbeat):
            if not convoy.auditor.log_of(frame.body):
                self._unjudged_beats["the recording lacks their base or facts"] += 1
            elif not convoy.auditor.clock:
                self._unjudged_beats["the road clock had just changed, so only their digests were"] += 1
        self.unknown_mechanism = self.unknown_mechanism or convoy.auditor.overheard.unknown_mechanism
        try:
            convoy.auditor.judge(frame)
            convoy.offers.judge(frame)
        except BreachError as breach:
            breach.came += f"\n  from {frame.sender} in convoy {frame.convoy}"
            self._note(breach, convoy.recent)

    def _set_clock(self, frame: Frame, now_us: int) -> None:
        if not self._clock_receiver and now_us <= self._began_us + _DOUBT_US:
            for timed in _TIMED:  # the recording began in a staged run, so these were judged by the wrong clock
                for table in (self._checks, self._first, self._breaches):
                    table.pop(timed, None)
            self._unjudged_hand_overs.clear()
        self._clock_receiver = self._clock_receiver or ClockReceiver(frame.key)
        clock = self._clock_receiver.hear(frame, now_us)
        if clock and clock != self._clock:
            self._clock, self._clock_since_us = clock, now_us

    def _convoy(self, name: str, now_us: int) -> _Convoy:
        convoy = self._convoys.pop(name, None)
        if convoy is None:
            auditor = Auditor(self._checks, self._words, _SLACK_US, mechanism=self._mechanism)
            convoy = _Convoy(auditor, Offers(self._checks, auditor, self._words, self._unjudged_hand_overs))
        while (oldest := next(iter(self._convoys), None)) and now_us - self._convoys[oldest].heard_us > _GONE_US:
            del self._convoys[oldest]
        self._convoys[name] = convoy
        return convoy

    def _note(self, breach: BreachError, recent: Iterable[Heard]) -> None:
        self._breaches[breach.requirement] += 1
        if breach.requirement not in self._first:
            exchange = Exchange(self._words)
            for heard in recent:
                exchange.add(self._clock.road_at(heard.heard_us), "", heard.data)
            self._first[breach.requirement] = breach, exchange.lines()
