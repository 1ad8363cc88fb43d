"""Count the handovers of random walks on a wrapped layout, in compiled code."""

import math

import numpy as np

from estimators.support.grid import SITE_X, SITE_Y, Grid, nearest
from estimators.support.kernels import kernel
from estimators.support.units import KMH_PER_MPS
from simulator.handover.crossings import Line, next_border, room_for_sites
from simulator.mobility.walk import RandomWalk


@kernel
def walk_counts(
    grid: Grid, walk: RandomWalk, window_s: float, trips: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Each trip's handovers, and its length in metres. Trips start at uniform places."""
    slowest_mps = walk.slowest_kmh / KMH_PER_MPS
    fastest_mps = walk.fastest_kmh / KMH_PER_MPS
    pause_spread_s = walk.longest_pause_s - walk.shortest_pause_s
    counts = np.zeros(trips, np.int64)
    lengths_m = np.zeros(trips)
    found = room_for_sites(grid)

    for trip in range(trips):
        x_m = rng.random() * grid.width_m
        y_m = rng.random() * grid.height_m
        site_x_m, site_y_m, _ = nearest(grid, x_m, y_m, 1)[0]
        left_s = window_s
        while left_s > 0 and fastest_mps > 0:
            speed_mps = slowest_mps + (fastest_mps - slowest_mps) * rng.random()
            heading_rad = 2 * np.pi * rng.random()
            leg_m = walk.leg_scale_m * math.sqrt(2 * rng.standard_exponential())  # Rayleigh.
            length_m = min(leg_m, speed_mps * left_s)
            east = math.cos(heading_rad)
            north = math.sin(heading_rad)
            line = Line(x_m, y_m, east, north, length_m)

            done_m = 0.0
            while True:
                done_m, row, found = next_border(grid, line, done_m, site_x_m, site_y_m, found)
                if row < 0:  # The leg ends before the next border.
                    break
                site_x_m = found[row, SITE_X]
                site_y_m = found[row, SITE_Y]
                counts[trip] += 1

            x_m += length_m * east
            y_m += length_m * north
            lengths_m[trip] += length_m
            left_s -= leg_m / speed_mps + walk.shortest_pause_s + pause_spread_s * rng.random()
    return counts, lengths_m
