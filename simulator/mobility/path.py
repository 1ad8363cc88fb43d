"""A bounded piece of one UE's movement: straight legs, each at a constant acceleration."""

import math
from typing import NamedTuple

import numpy as np

from estimators.support.kernels import inlined, kernel

# Columns of a path. A row's acceleration is that of the leg which ends there.
T, X, Y, ACCEL, ODOMETER = range(5)


class Samples(NamedTuple):
    x_m: np.ndarray
    y_m: np.ndarray
    odometer_m: np.ndarray
    speed_mps: np.ndarray


class Path:
    __slots__ = ("end_s", "points", "start_s")

    def __init__(self, points: np.ndarray) -> None:
        self.points = points
        self.start_s, self.end_s = float(points[0, T]), float(points[-1, T])

    def at(self, times_s: np.ndarray) -> Samples:
        """The UE at rising times. On a waypoint the speed is that of the arrival."""
        samples = _sample(self.points, times_s)
        return Samples(samples[0], samples[1], samples[2], samples[3])


@inlined
def leg_time_s(points: np.ndarray, leg: int, distance: float) -> float:
    """When the UE is `distance` into the leg that ends at row `leg`."""
    start_s, accel = points[leg - 1, T], points[leg, ACCEL]
    duration = points[leg, T] - start_s
    if distance <= 0 or duration <= 0:
        return start_s
    first_speed = (
        points[leg, ODOMETER] - points[leg - 1, ODOMETER]
    ) / duration - accel * duration / 2
    speed = math.sqrt(max(first_speed * first_speed + 2 * accel * distance, 0.0))
    return start_s + min(2 * distance / max(first_speed + speed, 1e-300), duration)


@inlined
def on_leg(points: np.ndarray, leg: int, t_s: float) -> tuple[float, float, float, float]:
    """Position, odometer and speed at a time on the leg that ends at row `leg`."""
    before, accel = leg - 1, points[leg, ACCEL]
    duration, length = (
        points[leg, T] - points[before, T],
        points[leg, ODOMETER] - points[before, ODOMETER],
    )
    if duration <= 0 or length <= 0:
        return points[leg, X], points[leg, Y], points[leg, ODOMETER], 0.0
    elapsed = min(max(t_s - points[before, T], 0.0), duration)
    first_speed = length / duration - accel * duration / 2
    distance = (first_speed + accel * elapsed / 2) * elapsed
    x = points[before, X] + (points[leg, X] - points[before, X]) * (distance / length)
    y = points[before, Y] + (points[leg, Y] - points[before, Y]) * (distance / length)
    return x, y, points[before, ODOMETER] + distance, max(first_speed + accel * elapsed, 0.0)


@kernel
def _sample(points: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    out, leg = np.empty((4, len(times_s))), 1
    for i, t_s in enumerate(times_s):
        while leg < len(points) - 1 and points[leg, T] < t_s:
            leg += 1
        out[0, i], out[1, i], out[2, i], out[3, i] = on_leg(points, leg, t_s)
    return out
