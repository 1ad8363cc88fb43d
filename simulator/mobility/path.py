"""A bounded piece of one UE's movement: straight legs, each at a constant acceleration."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from estimators.support.kernels import inlined, kernel
from estimators.support.units import TIE_S

# The columns of a path's points.
T = 0  # s
X = 1  # m
Y = 2  # m
ACCEL = 3  # m/s², on the leg that ends at this point
ODOMETER = 4  # m, since the start of the trip
COLUMNS = 5

_TINY_SPEED_MPS = 1e-300  # Keeps a standing UE from a division by zero.


class Samples(NamedTuple):
    """Where a UE is, how far it has come and how fast it is, at each of several times."""

    x_m: np.ndarray
    y_m: np.ndarray
    odometer_m: np.ndarray
    speed_mps: np.ndarray


class Path:
    """A piece of one UE's trip.

    Parameters
    ----------
    points : numpy.ndarray
        One row a waypoint, in time order, with the columns `T`, `X`, `Y`, `ACCEL` and `ODOMETER`.
    heights_m : numpy.ndarray, optional
        Each waypoint's height above the ground; by default 0.

    Attributes
    ----------
    start_s, end_s : float
        The times of the first and the last waypoint.
    """

    __slots__ = ("end_s", "heights_m", "points", "start_s")

    def __init__(self, points: np.ndarray, heights_m: np.ndarray | None = None) -> None:
        self.points = points
        self.heights_m = np.zeros(len(points)) if heights_m is None else heights_m
        self.start_s = float(points[0, T])
        self.end_s = float(points[-1, T])

    def at(self, times_s: np.ndarray) -> Samples:
        """Follow the UE through the piece.

        Parameters
        ----------
        times_s : numpy.ndarray
            Rising times.

        Returns
        -------
        Samples
            The UE at those times. On a waypoint the speed is that of the arrival.
        """
        x_m, y_m, odometer_m, speed_mps = _sample(self.points, times_s)
        return Samples(x_m, y_m, odometer_m, speed_mps)

    def heights_at(self, times_s: np.ndarray) -> np.ndarray:
        """The UE's height above the ground, in metres, at each of some rising times."""
        return _sample_heights(self.points, self.heights_m, times_s)

    def rerouted(self, points: np.ndarray) -> "Path":
        """Other points over the ground for the same span of time, at this piece's heights."""
        return Path(points, self.heights_at(points[:, T].copy()))


def joined_path(pieces: Sequence[Path]) -> Path:
    """Successive pieces as one."""
    points = np.concatenate([piece.points for piece in pieces])
    return Path(points, np.concatenate([piece.heights_m for piece in pieces]))


@inlined
def leg_time_s(points: np.ndarray, leg: int, distance: float) -> float:
    """When the UE is `distance` metres into the leg that ends at row `leg`."""
    start_s = points[leg - 1, T]
    duration_s = points[leg, T] - start_s
    if distance <= 0 or duration_s <= 0:
        return start_s
    accel_mps2 = points[leg, ACCEL]
    length_m = points[leg, ODOMETER] - points[leg - 1, ODOMETER]
    first_speed_mps = length_m / duration_s - accel_mps2 * duration_s / 2
    # v² = u² + 2as, and t = 2s/(u + v), which unlike (v - u)/a holds at a = 0 too.
    speed_mps = math.sqrt(max(first_speed_mps * first_speed_mps + 2 * accel_mps2 * distance, 0.0))
    elapsed_s = 2 * distance / max(first_speed_mps + speed_mps, _TINY_SPEED_MPS)
    return start_s + min(elapsed_s, duration_s)


@inlined
def on_leg(points: np.ndarray, leg: int, t_s: float) -> tuple[float, float, float, float]:
    """`(x_m, y_m, odometer_m, speed_mps)` at a time on the leg that ends at row `leg`."""
    before = leg - 1
    duration_s = points[leg, T] - points[before, T]
    length_m = points[leg, ODOMETER] - points[before, ODOMETER]
    if duration_s <= 0 or length_m <= 0:
        return points[leg, X], points[leg, Y], points[leg, ODOMETER], 0.0

    accel_mps2 = points[leg, ACCEL]
    elapsed_s = min(max(t_s - points[before, T], 0.0), duration_s)
    first_speed_mps = length_m / duration_s - accel_mps2 * duration_s / 2
    distance_m = (first_speed_mps + accel_mps2 * elapsed_s / 2) * elapsed_s
    speed_mps = max(first_speed_mps + accel_mps2 * elapsed_s, 0.0)

    share = distance_m / length_m
    x_m = points[before, X] + (points[leg, X] - points[before, X]) * share
    y_m = points[before, Y] + (points[leg, Y] - points[before, Y]) * share
    return x_m, y_m, points[before, ODOMETER] + distance_m, speed_mps


@inlined
def height_on_leg(points: np.ndarray, heights_m: np.ndarray, leg: int, t_s: float) -> float:
    """The height at a time on the leg that ends at row `leg`, which is straight in space too."""
    before = leg - 1
    start_m = heights_m[before]
    end_m = heights_m[leg]
    if end_m == start_m:
        return end_m
    length_m = points[leg, ODOMETER] - points[before, ODOMETER]
    duration_s = points[leg, T] - points[before, T]
    share = _share_of_way(length_m, duration_s, points[leg, ACCEL], t_s - points[before, T])
    return start_m + share * (end_m - start_m)


@inlined
def _share_of_way(length_m: float, duration_s: float, accel_mps2: float, elapsed_s: float) -> float:
    """How much of a leg lies behind. On one that goes straight up, it is the share of the time."""
    if duration_s <= 0:
        return 1.0
    share = min(max(elapsed_s / duration_s, 0.0), 1.0)
    if length_m > 0:  # s = u t + a t²/2 lags behind an even pace by a t (T - t)/2.
        share -= accel_mps2 * duration_s**2 * share * (1 - share) / (2 * length_m)
    return min(max(share, 0.0), 1.0)


@inlined
def leg_at(points: np.ndarray, t_s: float, leg: int) -> int:
    """The row at which the leg of a time ends, searching on from row `leg`."""
    while leg < len(points) - 1 and points[leg, T] < t_s - TIE_S:
        leg += 1
    return leg


@kernel
def _sample_heights(points: np.ndarray, heights_m: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    sampled_m = np.empty(len(times_s))
    leg = 1
    for i, t_s in enumerate(times_s):
        leg = leg_at(points, t_s, leg)
        sampled_m[i] = height_on_leg(points, heights_m, leg, t_s)
    return sampled_m


@kernel
def _sample(
    points: np.ndarray, times_s: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    x_m = np.empty(len(times_s))
    y_m = np.empty(len(times_s))
    odometer_m = np.empty(len(times_s))
    speed_mps = np.empty(len(times_s))
    leg = 1
    for i, t_s in enumerate(times_s):
        leg = leg_at(points, t_s, leg)
        x_m[i], y_m[i], odometer_m[i], speed_mps[i] = on_leg(points, leg, t_s)
    return x_m, y_m, odometer_m, speed_mps
