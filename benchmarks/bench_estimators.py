"""All estimators at once, asked every second; and the route filter on a hundred drives."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from baselines import Row, best_times_s, cars

import cellpace

KINDS = ("count", "3gpp", "adaptive", "bayes", "map")
DRIVE_S = 1800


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


def routes() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        logs = [_write_drive(folder, seed) for seed in range(110)]
        model = folder / "model.json"
        cellpace.calibrate(logs[:100], model)
        size_mb = model.stat().st_size / 1e6
        yield Row("A model of 100 drives of half an hour", f"{size_mb:.1f} MB", "< 20 MB", "")
        for step_s in (60, 1):
            job = partial(cellpace.estimate, logs[100:], model=model, step_s=step_s)
            (estimate_s,) = best_times_s(job, rounds=3)
            yield Row(
                f"`calibrated` over real time, asked each {step_s} s",
                f"{10 * DRIVE_S / estimate_s:,.0f}×",
                "≥ 1,000×",
                f"five hours of logs in {estimate_s:.1f} s, loading included",
            )


def _write_drive(folder: Path, seed: int) -> Path:
    """A log with RSRP, along a road with a cell each 700 m."""
    rng = np.random.default_rng(seed)
    t_s = np.arange(DRIVE_S)
    speeds_mps = 14 + 8 * np.sin(t_s / rng.uniform(20, 60)) + rng.uniform(-3, 3)
    x_m = speeds_mps.cumsum()
    log = {
        "time": t_s,
        "x_m": x_m,
        "y_m": 2000 * np.sin(x_m / 9000),
        "cell": 100 + (x_m + rng.normal(0, 30)) // 700,
        "rsrp": (-95 + 12 * np.sin(x_m / 45) + rng.normal(0, 2, DRIVE_S)).round(),
    }
    path = folder / f"{seed}.csv"
    pd.DataFrame(log).to_csv(path, index=False)
    return path
