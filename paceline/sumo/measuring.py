"""What one convoy really does on the road: who is in front, where each truck is, and what it burns."""

import math
from dataclasses import dataclass, field

from paceline.results.driving import TrackPoint
from paceline.sumo.fuel import FuelModel, Meter
from paceline.sumo.platoon import Platoon
from paceline.sumo.spacing import head_of
from paceline.sumo.truck import Truck

_TRACK_M = 3.0  # a track gets a point when its truck has moved this far within the convoy
_ROOM_FOR_A_CAR_M = 8.0


@dataclass(slots=True)
class Record:
    meter: Meter
    speed_m_s: float
    in_front_s: float = 0.0
    track: list[TrackPoint] = field(default_factory=list)
    last_seen: tuple[float, float] = (0.0, 0.0)  # when, and how far ahead of the mark

    def finished_track(self) -> list[TrackPoint]:
        at_s, ahead_m = self.last_seen
        return [*self.track, self.track[-1]._replace(at_s=at_s, ahead_m=round(ahead_m, 1))] if self.track else []


class Measurements:
    def __init__(self, platoon: Platoon, fuel: FuelModel) -> None:
        self.records: dict[str, Record] = {}
        self.manoeuvring_s = self.wrong_front_s = 0.0
        self._platoon, self._fuel = platoon, fuel
        self._mark_m: float | None = None  # it moves at the convoy's pace

    def add(self, truck: Truck) -> None:
        self.records[truck.id] = Record(Meter(self._fuel, truck.speed_m_s), truck.speed_m_s)

    def take(self, now_s: float, step_s: float) -> None:
        """Account for the step that has just been driven."""
        trucks = self._platoon.trucks
        head = head_of(trucks)
        pace = None if head.is_held else (self.records[head.id].speed_m_s, head.speed_m_s)
        self._mark_m = head.x_m if self._mark_m is None else self._mark_m + head.speed_m_s * step_s
        ahead_m, behind_m = _gaps_m(trucks)
        for truck in trucks:
            record = self.records[truck.id]
            drag_ratio = self._fuel.drag_ratio(ahead_m.get(truck, math.inf), behind_m.get(truck, math.inf))
            record.meter.drive(step_s, truck.speed_m_s, drag_ratio, pace if truck.keeps_its_command else None)
            record.speed_m_s = truck.speed_m_s
            self._trace(record, truck, now_s, truck.x_m - self._mark_m)

    def judge_front(self, step_s: float) -> None:
        platoon = self._platoon
        front = next((truck.id for truck in platoon.trucks if truck.id in platoon.orders), None)
        if front is None:
            return
        self.records[front].in_front_s += step_s
        if platoon.log.open:
            self.manoeuvring_s += step_s
        elif platoon.orders[front][0] != front:
            self.wrong_front_s += step_s

    def _trace(self, record: Record, truck: Truck, now_s: float, ahead_m: float) -> None:
        order = self._platoon.orders.get(truck.id)
        is_passing, leads = truck.lane > 0, order is not None and order[0] == truck.id
        last = record.track[-1] if record.track else None
        has_moved = last is None or abs(ahead_m - last.ahead_m) > _TRACK_M
        if last is None or has_moved or last.is_passing != is_passing or last.leads != leads:
            record.track.append(TrackPoint(now_s, round(ahead_m, 1), is_passing, leads))
        elif abs(ahead_m - last.ahead_m) > _TRACK_M / 10 >= abs(record.last_seen[1] - last.ahead_m):
            record.track.append(last._replace(at_s=record.last_seen[0]))  # it has held its place until now
        record.last_seen = now_s, ahead_m


def _gaps_m(trucks: list[Truck]) -> tuple[dict[Truck, float], dict[Truck, float]]:
    """To the next truck of the convoy in its own lane, ahead and behind, where no other vehicle is between."""
    ahead_m, behind_m = {}, {}
    last_in_lane: dict[int, Truck] = {}
    for truck in trucks:
        if ahead := last_in_lane.get(truck.lane):
            gap_m = ahead.rear_m - truck.x_m
            if gap_m < truck.gap_m + _ROOM_FOR_A_CAR_M or truck.is_right_behind(ahead):
                ahead_m[truck] = behind_m[ahead] = gap_m
        last_in_lane[truck.lane] = truck
    return ahead_m, behind_m
