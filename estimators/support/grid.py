"""A bucket grid over sites, and the one query that all geometry kernels build on.

Sites are listed in tables of floats, with a row for each and the columns `SITE_X`, `SITE_Y` (in
metres, in the grid's frame) and `SITE_INDEX` (its row in the map).
"""

import math
from typing import NamedTuple

import numpy as np

from estimators.support.kernels import inlined, kernel

SITE_X = 0
SITE_Y = 1
SITE_INDEX = 2
SITE_COLUMNS = 3

SPARE_ROWS = 8  # So that a small table does not have to grow at once.
# With a site a bucket, a disc whose squared radius is 0.4 n buckets holds 1.26 n: mostly enough.
SQUARED_RADIUS_PER_SITE = 0.4
RADIUS_GROWTH = 1.5  # If it was not.


class Grid(NamedTuple):
    """Sites sorted by bucket, row after row, in a frame whose origin is the grid's corner."""

    sites: np.ndarray  # A table of sites.
    starts: np.ndarray  # Where each bucket begins in `sites`, and where the last one ends.
    columns: int
    rows: int
    width_m: float
    height_m: float
    wraps_x: bool  # Whether the rectangle repeats along x. A torus does along both axes.
    wraps_y: bool


def build_grid(
    xy_m: np.ndarray, width_m: float, height_m: float, wraps_x: bool, wraps_y: bool
) -> Grid:
    """Sort points of a rectangle, whose corner is the origin, into buckets of about one each."""
    square_side_m = math.sqrt(width_m * height_m / len(xy_m))
    strip_side_m = max(width_m, height_m) / len(xy_m)  # For a rectangle thinner than a square.
    side_m = max(square_side_m, strip_side_m)
    columns = max(1, int(width_m / side_m))
    rows = max(1, int(height_m / side_m))

    column = np.clip((xy_m[:, SITE_X] * (columns / width_m)).astype(np.int64), 0, columns - 1)
    row = np.clip((xy_m[:, SITE_Y] * (rows / height_m)).astype(np.int64), 0, rows - 1)
    bucket = row * columns + column
    bucket_sizes = np.bincount(bucket, minlength=rows * columns)
    starts = np.concatenate([[0], np.cumsum(bucket_sizes)])

    sites = np.empty((len(xy_m), SITE_COLUMNS))
    _fill_buckets(np.ascontiguousarray(xy_m), bucket, starts.copy(), sites)
    return Grid(sites, starts, columns, rows, float(width_m), float(height_m), wraps_x, wraps_y)


@kernel
def _fill_buckets(
    xy_m: np.ndarray, bucket: np.ndarray, next_free: np.ndarray, sites: np.ndarray
) -> None:
    for index in range(len(xy_m)):
        slot = next_free[bucket[index]]
        next_free[bucket[index]] += 1
        sites[slot, SITE_X] = xy_m[index, SITE_X]
        sites[slot, SITE_Y] = xy_m[index, SITE_Y]
        sites[slot, SITE_INDEX] = index


@inlined
def with_room(table: np.ndarray, used: int) -> np.ndarray:
    """`table`, or a longer copy of it if row `used` does not exist."""
    return table if used < len(table) else _grown(table, used)


@kernel
def _grown(table: np.ndarray, used: int) -> np.ndarray:
    longer = np.empty((2 * used + SPARE_ROWS, table.shape[1]))
    for row in range(len(table)):
        for column in range(table.shape[1]):
            longer[row, column] = table[row, column]
    return longer


@kernel
def _scan(grid: Grid, x_m: float, y_m: float, radius_m: float, found: np.ndarray) -> int:
    """Count the sites in a disc, and list as many as `found` holds.

    On a grid that wraps, rows and columns run on past its edges, and a lap says which copy of
    the grid they are in.
    """
    sites = grid.sites
    starts = grid.starts
    columns_per_m = grid.columns / grid.width_m
    row_height_m = grid.height_m / grid.rows
    first_row = math.floor((y_m - radius_m) / row_height_m)
    last_row = math.floor((y_m + radius_m) / row_height_m)
    if not grid.wraps_y:
        first_row = max(first_row, 0)
        last_row = min(last_row, grid.rows - 1)

    count = 0
    for row in range(first_row, last_row + 1):
        gap_m = max(row * row_height_m - y_m, y_m - (row + 1) * row_height_m, 0.0)
        half_chord_m = math.sqrt(max(radius_m * radius_m - gap_m * gap_m, 0.0))
        column = math.floor((x_m - half_chord_m) * columns_per_m)
        last_column = math.floor((x_m + half_chord_m) * columns_per_m)
        if not grid.wraps_x:
            column = max(column, 0)
            last_column = min(last_column, grid.columns - 1)

        lap_y = _lap(row, grid.rows)
        while column <= last_column:
            # Within one lap, the buckets of a row are one run of `sites`.
            lap_x = _lap(column, grid.columns)
            end_column = min(last_column + 1, (lap_x + 1) * grid.columns)
            offset = (row - lap_y * grid.rows - lap_x) * grid.columns
            for slot in range(starts[offset + column], starts[offset + end_column]):
                site_x_m = sites[slot, SITE_X] + lap_x * grid.width_m
                site_y_m = sites[slot, SITE_Y] + lap_y * grid.height_m
                # Each is written, and kept only by being counted: that spares a hard branch.
                if count < len(found):
                    found[count, SITE_X] = site_x_m
                    found[count, SITE_Y] = site_y_m
                    found[count, SITE_INDEX] = sites[slot, SITE_INDEX]
                if (site_x_m - x_m) ** 2 + (site_y_m - y_m) ** 2 <= radius_m * radius_m:
                    count += 1
            column = end_column
    return count


@kernel
def _lap(place: int, period: int) -> int:
    """`place // period`, without the slow division in the usual case."""
    return 0 if 0 <= place < period else place // period


@inlined
def within(
    grid: Grid, x: float, y: float, radius: float, found: np.ndarray
) -> tuple[np.ndarray, int]:
    """The table of the sites in a disc, in metres; on a torus, at their places around the disc.

    `found` is working space. Returns it (or a longer one) and the number of rows filled.
    """
    count = _scan(grid, x, y, radius, found)
    if count > len(found):
        found = np.empty((2 * count, SITE_COLUMNS))
        _scan(grid, x, y, radius, found)
    return found, count


@inlined
def image_near(
    grid: Grid, site_m: np.ndarray, near_x_m: float, near_y_m: float
) -> tuple[float, float]:
    """A site's position; on a grid that wraps around, that of its copy nearest to a point."""
    x_m = site_m[SITE_X]
    y_m = site_m[SITE_Y]
    if grid.wraps_x:
        x_m += grid.width_m * math.floor((near_x_m - x_m) / grid.width_m + 0.5)
    if grid.wraps_y:
        y_m += grid.height_m * math.floor((near_y_m - y_m) / grid.height_m + 0.5)
    return x_m, y_m


@inlined
def at_least(grid: Grid, x: float, y: float, wanted: int) -> tuple[np.ndarray, int]:
    """As `within`, for a disc that holds `wanted` sites or more. The grid must have so many."""
    bucket_side_m = max(grid.width_m / grid.columns, grid.height_m / grid.rows)
    radius_m = math.sqrt(SQUARED_RADIUS_PER_SITE * wanted) * bucket_side_m
    found = np.empty((2 * wanted + SPARE_ROWS, SITE_COLUMNS))
    count = 0
    while count < wanted:
        found, count = within(grid, x, y, radius_m, found)
        radius_m *= RADIUS_GROWTH
    return found, count


@kernel
def nearest(grid: Grid, x: float, y: float, wanted: int) -> np.ndarray:
    """The table of the `wanted` sites nearest to a point (or all there are), nearest first."""
    wanted = min(wanted, len(grid.sites))
    found, count = at_least(grid, x, y, wanted)

    # An insertion sort that keeps only the first `wanted`. The extra place takes the overflow.
    squares_m2 = np.empty(wanted + 1)
    order = np.empty(wanted + 1, np.int64)
    for row in range(count):
        square_m2 = (found[row, SITE_X] - x) ** 2 + (found[row, SITE_Y] - y) ** 2
        place = min(row, wanted)
        while place > 0 and squares_m2[place - 1] > square_m2:
            squares_m2[place] = squares_m2[place - 1]
            order[place] = order[place - 1]
            place -= 1
        squares_m2[place] = square_m2
        order[place] = row

    sites = np.empty((wanted, SITE_COLUMNS))
    for place in range(wanted):
        for column in range(SITE_COLUMNS):
            sites[place, column] = found[order[place], column]
    return sites
