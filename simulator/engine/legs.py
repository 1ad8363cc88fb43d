"""The legs of a live UE, and the paths that they add up to."""

import math
from array import array
from typing import NamedTuple

import numpy as np
import simpy

from estimators.support.kernels import kernel
from estimators.support.units import TIE_S
from simulator.mobility.path import COLUMNS, ODOMETER, Path, Samples, T, X, Y

Place = tuple[float, float, float]  # x, y and the height, in metres.

# A backlog's row is a corner: its time, x and y as in a path, and then these.
_HEIGHT = 3
_PASSING_UNTIL = 4  # Those of the leg that ends there.
_PASSING_SPEED = 5
_CORNER_COLUMNS = 6


class Leg(NamedTuple):
    """A straight way at a constant speed. A UE that stands is on a leg without end.

    A stand can begin as a passing halt, in which the true speed counts as that of the arrival.
    """

    start_s: float
    origin_m: Place
    end_s: float
    target_m: Place
    arrival: simpy.Event | None = None
    passing_until_s: float = -math.inf
    passing_mps: float = 0.0

    @classmethod
    def standing(cls, start_s: float, place_m: Place) -> "Leg":
        return cls(start_s, place_m, math.inf, place_m)

    def place_m(self, t_s: float) -> Place:
        if t_s >= self.end_s or self.arrival is None:
            return self.target_m
        share = max(t_s - self.start_s, 0.0) / (self.end_s - self.start_s)
        origin_x_m, origin_y_m, origin_height_m = self.origin_m
        target_x_m, target_y_m, target_height_m = self.target_m
        x_m = origin_x_m + share * (target_x_m - origin_x_m)
        y_m = origin_y_m + share * (target_y_m - origin_y_m)
        height_m = origin_height_m + share * (target_height_m - origin_height_m)
        return x_m, y_m, height_m


class Backlog:
    """The corners that a UE has passed, from the time up to which its events are computed.

    Its first corner is also where any path ahead begins.
    """

    def __init__(self, start_s: float, leg: Leg, odometer_m: float = 0.0) -> None:
        self.start_s = start_s
        self.end_s = -math.inf
        self._odometer_m = odometer_m
        self._corners = array("d")  # It takes a fifth of the memory of a list of tuples.
        self.add(start_s, leg)

    def __len__(self) -> int:
        return len(self._corners) // _CORNER_COLUMNS

    def add(self, t_s: float, leg: Leg) -> None:
        """The UE has followed `leg` up to a time."""
        if t_s > self.end_s + TIE_S:
            self._corners.extend(_corner(t_s, leg))
            self.end_s = t_s

    def path(self) -> Path:
        return _path_through(np.array(self._corners), self._odometer_m)

    def path_ahead(self, leg: Leg, until_s: float) -> Path:
        """The way from its start along one leg."""
        corners = (*self._corners[:_CORNER_COLUMNS], *_corner(until_s, leg))
        return _path_through(np.array(corners), self._odometer_m)

    def drop(self, travelled: Path) -> None:
        """Start anew from the end of a path that has been computed."""
        end_s, x_m, y_m, _, self._odometer_m = travelled.points[-1].tolist()
        self._corners = array("d", (end_s, x_m, y_m, travelled.heights_m[-1], -math.inf, 0.0))
        self.start_s = end_s
        self.end_s = end_s


def _corner(t_s: float, leg: Leg) -> tuple[float, ...]:
    return t_s, *leg.place_m(t_s), leg.passing_until_s, leg.passing_mps


def _path_through(values: np.ndarray, odometer_m: float) -> Path:
    corners = values.reshape(-1, _CORNER_COLUMNS)
    points = np.zeros((len(corners), COLUMNS))
    heights_m = np.empty(len(corners))
    has_passing_halts = _fill(points, heights_m, corners, odometer_m)
    if has_passing_halts:
        return _PathWithPassingHalts(points, heights_m, corners)
    return Path(points, heights_m)


@kernel
def _fill(
    points: np.ndarray, heights_m: np.ndarray, corners: np.ndarray, odometer_m: float
) -> bool:
    """Copy corners into a path's arrays. Returns whether any leg has a passing halt."""
    has_passing_halts = False
    for i in range(len(corners)):
        if i > 0:
            east_m = corners[i, X] - corners[i - 1, X]
            north_m = corners[i, Y] - corners[i - 1, Y]
            odometer_m += math.hypot(east_m, north_m)
            has_passing_halts |= corners[i, _PASSING_UNTIL] >= corners[i - 1, T]
        points[i, T] = corners[i, T]
        points[i, X] = corners[i, X]
        points[i, Y] = corners[i, Y]
        points[i, ODOMETER] = odometer_m
        heights_m[i] = corners[i, _HEIGHT]
    return has_passing_halts


class _PathWithPassingHalts(Path):
    __slots__ = ("_corners",)

    def __init__(self, points: np.ndarray, heights_m: np.ndarray, corners: np.ndarray) -> None:
        super().__init__(points, heights_m)
        self._corners = corners

    def at(self, times_s: np.ndarray) -> Samples:
        samples = super().at(times_s)
        leg_ends = 1 + self._corners[1:-1, T].searchsorted(times_s - TIE_S)
        legs = self._corners[leg_ends]
        is_passing = times_s <= legs[:, _PASSING_UNTIL]
        samples.speed_mps[is_passing] = legs[is_passing, _PASSING_SPEED]
        return samples
