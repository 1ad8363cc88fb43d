"""The plain ways to do the same jobs, and the stopwatch."""

import gc
import math
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import simpy
from scipy.spatial import cKDTree

DENSITY_PER_KM2 = 1000
SPEED_KMH = 60
SPEED_MPS = SPEED_KMH / 3.6
WINDOW_S = 12
POLLING_STEP_S = 0.1
NAIVE_POINTS = 1201
NAIVE_MARGIN_M = 100.0


class Row(NamedTuple):
    """A line of the table."""

    measure: str
    result: str
    target: str
    figures: str


def best_times_s(*jobs: Callable[[], Any], rounds: int = 3) -> list[float]:
    """The jobs take turns, so that a busy spell of the machine hits all alike."""
    times_s = np.empty((rounds, len(jobs)))
    for round_, number in np.ndindex(times_s.shape):
        gc.collect()
        start_s = time.perf_counter()
        jobs[number]()
        times_s[round_, number] = time.perf_counter() - start_s
    return times_s.min(axis=0).tolist()


def cars(ues: int, duration_s: float, sites: int = 200_000, **more: Any) -> dict[str, Any]:
    return {
        "duration_s": duration_s,
        "layout": {"kind": "poisson", "density_per_km2": DENSITY_PER_KM2, "wrap_sites": sites},
        "ues": [{"count": ues, "mobility": {"kind": "linear", "speed_kmh": SPEED_KMH}}],
        **more,
    }


def bare_simpy(waits_s: Sequence[list[float]]) -> None:
    """Like a watched engine, one environment with a process for each UE. They only wait."""
    env = simpy.Environment()

    def ue(own_s: list[float]) -> Iterator[simpy.Event]:
        for wait_s in own_s:
            yield env.timeout(wait_s)

    for own_s in waits_s:
        env.process(ue(own_s))
    env.run()


def array_polling(ues: int, duration_s: float, sites: int = 200_000) -> int:
    """Count handovers with one k-d tree query for all of a trip's points, on a torus."""
    rng = np.random.default_rng(1)
    side_m = math.sqrt(sites / DENSITY_PER_KM2) * 1000
    tree = cKDTree(rng.uniform(0, side_m, (sites, 2)), boxsize=side_m)
    way_m = SPEED_MPS * np.arange(0, duration_s, POLLING_STEP_S)
    handovers = 0
    for heading in rng.uniform(0, 2 * math.pi, ues):
        direction = [math.cos(heading), math.sin(heading)]
        points_m = rng.uniform(0, side_m, 2) + np.outer(way_m, direction)
        _, cells = tree.query(points_m % side_m)
        handovers += int(np.count_nonzero(np.diff(cells)))
    return handovers


def naive_counts(samples: int) -> list[int]:
    """A fresh Poisson patch and k-d tree for each sample, and the path as a row of points."""
    rng = np.random.default_rng(1)
    length_m = SPEED_MPS * WINDOW_S
    path_m = np.column_stack([np.linspace(0, length_m, NAIVE_POINTS), np.zeros(NAIVE_POINTS)])
    size_m = (length_m + 2 * NAIVE_MARGIN_M, 2 * NAIVE_MARGIN_M)
    mean_sites = DENSITY_PER_KM2 * 1e-6 * math.prod(size_m)
    counts = []
    for _ in range(samples):
        sites_m = rng.random((rng.poisson(mean_sites), 2)) * size_m - NAIVE_MARGIN_M
        _, cells = cKDTree(sites_m).query(path_m)
        counts.append(int(np.count_nonzero(np.diff(cells))))
    return counts
