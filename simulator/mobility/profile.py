from collections.abc import Iterator
from itertools import pairwise

from estimators.support.parameters import MAX_SPEED_KMH, model, parameter
from estimators.support.units import KMH_PER_MPS
from simulator.mobility.base import Straight


@model
class Profile(Straight):
    """A straight line at speeds of your own, which change evenly from one point in time to the next."""

    points: list[tuple[float, float]] | None = parameter(
        "`[t_s, speed_kmh]` pairs; two at one time make a leap.", default=None
    )

    def __post_init__(self) -> None:
        if not self.points or self.points[-1][0] <= self.points[0][0]:
            raise ValueError(
                "a profile needs two or more [t_s, speed_kmh] points that span some time"
            )
        for (earlier_s, _), (t_s, speed_kmh) in pairwise([(0.0, 0.0), *self.points]):
            if t_s < earlier_s or not 0 <= speed_kmh <= MAX_SPEED_KMH:
                rule = (
                    f"times must rise from 0, and speeds lie between 0 and {MAX_SPEED_KMH:g} km/h"
                )
                raise ValueError(f"at the point [{t_s:g}, {speed_kmh:g}]: {rule}")
        self._points = self.points

    def progress(self) -> Iterator[tuple[float, float, float]]:
        distance_m = 0.0
        yield self._points[0][0], 0.0, 0.0
        for (start_s, first_kmh), (end_s, last_kmh) in pairwise(self._points):
            if end_s > start_s:
                distance_m += (first_kmh + last_kmh) / 2 / KMH_PER_MPS * (end_s - start_s)
                yield end_s, distance_m, (last_kmh - first_kmh) / KMH_PER_MPS / (end_s - start_s)
