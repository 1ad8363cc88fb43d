"""Movement that replays recorded positions."""

import math
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from estimators.support.arguments import names_bad_arguments
from estimators.support.errors import InputError
from estimators.support.named_columns import in_order, named_heights_m
from estimators.support.repeatable import repeatable
from simulator.mobility.base import Point, Waypoints
from simulator.mobility.shared import Shared
from simulator.mobility.waypoints import Waypoint

ROWS_AT_ONCE = 1024  # Lists are quicker to read than arrays, but a whole track's would be large.


class _SharedArray(Shared):
    """A read-only copy of a track's points, or of their heights."""

    def __init__(self, values: ArrayLike) -> None:
        self.array = np.array(values, dtype=float)
        self.array.flags.writeable = False

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickling the array alone would hand it to a worker process as writable.
        return _SharedArray, (self.array,)


class Track:
    """Recorded movement: the UE goes straight, at an even speed, from each point to the next.

    Parameters
    ----------
    points : array_like or DataFrame
        Rows of `(t_s, x_m, y_m)`, in time order. They are copied. A DataFrame's columns go by name,
        and may include `height_m`. A row can also be a `Waypoint`.
    heights_m : array_like, optional
        The height above the ground at each point. Without any, it is the group's.

    Examples
    --------
    >>> import cellpace
    >>> track = cellpace.Track([(0, 0, 0), (60, 500, 0)])
    >>> track.points = track.points + (0, 0, 25)  # Move it 25 m north.
    >>> track.points.tolist()
    [[0.0, 0.0, 25.0], [60.0, 500.0, 25.0]]
    """

    endless: ClassVar[bool] = False
    is_random: ClassVar[bool] = False

    @names_bad_arguments
    def __init__(self, points: ArrayLike, heights_m: ArrayLike | None = None) -> None:
        self._heights: _SharedArray | None = None
        self.points = points
        if heights_m is not None:
            if self._heights is not None:
                raise InputError("the points have heights of their own; remove heights_m")
            self.heights_m = heights_m

    @property
    def points(self) -> np.ndarray:
        """Rows of `(t_s, x_m, y_m)`. All UEs share this read-only array; assign to replace it."""
        return self._rows.array

    @points.setter
    def points(self, points: ArrayLike) -> None:
        rows = np.asarray(in_order(points, ("t_s", "x_m", "y_m"), ["accel_mps2"]), dtype=float)
        if rows.ndim != 2 or rows.shape[1] not in (3, 4, len(Waypoint._fields)):
            raise InputError(f"a track must be rows of (t_s, x_m, y_m), not {rows.shape}")
        heights_m = rows[:, 4] if rows.shape[1] > 4 else named_heights_m(points)
        if heights_m is None and self._heights and len(rows) != len(self.points):
            raise InputError(
                "the track has a height for each old point; first set heights_m = None"
            )
        self._rows = _SharedArray(rows[:, :4])
        if heights_m is not None:
            self.heights_m = heights_m

    @property
    def heights_m(self) -> np.ndarray | None:
        """The height at each point, or None. At a NaN it stays as it was. Assign to replace it."""
        return self._heights.array if self._heights else None

    @heights_m.setter
    def heights_m(self, heights_m: ArrayLike | None) -> None:
        if heights_m is not None and np.shape(heights_m) != (len(self.points),):
            raise InputError(
                f"heights_m must have a height for each of {len(self.points):,} points"
            )
        self._heights = None if heights_m is None else _SharedArray(heights_m)

    @repeatable
    def waypoints(self, start: Point, rng: np.random.Generator) -> Waypoints:
        """Replay the track.

        Parameters
        ----------
        start : (float, float)
            Not used: the track says where it starts.
        rng : numpy.random.Generator
            Not used.

        Yields
        ------
        sequence of float
            Each row of `points`, as a `Waypoint` if there are heights.
        """
        for first in range(0, len(self.points), ROWS_AT_ONCE):
            part = slice(first, first + ROWS_AT_ONCE)
            rows = self.points[part].tolist()
            if self.heights_m is None:
                yield from rows
                continue
            for row, height_m in zip(rows, self.heights_m[part].tolist(), strict=True):
                yield Waypoint(*row)._replace(height_m=None if math.isnan(height_m) else height_m)
