"""Drop every message of one kind, and see what that kind was for."""

from statistics import median

import pytest

from paceline import Faults, Terms, Trip, plan
from paceline.simulation.outcome import tally_of
from paceline.simulation.world import World
from tests.protocol.compare import assert_as_planned

TRIPS = [Trip("a", 0, 60), Trip("b", 12, 90), Trip("c", 30, 78)]


def without(type_, seed=0, delay_ms=100):
    world = World(TRIPS, Terms(), Faults(delay_ms=delay_ms), seed)
    world.tap = lambda frame: frame.body.type != type_
    world.run()
    return tally_of(world, TRIPS, Terms()).result()


def test_with_every_message_the_run_is_as_planned():
    assert_as_planned(without(None), plan(TRIPS))


@pytest.mark.parametrize("type_", ["arrive", "announce-leave-time"])
def test_without_either_half_of_an_arrival_the_vehicles_fight_over_the_lead(type_):
    summaries = [without(type_, seed).summary for seed in range(5)]  # chance decides how long each fight lasts
    assert min(each.replans for each in summaries) > 5
    assert min(each.disputed_s for each in summaries) > 0
    assert median(each.disputed_s for each in summaries) > 1
    assert min(without(type_, seed, delay_ms=400).summary.disputed_s for seed in range(5)) > 1


def test_without_share_assignment_a_newcomer_never_learns_its_place():
    result = without("share-assignment")
    assert result.vehicles[1].ex_ante_s == 78  # its whole trip, as if alone
    assert result.summary.disputed_s > 30


def test_without_rotate_a_leader_holds_on_past_its_share():
    result, planned = without("rotate"), plan(TRIPS)
    assert result.turns[0].end_s > planned.turns[0].end_s
    assert result.summary.disputed_s >= 0.2
