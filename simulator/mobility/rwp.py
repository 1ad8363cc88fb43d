import math
from typing import ClassVar

import numpy as np

from estimators.support.parameters import density, model, parameter
from estimators.support.repeatable import repeatable
from estimators.support.units import KMH_PER_MPS, spacing_m
from simulator.mobility.base import Pause, Point, Speed, Waypoints, bounds


@model
class RandomWaypoint:
    """The paper's random waypoint: Rayleigh legs in uniform directions, starting at a waypoint."""

    endless: ClassVar[bool] = True

    speed_kmh: Speed | tuple[Speed, Speed] = parameter(
        "The speed, or `[low, high]` to draw each leg's from."
    )
    xi_per_km2: float = density("ξ: legs are 1/(2√ξ) km long on average.")
    pause_s: Pause | tuple[Pause, Pause] = parameter(
        "The pause after a leg, or `[low, high]`.", default=0.0
    )

    def __post_init__(self) -> None:
        self.speeds_kmh, self.pauses_s = (
            bounds("speed_kmh", self.speed_kmh),
            bounds("pause_s", self.pause_s),
        )
        self.leg_scale_m = spacing_m(self.xi_per_km2) / math.sqrt(2 * math.pi)

    @repeatable
    def waypoints(self, start: Point, rng: np.random.Generator) -> Waypoints:
        t_s, (x_m, y_m) = 0.0, start
        yield t_s, x_m, y_m
        while True:
            length_m, heading = rng.rayleigh(self.leg_scale_m), 2 * math.pi * rng.random()
            t_s += length_m / rng.uniform(*self.speeds_kmh) * KMH_PER_MPS
            x_m, y_m = x_m + length_m * math.cos(heading), y_m + length_m * math.sin(heading)
            yield t_s, x_m, y_m
            if self.pauses_s[1]:
                t_s += rng.uniform(*self.pauses_s)
                yield t_s, x_m, y_m
