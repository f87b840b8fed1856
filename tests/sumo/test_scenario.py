"""Users' own scenarios, driven in the real SUMO."""

import pytest

from paceline import Terms
from paceline.sumo.drive import Setup, drive
from paceline.sumo.scenario import FormationRule, Scenario
from paceline.sumo.style import Style
from tests.support import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("with_sumo")]

NETWORK = ROOT / "examples" / "motorway" / "motorway.net.xml"
ROUTES = """
    <vType id="truck" vClass="trailer" length="16.5" minGap="2" maxSpeed="25" speedDev="0" sigma="0"/>
    <vType id="car" maxSpeed="24" speedDev="0" sigma="0" tau="0.5" lcKeepRight="0" lcCooperative="0" lcSpeedGain="0"/>
    <route id="b" edges="a-b b-diverge b-off"/>
    <route id="c" edges="a-b b-diverge b b-merge b-c c-diverge c-off"/>
    <route id="east" edges="a-b b-diverge b b-merge b-c c-diverge east"/>
"""


def vehicle(id_, route, at_m, type_="truck", lane=0):
    departure = f'depart="0" departPos="{at_m}" departLane="{lane}" departSpeed="24"'
    return f'<vehicle id="{id_}" type="{type_}" route="{route}" {departure}/>'


def three_trucks(route):
    return [vehicle(id_, route, 660 - 60 * at) for at, id_ in enumerate("pqr")]


@pytest.fixture
def driven(tmp_path):
    def run(vehicles, mechanism="pt", end_s=60, style=None, additional="", **rule):
        (tmp_path / "own.add.xml").write_text(f"<additional>{additional}</additional>")
        (tmp_path / "own.rou.xml").write_text(f"<routes>{ROUTES}{''.join(vehicles)}</routes>")
        options = f'<net-file value="{NETWORK}"/><route-files value="own.rou.xml"/><step-length value="0.5"/>'
        options += '<additional-files value="own.add.xml"/>'
        (tmp_path / "own.sumocfg").write_text(f'<configuration>{options}<end value="{end_s}"/></configuration>')
        scenario = Scenario(tmp_path / "own.sumocfg", FormationRule(**rule))
        result = drive(scenario, Terms(mechanism, min_turn=50), Setup(style or Style()))
        assert (result.driving.collisions, result.driving.teleports, result.driving.wrong_front_s) == (0, 0, 0)
        return result

    return run


def convoys(result):
    members = {}
    for each in result.vehicles:
        members[each.convoy] = members.get(each.convoy, "") + each.id
    return sorted("".join(sorted(each)) for each in members.values())


def test_trucks_form_a_convoy_if_they_are_near_and_share_enough_road(driven):
    trucks = [
        vehicle("p", "east", 1_500),
        vehicle("q", "c", 1_400),
        vehicle("r", "b", 1_300),
        vehicle("s", "east", 100),
    ]
    assert convoys(driven(trucks)) == ["pqr"]
    assert convoys(driven(trucks, shared_m=8_000)) == ["pq"]
    assert convoys(driven(trucks, near_m=50)) == []


def test_a_convoy_has_a_size_limit(driven):
    trucks = [vehicle(id_, "east", 500 - 60 * at) for at, id_ in enumerate("pqrs")]
    assert convoys(driven(trucks, max_size=2)) == ["pq", "rs"]


def test_only_a_share_of_the_named_types_is_equipped(driven):
    trucks = [vehicle(f"t{at}", "east", 100 + 150 * at) for at in range(40)]
    assert 10 < driven(trucks, end_s=2, share=0.5).driving.equipped < 30
    assert driven(trucks, end_s=2, types=("c*",)).driving.equipped == 0


def test_the_convoy_goes_where_most_of_its_trucks_go_and_the_other_takes_its_ramp(driven):
    result = driven([vehicle("p", "b", 4_500), vehicle("q", "east", 4_440), vehicle("r", "east", 4_380)], end_s=150)
    leaves_s = {each.id: each.leave_s for each in result.vehicles}
    assert leaves_s["p"] == pytest.approx((6_700 - 500 - 4_500) / 24, abs=15)
    assert leaves_s["q"] >= 150
    assert [(each.id, each.outcome) for each in result.driving.manoeuvres if each.kind == "exit"] == [("p", "done")]


def test_a_manoeuvre_that_traffic_blocks_is_given_up_and_the_truck_leaves(driven):
    cars = [vehicle(f"car{at}", "east", 900 - 22 * at, "car", lane=1) for at in range(30)]
    trucks = [*cars, vehicle("p", "east", 660), vehicle("q", "east", 600)]
    result = driven(trucks, "rg", end_s=100, style=Style(patience_s=20))
    (given_up,) = [each for each in result.driving.manoeuvres if each.outcome == "given-up"]
    assert (given_up.id, given_up.kind) == ("q", "join-front")
    assert result.vehicles[1].leave_s == pytest.approx(given_up.end_s, abs=1)
    assert result.turns[-1].leader == "p"


def test_a_convoy_gets_past_a_queue_in_its_lane_and_closes_up_again(driven):
    crawler = '<vType id="crawler" maxSpeed="2" sigma="0"/>'
    queue = [
        f'<vehicle id="car{at}" type="crawler" route="b" depart="0" departPos="{1_500 - 10 * at}"/>' for at in range(9)
    ]
    result = driven([crawler, *queue, *three_trucks("east")], end_s=250)
    first, *_, last = (result.driving.tracks[id_][-1] for id_ in "pqr")
    assert min(each.distance_m for each in result.vehicles) > 4_500
    assert first.ahead_m - last.ahead_m == pytest.approx(2 * 31.5, abs=3)


def test_a_speed_limit_is_no_jam(driven):
    sign = '<variableSpeedSign id="50" lanes="a-b_0 a-b_1 a-b_2"><step time="40" speed="13.9"/></variableSpeedSign>'
    result = driven(three_trucks("b"), "sg", end_s=300, additional=sign)
    assert "done" in [each.outcome for each in result.driving.manoeuvres if each.kind == "rotation"]
