"""The plain ways to do the same jobs, and the stopwatch."""

import gc
import math
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import simpy
from scipy.spatial import cKDTree

Row = tuple[str, str, str, str]  # What, the result, the target, and the figures behind it.

DENSITY_PER_KM2, SPEED_KMH, WINDOW_S = 1000, 60, 12
SPEED_MPS = SPEED_KMH / 3.6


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
    """Like the engine, an environment and a process for each UE. It only waits out known handover times."""

    def ue(env: simpy.Environment, own_s: list[float]) -> Iterator[simpy.Event]:
        for wait_s in own_s:
            yield env.timeout(wait_s)

    for own_s in waits_s:
        env = simpy.Environment()
        env.process(ue(env, own_s))
        env.run()


def array_polling(ues: int, duration_s: float, sites: int = 200_000) -> int:
    """A wrap-around layout, and one k-d tree query for all of a trip's points, 0.1 s apart. Counts handovers."""
    rng = np.random.default_rng(1)
    side_m = math.sqrt(sites / DENSITY_PER_KM2) * 1000
    tree = cKDTree(rng.uniform(0, side_m, (sites, 2)), boxsize=side_m)
    way_m = SPEED_MPS * np.arange(0, duration_s, 0.1)
    handovers = 0
    for heading in rng.uniform(0, 2 * math.pi, ues):
        points_m = rng.uniform(0, side_m, 2) + np.outer(
            way_m, [math.cos(heading), math.sin(heading)]
        )
        cells = tree.query(points_m % side_m)[1]
        handovers += int(np.count_nonzero(np.diff(cells)))
    return handovers


def naive_counts(samples: int) -> list[int]:
    """A fresh Poisson patch and k-d tree for each sample, with the 200 m path sampled at 1,201 points."""
    rng, margin_m, length_m = np.random.default_rng(1), 100.0, SPEED_MPS * WINDOW_S
    path_m, size_m = (
        np.column_stack([np.linspace(0, length_m, 1201), np.zeros(1201)]),
        (length_m + 2 * margin_m, 2 * margin_m),
    )
    counts = []
    for _ in range(samples):
        sites_m = (
            rng.random((rng.poisson(DENSITY_PER_KM2 * 1e-6 * math.prod(size_m)), 2)) * size_m
            - margin_m
        )
        counts.append(int(np.count_nonzero(np.diff(cKDTree(sites_m).query(path_m)[1]))))
    return counts
