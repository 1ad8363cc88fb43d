"""Count the handovers of random walks on a wrapped layout, in compiled code."""

import math

import numpy as np

from estimators.support.grid import Grid, nearest
from estimators.support.kernels import kernel
from estimators.support.units import KMH_PER_MPS
from simulator.handover.crossings import next_border
from simulator.mobility.walk import RandomWalk

# The columns of the sites that a grid query finds.
_X = 0
_Y = 1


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
    found = np.empty((32, grid.sites.shape[1]))  # Working space, which grows if it must.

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

            done_m = 0.0
            while True:
                done_m, row, found = next_border(
                    grid, x_m, y_m, east, north, done_m, length_m, site_x_m, site_y_m, found
                )
                if row < 0:  # The leg ends before the next border.
                    break
                site_x_m = found[row, _X]
                site_y_m = found[row, _Y]
                counts[trip] += 1

            x_m += length_m * east
            y_m += length_m * north
            lengths_m[trip] += length_m
            left_s -= leg_m / speed_mps + walk.shortest_pause_s + pause_spread_s * rng.random()
    return counts, lengths_m
