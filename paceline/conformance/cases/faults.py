"""Loss, duplicates and reordering; silent members; a convoy cut in two."""

from collections import Counter
from collections.abc import Callable
from itertools import cycle

from paceline.conformance import requirements as must
from paceline.conformance.case import CaseList
from paceline.conformance.cases.leading import expect_to_lead
from paceline.conformance.harness import Harness, Script
from paceline.conformance.requirements import Requirement
from paceline.conformance.scenario import YOU
from paceline.conformance.vehicle_under_test import LONGEST_BEAT_US
from paceline.protocol.peer.timing import NOTICE_US
from paceline.protocol.state.facts import Arrival, Eviction
from paceline.protocol.state.schedule import Schedule
from paceline.protocol.units import SECOND_US, to_s
from paceline.protocol.wire.frame import Frame
from paceline.protocol.wire.messages import (
    AnnounceLeaveTime,
    Arrive,
    Evict,
    Heartbeat,
    Rotate,
    ShareAssignment,
    Suspect,
)

cases = CaseList("faults")

_PAIR = {"a": (0.0, 100.0), YOU: (0.5, 200.0)}
_TRIO = {YOU: (0.0, 100.0), "a": (0.5, 150.0), "b": (1.0, 200.0)}


@cases.case({"a": (0, 60), YOU: (6, 70)})
def lost_announcement(harness: Harness) -> Script:
    """Nobody hears the first 1.5 s of a newcomer."""
    harness.cut_off(YOU)
    yield 4.5
    for kind in (Arrive, AnnounceLeaveTime):
        times_us = [at_us for at_us, _ in harness.you.said(kind)]
        harness.expect_repeats(must.REPEAT_FACTS, f"its {kind.model_fields['type'].default}", times_us)
    harness.heal()
    yield 8
    harness.expect_agreement(must.ADOPT_SNAPSHOT)


@cases.case({YOU: (0, 60), "a": (6, 70), "b": (6.5, 80)})
def hidden_neighbours(harness: Harness) -> Script:
    """Two newcomers do not hear each other, however often they repeat themselves."""
    harness.lose("everything between a and b", lambda by, to, _: YOU not in (by, to))
    yield 5.9
    harness.expect_agreement(must.RELAY)


@cases.case({YOU: (0, 60)})
def any_order(harness: Harness) -> Script:
    """Statements come twice, the later fact first, and the halves of each arrival the wrong way round."""
    yield 1
    one, other = harness.stranger("s"), harness.stranger("t")
    early, *early_bodies = harness.arrival(one, 4)
    late, *late_bodies = harness.arrival(other, 4.5)
    frames = harness.signed(one, *early_bodies) + harness.signed(other, *late_bodies)
    harness.say(*reversed(frames), *reversed(frames))
    yield harness.soon(LONGEST_BEAT_US)
    harness.expect_listed(must.TAKE_IN_ANY_ORDER, early)
    harness.expect_listed(must.TAKE_IN_ANY_ORDER, late)


@cases.case({YOU: (0, 14), "a": (0.5, 15), "b": (6, 16)})
def loss(harness: Harness) -> Script:
    """Every third frame of each kind is lost on each link, and the schedule stands."""
    counts = Counter[object]()

    def is_lost(by: str, to: str, frame: Frame) -> bool:
        counts[link := (by, to, frame.sender, type(frame.body))] += 1
        return counts[link] % 3 == 1

    harness.lose("every third frame", is_lost)
    yield 13
    harness.expect_agreement(must.TAKE_FACTS)


@cases.case({YOU: (0, 14), "a": (0.5, 15), "b": (6, 16)}, state_rule=must.TAKE_IN_ANY_ORDER)
def duplicates_and_reordering(harness: Harness) -> Script:
    """Every frame comes twice, up to 0.3 s late, and the schedule stands."""
    delays_s = cycle([(0.3, 0.31), (0, 0.2), (0.15, 0.15), (0.05, 0.3), (0, 0)])
    harness.network.radio = lambda *_: next(delays_s)
    yield 13
    harness.expect_agreement(must.TAKE_IN_ANY_ORDER)


@cases.case({YOU: (0, 10), "a": (1, 20)}, as_planned=False)
def unconfirmed_hand_over(harness: Harness) -> Script:
    """The successor's confirmations and claims are lost, so the leader stays until one gets through."""
    harness.lose(
        "a's confirmations, and its heartbeats once it leads",
        lambda by, _, frame: by == "a" and (isinstance(frame.body, Rotate) or getattr(frame.body, "leads", False)),
    )
    yield (at_s := harness.turn_of("a"))
    yield harness.soon(LONGEST_BEAT_US)
    expect_to_lead(harness, True, harness.us(at_s))
    harness.expect_repeats(must.REPEAT_OFFERS, "an offer", [at_us for at_us, _ in harness.you.said(Rotate)])
    harness.heal()
    yield harness.soon()
    healed_us = harness.now_us
    yield harness.soon(LONGEST_BEAT_US)
    expect_to_lead(harness, False, healed_us)


@cases.case(_TRIO, state_rule=must.RESHARE, as_planned=False)
def changed_leave_time(harness: Harness) -> Script:
    """A follower will leave sooner, and the road is shared again."""
    yield 4
    peer = harness.network.peers["b"]
    peer.leave_at(harness.us(40.000001), harness.now_us)
    yield 7
    harness.expect_listed(must.TAKE_FACTS, peer.log.entries[-1].fact)
    harness.expect_agreement(must.RESHARE)


@cases.case(_PAIR)
def suspected(harness: Harness) -> Script:
    """Answer a suspicion at once, three times over."""
    for second in (3, 4.7, 6.2):
        yield second
        harness.say(harness.signed_by("a", Suspect(vehicle=YOU, probe=0)))
        yield harness.soon()
        harness.expect(must.REFUTE, harness.you.said(Heartbeat, harness.us(second)), "a heartbeat within 0.5 s", "none")


@cases.case(_PAIR, state_rule=must.RESHARE, as_planned=False)
def crashed_leader(harness: Harness) -> Script:
    """Probe a silent leader, evict it, and take over."""
    yield from _expect_eviction(harness, must.EVICT, lambda beat: None)
    at_us, evict = harness.you.said(Evict)[0]
    silence_us = at_us - harness.network.beats["a"].sent_us
    probes = sum(sent_us <= at_us for sent_us, _ in harness.you.said(Suspect))
    came = f"an evict after {to_s(silence_us):g} s and {probes} probes"
    harness.expect(must.PROBE_FIRST, silence_us >= 4 * SECOND_US and probes >= 10, "4 s and 10 probes", came)
    yield max(harness.now_s, harness.second(evict.at_us))
    yield harness.soon(LONGEST_BEAT_US)
    leads = harness.you.beat and harness.you.beat.leads
    harness.expect(must.FOLLOW_SCHEDULE, leads, "that it leads once a is out", "a heartbeat with leads=False")


@cases.case(_PAIR, state_rule=must.RESHARE, as_planned=False)
def replayed_heartbeats(harness: Harness) -> Script:
    """A crashed leader's last heartbeat is played again and again."""
    yield from _expect_eviction(harness, must.DROP_REPLAYS, harness.say)


@cases.case(_PAIR, state_rule=must.RESHARE, as_planned=False)
def stale_heartbeats(harness: Harness) -> Script:
    """The leader's heartbeats go on, but stamped 20 s in the past."""
    restarted = harness.restarted("a")

    def resend(beat: Frame) -> None:
        assert beat.body
        harness.say(restarted.frame(beat.body.model_dump(), harness.now_us - 20 * SECOND_US))

    yield from _expect_eviction(harness, must.DROP_STALE, resend)


def _expect_eviction(harness: Harness, requirement: Requirement, resend: Callable[[Frame], None]) -> Script:
    """Crash a, and wait for its eviction. Meanwhile ``resend`` is called with its last heartbeat."""
    yield 3
    revision = _revision(harness, "a")
    harness.crash("a")
    beat = harness.network.beats["a"]
    while not harness.you.said(Evict) and harness.now_us < beat.sent_us + 10 * SECOND_US + harness.slack_us:
        resend(beat)
        yield harness.now_s + 0.25
    harness.expect(requirement, harness.you.said(Evict), "an evict within 10 s of a's last sign of life", "none")
    at_us, evict = harness.you.said(Evict)[0]
    harness.expect(
        must.EVICT,
        (evict.vehicle, evict.revision) == ("a", revision) and evict.at_us <= at_us + NOTICE_US,
        f"an evict of a at revision {revision}, for a time up to {harness.words.time(at_us + NOTICE_US)}",
        f"one of {evict.vehicle} at revision {evict.revision}, for {harness.words.time(evict.at_us)}",
    )


@cases.case(_TRIO, state_rule=must.RESHARE, as_planned=False)
def eviction_by_another(harness: Harness) -> Script:
    """Take a member's word that a silent follower is out."""
    yield 3.5
    revision = _revision(harness, "b")
    harness.crash("b")
    yield 5.5
    harness.say(harness.signed_by("a", Evict(at_us=harness.us(6.5), vehicle="b", revision=revision)))
    yield harness.soon(LONGEST_BEAT_US)
    harness.expect_listed(must.TAKE_FACTS, Eviction(harness.us(6.5), "b", revision))


@cases.case(_TRIO)
def false_accusations(harness: Harness) -> Script:
    """Evictions of a member that is heard, of oneself, and by a stranger."""
    yield 4
    says = harness.network.beats["b"].body
    assert says
    harness.say(harness.signed_by("b", says))
    for accused, what in (("b", "an eviction of a member that it hears"), (YOU, "an eviction of itself")):
        fact = Eviction(harness.us(5), accused, _revision(harness, accused))
        frame = harness.signed_by("a", Evict(at_us=fact.at_us, vehicle=accused, revision=fact.revision))
        harness.expect_dropped(must.DROP_UNFOUNDED, what, fact, [frame.raw or b""])
    fact = Eviction(harness.us(7), "b", _revision(harness, "b"))
    harness.crash("b")
    yield 6
    evict = Evict(at_us=fact.at_us, vehicle="b", revision=fact.revision)
    frames = harness.signed(harness.stranger("s"), evict.model_dump())
    harness.expect_dropped(must.DROP_UNFOUNDED, "an eviction by a stranger", fact, frames)
    yield 7.6


def _revision(harness: Harness, id_: str) -> int:
    """As the vehicle stated it: the one under test may have kept it out of the others' schedules."""
    facts = (entry.fact for entry in harness.auditor.overheard.entries.values())
    return max((fact.revision for fact in facts if isinstance(fact, Arrival) and fact.id == id_), default=0)


def _part(harness: Harness, id_: str) -> Script:
    """Cut one vehicle off until each side has evicted the other and folded that."""
    yield 3.5
    harness.cut_off(id_)
    yield 17.5


@cases.case(_TRIO, state_rule=must.RESHARE, as_planned=False)
def merge_as_the_minority(harness: Harness) -> Script:
    """Cut off and evicted: adopt the larger side's history, and return with credit."""
    yield from _part(harness, YOU)
    log = harness.auditor.log_of(harness.you.beat) if harness.you.beat else None
    rows = Schedule(log).at(harness.now_us).rows_at(harness.now_us) if log else ()
    harness.expect(must.EVICT, [row.id for row in rows] == [YOU], "that it has evicted a and b", "a history with them")
    theirs, healed_us = harness.network.peers["a"].log.base.digest, harness.now_us
    harness.heal()
    yield 22.5
    bases = {says.base for _, says in harness.you.said(Heartbeat, healed_us)}
    harness.expect(must.YIELD, theirs in bases, f"a heartbeat with the base of a and b, {theirs.hex()}", "none")
    yield 24.5
    returns = [body for _, body in harness.you.said(Arrive, healed_us) if body.revision > rows[0].revision]
    credits_us = [body.credit_us for body in returns]
    harness.expect(
        must.RETURN,
        credits_us and credits_us[0] is not None and -3 * SECOND_US <= credits_us[0] - rows[0].credit_us <= SECOND_US,
        f"an arrive with a higher revision and credit_us near {rows[0].credit_us}",
        f"credit_us {credits_us[0]}" if returns else "none",
    )
    harness.expect_agreement(must.RETURN)


@cases.case(_TRIO, state_rule=must.RESHARE, as_planned=False)
def merge_as_the_majority(harness: Harness) -> Script:
    """A vehicle comes back with a longer history but fewer backers: keep ours, and give it the snapshot."""
    yield from _part(harness, "b")
    theirs, healed_us = harness.network.peers["b"].log.base.digest, harness.now_us
    harness.lose("only a's snapshots", lambda by, _, frame: by == "a" and isinstance(frame.body, ShareAssignment))
    yield 22.5
    asked = [says for _, says in harness.you.said(Heartbeat, healed_us) if theirs in (says.base, says.want)]
    harness.expect(must.STAND, not asked, "that it keeps the history which a backs too", "a heartbeat that names b's")
    parts = [part for _, part in harness.you.said(ShareAssignment, healed_us) if part.to == "b"]
    harness.expect(must.ANSWER_WANT, parts, "a share-assignment to b", "none")
    yield 24
    harness.expect_agreement(must.TAKE_FACTS)
