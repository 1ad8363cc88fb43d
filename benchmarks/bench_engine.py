"""The engine with one estimator, from a scenario to scored tables in memory, on one core."""

from collections.abc import Iterator

import numpy as np
from baselines import Row, bare_simpy, best_times_s, cars, polling

import scenarios

UES, DURATION_S, POLLED_UES = 2000, 600, 10


def measure() -> Iterator[Row]:
    keys = cars(UES, DURATION_S)
    handovers = scenarios.run(keys, jobs=1).handovers
    waits_s = [np.diff(t_s, prepend=0).tolist() for _, t_s in handovers.groupby("ue")["t_s"]]
    engine_s, bare_s, apart_s, polled_s = best_times_s(
        lambda: scenarios.run(keys, jobs=1),
        lambda: bare_simpy(waits_s),
        lambda: [bare_simpy([own_s]) for own_s in waits_s],
        polling(POLLED_UES, DURATION_S),
        rounds=6,
    )
    figures = f"{len(handovers):,} handovers in {engine_s:.2f} s against {bare_s:.2f} s"
    yield "Engine time over bare SimPy's", f"{engine_s / bare_s:.2f}×", "≤ 2×", figures
    yield "The same, with an environment for each bare process", f"{engine_s / apart_s:.2f}×", "", f"{apart_s:.2f} s"
    ours, theirs = UES * DURATION_S / engine_s, POLLED_UES * DURATION_S / polled_s
    yield "Engine speed over polling", f"{ours / theirs:.0f}×", "≥ 30×", f"{ours:,.0f} against {theirs:,.0f} UE-s/s"
