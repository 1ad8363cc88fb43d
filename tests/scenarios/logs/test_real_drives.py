"""A few folds of the table in docs/real-drives.md, by the script that makes it."""

import runpy

import pandas as pd
import pytest
from helpers import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_figures")]

SCRIPT = runpy.run_path(str(ROOT / "benchmarks" / "real_drives.py"))


@pytest.mark.parametrize(
    ("first_case", "fold_numbers", "most_ratios", "least_coverage"),
    [
        ("Dortmund, with RSRP", [3], [0.2, 0.33, 0.95], 0.8),
        ("Dortmund, route left out", [0, 1], [0.95, 1.1], 0.75),
        ("Cork, with RSRP", [3, 4], [0.9, 0.95, 1.0], 0.8),
        ("Hangzhou, calibrated with sites", [0, 1], [0.65, 0.85], 0.82),
    ],
    ids=["dortmund", "new route", "cork", "hangzhou"],
)
def test_logs_that_a_model_has_not_seen(
    data, first_case, fold_numbers, most_ratios, least_coverage
):
    """The limits allow for these being only a few folds."""
    most_coverage = 1 if "route" in first_case else 0.98
    folds = SCRIPT["all_folds"](data / "drive-logs")
    folds = [fold for fold in folds if fold.cases[0].name == first_case]
    windows = pd.concat(SCRIPT["score"](folds[number]) for number in fold_numbers)
    for (case, rows), most in zip(windows.groupby("case", sort=False), most_ratios, strict=True):
        assert SCRIPT["rms"](rows["error"]) < most * SCRIPT["rms"](rows["constant"]), case
        assert least_coverage < rows["is_covered"].mean() < most_coverage, case
