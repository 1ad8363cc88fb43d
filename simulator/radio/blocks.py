"""A UE's radio state: the cells that it measures, in blocks that suit vector instructions.

A block has a column for each quantity and a lane for each cell, as in `block.received_dbm[lane]`.
Loops run over all 64 lanes without a branch, and a free lane holds a cell too weak to matter. So
the compiler makes one instruction work on many lanes. The cells of a block are of one tier.
"""

import math

import numpy as np

from estimators.support.kernels import inlined, kernel
from simulator.radio.carrier import NEPERS_PER_DB, Carrier
from simulator.radio.polynomials import Single
from simulator.records import Record, one_record, record_type

LANES = 64
NO_CELL = -1
SILENT_DBM = -1e6
HELD_CELLS = 2  # The serving and the target cell stay, however far away they are.


def _column(kind: type) -> tuple[type, int]:
    return kind, LANES


BLOCK = record_type(
    # Double precision keeps positions exact, and lets a slow filter take its small steps.
    site_x_m=_column(float),
    site_y_m=_column(float),
    filtered_dbm=_column(float),  # NaN before the cell's first measurement.
    distance_m2=_column(float),  # From where the cells were chosen; infinite if it is only held.
    cell=_column(np.int32),
    streak=_column(np.int32),  # For how many measurements in a row it has met event A3.
    noise_bits=_column(np.uint32),
    field_offset=_column(np.int32),
    # From the cell's `TRANSMITTER`.
    power_at_1m_dbm=_column(Single),
    antenna_height_m=_column(Single),
    below_m=_column(Single),  # How far the UE is below the antenna.
    tilt_rad=_column(Single),
    bore_east=_column(Single),
    bore_north=_column(Single),
    # The shadowing field on two sides of the square that the UE is in, and their places in it.
    south_side=_column(np.int32),
    north_side=_column(np.int32),
    south_place=_column(np.uint32),
    north_place=_column(np.uint32),
    # The steps of one measurement.
    east_m=_column(Single),  # The UE, as seen from the site.
    north_m=_column(Single),
    log_m2=_column(Single),  # The logarithm of the squared distance.
    antenna_loss_db=_column(Single),
    received_dbm=_column(Single),
    layer_1_dbm=_column(Single),
    with_error_dbm=_column(Single),
    interference_mw=_column(Single),
    # Layer 1, since the last sample for layer 3.
    mean_dbm=_column(float),
    averaged=_column(Single),  # How many measurements.
    # The block as a whole.
    used=np.int64,  # How many lanes are not free.
    tier=np.int64,
    # The tier's other cells. These are 0 in all of its blocks but the first.
    far_mw=float,
    far_from_m2=float,  # The squared distance at which they begin; 0 if there are none.
    near_sites=np.int64,  # How many sites lie within it.
    bias_db=float,
    loss_db_per_log_m2=Single,
    own_shadowing_db=Single,
    shared_shadowing_db=Single,
    is_directed=np.bool_,
    is_tilted=np.bool_,
)
RECEIVER = record_type(
    height_m=float,
    chosen_x_m=float,  # Where the cells were chosen.
    chosen_y_m=float,
    refresh_m2=float,  # The squared distance from there at which they are chosen anew.
    square_column=float,  # Of the field's square whose corners the blocks hold.
    square_row=float,
    noise_mw=float,
    load=float,
    far_mw=float,  # Of all cells that are not measured, as of the last measurement.
)


def new_receiver(carrier: Carrier, height_m: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """An array of one receiver that has chosen no cells yet, and its blocks."""
    receiver = one_record(
        RECEIVER, height_m=height_m, refresh_m2=-1, noise_mw=carrier.noise_mw, load=carrier.load
    )
    tier_numbers = []
    for number, tier in enumerate(carrier.tiers):
        if tier.measured_cells:
            tier_numbers += [number] * math.ceil((tier.measured_cells + HELD_CELLS) / LANES)
    blocks = np.zeros(len(tier_numbers), BLOCK)
    blocks["tier"] = tier_numbers
    _set_up(carrier, blocks)
    return receiver, blocks


@kernel
def _set_up(carrier: Carrier, blocks: np.ndarray) -> None:
    for block in blocks:
        tier = carrier.tiers[block.tier]
        block.bias_db = tier.bias_db
        block.loss_db_per_log_m2 = tier.exponent / (2 * NEPERS_PER_DB)
        block.own_shadowing_db = tier.own_shadowing_db
        block.shared_shadowing_db = tier.shared_shadowing_db
        block.is_directed = tier.is_directed
        block.is_tilted = tier.is_tilted
        for lane in range(LANES):
            silence(block, lane)


@kernel
def silence(block: Record, lane: int) -> None:
    """Make a lane a free one."""
    block.cell[lane] = NO_CELL
    block.power_at_1m_dbm[lane] = SILENT_DBM
    block.received_dbm[lane] = SILENT_DBM
    block.filtered_dbm[lane] = np.nan
    block.streak[lane] = 0


@kernel
def lane_of(block: Record, cell: int) -> int:
    """The lane that holds a cell, or -1."""
    found = np.int32(-1)
    for lane in range(LANES):
        is_here = block.cell[lane] == np.int32(cell)
        found = max(found, np.int32(lane) if is_here else np.int32(-1))
    return int(found)


@inlined
def find(blocks: np.ndarray, cell: int) -> tuple[int, int]:
    """The block's number and the lane of a cell. The lane is -1 if the cell is not measured."""
    number = 0
    lane = lane_of(blocks[number], cell)
    while lane < 0 and number + 1 < len(blocks):
        number += 1
        if blocks[number].used:
            lane = lane_of(blocks[number], cell)
    return number, lane
