import dataclasses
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
    """Straight legs between uniform points of a rectangle, started in the steady state (Navidi and Camp)."""

    endless: ClassVar[bool] = True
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
        self._speeds_mps = tuple(kmh / KMH_PER_MPS for kmh in bounds("speed_kmh", self.speed_kmh))
        self._pauses_s = bounds("pause_s", self.pause_s)

    def on_network(self, network: Network) -> Self:
        return self.place(network)

    def place(self, network: Network) -> Self:
        return dataclasses.replace(self, centre_m=self.centre_m or network.centre_m)

    @repeatable
    def waypoints(self, start: Point, rng: np.random.Generator) -> Waypoints:
        t_s, (slowest, fastest) = 0.0, self._speeds_mps
        mean_pace = (
            math.log(fastest / slowest) / (fastest - slowest) if fastest > slowest else 1 / slowest
        )
        mean_pause_s, longest_pause_s = sum(self._pauses_s) / 2, self._pauses_s[1]
        # A random instant falls more often on long legs, slow legs and long pauses.
        if rng.random() * (mean_pause_s + self._mean_leg_m() * mean_pace) < mean_pause_s:
            while (pause_s := rng.uniform(*self._pauses_s)) < rng.random() * longest_pause_s:
                pass
            here, t_s = self._point(rng), pause_s * rng.random()
            yield 0.0, *here
            target, speed_mps = self._point(rng), rng.uniform(slowest, fastest)
        else:
            diagonal_m = math.hypot(self.width_m, self.height_m)
            while (
                math.dist(origin := self._point(rng), target := self._point(rng))
                < rng.random() * diagonal_m
            ):
                pass
            here = origin + rng.random() * (target - origin)
            speed_mps = slowest * (fastest / slowest) ** rng.random()
        yield t_s, *here
        while True:
            t_s, here = t_s + math.dist(here, target) / speed_mps, target
            yield t_s, *here
            if longest_pause_s:
                t_s += rng.uniform(*self._pauses_s)
                yield t_s, *here
            target, speed_mps = self._point(rng), rng.uniform(slowest, fastest)

    def _point(self, rng: np.random.Generator) -> np.ndarray:
        return (rng.random(2) - 0.5) * (self.width_m, self.height_m) + (self.centre_m or (0.0, 0.0))

    def _mean_leg_m(self) -> float:
        """Ghosh's mean distance between two uniform points of a rectangle."""
        a, b = self.width_m, self.height_m
        d = math.hypot(a, b)
        return (3 * d - a * a / (a + d) - b * b / (b + d)) / 15 + (
            b * b / a * math.asinh(a / b) + a * a / b * math.asinh(b / a)
        ) / 6
