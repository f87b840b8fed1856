"""One equipped truck: what SUMO says of it, and the commands that SUMO is given for it."""

import math
from collections.abc import Sequence

from paceline.sumo.engine import Sumo
from paceline.sumo.road import Network, Road
from paceline.sumo.style import Style

# Lane changes are ours, and SUMO makes one only when it is safe (512). It also keeps a truck on its route (1).
_LANE_CHANGE_MODE = 512 + 1
_LEAST_HEADWAY_S = 0.3
_USABLE_M = 600.0  # a lane that ends sooner than this is left
_SURVEY_M = 200.0
_LONGEST_VEHICLE_M = 30.0  # SUMO sees the rear of one that turns off only if it looks as far as the junction
_HELD_M_S = 0.02  # this far below its command, something else set its speed
_UNSTEERED = -1.0  # as SUMO has it


class Truck:
    """``x_m`` is its front bumper's place on its convoy's road.

    ``lane`` is 0 in the convoy's lane, which is the rightmost that goes on, and 1 in the passing lane beside it.
    """

    def __init__(self, sumo: Sumo, network: Network, road: Road, id_: str, style: Style) -> None:
        self.id = id_
        self._vehicle, self._network, self._road, self._style = sumo.vehicle, network, road, style
        self.length_m: float = self._vehicle.getLength(id_)
        self.x_m = self.exit_m = self.speed_m_s = self.top_m_s = self.gap_m = 0.0
        self.lane = 0
        self.can_pass = False
        self.is_on_road = True
        self.is_in_exit_lane = False  # one that leads off the road only
        self.is_held = False  # by traffic, below the speed that it was told
        self.command_m_s = _UNSTEERED

        self._own_mode: int = self._vehicle.getLaneChangeMode(id_)
        self._own_headway_s: float = self._vehicle.getTau(id_)
        self._short_headway_s = min(self._own_headway_s, max(_LEAST_HEADWAY_S, sumo.simulation.getDeltaT()))
        self._standstill_m: float = self._vehicle.getMinGap(id_)
        self._follows_closely = False
        self._lane_id = self._route_id = ""
        self._convoy_lane = 0  # SUMO's index
        self._odometer_to_x_m = 0.0
        self._survey_at_m = -math.inf
        self.read()

    @property
    def is_steered(self) -> bool:
        return self.command_m_s != _UNSTEERED

    @property
    def keeps_its_command(self) -> bool:
        """False if traffic or SUMO set its speed."""
        return self.is_steered and not self.is_held

    @property
    def rear_m(self) -> float:
        return self.x_m - self.length_m

    def read(self) -> None:
        vehicle, id_ = self._vehicle, self.id
        self.speed_m_s = vehicle.getSpeed(id_)
        self.is_held = self.speed_m_s < self.command_m_s - _HELD_M_S
        self.x_m = vehicle.getDistance(id_) + self._odometer_to_x_m
        lane_id = vehicle.getLaneID(id_)
        if lane_id != self._lane_id or self.x_m >= self._survey_at_m:
            self._lane_id = lane_id
            if not lane_id.startswith(":"):  # within a junction, all stays as it was
                self._survey()

    def route_ahead(self) -> Sequence[str]:
        return self._network.route_ahead(self.id)

    def find_exit(self) -> None:
        self.exit_m = self._road.exit_m(self.route_ahead())

    def position(self) -> tuple[float, float]:
        position: tuple[float, float] = self._vehicle.getPosition(self.id)
        return position

    def is_right_behind(self, other: "Truck") -> bool:
        """Whether no other vehicle is between the two."""
        ahead = self._vehicle.getLeader(self.id, other.x_m - self.x_m)
        return bool(ahead) and ahead[0] == other.id

    def set_speed(self, speed_m_s: float) -> None:
        """SUMO still slows it for whatever is ahead."""
        if abs(speed_m_s - self.command_m_s) > 0.002:
            if not self.is_steered:
                self._vehicle.setLaneChangeMode(self.id, _LANE_CHANGE_MODE)
            self._vehicle.setSpeed(self.id, speed_m_s)
            self.command_m_s = speed_m_s

    def ask_for_lane(self, lane: int, within_s: float) -> None:
        if not self._lane_id.startswith(":"):
            self._vehicle.changeLane(self.id, self._convoy_lane + lane, within_s)

    def follow_closely(self) -> None:
        if not self._follows_closely:
            self._vehicle.setTau(self.id, self._short_headway_s)
            self._follows_closely = True

    def restore_headway(self) -> bool:
        """Give it back its own headway, unless that would make it brake. Say whether it has it."""
        if self._follows_closely:
            needed_m = self._own_headway_s * self._vehicle.getSpeed(self.id)
            ahead = self._vehicle.getLeader(self.id, needed_m + _LONGEST_VEHICLE_M)
            if not ahead or not ahead[0] or ahead[1] >= needed_m:
                self._vehicle.setTau(self.id, self._own_headway_s)
                self._follows_closely = False
        return not self._follows_closely

    def hand_back(self) -> None:
        """SUMO chooses its speed and its lane again."""
        if self.is_steered:
            self._vehicle.setSpeed(self.id, _UNSTEERED)
            self._vehicle.setLaneChangeMode(self.id, self._own_mode)
            self.command_m_s = _UNSTEERED

    def _survey(self) -> None:
        """Take its bearings: its place, its exit, its top speed and its lanes."""
        vehicle, id_ = self._vehicle, self.id
        edge, _, index = self._lane_id.rpartition("_")
        if edge not in self._road.starts_m:
            self.is_on_road = False
            return
        along_m = vehicle.getLanePosition(id_)
        self.x_m = self._road.starts_m[edge] + along_m
        self._odometer_to_x_m = self.x_m - vehicle.getDistance(id_)
        if (route_id := vehicle.getRouteID(id_)) != self._route_id:
            self._route_id = route_id
            self.find_exit()
        self.is_in_exit_lane = not self._road.goes_on_from(self._lane_id)
        self.top_m_s = vehicle.getAllowedSpeed(id_)
        cruise_m_s = min(self.top_m_s, self.speed_m_s + 1)
        self.gap_m = max(self._style.gap_m, self._standstill_m + self._short_headway_s * cruise_m_s)

        ahead_m = [length_m - along_m for _, length_m, *_ in vehicle.getBestLanes(id_)]
        enough_m = min(_USABLE_M, max(ahead_m) - 1)
        usable = [lane for lane, length_m in enumerate(ahead_m) if length_m >= enough_m]
        self._convoy_lane = usable[0]
        self.lane = int(index) - self._convoy_lane
        self.can_pass = self._convoy_lane + 1 in usable
        spare_m = ahead_m[self._convoy_lane] - _USABLE_M
        self._survey_at_m = self.x_m + (spare_m if 0 < spare_m < _SURVEY_M else _SURVEY_M)
