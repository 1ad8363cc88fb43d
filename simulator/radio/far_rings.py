"""The far cells under a channel: two rings around the measured ones, and their power."""

import math

import numpy as np

from estimators.support.kernels import kernel
from simulator.radio.antenna import pattern_loss_db
from simulator.radio.blocks import LANES, NO_CELL, find
from simulator.radio.carrier import NEPERS_PER_DB, Tier
from simulator.radio.choosing import nearest_sites
from simulator.radio.laws import NEAREST_M2
from simulator.radio.polynomials import Single
from simulator.radio.shadowing import offset_of
from simulator.records import Record, record_type

RING_FACTOR = 3  # Each ring reaches out to this many times the cells.
MOST_RING_RATIO = 0.5  # Of a ring's power to that of the one before, for those beyond the two.

# A cell where a channel is to be asked about it, be it measured or far.
PLACED_CELL = record_type(
    number=np.int64,  # Within its tier.
    x_m=float,
    y_m=float,
    height_m=float,
    field_offset=np.int32,
    is_outer=np.bool_,  # Whether it is in the second ring.
)


@kernel
def ring_cells(tier: Tier, receiver: Record, blocks: np.ndarray) -> tuple[np.ndarray, bool]:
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
def ring_power_mw(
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
