"""The user's own scenario, and the rule by which its trucks form convoys. That rule is ours, and not the paper's."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from random import Random

from paceline.errors import InputError
from paceline.protocol.terms import MAX_VEHICLES
from paceline.protocol.trip import Trip, check_range
from paceline.sumo.driver import Driver
from paceline.sumo.platoon import LEAVE_M, LOST_M, Platoon
from paceline.sumo.road import Road
from paceline.sumo.traffic import Traffic
from paceline.sumo.truck import Truck

_TRUCK_CLASSES = ("truck", "trailer")
_SCAN_S = 4.0
_ESTIMATE_S = 10.0
_NOTICE_S = 3.0
_LEAST_SPEED_M_S = 15.0  # slower than this, there is little drag to save
_JAM = 0.6  # the part of its top speed below which traffic holds a truck in a jam
_PRESENT_SPEED_M = 1_000.0  # an estimate expects the present speed for this far, and a free road after that


@dataclass(frozen=True, slots=True)
class FormationRule:
    types: tuple[str, ...] = ()  # patterns for SUMO's vehicle types; by default, all whose class is a truck's
    share: float = 1.0  # of them that is equipped
    near_m: float = 150.0
    shared_m: float = 1_500.0  # the least road ahead in common with a member
    max_size: int = 10

    def __post_init__(self) -> None:
        check_range("share", self.share, 0, 1)
        check_range("near", self.near_m, 20, int(LOST_M) - 100)
        check_range("shared road", self.shared_m, 2 * int(LEAVE_M), 10_000_000)
        check_range("max size", self.max_size, 2, MAX_VEHICLES)


@dataclass(frozen=True, slots=True)
class _Single:
    """An equipped truck that is free to join a convoy."""

    id: str
    route: Sequence[str]
    along_m: float  # the first edge of that route

    def x_m(self, road: Road) -> float:
        """Infinity if it is not on that road."""
        return road.starts_m.get(self.route[0], math.inf) + self.along_m


class Scenario(Traffic):
    def __init__(self, configuration: Path, rule: FormationRule, share_seed: int = 0) -> None:
        if not configuration.is_file():
            raise InputError(f"{configuration}: there is no such file")
        self.equipped = 0
        self.largest_convoy = rule.max_size
        self._types_seen: set[str] = set()
        self._configuration, self._rule = configuration, rule
        self._share_seed, self._convoys = share_seed, 0
        self._singles: dict[str, None] = {}  # in order of departure
        self._scan_due_s = self._estimate_due_s = -math.inf

    def prepare(self, folder: Path, seed: int) -> dict[str, str]:
        """Seed 0 leaves SUMO's as the scenario has it."""
        return {"--configuration-file": str(self._configuration)} | ({"--seed": str(seed)} if seed else {})

    def start(self, driver: Driver) -> None:
        self._singles = dict.fromkeys(id_ for id_ in driver.sumo.vehicle.getIDList() if self._equip(driver, id_))

    def admit(self, driver: Driver) -> None:
        reports = driver.sumo.simulation
        for id_ in reports.getDepartedIDList():
            if id_ not in driver.arrived and self._equip(driver, id_):
                self._singles[id_] = None
        for id_ in driver.arrived:
            self._singles.pop(id_, None)
        if driver.now_s >= self._scan_due_s:
            self._scan_due_s = driver.now_s + _SCAN_S
            self._form_convoys(driver)
        if driver.now_s >= self._estimate_due_s:
            self._estimate_due_s = driver.now_s + _ESTIMATE_S
            for platoon in driver.platoons.values():
                for truck in platoon.trucks:
                    if truck.id in platoon.orders:
                        driver.simulation.estimate_leave(truck.id, _leave_s(truck, platoon, driver.now_s))

    def cruise_m_s(self, platoon: Platoon, now_s: float) -> float | None:
        """As fast as its slowest truck allows. In a jam SUMO drives, as a convoy would not pass the queue."""
        return math.inf if len(platoon.trucks) > 1 and not any(map(_is_in_a_jam, platoon.trucks)) else None

    def formation(self) -> dict[str, object]:
        return asdict(self._rule) | {"types": list(self._rule.types)}

    def remarks(self) -> list[str]:
        rule, seen = self._rule, ", ".join(sorted(self._types_seen))
        remarks = [
            f"no vehicle had the type {each!r}; there were: {seen}"
            for each in rule.types
            if not any(fnmatchcase(seen_type, each) for seen_type in self._types_seen)
        ]
        if not self.equipped and not rule.types and rule.share:
            remarks.append(f"no truck was equipped; --types can name any of: {seen}")
        if self.equipped and not self._convoys:
            remarks.append(
                f"no convoy formed: no two equipped trucks were within {rule.near_m:g} m (--near) at "
                f"{_LEAST_SPEED_M_S:g} m/s or more, with {rule.shared_m:g} m of road ahead in common (--shared-road)"
            )
        return remarks

    def _equip(self, driver: Driver, id_: str) -> bool:
        """The draw depends on the seed and the id alone, so a larger share equips the same trucks and more."""
        vehicle, rule = driver.sumo.vehicle, self._rule
        type_ = vehicle.getTypeID(id_).partition("@")[0]
        self._types_seen.add(type_)
        if rule.types:
            is_truck = any(fnmatchcase(type_, pattern) for pattern in rule.types)
        else:
            is_truck = vehicle.getVehicleClass(id_) in _TRUCK_CLASSES
        is_equipped = is_truck and Random(f"equip {self._share_seed} {id_}").random() < rule.share
        self.equipped += is_equipped
        return is_equipped

    def _form_convoys(self, driver: Driver) -> None:
        singles = [single for id_ in list(self._singles) if (single := self._look_at(driver, id_))]
        for single in singles:
            if single.id not in self._singles:
                continue
            if platoon := next((each for each in driver.platoons.values() if self._fits(single, each)), None):
                self._join(driver, single, platoon)
                continue
            road = Road(driver.network, single.route)
            for other in singles:
                if other is not single and other.id in self._singles and self._suits(other, road, single):
                    self._convoys += 1
                    platoon = driver.found(str(self._convoys), road)
                    self._join(driver, other, platoon)
                    self._join(driver, single, platoon)
                    break

    def _look_at(self, driver: Driver, id_: str) -> _Single | None:
        vehicle = driver.sumo.vehicle
        edge = vehicle.getRoadID(id_)
        if not edge or edge.startswith(":") or vehicle.getSpeed(id_) < _LEAST_SPEED_M_S or vehicle.getStops(id_, 1):
            return None
        if vehicle.getBestLanes(id_)[vehicle.getLaneIndex(id_)][1] - vehicle.getLanePosition(id_) < LEAVE_M:
            return None  # it has yet to merge, or is about to turn off
        return _Single(id_, driver.network.route_ahead(id_), vehicle.getLanePosition(id_))

    def _suits(self, ahead: _Single, road: Road, behind: _Single) -> bool:
        """Whether two trucks found a convoy, on the road of the one behind."""
        x_m = ahead.x_m(road)
        return 0 <= x_m - behind.along_m <= self._rule.near_m and road.exit_m(ahead.route) - x_m >= self._rule.shared_m

    def _fits(self, single: _Single, platoon: Platoon) -> bool:
        rule, trucks, x_m = self._rule, platoon.trucks, single.x_m(platoon.road)
        if len(trucks) >= rule.max_size or not trucks[-1].x_m - rule.near_m <= x_m <= trucks[0].x_m + rule.near_m:
            return False
        together_m = max((truck.exit_m for truck in trucks if not platoon.is_exiting(truck)), default=-math.inf)
        return min(together_m, platoon.road.exit_m(single.route)) - max(x_m, trucks[0].x_m) >= rule.shared_m

    def _join(self, driver: Driver, single: _Single, platoon: Platoon) -> None:
        """Trucks that join together arrive in the order in which they were found."""
        del self._singles[single.id]
        truck = driver.take_over(single.id, platoon)
        platoon.choose_road()
        arrive_s = driver.now_s + _NOTICE_S + len(platoon.trucks) / 1_000
        leave_s = max(_leave_s(truck, platoon, driver.now_s), arrive_s + _NOTICE_S)
        driver.announce(Trip(single.id, arrive_s, leave_s, platoon.name), platoon)


def _is_in_a_jam(truck: Truck) -> bool:
    return truck.speed_m_s < _JAM * truck.top_m_s and not truck.keeps_its_command


def _leave_s(truck: Truck, platoon: Platoon, now_s: float) -> float:
    free_m_s = min(each.top_m_s for each in platoon.trucks)
    left_m = max(0.0, truck.exit_m - LEAVE_M - truck.x_m)
    near_m = min(left_m, _PRESENT_SPEED_M)
    return now_s + near_m / max(truck.speed_m_s, free_m_s / 4) + (left_m - near_m) / free_m_s
