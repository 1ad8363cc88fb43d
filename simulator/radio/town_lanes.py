"""The gains of up to 64 masts under a model of TR 38.901, in loops that suit vector registers."""

import math

import numpy as np

from estimators.support.kernels import inlined, kernel
from simulator.radio.blocks import LANES, column_of
from simulator.radio.laws import NEAREST_M2, Law
from simulator.radio.polynomials import ONE, ZERO, Single, exp, log, normal_odds_against
from simulator.radio.shadowing import FIELD_SIDE, Corners, Lattice, interpolate, place_of, square_at
from simulator.radio.town_coefficients import deviations_of, losses_of, sight_of
from simulator.records import Record, lined_type, record_type

DECADES_PER_LOG_M2 = 1 / (2 * math.log(10))  # lg D = this · ln D².
_LIFT_DECAY_PER_M = Single(-1 / 150)
_LIFT_SCALE_PER_M = Single(1 / 100)
_LEAST_M = Single(1e-3)

# A square of a field, and the weights of its corners at a place in it.
SQUARE = record_type(
    column=np.int32,
    row=np.int32,
    south_west=Single,
    south_east=Single,
    north_west=Single,
    north_east=Single,
)
MASTS = lined_type(
    x_m=column_of(float),
    y_m=column_of(float),
    height_m=column_of(Single),
    field_offset=column_of(np.int32),
    # What depends on the mast's height and the UE's: see `town_coefficients.py`.
    below_m=column_of(Single),
    break_m=column_of(Single),
    far_at_1m_db=column_of(Single),
    nlos_at_1m_db=column_of(Single),
    nlos_db_per_log_m2=column_of(Single),
    # The two fields on two sides of the square that the UE is in, and their places in a field.
    south_sight=column_of(np.int32),
    north_sight=column_of(np.int32),
    south_shade=column_of(np.int32),
    north_shade=column_of(np.int32),
    south_place=column_of(np.uint32),
    north_place=column_of(np.uint32),
    # The steps of one measurement.
    east_m=column_of(Single),
    north_m=column_of(Single),
    ground_m=column_of(Single),
    log_m2=column_of(Single),  # The logarithm of the squared distance in three dimensions.
    los_probability=column_of(Single),
    is_los=column_of(np.int32),
    gain_db=column_of(Single),
    # The record as a whole.
    used=np.int64,
    sight_column=np.int64,  # Of the square that `south_sight` and `north_sight` are of.
    sight_row=np.int64,
    indoor_m=Single,
    is_indoors=np.bool_,
    # What depends on the UE's height alone.
    near_at_1m_db=Single,
    near_db_per_log_m2=Single,
    near_db_per_m=Single,
    far_db_per_log_m2=Single,
    certain_m=Single,
    decay_m=Single,
    start_m=Single,
    lift=Single,
    near_shadowing_db=Single,
    far_shadowing_db=Single,
    nlos_shadowing_db=Single,
)


@kernel
def set_height(law: Law, masts: Record, ue_m: float) -> None:
    """Work out the model's coefficients for a UE at this height."""
    site_m = float(masts.height_m[0])
    losses = losses_of(law.model, law.carrier_ghz, site_m, ue_m)
    for lane in range(masts.used):
        if masts.height_m[lane] != site_m:  # Most sites are of one height.
            site_m = float(masts.height_m[lane])
            losses = losses_of(law.model, law.carrier_ghz, site_m, ue_m)
        masts.below_m[lane] = site_m - ue_m
        masts.break_m[lane] = losses.break_m
        masts.far_at_1m_db[lane] = losses.far.at_1m_db
        masts.nlos_at_1m_db[lane] = losses.nlos.at_1m_db
        masts.nlos_db_per_log_m2[lane] = losses.nlos.db_per_decade * DECADES_PER_LOG_M2

    masts.near_at_1m_db = losses.near.at_1m_db
    masts.near_db_per_log_m2 = losses.near.db_per_decade * DECADES_PER_LOG_M2
    masts.near_db_per_m = losses.near_db_per_m
    masts.far_db_per_log_m2 = losses.far.db_per_decade * DECADES_PER_LOG_M2
    masts.certain_m, masts.decay_m, masts.start_m, masts.lift = sight_of(law.model, ue_m)
    near_db, far_db, nlos_db = deviations_of(law.model, ue_m)
    if masts.is_indoors:
        near_db = far_db = nlos_db = law.indoor_shadowing_db
    masts.near_shadowing_db = near_db
    masts.far_shadowing_db = far_db
    masts.nlos_shadowing_db = nlos_db


@kernel
def find_squares(lattice: Lattice, shift: int, ue_m: np.ndarray) -> np.ndarray:
    """A `SQUARE` for each place. One at a time, the loops below would have to wait for them."""
    squares = np.empty(len(ue_m), SQUARE)
    for number in range(len(ue_m)):
        column, row, weights = square_at(lattice, ue_m[number, 0], ue_m[number, 1])
        square = squares[number]
        square.column = (column + shift) % FIELD_SIDE
        square.row = (row + shift) % FIELD_SIDE
        square.south_west, square.south_east, square.north_west, square.north_east = weights
    return squares


@inlined
def _weights_of(square: Record) -> Corners:
    return Corners(square.south_west, square.south_east, square.north_west, square.north_east)


@kernel
def find_distances(masts: Record, x_m: float, y_m: float) -> None:
    # Double precision would halve the width of the whole loop, so it has one of its own.
    for lane in range(LANES):
        masts.east_m[lane] = x_m - masts.x_m[lane]
        masts.north_m[lane] = y_m - masts.y_m[lane]
    for lane in range(LANES):
        east_m = masts.east_m[lane]
        north_m = masts.north_m[lane]
        below_m = masts.below_m[lane]
        ground_m2 = east_m * east_m + north_m * north_m
        masts.ground_m[lane] = np.sqrt(ground_m2)
        masts.log_m2[lane] = log(ground_m2 + below_m * below_m + Single(NEAREST_M2))


@kernel
def _find_los_probability(masts: Record) -> None:
    """By the formula of `Sight`."""
    indoor_m = masts.indoor_m
    certain_m = masts.certain_m
    start_m = masts.start_m
    per_m = -ONE / masts.decay_m
    for lane in range(LANES):
        outdoor_m = max(masts.ground_m[lane] - indoor_m, _LEAST_M)
        near_share = min(certain_m / outdoor_m, ONE)
        decay = exp(per_m * max(outdoor_m - start_m, ZERO))
        masts.los_probability[lane] = near_share + (ONE - near_share) * decay
    lift = masts.lift
    if lift:
        for lane in range(LANES):
            outdoor_m = max(masts.ground_m[lane] - indoor_m, ZERO)
            scaled = outdoor_m * _LIFT_SCALE_PER_M
            hump = scaled * scaled * scaled * exp(outdoor_m * _LIFT_DECAY_PER_M)
            masts.los_probability[lane] *= ONE + lift * hump


@inlined
def find_sight(packed: Record, masts: Record, square: Record) -> None:
    """A link has line of sight where Φ(G) ≤ P(LOS), that is P(LOS) (1 + odds against G) ≥ 1."""
    _find_los_probability(masts)
    column = square.column
    row = square.row
    weights = _weights_of(square)
    if column != masts.sight_column or row != masts.sight_row:
        masts.sight_column = column
        masts.sight_row = row
        for lane in range(masts.used):
            offset = masts.field_offset[lane]
            masts.south_sight[lane] = packed.sides[place_of(offset, column, row)]
            masts.north_sight[lane] = packed.sides[place_of(offset, column, row + 1)]
    for lane in range(LANES):
        field = interpolate(weights, masts.south_sight[lane], masts.north_sight[lane])
        odds_against = normal_odds_against(field)
        masts.is_los[lane] = masts.los_probability[lane] * (ONE + odds_against) >= ONE


@kernel
def find_path_gain(masts: Record) -> None:
    near_at_1m_db = masts.near_at_1m_db
    near_db_per_log_m2 = masts.near_db_per_log_m2
    near_db_per_m = masts.near_db_per_m
    far_db_per_log_m2 = masts.far_db_per_log_m2
    for lane in range(LANES):
        log_m2 = masts.log_m2[lane]
        ground_m = masts.ground_m[lane]
        below_m = masts.below_m[lane]
        near_db = near_at_1m_db + near_db_per_log_m2 * log_m2
        if near_db_per_m:
            near_db += near_db_per_m * np.sqrt(ground_m * ground_m + below_m * below_m)
        far_db = masts.far_at_1m_db[lane] + far_db_per_log_m2 * log_m2
        los_db = far_db if ground_m > masts.break_m[lane] else near_db
        nlos_db = masts.nlos_at_1m_db[lane] + masts.nlos_db_per_log_m2[lane] * log_m2
        masts.gain_db[lane] = -(los_db if masts.is_los[lane] else max(nlos_db, los_db))


@inlined
def add_shadowing(packed: Record, masts: Record, los_square: Record, nlos_square: Record) -> None:
    """Reading the field is slow, so each mast reads only that of its own state."""
    los_column, los_row = los_square.column, los_square.row
    nlos_column, nlos_row = nlos_square.column, nlos_square.row
    for lane in range(LANES):
        column = los_column if masts.is_los[lane] else nlos_column
        row = los_row if masts.is_los[lane] else nlos_row
        masts.south_place[lane] = place_of(masts.field_offset[lane], column, row)
        masts.north_place[lane] = place_of(masts.field_offset[lane], column, row + 1)
    for lane in range(masts.used):
        masts.south_shade[lane] = packed.sides[masts.south_place[lane]]
        masts.north_shade[lane] = packed.sides[masts.north_place[lane]]

    los_weights = _weights_of(los_square)
    nlos_weights = _weights_of(nlos_square)
    near_db = masts.near_shadowing_db
    far_db = masts.far_shadowing_db
    nlos_db = masts.nlos_shadowing_db
    for lane in range(LANES):
        south_side = masts.south_shade[lane]
        north_side = masts.north_shade[lane]
        los_db = far_db if masts.ground_m[lane] > masts.break_m[lane] else near_db
        in_sight_db = los_db * interpolate(los_weights, south_side, north_side)
        out_of_sight_db = nlos_db * interpolate(nlos_weights, south_side, north_side)
        masts.gain_db[lane] += in_sight_db if masts.is_los[lane] else out_of_sight_db
