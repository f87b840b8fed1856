"""Refusals: who gives one, who obeys one, and how a refused vehicle goes on alone."""

from dataclasses import replace

from paceline.conformance import requirements as must
from paceline.conformance.case import CaseList
from paceline.conformance.cases.bad_frames import expect_refusal
from paceline.conformance.forgery import Body, arrival
from paceline.conformance.harness import Harness, Script
from paceline.conformance.requirements import Requirement
from paceline.conformance.scenario import YOU
from paceline.conformance.stubs import Stubs, snapshot_of
from paceline.conformance.vehicle_under_test import LONGEST_BEAT_US
from paceline.protocol.terms import MAX_VEHICLES, Terms
from paceline.protocol.units import SECOND_US
from paceline.protocol.wire.messages import Heartbeat, Refusal

cases = CaseList("faults")

_STAYS = {YOU: (0.0, 600.0)}
_STALE_US = 20 * SECOND_US


@cases.case(_STAYS)
def body_of_another_version(harness: Harness) -> Script:
    """Refuse a frame of version 2, though in version 1 its body would not be valid."""
    stubs = Stubs(harness)
    yield from stubs.established()
    harness.inject(*harness.signed(later := replace(stubs["a"], version=2), {"type": "heartbeat", "digest": 7}))
    yield from expect_refusal(harness, later, "version")


@cases.case(_STAYS, as_planned=False)
def snapshot_with_other_terms(harness: Harness) -> Script:
    """A newcomer does not adopt a snapshot whose terms are not its own."""
    stubs = Stubs.under_way(harness, a=100)
    stubs.alive.clear()
    yield from stubs.announced()
    harness.you.barred[stubs.log.base.digest] = must.DROP_OTHER_TERMS, "a snapshot with other terms"
    harness.you.is_refused = True  # it may go on alone
    harness.say(*stubs.snapshot("a", terms=Terms(switch_cost=1).on_wire()))
    yield 1
    harness.expect(must.DROP_OTHER_TERMS, harness.leader in (None, YOU), "that it leads", f"leader {harness.leader}")


def _refusal(to: bytes, **changes: object) -> Body:
    return {"type": "refusal", "to": to, "reason": "terms", "detail": "the convoy has others", **changes}


def _expect_heartbeats(harness: Harness, requirement: Requirement) -> Script:
    harness.you.is_refused = True  # so that silence is put down to this requirement
    yield harness.soon()
    since_us = harness.now_us
    yield from harness.until(lambda: harness.you.said(Heartbeat, since_us), LONGEST_BEAT_US)
    harness.expect(requirement, harness.you.said(Heartbeat, since_us), "that its heartbeats go on", "silence")


@cases.case(_STAYS)
def established_by_its_digest(harness: Harness) -> Script:
    """One that has heard its own digest refuses others, and ignores a refusal, even one from an impostor."""
    stubs = Stubs(harness)
    yield from stubs.announced()
    harness.say(stubs.heartbeat("a"))
    yield harness.now_s + 0.2
    harness.inject(*harness.signed(harness.stranger("a"), _refusal(harness.you.key)))
    harness.inject(stubs.frame("a", _refusal(harness.you.key)))
    yield from _expect_heartbeats(harness, must.IGNORE_REFUSAL)
    harness.expect(must.IGNORE_REFUSAL, not harness.you.said(Refusal), "no answer to a refusal", "a refusal")
    harness.inject(*harness.signed(impostor := harness.stranger(YOU), stubs.says(YOU)))
    yield from expect_refusal(harness, impostor, "duplicate-id")


@cases.case(_STAYS)
def refusals_that_do_not_count(harness: Harness) -> Script:
    """A newcomer is not silenced by a refusal that is to another key, invalid, stale or of another convoy."""
    stubs = Stubs(harness)
    yield from stubs.announced()
    own = _refusal(harness.you.key)
    harness.inject(
        stubs.frame("a", _refusal(stubs["b"].keys.public)),
        stubs.frame("a", {**own, "reason": "whim"}),
        stubs.frame("a", {**own, "detail": "x" * 161}),
        stubs.frame("a", {**own, "detail": b"bytes"}),
        stubs.frame("a", own, _STALE_US),
        replace(stubs["a"], convoy="another").frame(own, harness.now_us),
    )
    yield from _expect_heartbeats(harness, must.OBEY_REFUSAL)


def _expect_to_drive_alone(harness: Harness, until_s: float) -> Script:
    harness.you.is_refused, harness.plan.is_binding = True, False
    yield harness.soon()
    sent = len(harness.you.sent)
    yield harness.now_s + 0.1
    others = Stubs(harness, rivals=True)
    others.prompt()
    harness.say(*others.statements(arrival("z", harness.now_us, harness.us(50))))
    yield until_s
    more = len(harness.you.sent) - sent
    harness.expect(must.OBEY_REFUSAL, not more, "silence", f"{more} frames")
    harness.expect(must.OBEY_REFUSAL, harness.leader in (None, YOU), "that it leads", f"leader {harness.leader}")


@cases.case(_STAYS)
def refused_among_others(harness: Harness) -> Script:
    """A refused newcomer drives alone, though it knows of others, and hears another digest and its own echo."""
    stubs = Stubs(harness)
    yield from stubs.announced()
    yield from harness.until(lambda: harness.you.beat, LONGEST_BEAT_US)
    harness.inject(*(frame.raw or b"" for _, frame in harness.you.sent))
    stubs.state(arrival("a", harness.us(-1), harness.us(100)))
    harness.say(stubs.heartbeat("a", digest=b"theirs"))
    yield harness.now_s + 0.2
    harness.inject(stubs.frame("a", _refusal(harness.you.key, reason="duplicate-id", detail="x" * 160)))
    yield from _expect_to_drive_alone(harness, 2)


@cases.case(_STAYS, Terms("rg"), as_planned=False)
def no_room(harness: Harness) -> Script:
    """A newcomer that its own schedule does not seat drives alone."""
    facts = [arrival(f"v{number:02}", harness.us(-100), harness.us(100)) for number in range(MAX_VEHICLES)]
    stubs = Stubs(harness, snapshot_of(harness, facts))
    del stubs.alive[1:]
    harness.you.is_refused = True
    yield 0
    stubs.alive.clear()
    yield from _expect_to_drive_alone(harness, 2.5)
