"""The classic random waypoint model, within a rectangle."""

import copy
import math
from typing import ClassVar, Self

import numpy as np

from estimators.support.parameters import model, parameter
from estimators.support.repeatable import repeatable
from estimators.support.units import KMH_PER_MPS
from simulator.layouts.network import Network
from simulator.mobility.base import Pause, Point, Speed, Waypoints, bounds


@model
class ClassicRandomWaypoint:
    """Straight legs between uniform points of a rectangle, started in the steady state.

    Notes
    -----
    A random instant falls more often on long legs, slow legs and long pauses than on others. The
    first leg or pause is drawn with those weights (Navidi and Camp), so no warm-up is needed.

    Examples
    --------
    >>> import cellpace
    >>> import numpy as np
    >>> walker = cellpace.ClassicRandomWaypoint(speed_kmh=(3, 6), width_m=200, height_m=100)
    >>> t_s, x_m, y_m = next(walker.waypoints((0, 0), np.random.default_rng(1)))
    >>> print(abs(x_m) <= 100 and abs(y_m) <= 50)
    True
    """

    endless: ClassVar[bool] = True
    roams_plane: ClassVar[bool] = True
    is_random: ClassVar[bool] = False  # The rectangle is given, so paths are not reflected.

    speed_kmh: Speed | tuple[Speed, Speed] = parameter(
        "The speed, or `[low, high]` to draw each leg's from."
    )
    width_m: float = parameter("The rectangle's side along x.", ge=1, le=1e7)
    height_m: float = parameter("Its side along y.", ge=1, le=1e7)
    centre_m: Point | None = parameter(
        "`[x, y]` of its centre; by default the layout's.", default=None
    )
    pause_s: Pause | tuple[Pause, Pause] = parameter(
        "The pause after a leg, or `[low, high]`.", default=0.0
    )

    def __post_init__(self) -> None:
        slowest_kmh, fastest_kmh = bounds("speed_kmh", self.speed_kmh)
        self._slowest_mps = slowest_kmh / KMH_PER_MPS
        self._fastest_mps = fastest_kmh / KMH_PER_MPS
        self._shortest_pause_s, self._longest_pause_s = bounds("pause_s", self.pause_s)

    def on_network(self, network: Network) -> Self:
        """Centre the rectangle on a network, unless `centre_m` is given.

        Parameters
        ----------
        network : Network
            The network that the UEs will move in.

        Returns
        -------
        ClassicRandomWaypoint
            A copy whose `centre_m` is set.
        """
        placed = copy.copy(self)
        placed.centre_m = self.centre_m or network.centre_m
        return placed

    def place(self, network: Network) -> Self:
        """The same as `on_network`."""
        return self.on_network(network)

    @repeatable
    def waypoints(self, start: Point, rng: np.random.Generator) -> Waypoints:
        """Lay out one endless trip.

        Parameters
        ----------
        start : (float, float)
            Not used: the steady state decides where the trip starts.
        rng : numpy.random.Generator
            Draws the waypoints, speeds and pauses.

        Yields
        ------
        tuple of float
            `(t_s, x_m, y_m)` at the start, and at the end of each leg and of each pause.
        """
        if self._starts_in_a_pause(rng):
            pause_s = self._first_pause_s(rng)
            here_m = self._draw_point_m(rng)
            t_s = pause_s * rng.random()
            yield 0.0, *here_m
            target_m = self._draw_point_m(rng)
            speed_mps = self._draw_speed_mps(rng)
        else:
            origin_m, target_m = self._first_leg_m(rng)
            here_m = origin_m + rng.random() * (target_m - origin_m)
            t_s = 0.0
            speed_mps = self._first_speed_mps(rng)
        yield t_s, *here_m

        while True:
            t_s += math.dist(here_m, target_m) / speed_mps
            here_m = target_m
            yield t_s, *here_m
            if self._longest_pause_s > 0:
                t_s += self._draw_pause_s(rng)
                yield t_s, *here_m
            target_m = self._draw_point_m(rng)
            speed_mps = self._draw_speed_mps(rng)

    def _draw_point_m(self, rng: np.random.Generator) -> np.ndarray:
        offset_m = (rng.random(2) - 0.5) * (self.width_m, self.height_m)
        return offset_m + (self.centre_m or (0.0, 0.0))

    def _draw_speed_mps(self, rng: np.random.Generator) -> float:
        return rng.uniform(self._slowest_mps, self._fastest_mps)

    def _draw_pause_s(self, rng: np.random.Generator) -> float:
        return rng.uniform(self._shortest_pause_s, self._longest_pause_s)

    def _starts_in_a_pause(self, rng: np.random.Generator) -> bool:
        """True with the share of all time that a UE spends in pauses."""
        mean_pause_s = (self._shortest_pause_s + self._longest_pause_s) / 2
        mean_leg_s = self._mean_leg_m() * self._mean_pace_s_per_m()
        return rng.random() * (mean_pause_s + mean_leg_s) < mean_pause_s

    def _first_pause_s(self, rng: np.random.Generator) -> float:
        """A pause weighted by its length, by rejection sampling."""
        while True:
            pause_s = self._draw_pause_s(rng)
            if pause_s >= rng.random() * self._longest_pause_s:
                return pause_s

    def _first_leg_m(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The ends of a leg weighted by its length, by rejection sampling."""
        diagonal_m = math.hypot(self.width_m, self.height_m)
        while True:
            origin_m = self._draw_point_m(rng)
            target_m = self._draw_point_m(rng)
            if math.dist(origin_m, target_m) >= rng.random() * diagonal_m:
                return origin_m, target_m

    def _first_speed_mps(self, rng: np.random.Generator) -> float:
        """A speed v weighted by 1/v, which makes its logarithm uniform."""
        return self._slowest_mps * (self._fastest_mps / self._slowest_mps) ** rng.random()

    def _mean_pace_s_per_m(self) -> float:
        """The mean of 1/v for a uniform speed v."""
        if self._fastest_mps == self._slowest_mps:
            return 1 / self._slowest_mps
        spread_mps = self._fastest_mps - self._slowest_mps
        return math.log(self._fastest_mps / self._slowest_mps) / spread_mps

    def _mean_leg_m(self) -> float:
        """Ghosh's mean distance between two uniform points of an a × b rectangle."""
        a = self.width_m
        b = self.height_m
        diagonal = math.hypot(a, b)
        algebraic = 3 * diagonal - a * a / (a + diagonal) - b * b / (b + diagonal)
        logarithmic = b * b / a * math.asinh(a / b) + a * a / b * math.asinh(b / a)
        return algebraic / 15 + logarithmic / 6
