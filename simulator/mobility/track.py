"""Movement that replays recorded positions."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from estimators.support.arguments import names_bad_arguments
from estimators.support.errors import InputError
from estimators.support.named_columns import in_order
from estimators.support.repeatable import repeatable
from simulator.mobility.base import Point, Waypoints
from simulator.mobility.shared import Shared

ROWS_AT_ONCE = 1024  # Lists are quicker to read than arrays, but a whole track's would be large.


class _SharedRows(Shared):
    """A read-only copy of a track's points."""

    def __init__(self, points: ArrayLike) -> None:
        self.array = np.array(in_order(points, ("t_s", "x_m", "y_m"), ["accel_mps2"]), dtype=float)
        if self.array.ndim != 2 or self.array.shape[1] not in (3, 4):
            raise InputError(f"a track must be rows of (t_s, x_m, y_m), not {self.array.shape}")
        self.array.flags.writeable = False

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickling the array alone would hand it to a worker process as writable.
        return _SharedRows, (self.array,)


class Track:
    """Recorded movement: the UE goes straight, at an even speed, from each point to the next.

    Parameters
    ----------
    points : array_like or DataFrame
        Rows of `(t_s, x_m, y_m)`, in time order. They are copied. A DataFrame's columns go by name.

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
    def __init__(self, points: ArrayLike) -> None:
        self.points = points

    @property
    def points(self) -> np.ndarray:
        """Rows of `(t_s, x_m, y_m)`. All UEs share this read-only array; assign to replace it."""
        return self._rows.array

    @points.setter
    def points(self, points: ArrayLike) -> None:
        self._rows = _SharedRows(points)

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
        list of float
            Each row of `points`.
        """
        for first in range(0, len(self.points), ROWS_AT_ONCE):
            yield from self.points[first : first + ROWS_AT_ONCE].tolist()
