"""Count the handovers of random walks on a wrapped layout, in compiled code."""

import math

import numpy as np

from estimators.support.grid import Grid, nearest
from estimators.support.kernels import inlined, kernel
from estimators.support.units import KMH_PER_MPS
from simulator.handover.crossings import (
    SERVING,
    Line,
    SiteCells,
    enter_site,
    next_border,
    next_sector,
    room_for_sites,
)
from simulator.mobility.walk import RandomWalk
from simulator.records import Record


@kernel
def walk_counts(
    grid: Grid,
    cells: SiteCells,
    walk: RandomWalk,
    window_s: float,
    trips: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Each trip's handovers, and its length in metres. Trips start at uniform places."""
    slowest_mps = walk.slowest_kmh / KMH_PER_MPS
    fastest_mps = walk.fastest_kmh / KMH_PER_MPS
    pause_spread_s = walk.longest_pause_s - walk.shortest_pause_s
    counts = np.zeros(trips, np.int64)
    lengths_m = np.zeros(trips)
    found = room_for_sites(grid)
    servings = np.empty(1, SERVING)

    for trip in range(trips):
        x_m = rng.random() * grid.width_m
        y_m = rng.random() * grid.height_m
        standing = Line(x_m, y_m, 0.0, 0.0, 0.0)
        enter_site(cells, standing, 0.0, nearest(grid, x_m, y_m, 1)[0], servings[0])
        left_s = window_s
        while left_s > 0 and fastest_mps > 0:
            speed_mps = slowest_mps + (fastest_mps - slowest_mps) * rng.random()
            heading_rad = 2 * np.pi * rng.random()
            leg_m = walk.leg_scale_m * math.sqrt(2 * rng.standard_exponential())  # Rayleigh.
            length_m = min(leg_m, speed_mps * left_s)
            east = math.cos(heading_rad)
            north = math.sin(heading_rad)
            line = Line(x_m, y_m, east, north, length_m)

            counts[trip] += _count_on_leg(grid, cells, line, servings[0], found)

            x_m += length_m * east
            y_m += length_m * north
            lengths_m[trip] += length_m
            left_s -= leg_m / speed_mps + walk.shortest_pause_s + pause_spread_s * rng.random()
    return counts, lengths_m


@inlined
def _count_on_leg(
    grid: Grid, cells: SiteCells, line: Line, serving: Record, found: np.ndarray
) -> int:
    """A random leg meets no vertex, so each border is a handover."""
    count = 0
    done_m = 0.0
    while True:
        exit_m, row, found = next_border(grid, line, done_m, serving.x_m, serving.y_m, found)
        done_m, sector = next_sector(cells, line, done_m, exit_m, serving)
        while sector >= 0:
            serving.cell = sector
            count += 1
            done_m, sector = next_sector(cells, line, done_m, exit_m, serving)
        if row < 0:  # The leg ends before the next site.
            return count
        done_m = exit_m
        enter_site(cells, line, done_m, found[row], serving)
        count += 1
