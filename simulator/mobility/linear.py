"""Movement along a straight line at a constant speed."""

import itertools
import math
from collections.abc import Iterator
from typing import ClassVar

from estimators.support.parameters import MAX_SPEED_KMH, model, parameter
from estimators.support.repeatable import repeatable
from estimators.support.units import KMH_PER_MPS, S_PER_H
from simulator.mobility.base import Straight
from simulator.mobility.walk import RandomWalk, overrides


@model
class Linear(Straight):
    """A straight line at a constant speed: the paper's model.

    Notes
    -----
    The paper's theory (Section 3) assumes this movement.

    Examples
    --------
    >>> import cellpace
    >>> import numpy as np
    >>> car = cellpace.Linear(speed_kmh=36, heading_deg=0)
    >>> trip = car.waypoints((0, 0), np.random.default_rng(1))
    >>> next(trip)  # t_s, x_m, y_m, accel_mps2
    (0.0, 0.0, 0.0, 0.0)
    >>> next(trip)
    (3600.0, 36000.0, 0.0, 0.0)
    """

    endless: ClassVar[bool] = True

    speed_kmh: float = parameter("The speed.", ge=0, le=MAX_SPEED_KMH)

    @repeatable
    def progress(self) -> Iterator[tuple[float, float, float]]:
        """Say how far the UE has come, once an hour and without end.

        Yields
        ------
        tuple of float
            `(t_s, distance_m, accel_mps2)`; the acceleration is 0.
        """
        for t_s in itertools.count(0.0, S_PER_H):
            yield t_s, self.speed_kmh / KMH_PER_MPS * t_s, 0.0

    def as_random_walk(self) -> RandomWalk | None:
        """Describe the movement, apart from its start and heading, for `sample_counts`.

        Returns
        -------
        RandomWalk or None
            None if a subclass moves in a way of its own.
        """
        if overrides(self, Linear, "waypoints") or overrides(self, Linear, "progress"):
            return None
        return RandomWalk(
            slowest_kmh=self.speed_kmh,
            fastest_kmh=self.speed_kmh,
            shortest_pause_s=0.0,
            longest_pause_s=0.0,
            leg_scale_m=math.inf,
        )
