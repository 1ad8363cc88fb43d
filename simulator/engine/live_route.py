"""The route of a UE whose model gives orders while the simulation runs.

The trip plans ahead along the current leg. An order that replaces the leg interrupts it; it then
takes back what has not happened yet, and asks for a new piece of path.

    the trip calls `next_path`   `_planned_leg` is the current leg: the plan holds
    an order replaces the leg    `_planned_leg` is an older leg: an interrupt is due this instant
    the trip calls `leave`       `_planned_leg` is None: there is no plan, so nothing to interrupt
"""

import math
from typing import NamedTuple

import numpy as np
import simpy

from estimators.interface import Handover
from estimators.support.errors import InputError
from simulator.engine.routes import Process, Route
from simulator.handover.base import TIE_S
from simulator.mobility import waypoints
from simulator.mobility.base import Point
from simulator.mobility.path import ODOMETER, Path, T, X, Y

SHORTEST_PLAN_S = 2.0
FIRST_PLAN_S = 60.0
SHORTEST_REST_OF_LEG_S = 1e-3  # Less than this is not left over for another piece.
MAX_OPEN_ENDED_S = 86_400.0
ORDERS_PER_CHECK = 4096
MAX_ORDERS_PER_S = 10_000


class Leg(NamedTuple):
    """A straight way at a constant speed. A UE that stands is on a leg without end."""

    start_s: float
    origin_m: Point
    end_s: float
    target_m: Point
    arrival: simpy.Event | None = None

    @classmethod
    def standing(cls, start_s: float, place_m: Point) -> "Leg":
        return cls(start_s, place_m, math.inf, place_m)

    def position_m(self, t_s: float) -> Point:
        if t_s >= self.end_s:
            return self.target_m
        share = max(t_s - self.start_s, 0.0) / (self.end_s - self.start_s)
        origin_x_m, origin_y_m = self.origin_m
        target_x_m, target_y_m = self.target_m
        x_m = origin_x_m + share * (target_x_m - origin_x_m)
        y_m = origin_y_m + share * (target_y_m - origin_y_m)
        return x_m, y_m


class LiveRoute(Route):
    can_change = True

    def __init__(
        self, env: simpy.Environment, start_m: Point, duration_s: float | None, who: str
    ) -> None:
        self._env = env
        self._duration_s = duration_s
        self._who = who
        self.trip_process: simpy.Process | None = None
        self._leg = Leg.standing(0.0, start_m)
        self._last_leg_lasted_s = FIRST_PLAN_S / 2
        self._planned_leg: Leg | None = None  # That of the piece which the trip is on.
        self._reached_s = 0.0  # The end of the last piece,
        self._odometer_m = 0.0  # and the way up to there.
        self._next_handover: simpy.Event | None = None
        self._last_heard_s = math.nan  # The time of the last handover that a model waited for,
        self._unheard: list[Handover] = []  # and the others of that very instant.
        self._has_begun = False
        self._has_ended = False
        self._orders = 0
        self._last_check_s = 0.0

    # Orders.

    def position_m(self, t_s: float) -> Point:
        return self._leg.position_m(t_s)

    def place(self, place_m: Point) -> None:
        if self._has_begun or self._orders:
            raise InputError(
                f"{self._who} calls place at {self._env.now:g} s, but the trip has begun; "
                "call it before the first go_to and the first yield"
            )
        self._leg = Leg.standing(0.0, place_m)

    def go_to(self, target_m: Point, speed_mps: float) -> simpy.Event:
        now_s = self._env.now
        here_m = self.position_m(now_s)
        arrival = self._env.event()
        end_s = now_s + math.dist(here_m, target_m) / speed_mps
        if end_s > now_s:
            self._replace_leg(Leg(now_s, here_m, end_s, target_m, arrival))
        else:
            self.stop()
            arrival.succeed()
        return arrival

    def stop(self) -> None:
        now_s = self._env.now
        self._replace_leg(Leg.standing(now_s, self.position_m(now_s)))

    def end(self) -> None:
        """The model has returned."""
        if self._env.now == 0:
            raise InputError(f"{self._who}: time never advances; move returns at t = 0 s")
        self.stop()
        self._has_ended = True

    def next_handover(self) -> simpy.Event:
        if self._unheard and self._env.now - self._last_heard_s <= TIE_S:
            return self._env.event().succeed(self._unheard.pop(0))
        if self._next_handover is None:
            self._next_handover = self._env.event()
        return self._next_handover

    def _replace_leg(self, leg: Leg) -> None:
        self._count_order()
        if self._has_ended:
            return
        if self._leg.arrival is not None:
            self._last_leg_lasted_s = leg.start_s - self._leg.start_s
        self._leg = leg
        if self._planned_leg:
            # Not at once: a listener gives its orders from inside the very process of the trip.
            self._env.timeout(0).callbacks.append(self._interrupt_trip)

    def _interrupt_trip(self, _: simpy.Event) -> None:
        if self.trip_process and self._planned_leg and self._planned_leg is not self._leg:
            self._planned_leg = None
            self.trip_process.interrupt()

    def _count_order(self) -> None:
        self._orders += 1
        if self._orders % ORDERS_PER_CHECK:
            return
        if self._env.now - self._last_check_s < ORDERS_PER_CHECK / MAX_ORDERS_PER_S:
            raise InputError(
                f"{self._who}: time never advances; it changes course more than "
                f"{MAX_ORDERS_PER_S:,} times a second at t = {self._env.now:g} s"
            )
        self._last_check_s = self._env.now

    # What the trip asks.

    def next_path(self) -> Path | None:
        self._has_begun = True
        start_s = self._reached_s
        last_s = self._duration_s or MAX_OPEN_ENDED_S
        if not self._has_ended and start_s >= last_s - TIE_S:
            self._end_with_run()
        if self._has_ended:
            return None
        leg = self._leg
        end_s = start_s + self._plan_s()
        if end_s > leg.end_s - SHORTEST_REST_OF_LEG_S:
            end_s = max(leg.end_s, start_s)
        end_s = min(end_s, last_s)

        points = np.zeros((2, ODOMETER + 1))
        start_m = leg.position_m(start_s)
        end_m = leg.position_m(end_s)
        points[:, T] = (start_s, end_s)
        points[:, X : Y + 1] = (start_m, end_m)
        points[:, ODOMETER] = (self._odometer_m, self._odometer_m + math.dist(start_m, end_m))
        self._planned_leg = leg
        return Path(points)

    def _plan_s(self) -> float:
        """How far to plan ahead: about as long as orders have lasted, so that little is wasted."""
        expected_s = self._reached_s - self._leg.start_s
        if self._leg.arrival is not None:
            expected_s = max(expected_s, 2 * self._last_leg_lasted_s)
        return min(max(expected_s, SHORTEST_PLAN_S), waypoints.PIECE_S)

    def _end_with_run(self) -> None:
        if self._duration_s is None:
            doing = "moving" if self._leg.arrival else f"standing since {self._leg.start_s:g} s"
            raise InputError(
                f"duration_s is missing, and {self._who} is still {doing} "
                f"after the limit of {MAX_OPEN_ENDED_S:,.0f} s"
            )
        self._leg = Leg.standing(self._reached_s, self.position_m(self._reached_s))
        self._has_ended = True

    def leave(self, path: Path) -> Process:
        self._planned_leg = None
        self._reached_s = path.end_s
        self._odometer_m = path.points[-1, ODOMETER]
        leg = self._leg
        if leg.arrival is not None and leg.end_s <= path.end_s:
            self._last_leg_lasted_s = leg.end_s - leg.start_s
            self._leg = Leg.standing(leg.end_s, leg.target_m)
            leg.arrival.succeed()
            yield self._env.timeout(0)  # The model goes first, as it may have the next order ready.

    def observe(self, handover: Handover) -> None:
        if self._next_handover is not None:
            self._next_handover.succeed(handover)
            self._next_handover = None
            self._last_heard_s = handover.t_s
            self._unheard.clear()
        elif handover.t_s == self._last_heard_s:  # On the other carrier.
            self._unheard.append(handover)
