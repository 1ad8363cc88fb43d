"""What a UE receives from the cells that it measures."""

import math
from typing import NamedTuple

import numpy as np

from estimators.support.kernels import inlined, kernel
from simulator.radio.antenna import (
    Pattern,
    column_loss_db,
    element_tilt_rad,
    horizontal_loss_db,
    vertical_loss_db,
)
from simulator.radio.blocks import LANES, NO_CELL, find
from simulator.radio.carrier import NEPERS_PER_DB, Shapes
from simulator.radio.channels.interface import NO_SIGNAL_DB
from simulator.radio.fading import add_fading
from simulator.radio.laws import NEAREST_M2
from simulator.radio.polynomials import ZERO, Single, exp, log
from simulator.radio.shadowing import (
    SHARED_SITE,
    Corners,
    interpolate,
    offset_of,
    place_of,
    square_at,
)
from simulator.records import Record

_NO_SIGNAL_DB = Single(NO_SIGNAL_DB)


class _Square(NamedTuple):
    """The square of the shadowing's grid that the UE is in."""

    column: int
    row: int
    weights: Corners
    is_new: bool


@kernel
def take_gains(receiver: Record, blocks: np.ndarray, sheet: np.ndarray, measurement: int) -> bool:
    """Begin a measurement with the gains on the sheet. False if channels must be asked first."""
    if measurement >= receiver.sheet_end:
        return False
    for number in range(len(blocks)):
        block = blocks[number]
        if block.has_sheet:
            answers = sheet[measurement - receiver.sheet_first, number]
            block.far_mw = answers.far_mw
            block.far_held_at_db = answers.far_held_at_db
            block.far_held_at_m = answers.far_held_at_m
            if block.used:
                _add_gains(block, answers)
    return True


@kernel
def _add_gains(block: Record, answers: Record) -> None:
    """A cell whose signal comes or goes starts its filters anew."""
    changes = np.int32(0)
    for lane in range(LANES):
        block.received_dbm[lane] = block.sent_dbm[lane] + answers.gain_db[lane]
        changes |= block.has_signal[lane] ^ np.int32(answers.gain_db[lane] > _NO_SIGNAL_DB)
    for lane in range(LANES if changes else 0):
        has_signal = answers.gain_db[lane] > _NO_SIGNAL_DB
        if has_signal != block.has_signal[lane]:
            block.has_signal[lane] = has_signal
            block.filtered_dbm[lane] = np.nan
            block.averaged[lane] = 0


@inlined
def receive(
    field: Record,
    fading: Record,
    shapes: Shapes,
    receiver: Record,
    blocks: np.ndarray,
    x_m: float,
    y_m: float,
) -> None:
    """Set each cell's `received_dbm`: its power, with channel, shadowing, antenna and fading.

    If the receiver `needs_sheet`, `take_gains` must come first.
    """
    column, row, weights = square_at(shapes.lattice, x_m, y_m)
    is_new = (column != receiver.square_column) | (row != receiver.square_row)
    receiver.square_column = column
    receiver.square_row = row
    square = _Square(column, row, weights, is_new)

    receiver.far_mw = 0.0
    for number in range(len(blocks)):
        block = blocks[number]
        receiver.far_mw += _receive_block(field, fading, shapes, block, square, x_m, y_m)


@inlined
def _receive_block(
    field: Record,
    fading: Record,
    shapes: Shapes,
    block: Record,
    square: _Square,
    x_m: float,
    y_m: float,
) -> float:
    """Returns the power of the block's far cells, in mW."""
    far_mw = block.far_mw * block.shelter_share
    if not block.used and not far_mw:
        return 0.0
    _find_offsets(block, x_m, y_m)
    if not block.has_sheet:
        _propagate(block)
    if block.own_shadowing_db or block.shared_shadowing_db:
        if square.is_new:
            _read_field(field, block, square.column, square.row)
        shared_db = ZERO
        if block.shared_shadowing_db:
            shade = _shared_shadowing(field, square.weights, square.column, square.row)
            shared_db = block.shared_shadowing_db * shade
            far_mw *= exp(Single(NEPERS_PER_DB) * shared_db)
        _add_shadowing(block, square.weights, shared_db)
    if block.is_directed or block.is_tilted:
        _apply_pattern(shapes.macro_pattern if block.tier else shapes.small_pattern, block)
    if block.wavelength_m:
        add_fading(fading, block, x_m, y_m)
    return far_mw


@inlined
def _read_field(field: Record, block: Record, column: int, row: int) -> None:
    for lane in range(LANES):
        block.south_place[lane] = place_of(block.field_offset[lane], column, row)
        block.north_place[lane] = place_of(block.field_offset[lane], column, row + 1)
    for lane in range(LANES):
        block.south_side[lane] = field.sides[block.south_place[lane]]
        block.north_side[lane] = field.sides[block.north_place[lane]]


@inlined
def _shared_shadowing(field: Record, weights: Corners, column: int, row: int) -> Single:
    offset = offset_of(SHARED_SITE)
    south_side = field.sides[place_of(offset, column, row)]
    north_side = field.sides[place_of(offset, column, row + 1)]
    return interpolate(weights, south_side, north_side)


@kernel
def _find_offsets(block: Record, x_m: float, y_m: float) -> None:
    """Double precision would halve the width of a whole loop, so this has one of its own."""
    for lane in range(LANES):
        block.east_m[lane] = x_m - block.site_x_m[lane]
        block.north_m[lane] = y_m - block.site_y_m[lane]


@kernel
def _propagate(block: Record) -> None:
    """The compiled form of `LogDistance`."""
    loss_db_per_log_m2 = block.loss_db_per_log_m2
    for lane in range(LANES):
        east_m = block.east_m[lane]
        north_m = block.north_m[lane]
        below_m = block.below_m[lane]
        distance_m2 = east_m * east_m + north_m * north_m + below_m * below_m
        loss_db = loss_db_per_log_m2 * log(distance_m2 + Single(NEAREST_M2))
        block.received_dbm[lane] = block.sent_dbm[lane] - loss_db


@kernel
def _add_shadowing(block: Record, weights: Corners, shared_db: Single) -> None:
    own_shadowing_db = block.own_shadowing_db
    for lane in range(LANES):
        shade = interpolate(weights, block.south_side[lane], block.north_side[lane])
        block.received_dbm[lane] += own_shadowing_db * shade + shared_db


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
            block.ground_m[lane] = np.sqrt(east_m * east_m + north_m * north_m)
            tilt_rad = element_tilt_rad(pattern, block.tilt_rad[lane])
            block.antenna_loss_db[lane] += vertical_loss_db(
                pattern, block.ground_m[lane], block.below_m[lane], tilt_rad
            )
    for lane in range(LANES):
        block.received_dbm[lane] -= min(block.antenna_loss_db[lane], pattern.max_db)
    if pattern.elements:
        for lane in range(LANES):
            block.received_dbm[lane] -= column_loss_db(
                pattern, block.ground_m[lane], block.below_m[lane], block.tilt_rad[lane]
            )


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
