"""Turn any mobility model's waypoints into checked, bounded pieces of path."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from estimators.support.errors import InputError
from estimators.support.kernels import inlined, kernel
from estimators.support.parameters import MAX_DURATION_S, MAX_HEIGHT_M, MAX_SPEED_KMH
from estimators.support.sitemap import MAX_COORDINATE_M
from estimators.support.units import KMH_PER_MPS
from simulator.mobility.path import ACCEL, COLUMNS, ODOMETER, Path, T, X, Y, height_on_leg, on_leg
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
_BAD_HEIGHT = 6
_FAULT_WORDS = {
    _OUT_OF_RANGE: "holds a value that is NaN, infinite or out of range",
    _BACK_IN_TIME: "goes back in time",
    _JUMP: "moves while time does not advance",
    _TOO_FAST: f"needs more than {MAX_SPEED_KMH:g} km/h",
    _TURNS_ROUND: (
        "has an acceleration that would turn the UE round within the leg; "
        "if its fourth value is a height, yield cellpace.Waypoint(…, height_m=…)"
    ),
    _BAD_HEIGHT: f"has a height that is not from 0 to {MAX_HEIGHT_M:g} m",
}

Row = tuple[float, ...]  # A path's columns up to `ACCEL`, and then the height.
_HEIGHT = ACCEL + 1


class Waypoint(NamedTuple):
    """A place that a UE reaches at a time. A model's `waypoints` may yield it in place of a tuple.

    Attributes
    ----------
    t_s : float
        The time.
    x_m, y_m : float
        The place.
    accel_mps2 : float
        The constant acceleration on the way there, over the ground.
    height_m : float or None
        The height above the ground, which changes evenly along the way there. With None it stays
        as it was; at the start, that is the group's `height_m`.

    Examples
    --------
    >>> import cellpace
    >>> class Takeoff:
    ...     def waypoints(self, start, rng):
    ...         yield cellpace.Waypoint(0, 0, 0)
    ...         yield cellpace.Waypoint(20, 0, 0, height_m=100)
    ...         yield cellpace.Waypoint(120, 1500, 0)
    >>> simulation = cellpace.start("drone", {"ues": [{"mobility": Takeoff}]})
    >>> simulation.run_until(5)
    >>> simulation.ues[0].height_m
    25.0
    """

    t_s: float
    x_m: float
    y_m: float
    accel_mps2: float = 0.0
    height_m: float | None = None


def pieces(
    waypoints: Iterable[Sequence[Any]],
    who: str,
    end_s: float | None = None,
    *,
    span_s: float = math.inf,
    height_m: float = 0.0,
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
    height_m : float, optional
        The height until a waypoint gives one.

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
    rows = [_first_row(source, who, height_m)]
    trip_start_s = rows[0][T]
    stop_s = trip_start_s + span_s
    if end_s is not None:
        stop_s = min(stop_s, end_s)

    start_s = trip_start_s
    odometer_m = 0.0
    while start_s < stop_s:
        horizon_s = min(start_s + PIECE_S, stop_s)
        if rows[-1][T] < horizon_s:
            _read_until(horizon_s, source, who, rows, rows[-1][_HEIGHT])
        points, heights_m = _checked_points(rows, odometer_m, who)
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
            _cut_last_leg(points, heights_m, horizon_s)
            unreached.append(rows[-1])
        *last_point, odometer_m = points[-1].tolist()
        rows = [(*last_point, heights_m[-1].item()), *unreached]
        start_s = last_point[T]
        yield Path(points, heights_m)


def _first_row(source: Iterator[Sequence[Any]], who: str, height_m: float) -> Row:
    rows: list[Row] = []
    _read_until(-math.inf, source, who, rows, height_m)
    if not rows:
        raise InputError(f"{who} yields no waypoints")
    start_s = rows[0][T]
    if not 0 <= start_s <= MAX_DURATION_S:
        raise InputError(
            f"{who} must start between 0 and {MAX_DURATION_S:g} s, not at t = {start_s:g}"
        )
    return rows[0]


def _read_until(
    horizon_s: float, source: Iterator[Sequence[Any]], who: str, rows: list[Row], height_m: float
) -> None:
    """Add waypoints to `rows` until one reaches the horizon, or the piece is full."""
    with blame(who):
        for waypoint in source:
            try:
                if len(waypoint) == 3:
                    t_s, x_m, y_m = waypoint
                    accel_mps2 = 0.0
                elif len(waypoint) == 4:
                    t_s, x_m, y_m, accel_mps2 = waypoint
                else:
                    t_s, x_m, y_m, accel_mps2, new_height_m = waypoint
                    height_m = height_m if new_height_m is None else float(new_height_m)
                row = (float(t_s), float(x_m), float(y_m), float(accel_mps2), height_m)
            except (TypeError, ValueError, OverflowError):
                raise InputError(
                    f"{who} yields {waypoint!r:.80}, which is not (t_s, x_m, y_m) or a Waypoint"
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


def _checked_points(rows: list[Row], odometer_m: float, who: str) -> tuple[np.ndarray, np.ndarray]:
    """The rows as a path's points, whose odometer starts at `odometer_m`, and their heights."""
    table = np.array(rows, dtype=float)
    points = np.empty((len(rows), COLUMNS))
    points[:, :ODOMETER] = table[:, :_HEIGHT]
    heights_m = table[:, _HEIGHT].copy()
    fault, number = _fill_odometer(points, heights_m, odometer_m)
    if fault == _NO_FAULT:
        return points, heights_m
    culprit = _describe(rows[number])
    if number > 0:
        culprit += f" after {_describe(rows[number - 1])}"
    raise InputError(f"{who}: waypoint {culprit} {_FAULT_WORDS[fault]}")


def _describe(row: Row) -> str:
    height = f", height_m={row[_HEIGHT]:g}" if row[_HEIGHT] else ""
    return f"({row[T]:g}, {row[X]:g}, {row[Y]:g}{height})"


@inlined
def _leg_fault(duration_s: float, length_m: float, rise_m: float, accel_mps2: float) -> int:
    if duration_s < 0:
        return _BACK_IN_TIME
    if max(length_m, abs(rise_m)) > _MAX_SPEED_MPS * duration_s + _SLACK_M:
        return _JUMP if duration_s == 0 else _TOO_FAST
    # The speed at one end of the leg is below zero if at²/2 exceeds the length.
    if abs(accel_mps2) * duration_s * duration_s / 2 > length_m * _SLACK_FACTOR + _SLACK_M:
        return _TURNS_ROUND
    return _NO_FAULT


@kernel
def _fill_odometer(points: np.ndarray, heights_m: np.ndarray, odometer_m: float) -> tuple[int, int]:
    """Add up the legs. Returns the first fault, if there is one, and the row that has it."""
    for i in range(len(points)):
        in_range = abs(points[i, X]) <= MAX_COORDINATE_M and abs(points[i, Y]) <= MAX_COORDINATE_M
        if not (in_range and math.isfinite(points[i, T] + points[i, ACCEL])):
            return _OUT_OF_RANGE, i
        if not -_SLACK_M <= heights_m[i] <= MAX_HEIGHT_M:
            return _BAD_HEIGHT, i
        if i > 0:
            duration_s = points[i, T] - points[i - 1, T]
            length_m = math.hypot(points[i, X] - points[i - 1, X], points[i, Y] - points[i - 1, Y])
            rise_m = heights_m[i] - heights_m[i - 1]
            fault = _leg_fault(duration_s, length_m, rise_m, points[i, ACCEL])
            if fault != _NO_FAULT:
                return fault, i
            odometer_m += length_m
        points[i, ODOMETER] = odometer_m
    return _NO_FAULT, 0


@kernel
def _cut_last_leg(points: np.ndarray, heights_m: np.ndarray, t_s: float) -> None:
    """Move the last point back to where the UE is at `t_s`."""
    last = len(points) - 1
    heights_m[last] = height_on_leg(points, heights_m, last, t_s)
    x_m, y_m, odometer_m, _ = on_leg(points, last, t_s)
    points[last, T] = t_s
    points[last, X] = x_m
    points[last, Y] = y_m
    points[last, ODOMETER] = odometer_m
