"""A sweep's `means.csv`: pooled scores, and intervals that cover the truth or are absent."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import keys

import scenarios
from reports import replications
from reports.pooling import means_over_replications
from reports.scores import intervals

pytestmark = pytest.mark.usefixtures("no_figures")

WINDOWS_A_TRIP = 10
BIAS_KMH = 2.0
ERROR_KMH = 10.0
P_DETECT = 0.97
# One trip in ten is bad, as one along the edges of hexagons is.
BAD_SHARE = 0.1
BAD_ERROR_KMH = 25.0
BAD_P_DETECT = 0.5


def synthetic_run(trips, layout_spread, rng):
    """A row of `sweep.csv`. The run's layout scales all its squared errors, by 1 on average."""
    layout_factor = rng.lognormal(-(layout_spread**2) / 2, layout_spread)
    is_bad = rng.random(trips) < BAD_SHARE
    deviations_kmh = np.where(is_bad, BAD_ERROR_KMH, ERROR_KMH) * np.sqrt(layout_factor)
    errors_kmh = rng.normal(BIAS_KMH, deviations_kmh, (WINDOWS_A_TRIP, trips))
    hits = rng.binomial(WINDOWS_A_TRIP, np.where(is_bad, BAD_P_DETECT, P_DETECT))
    windows = np.full(trips, WINDOWS_A_TRIP)
    squares = (errors_kmh**2).sum(axis=0)
    fourth_powers = (errors_kmh**4).sum(axis=0)
    scores = {
        "bias_kmh": intervals.mean(errors_kmh.sum(axis=0), windows),
        "rmse_kmh": intervals.root_mean_square(squares, fourth_powers, windows),
        "p_detect": intervals.share_of_windows(hits, windows),
    }
    row = {"estimator": "count", "answered": 1.0}
    row["windows"] = windows.sum()
    for name, score in scores.items():
        row |= {name: score.value, f"{name}_lo": score.low, f"{name}_hi": score.high}
        row[f"{name} denominator"] = windows.sum()
    return row


def synthetic_means(runs, trips, layout_spread, sweeps=400):
    """A row for each of many sweeps, whose runs are drawn from a common stock."""
    rng = np.random.default_rng(1)
    stock = pd.DataFrame([synthetic_run(trips, layout_spread, rng) for _ in range(400)])
    table = stock.sample(sweeps * runs, replace=True, random_state=rng, ignore_index=True)
    table["sweep"] = table.index // runs
    table["target"] = "window mean"
    truth = {
        "bias_kmh": stock["bias_kmh"].mean(),
        "rmse_kmh": np.sqrt((stock["rmse_kmh"] ** 2).mean()),
        "p_detect": stock["p_detect"].mean(),
    }
    return means_over_replications(table, ["sweep"]), truth


@pytest.mark.parametrize(
    ("runs", "trips", "layout_spread"), [(2, 30, 0.5), (5, 30, 0), (5, 100, 0.5), (25, 1, 0.5)]
)
def test_an_interval_covers_at_least_90_percent(runs, trips, layout_spread):
    means, truth = synthetic_means(runs, trips, layout_spread)
    for score, true_value in truth.items():
        given = means.dropna(subset=f"{score}_lo")
        assert len(given) > len(means) / 2
        is_covered = (given[f"{score}_lo"] <= true_value) & (true_value <= given[f"{score}_hi"])
        assert is_covered.mean() >= 0.9, score


def test_a_few_runs_of_a_few_trips_have_no_interval_and_say_why(cli):
    status, printed, _ = cli(
        "sweep", "train", "--vary", "seed=1", "--replications", 5, "--jobs", 1, "--out", "out"
    )
    assert status == 0
    means = pd.read_csv("out/means.csv")
    assert means["rmse_kmh"].notna().all()
    assert means.filter(regex="_(lo|hi)$").isna().all(axis=None)
    assert means["no_interval"].str.contains("rmse_kmh.*it takes 8 replications").all()
    assert "interval" not in printed
    assert (
        f"† No 95% confidence interval: {replications.TOO_FEW_RUNS}"
        in Path("out/report.html").read_text()
    )


def test_scores_are_pooled_over_the_runs_that_have_them():
    table = pd.DataFrame(
        {
            "key": 1,
            "estimator": "count",
            "target": "window mean",
            "windows": 40,
            "rmse_kmh denominator": [10, 30, 0],
            "answered": [0.25, 0.75, 0.0],
            "rmse_kmh": [7.0, 1.0, np.nan],
            "detection_delay_s denominator": [0, 2, 0],
            "detection_delay_s": [np.nan, 6.0, np.nan],
        }
    )
    table[["rmse_kmh_lo", "rmse_kmh_hi", "detection_delay_s_lo", "detection_delay_s_hi"]] = np.nan
    (means,) = means_over_replications(table, ["key"]).to_dict("records")
    assert means["rmse_kmh"] == pytest.approx(np.sqrt((10 * 7**2 + 30 * 1**2) / 40))
    assert means["answered"] == pytest.approx(1 / 3, abs=1e-6)
    assert means["replications"] == 2
    assert means["rmse_kmh_runs"] == 2
    assert means["detection_delay_s_runs"] == 1


def test_a_lone_run_keeps_its_interval_and_more_runs_narrow_it():
    scenario = keys(count=20, handover={"kind": "a3"}, duration_s=24)
    lone = scenarios.sweep(scenario, {"seed": [1]}, jobs=1)
    limits = list(lone.table.filter(regex="_(lo|hi)$"))
    pd.testing.assert_frame_equal(lone.means[limits], lone.table[limits])

    several = scenarios.sweep(scenario, {"seed": [1]}, replications=6, jobs=1)
    for score in ("bias_kmh", "handovers_per_hour", "ping_pong_rate"):
        lone_width = lone.means[f"{score}_hi"] - lone.means[f"{score}_lo"]
        width = several.means[f"{score}_hi"] - several.means[f"{score}_lo"]
        assert 0 < width.item() < lone_width.item()
