"""Whole commands in processes of their own, with results written to disk. Unix only."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import tomli_w
from baselines import Row, cars

# A small launcher reports on its children, so that this process's own memory is not counted.
LAUNCHER = """
import resource, subprocess, sys, time
start_s = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(time.perf_counter() - start_s, peak / (2**20 if sys.platform == "darwin" else 2**10))
"""


class Cost(NamedTuple):
    time_s: float
    peak_mb: float  # Of the largest process.

    def __str__(self) -> str:
        return f"{self.time_s:.0f} s and {self.peak_mb:,.0f} MB"


def cost_of(keys: dict[str, Any], jobs: int = 1) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        scenario = Path(folder, "scenario.toml")
        scenario.write_text(tomli_w.dumps(keys))
        options = ["--out", f"{folder}/out", "--jobs", str(jobs)]
        command = [sys.executable, "-m", "cellpace", "run", str(scenario), *options]
        report = subprocess.check_output([sys.executable, "-c", LAUNCHER, *command])
    return Cost(*map(float, report.split()))


def growth() -> Iterator[Row]:
    cost_of(cars(1, 60))  # Compiles the kernels.
    base = cost_of(cars(2000, 600, 100_000))
    for what, keys, target in (
        ("UEs", cars(20_000, 600, 100_000), "about 1×"),
        ("duration", cars(2000, 6000, 100_000), "about 1×"),
        ("sites", cars(2000, 600, 1_000_000), "the sites' own cost"),
    ):
        cost = cost_of(keys)
        # No ratio of times: start-up and the report are most of the small run, and would flatter.
        yield Row(
            f"10× the {what}: memory",
            f"{cost.peak_mb / base.peak_mb:.2f}×",
            target,
            f"{cost} against {base}",
        )


def city() -> Iterator[Row]:
    # In this order a steady drift of the machine's speed cancels.
    costs = [cost_of(cars(100_000, 600, 1_000_000), jobs) for jobs in (1, 2, 2, 1)]
    size = "100,000 UEs, 600 s, a million sites"
    yield Row(
        "City: largest process",
        f"{max(cost.peak_mb for cost in costs):,.0f} MB",
        "< 2,000 MB",
        size,
    )
    one_s, two_s, two_again_s, one_again_s = (cost.time_s for cost in costs)
    figures = f"{two_s:.0f} and {two_again_s:.0f} s against {one_s:.0f} and {one_again_s:.0f} s"
    yield Row(
        "City: two cores over one",
        f"{(one_s + one_again_s) / (two_s + two_again_s):.2f}×",
        "≥ 1.7×",
        figures,
    )


def _opencellid_rows(count: int) -> str:
    lon, lat = np.random.default_rng(1).uniform((5, 45), (15, 55), (count, 2)).round(6).T
    identity = {"radio": "LTE", "mcc": 1, "net": 1, "area": 7, "cell": range(count), "unit": 0}
    place = {"lon": lon, "lat": lat, "range": 1000, "samples": 5, "changeable": 1}
    history = {"created": 1459692000, "updated": 1459692000, "signal": 0}
    return pd.DataFrame(identity | place | history).to_csv(header=False, index=False)


def country_file() -> Iterator[Row]:
    rows = _opencellid_rows(500_000)
    costs = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "cells.csv")
        layout = {"kind": "file", "path": str(path), "bbox": [10, 50, 10.3, 50.3]}
        for copies in (1, 10):
            path.write_text(rows * copies)
            costs.append(cost_of(cars(1, 60) | {"layout": layout}))
    few, many = costs
    yield Row(
        "OpenCelliD, 10× the rows: memory",
        f"{many.peak_mb / few.peak_mb:.2f}×",
        "about 1×",
        f"five million in {many}",
    )
