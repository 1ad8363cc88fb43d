"""The UE that a live mobility model steers. A live model has `move(ue)`, a SimPy process."""

import inspect
import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, cast

import numpy as np
import simpy

from estimators.support.errors import InputError
from estimators.support.parameters import MAX_SPEED_KMH
from estimators.support.sitemap import MAX_COORDINATE_M
from estimators.support.units import HALF_TICK_S, KMH_PER_MPS
from simulator.engine.environment import Environment, NamedProcess
from simulator.engine.live_route import LiveRoute
from simulator.engine.routes import Process
from simulator.engine.ue import UE, describe_model, own_rng, own_trip_id
from simulator.handover.base import Coverage
from simulator.mobility.base import Point
from simulator.plugins import blame
from simulator.seeds import trip_id

# Live UEs can wait for one another, even across groups, so they are one sample for the scores.
COUPLED_TRIP_ID = trip_id(b"live")


def is_live(model: object) -> bool:
    """Whether a mobility model, or its class, has `move` instead of `waypoints`."""
    return callable(getattr(model, "move", None)) and not hasattr(model, "waypoints")


@dataclass(eq=False)
class LiveUE(UE):
    """What a live model's ``move(ue)`` gets: a `UE` that takes orders.

    Any process or listener may give them. The trip starts at t = 0, and ends when `move` returns
    or at the scenario's `duration_s`.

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

    rng: np.random.Generator = field(init=False, repr=False)
    process: simpy.Process = field(init=False, repr=False)
    _route: LiveRoute = field(init=False, repr=False)
    _cell_at: Callable[[float, float], Hashable] = field(init=False, repr=False)

    def place(self, x_m: float, y_m: float) -> None:
        """Start here, in place of a random point. Call it before the first `yield`.

        Parameters
        ----------
        x_m, y_m : float
            The place, in metres.
        """
        place_m = self._checked_point("place", x_m, y_m)
        self._route.place(place_m)
        self.cell = self._cell_at(*place_m)

    def go_to(self, x_m: float, y_m: float, speed_kmh: float) -> simpy.Event:
        """Set off now from where the UE is, in a straight line.

        Parameters
        ----------
        x_m, y_m : float
            The destination, in metres.
        speed_kmh : float
            The speed, above 0.

        Returns
        -------
        simpy.Event
            The arrival. It never happens if a later `go_to` or `stop` replaces this leg.
        """
        target_m = self._checked_point("go_to", x_m, y_m)
        if not 0 < _number(speed_kmh) <= MAX_SPEED_KMH:
            raise InputError(
                f"{describe_model(self)} calls go_to at {self.env.now:g} s with speed_kmh = "
                f"{speed_kmh!r:.40}; it must be above 0 and at most {MAX_SPEED_KMH:g}"
            )
        return self._route.go_to(target_m, float(speed_kmh) / KMH_PER_MPS)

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
        return self._route.next_handover()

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
        return self._route.position_m(now_s)

    def _checked_point(self, order: str, x_m: Any, y_m: Any) -> Point:
        if not (abs(_number(x_m)) <= MAX_COORDINATE_M and abs(_number(y_m)) <= MAX_COORDINATE_M):
            raise InputError(
                f"{describe_model(self)} calls {order} at {self.env.now:g} s with "
                f"({x_m!r:.40}, {y_m!r:.40}), which are not numbers within ±{MAX_COORDINATE_M:g} m"
            )
        return float(x_m), float(y_m)

    def launch(self, coverage: Coverage, seed: int, duration_s: float | None) -> LiveRoute:
        """Start the model's process. The simulation calls this; a model has no use for it."""
        self.rng = own_rng(self, seed)
        start_m = coverage.network.random_point_m(self.rng)
        self._route = LiveRoute(self.env, start_m, duration_s, describe_model(self))
        self._cell_at = partial(coverage.cell_at, height_m=self.height_m)
        self.cell = self._cell_at(*start_m)
        is_independent = getattr(self.mobility, "independent_ues", False)
        self.trip_id = own_trip_id(self) if is_independent else COUPLED_TRIP_ID
        env = cast(Environment, self.env)
        self.process = NamedProcess(env, self._move(env), describe_model(self))
        return self._route

    def _move(self, env: Environment) -> Process:
        who = describe_model(self)
        with blame(who):
            moves = self.mobility.move(self)
            if not inspect.isgenerator(moves):
                raise InputError(f"{who}: move must yield events, as in `yield ue.go_to(…)`")
            yield from env.checked(moves, who)
        self._route.end()


def _number(value: Any) -> float:
    """The value as a float, or NaN if it is no number."""
    try:
        return math.nan if isinstance(value, str | bytes) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
