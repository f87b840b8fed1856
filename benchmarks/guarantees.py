"""The long seeded trials behind docs/guarantees.md. The tests run the same trials on a few seeds.

Usage: python -m benchmarks.guarantees [loss | crash | quiet | heal | skew | fuzz]...
"""

import sys
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from random import Random

from benchmarks.fuzz import fuzz
from paceline import Faults, Terms, Trip, plan, simulate
from paceline.protocol.events import Lead
from paceline.protocol.units import NEVER_US, to_s, to_us
from paceline.simulation.parallel import spread
from paceline.simulation.world import World


def _crowd(rng: Random, size: int, leave_s: float) -> list[Trip]:
    return [Trip(f"v{n}", round(rng.uniform(0, 10), 2), leave_s + round(rng.uniform(0, 20), 2)) for n in range(size)]


def lossy_run_is_as_planned(seed: int) -> bool:
    """Up to 12 vehicles that come and go within two minutes, at 30% loss and 200 ms of delay."""
    rng = Random(seed)
    arrivals_s = [round(rng.uniform(0, rng.choice((5, 60))), 1) for _ in range(rng.randint(2, 12))]
    trips = [Trip(f"v{n}", at_s, at_s + round(rng.uniform(1, 60), 1)) for n, at_s in enumerate(arrivals_s)]
    ran, planned = simulate(trips, faults=Faults(loss=0.3, delay_ms=200), seed=seed), plan(trips)
    same = (ran.turns, ran.summary.rotations) == (planned.turns, planned.summary.rotations)
    return same and ran.summary.disputed_s == ran.summary.leaderless_s == 0


def takeover_s(loss: float, seed: int) -> float:
    """From the leader's crash until a live vehicle leads."""
    rng = Random(seed)
    world = World(_crowd(rng, rng.randint(2, 10), 600), Terms(), Faults(loss=loss, delay_ms=20), seed)
    crash_us = to_us(rng.uniform(15, 17))
    world.run(crash_us)
    world.crash(next(host for host in world.running if host.peer and host.peer.leader == host.trip.id))
    world.run(crash_us + to_us(10))
    leads_us = [each.at_us for host in world.running for each in host.events if isinstance(each, Lead)]
    return to_s(min((at_us for at_us in leads_us if at_us > crash_us), default=NEVER_US) - crash_us)


def false_evictions(size: int, hours: float, seed: int) -> int:
    trips = [Trip(f"v{n}", 0, hours * 3600) for n in range(size)]
    return simulate(trips, faults=Faults(loss=0.3, delay_ms=200), seed=seed).summary.evictions


def reunion_s(loss: float, seed: int) -> float:
    """From the healing of a partition, one-way or not, until one leader and one digest hold for good."""
    rng = Random(seed)
    trips = _crowd(rng, rng.randint(2, 10), 2000)
    side = [trip.id for trip in rng.sample(trips, rng.randint(1, len(trips) - 1))]
    heal_s = 15 + rng.uniform(0.5, 25)
    cut = {"vehicles": side, "at_s": 15, "until_s": heal_s, "way": rng.choice(("both", "both", "deaf", "mute"))}
    world = World(trips, Terms(), Faults.of({"loss": loss, "delay_ms": 20, "partitions": [cut]}), seed)
    apart_s = 0.0
    for tick in range(240):
        world.run(to_us(heal_s + tick / 20))
        peers = [host.peer for host in world.running if host.peer]
        if len({(peer.digest, peer.leader) for peer in peers}) > 1:
            apart_s = (tick + 1) / 20
    return apart_s


def worst_handover_s(seed: int) -> float:
    """The longest overlap or gap between two turns, in true time, with clocks 50 ms apart at 30% loss."""
    rng = Random(seed)
    world = World(_crowd(rng, rng.randint(2, 8), 40), Terms(), Faults(loss=0.3, delay_ms=20, skew_ms=50), seed)
    changes: list[tuple[int, bool]] = [(0, True)]

    def watch() -> None:
        claims = [host.peer.leader == host.trip.id for host in world.running if host.peer and host.peer.leader]
        is_sound = not claims or sum(claims) == 1
        if is_sound != changes[-1][1]:
            changes.append((world.now_us, is_sound))

    world.run(after_each=watch)
    return max((to_s(end[0] - start[0]) for start, end in pairwise(changes) if not start[1]), default=0)


def print_spread(title: str, trial: Callable[[int], float], seeds: int) -> None:
    values = sorted(spread(trial, range(seeds), None))
    median, p99 = values[seeds // 2], values[seeds * 99 // 100]
    print(f"{title}, {seeds:,} seeds: median {median:.3f} s, p99 {p99:.3f} s, most {values[-1]:.3f} s", flush=True)


def _loss() -> None:
    print(f"as planned at 30% loss, 200 ms: {sum(spread(lossy_run_is_as_planned, range(200), None))} of 200 seeds")


def _crash() -> None:
    for loss in (0, 0.3):
        print_spread(f"new leader after a crash, {loss:.0%} loss", partial(takeover_s, loss), 1000)


def _quiet() -> None:
    for size, runs in ((2, 350), (3, 50), (5, 20), (10, 5)):
        count = sum(spread(partial(false_evictions, size, 1), range(runs), None))
        print(f"false evictions, convoys of {size}, {size * runs} vehicle-hours at 30% loss: {count}", flush=True)


def _heal() -> None:
    for loss, seeds in ((0, 500), (0.3, 3000)):
        print_spread(f"one leader and digest after healing, {loss:.0%} loss", partial(reunion_s, loss), seeds)


def _skew() -> None:
    print_spread("worst hand-over with clocks 50 ms apart", worst_handover_s, 200)


def _fuzz() -> None:
    print("fuzz:", fuzz(1_000_000, seed=0))


TRIALS = {"loss": _loss, "crash": _crash, "quiet": _quiet, "heal": _heal, "skew": _skew, "fuzz": _fuzz}

if __name__ == "__main__":
    for name in sys.argv[1:] or TRIALS:
        TRIALS[name]()
