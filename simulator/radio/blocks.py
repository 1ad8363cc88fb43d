"""A UE's radio state: the cells that it measures, in blocks that suit vector instructions.

A block has a column for each quantity and a lane for each cell, as in `block.received_dbm[lane]`.
Loops run over all 64 lanes without a branch, and a free lane holds a cell too weak to matter. So
the compiler makes one instruction work on many lanes. The cells of a block are of one tier.
"""

import numpy as np

from estimators.support.kernels import inlined, kernel
from simulator.radio.polynomials import Single
from simulator.records import Record, lined_type, record_type

LANES = 64
NO_CELL = -1
SILENT_DBM = -1e6
HELD_CELLS = 2  # The serving and the target cell stay, however far away they are.


def column_of(kind: type) -> tuple[type, int]:
    return kind, LANES


BLOCK = lined_type(
    # Double precision keeps positions exact, and lets a slow filter take its small steps.
    site_x_m=column_of(float),
    site_y_m=column_of(float),
    filtered_dbm=column_of(float),  # NaN before the cell's first measurement.
    distance_m2=column_of(float),  # From where the cells were chosen; infinite if it is only held.
    offset_db=column_of(float),  # What the serving cell tells the UE to add to this one.
    command_s=column_of(float),  # When the command of a cell that is asked for is due.
    cell=column_of(np.int32),
    streak=column_of(np.int32),  # For how many measurements in a row it has met event A3.
    is_asked_for=column_of(np.int32),  # As a candidate of a conditional handover.
    is_prepared=column_of(np.int32),
    has_signal=column_of(np.int32),  # 0 where a channel has said that there is none.
    noise_bits=column_of(np.uint32),
    field_offset=column_of(np.int32),
    # From the cell's `TRANSMITTER`.
    sent_dbm=column_of(Single),
    antenna_height_m=column_of(Single),
    below_m=column_of(Single),  # How far the UE is below the antenna.
    tilt_rad=column_of(Single),
    bore_east=column_of(Single),
    bore_north=column_of(Single),
    # The shadowing field on two sides of the square that the UE is in, and their places in it.
    south_side=column_of(np.int32),
    north_side=column_of(np.int32),
    south_place=column_of(np.uint32),
    north_place=column_of(np.uint32),
    # The steps of one measurement.
    east_m=column_of(Single),  # The UE, as seen from the site.
    north_m=column_of(Single),
    ground_m=column_of(Single),
    antenna_loss_db=column_of(Single),
    received_dbm=column_of(Single),
    layer_1_dbm=column_of(Single),
    with_error_dbm=column_of(Single),
    interference_mw=column_of(Single),
    # Layer 1, since the last sample for layer 3.
    mean=column_of(float),  # In dBm, or with fast fading in mW.
    averaged=column_of(Single),  # How many measurements.
    # Only fast fading needs these.
    fading_place=column_of(np.uint32),
    fading_level=column_of(np.int16),
    # The block as a whole.
    used=np.int64,  # How many lanes are not free.
    tier=np.int64,
    # The tier's other cells. These are 0 in all of its blocks but the first.
    far_mw=float,
    far_held_at_db=float,  # With a sheet, the mean gain when `far_mw` was found; NaN if not yet.
    far_held_at_m=float,  # The UE's height then.
    far_from_m2=float,  # The squared distance at which they begin; 0 if there are none.
    near_sites=np.int64,  # How many sites lie within it.
    bias_db=float,
    wavelength_m=float,  # Of the fast fading; 0 without it.
    shelter_db=float,  # The loss of the UE's car or building.
    shelter_share=float,  # The share of the power that gets through it.
    loss_db_per_log_m2=Single,
    own_shadowing_db=Single,
    shared_shadowing_db=Single,
    is_directed=np.bool_,
    is_tilted=np.bool_,
    has_sheet=np.bool_,  # Whether its gains come from the sheet, and not the log-distance law.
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
    needs_sheet=np.bool_,
    sheet_first=np.int64,  # The measurements that the sheet has gains for.
    sheet_end=np.int64,
)
# What a channel has answered for one block in one measurement. A sheet is rows of these.
SHEET_ROW = lined_type(
    gain_db=column_of(Single), far_mw=float, far_held_at_db=float, far_held_at_m=float
)


@kernel
def silence(block: Record, lane: int) -> None:
    """Make a lane a free one."""
    block.cell[lane] = NO_CELL
    block.sent_dbm[lane] = SILENT_DBM
    block.received_dbm[lane] = SILENT_DBM
    block.filtered_dbm[lane] = np.nan
    block.streak[lane] = 0
    block.is_asked_for[lane] = False
    block.is_prepared[lane] = False
    block.has_signal[lane] = 1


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
