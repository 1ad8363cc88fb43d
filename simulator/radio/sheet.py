"""Fill a sheet: the gains of the measured cells for a stretch of a trip, and the far cells' power.

That power (`far_rings.py`) is found anew when cells are chosen, at fixed intervals, as the UE
climbs, and when all signals change, as in a tunnel. It is held in between. None of that depends on
how a trip is cut into sheets.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from estimators.support.kernels import inlined, kernel
from simulator.radio.blocks import LANES, NO_CELL
from simulator.radio.carrier import Tier
from simulator.radio.far_rings import PLACED_CELL, ring_cells, ring_power_mw
from simulator.radio.shadowing import mean_over_median
from simulator.records import Record

FAR_INTERVAL = 512  # In measurements.
FAR_CHANGE_DB = 6.0  # Of the measured cells' mean gain.
FAR_CLIMB_M = 2.0


class Gains(NamedTuple):
    """A channel's answer. The cells of one mast may share a column."""

    values_db: np.ndarray  # Single precision, with a row for each time.
    columns: np.ndarray  # By cell.


class GainSource(Protocol):
    """One UE's channel: compiled, or asked through `gain_db`."""

    def gains(self, t_s: np.ndarray, ue_m: np.ndarray, placed: np.ndarray) -> Gains:
        """The gains of some `PLACED_CELL` records, at each of the times."""


class SheetFiller(NamedTuple):
    """Fills one tier's part of one UE's sheets. Without `has_far_cells`, those add nothing."""

    source: GainSource
    tier: Tier
    own_blocks: slice
    has_far_cells: bool

    def fill(
        self,
        rows: np.ndarray,
        first: int,
        receiver: Record,
        blocks: np.ndarray,
        t_s: np.ndarray,
        ue_m: np.ndarray,
    ) -> None:
        """`first` is the number of the measurement at the first of the times."""
        first_block = self.own_blocks.start
        blocks = blocks[self.own_blocks]
        placed, cell_of = _measured_cells(blocks, self.tier.first_cell)
        gains = self.source.gains(t_s, ue_m, placed)
        _write(rows, first_block, cell_of, *gains)
        if not self.has_far_cells:
            return
        answers = rows[:, first_block]
        far_rows = _hold_far_power(answers, blocks, first, ue_m, *gains)
        if len(far_rows):
            far_mw = self._far_mw(receiver, blocks, t_s[far_rows], ue_m[far_rows])
            for row, power_mw in zip(far_rows, far_mw, strict=True):
                answers["far_mw"][row:] = power_mw

    def _far_mw(
        self, receiver: Record, blocks: np.ndarray, t_s: np.ndarray, ue_m: np.ndarray
    ) -> np.ndarray:
        placed, has_more = ring_cells(self.tier, receiver, blocks)
        if len(placed) == 0:
            return np.zeros(len(t_s))
        gains = self.source.gains(t_s, ue_m, placed)
        far_mw = ring_power_mw(self.tier, placed, has_more, ue_m, *gains)
        return far_mw * mean_over_median(self.tier.own_shadowing_db)


@kernel
def _measured_cells(blocks: np.ndarray, first_cell: int) -> tuple[np.ndarray, np.ndarray]:
    """The cells in the layout's order, and by block and lane each one's place among them."""
    places = np.empty(len(blocks) * LANES, np.int64)  # Lanes, counted through the blocks.
    cells = np.empty(len(places), np.int64)
    count = 0
    for place in range(len(places)):
        cell = blocks[place // LANES].cell[place % LANES]
        if cell == NO_CELL:
            continue
        slot = count
        while slot > 0 and cells[slot - 1] > cell:
            cells[slot] = cells[slot - 1]
            places[slot] = places[slot - 1]
            slot -= 1
        cells[slot] = cell
        places[slot] = place
        count += 1

    placed = np.zeros(count, PLACED_CELL)
    cell_of = np.full((len(blocks), LANES), -1)
    for slot in range(count):
        number, lane = divmod(places[slot], LANES)
        block = blocks[number]
        placed[slot].number = cells[slot] - first_cell
        placed[slot].x_m = block.site_x_m[lane]
        placed[slot].y_m = block.site_y_m[lane]
        placed[slot].height_m = block.antenna_height_m[lane]
        placed[slot].field_offset = block.field_offset[lane]
        cell_of[number, lane] = slot
    return placed, cell_of


@kernel
def _write(
    rows: np.ndarray,
    first_block: int,
    cell_of: np.ndarray,
    values_db: np.ndarray,
    columns: np.ndarray,
) -> None:
    """A free lane gets some other cell's gain, which leaves it silent."""
    column_by_lane = np.empty(LANES, np.uint32)
    for number in range(len(cell_of)):
        is_used = False
        for lane in range(LANES):
            column_by_lane[lane] = columns[max(cell_of[number, lane], 0)]
            is_used |= cell_of[number, lane] >= 0
        for row in range(len(rows) if is_used else 0):
            answers = rows[row, first_block + number]
            for lane in range(LANES):
                answers.gain_db[lane] = values_db[row, column_by_lane[lane]]


@kernel
def _hold_far_power(
    answers: np.ndarray,
    blocks: np.ndarray,
    first: int,
    ue_m: np.ndarray,
    values_db: np.ndarray,
    columns: np.ndarray,
) -> np.ndarray:
    """Carry the far power on through the rows. Returns those at which it must be found anew."""
    block = blocks[0]
    far_rows = np.empty(len(answers), np.int64)
    count = 0
    held_at_db = block.far_held_at_db
    held_at_m = block.far_held_at_m
    for row in range(len(answers)):
        mean_db = _mean_db(values_db, row, columns)
        has_changed = not abs(mean_db - held_at_db) <= FAR_CHANGE_DB  # NaN counts as a change.
        has_climbed = abs(ue_m[row, 2] - held_at_m) > FAR_CLIMB_M
        if has_changed or has_climbed or (first + row) % FAR_INTERVAL == 0:
            held_at_db = mean_db
            held_at_m = ue_m[row, 2]
            far_rows[count] = row
            count += 1
        answers[row].far_mw = block.far_mw
        answers[row].far_held_at_db = held_at_db
        answers[row].far_held_at_m = held_at_m
    return far_rows[:count]


@inlined
def _mean_db(values_db: np.ndarray, row: int, columns: np.ndarray) -> float:
    """Every fourth cell will do."""
    total_db = 0.0
    for cell in range(0, len(columns), 4):
        total_db += values_db[row, columns[cell]]
    return total_db / math.ceil(len(columns) / 4)
