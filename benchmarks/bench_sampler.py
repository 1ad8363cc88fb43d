"""A million independent counts."""

from collections.abc import Iterator
from functools import partial

from baselines import (
    DENSITY_PER_KM2,
    SPEED_KMH,
    WINDOW_S,
    Row,
    array_polling,
    best_times_s,
    naive_counts,
)

from cellpace import Linear, Poisson, sample_counts

SAMPLES = 1_000_000
NAIVE_SAMPLES = 2000
POLLED_SAMPLES = 20_000


def measure() -> Iterator[Row]:
    sample = partial(
        sample_counts,
        Poisson(density_per_km2=DENSITY_PER_KM2),
        Linear(speed_kmh=SPEED_KMH),
        WINDOW_S,
        SAMPLES,
    )
    ours_s, naive_s, polled_s = best_times_s(
        partial(sample, jobs=1),
        partial(naive_counts, NAIVE_SAMPLES),
        partial(array_polling, POLLED_SAMPLES, WINDOW_S),
        rounds=4,
    )
    ours = SAMPLES / ours_s
    for name, theirs in (
        ("naive sampling", NAIVE_SAMPLES / naive_s),
        ("array polling", POLLED_SAMPLES / polled_s),
    ):
        figures = f"{ours:,.0f} against {theirs:,.0f} a second"
        yield Row(f"Sampler speed over {name}, one core", f"{ours / theirs:,.0f}×", "", figures)
