"""The border between two cells, and what crossing it says about a hypothesis."""

import math
from typing import NamedTuple

import numpy as np

from estimators.support.grid import Grid, nearest
from estimators.support.kernels import inlined, kernel
from estimators.tracking.gaussians import (
    ACCEL,
    HEADING,
    SIZE,
    SPEED,
    X,
    Y,
    at,
    correct,
    normal_cdf,
    normal_pdf,
    spread_along,
)

NEIGHBOURS = 20
OPEN_END_SPACINGS = 3.0


class Border(NamedTuple):
    """A segment from `low` to `high` along (-ny, nx), measured from the point midway between the two sites."""

    x: float
    y: float
    nx: float  # Towards the new cell.
    ny: float
    low: float
    high: float
    spacing_m: float  # Of the sites nearby.


@inlined
def _image_near(
    grid: Grid, x: float, y: float, near_x: float, near_y: float
) -> tuple[float, float]:
    if not grid.wraps:
        return x, y
    laps_x, laps_y = (
        math.floor((near_x - x) / grid.width_m + 0.5),
        math.floor((near_y - y) / grid.height_m + 0.5),
    )
    return x + laps_x * grid.width_m, y + laps_y * grid.height_m


@kernel
def find_border(
    grid: Grid, xy_m: np.ndarray, source: int, target: int, serving: np.ndarray
) -> tuple[Border, np.ndarray]:
    """The border and the sites around it. `serving`, the serving site's unwrapped place, is moved on."""
    from_x, from_y = _image_near(grid, xy_m[source, 0], xy_m[source, 1], serving[0], serving[1])
    to_x, to_y = _image_near(grid, xy_m[target, 0], xy_m[target, 1], from_x, from_y)
    serving[0], serving[1] = to_x, to_y
    x, y, gap = (
        (from_x + to_x) / 2,
        (from_y + to_y) / 2,
        max(math.hypot(to_x - from_x, to_y - from_y), 1e-9),
    )
    nx, ny, around = (to_x - from_x) / gap, (to_y - from_y) / gap, nearest(grid, x, y, NEIGHBOURS)
    spacing_m = math.hypot(around[-1, 0] - x, around[-1, 1] - y) * math.sqrt(math.pi / len(around))
    reach = OPEN_END_SPACINGS * max(spacing_m, gap)
    low, high = -reach, reach
    for i in range(len(around)):
        dx, dy = around[i, 0] - x, around[i, 1] - y
        side = dy * nx - dx * ny
        if abs(side) > 1e-9 * gap and around[i, 2] != source and around[i, 2] != target:
            limit = (dx * dx + dy * dy - gap * gap / 4) / (2 * side)
            low, high = (low, min(high, limit)) if side > 0 else (max(low, limit), high)
    if high - low < 1e-3 * spacing_m:  # The cells meet in a point or, under shadowing, not at all.
        middle, half = (
            (low + high) / 2 if low - high < spacing_m else 0.0,
            min(low - high, spacing_m) / 2,
        )
        low, high = middle - abs(half) - 1e-3 * spacing_m, middle + abs(half) + 1e-3 * spacing_m
    return Border(x, y, nx, ny, low, high, spacing_m), around


@kernel
def place_on(row: np.ndarray, border: Border, noise_m: float) -> float:
    """Condition a hypothesis on being on the border now. Returns the likelihood of that, per metre."""
    nx, ny = border.nx, border.ny
    miss, variance = (
        nx * (border.x - row[X]) + ny * (border.y - row[Y]),
        spread_along(row, nx, ny) + noise_m**2,
    )
    if miss * miss > 50 * variance:
        return 0.0
    likelihood = normal_pdf(miss / math.sqrt(variance)) / math.sqrt(variance)
    correct(row, X, Y, nx, ny, miss / variance, 1 / variance)
    place, deviation = (
        nx * (row[Y] - border.y) - ny * (row[X] - border.x),
        math.sqrt(spread_along(row, -ny, nx) + noise_m**2),
    )
    low, high = (border.low - place) / deviation, (border.high - place) / deviation
    if low < -5 and high > 5:
        return likelihood
    inside = normal_cdf(high) - normal_cdf(low)
    if inside < 1e-9:
        return 0.0
    mean = (normal_pdf(low) - normal_pdf(high)) / inside  # The moments of a truncated normal.
    lost = mean * mean - (low * normal_pdf(low) - high * normal_pdf(high)) / inside
    correct(row, X, Y, -ny, nx, mean / deviation, min(max(lost, 0.0), 0.9999) / deviation**2)
    return likelihood * inside


@kernel
def approach_mps(row: np.ndarray, border: Border, slack: float) -> float:
    """How fast the border is met, which turns a likelihood per metre into one per second."""
    if row[SPEED] < 0:  # The same movement, told forwards.
        row[HEADING], row[SPEED], row[ACCEL] = row[HEADING] + math.pi, -row[SPEED], -row[ACCEL]
        for part in (SPEED, ACCEL):
            for k in range(SIZE):
                row[at(part, k)] *= -1
                row[at(k, part)] *= -1
    cos = math.cos(row[HEADING]) * border.nx + math.sin(row[HEADING]) * border.ny
    doubt = math.sqrt(max(row[at(HEADING, HEADING)], 0.0) + slack * slack)
    facing = cos * normal_cdf(cos / doubt) + doubt * normal_pdf(cos / doubt)
    return min(facing, 1.0) * math.sqrt(row[SPEED] ** 2 + max(row[at(SPEED, SPEED)], 0.0) / 4)


@kernel
def way_out_m(row: np.ndarray, serving: np.ndarray, around: np.ndarray, spacing_m: float) -> float:
    """How far the serving cell reaches straight ahead."""
    cos, sin, way_m = (
        math.cos(row[HEADING]),
        math.sin(row[HEADING]),
        2 * OPEN_END_SPACINGS * spacing_m,
    )
    for i in range(len(around)):
        dx, dy = around[i, 0] - serving[0], around[i, 1] - serving[1]
        closing = dx * cos + dy * sin
        if closing > 1e-6:
            way_m = min(
                way_m,
                ((dx * dx + dy * dy) / 2 - dx * (row[X] - serving[0]) - dy * (row[Y] - serving[1]))
                / closing,
            )
    return max(way_m, 0.0)
