import itertools
import math
from typing import ClassVar

import numpy as np

from estimators.support.parameters import MAX_SPEED_KMH, model, parameter
from estimators.support.repeatable import repeatable
from estimators.support.units import KMH_PER_MPS
from simulator.mobility.base import Point, Waypoints


@model
class GaussMarkov:
    """Speed and heading wander around their means, each step keeping a share α of the last (Liang and Haas).

    It starts in its steady state. The mean heading is random, and a speed below zero is a standstill.
    """

    endless: ClassVar[bool] = True

    speed_kmh: float = parameter("The mean speed.", ge=0, le=MAX_SPEED_KMH)
    speed_std_kmh: float | None = parameter(
        "Its standard deviation; by default a fifth of it.", default=None, ge=0
    )
    heading_std_deg: float = parameter(
        "The heading's standard deviation.", default=45.0, ge=0, le=1e4
    )
    alpha: float = parameter(
        "α, the memory: 0 is none, and 1 a straight line.", default=0.95, ge=0, le=1
    )
    step_s: float = parameter("The time between changes.", default=1.0, ge=1e-3, le=1e5)

    @repeatable
    def waypoints(self, start: Point, rng: np.random.Generator) -> Waypoints:
        speed_std_kmh = self.speed_kmh / 5 if self.speed_std_kmh is None else self.speed_std_kmh
        (x_m, y_m), mean_heading, fresh = (
            start,
            2 * math.pi * rng.random(),
            math.sqrt(1 - self.alpha**2),
        )
        faster, turned = rng.standard_normal(2).tolist()
        for step in itertools.count():
            yield step * self.step_s, x_m, y_m
            speed_kmh = min(max(self.speed_kmh + speed_std_kmh * faster, 0.0), MAX_SPEED_KMH)
            way_m, heading = (
                speed_kmh / KMH_PER_MPS * self.step_s,
                mean_heading + math.radians(self.heading_std_deg) * turned,
            )
            x_m, y_m = x_m + way_m * math.cos(heading), y_m + way_m * math.sin(heading)
            faster, turned = (
                self.alpha * last + fresh * rng.standard_normal() for last in (faster, turned)
            )
