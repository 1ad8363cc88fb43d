"""Movement along a straight line at speeds from a table."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Annotated, Any

from pydantic import BeforeValidator

from estimators.support.named_columns import in_order
from estimators.support.parameters import MAX_SPEED_KMH, model, parameter
from estimators.support.repeatable import repeatable
from estimators.support.units import KMH_PER_MPS
from simulator.mobility.base import Straight
from simulator.mobility.shared import Shared


class _SharedPoints(Shared, tuple[tuple[float, float], ...]):
    """Pairs of (t_s, speed_kmh). There may be a million, too many to copy for each UE."""


def _rows(points: Any) -> Any:
    return in_order(points, ("t_s", "speed_kmh"))


@model
class Profile(Straight):
    """A straight line at speeds of your own, which change evenly from one time to the next.

    Notes
    -----
    The model keeps `points` as a tuple, which all its UEs share.

    Examples
    --------
    >>> import cellpace
    >>> ramp = cellpace.Profile(points=[(0, 0), (20, 72), (30, 72)])
    >>> list(ramp.progress())  # t_s, distance_m, accel_mps2
    [(0.0, 0.0, 0.0), (20.0, 200.0, 1.0), (30.0, 400.0, 0.0)]
    """

    points: Annotated[list[tuple[float, float]] | None, BeforeValidator(_rows)] = parameter(
        "`[t_s, speed_kmh]` pairs; two at one time make a leap.", default=None
    )

    def __post_init__(self) -> None:
        points = _SharedPoints(self.points or ())
        _check(points)
        self.points = points  # type: ignore[assignment]  # The declared type is the argument's.

    @repeatable
    def progress(self) -> Iterator[tuple[float, float, float]]:
        """Say how far the UE has come at each of the points.

        Yields
        ------
        tuple of float
            `(t_s, distance_m, accel_mps2)`, with the acceleration on the way there.
        """
        points = self.points or []
        start_s, _ = points[0]
        distance_m = 0.0
        yield start_s, distance_m, 0.0
        for (from_s, from_kmh), (to_s, to_kmh) in pairwise(points):
            duration_s = to_s - from_s
            if duration_s > 0:
                distance_m += (from_kmh + to_kmh) / 2 / KMH_PER_MPS * duration_s
                accel_mps2 = (to_kmh - from_kmh) / KMH_PER_MPS / duration_s
                yield to_s, distance_m, accel_mps2


def _check(points: Sequence[tuple[float, float]]) -> None:
    times_s = [t_s for t_s, _ in points]
    if not times_s or times_s[-1] <= times_s[0]:
        raise ValueError("a profile needs two or more [t_s, speed_kmh] points that span some time")
    earlier_s = 0.0
    for t_s, speed_kmh in points:
        if t_s < earlier_s or not 0 <= speed_kmh <= MAX_SPEED_KMH:
            raise ValueError(
                f"at the point [{t_s:g}, {speed_kmh:g}]: times must rise from 0, "
                f"and speeds lie between 0 and {MAX_SPEED_KMH:g} km/h"
            )
        earlier_s = t_s
