"""Exact Voronoi crossings, with no time step and no triangulation.

A site that takes over before the UE reaches a point q is nearer to q than the serving site is. So
one look at the disc around q that touches the serving site finds every rival, and the earliest of
their bisectors is the next border. That holds for any sites: collinear, cocircular or only one.
"""

import math

import numpy as np

from estimators.support.grid import Grid, with_room, within
from estimators.support.kernels import inlined, kernel
from simulator.handover.base import FROM, HANDOVER, OUTCOME, TIME, TO
from simulator.mobility.path import ODOMETER, X, Y, leg_time_s

# A rival must win by this much, so that rounding makes no handovers along a border.
MARGIN_M = 1e-7
# Borders closer than this are one vertex, and make one handover.
VERTEX_M = 1e-6
LOOK_AHEAD_BUCKETS = 0.8


@inlined
def next_border(
    grid: Grid,
    x: float,
    y: float,
    ux: float,
    uy: float,
    done: float,
    length: float,
    site_x: float,
    site_y: float,
    found: np.ndarray,
) -> tuple[float, int, np.ndarray]:
    """The first border after `done` on a leg from (x, y) along (ux, uy).

    Returns its distance, the new site's row in `found` (-1 if the leg ends first), and `found`.
    """
    stride = LOOK_AHEAD_BUCKETS * min(grid.width_m / grid.columns, grid.height_m / grid.rows)
    ahead = done
    while ahead < length:
        ahead = min(ahead + stride, length)
        qx, qy = x + ahead * ux - site_x, y + ahead * uy - site_y
        radius = math.sqrt(qx * qx + qy * qy)
        found, count = within(grid, qx + site_x, qy + site_y, radius * (1 + 1e-12), found)
        earliest, winner = np.inf, -1
        for i in range(count):
            dx, dy = found[i, 0] - site_x, found[i, 1] - site_y
            gap2, closing = dx * dx + dy * dy, dx * ux + dy * uy
            lead = qx * dx + qy * dy - gap2 / 2
            if (
                closing > 0
                and lead > 0
                and lead * lead > MARGIN_M**2 * gap2
                and ahead - lead / closing < earliest
            ):
                earliest, winner = ahead - lead / closing, i
        if winner >= 0:
            return max(earliest, done), winner, found
        stride = max(stride, radius / 2)  # Far from any site, long steps are safe and cheap.
    return length, -1, found


@kernel
def crossings(grid: Grid, frame: np.ndarray, points: np.ndarray, serving: np.ndarray) -> np.ndarray:
    """The handovers on a path.

    `frame` holds the grid's two axes and its corner as rows. `serving` is the site's x, y and
    index, then the trip's first cell; it is updated for the next piece.
    """
    out, used, found = np.empty((64, 4)), 0, np.empty((32, 3))
    last_border_m, x, y = -1.0, 0.0, 0.0
    for leg in range(len(points)):
        east, north = points[leg, X] - frame[2, 0], points[leg, Y] - frame[2, 1]
        from_x, from_y = x, y
        x, y = east * frame[0, 0] + north * frame[0, 1], east * frame[1, 0] + north * frame[1, 1]
        length, done = math.hypot(x - from_x, y - from_y), 0.0
        if leg == 0 or length == 0:
            continue
        ux, uy = (x - from_x) / length, (y - from_y) / length
        while True:
            done, row, found = next_border(
                grid, from_x, from_y, ux, uy, done, length, serving[0], serving[1], found
            )
            if row < 0:
                break
            border_m, cell = points[leg - 1, ODOMETER] + done, found[row, 2]
            if border_m < VERTEX_M:  # Starting on a border is no handover.
                serving[3] = cell
            elif used and border_m - last_border_m < VERTEX_M:
                out[used - 1, TO] = cell
                used -= out[used - 1, FROM] == cell
            elif cell != serving[2]:
                out = with_room(out, used)
                out[used, TIME], out[used, OUTCOME] = leg_time_s(points, leg, done), HANDOVER
                out[used, FROM], out[used, TO] = serving[2], cell
                used, last_border_m = used + 1, border_m
            serving[0], serving[1], serving[2] = found[row, 0], found[row, 1], cell
    return out[:used]
