"""A bucket grid over sites, and the one query that all geometry kernels build on."""

import math
from typing import NamedTuple

import numpy as np

from estimators.support.kernels import inlined, kernel


class Grid(NamedTuple):
    """Sites sorted by bucket, row after row, in a frame whose origin is the grid's corner."""

    sites: np.ndarray  # Rows of x, y and the site's index.
    starts: np.ndarray  # Where each bucket begins in `sites`.
    columns: int
    rows: int
    width_m: float
    height_m: float
    wraps: bool


def build_grid(xy_m: np.ndarray, width_m: float, height_m: float, wraps: bool) -> Grid:
    """About one site a bucket."""
    side_m = max(math.sqrt(width_m * height_m / len(xy_m)), max(width_m, height_m) / len(xy_m))
    columns, rows = max(1, int(width_m / side_m)), max(1, int(height_m / side_m))
    column = np.clip((xy_m[:, 0] * (columns / width_m)).astype(np.int64), 0, columns - 1)
    row = np.clip((xy_m[:, 1] * (rows / height_m)).astype(np.int64), 0, rows - 1)
    bucket = row * columns + column
    starts = np.concatenate([[0], np.cumsum(np.bincount(bucket, minlength=rows * columns))])
    sites = np.empty((len(xy_m), 3))
    _fill_buckets(np.ascontiguousarray(xy_m), bucket, starts.copy(), sites)
    return Grid(sites, starts, columns, rows, float(width_m), float(height_m), wraps)


@kernel
def _fill_buckets(
    xy_m: np.ndarray, bucket: np.ndarray, free: np.ndarray, sites: np.ndarray
) -> None:
    for i in range(len(xy_m)):
        slot = free[bucket[i]]
        free[bucket[i]] += 1
        sites[slot, 0], sites[slot, 1], sites[slot, 2] = xy_m[i, 0], xy_m[i, 1], i


@inlined
def with_room(table: np.ndarray, used: int) -> np.ndarray:
    """`table`, or a longer copy of it if row `used` does not exist."""
    return table if used < len(table) else _grown(table, used)


@kernel
def _grown(table: np.ndarray, used: int) -> np.ndarray:
    longer = np.empty((2 * used + 8, table.shape[1]))
    for row in range(len(table)):
        for column in range(table.shape[1]):
            longer[row, column] = table[row, column]
    return longer


@kernel
def _scan(grid: Grid, x: float, y: float, radius: float, found: np.ndarray) -> int:
    """Count the sites in a disc, and list as many as `found` holds."""
    sites, starts, columns, rows = grid.sites, grid.starts, grid.columns, grid.rows
    columns_per_m, row_m = columns / grid.width_m, grid.height_m / rows
    first_row, last_row = math.floor((y - radius) / row_m), math.floor((y + radius) / row_m)
    if not grid.wraps:
        first_row, last_row = max(first_row, 0), min(last_row, rows - 1)
    count = 0
    for row in range(first_row, last_row + 1):
        gap = max(row * row_m - y, y - (row + 1) * row_m, 0.0)
        reach = math.sqrt(max(radius * radius - gap * gap, 0.0))
        first, last = (
            math.floor((x - reach) * columns_per_m),
            math.floor((x + reach) * columns_per_m),
        )
        if not grid.wraps:
            first, last = max(first, 0), min(last, columns - 1)
        lap_y = 0 if 0 <= row < rows else row // rows
        while first <= last:
            lap_x = 0 if 0 <= first < columns else first // columns
            stop = min(last + 1, (lap_x + 1) * columns)
            base = (row - lap_y * rows - lap_x) * columns
            for slot in range(starts[base + first], starts[base + stop]):
                site_x, site_y = (
                    sites[slot, 0] + lap_x * grid.width_m,
                    sites[slot, 1] + lap_y * grid.height_m,
                )
                if count < len(
                    found
                ):  # Written first and kept by counting: no branch to mispredict.
                    found[count, 0], found[count, 1], found[count, 2] = (
                        site_x,
                        site_y,
                        sites[slot, 2],
                    )
                count += (site_x - x) ** 2 + (site_y - y) ** 2 <= radius * radius
            first = stop
    return count


@inlined
def within(
    grid: Grid, x: float, y: float, radius: float, found: np.ndarray
) -> tuple[np.ndarray, int]:
    """The sites in a disc as rows of x, y and index; on a torus, at their places around the disc.

    `found` is working space. Returns it (or a longer one) and the number of rows filled.
    """
    count = _scan(grid, x, y, radius, found)
    if count > len(found):
        found = np.empty((2 * count, 3))
        _scan(grid, x, y, radius, found)
    return found, count


@kernel
def nearest(grid: Grid, x: float, y: float, wanted: int) -> np.ndarray:
    """The `wanted` sites nearest to a point (all, if there are fewer), nearest first."""
    wanted = min(wanted, len(grid.sites))
    radius = math.sqrt(0.4 * wanted) * max(grid.width_m / grid.columns, grid.height_m / grid.rows)
    found, count = np.empty((2 * wanted + 8, 3)), 0
    while count < wanted:
        found, count = within(grid, x, y, radius, found)
        radius *= 1.5
    best, distance2, kept = np.empty((wanted + 1, 3)), np.empty(wanted + 1), 0
    order = np.empty(wanted + 1, np.int64)
    for i in range(count):
        d2, place = (found[i, 0] - x) ** 2 + (found[i, 1] - y) ** 2, kept
        while place > 0 and distance2[place - 1] > d2:
            distance2[place], order[place] = distance2[place - 1], order[place - 1]
            place -= 1
        distance2[place], order[place] = d2, i
        kept = min(kept + 1, wanted)
    for place in range(wanted):
        for column in range(3):
            best[place, column] = found[order[place], column]
    return best[:wanted]
