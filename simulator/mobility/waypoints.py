"""Turn any mobility model's waypoints into checked, bounded pieces of path."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from estimators.support.errors import InputError
from estimators.support.kernels import kernel
from estimators.support.parameters import MAX_DURATION_S, MAX_SPEED_KMH
from estimators.support.sitemap import MAX_COORDINATE_M
from estimators.support.units import KMH_PER_MPS
from simulator.mobility.path import ACCEL, ODOMETER, Path, T, X, Y, on_leg
from simulator.plugins import blame

PIECE_S = 600.0
PIECE_WAYPOINTS = 4096
MAX_WAYPOINTS_PER_S = 10_000

_FAULTS = (
    "holds a value that is NaN, infinite or out of range",
    "goes back in time",
    "moves while time does not advance",
    f"needs more than {MAX_SPEED_KMH:g} km/h",
    "has an acceleration that would turn the UE round within the leg",
)
_MAX_SPEED_MPS = MAX_SPEED_KMH / KMH_PER_MPS * (1 + 1e-6)


def pieces(
    waypoints: Iterable[Sequence[float]], who: str, end_s: float | None = None
) -> Iterator[Path]:
    """Yield the movement up to `end_s`. Each piece starts where the last one ended."""
    with blame(who):
        source = iter(waypoints)
    rows = _pull(source, who, [], -math.inf)
    if not rows:
        raise InputError(f"{who} yields no waypoints")
    if not 0 <= rows[0][T] <= MAX_DURATION_S:
        raise InputError(
            f"{who} must start between 0 and {MAX_DURATION_S:g} s, not at t = {rows[0][T]:g}"
        )
    odometer_m, last_s, moved = 0.0, math.inf if end_s is None else end_s, False
    while (start_s := rows[0][T]) < last_s:
        horizon_s = min(start_s + PIECE_S, last_s)
        if rows[-1][T] < horizon_s:
            _pull(source, who, rows, horizon_s)
        points = _checked(rows, odometer_m, who)
        reached_s = rows[-1][T]
        if (
            len(rows) >= PIECE_WAYPOINTS
            and reached_s - start_s < PIECE_WAYPOINTS / MAX_WAYPOINTS_PER_S
        ):
            raise InputError(
                f"{who}: time never advances; {len(rows)} waypoints stay at t = {reached_s:g} s"
            )
        if reached_s == start_s:
            if not moved:
                raise InputError(
                    f"{who}: time never advances; its waypoints end at t = {start_s:g} s"
                )
            return
        if start_s >= MAX_DURATION_S:
            raise InputError(f"{who} is still moving after {MAX_DURATION_S:g} s: set duration_s")
        rows = rows[-1:] if reached_s > horizon_s else []
        if rows:
            _cut_last_leg(points, horizon_s)
        *first, odometer_m = points[-1].tolist()
        rows.insert(0, tuple(first))
        moved = True
        yield Path(points)


def _pull(
    source: Iterator[Sequence[float]], who: str, rows: list[tuple[float, ...]], horizon_s: float
) -> list[tuple[float, ...]]:
    with blame(who):
        for waypoint in source:
            try:
                t_s, x_m, y_m, accel_mps2 = waypoint if len(waypoint) == 4 else (*waypoint, 0.0)
                rows.append((float(t_s), float(x_m), float(y_m), float(accel_mps2)))
            except (TypeError, ValueError, OverflowError):
                raise InputError(
                    f"{who} yields {waypoint!r:.80}, which is not (t_s, x_m, y_m)"
                ) from None
            if not rows[-1][T] < horizon_s or len(rows) >= PIECE_WAYPOINTS:
                break
    return rows


def _checked(rows: list[tuple[float, ...]], odometer_m: float, who: str) -> np.ndarray:
    points = np.empty((len(rows), 5))
    points[:, :ODOMETER] = rows
    row, fault = _measure(points, odometer_m)
    if fault >= 0:
        this, previous = ("({:g}, {:g}, {:g})".format(*rows[i][:3]) for i in (row, max(row - 1, 0)))
        raise InputError(
            f"{who}: waypoint {this}{f' after {previous}' if row else ''} {_FAULTS[fault]}"
        )
    return points


@kernel
def _measure(points: np.ndarray, odometer_m: float) -> tuple[int, int]:
    """Fill in the odometer. Returns the first bad row and its index in `_FAULTS`, or -1."""
    for i in range(len(points)):
        in_range = abs(points[i, X]) <= MAX_COORDINATE_M and abs(points[i, Y]) <= MAX_COORDINATE_M
        if not (in_range and math.isfinite(points[i, T] + points[i, ACCEL])):
            return i, 0
        if i > 0:
            duration = points[i, T] - points[i - 1, T]
            length = math.hypot(points[i, X] - points[i - 1, X], points[i, Y] - points[i - 1, Y])
            if duration < 0:
                return i, 1
            if length > _MAX_SPEED_MPS * duration + 1e-4:
                return i, 2 if duration == 0 else 3
            if abs(points[i, ACCEL]) * duration * duration / 2 > length * (1 + 1e-6) + 1e-4:
                return i, 4
            odometer_m += length
        points[i, ODOMETER] = odometer_m
    return 0, -1


@kernel
def _cut_last_leg(points: np.ndarray, t_s: float) -> None:
    last = len(points) - 1
    points[last, X], points[last, Y], points[last, ODOMETER], _ = on_leg(points, last, t_s)
    points[last, T] = t_s
