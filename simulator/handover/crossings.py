"""Exact Voronoi crossings, with no time step and no triangulation.

A site that takes over before the UE reaches a point q is nearer to q than the serving site is. So
one look at the disc around q that touches the serving site finds every rival, and the earliest of
their bisectors is the next border. That holds for any sites: collinear, cocircular or only one.

Within a site, the sector that serves a point p is that whose boresight b has the largest b · p, as
seen from the site. Along a leg these products are straight lines, and the next border is where the
first of them overtakes the serving one. That holds for a path through the site too.

All positions here are in metres, in the frame of the grid.
"""

import math
from typing import NamedTuple

import numpy as np

from estimators.support.grid import SITE_INDEX, SITE_X, SITE_Y, Grid, within
from estimators.support.kernels import inlined, kernel
from estimators.support.sitemap import SiteMap
from simulator.frames import to_grid
from simulator.handover.outcomes import CHANGE, HANDOVER
from simulator.mobility.path import ODOMETER, X, Y, leg_time_s
from simulator.records import Record, record_type, with_room

# A rival must win by this much, so that rounding makes no handovers along a border.
MARGIN_M = 1e-7
# Borders closer than this are one vertex, and make one handover.
VERTEX_M = 1e-6
LOOK_AHEAD_BUCKETS = 0.8
USUAL_RIVALS = 32

SERVING = record_type(cell=np.int64, site=np.int64, x_m=float, y_m=float, first_cell=np.int64)


class SiteCells(NamedTuple):
    """The sectors of all sites. Both arrays are empty if each site is one cell."""

    first_cell: np.ndarray  # Where each site's cells begin, and where the last one's end.
    boresights: np.ndarray  # Each cell's direction, as a row of x and y.

    @classmethod
    def of(cls, sites: SiteMap) -> "SiteCells":
        if sites.sectors is None:
            return cls(np.empty(0, np.int64), np.empty((0, 2)))
        return cls(sites.sectors.first_cell, sites.sectors.boresights() @ sites.axes.T)


class Line(NamedTuple):
    """A straight leg."""

    start_x: float
    start_y: float
    direction_x: float  # With `direction_y`, a unit vector.
    direction_y: float
    length_m: float


@inlined
def room_for_sites(grid: Grid) -> np.ndarray:
    """Working space for `next_border`, which grows if it must."""
    return np.empty((USUAL_RIVALS, grid.sites.shape[1]))


@inlined
def next_border(
    grid: Grid,
    line: Line,
    done_m: float,
    site_x: float,
    site_y: float,
    found: np.ndarray,
) -> tuple[float, int, np.ndarray]:
    """The first border after `done_m` on a straight leg, for a UE that the given site serves.

    Returns its distance along the leg, the new site's row in `found` (-1 if the leg ends first),
    and `found`, which is working space.
    """
    bucket_m = min(grid.width_m / grid.columns, grid.height_m / grid.rows)
    stride_m = LOOK_AHEAD_BUCKETS * bucket_m
    ahead_m = done_m
    while ahead_m < line.length_m:
        ahead_m = min(ahead_m + stride_m, line.length_m)
        # From here on, vectors start at the serving site.
        q_x = line.start_x + ahead_m * line.direction_x - site_x
        q_y = line.start_y + ahead_m * line.direction_y - site_y
        radius_m = math.sqrt(q_x * q_x + q_y * q_y)
        found, count = within(grid, q_x + site_x, q_y + site_y, radius_m * (1 + 1e-12), found)
        earliest_m = np.inf
        winner = -1
        for row in range(count):
            rival_x = found[row, SITE_X] - site_x
            rival_y = found[row, SITE_Y] - site_y
            gap_m2 = rival_x * rival_x + rival_y * rival_y
            # Both times the gap: how far q is past the bisector, and how fast that grows.
            lead = q_x * rival_x + q_y * rival_y - gap_m2 / 2
            closing = rival_x * line.direction_x + rival_y * line.direction_y
            takes_over = closing > 0 and lead > 0 and lead * lead > MARGIN_M**2 * gap_m2
            if takes_over and ahead_m - lead / closing < earliest_m:
                earliest_m = ahead_m - lead / closing
                winner = row
        if winner >= 0:
            return max(earliest_m, done_m), winner, found
        stride_m = max(stride_m, radius_m / 2)  # Far from any site, long steps are safe and cheap.
    return line.length_m, -1, found


@kernel
def sector_at(cells: SiteCells, site: int, from_site_x: float, from_site_y: float) -> int:
    """The cell of a site that serves a point."""
    if not len(cells.first_cell):
        return site
    best = cells.first_cell[site]
    best_m = -np.inf
    for cell in range(cells.first_cell[site], cells.first_cell[site + 1]):
        ahead_m = cells.boresights[cell, 0] * from_site_x + cells.boresights[cell, 1] * from_site_y
        if ahead_m > best_m:
            best = cell
            best_m = ahead_m
    return best


@inlined
def enter_site(
    cells: SiteCells, line: Line, done_m: float, site: np.ndarray, serving: Record
) -> None:
    """Be served from `done_m` on by the site in this row of a table."""
    serving.site = int(site[SITE_INDEX])
    serving.x_m = site[SITE_X]
    serving.y_m = site[SITE_Y]
    from_site_x = line.start_x + done_m * line.direction_x - serving.x_m
    from_site_y = line.start_y + done_m * line.direction_y - serving.y_m
    serving.cell = sector_at(cells, serving.site, from_site_x, from_site_y)


@inlined
def next_sector(
    cells: SiteCells, line: Line, done_m: float, until_m: float, serving: Record
) -> tuple[float, int]:
    """The first border within the serving site on a part of a leg, and the new cell or -1."""
    earliest_m = np.inf
    winner = -1
    if len(cells.first_cell):
        q_x = line.start_x + until_m * line.direction_x - serving.x_m
        q_y = line.start_y + until_m * line.direction_y - serving.y_m
        for cell in range(cells.first_cell[serving.site], cells.first_cell[serving.site + 1]):
            normal_x = cells.boresights[cell, 0] - cells.boresights[serving.cell, 0]
            normal_y = cells.boresights[cell, 1] - cells.boresights[serving.cell, 1]
            lead = q_x * normal_x + q_y * normal_y
            closing = line.direction_x * normal_x + line.direction_y * normal_y
            takes_over = closing > 0 and lead > MARGIN_M * math.hypot(normal_x, normal_y)
            if takes_over and until_m - lead / closing < earliest_m:
                earliest_m = until_m - lead / closing
                winner = cell
    return max(earliest_m, done_m), winner


@kernel
def crossings(
    grid: Grid, frame: np.ndarray, cells: SiteCells, points: np.ndarray, serving: Record
) -> np.ndarray:
    """The handovers on a path, as `CHANGE` records. `serving` is kept up for the next piece."""
    changes = np.empty(64, CHANGE)
    count = 0
    found = room_for_sites(grid)
    last_border_m = -1.0
    for leg in range(1, len(points)):
        line = _line_of(frame, points, leg)
        if line.length_m == 0:
            continue
        done_m = 0.0
        exit_m, row, found = next_border(grid, line, done_m, serving.x_m, serving.y_m, found)
        while True:
            source = serving.cell
            done_m, sector = next_sector(cells, line, done_m, exit_m, serving)
            if sector >= 0:
                serving.cell = sector
            elif row >= 0:
                done_m = exit_m
                enter_site(cells, line, done_m, found[row], serving)
                exit_m, row, found = next_border(
                    grid, line, done_m, serving.x_m, serving.y_m, found
                )
            else:
                break

            border_m = points[leg - 1, ODOMETER] + done_m
            if border_m < VERTEX_M:  # Starting on a border is no handover.
                serving.first_cell = serving.cell
            elif count and border_m - last_border_m < VERTEX_M:
                changes[count - 1].target = serving.cell
                if changes[count - 1].source == serving.cell:
                    count -= 1
                    last_border_m = -1.0
            elif serving.cell != source:  # On a small torus, a site can border on its own image.
                changes = with_room(changes, count)
                changes[count].t_s = leg_time_s(points, leg, done_m)
                changes[count].source = source
                changes[count].target = serving.cell
                changes[count].outcome = HANDOVER
                count += 1
                last_border_m = border_m
    return changes[:count]


@inlined
def _line_of(frame: np.ndarray, points: np.ndarray, leg: int) -> Line:
    """The leg that ends at a row of a path. If it has no length, it has no direction either."""
    start_x, start_y = to_grid(frame, points[leg - 1, X], points[leg - 1, Y])
    end_x, end_y = to_grid(frame, points[leg, X], points[leg, Y])
    length_m = math.hypot(end_x - start_x, end_y - start_y)
    direction_x = (end_x - start_x) / length_m
    direction_y = (end_y - start_y) / length_m
    return Line(start_x, start_y, direction_x, direction_y, length_m)
