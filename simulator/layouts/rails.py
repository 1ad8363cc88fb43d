"""Lay a straight trip along the line that the sites stand by."""

import numpy as np

from estimators.support.kernels import kernel
from simulator.layouts.corridor import Corridor
from simulator.mobility.path import ACCEL, COLUMNS, ODOMETER, Path, T, X, Y, leg_time_s


class Rails:
    """Bends one UE's path onto a corridor, piece by piece. Times and speeds are kept.

    The UE keeps the sideways offset with which it starts. On a line with ends it sets off towards
    the farther one, and turns round there if `turns_round`.
    """

    def __init__(self, corridor: Corridor, start_m: np.ndarray, turns_round: bool) -> None:
        self._corridor = corridor
        self._turns_round = turns_round and not corridor.is_endless
        start_along_m = corridor.nearest_along_m(start_m[None])
        self._offset_m = start_m - corridor.at(start_along_m)
        self._start_along_m: float = start_along_m.item()
        is_forward = corridor.is_endless or self._start_along_m <= corridor.length_m / 2
        self._direction = 1 if is_forward else -1

    def __call__(self, path: Path) -> Path:
        """The next piece of the trip, with a further waypoint wherever the line bends."""
        points = _with_waypoints_at(path.points, self._bends_m(path))
        along_m = self._start_along_m + self._direction * points[:, ODOMETER]
        if self._turns_round:
            length_m = self._corridor.length_m
            folded_m = length_m - np.abs(along_m % (2 * length_m) - length_m)
            is_running_in = along_m < 0 if self._direction > 0 else along_m > length_m
            along_m = np.where(is_running_in, along_m, folded_m)
        points[:, X : Y + 1] = self._corridor.at(along_m) + self._offset_m
        return path.rerouted(points)

    def _bends_m(self, path: Path) -> np.ndarray:
        """The readings of the odometer at which the UE passes a point of the line, in order."""
        corners_m = self._corridor.along_m
        first_m, last_m = path.points[[0, -1], ODOMETER]
        if self._turns_round:  # Unfolded, the line and its mirror image take turns for ever.
            lap_m = 2 * self._corridor.length_m
            ahead_m = self._direction * self._start_along_m
            laps = np.arange((ahead_m + first_m) // lap_m - 1, (ahead_m + last_m) // lap_m + 2)
            corners_m = np.append(corners_m, -corners_m[1:-1])
            corners_m = np.add.outer(self._direction * laps * lap_m, corners_m).ravel()
        else:
            corners_m = corners_m[1:-1]
        bends_m = self._direction * (corners_m - self._start_along_m)
        return np.sort(bends_m[(first_m < bends_m) & (bends_m < last_m)])


@kernel
def _with_waypoints_at(points: np.ndarray, odometers_m: np.ndarray) -> np.ndarray:
    """A path's points, and new ones that have no position yet."""
    merged = np.empty((len(points) + len(odometers_m), COLUMNS))
    added = 0
    for leg in range(len(points)):
        while added < len(odometers_m) and odometers_m[added] < points[leg, ODOMETER]:
            into_leg_m = odometers_m[added] - points[leg - 1, ODOMETER]
            merged[leg + added, T] = leg_time_s(points, leg, into_leg_m)
            merged[leg + added, ACCEL] = points[leg, ACCEL]
            merged[leg + added, ODOMETER] = odometers_m[added]
            added += 1
        for column in range(COLUMNS):
            merged[leg + added, column] = points[leg, column]
    return merged
