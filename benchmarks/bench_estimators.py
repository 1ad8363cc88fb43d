"""All estimators at once, asked every second."""

from collections.abc import Iterator
from functools import partial

from baselines import Row, best_times_s, cars

import cellpace

KINDS = ("count", "3gpp", "adaptive", "bayes", "map")


def measure() -> Iterator[Row]:
    cellpace.run("compare", {"ues.0.count": 1})  # Compiles the kernels.
    (trains_s,) = best_times_s(partial(cellpace.run, "compare", {"ues.0.count": 1000}), rounds=1)
    yield Row(
        "1,000 reference trains, five estimators", f"{trains_s:.0f} s", "about 60 s", "all cores"
    )
    every = [{"kind": kind, "step_s": 1} for kind in KINDS]
    jobs = (
        partial(cellpace.run, cars(ues, 24_000 / ues, estimators=every), jobs=1) for ues in (1, 20)
    )
    long_s, short_s = best_times_s(*jobs)
    yield Row(
        "Cost per event on a 20× longer trip",
        f"{long_s / short_s:.2f}×",
        "about 1×",
        f"{long_s:.2f} s against {short_s:.2f} s",
    )
