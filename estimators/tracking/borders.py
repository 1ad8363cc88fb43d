"""The geometry of Voronoi cells: the border between two of them, and the way out of one."""

import math
from typing import NamedTuple

import numpy as np

from estimators.support.grid import SITE_INDEX, SITE_X, SITE_Y, Grid, image_near, nearest
from estimators.support.kernels import kernel

NEIGHBOURS = 20  # A cell has six on average, so these nearly always hold both cells' neighbours.
OPEN_END_SPACINGS = 3.0  # At the map's edge a border has no end. It is cut off here.
FARTHEST_EXIT_SPACINGS = 2 * OPEN_END_SPACINGS  # Likewise the way across an open cell.
SHORTEST_BORDER_SPACINGS = 1e-3  # A border of no length would give every crossing probability 0.

# Guards against dividing by zero.
LEAST_GAP_M = 1e-9  # Two sites in one place.
LEAST_SIDE_GAPS = 1e-9  # A third site in line with the two.
LEAST_CLOSING_M = 1e-6  # A heading parallel to a border.


class Border(NamedTuple):
    """A segment of the perpendicular bisector of two sites.

    Its points are (x_m, y_m) + s (-normal_y, normal_x), for s from `low_m` to `high_m`. On a map
    that wraps around, positions are unwrapped: they follow the UE from tile to tile.
    """

    x_m: float  # Midway between the two sites.
    y_m: float
    normal_x: float  # The unit normal, towards the cell entered.
    normal_y: float
    low_m: float
    high_m: float
    spacing_m: float  # 1 / √λ of the sites nearby.
    site_x_m: float  # The site of the cell entered.
    site_y_m: float
    apart_m: float  # How far the two cells are from touching, along the bisector. 0 if they do.


NO_BORDER = Border(*[0.0] * len(Border._fields))  # Before the first handover.


@kernel
def find_border(
    grid: Grid, xy_m: np.ndarray, source: int, target: int, last: Border
) -> tuple[Border, np.ndarray]:
    """The border from site `source` to site `target`, and the table of the sites around it."""
    from_x_m, from_y_m = image_near(grid, xy_m[source], last.site_x_m, last.site_y_m)
    to_x_m, to_y_m = image_near(grid, xy_m[target], from_x_m, from_y_m)
    x_m = (from_x_m + to_x_m) / 2
    y_m = (from_y_m + to_y_m) / 2
    gap_m = max(math.hypot(to_x_m - from_x_m, to_y_m - from_y_m), LEAST_GAP_M)
    normal_x = (to_x_m - from_x_m) / gap_m
    normal_y = (to_y_m - from_y_m) / gap_m

    around = nearest(grid, x_m, y_m, NEIGHBOURS)
    radius_m = math.hypot(around[-1, SITE_X] - x_m, around[-1, SITE_Y] - y_m)
    spacing_m = radius_m * math.sqrt(math.pi / len(around))

    # The border ends where a third site is as near as the two.
    high_m = OPEN_END_SPACINGS * max(spacing_m, gap_m)
    low_m = -high_m
    for i in range(len(around)):
        if around[i, SITE_INDEX] == source or around[i, SITE_INDEX] == target:
            continue
        dx_m = around[i, SITE_X] - x_m
        dy_m = around[i, SITE_Y] - y_m
        side_m = dy_m * normal_x - dx_m * normal_y
        if abs(side_m) > LEAST_SIDE_GAPS * gap_m:
            end_m = (dx_m * dx_m + dy_m * dy_m - gap_m * gap_m / 4) / (2 * side_m)
            if side_m > 0:
                high_m = min(high_m, end_m)
            else:
                low_m = max(low_m, end_m)
    apart_m = max(low_m - high_m, 0.0)
    if high_m - low_m < SHORTEST_BORDER_SPACINGS * spacing_m:
        low_m, high_m = _stand_in_ends_m(low_m, high_m, spacing_m)

    border = Border(x_m, y_m, normal_x, normal_y, low_m, high_m, spacing_m, to_x_m, to_y_m, apart_m)
    return border, around


@kernel
def _stand_in_ends_m(low_m: float, high_m: float, spacing_m: float) -> tuple[float, float]:
    """The ends for two cells that meet in a point or not at all, as happens under shadowing.

    The ends found have then passed each other. The stretch between them stands in for the border;
    if that is over a spacing long, one spacing midway between the sites does.
    """
    overlap_m = low_m - high_m
    middle_m = (low_m + high_m) / 2 if overlap_m < spacing_m else 0.0
    half_m = abs(min(overlap_m, spacing_m)) / 2
    margin_m = SHORTEST_BORDER_SPACINGS * spacing_m
    return middle_m - half_m - margin_m, middle_m + half_m + margin_m


@kernel
def point_on(border: Border, along_m: float) -> tuple[float, float]:
    """The position at s = `along_m`."""
    return border.x_m - along_m * border.normal_y, border.y_m + along_m * border.normal_x


@kernel
def way_out_m(
    x_m: float, y_m: float, heading_rad: float, border: Border, around: np.ndarray
) -> float:
    """How far the cell that was entered over `border` reaches straight ahead of a point."""
    cos = math.cos(heading_rad)
    sin = math.sin(heading_rad)
    own_x_m = x_m - border.site_x_m
    own_y_m = y_m - border.site_y_m
    way_m = FARTHEST_EXIT_SPACINGS * border.spacing_m
    for i in range(len(around)):
        dx_m = around[i, SITE_X] - border.site_x_m
        dy_m = around[i, SITE_Y] - border.site_y_m
        closing_m = dx_m * cos + dy_m * sin
        if closing_m > LEAST_CLOSING_M:
            # A point p is on the bisector towards the site at d if p · d = |d|² / 2.
            remaining_m2 = (dx_m * dx_m + dy_m * dy_m) / 2 - dx_m * own_x_m - dy_m * own_y_m
            way_m = min(way_m, remaining_m2 / closing_m)
    return max(way_m, 0.0)
