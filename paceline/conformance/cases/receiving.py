"""Receiving a frame, step by step: each limit on a frame from both sides, keys, freshness, replays and terms."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import count

import msgpack

from paceline.conformance import requirements as must
from paceline.conformance.case import CaseList
from paceline.conformance.cases.bad_frames import expect_refusal
from paceline.conformance.forgery import Body, Forger, arrival, statements_of
from paceline.conformance.harness import Harness, Script
from paceline.conformance.requirements import Requirement
from paceline.conformance.scenario import YOU
from paceline.conformance.stubs import Stubs
from paceline.protocol.state.facts import Arrival, Fact, LeaveTime
from paceline.protocol.terms import Terms
from paceline.protocol.units import MILLISECOND_US, SECOND_US
from paceline.protocol.wire.fields import MAX_COUNT, MAX_FRAME_BYTES, MAX_TIME_US
from paceline.protocol.wire.messages import Refusal

cases = CaseList("faults")

_STAYS = {YOU: (0.0, 600.0)}
_FRESH_US, _LISTED_US = 10 * SECOND_US, 2_500 * MILLISECOND_US
_MOST_MICRO = 10**12


class _Trials:
    """Each trial has a fact of its own, which a heartbeat then lists or does not."""

    def __init__(self, stubs: Stubs, requirement: Requirement) -> None:
        self.stubs, self.harness, self.requirement = stubs, stubs.harness, requirement
        self._numbers = count()

    def fact(self, id_: str | None = None) -> LeaveTime:
        """It changes nothing, since it is of no member."""
        number, now_us = next(self._numbers), self.harness.now_us
        return LeaveTime(now_us + 5 * SECOND_US, f"s{number}" if id_ is None else id_, number, self.harness.us(900))

    def send(self, is_valid: bool, what: str, fact: Fact, *frames: bytes) -> None:
        if is_valid:
            self.stubs.expect_taken(must.TAKE_FACTS, what, fact, frames)
        else:
            self.harness.expect_dropped(self.requirement, what, fact, frames)

    def fields(self, is_valid: bool, what: str, fact: Fact, **changes: object) -> None:
        """The fact's statements, with these changes to the first."""
        first, *rest = statements_of(fact, self.stubs.log.terms)
        self.send(is_valid, what, fact, *(self.stubs.frame(fact.id, body) for body in ({**first, **changes}, *rest)))

    def envelope(self, is_valid: bool, what: str, place: int, *values: object) -> None:
        forger = self.stubs[(fact := self.fact()).id]
        fields = forger.envelope(statements_of(fact, self.stubs.log.terms)[0], self.harness.now_us)
        fields[place : place + 1] = values
        self.send(is_valid, what, fact, forger.sign(msgpack.packb(fields)))

    def heartbeat(self, is_taken: bool, what: str, sign: Callable[[Body], bytes]) -> None:
        """A stale statement is taken only if the heartbeat that lists it was."""
        fact = self.fact()
        frames = sign(self.stubs.listing(fact)), *self.stubs.statements(fact, age_us=2 * _FRESH_US)
        self.send(is_taken, f"the word of {what}", fact, *frames)


def _trials(harness: Harness, requirement: Requirement) -> _Trials:
    return _Trials(Stubs(harness), requirement)


@cases.case(_STAYS)
def limits_of_the_envelope(harness: Harness) -> Script:
    """Frames on each side of every limit on length, names, numbers and the envelope's shape."""
    trials = _trials(harness, must.DROP_INVALID)
    stubs = trials.stubs
    yield from stubs.announced()
    for length in (MAX_FRAME_BYTES, MAX_FRAME_BYTES + 1):
        (body,) = statements_of(fact := trials.fact(), stubs.log.terms)
        room = length - len(stubs.frame(fact.id, {**body, "padding": bytes(300)})) + 300
        trials.fields(length == MAX_FRAME_BYTES, f"a frame of {length:,} bytes", fact, padding=bytes(room))
    for size in (64, 65):
        trials.fields(size == 64, f"an array of {size}", trials.fact(), more=[0] * size)
        trials.fields(size == 64, f"a map of {size}", trials.fact(), more=dict.fromkeys(map(str, range(size))))
    for is_valid, ids in (
        (True, ["é" * 32, "x", " ~\xa0"]),
        (False, ["é" * 32 + "x", "", "\0", "\x1f", "\x7f", "\x9f"]),
    ):
        for id_ in ids:
            trials.fields(is_valid, f"a frame from {id_!a}", trials.fact(id_))
    trials.envelope(True, "a frame with a certificate", 4, bytes(64))
    trials.envelope(True, "a frame of incarnation 0", 5, 0)
    trials.envelope(True, "a frame whose seq is 2^53-1", 6, MAX_COUNT)
    flaws: dict[str, tuple[object, ...]] = {
        "true for its version": (0, True),
        "bytes for its convoy": (1, b"test"),
        "a certificate of 63 bytes": (4, bytes(63)),
        "text for its certificate": (4, "c" * 64),
        "no certificate field": (4,),
        "an incarnation of -1": (5, -1),
        "a seq of 2^53": (6, MAX_COUNT + 1),
        "a float for its time": (7, float(harness.now_us)),
    }
    for what, (place, *values) in flaws.items():
        assert isinstance(place, int)
        trials.envelope(False, f"an envelope with {what}", place, *values)
    forger = stubs[(fact := trials.fact()).id]
    fields = forger.envelope(statements_of(fact, stubs.log.terms)[0], harness.now_us)
    spoilt = [[*fields, None], [*fields[:3], fields[3][:31], *fields[4:]], [*fields[:8], [fields[8]]], 7]  # type: ignore[index]
    frames = [*map(msgpack.packb, spoilt), msgpack.packb(fields) + b"\0"]
    trials.send(False, "an envelope of the wrong shape", fact, *map(forger.sign, frames))
    yield from stubs.agree(must.DROP_INVALID)


@cases.case(_STAYS, Terms("rg"))
def limits_of_statements(harness: Harness) -> Script:
    """Statements on each side of every field's range."""
    trials = _trials(harness, must.DROP_INVALID)
    yield from trials.stubs.announced()
    ranges = {
        "revision": (0, MAX_COUNT),
        "leave_us": (0, MAX_TIME_US),
        "utility_micro": (0, _MOST_MICRO),
        "debt_us": (-MAX_COUNT, MAX_COUNT),
        "credit_us": (-MAX_TIME_US, MAX_TIME_US),
    }
    names = (f"s{number}" for number in count())

    def newcomer(**fields: int) -> Arrival:
        return Arrival(**{**arrival(next(names), harness.us(700), harness.us(701))._asdict(), **fields})

    for field, (least, most) in ranges.items():
        for value in (least - 1, least, most, most + 1):
            trials.fields(least <= value <= most, f"an arrival with {field} {value}", newcomer(**{field: value}))
    trials.fields(False, "an arrival after 4e15", newcomer(at_us=MAX_TIME_US + 1))
    trials.fields(False, "false for an integer", newcomer(), debt_us=False)
    trials.fields(False, "nil for an integer", newcomer(), debt_us=None)
    trials.fields(False, "a float in the terms", newcomer(), terms=("rg", 1e6, 0, "rear"))
    trials.fields(False, "bytes for a type", newcomer(), type=b"arrive")
    yield from trials.stubs.agree(must.DROP_INVALID)


@cases.case(_STAYS)
def fresh_and_stale(harness: Harness) -> Script:
    """Statements signed just within and just over 10 s from now, before and after, and with one half stale."""
    trials = _trials(harness, must.DROP_STALE)
    stubs = trials.stubs
    yield from stubs.announced()
    for sign, when in ((1, "ago"), (-1, "from now")):
        for age_us in (harness.within(_FRESH_US), harness.beyond(_FRESH_US)):
            fact, what = trials.fact(), f"a statement signed {age_us:,} us {when}"
            trials.send(age_us <= _FRESH_US, what, fact, *stubs.statements(fact, age_us=sign * age_us))
    for id_, stale_half in (("a", 0), ("b", 1)):
        frames = stubs.statements(newcomer := stubs.newcomer(id_))
        frames[stale_half] = stubs.statements(newcomer, age_us=2 * _FRESH_US)[stale_half]
        trials.send(False, "an arrival with one stale half", newcomer, *frames)
    yield from stubs.agree(must.DROP_STALE)


@cases.case(_STAYS)
def stale_but_listed(harness: Harness) -> Script:
    """Take a stale statement just if a fresh heartbeat of the last 2.5 s has listed its fact."""
    trials = _trials(harness, must.DROP_STALE)
    stubs = trials.stubs
    yield from stubs.announced()
    taken, expired, unlisted, listed_us = stubs.newcomer("a", 5), trials.fact(), trials.fact(), harness.now_us
    harness.say(stubs.frame("witness", stubs.listing(trials.fact(), expired, taken)))
    for age_us in (harness.beyond(_FRESH_US), -harness.beyond(_FRESH_US)):
        trials.heartbeat(False, "a stale heartbeat", partial(stubs.frame, f"w{age_us}", age_us=age_us))
    yield harness.second(listed_us + harness.within(_LISTED_US - MILLISECOND_US))
    for is_taken, fact in ((True, taken), (False, unlisted)):
        what = f"a stale statement that is {'listed' if is_taken else 'not listed'}"
        trials.send(is_taken, what, fact, *stubs.statements(fact, age_us=2 * _FRESH_US))
    yield harness.second(listed_us + harness.beyond(_LISTED_US + MILLISECOND_US))
    what = "a stale statement that was listed over 2.5 s ago"
    trials.send(False, what, expired, *stubs.statements(expired, age_us=2 * _FRESH_US))
    yield from stubs.agree(must.DROP_STALE)


@cases.case(_STAYS)
def numbers_of_heartbeats(harness: Harness) -> Script:
    """Take a heartbeat just if its incarnation and seq are above those of that sender's last."""
    trials = _trials(harness, must.DROP_REPLAYS)
    stubs = trials.stubs
    yield from stubs.announced()

    def numbered(is_taken: bool, id_: str, incarnation: int, seq: int) -> None:
        forger = replace(stubs[id_], incarnation=incarnation, seq=seq - 1)
        what = f"heartbeat {seq} of incarnation {incarnation} from {id_}"
        trials.heartbeat(is_taken, what, lambda says: forger.frame(says, harness.now_us))

    numbered(True, "a", 5, 10)
    numbered(False, "a", 5, 10)
    numbered(False, "a", 5, 8)
    numbered(False, "a", 5, 9)
    numbered(False, "a", 4, 99)
    numbered(True, "b", 1, 1)
    harness.say(
        replace(stubs["a"], incarnation=5, seq=20).frame(
            {"type": "suspect", "vehicle": "b", "probe": 0}, harness.now_us
        )
    )
    numbered(True, "a", 5, 11)
    numbered(True, "a", 6, 1)
    numbered(False, "a", 5, 12)
    yield from stubs.agree(must.DROP_REPLAYS)


@cases.case(_STAYS)
def invalid_heartbeats(harness: Harness) -> Script:
    """A heartbeat counts for nothing if it is invalid, badly signed, or of another convoy or version."""
    trials = _trials(harness, must.DROP_INVALID)
    stubs = trials.stubs
    yield from stubs.announced()

    def changed(is_valid: bool, what: str, change: Callable[[Body], Body]) -> None:
        trials.heartbeat(is_valid, f"a heartbeat with {what}", lambda says: stubs.frame(what, {**says, **change(says)}))

    changed(True, "128 hashes", lambda says: {"facts": says["facts"].ljust(768, b"\0")})
    changed(False, "129 hashes", lambda says: {"facts": says["facts"].ljust(774, b"\0")})
    changed(False, "part of a hash", lambda says: {"facts": says["facts"] + b"\0"})
    changed(False, "1 for true", lambda _: {"leads": 1})
    changed(False, "a short digest", lambda _: {"digest": bytes(5)})
    changed(False, "a long want", lambda _: {"want": bytes(7)})
    harness.inject(*harness.signed(harness.stranger("text"), stubs.says("text", facts="a fact")))
    stubs.state(trials.fact("text"), requirement=must.DROP_INVALID)  # the invalid one has pinned no key
    trials.requirement = must.VERIFY
    trials.heartbeat(False, "a badly signed heartbeat", lambda says: stubs.frame("a", says)[:-64] + bytes(64))
    trials.requirement = must.IGNORE_OTHER_CONVOYS
    abroad = replace(stubs["b"], convoy="another")
    trials.heartbeat(False, "a heartbeat of another convoy", lambda says: abroad.frame(says, harness.now_us))
    trials.requirement = must.DROP_OTHER_VERSIONS
    trials.envelope(False, "a statement of version 0", 0, 0)
    trials.heartbeat(
        False, "a heartbeat of version 2", lambda says: replace(stubs["c"], version=2).frame(says, harness.now_us)
    )
    yield from stubs.agree(must.DROP_INVALID)


def _impostor(trials: _Trials, id_: str, what: str) -> Forger:
    """A statement with this id and another key has to be dropped."""
    impostor, fact = trials.harness.stranger(id_), trials.fact(id_)
    frames = trials.harness.signed(impostor, *statements_of(fact, trials.stubs.log.terms))
    trials.send(False, f"another key for an id that {what}", fact, *frames)
    return impostor


@cases.case(_STAYS)
def first_keys(harness: Harness) -> Script:
    """A heartbeat or a fact pins a key. A forged frame, or one of another convoy, does not."""
    trials = _trials(harness, must.BIND_KEYS)
    stubs = trials.stubs
    yield from stubs.announced()
    harness.say(stubs.heartbeat("a", digest=b"theirs"))
    stubs.state(stubs.newcomer("b"), trials.fact("c"))
    impostor = _impostor(trials, "a", "it has heard in a heartbeat")
    _impostor(trials, "b", "it has heard in an arrival")
    _impostor(trials, "c", "it has heard in a leave time")
    _impostor(trials, YOU, "is its own")
    trials.heartbeat(False, "an impostor's heartbeat", lambda says: impostor.frame(says, harness.now_us))
    forged, abroad = harness.stranger("d"), replace(harness.stranger("e"), convoy="another")
    harness.inject(
        harness.signed(forged, stubs.says("d"))[0][:-64] + bytes(64), *harness.signed(abroad, stubs.says("e"))
    )
    stubs.state(trials.fact("d"), trials.fact("e"), requirement=must.BIND_KEYS)
    yield from stubs.agree(must.BIND_KEYS)


@cases.case(_STAYS)
def keys_of_a_snapshot(harness: Harness) -> Script:
    """The keys in an adopted snapshot hold, even against one that was heard before it."""
    trials = _Trials(stubs := Stubs.under_way(harness, a=100, b=200, c=300), must.BIND_KEYS)
    stubs.alive.clear()
    yield from stubs.announced()
    harness.say(*harness.signed(harness.stranger("b"), {"type": "heartbeat", **stubs.as_newcomer()}))
    harness.say(*stubs.snapshot("a"))
    yield harness.soon(0)
    _impostor(trials, "b", "the snapshot lists")
    _impostor(trials, "c", "the snapshot lists")
    stubs.state(trials.fact("b"), requirement=must.BIND_KEYS)
    yield from stubs.agree(must.BIND_KEYS)


@cases.case(_STAYS)
def each_term(harness: Harness) -> Script:
    """Drop an arrival that differs in any one of the terms, and refuse each."""
    trials = _trials(harness, must.DROP_OTHER_TERMS)
    stubs, own = trials.stubs, harness.scenario.terms.on_wire()
    others = [(*own[:place], value, *own[place + 1 :]) for place, value in enumerate(("sg", 1_000_001, 1, "front"))]
    yield from stubs.announced()
    for number, terms in enumerate(others):
        trials.fields(False, f"an arrival under {terms}", stubs.newcomer(f"s{number}"), terms=terms)
    yield from stubs.established()
    harness.expect(must.REFUSE, not harness.you.said(Refusal), "no refusal before it is established", "one")
    for number, terms in enumerate(others):
        trials.fields(False, f"an arrival under {terms}", fact := stubs.newcomer(f"t{number}"), terms=terms)
        yield from expect_refusal(harness, stubs[fact.id], "terms")
        yield harness.now_s + 0.11
