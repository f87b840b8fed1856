"""One convoy on the road, steered toward whatever order its peers have agreed."""

from collections import Counter
from collections.abc import Mapping
from itertools import pairwise
from operator import attrgetter

from paceline.results.driving import Kind
from paceline.sumo import spacing
from paceline.sumo.manoeuvres import ManoeuvreLog
from paceline.sumo.reordering import Plan, plan
from paceline.sumo.road import Road
from paceline.sumo.style import Style
from paceline.sumo.truck import Truck

LEAVE_M = 500.0  # before its exit, a truck's stay in the convoy ends
LOST_M = 350.0  # a gap that parts a convoy
_EXIT_M = 900.0  # before its exit, a truck stops changing places
_LAST_CHANCE_M = 350.0  # before its exit, one that is still passing is left to SUMO
_PULL_OUT_M = 50.0  # a truck stays in the convoy's lane until it is this near to the one that it has to pass
_IN_PLACE_M = 10.0
_CLEARANCE = 0.8  # the part of its gap that a truck needs on each side to pull in

_place_of = attrgetter("x_m")


class Platoon:
    """``orders`` has the order that each member's own peer last reported."""

    def __init__(self, name: str, road: Road, style: Style) -> None:
        self.name = name
        self.road = road
        self.trucks: list[Truck] = []  # as on the road, front first
        self.orders: dict[str, tuple[str, ...]] = {}
        self.log = ManoeuvreLog(name)
        self._style = style
        self._agreed: Mapping[str, int] = {}  # id -> rank
        self._has_news = False
        self._exiting: set[Truck] = set()
        self._passing: set[Truck] = set()
        self._blocked_s: dict[Truck, float] = {}

    def add(self, truck: Truck, now_s: float) -> None:
        self.trucks.append(truck)
        self.trucks.sort(key=_place_of, reverse=True)
        self._has_news = True
        if len(self.trucks) > 1:
            self.log.begin(truck.id, "join-rear", len(self.trucks), now_s)

    def remove(self, truck: Truck, now_s: float) -> None:
        """Its manoeuvre lasts until the peers, too, have let it go."""
        self.trucks.remove(truck)
        self._begin_exit(truck, now_s)
        self._exiting.discard(truck)
        self._blocked_s.pop(truck, None)
        if truck.id not in self.orders:
            self.log.end(truck.id, "done", now_s)

    def choose_road(self) -> None:
        """Let the road go where most of the trucks do. Exits that are near stay as they are."""
        staying = [truck for truck in self.trucks if truck not in self._exiting]
        self.road.follow([truck.route_ahead() for truck in staying], self.trucks[0].x_m + _EXIT_M)
        for truck in staying:
            truck.find_exit()

    def is_exiting(self, truck: Truck) -> bool:
        return truck in self._exiting

    def hear_order(self, id_: str, order: tuple[str, ...]) -> None:
        self.orders[id_] = order
        self._has_news = True

    def hear_left(self, id_: str, now_s: float) -> None:
        self.orders.pop(id_, None)
        self._has_news = True
        if truck := next((each for each in self.trucks if each.id == id_), None):
            self._begin_exit(truck, now_s)
        else:
            self.log.end(id_, "done", now_s)

    def departures(self, now_s: float) -> list[Truck]:
        """The trucks that are to be steered no more: they turn off, or traffic has defeated them."""
        self.trucks.sort(key=_place_of, reverse=True)
        gone = []
        for truck in self.trucks:
            to_exit_m = truck.exit_m - truck.x_m
            if to_exit_m < _EXIT_M:
                self._begin_exit(truck, now_s)
            turns_off = truck.is_in_exit_lane or (truck.lane != 0 and truck not in self._passing)
            if not truck.is_on_road or to_exit_m <= 0 or (truck in self._exiting and turns_off):
                gone.append(truck)
            elif (truck.lane and to_exit_m < _LAST_CHANCE_M) or self._blocked_s.get(truck, 0) > self._style.patience_s:
                gone.append(self._give_up(truck, now_s))
        return gone or [self._give_up(truck, now_s) for truck in self._lost()]

    def steer(self, now_s: float, step_s: float, cruise_m_s: float) -> None:
        if self._has_news:
            self._agreed = _ranks(self.orders)
        line, pulling_out = self.trucks, []
        is_settled = not (self._has_news or self.log.open or any(truck.lane for truck in line))
        if is_settled:
            lags = spacing.lags_m(line)
        else:
            moves = self._plan()
            line, lags = moves.line, spacing.lags_m(moves.line)
            pulling_out = [truck for truck in moves.may_pull_out if self._is_ready(truck, moves.misplaced[truck])]
            self._record(moves, lags, now_s)
            self._change_lanes(moves, pulling_out, lags, step_s)
        self._has_news = False
        self._passing = set() if is_settled else {truck for truck in line if truck.lane > 0}
        is_urgent = any(truck in self._exiting or not truck.can_pass for truck in self._passing)
        spacing.keep_places(line, lags, cruise_m_s, self._style, step_s, is_urgent)
        self._set_headways()

    def rest(self, now_s: float) -> None:
        """Let SUMO drive the trucks, which may then pass each other. Manoeuvres wait, but a lone truck needs none."""
        self._has_news = True
        self._passing.clear()
        self._blocked_s.clear()
        for truck in self.trucks:
            truck.hand_back()
            truck.restore_headway()
            if len(self.trucks) == 1 and truck not in self._exiting:
                self.log.end(truck.id, "cut-short", now_s)

    def _plan(self) -> Plan:
        agreed = self._agreed
        ranks = {truck: agreed[truck.id] for truck in self.trucks if truck.id in agreed and truck not in self._exiting}
        attempts = self.log.open
        joiners = [truck for truck in ranks if truck.id in attempts and attempts[truck.id].is_join]
        return plan(self.trucks, ranks, joiners)

    def _is_ready(self, truck: Truck, places: int) -> bool:
        """Whether it has come up to the first truck to pass, and has the road to pass them all."""
        at = self.trucks.index(truck)
        if not places or not 0 <= at - places < len(self.trucks):
            return False
        first, last = self.trucks[at - (1 if places > 0 else -1)], self.trucks[at - places]
        needed_s = (abs(last.x_m - truck.x_m) + truck.length_m + truck.gap_m) / self._style.passing_m_s
        has_road = truck.exit_m - truck.x_m - _EXIT_M > needed_s * truck.speed_m_s
        return has_road and abs(first.x_m - truck.x_m) < truck.length_m + truck.gap_m + _PULL_OUT_M

    def _change_lanes(self, moves: Plan, pulling_out: list[Truck], lags: Mapping[Truck, float], step_s: float) -> None:
        for at, truck in enumerate(moves.line):
            if truck in pulling_out:
                lane = 1
            elif truck.lane < 0 or (truck.lane > 0 and _is_beside_its_place(moves.line, at)):
                lane = 0
            else:
                lane = min(truck.lane, 1)
            if lane != truck.lane or truck.lane:
                truck.ask_for_lane(lane, step_s)
            has_no_lane = truck in moves.misplaced and not truck.can_pass
            is_held_back = truck.is_held and lags[truck] > _IN_PLACE_M
            if truck.id not in self.log.open and not truck.lane:
                self._blocked_s.pop(truck, None)
            elif lane != truck.lane or has_no_lane or is_held_back:
                self._blocked_s[truck] = self._blocked_s.get(truck, 0) + step_s
            elif truck in self._blocked_s:  # progress earns patience back
                self._blocked_s[truck] = max(0, self._blocked_s[truck] - step_s / 2)

    def _record(self, moves: Plan, lags: Mapping[Truck, float], now_s: float) -> None:
        for truck in self.trucks:
            attempt = self.log.open.get(truck.id)
            if attempt is None:
                if places := moves.misplaced.get(truck):
                    self.log.begin(truck.id, "advance" if places > 0 else "rotation", len(self.orders), now_s)
            elif truck not in self._exiting and truck.id in self._agreed:
                attempt.has_pulled_out |= truck.lane > 0
                if attempt.is_join and not attempt.knows_its_place:
                    attempt.knows_its_place = True
                    attempt.kind = _join_at(self._agreed[truck.id], len(self._agreed))
                if truck not in moves.misplaced and not (attempt.is_join and lags[truck] > _IN_PLACE_M):
                    self.log.end(truck.id, "done" if attempt.is_join or attempt.has_pulled_out else "cut-short", now_s)

    def _set_headways(self) -> None:
        """The foremost truck keeps its own headway to the traffic ahead."""
        for truck in self.trucks:
            if truck is self.trucks[0] and not truck.lane:
                truck.restore_headway()
            else:
                truck.follow_closely()

    def _begin_exit(self, truck: Truck, now_s: float) -> None:
        if truck not in self._exiting:
            self._exiting.add(truck)
            if self.orders.keys() - {truck.id}:
                self.log.begin(truck.id, "exit", len(self.trucks), now_s)
            else:
                self.log.end(truck.id, "cut-short", now_s)

    def _give_up(self, truck: Truck, now_s: float) -> Truck:
        if truck.id not in self.log.open:
            self.log.begin(truck.id, "exit", len(self.trucks), now_s)
        self.log.open[truck.id].is_given_up = True
        self._exiting.add(truck)
        return truck

    def _lost(self) -> list[Truck]:
        """The smaller part of a convoy that has come apart."""
        for at, (ahead, behind) in enumerate(pairwise(self.trucks), 1):
            if ahead.x_m - behind.x_m > LOST_M:
                return min(self.trucks[at:], self.trucks[:at], key=len)
        return []


def _ranks(orders: Mapping[str, tuple[str, ...]]) -> dict[str, int]:
    """While peers disagree, the order that most of them hold is driven."""
    most_held = Counter(orders.values()).most_common(1)
    return {id_: rank for order, _ in most_held for rank, id_ in enumerate(order)}


def _join_at(rank: int, size: int) -> Kind:
    if rank == size - 1:
        return "join-rear"
    return "join-middle" if rank else "join-front"


def _is_beside_its_place(line: list[Truck], at: int) -> bool:
    truck = line[at]
    clearance_m = _CLEARANCE * truck.gap_m
    is_behind = all(each.rear_m - truck.x_m > clearance_m for each in line[:at] if each.lane <= 0)
    return is_behind and all(truck.rear_m - each.x_m > clearance_m for each in line[at + 1 :] if each.lane <= 0)
