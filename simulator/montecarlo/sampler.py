"""Independent handover counts for a random layout and linear or RWP movement, on all cores."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from loky import cpu_count

from estimators.support.errors import InputError
from estimators.support.grid import Grid, nearest
from estimators.support.kernels import kernel
from estimators.support.parameters import checked, parameter, window
from estimators.support.units import KMH_PER_MPS
from estimators.theory.model import mean_handovers, scaled_distance
from simulator.handover.crossings import next_border
from simulator.layouts.network import Network
from simulator.layouts.poisson import Poisson
from simulator.mobility.linear import Linear
from simulator.mobility.rwp import RandomWaypoint
from simulator.montecarlo.strip import strip_counts
from simulator.seeds import stream

BATCHES = 32  # Fixed, so that the result does not depend on the number of cores.
CHUNK_TRIPS = 250_000
MAX_MEAN_HANDOVERS = 10_000


class Measured(NamedTuple):
    value: float
    standard_error: float


@dataclass(frozen=True)
class CountSample:
    """Counts in independent batches, each on its own layout, so the errors include the layouts' spread."""

    batch_frequencies: np.ndarray  # Batch by count.
    batch_errors_kmh: (
        np.ndarray
    )  # Batch by the sum of the count estimator's errors and of their squares.

    @property
    def frequencies(self) -> np.ndarray:
        """How many trips had h handovers, from h = 0."""
        return self.batch_frequencies.sum(axis=0)

    @property
    def pmf(self) -> np.ndarray:
        return self.frequencies / self.frequencies.sum()

    @property
    def pmf_standard_error(self) -> np.ndarray:
        shares = self.batch_frequencies / self.batch_frequencies.sum(axis=1, keepdims=True)
        return shares.std(axis=0, ddof=1) / math.sqrt(len(shares))

    def _average(self, batch_sums: np.ndarray) -> Measured:
        trips = self.batch_frequencies.sum(axis=1)
        spread = (batch_sums / trips).std(ddof=1)
        return Measured(
            float(batch_sums.sum() / trips.sum()), float(spread / math.sqrt(len(trips)))
        )

    def expect(self, function: Callable[[np.ndarray], np.ndarray]) -> Measured:
        """The mean of a function of the count, such as `lambda h: h > 10`."""
        return self._average(
            self.batch_frequencies @ (1.0 * function(np.arange(self.batch_frequencies.shape[1])))
        )

    @property
    def mean(self) -> Measured:
        return self.expect(lambda h: h)

    @property
    def variance(self) -> Measured:
        return self.expect(lambda h: (h - self.mean.value) ** 2)

    @property
    def bias_kmh(self) -> Measured:
        return self._average(self.batch_errors_kmh[:, 0])

    @property
    def rmse_kmh(self) -> Measured:
        square, error = self._average(self.batch_errors_kmh[:, 1])
        return Measured(math.sqrt(square), error / (2 * math.sqrt(square)) if square else 0.0)


@checked
def sample_counts(
    layout: object,
    mobility: object,
    window_s: float = window("The length of each trip."),
    samples: int = parameter("How many trips.", default=1_000_000, ge=BATCHES, le=10**10),
    seed: int = parameter("Fixes the sample.", default=1, ge=0),
    jobs: int | None = parameter("How many cores; by default all.", default=None, ge=1),
) -> CountSample:
    """Trips start at uniform places, in uniform directions; RWP starts at a waypoint."""
    if isinstance(mobility, Linear):
        speeds_kmh, pauses_s, leg_scale_m = (mobility.speed_kmh,) * 2, (0.0, 0.0), math.inf
    elif isinstance(mobility, RandomWaypoint):
        speeds_kmh, pauses_s, leg_scale_m = (
            mobility.speeds_kmh,
            mobility.pauses_s,
            mobility.leg_scale_m,
        )
    else:
        raise InputError(
            "the sampler takes Linear or RandomWaypoint movement; use scenarios.run for any other"
        )
    walk = np.array(
        [*np.divide(speeds_kmh, KMH_PER_MPS), *pauses_s, leg_scale_m, window_s], dtype=float
    )

    def batch(number: int) -> tuple[np.ndarray, np.ndarray]:
        rng, trips = stream(seed, "sample", number), len(range(number, samples, BATCHES))
        if isinstance(layout, Poisson) and isinstance(mobility, Linear):
            grid, density_per_km2 = None, layout.density_per_km2
        else:
            network = Network.draw(layout, rng)  # type: ignore[arg-type]
            grid, density_per_km2 = network.sites.grid, network.density_per_km2
            if not grid.wraps:
                raise InputError(
                    "the sampler needs a layout that wraps around; use scenarios.run for a finite one"
                )
        per_kmh = float(mean_handovers(1.0, window_s, density_per_km2))
        if per_kmh * speeds_kmh[1] > MAX_MEAN_HANDOVERS:
            raise InputError(
                f"a trip would have more than the limit of {MAX_MEAN_HANDOVERS:,} handovers"
            )
        frequencies, errors = np.zeros(1, dtype=np.int64), np.zeros(2)
        for first in range(0, trips, CHUNK_TRIPS):
            counts = np.empty(min(CHUNK_TRIPS, trips - first), dtype=np.int64)
            if grid is None:
                strip_counts(
                    float(scaled_distance(speeds_kmh[0], window_s, density_per_km2)), rng, counts
                )
                errors_kmh = counts / per_kmh - speeds_kmh[0]
            else:
                lengths_m = _walk_counts(grid, walk, rng, counts)
                errors_kmh = counts / per_kmh - lengths_m * (KMH_PER_MPS / window_s)
            frequencies = _stacked([frequencies, np.bincount(counts)]).sum(axis=0)
            errors += errors_kmh.sum(), np.square(errors_kmh).sum()
        return frequencies, errors

    with ThreadPoolExecutor(jobs or cpu_count()) as pool:  # The kernels release the GIL.
        frequencies, errors = zip(*pool.map(batch, range(BATCHES)), strict=True)
    return CountSample(_stacked(list(frequencies)), np.array(errors))


def _stacked(rows: list[np.ndarray]) -> np.ndarray:
    table = np.zeros((len(rows), max(map(len, rows))), dtype=np.int64)
    for target, row in zip(table, rows, strict=True):
        target[: len(row)] = row
    return table


@kernel
def _walk_counts(
    grid: Grid, walk: np.ndarray, rng: np.random.Generator, counts: np.ndarray
) -> np.ndarray:
    """Fill `counts` with the handovers of random trips, and return their lengths."""
    slowest_mps, fastest_mps, shortest_pause_s, longest_pause_s, leg_scale_m, window_s = walk
    lengths_m, found = np.zeros(len(counts)), np.empty((32, 3))
    for trip in range(len(counts)):
        x, y = rng.random() * grid.width_m, rng.random() * grid.height_m
        site_x, site_y, _ = nearest(grid, x, y, 1)[0]
        left_s, counts[trip] = window_s, 0
        while left_s > 0 and fastest_mps > 0:
            speed_mps, heading = (
                slowest_mps + (fastest_mps - slowest_mps) * rng.random(),
                2 * np.pi * rng.random(),
            )
            leg_m = leg_scale_m * math.sqrt(2 * rng.standard_exponential())
            length, done = min(leg_m, speed_mps * left_s), 0.0
            ux, uy = math.cos(heading), math.sin(heading)
            while True:
                done, row, found = next_border(
                    grid, x, y, ux, uy, done, length, site_x, site_y, found
                )
                if row < 0:
                    break
                site_x, site_y = found[row, 0], found[row, 1]
                counts[trip] += 1
            x, y = x + length * ux, y + length * uy
            lengths_m[trip] += length
            left_s -= (
                leg_m / speed_mps
                + shortest_pause_s
                + (longest_pause_s - shortest_pause_s) * rng.random()
            )
    return lengths_m
