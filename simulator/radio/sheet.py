"""Fill a sheet: the gains of the measured cells for a stretch of a trip, and the far cells' power.

The far cells are those of two rings around the measured ones. Their power is found anew when cells
are chosen, at fixed intervals, as the UE climbs, and when all signals change, as in a tunnel. It is
held in between. None of that depends on how a trip is cut into sheets.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from estimators.support.kernels import inlined, kernel
from simulator.radio.antenna import pattern_loss_db
from simulator.radio.blocks import LANES, NO_CELL, find
from simulator.radio.carrier import NEPERS_PER_DB, Tier
from simulator.radio.choosing import nearest_sites
from simulator.radio.laws import NEAREST_M2
from simulator.radio.polynomials import Single
from simulator.radio.shadowing import mean_over_median, offset_of
from simulator.records import Record, record_type

RING_FACTOR = 3  # Each ring reaches out to this many times the cells.
MOST_RING_RATIO = 0.5  # Of a ring's power to that of the one before, for those beyond the two.
FAR_INTERVAL = 512  # In measurements.
FAR_CHANGE_DB = 6.0  # Of the measured cells' mean gain.
FAR_CLIMB_M = 2.0

PLACED_CELL = record_type(
    number=np.int64,  # Within its tier.
    x_m=float,
    y_m=float,
    height_m=float,
    field_offset=np.int32,
    is_outer=np.bool_,  # Whether it is in the second ring.
)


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
        placed, has_more = _far_cells(self.tier, receiver, blocks)
        if len(placed) == 0:
            return np.zeros(len(t_s))
        gains = self.source.gains(t_s, ue_m, placed)
        far_mw = _total_mw(self.tier, placed, has_more, ue_m, *gains)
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


@kernel
def _far_cells(tier: Tier, receiver: Record, blocks: np.ndarray) -> tuple[np.ndarray, bool]:
    """The cells of the two rings, and whether there are still more.

    A channel may go by a cell's id. So each cell of an endless layout is there once at most.
    """
    site_count = RING_FACTOR**2 * tier.measured_sites
    cell_count = RING_FACTOR**2 * tier.measured_cells
    has_more = tier.grid.wraps_x or cell_count < len(tier.transmitters)
    site_count = min(site_count, len(tier.grid.sites))
    sites = nearest_sites(tier, receiver, site_count, cell_count)
    dimensions = 1 if tier.far.line_spacing_m else 2
    outer_from_m2 = sites[-1].distance_m2 / RING_FACTOR ** (2 / dimensions)

    placed = np.empty(cell_count, PLACED_CELL)
    count = 0
    measured_within_m2 = _farthest_measured_m2(receiver, blocks)
    laps_per_m = _laps_per_m(tier)
    heights_m = tier.transmitters["height_m"]
    for row in range(len(sites)):
        site = sites[row]
        east_m = site.x_m - receiver.chosen_x_m
        north_m = site.y_m - receiver.chosen_y_m
        laps_along = east_m * laps_per_m[0, 0] + north_m * laps_per_m[0, 1]
        laps_across = east_m * laps_per_m[1, 0] + north_m * laps_per_m[1, 1]
        if not (-0.5 <= laps_along < 0.5 and -0.5 <= laps_across < 0.5):
            continue  # It has a nearer copy.
        for cell in range(site.first_cell, site.first_cell + site.cell_count):
            if site.distance_m2 <= measured_within_m2:
                _, lane = find(blocks, tier.first_cell + cell)
                if lane >= 0:
                    continue
            placed[count].number = cell
            placed[count].x_m = site.x_m
            placed[count].y_m = site.y_m
            placed[count].height_m = heights_m[cell]
            placed[count].field_offset = offset_of(tier.first_site + site.number)
            placed[count].is_outer = site.distance_m2 > outer_from_m2
            count += 1
    return placed[:count], has_more


@kernel
def _farthest_measured_m2(receiver: Record, blocks: np.ndarray) -> float:
    """The largest squared distance of a measured cell, held ones too, and a little more."""
    farthest_m2 = 0.0
    for block in blocks:
        for lane in range(LANES):
            if block.cell[lane] != NO_CELL:
                east_m = block.site_x_m[lane] - receiver.chosen_x_m
                north_m = block.site_y_m[lane] - receiver.chosen_y_m
                farthest_m2 = max(farthest_m2, east_m**2 + north_m**2)
    return farthest_m2 + NEAREST_M2


@kernel
def _laps_per_m(tier: Tier) -> np.ndarray:
    """A row for each axis of the layout: its direction over its lap, or 0 if it does not repeat."""
    laps_per_m = np.zeros((2, 2))
    for column in range(2):
        laps_per_m[0, column] = tier.grid.wraps_x * tier.frame[0, column] / tier.grid.width_m
        laps_per_m[1, column] = tier.grid.wraps_y * tier.frame[1, column] / tier.grid.height_m
    return laps_per_m


@kernel
def _total_mw(
    tier: Tier,
    placed: np.ndarray,
    has_more: bool,
    ue_m: np.ndarray,
    values_db: np.ndarray,
    columns: np.ndarray,
) -> np.ndarray:
    """The far cells' power at each place. Further rings go on falling as the two have."""
    has_pattern = tier.is_directed or tier.is_tilted
    totals_mw = np.zeros(len(ue_m))
    for row in range(len(ue_m)):
        inner_mw = 0.0
        outer_mw = 0.0
        for number in range(len(placed)):
            cell = placed[number]
            transmitter = tier.transmitters[cell.number]
            level_dbm = transmitter.sent_dbm + values_db[row, columns[number]]
            if has_pattern:
                east_m = Single(ue_m[row, 0] - cell.x_m)
                north_m = Single(ue_m[row, 1] - cell.y_m)
                below_m = Single(cell.height_m - ue_m[row, 2])
                level_dbm -= pattern_loss_db(tier.pattern, transmitter, east_m, north_m, below_m)
            if cell.is_outer:
                outer_mw += math.exp(NEPERS_PER_DB * level_dbm)
            else:
                inner_mw += math.exp(NEPERS_PER_DB * level_dbm)
        ratio = min(outer_mw / inner_mw, MOST_RING_RATIO) if has_more and inner_mw else 0.0
        # From the inner ring, since one site in sight can make up most of the outer one's power.
        further_mw = inner_mw * ratio**2 / (1 - ratio)
        totals_mw[row] = inner_mw + outer_mw + further_mw
    return totals_mw
