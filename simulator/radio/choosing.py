"""Which cells a UE measures: those of the nearest sites of each tier.

The cost of a measurement then does not grow with the network. All other cells add their mean
interference. A cell keeps its lane, and with it its filter and its trigger, while it stays near.
"""

import numpy as np

from estimators.support.grid import SITE_INDEX, SITE_X, SITE_Y, at_least
from estimators.support.kernels import inlined, kernel
from simulator.frames import from_grid, to_grid
from simulator.radio.blocks import LANES, NO_CELL, find, lane_of, silence
from simulator.radio.carrier import Carrier, Tier
from simulator.radio.far_cells import far_power_mw
from simulator.radio.laws import NEAREST_M2
from simulator.radio.noise import scramble
from simulator.radio.shadowing import offset_of
from simulator.records import Record, record_type

# The cells are chosen anew once the UE has gone a share of the way to the farthest of them. Among
# many sites, being off centre costs little: what is lost on one side is mostly gained on the other.
REFRESH_SHARE_PER_ROOT_SITE = 0.05
LEAST_REFRESH_SHARE = 0.15
MOST_REFRESH_SHARE = 0.4

NEAR_SITE = record_type(
    x_m=float,
    y_m=float,
    distance_m2=float,
    number=np.int32,  # Within its tier, as is `first_cell`.
    first_cell=np.int32,
    cell_count=np.int32,
)


@inlined
def has_moved_on(receiver: Record, x_m: float, y_m: float) -> bool:
    moved_m2 = (x_m - receiver.chosen_x_m) ** 2 + (y_m - receiver.chosen_y_m) ** 2
    return moved_m2 > receiver.refresh_m2


@kernel
def choose_cells(
    carrier: Carrier,
    receiver: Record,
    blocks: np.ndarray,
    x_m: float,
    y_m: float,
    held: tuple[int, int],
) -> None:
    """Measure the cells nearest to a point, and go on measuring those in `held`."""
    receiver.chosen_x_m = x_m
    receiver.chosen_y_m = y_m
    receiver.refresh_m2 = np.inf
    receiver.square_column = np.nan
    receiver.sheet_end = 0
    first = 0
    for last in range(len(blocks)):
        tier_number = blocks[last].tier
        if last + 1 == len(blocks) or blocks[last + 1].tier != tier_number:
            _choose_in_tier(carrier.tiers[tier_number], receiver, blocks[first : last + 1], held)
            first = last + 1
    for block in blocks:
        _find_far_power(carrier, receiver, block)


@kernel
def _choose_in_tier(
    tier: Tier, receiver: Record, blocks: np.ndarray, held: tuple[int, int]
) -> None:
    near = nearest_sites(tier, receiver, tier.measured_sites, tier.measured_cells)
    blocks[0].far_held_at_db = np.nan
    newcomers = _keep_near_cells(near, tier.first_cell, blocks, held)
    for site in newcomers:
        _admit(tier, site, receiver.height_m, blocks)

    if tier.grid.wraps_x or len(near) < len(tier.grid.sites):
        farthest_m2 = near[-1].distance_m2 + NEAREST_M2
        share = REFRESH_SHARE_PER_ROOT_SITE * np.sqrt(len(near))
        share = min(max(share, LEAST_REFRESH_SHARE), MOST_REFRESH_SHARE)
        receiver.refresh_m2 = min(receiver.refresh_m2, share**2 * farthest_m2)
        blocks[0].near_sites = len(near)
        blocks[0].far_from_m2 = farthest_m2
    else:
        blocks[0].far_from_m2 = 0.0
        blocks[0].far_mw = 0.0


@kernel
def change_height(carrier: Carrier, receiver: Record, blocks: np.ndarray, height_m: float) -> None:
    """Bring up to date what depends on the UE's height. The choice of cells does not."""
    receiver.height_m = height_m
    for number in range(len(blocks)):
        block = blocks[number]
        for lane in range(LANES):
            block.below_m[lane] = block.antenna_height_m[lane] - height_m
        _find_far_power(carrier, receiver, block)


@inlined
def _find_far_power(carrier: Carrier, receiver: Record, block: Record) -> None:
    if block.far_from_m2 and not block.has_sheet:
        far = carrier.tiers[block.tier].far
        block.far_mw = far_power_mw(far, block.near_sites, block.far_from_m2, receiver.height_m)


@inlined
def nearest_sites(tier: Tier, receiver: Record, sites: int, room: int) -> np.ndarray:
    """`NEAR_SITE` records around where the cells were chosen, with up to `room` cells together.

    `sites` is about how many that are. The farthest of them is last.
    """
    grid_x_m, grid_y_m = to_grid(tier.frame, receiver.chosen_x_m, receiver.chosen_y_m)
    found, count = at_least(tier.grid, grid_x_m, grid_y_m, sites)
    return _nearest_that_fit(
        _near_sites(found[:count], tier.site_cells, tier.frame, receiver), room
    )


@kernel
def _near_sites(
    found: np.ndarray, site_cells: np.ndarray, frame: np.ndarray, receiver: Record
) -> np.ndarray:
    """A table of the grid as `NEAR_SITE` records."""
    near = np.empty(len(found), NEAR_SITE)
    for row in range(len(found)):
        site = near[row]
        site.number = int(found[row, SITE_INDEX])
        site.first_cell = site_cells[site.number]
        site.cell_count = site_cells[site.number + 1] - site.first_cell
        site.x_m, site.y_m = from_grid(frame, found[row, SITE_X], found[row, SITE_Y])
        east_m = site.x_m - receiver.chosen_x_m
        north_m = site.y_m - receiver.chosen_y_m
        site.distance_m2 = east_m * east_m + north_m * north_m
    return near


@kernel
def _nearest_that_fit(near: np.ndarray, room: int) -> np.ndarray:
    """The nearest sites that have at most `room` cells together. The farthest of them is last.

    Sorting all would be slow. So sites are counted in rings of equal area, and only those of the
    outermost rings that are needed are taken one by one.
    """
    rings_per_m2 = len(near) / _widest_m2(near)
    cells_by_ring = np.zeros(len(near) + 1, np.int64)
    for row in range(len(near)):
        cells_by_ring[int(near[row].distance_m2 * rings_per_m2)] += near[row].cell_count
    last_ring = _last_whole_ring(cells_by_ring, room)
    room -= cells_by_ring[:last_ring].sum()

    taken = np.empty(len(near) + 1, NEAR_SITE)
    outer = np.empty(len(near) + 1, NEAR_SITE)
    taken_count = 0
    for row in range(len(near)):
        # Each is written to both lists, and kept in one by being counted: that spares a branch.
        taken[taken_count] = near[row]
        outer[row - taken_count] = near[row]
        taken_count += int(near[row].distance_m2 * rings_per_m2) < last_ring

    for outer_count in range(len(near) - taken_count, 0, -1):
        row = _nearest_row(outer, outer_count)
        room -= outer[row].cell_count
        if room < 0:
            break
        taken[taken_count] = outer[row]
        taken_count += 1
        outer[row] = outer[outer_count - 1]
    return taken[:taken_count]


@inlined
def _widest_m2(near: np.ndarray) -> float:
    widest_m2 = NEAREST_M2
    for row in range(len(near)):
        widest_m2 = max(widest_m2, near[row].distance_m2)
    return widest_m2


@kernel
def _last_whole_ring(cells_by_ring: np.ndarray, room: int) -> int:
    """The outermost ring that has cells and that fits with all inside it, or else 0."""
    last_ring = 0
    for ring in range(len(cells_by_ring)):
        room -= cells_by_ring[ring]
        if room >= 0 and cells_by_ring[ring] > 0:
            last_ring = ring
    return last_ring


@kernel
def _nearest_row(near: np.ndarray, count: int) -> int:
    best = 0
    best_m2 = np.inf
    for row in range(count):
        if near[row].distance_m2 < best_m2:
            best = row
            best_m2 = near[row].distance_m2
    return best


@kernel
def _keep_near_cells(
    near: np.ndarray, first_cell: int, blocks: np.ndarray, held: tuple[int, int]
) -> np.ndarray:
    """Free the lanes of cells that are neither near nor held. Returns the sites that lack lanes."""
    for number in range(len(blocks)):
        blocks[number].distance_m2[:] = np.inf
    newcomers = np.empty(len(near), NEAR_SITE)
    count = 0
    for row in range(len(near)):
        site = near[row]
        is_whole = True
        for cell in range(site.first_cell, site.first_cell + site.cell_count):
            number, lane = find(blocks, first_cell + cell)
            if lane >= 0:
                _place(site, blocks[number], lane)
            is_whole &= lane >= 0
        newcomers[count] = site
        count += not is_whole

    for number in range(len(blocks)):
        block = blocks[number]
        for lane in range(LANES if block.used else 0):
            cell = block.cell[lane]
            if block.distance_m2[lane] == np.inf and cell != NO_CELL and cell not in held:
                silence(block, lane)
                block.used -= 1
    return newcomers[:count]


@inlined
def _place(site: Record, block: Record, lane: int) -> None:
    """On a small torus a site can be near twice, and then its nearer copy counts."""
    if site.distance_m2 < block.distance_m2[lane]:
        block.distance_m2[lane] = site.distance_m2
        block.site_x_m[lane] = site.x_m
        block.site_y_m[lane] = site.y_m


@inlined
def _admit(tier: Tier, site: Record, ue_height_m: float, blocks: np.ndarray) -> None:
    """Give each cell of a site a lane, unless it has one."""
    for cell in range(site.first_cell, site.first_cell + site.cell_count):
        number, lane = find(blocks, tier.first_cell + cell)
        if lane < 0:
            number = 0
            while blocks[number].used == LANES:
                number += 1
            block = blocks[number]
            lane = lane_of(block, NO_CELL)
            _fill_lane(block, lane, tier.first_cell + cell, tier.transmitters[cell], ue_height_m)
            block.field_offset[lane] = offset_of(tier.first_site + site.number)
        _place(site, blocks[number], lane)


@kernel
def _fill_lane(block: Record, lane: int, cell: int, transmitter: Record, height_m: float) -> None:
    block.used += 1
    block.cell[lane] = cell
    block.noise_bits[lane] = np.uint32(scramble(cell))
    block.sent_dbm[lane] = transmitter.sent_dbm - block.shelter_db
    block.antenna_height_m[lane] = transmitter.height_m
    block.below_m[lane] = transmitter.height_m - height_m
    block.tilt_rad[lane] = transmitter.tilt_rad
    block.bore_east[lane] = transmitter.bore_east
    block.bore_north[lane] = transmitter.bore_north
    block.distance_m2[lane] = np.inf
    block.filtered_dbm[lane] = np.nan
    block.averaged[lane] = 0
