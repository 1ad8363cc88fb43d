"""A new score is one entry among the declarations."""

import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT

ENTRY = """WINDOW_METRICS = (
    *_against_each_truth(
        Metric("mae{}_kmh", "mean miss", ".1f", Pooling.POSITIVE_MEAN,
               lambda windows: np.abs(windows.error_kmh), lambda windows: windows.is_scored),
    ),"""
SCRIPT = """
import cellpace, reports.pages.page
reports.pages.page.run_figures = lambda summary, trips: []
changes = {"ues.0.count": 10, "duration_s": 60}
cellpace.run("linear", changes, out="run").metrics.to_csv("metrics.csv")
cellpace.sweep("linear", {"seed": [1]}, changes=changes, jobs=1).means.to_csv("means.csv")
"""


@pytest.mark.slow
def test_one_entry_reaches_the_metrics_the_page_and_a_sweep():
    for package in ("cellpace", "estimators", "simulator", "reports", "scenarios"):
        shutil.copytree(ROOT / package, package)
    path = Path("reports/scores/declarations.py")
    path.write_text(path.read_text("utf-8").replace("WINDOW_METRICS = (", ENTRY, 1), "utf-8")
    subprocess.run([sys.executable, "-c", SCRIPT], check=True)

    trace = pd.read_csv("run/trace.csv")
    expected_kmh = (trace["est_kmh"] - trace["true_kmh"]).abs().mean()
    for name in ("metrics.csv", "means.csv"):
        (scores,) = pd.read_csv(name).to_dict("records")
        assert scores["mae_own_kmh"] == pytest.approx(expected_kmh, abs=1e-4)
        assert scores["mae_kmh_lo"] < scores["mae_kmh"] < scores["mae_kmh_hi"]
    assert "mean miss" in Path("run/report.html").read_text("utf-8")
