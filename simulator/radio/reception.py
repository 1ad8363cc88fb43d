"""What a UE receives from the cells that it measures."""

import math

import numpy as np

from estimators.support.kernels import inlined, kernel
from simulator.radio.antenna import Pattern, horizontal_loss_db, vertical_loss_db
from simulator.radio.blocks import LANES, NO_CELL, find, new_receiver
from simulator.radio.carrier import NEPERS_PER_DB, Carrier
from simulator.radio.choosing import NEAREST_M2, choose_cells, has_moved_on
from simulator.radio.polynomials import ZERO, Single, exp, log
from simulator.radio.shadowing import (
    SHARED_SITE,
    Corners,
    Field,
    corner_weights,
    interpolate,
    offset_of,
    place_of,
)
from simulator.records import Record, record_type

SURVEY = record_type(cell=np.int64, power_dbm=float, sinr_db=float)


@inlined
def receive(
    field: Field, pattern: Pattern, receiver: Record, blocks: np.ndarray, x_m: float, y_m: float
) -> None:
    """Set each cell's `received_dbm`: its power, less the losses, plus the shadowing."""
    column = math.floor(x_m / field.step_m)
    row = math.floor(y_m / field.step_m)
    has_shadowing = len(field.sides) > 0
    is_new_square = column != receiver.square_column or row != receiver.square_row
    receiver.square_column = column
    receiver.square_row = row
    # All sites' offsets into the field are whole steps, so they share the weights.
    weights = corner_weights(field, x_m / field.step_m - column, y_m / field.step_m - row)

    receiver.far_mw = 0.0
    for number in range(len(blocks)):
        block = blocks[number]
        if not block.used and not block.far_mw:
            continue
        if has_shadowing and is_new_square:
            _read_field(field.sides, block, column, row)
        shared_db = ZERO
        far_mw = block.far_mw
        if block.shared_shadowing_db:
            shade = _shared_shadowing(field.sides, weights, column, row)
            shared_db = block.shared_shadowing_db * shade
            far_mw *= exp(Single(NEPERS_PER_DB) * shared_db)
        receiver.far_mw += far_mw
        _propagate(block, x_m, y_m, weights, shared_db)
        if block.is_directed or block.is_tilted:
            _apply_pattern(pattern, block)


@inlined
def _read_field(sides: np.ndarray, block: Record, column: int, row: int) -> None:
    for lane in range(LANES):
        block.south_place[lane] = place_of(block.field_offset[lane], column, row)
        block.north_place[lane] = place_of(block.field_offset[lane], column, row + 1)
    for lane in range(LANES):
        block.south_side[lane] = sides[block.south_place[lane]]
        block.north_side[lane] = sides[block.north_place[lane]]


@inlined
def _shared_shadowing(sides: np.ndarray, weights: Corners, column: int, row: int) -> Single:
    offset = offset_of(SHARED_SITE)
    south_side = sides[place_of(offset, column, row)]
    north_side = sides[place_of(offset, column, row + 1)]
    return interpolate(weights, south_side, north_side)


@kernel
def _propagate(block: Record, x_m: float, y_m: float, weights: Corners, shared_db: Single) -> None:
    """The path loss is over the distance in three dimensions."""
    loss_db_per_log_m2 = block.loss_db_per_log_m2
    own_shadowing_db = block.own_shadowing_db
    # Double precision would halve the width of the whole loop, so it has one of its own.
    for lane in range(LANES):
        block.east_m[lane] = x_m - block.site_x_m[lane]
        block.north_m[lane] = y_m - block.site_y_m[lane]
    for lane in range(LANES):
        east_m = block.east_m[lane]
        north_m = block.north_m[lane]
        below_m = block.below_m[lane]
        distance_m2 = east_m * east_m + north_m * north_m + below_m * below_m
        block.log_m2[lane] = log(distance_m2 + Single(NEAREST_M2))
    for lane in range(LANES):
        loss_db = loss_db_per_log_m2 * block.log_m2[lane]
        shade = interpolate(weights, block.south_side[lane], block.north_side[lane])
        shadowing_db = own_shadowing_db * shade + shared_db
        block.received_dbm[lane] = block.power_at_1m_dbm[lane] - loss_db + shadowing_db


@kernel
def _apply_pattern(pattern: Pattern, block: Record) -> None:
    for lane in range(LANES):
        block.antenna_loss_db[lane] = horizontal_loss_db(
            pattern,
            block.east_m[lane],
            block.north_m[lane],
            block.bore_east[lane],
            block.bore_north[lane],
        )
    if block.is_tilted:
        for lane in range(LANES):
            east_m = block.east_m[lane]
            north_m = block.north_m[lane]
            ground_m = np.sqrt(east_m * east_m + north_m * north_m)
            block.antenna_loss_db[lane] += vertical_loss_db(
                pattern, ground_m, block.below_m[lane], block.tilt_rad[lane]
            )
    for lane in range(LANES):
        block.received_dbm[lane] -= min(block.antenna_loss_db[lane], pattern.max_db)


@inlined
def sinr_db(receiver: Record, blocks: np.ndarray, cell: int) -> float:
    """SINR = S / (N + load × I), for a measured cell."""
    interference_mw = receiver.far_mw
    for number in range(len(blocks)):
        if blocks[number].used:
            interference_mw += _interference_mw(blocks[number], cell)
    unwanted_mw = receiver.noise_mw + receiver.load * interference_mw
    number, lane = find(blocks, cell)
    return blocks[number].received_dbm[lane] - math.log(unwanted_mw) / NEPERS_PER_DB


@kernel
def _interference_mw(block: Record, cell: int) -> Single:
    """The power of a block's cells other than this one."""
    powers_mw = block.interference_mw
    for lane in range(LANES):
        power_mw = exp(Single(NEPERS_PER_DB) * block.received_dbm[lane])
        powers_mw[lane] = ZERO if block.cell[lane] == np.int32(cell) else power_mw
    # The order of the sum is written out, so it is the same at any vector width.
    total_mw = ZERO
    for lane in range(0, LANES, 4):
        first_pair_mw = powers_mw[lane] + powers_mw[lane + 1]
        second_pair_mw = powers_mw[lane + 2] + powers_mw[lane + 3]
        total_mw += first_pair_mw + second_pair_mw
    return total_mw


@kernel
def strongest(blocks: np.ndarray) -> int:
    """The cell that a UE without a link would join. Of equals, that with the lowest number."""
    best = NO_CELL
    best_dbm = -np.inf
    for block in blocks:
        for lane in range(LANES if block.used else 0):
            biased_dbm = block.received_dbm[lane] + block.bias_db
            if biased_dbm > best_dbm or (biased_dbm == best_dbm and block.cell[lane] < best):
                best = block.cell[lane]
                best_dbm = biased_dbm
    return best


def survey(carrier: Carrier, xy_m: np.ndarray, height_m: float = 0.0) -> np.ndarray:
    """A `SURVEY` record of the strongest cell for each point."""
    receivers, blocks = new_receiver(carrier, height_m)
    found = np.empty(len(xy_m), SURVEY)
    _survey(carrier, receivers[0], blocks, np.ascontiguousarray(xy_m, dtype=float), found)
    return found


@kernel
def _survey(
    carrier: Carrier, receiver: Record, blocks: np.ndarray, xy_m: np.ndarray, found: np.ndarray
) -> None:
    for point in range(len(xy_m)):
        x_m, y_m = xy_m[point]
        if has_moved_on(receiver, x_m, y_m):
            choose_cells(carrier, receiver, blocks, x_m, y_m, (NO_CELL, NO_CELL))
        receive(carrier.field, carrier.pattern, receiver, blocks, x_m, y_m)
        best = strongest(blocks)
        number, lane = find(blocks, best)
        found[point].cell = best
        found[point].power_dbm = blocks[number].received_dbm[lane]
        found[point].sinr_db = sinr_db(receiver, blocks, best)
