"""The route of a vehicle whose model gives orders while the simulation runs.

It knows where the vehicle is and when it arrives, and nothing of cells. The trips of the UEs on
board follow it, each when it needs to.
"""

import math
from typing import NamedTuple, Protocol

import simpy

from estimators.support.errors import InputError
from estimators.support.units import TICK_S, TIE_S
from simulator.engine.environment import Process, TimeoutAt, end_of_instant, on_tick_s
from simulator.engine.legs import Leg, Place
from simulator.mobility.waypoints import PIECE_S

MAX_OPEN_ENDED_S = 86_400.0
ORDERS_PER_CHECK = 4096
MAX_ORDERS_PER_S = 10_000

# A chord is shorter than its curve. So a UE that is sent on at fixed steps arrives a moment early,
# and would stand whenever its speed is sampled. Such a halt is a passing one for this share of the
# leg's time, up to a limit.
PASSING_SHARE = 0.05
LONGEST_PASSING_S = 0.1
# A longer halt is taken for a flaw of the steps if they are this short and nobody waits for the
# arrivals, or if they are all of one length and the halt is at most this share of it.
LONGEST_STEP_S = 5.0
LARGEST_LATE_SHARE = 0.25


class _Halt(NamedTuple):
    start_s: float
    passing_s: float  # For how long it can count as a passing one.
    is_awaited: bool  # Whether a process has waited for the arrival.


class Follower(Protocol):
    def on_turn(self, t_s: float, leg: Leg) -> None:
        """The vehicle has left this leg, for the route's new one."""

    def prepare_to_be_watched(self) -> None:
        """Catch up, and see at the end of this instant whether events are needed at their time."""

    def clear_backlog(self) -> None:
        """Compute all that has happened, so that it takes no more memory."""


class LiveRoute:
    def __init__(
        self,
        env: simpy.Environment,
        start_m: Place,
        duration_s: float | None,
        who: str,
        priority: int,
    ) -> None:
        self.leg = Leg.standing(0.0, start_m)
        self.last_leg_lasted_s: float | None = None
        self.last_s = duration_s or MAX_OPEN_ENDED_S
        self.odometer_m = 0.0  # At the start of `leg`.
        self.followers: list[Follower] = []
        self.awaited_handovers = 0  # Of how many UEs on board a model waits for the next one.
        self.has_begun = False
        self.has_ended = False
        self.orders = 0
        self.late_orders = 0  # The steps before which it halted for longer than in passing.
        self._env = env
        self._is_open_ended = duration_s is None
        self._who = who
        self._priority = priority
        self._last_order_s = 0.0
        self._last_step_s = math.nan  # The time between the last two orders.
        self._halt: _Halt | None = None  # From an arrival to the next order.
        self._last_halt_was_passing = False
        self._last_check_s = 0.0
        self._arrival_timer: simpy.Event | None = None

    def place(self, place_m: Place) -> None:
        if self.has_begun or self.orders:
            raise InputError(
                f"{self._who} calls place at {self._env.now:g} s, but the trip has begun; "
                "call it before the first go_to and the first yield"
            )
        self.leg = Leg.standing(0.0, place_m)

    def lift(self, height_m: float) -> None:
        """Set the height at which the trip starts, and at which any first leg stays."""
        origin_x_m, origin_y_m, origin_height_m = self.leg.origin_m
        target_x_m, target_y_m, target_height_m = self.leg.target_m
        if self.has_begun or origin_height_m != target_height_m:
            raise InputError(
                f"{self._who} sets height_m at {self._env.now:g} s, but the trip has begun; "
                "climb with go_to(x_m, y_m, in_s=…, height_m=…)"
            )
        self.leg = self.leg._replace(
            origin_m=(origin_x_m, origin_y_m, height_m), target_m=(target_x_m, target_y_m, height_m)
        )

    def go_to(self, here_m: Place, target_m: Place, duration_s: float) -> simpy.Event:
        """Set off from where the vehicle is. If the leg takes for ever, it stands still."""
        now_s = self._env.now
        end_s = max(on_tick_s(now_s + duration_s), now_s)
        arrival = self._env.event()
        if end_s == now_s:  # It is there already.
            self.stop()
            return arrival.succeed()
        if end_s == math.inf:
            self.stop()
            return arrival
        self._order(Leg(now_s, here_m, end_s, target_m, arrival))
        if not self.has_ended:
            self._arrival_timer = TimeoutAt(self._env, end_s, self._priority)
            self._arrival_timer.callbacks.append(self._arrive)
        return arrival

    def stop(self) -> None:
        now_s = self._env.now
        self._order(Leg.standing(now_s, self.leg.place_m(now_s)))

    def end(self) -> None:
        """The model has returned, or the run is over."""
        now_s = self._env.now
        if now_s == 0:
            raise InputError(f"{self._who}: time never advances; move returns at t = 0 s")
        if not self.has_ended:
            self.has_ended = True
            self._turn(Leg.standing(now_s, self.leg.place_m(now_s)))

    def keep_time(self) -> Process:
        """The process that bounds the followers' backlogs, and ends the route with the run."""
        self.has_begun = True
        env = self._env
        while env.now < self.last_s - TIE_S:
            yield TimeoutAt(env, min(env.now + PIECE_S, self.last_s), self._priority)
            if self.has_ended:
                return
            for follower in self.followers:
                follower.clear_backlog()
        yield end_of_instant(env)  # A model that has arrived at this very instant goes first.
        if self._is_open_ended and not self.has_ended:
            doing = "moving" if self.leg.arrival else f"standing since {self.leg.start_s:g} s"
            raise InputError(
                f"duration_s is missing, and {self._who} is still {doing} "
                f"after the limit of {MAX_OPEN_ENDED_S:,.0f} s"
            )
        self.end()

    def _arrive(self, timer: simpy.Event) -> None:
        leg = self.leg
        if timer is not self._arrival_timer or leg.arrival is None:  # The leg was replaced.
            return
        now_s = self._env.now
        passing_s = min(PASSING_SHARE * (leg.end_s - leg.start_s), LONGEST_PASSING_S)
        is_awaited = bool(leg.arrival.callbacks)
        self._halt = _Halt(now_s, passing_s, is_awaited)
        # A model that waits for its arrival means to stop, unless it has just shown otherwise.
        if is_awaited and not self._last_halt_was_passing:
            stand = Leg.standing(now_s, leg.target_m)
        else:
            stand = _passing_halt(leg, now_s, passing_s)
        leg.arrival.succeed()
        self._turn(stand)

    def _order(self, leg: Leg) -> None:
        self.orders += 1
        if self.orders % ORDERS_PER_CHECK == 0:
            self._check_rate_of_orders()
        now_s = leg.start_s
        step_s = now_s - self._last_order_s
        if self._halt:
            self._end_halt(self._halt, now_s, step_s)
        self._last_order_s = now_s
        self._last_step_s = step_s
        if not self.has_ended:
            self._turn(leg)

    def _end_halt(self, halt: _Halt, now_s: float, step_s: float) -> None:
        self._halt = None
        halted_s = now_s - halt.start_s
        if halted_s > TIE_S:
            self._last_halt_was_passing = halted_s <= halt.passing_s
        if halted_s > halt.passing_s:
            is_short_step = not halt.is_awaited and step_s <= LONGEST_STEP_S
            is_even_step = abs(step_s - self._last_step_s) <= TICK_S
            if is_short_step or (is_even_step and halted_s <= LARGEST_LATE_SHARE * step_s):
                self.late_orders += 1

    def _turn(self, leg: Leg) -> None:
        old_leg = self.leg
        self.leg = leg
        if old_leg.arrival is not None:
            self.last_leg_lasted_s = leg.start_s - old_leg.start_s
            self.odometer_m += math.dist(old_leg.origin_m[:2], leg.origin_m[:2])
        for follower in self.followers:
            follower.on_turn(leg.start_s, old_leg)

    def _check_rate_of_orders(self) -> None:
        if self._env.now - self._last_check_s < ORDERS_PER_CHECK / MAX_ORDERS_PER_S:
            raise InputError(
                f"{self._who}: time never advances; it changes course more than "
                f"{MAX_ORDERS_PER_S:,} times a second at t = {self._env.now:g} s"
            )
        self._last_check_s = self._env.now


def _passing_halt(leg: Leg, now_s: float, passing_s: float) -> Leg:
    """The stand after a leg, in which the true speed stays that of the leg at first."""
    duration_s = leg.end_s - leg.start_s
    speed_mps = math.dist(leg.origin_m[:2], leg.target_m[:2]) / duration_s
    return Leg(now_s, leg.target_m, math.inf, leg.target_m, None, now_s + passing_s, speed_mps)
