from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from estimators.support.repeatable import repeatable
from simulator.mobility.base import Point, Waypoints


class Track:
    """Recorded movement: rows of (t_s, x_m, y_m)."""

    endless: ClassVar[bool] = False
    is_random: ClassVar[bool] = False

    def __init__(self, points: ArrayLike) -> None:
        self.points = np.asarray(points, dtype=float)

    @repeatable
    def waypoints(self, start: Point, rng: np.random.Generator) -> Waypoints:
        for first in range(0, len(self.points), 1024):
            yield from self.points[first : first + 1024].tolist()
