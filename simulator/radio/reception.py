"""What a UE receives from the cells around it.

Only the nearest cells of each tier are computed one by one, so the cost does not grow with the
network. All others add their mean interference.
"""

import math

import numpy as np

from estimators.support.grid import SITE_INDEX, SITE_X, SITE_Y, nearest
from estimators.support.kernels import inlined, kernel
from simulator.frames import from_grid, to_grid
from simulator.radio.carrier import NEPERS_PER_DB, Carrier, Tier, far_power_mw
from simulator.radio.noise import scramble
from simulator.radio.shadowing import FIELD_SIDE, corner_weights
from simulator.records import Record, one_record, record_type

NO_CELL = -1
NEAREST_M2 = 1e-2  # Keeps the loss finite on top of a site, without making two distances equal.
# The cells are chosen anew once the UE has gone this share of the way to the farthest of them.
REFRESH_SHARE = 0.15
HELD_CELLS = 2  # The serving and the target cell stay, however far away they are.

MEASURED_CELL = record_type(
    cell=np.int64,
    site_x_m=float,
    site_y_m=float,
    power_at_1m_dbm=float,
    loss_db_per_log_m2=float,
    shadowing_db=float,
    bias_db=float,
    field_offset=np.int64,
    # The shadowing field at the corners of the square that the UE is in.
    south_west=float,
    south_east=float,
    north_west=float,
    north_east=float,
    received_dbm=float,
    filtered_dbm=float,  # NaN before its first measurement.
    entered_s=float,  # Since when it has met the condition of event A3; infinite if it does not.
)
RECEIVER = record_type(
    cell_count=np.int64,  # How many of the measured cells are in use.
    chosen_x_m=float,  # Where they were chosen.
    chosen_y_m=float,
    refresh_m2=float,  # The squared distance from there at which they are chosen anew.
    far_mw=float,
    square_column=float,  # Of the field's square whose corners they hold.
    square_row=float,
    noise_mw=float,
    load=float,
)
SURVEY = record_type(cell=np.int64, power_dbm=float, sinr_db=float)


def new_receiver(carrier: Carrier) -> tuple[np.ndarray, np.ndarray]:
    """An array of one receiver that has chosen no cells yet, and the room for them."""
    receiver = one_record(RECEIVER, refresh_m2=-1, noise_mw=carrier.noise_mw, load=carrier.load)
    room = sum(tier.measured_cells for tier in carrier.tiers) + HELD_CELLS
    return receiver, np.zeros(room, MEASURED_CELL)


@inlined
def index_of(cells: np.ndarray, count: int, cell: int) -> int:
    """Where a cell stands among the first `count` measured ones, or -1."""
    index = 0
    while index < count and cells[index].cell != cell:
        index += 1
    return index if index < count else -1


@inlined
def has_moved_on(receiver: Record, x_m: float, y_m: float) -> bool:
    moved_m2 = (x_m - receiver.chosen_x_m) ** 2 + (y_m - receiver.chosen_y_m) ** 2
    return moved_m2 > receiver.refresh_m2


@kernel
def choose_cells(
    carrier: Carrier,
    receiver: Record,
    cells: np.ndarray,
    x_m: float,
    y_m: float,
    held: tuple[int, int],
) -> None:
    """Measure the cells nearest to a point, and those in `held`. Filters and timers go on."""
    earlier = cells.copy()
    earlier_count = receiver.cell_count
    receiver.cell_count = 0
    receiver.chosen_x_m = x_m
    receiver.chosen_y_m = y_m
    receiver.refresh_m2 = np.inf
    receiver.square_column = np.nan
    receiver.far_mw = 0.0
    for tier in carrier.tiers:
        if tier.measured_cells:
            _add_nearest(tier, receiver, cells)
    for index in range(receiver.cell_count):
        before = index_of(earlier, earlier_count, cells[index].cell)
        if before >= 0:
            cells[index].filtered_dbm = earlier[before].filtered_dbm
            cells[index].entered_s = earlier[before].entered_s
    for cell in held:
        before = index_of(earlier, earlier_count, cell)
        if before >= 0 and index_of(cells, receiver.cell_count, cell) < 0:
            cells[receiver.cell_count] = earlier[before]
            receiver.cell_count += 1


@kernel
def _add_nearest(tier: Tier, receiver: Record, cells: np.ndarray) -> None:
    grid_x_m, grid_y_m = to_grid(tier.frame, receiver.chosen_x_m, receiver.chosen_y_m)
    found = nearest(tier.grid, grid_x_m, grid_y_m, tier.measured_cells)
    for row in range(len(found)):
        site = int(found[row, SITE_INDEX])
        site_x_m, site_y_m = from_grid(tier.frame, found[row, SITE_X], found[row, SITE_Y])
        measured = cells[receiver.cell_count]
        measured.cell = tier.first_cell + site
        measured.site_x_m = site_x_m
        measured.site_y_m = site_y_m
        measured.power_at_1m_dbm = tier.power_dbm[site] - tier.loss_at_1m_db
        measured.loss_db_per_log_m2 = tier.exponent / (2 * NEPERS_PER_DB)
        measured.shadowing_db = tier.shadowing_db
        measured.bias_db = tier.bias_db
        measured.field_offset = scramble(measured.cell) % np.uint64(FIELD_SIDE**2)
        measured.filtered_dbm = np.nan
        measured.entered_s = np.inf
        receiver.cell_count += 1
    if tier.grid.wraps or len(found) < len(tier.power_dbm):
        farthest_m2 = (found[-1, SITE_X] - grid_x_m) ** 2 + (found[-1, SITE_Y] - grid_y_m) ** 2
        farthest_m2 += NEAREST_M2
        receiver.refresh_m2 = min(receiver.refresh_m2, REFRESH_SHARE**2 * farthest_m2)
        receiver.far_mw += far_power_mw(tier, farthest_m2)


@kernel
def receive(
    field: np.ndarray, step_m: float, receiver: Record, cells: np.ndarray, x_m: float, y_m: float
) -> None:
    """Set each cell's `received_dbm`: its power, less the path loss, plus the shadowing."""
    column = math.floor(x_m / step_m)
    row = math.floor(y_m / step_m)
    if column != receiver.square_column or row != receiver.square_row:
        _read_corners(field, receiver, cells, column, row)
    # All sites' offsets into the field are whole steps, so they share the weights.
    weights = corner_weights(x_m / step_m - column, y_m / step_m - row)
    south_west, south_east, north_west, north_east = weights
    for index in range(receiver.cell_count):
        measured = cells[index]
        shade = (
            south_west * measured.south_west
            + south_east * measured.south_east
            + north_west * measured.north_west
            + north_east * measured.north_east
        )
        distance_m2 = (x_m - measured.site_x_m) ** 2 + (y_m - measured.site_y_m) ** 2
        loss_db = measured.loss_db_per_log_m2 * math.log(distance_m2 + NEAREST_M2)
        measured.received_dbm = measured.power_at_1m_dbm - loss_db + measured.shadowing_db * shade


@inlined
def _read_corners(
    field: np.ndarray, receiver: Record, cells: np.ndarray, column: int, row: int
) -> None:
    receiver.square_column = column
    receiver.square_row = row
    wrap = len(field) - 1
    for index in range(receiver.cell_count):
        measured = cells[index]
        west = (column + measured.field_offset) & wrap
        south = (row + measured.field_offset // FIELD_SIDE) & wrap
        east = (west + 1) & wrap
        north = (south + 1) & wrap
        measured.south_west = field[south, west]
        measured.south_east = field[south, east]
        measured.north_west = field[north, west]
        measured.north_east = field[north, east]


@kernel
def sinr_db(receiver: Record, cells: np.ndarray, wanted: int) -> float:
    """SINR = S / (N + load × I), for the measured cell at index `wanted`."""
    interference_mw = receiver.far_mw
    for index in range(receiver.cell_count):
        if index != wanted:
            # Single precision is quicker.
            interference_mw += math.exp(np.float32(NEPERS_PER_DB * cells[index].received_dbm))
    unwanted_mw = receiver.noise_mw + receiver.load * interference_mw
    return float(cells[wanted].received_dbm - math.log(unwanted_mw) / NEPERS_PER_DB)


@kernel
def strongest(receiver: Record, cells: np.ndarray) -> int:
    """The index of the cell that a UE without a link would join."""
    best = 0
    best_dbm = -np.inf
    for index in range(receiver.cell_count):
        biased_dbm = cells[index].received_dbm + cells[index].bias_db
        if biased_dbm > best_dbm:
            best = index
            best_dbm = biased_dbm
    return best


def survey(carrier: Carrier, xy_m: np.ndarray) -> np.ndarray:
    """A `SURVEY` record of the strongest cell for each point."""
    receivers, cells = new_receiver(carrier)
    found = np.empty(len(xy_m), SURVEY)
    _survey(carrier, receivers[0], cells, np.ascontiguousarray(xy_m, dtype=float), found)
    return found


@kernel
def _survey(
    carrier: Carrier, receiver: Record, cells: np.ndarray, xy_m: np.ndarray, found: np.ndarray
) -> None:
    for point in range(len(xy_m)):
        x_m, y_m = xy_m[point]
        if has_moved_on(receiver, x_m, y_m):
            choose_cells(carrier, receiver, cells, x_m, y_m, (NO_CELL, NO_CELL))
        receive(carrier.field, carrier.field_step_m, receiver, cells, x_m, y_m)
        best = strongest(receiver, cells)
        found[point].cell = cells[best].cell
        found[point].power_dbm = cells[best].received_dbm
        found[point].sinr_db = sinr_db(receiver, cells, best)
