"""What a UE receives from the cells around it.

Only the nearest cells of each tier are computed one by one, so the cost does not grow with the
network. All others add their mean interference.
"""

import math
from typing import NamedTuple

import numpy as np

from estimators.support.grid import Grid, nearest
from estimators.support.kernels import inlined, kernel
from simulator.radio.shadowing import FIELD_SIDE, corner_weights, scramble

NEPERS_PER_DB = math.log(10) / 10
NEAREST_M2 = 1e-2  # Keeps the loss finite on top of a site, without making two distances equal.
REFRESH_SHARE = (
    0.15  # Of the distance to the farthest measured cell: after this far, they are chosen anew.
)

# Rows of the table of measured cells, which has a column for each. CORNER is four rows.
CELL, SITE_X, SITE_Y, AT_1M_DBM, DB_PER_LOG_M2, SHADOWING_DB, BIAS_DB, FIELD_OFFSET = range(8)
RECEIVED_DBM, FILTERED_DBM, ENTERED_S, CORNER, ROWS = 8, 9, 10, 11, 15
# What is remembered of the place where they were chosen.
ANCHOR_X, ANCHOR_Y, REFRESH_M2, SQUARE_X, SQUARE_Y, FAR_MW, USED, PLACE_SIZE = range(8)
HELD_CELLS = 2  # The serving and the target cell stay, however far away they are.


class Tier(NamedTuple):
    grid: Grid
    frame: np.ndarray
    power_dbm: np.ndarray
    first_cell: int
    measured: int  # 0 for a tier that is not on this carrier.
    loss_at_1m_db: float
    exponent: float
    shadowing_db: float
    bias_db: float
    density_per_m2: float
    mean_mw_at_1m: float  # Shadowing included.


class Carrier(NamedTuple):
    tiers: tuple[Tier, Tier]
    field: np.ndarray
    field_step_m: float
    noise_mw: float
    load: float


def blank(carrier: Carrier) -> tuple[np.ndarray, np.ndarray]:
    """An empty table of cells, and its place."""
    place = np.zeros(PLACE_SIZE)
    place[REFRESH_M2] = -1
    return np.zeros((ROWS, sum(tier.measured for tier in carrier.tiers) + HELD_CELLS)), place


@inlined
def column_of(cells: np.ndarray, used: int, cell: float) -> int:
    column = 0
    while column < used and cells[CELL, column] != cell:
        column += 1
    return column if column < used else -1


@kernel
def choose_cells(
    carrier: Carrier,
    cells: np.ndarray,
    place: np.ndarray,
    x: float,
    y: float,
    serving: float,
    target: float,
) -> None:
    """Fill the table with the cells nearest to a point. Those that stay keep their filter and timer."""
    old, old_used, used = cells.copy(), int(place[USED]), 0
    place[ANCHOR_X], place[ANCHOR_Y], place[REFRESH_M2], place[SQUARE_X], place[FAR_MW] = (
        x,
        y,
        np.inf,
        np.nan,
        0.0,
    )
    for tier in carrier.tiers:
        if tier.measured == 0:
            continue
        frame, east, north = tier.frame, x - tier.frame[2, 0], y - tier.frame[2, 1]
        u, v = east * frame[0, 0] + north * frame[0, 1], east * frame[1, 0] + north * frame[1, 1]
        found = nearest(tier.grid, u, v, tier.measured)
        for i in range(len(found)):
            cell = tier.first_cell + int(found[i, 2])
            cells[CELL, used] = cell
            cells[SITE_X, used] = (
                found[i, 0] * frame[0, 0] + found[i, 1] * frame[1, 0] + frame[2, 0]
            )
            cells[SITE_Y, used] = (
                found[i, 0] * frame[0, 1] + found[i, 1] * frame[1, 1] + frame[2, 1]
            )
            cells[AT_1M_DBM, used] = tier.power_dbm[int(found[i, 2])] - tier.loss_at_1m_db
            cells[DB_PER_LOG_M2, used] = tier.exponent / (2 * NEPERS_PER_DB)
            cells[SHADOWING_DB, used], cells[BIAS_DB, used] = tier.shadowing_db, tier.bias_db
            cells[FIELD_OFFSET, used] = scramble(cell) % np.uint64(FIELD_SIDE**2)
            before = column_of(old, old_used, cell)
            cells[FILTERED_DBM, used] = old[FILTERED_DBM, before] if before >= 0 else np.nan
            cells[ENTERED_S, used] = old[ENTERED_S, before] if before >= 0 else np.inf
            used += 1
        if tier.grid.wraps or len(found) < len(tier.power_dbm):
            reach_m2 = (found[-1, 0] - u) ** 2 + (found[-1, 1] - v) ** 2 + NEAREST_M2
            place[REFRESH_M2] = min(place[REFRESH_M2], REFRESH_SHARE**2 * reach_m2)
            place[FAR_MW] += _beyond_mw(tier, reach_m2)
    for held in (serving, target):
        before = column_of(old, old_used, held)
        if before >= 0 and column_of(cells, used, held) < 0:
            for row in range(ROWS):
                cells[row, used] = old[row, before]
            used += 1
    place[USED] = used


@inlined
def _beyond_mw(tier: Tier, reach_m2: float) -> float:
    """The mean power from the sites beyond a distance, spread evenly over a ring that holds them all."""
    others = np.inf if tier.grid.wraps else len(tier.power_dbm) - tier.measured
    outer_m2, power = reach_m2 + others / (math.pi * tier.density_per_m2), 1 - tier.exponent / 2
    if tier.exponent <= 2:  # The integral has no bound on an endless layout: take one lap of it.
        outer_m2 = reach_m2 + len(tier.power_dbm) / (math.pi * tier.density_per_m2)
    ring = (
        math.log(outer_m2 / reach_m2) if power == 0 else (outer_m2**power - reach_m2**power) / power
    )
    return math.pi * tier.density_per_m2 * tier.mean_mw_at_1m * ring


@inlined
def has_moved_on(place: np.ndarray, x: float, y: float) -> bool:
    return (x - place[ANCHOR_X]) ** 2 + (y - place[ANCHOR_Y]) ** 2 > place[REFRESH_M2]


@kernel
def receive(
    field: np.ndarray, step_m: float, cells: np.ndarray, place: np.ndarray, x: float, y: float
) -> None:
    """Fill in `RECEIVED_DBM`. All sites' offsets are whole grid steps, so they share the weights."""
    used, column, row, last = (
        int(place[USED]),
        math.floor(x / step_m),
        math.floor(y / step_m),
        len(field) - 1,
    )
    if column != place[SQUARE_X] or row != place[SQUARE_Y]:
        place[SQUARE_X], place[SQUARE_Y] = column, row
        for i in range(used):
            offset = int(cells[FIELD_OFFSET, i])
            u, v = (column + offset) & last, (row + offset // FIELD_SIDE) & last
            cells[CORNER, i], cells[CORNER + 1, i] = field[v, u], field[v, (u + 1) & last]
            cells[CORNER + 2, i], cells[CORNER + 3, i] = (
                field[(v + 1) & last, u],
                field[(v + 1) & last, (u + 1) & last],
            )
    a, b, c, d = corner_weights(x / step_m - column, y / step_m - row)
    for i in range(used):
        shade = (
            a * cells[CORNER, i]
            + b * cells[CORNER + 1, i]
            + c * cells[CORNER + 2, i]
            + d * cells[CORNER + 3, i]
        )
        loss_db = cells[DB_PER_LOG_M2, i] * math.log(
            (x - cells[SITE_X, i]) ** 2 + (y - cells[SITE_Y, i]) ** 2 + NEAREST_M2
        )
        cells[RECEIVED_DBM, i] = cells[AT_1M_DBM, i] - loss_db + cells[SHADOWING_DB, i] * shade


@kernel
def sinr_db(
    cells: np.ndarray, place: np.ndarray, column: int, noise_mw: float, load: float
) -> float:
    others_mw = place[FAR_MW]
    for i in range(int(place[USED])):
        if i != column:
            others_mw += math.exp(
                np.float32(NEPERS_PER_DB * cells[RECEIVED_DBM, i])
            )  # Single precision is quicker.
    return float(
        cells[RECEIVED_DBM, column] - math.log(noise_mw + load * others_mw) / NEPERS_PER_DB
    )


@kernel
def strongest(cells: np.ndarray, used: int) -> int:
    best = 0
    for i in range(used):
        if (
            cells[RECEIVED_DBM, i] + cells[BIAS_DB, i]
            > cells[RECEIVED_DBM, best] + cells[BIAS_DB, best]
        ):
            best = i
    return best


@kernel
def survey(carrier: Carrier, cells: np.ndarray, place: np.ndarray, xy_m: np.ndarray) -> np.ndarray:
    """Rows of the strongest cell at each point, its power in dBm, and its SINR in dB."""
    out = np.empty((len(xy_m), 3))
    for i in range(len(xy_m)):
        x, y = xy_m[i, 0], xy_m[i, 1]
        if has_moved_on(place, x, y):
            choose_cells(carrier, cells, place, x, y, -1.0, -1.0)
        receive(carrier.field, carrier.field_step_m, cells, place, x, y)
        best = strongest(cells, int(place[USED]))
        out[i, 0], out[i, 1] = cells[CELL, best], cells[RECEIVED_DBM, best]
        out[i, 2] = sinr_db(cells, place, best, carrier.noise_mw, carrier.load)
    return out
