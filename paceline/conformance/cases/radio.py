"""Many hops, the send budget, and clocks that are off."""

from bisect import bisect_left

from paceline.conformance import requirements as must
from paceline.conformance.case import CaseList
from paceline.conformance.cases.evictions import expect_eviction
from paceline.conformance.cases.merging import expect_want, rivals
from paceline.conformance.forgery import arrival
from paceline.conformance.harness import Harness, Script
from paceline.conformance.requirements import Requirement
from paceline.conformance.scenario import YOU
from paceline.conformance.stubs import Stubs
from paceline.conformance.vehicle_under_test import LONGEST_BEAT_US
from paceline.protocol.state.facts import LeaveTime
from paceline.protocol.units import SECOND_US
from paceline.protocol.wire.budget import MOST_BYTES, MOST_FRAMES
from paceline.protocol.wire.messages import Evict, Heartbeat, Rotate

cases = CaseList("radio")

_STAYS = {YOU: (0.0, 600.0)}  # at the rear of each convoy here


def _line(harness: Harness) -> Stubs:
    return Stubs.under_way(harness, a=400, b=450, c=500)


def _expect_forwarded(harness: Harness, requirement: Requirement, what: str, *frames: bytes) -> Script:
    """They have just been given to it."""
    since = len(harness.you.sent)

    def is_forwarded() -> bool:
        return {frame.raw for _, frame in harness.you.sent[since:]} >= set(frames)

    yield from harness.until(is_forwarded)
    harness.expect(requirement, is_forwarded(), f"{what}, byte for byte, within 0.5 s", "none")


@cases.case(_STAYS)
def send_budget(harness: Harness) -> Script:
    """Newcomers ask for a large snapshot and many facts, a hundred times a second."""
    stubs = Stubs.under_way(harness, False, **{f"{'v' * 60}{number:02}": 100 + number for number in range(12)})
    yield from stubs.established()
    stubs.state(*(stubs.newcomer(f"n{number}", 5) for number in range(10)))
    for _ in range(30):
        harness.say(*(stubs.heartbeat(f"asker{number}", **stubs.as_newcomer()) for number in range(10)))
        yield harness.now_s + 0.1
    sent = harness.you.sent
    times_us = [at_us for at_us, _ in sent]
    for first, at_us in enumerate(times_us):
        second = [
            frame.raw or b"" for _, frame in sent[first : bisect_left(times_us, at_us + harness.within(SECOND_US))]
        ]
        size = sum(map(len, second))
        came = f"{len(second)} frames and {size:,} bytes from {harness.words.time(at_us)}"
        harness.expect(must.KEEP_TO_THE_BUDGET, len(second) <= MOST_FRAMES and size <= MOST_BYTES, "no more", came)


@cases.case(_STAYS)
def forwarding(harness: Harness) -> Script:
    """Forward a fact, an offer between two others, a late probe, and the heartbeat that answers it."""
    stubs = _line(harness)
    yield from stubs.established()
    frames = stubs.statements(fact := stubs.newcomer("n", 20))
    stubs.expect_taken(must.TAKE_FACTS, "an arrival", fact, frames)
    stubs.alive.append("n")
    yield from _expect_forwarded(harness, must.FORWARD_FACTS, "the arrival of n", *frames)
    offer = Rotate(at_us=harness.us(9), leader="a", successor="b", digest=stubs.log.digest, far=True)
    harness.say(frame := stubs.frame("a", offer.model_dump()))
    yield from _expect_forwarded(harness, must.FORWARD_OFFERS, "the offer of a", frame)
    stubs.alive.remove("b")
    harness.say(frame := stubs.frame("a", {"type": "suspect", "vehicle": "c", "others": ["b"], "probe": 8}))
    yield from _expect_forwarded(harness, must.FORWARD_PROBES, "the probe of a", frame)
    harness.say(frame := stubs.heartbeat("b"))
    yield from _expect_forwarded(harness, must.FORWARD_PROBES, "the heartbeat of b", frame)


@cases.case(_STAYS)
def suspected_among_others(harness: Harness) -> Script:
    """Answer a probe that names it only in `others`, three times over."""
    stubs = _line(harness)
    for second in (3, 4.7, 6.2):
        yield second
        harness.say(stubs.frame("c", {"type": "suspect", "vehicle": "a", "others": [YOU], "probe": 0}))
        yield harness.soon()
        beats = harness.you.said(Heartbeat, harness.us(second))
        harness.expect(must.FORWARD_PROBES, beats, "a heartbeat within 0.5 s", "none")


@cases.case({YOU: (0, 8)})
def far_hand_overs(harness: Harness) -> Script:
    """Repeat `far` in a confirmation, and set it for a successor that is not heard."""
    stubs = Stubs(harness)
    yield from stubs.announced()
    stubs.join(arrival("a", harness.us(0), harness.us(3)))
    stubs.state(arrival("b", harness.us(0), harness.us(30)))
    yield -1
    offer = Rotate(at_us=harness.us(harness.turn_of(YOU)), leader="a", successor=YOU, digest=stubs.log.digest, far=True)
    harness.say(stubs.frame("a", offer.model_dump()))
    yield harness.turn_of("b")
    for role in ("successor", "leader"):
        flags = {body.far for _, body in harness.you.said(Rotate) if getattr(body, role) == YOU}
        harness.expect(must.FORWARD_OFFERS, True in flags, f"a rotate with far, as the {role}", "none")


@cases.case(_STAYS)
def out_of_range(harness: Harness) -> Script:
    """Leave alone two members beyond a neighbour that is heard. When that one falls silent, evict them all."""
    stubs = _line(harness)
    stubs.alive[:] = ["c"]
    yield 12
    harness.expect(must.JUDGE_NEIGHBOURS, not harness.you.said(Evict), "no evict while it hears c", "one")
    stubs.crash("c")
    silent_us = harness.now_us
    for id_ in "cba":
        yield from expect_eviction(stubs, id_, silent_us)


@cases.case(_STAYS)
def deaf_accuser(harness: Harness) -> Script:
    """Take the word of an accuser that suspects the vehicle too only when another lists the eviction."""
    stubs = _line(harness)
    stubs.alive.remove("a")
    yield from stubs.established()
    stubs.prompt("c")
    unseconded, seconded = stubs.eviction("a", 2), stubs.eviction("a", 2.5)
    what = "an eviction by one that does not hear it"
    harness.expect_dropped(must.DOUBT_THE_DEAF, what, unseconded, stubs.statements(unseconded, "c"))
    harness.say(stubs.frame("b", stubs.listing(seconded)))
    stubs.state(seconded, by="c")
    yield from stubs.agree()


@cases.case(_STAYS)
def accuser_on_the_other_side(harness: Harness) -> Script:
    """Take the word of one that is ahead on a member two places behind, but not on one that is three."""
    stubs = Stubs.under_way(harness, a=590, b=610, c=620, d=630)
    stubs.alive[:] = ["a", "b"]
    yield from stubs.established()
    far = stubs.eviction("d")
    harness.expect_dropped(must.DOUBT_THE_DEAF, "an eviction from too far off", far, stubs.statements(far, "a"))
    stubs.state(stubs.eviction("c"), by="a")
    yield from stubs.agree()


@cases.case(_STAYS)
def evictions_from_another_history(harness: Harness) -> Script:
    """Drop the eviction of a member out of range that a returning vehicle brings along, or that a rival lists."""
    stubs = _line(harness)
    stubs.alive.remove("b")
    yield from stubs.established()
    stubs.join(stubs.newcomer("r", 5)._replace(credit_us=0))
    yield from stubs.agree()
    brought, listed = stubs.eviction("b", 2), stubs.eviction("b", 2.5)
    what = "an eviction by one whose return is still to come"
    harness.expect_dropped(must.DOUBT_THE_MERGING, what, brought, stubs.statements(brought, "r"))
    harness.say(stubs.frame("c", {**stubs.listing(listed), "base": b"theirs", "digest": b"theirs"}))
    what = "a stranger's eviction that only a heartbeat of another history lists"
    harness.expect_dropped(must.DOUBT_THE_MERGING, what, listed, stubs.statements(listed, "s"))
    yield from stubs.agree()


@cases.case(_STAYS)
def recently_heard_in_a_crowd(harness: Harness) -> Script:
    """Among 48 vehicles, drop the eviction of a member that was heard 2 s ago, and take it after 3.5 s."""
    stubs = Stubs.under_way(harness, False, **{f"v{number:02}": 500 + number for number in range(47)})
    stubs.alive[:] = ["v45", "v46", "v44"]
    yield from stubs.established()
    heard_s = harness.now_s
    stubs.crash("v44")
    yield heard_s + 2
    fact, what = stubs.eviction("v44", 2.5), "the eviction of a member that it has just heard, for so many"
    harness.expect_dropped(must.DOUBT_THE_MERGING, what, fact, stubs.statements(fact, "v45"))
    yield heard_s + 3.5
    stubs.state(stubs.eviction("v44", 2), by="v45")
    yield from stubs.agree()


@cases.case(_STAYS)
def far_backers(harness: Harness) -> Script:
    """Two rivals that speak for nine beat four."""
    ours = _line(harness)
    yield from ours.established()
    theirs = rivals(ours, 2, -1, heard=2)
    theirs.answers = False
    for second in range(4):
        harness.network.at(
            harness.now_us + second * SECOND_US,
            lambda: harness.say(*(theirs.heartbeat(id_, backers=9) for id_ in ("r0", "r1"))),
        )
    yield from expect_want(theirs, must.COUNT_FAR_BACKERS)


@cases.case(_STAYS)
def slow_clock(harness: Harness) -> Script:
    """A member's clock is 3 s behind: say so, and take its fact though that is over 2 s in the past."""
    stubs = _line(harness)
    yield from stubs.established()
    yield 6
    stubs.alive.remove("c")
    for _ in range(4):
        harness.say(stubs.frame("c", stubs.says("c", slow=True), 3 * SECOND_US))
        yield harness.now_s + 1
    late = LeaveTime(harness.now_us - 5_500_000, "c", 6, harness.us(350))
    harness.plan.is_binding = False
    harness.say(*stubs.statements(late, age_us=3 * SECOND_US))
    yield harness.soon(LONGEST_BEAT_US)
    harness.expect_listed(must.WAIT_FOR_THE_SLOW, late)
    harness.say(stubs.frame("b", stubs.says("b"), -3 * SECOND_US))
    yield harness.soon(LONGEST_BEAT_US)
    harness.expect(must.WAIT_FOR_THE_SLOW, harness.you.beat and harness.you.beat.slow, "a heartbeat with slow", "none")


@cases.case(_STAYS)
def id_used_again(harness: Harness) -> Script:
    """A vehicle arrives with the id of one that has left, and another key."""
    stubs = Stubs.under_way(harness, a=100, b=1)
    yield from stubs.established()
    fact, *bodies = harness.arrival(stranger := harness.stranger("b"), harness.now_s + 3)
    stubs.expect_taken(must.RELEASE_IDS, "the arrival of a new b", fact, harness.signed(stranger, *bodies))
    yield from stubs.agree()
