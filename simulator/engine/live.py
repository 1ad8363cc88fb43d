"""The UE that a live mobility model steers. A live model has `move(ue)`, a SimPy process."""

import inspect
import math
from collections.abc import Hashable, Sequence
from typing import Any, cast

import numpy as np
import simpy

from estimators.interface import Estimate
from estimators.support.errors import InputError
from estimators.support.parameters import MAX_DURATION_S, MAX_SPEED_KMH
from estimators.support.sitemap import MAX_COORDINATE_M
from estimators.support.units import HALF_TICK_S, KMH_PER_MPS
from simulator.engine.environment import Environment, NamedProcess, Process
from simulator.engine.handset import LatestEstimates
from simulator.engine.legs import Backlog, Place
from simulator.engine.live_route import LiveRoute
from simulator.engine.live_trip import SHORTEST_PLAN_S, HandoverWait, LiveTrip
from simulator.engine.trip import Trip
from simulator.engine.ue import (
    UE,
    as_number,
    checked_height_m,
    describe_model,
    own_rng,
    own_trip_id,
    receiver_name,
)
from simulator.handover.base import Coverage
from simulator.mobility.path import Path
from simulator.plugins import blame
from simulator.seeds import trip_id

MAX_SPEED_MPS = MAX_SPEED_KMH / KMH_PER_MPS
SAME_PLACE_M = 1e-6

# Live UEs can wait for one another, even across groups, so they are one sample for the scores.
COUPLED_TRIP_ID = trip_id(b"live")


def is_live(model: object) -> bool:
    """Whether a mobility model, or its class, has `move` instead of `waypoints`."""
    return callable(getattr(model, "move", None)) and not hasattr(model, "waypoints")


class LiveUE(UE):
    """What a live model's ``move(ue)`` gets: a `UE` that takes orders.

    Any process or listener may give them. The trip starts at t = 0, and ends when `move` returns
    or at the scenario's `duration_s`. With `passengers`, `move` gets the first of them, and an
    order to any of them moves all.

    Attributes
    ----------
    rng : numpy.random.Generator
        Its own generator, which the scenario's seed fixes.
    process : simpy.Process
        The process of its `move`. An interrupt is raised there, and the leg goes on meanwhile.

    Examples
    --------
    A UE that stops for good in the first cell that it enters:

    >>> import cellpace
    >>> class Settler:
    ...     def move(self, ue):
    ...         ue.place(0, 0)
    ...         yield ue.go_to(5000, 0, speed_kmh=50) | ue.next_handover()
    ...         ue.stop()
    ...         yield ue.env.timeout(30)
    >>> result = cellpace.run("linear", {"ues": [{"mobility": Settler}]})
    >>> len(result.handovers)
    1
    """

    rng: np.random.Generator
    process: simpy.Process
    _route: LiveRoute
    _coverage: Coverage
    _handover_wait: HandoverWait
    _trip: LiveTrip | None = None  # From the simulation's first step on.

    @property
    def cell(self) -> Hashable:
        """The serving cell now."""
        if self._trip is None:
            place_m = self._route.leg.origin_m
            return self._coverage.cell_at(place_m, self.env.now, receiver_name(self), self.inside)
        self._trip.catch_up()
        return self._cell

    @cell.setter
    def cell(self, cell: Hashable) -> None:
        self._cell = cell

    @property
    def estimates(self) -> dict[str, Estimate]:
        """Each estimator's latest `Estimate`, by name."""
        self._catch_up()
        return self._estimates

    @estimates.setter
    def estimates(self, estimates: dict[str, Estimate]) -> None:
        self._estimates = estimates

    @property
    def height_m(self) -> float:
        """Its antenna's height above the ground now. Set it only before the first `yield`."""
        _, _, height_m = self._route.leg.place_m(self.env.now)
        return height_m

    @height_m.setter
    def height_m(self, height_m: float) -> None:
        height_m = checked_height_m(height_m, f"{describe_model(self)} sets")
        if height_m != self.height_m:
            self._route.lift(height_m)

    @property
    def path(self) -> Path | None:
        """The leg that it is on, as far as it is known; None before and after its trip."""
        if self._trip is None or self._trip.ended.processed:
            return None
        leg = self._route.leg
        end_s = leg.end_s if leg.arrival else self.env.now + SHORTEST_PLAN_S
        end_s = min(end_s, self._route.last_s)
        return Backlog(leg.start_s, leg, self._route.odometer_m).path_ahead(leg, end_s)

    @path.setter
    def path(self, path: Path | None) -> None:
        if path is not None:
            raise InputError(f"live UE '{self.name}' takes orders such as go_to, and no path")

    def place(self, x_m: float, y_m: float, height_m: float | None = None) -> None:
        """Start here, in place of a random point. Call it before the first `yield`.

        Parameters
        ----------
        x_m, y_m : float
            The place, in metres.
        height_m : float, optional
            Above the ground; by default the group's.
        """
        self._route.place(self._checked_place("place", x_m, y_m, height_m, self.height_m))

    def go_to(
        self,
        x_m: float,
        y_m: float,
        speed_kmh: float | None = None,
        *,
        in_s: float | None = None,
        height_m: float | None = None,
    ) -> simpy.Event:
        """Set off now from where the UE is, in a straight line. Give a speed or the time to take.

        Parameters
        ----------
        x_m, y_m : float
            The destination, in metres.
        speed_kmh : float, optional
            The speed over the ground. At 0 the UE stands still, and arrives nowhere else.
        in_s : float, optional
            How long the leg takes. It suits a model that goes step by step, and a climb
            straight up.
        height_m : float, optional
            The height above the ground at the destination, to which it changes evenly.
            By default it stays as it is.

        Returns
        -------
        simpy.Event
            The arrival. It never happens if a later `go_to` or `stop` replaces this leg.
        """
        here_m = self._route.leg.place_m(self.env.now)
        here_x_m, here_y_m, here_height_m = here_m
        target_m = self._checked_place("go_to", x_m, y_m, height_m, here_height_m)
        target_x_m, target_y_m, target_height_m = target_m
        length_m = math.hypot(target_x_m - here_x_m, target_y_m - here_y_m)
        rise_m = abs(target_height_m - here_height_m)

        if (speed_kmh is None) == (in_s is None):
            raise self._refusal("go_to", "without exactly one of speed_kmh and in_s")
        if in_s is None:
            duration_s = self._duration_at(speed_kmh, length_m, rise_m)
        else:
            duration_s = self._checked_duration(in_s, max(length_m, rise_m))
        return self._route.go_to(here_m, target_m, duration_s)

    def stop(self) -> None:
        """Stand still where the UE is."""
        self._route.stop()

    def next_handover(self) -> simpy.Event:
        """The UE's next change of cell.

        Returns
        -------
        simpy.Event
            Its value is the `Handover`.
        """
        return self._handover_wait.next_event()

    def position_m(self, t_s: float | None = None) -> tuple[float, float]:
        """Where the UE is now, or where its trip has ended.

        Parameters
        ----------
        t_s : float, optional
            The simulation's current time, which is also the default.

        Returns
        -------
        tuple of float
            x and y in metres.
        """
        now_s = self.env.now
        if t_s is not None and not abs(t_s - now_s) <= HALF_TICK_S:
            raise InputError(
                f"live UE '{self.name}' knows only where it is now, at {now_s:g} s, "
                f"and not at {t_s:g} s"
            )
        x_m, y_m, _ = self._route.leg.place_m(now_s)
        return x_m, y_m

    def _catch_up(self) -> None:
        if self._trip:
            self._trip.catch_up()

    def _duration_at(self, speed_kmh: Any, length_m: float, rise_m: float) -> float:
        speed_mps = as_number(speed_kmh) / KMH_PER_MPS
        if not 0 <= speed_mps <= MAX_SPEED_MPS:
            limits = f"it must be from 0 to {MAX_SPEED_KMH:g}"
            raise self._refusal("go_to", f"with speed_kmh = {speed_kmh!r:.40}; {limits}")
        if speed_mps:
            duration_s = length_m / speed_mps
        else:
            duration_s = math.inf if length_m > SAME_PLACE_M else 0.0
        climbing_s = duration_s if speed_mps else 0.0
        if rise_m > MAX_SPEED_MPS * climbing_s + SAME_PLACE_M:
            raise self._refusal(
                "go_to",
                f"to change its height by {rise_m:g} m, but speed_kmh is over the ground and "
                "gives such a leg no duration; give in_s in its place",
            )
        return duration_s

    def _checked_duration(self, in_s: Any, length_m: float) -> float:
        duration_s = as_number(in_s)
        if not 0 <= duration_s <= MAX_DURATION_S:
            limits = f"it must be from 0 to {MAX_DURATION_S:g}"
            raise self._refusal("go_to", f"with in_s = {in_s!r:.40}; {limits}")
        if length_m > MAX_SPEED_MPS * duration_s + SAME_PLACE_M:
            raise self._refusal(
                "go_to",
                f"for {length_m:g} m with in_s = {duration_s:g}, which needs more than "
                f"{MAX_SPEED_KMH:g} km/h; to start elsewhere, call place first",
            )
        return duration_s

    def _checked_place(
        self, order: str, x_m: Any, y_m: Any, height_m: Any, usual_height_m: float
    ) -> Place:
        east_m = as_number(x_m)
        north_m = as_number(y_m)
        if not (abs(east_m) <= MAX_COORDINATE_M and abs(north_m) <= MAX_COORDINATE_M):
            given = f"({x_m!r:.40}, {y_m!r:.40})"
            raise self._refusal(
                order, f"with {given}, which are not numbers within ±{MAX_COORDINATE_M:g} m"
            )
        if height_m is None:
            return east_m, north_m, usual_height_m
        return east_m, north_m, checked_height_m(height_m, f"{self._calling(order)} with")

    def _calling(self, order: str) -> str:
        return f"{describe_model(self)} calls {order} at {self.env.now:g} s"

    def _refusal(self, order: str, cause: str) -> InputError:
        return InputError(f"{self._calling(order)} {cause}")

    def launch(
        self, coverage: Coverage, seed: int, duration_s: float | None, priority: int = -1
    ) -> LiveRoute:
        """Start the model's process. The simulation calls this; a model has no use for it."""
        env = cast(Environment, self.env)
        who = describe_model(self)
        self.rng = own_rng(self, seed)
        x_m, y_m = coverage.network.random_point_m(self.rng)
        self._board(LiveRoute(env, (x_m, y_m, self._height_m), duration_s, who, priority), coverage)
        self.process = NamedProcess(env, self._move(env), who)
        return self._route

    def _board(self, route: LiveRoute, coverage: Coverage) -> None:
        self._route = route
        self._coverage = coverage
        self._handover_wait = HandoverWait(self.env, route)
        cast(LatestEstimates, self._estimates).before_reading = self._catch_up
        is_independent = getattr(self.mobility, "independent_ues", False)
        self.trip_id = own_trip_id(self) if is_independent else COUPLED_TRIP_ID

    def _move(self, env: Environment) -> Process:
        who = describe_model(self)
        with blame(who):
            moves = self.mobility.move(self)
            if not inspect.isgenerator(moves):
                raise InputError(f"{who}: move must yield events, as in `yield ue.go_to(…)`")
            yield from env.checked(moves, who)
        self._route.end()


def launch_vehicle(
    passengers: Sequence[LiveUE],
    coverage: Coverage,
    seed: int,
    duration_s: float | None,
    priority: int,
) -> LiveRoute:
    """Start the model of a trip's first passenger, and put the others on its route."""
    first, *others = passengers
    route = first.launch(coverage, seed, duration_s, priority)
    for ue in others:
        ue._board(route, coverage)
        ue.rng = first.rng
        ue.process = first.process
    return route


def start_trip(ue: LiveUE, trip: Trip) -> LiveTrip:
    """Put a UE's trip on the route that it has boarded."""
    ue._trip = LiveTrip(ue.env, trip, ue._route, ue._handover_wait)
    return ue._trip
