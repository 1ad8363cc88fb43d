"""A million independent counts."""

from collections.abc import Iterator
from functools import partial

from baselines import DENSITY_PER_KM2, SPEED_KMH, WINDOW_S, Row, best_times_s, naive_counts

from simulator import Linear, Poisson, sample_counts

SAMPLES, NAIVE_SAMPLES = 1_000_000, 2000


def measure() -> Iterator[Row]:
    sample = partial(
        sample_counts, Poisson(density_per_km2=DENSITY_PER_KM2), Linear(speed_kmh=SPEED_KMH), WINDOW_S, SAMPLES
    )
    *ours_s, naive_s = best_times_s(sample, partial(sample, jobs=1), partial(naive_counts, NAIVE_SAMPLES), rounds=4)
    naive = NAIVE_SAMPLES / naive_s
    for cores, target, rate in zip(
        ("all cores", "one core"), ("≥ 500×", ""), (SAMPLES / s for s in ours_s), strict=True
    ):
        yield (
            f"Sampler over naive, {cores}",
            f"{rate / naive:,.0f}×",
            target,
            f"{rate:,.0f} against {naive:,.0f} a second",
        )
