"""The engine with one estimator, from a scenario to scored tables in memory, on one core."""

from collections.abc import Iterator

import numpy as np
from baselines import Row, array_polling, bare_simpy, best_times_s, cars

import cellpace

UES = 2000
DURATION_S = 600


def measure() -> Iterator[Row]:
    keys = cars(UES, DURATION_S)
    handovers = cellpace.run(keys, jobs=1).handovers
    waits_s = [np.diff(t_s, prepend=0).tolist() for _, t_s in handovers.groupby("ue")["t_s"]]
    engine_s, watched_s, bare_s, polled_s = best_times_s(
        lambda: cellpace.run(keys, jobs=1),
        lambda: cellpace.run(keys, setup=lambda simulation: None),  # It waits for each event.
        lambda: bare_simpy(waits_s),
        lambda: array_polling(UES, DURATION_S),
        rounds=4,
    )
    figures = f"{len(handovers):,} handovers in {watched_s:.2f} s against {bare_s:.2f} s"
    yield Row(
        "Engine time with `setup` over bare SimPy's", f"{watched_s / bare_s:.1f}×", "", figures
    )
    ue_seconds = UES * DURATION_S
    figures = f"{ue_seconds / engine_s:,.0f} against {ue_seconds / polled_s:,.0f} UE-s/s"
    yield Row("Engine speed over array polling", f"{polled_s / engine_s:.1f}×", "", figures)
