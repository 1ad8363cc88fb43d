"""Turn any mobility model's waypoints into checked, bounded pieces of path."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from estimators.support.errors import InputError
from estimators.support.kernels import inlined, kernel
from estimators.support.parameters import MAX_DURATION_S, MAX_SPEED_KMH
from estimators.support.sitemap import MAX_COORDINATE_M
from estimators.support.units import KMH_PER_MPS
from simulator.mobility.path import ACCEL, COLUMNS, ODOMETER, Path, T, X, Y, on_leg
from simulator.plugins import blame

# A piece ends at whichever of these comes first, so that an endless trip takes little memory.
PIECE_S = 600.0
PIECE_WAYPOINTS = 4096
MAX_WAYPOINTS_PER_S = 10_000

# What a model's rounding may add to a leg before it counts as a fault.
_SLACK_FACTOR = 1 + 1e-6
_SLACK_M = 1e-4
_MAX_SPEED_MPS = MAX_SPEED_KMH / KMH_PER_MPS * _SLACK_FACTOR

# What can be wrong with a waypoint.
_NO_FAULT = 0
_OUT_OF_RANGE = 1
_BACK_IN_TIME = 2
_JUMP = 3
_TOO_FAST = 4
_TURNS_ROUND = 5
_FAULT_WORDS = {
    _OUT_OF_RANGE: "holds a value that is NaN, infinite or out of range",
    _BACK_IN_TIME: "goes back in time",
    _JUMP: "moves while time does not advance",
    _TOO_FAST: f"needs more than {MAX_SPEED_KMH:g} km/h",
    _TURNS_ROUND: "has an acceleration that would turn the UE round within the leg",
}

Row = tuple[float, ...]  # The columns of a path, without the odometer.


def pieces(
    waypoints: Iterable[Sequence[float]],
    who: str,
    end_s: float | None = None,
    *,
    span_s: float = math.inf,
) -> Iterator[Path]:
    """Cut a trip into pieces, reading its waypoints only as they are needed.

    Parameters
    ----------
    waypoints : iterable
        What a model's `waypoints` returns.
    who : str
        Names the model in messages.
    end_s : float, optional
        The time at which to stop, if the trip has not ended by then.
    span_s : float, optional
        Also stop this long after the first waypoint.

    Yields
    ------
    Path
        Each piece starts where the last one ended.

    Raises
    ------
    InputError
        If the model raises, or its waypoints describe no possible movement.
    """
    with blame(who):
        source = iter(waypoints)
    rows = [_first_row(source, who)]
    trip_start_s = rows[0][T]
    stop_s = trip_start_s + span_s
    if end_s is not None:
        stop_s = min(stop_s, end_s)

    start_s = trip_start_s
    odometer_m = 0.0
    while start_s < stop_s:
        horizon_s = min(start_s + PIECE_S, stop_s)
        if rows[-1][T] < horizon_s:
            _read_until(horizon_s, source, who, rows)
        points = _checked_points(rows, odometer_m, who)
        _refuse_crowding(rows, who)

        reached_s = rows[-1][T]
        if reached_s == trip_start_s:
            raise InputError(f"{who}: time never advances; its waypoints end at t = {start_s:g} s")
        if reached_s == start_s:  # The trip ended with the last piece.
            return
        if start_s >= MAX_DURATION_S:
            raise InputError(f"{who} is still moving after {MAX_DURATION_S:g} s: set duration_s")

        unreached = []
        if reached_s > horizon_s:
            _cut_last_leg(points, horizon_s)
            unreached.append(rows[-1])
        *last_point, odometer_m = points[-1].tolist()
        rows = [tuple(last_point), *unreached]
        start_s = last_point[T]
        yield Path(points)


def _first_row(source: Iterator[Sequence[float]], who: str) -> Row:
    rows: list[Row] = []
    _read_until(-math.inf, source, who, rows)
    if not rows:
        raise InputError(f"{who} yields no waypoints")
    start_s = rows[0][T]
    if not 0 <= start_s <= MAX_DURATION_S:
        raise InputError(
            f"{who} must start between 0 and {MAX_DURATION_S:g} s, not at t = {start_s:g}"
        )
    return rows[0]


def _read_until(
    horizon_s: float, source: Iterator[Sequence[float]], who: str, rows: list[Row]
) -> None:
    """Add waypoints to `rows` until one reaches the horizon, or the piece is full."""
    with blame(who):
        for waypoint in source:
            try:
                if len(waypoint) == 3:
                    t_s, x_m, y_m = waypoint
                    accel_mps2 = 0.0
                else:
                    t_s, x_m, y_m, accel_mps2 = waypoint
                row = (float(t_s), float(x_m), float(y_m), float(accel_mps2))
            except (TypeError, ValueError, OverflowError):
                raise InputError(
                    f"{who} yields {waypoint!r:.80}, which is not (t_s, x_m, y_m)"
                ) from None
            rows.append(row)
            is_early = row[T] < horizon_s  # False for NaN too, which must end the reading.
            if not is_early or len(rows) >= PIECE_WAYPOINTS:
                break


def _refuse_crowding(rows: list[Row], who: str) -> None:
    """A model that fills a piece in next to no time would never finish its trip."""
    reached_s = rows[-1][T]
    shortest_s = PIECE_WAYPOINTS / MAX_WAYPOINTS_PER_S
    if len(rows) >= PIECE_WAYPOINTS and reached_s - rows[0][T] < shortest_s:
        raise InputError(
            f"{who}: time never advances; {len(rows)} waypoints stay at t = {reached_s:g} s"
        )


def _checked_points(rows: list[Row], odometer_m: float, who: str) -> np.ndarray:
    """The rows as a path's points, whose odometer starts at `odometer_m`."""
    points = np.empty((len(rows), COLUMNS))
    points[:, :ODOMETER] = rows
    fault, number = _fill_odometer(points, odometer_m)
    if fault == _NO_FAULT:
        return points
    culprit = _describe(rows[number])
    if number > 0:
        culprit += f" after {_describe(rows[number - 1])}"
    raise InputError(f"{who}: waypoint {culprit} {_FAULT_WORDS[fault]}")


def _describe(row: Row) -> str:
    return f"({row[T]:g}, {row[X]:g}, {row[Y]:g})"


@inlined
def _leg_fault(duration_s: float, length_m: float, accel_mps2: float) -> int:
    if duration_s < 0:
        return _BACK_IN_TIME
    if length_m > _MAX_SPEED_MPS * duration_s + _SLACK_M:
        return _JUMP if duration_s == 0 else _TOO_FAST
    # The speed at one end of the leg is below zero if at²/2 exceeds the length.
    if abs(accel_mps2) * duration_s * duration_s / 2 > length_m * _SLACK_FACTOR + _SLACK_M:
        return _TURNS_ROUND
    return _NO_FAULT


@kernel
def _fill_odometer(points: np.ndarray, odometer_m: float) -> tuple[int, int]:
    """Add up the legs. Returns the first fault, if there is one, and the row that has it."""
    for i in range(len(points)):
        in_range = abs(points[i, X]) <= MAX_COORDINATE_M and abs(points[i, Y]) <= MAX_COORDINATE_M
        if not (in_range and math.isfinite(points[i, T] + points[i, ACCEL])):
            return _OUT_OF_RANGE, i
        if i > 0:
            duration_s = points[i, T] - points[i - 1, T]
            length_m = math.hypot(points[i, X] - points[i - 1, X], points[i, Y] - points[i - 1, Y])
            fault = _leg_fault(duration_s, length_m, points[i, ACCEL])
            if fault != _NO_FAULT:
                return fault, i
            odometer_m += length_m
        points[i, ODOMETER] = odometer_m
    return _NO_FAULT, 0


@kernel
def _cut_last_leg(points: np.ndarray, t_s: float) -> None:
    """Move the last point back to where the UE is at `t_s`."""
    last = len(points) - 1
    x_m, y_m, odometer_m, _ = on_leg(points, last, t_s)
    points[last, T] = t_s
    points[last, X] = x_m
    points[last, Y] = y_m
    points[last, ODOMETER] = odometer_m
