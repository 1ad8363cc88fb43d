"""A 95% interval covers at least nine times in ten, or is not given."""

import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import keys, poisson, straight, write

import scenarios
from reports.scores import intervals
from simulator import Track

HEXAGONS = {"kind": "hexagonal", "density_per_km2": 1000}
LAYOUTS = {
    "poisson": poisson(wrap_sites=100_000),
    "hexagonal": HEXAGONS,
    "clustered": {
        "kind": "matern_cluster",
        "clusters_per_km2": 10,
        "in_cluster_per_km2": 500,
        "radius_m": 200,
    },
}
STUDIES = 500


def check_coverage(by_ue, interval_of):
    """Draw many small studies from a large population of trips, whose own score is the truth."""
    rng = np.random.default_rng(1)
    truth = interval_of(by_ue).value
    for ues in (1, 2, 5, 8, 12, 29, 100):
        picks = rng.integers(len(next(iter(by_ue.values()))), size=(STUDIES, ues))
        scores = [
            interval_of({name: values[pick] for name, values in by_ue.items()}) for pick in picks
        ]
        given = [score for score in scores if score.reason is None]
        assert all(np.isnan(score.low) for score in scores if score.reason)
        assert len(given) == 0 if ues < 8 else len(given) > 0.9 * STUDIES or ues < 29
        misses = sum(not score.low <= truth <= score.high for score in given)
        assert misses <= 0.1 * len(given), (ues, misses, len(given))
    widths = [score.high - score.low for score in given]
    assert np.median(widths) < 10 * np.std([score.value for score in given])  # Four would be exact.


def columns(frame):
    return {name: values.to_numpy(dtype=float) for name, values in frame.items()}


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_scores_of_an_estimator(layout):
    scenario = keys(
        layout=LAYOUTS[layout],
        count=1000,
        duration_s=240,
        estimators=[{"kind": "count", "step_s": 6}],
    )
    trace = scenarios.run(scenario, jobs=1).trace
    error = trace["est_kmh"] - trace["true_kmh"]
    terms = {
        "n": 1,
        "e": error,
        "e2": error**2,
        "e4": error**4,
        "right": trace["state"] == trace["true_state"],
    }
    by_ue = columns(pd.DataFrame(terms).groupby(trace["ue"]).sum())
    check_coverage(by_ue, lambda s: intervals.mean(s["e"], s["n"]))
    check_coverage(by_ue, lambda s: intervals.root_mean_square(s["e2"], s["e4"], s["n"]))
    check_coverage(by_ue, lambda s: intervals.share_of_windows(s["right"], s["n"]))


def test_rare_and_frequent_radio_events():
    rule = {"kind": "a3", "load": 0.1, "measured_cells": 12, "measurement_period_ms": 100}
    result = scenarios.run(
        keys(straight(30), poisson(200), count=600, duration_s=60, handover=rule), jobs=1
    )
    events = pd.concat([result.handovers.query("event == 'handover'"), result.radio_events])
    by_ue = columns(
        pd.crosstab(events["ue"], events["event"]).reindex(result.ues["ue"], fill_value=0)
    )
    for name in ("handover", "handover_failure"):
        check_coverage(by_ue, lambda s, name=name: intervals.rate(s[name], np.ones(len(s[name]))))
    check_coverage(
        by_ue, lambda s: intervals.share_of_events(s["ping_pong"], s["ping_pong"] + s["handover"])
    )


@pytest.mark.slow
def test_a_run_on_hexagons_covers_the_closed_form_bias():
    groups = [{"name": str(number), "count": 10, "mobility": straight()} for number in range(60)]
    scores = scenarios.run(
        keys(layout=HEXAGONS, duration_s=1200) | {"ues": groups}, jobs=1
    ).group_metrics
    bias_kmh = 60 * (np.sqrt(np.sqrt(3) / 2) - 1)
    covered = (scores["bias_kmh_lo"] <= bias_kmh) & (bias_kmh <= scores["bias_kmh_hi"])
    assert covered.mean() > 0.95 - 3 * np.sqrt(0.95 * 0.05 / 60)


def test_the_bias_has_students_interval_over_ues():
    result = scenarios.run(keys(count=10))
    by_ue = (result.trace["est_kmh"] - 60).groupby(result.trace["ue"]).mean()
    expected = by_ue.mean() + np.array([-1, 1]) * 2.262157 * by_ue.sem()
    assert list(result.metrics.loc["count", ["bias_kmh_lo", "bias_kmh_hi"]]) == pytest.approx(
        expected, abs=1e-4
    )


def test_one_long_trip_has_no_interval_and_says_why():
    result = scenarios.run(keys(layout=HEXAGONS, duration_s=3000))
    scores = result.summary["estimators"]["count"]
    assert all(value is None for key, value in scores.items() if key.endswith("_ci"))
    assert scores["no_interval"]["bias_kmh"] == intervals.TOO_FEW_TRIPS
    assert result.notes == []
    assert intervals.mean(np.arange(21), [1000] + [1] * 20).reason == intervals.TOO_FEW_TRIPS


def interval(result):
    return result.summary["estimators"]["count"]["bias_kmh_ci"]


@pytest.mark.parametrize("count", [12, 300])
def test_groups_that_share_trips_add_no_certainty(count):
    def run(copies):
        groups = [
            {"name": str(n), "trips": "same", "count": count, "mobility": straight()}
            for n in range(copies)
        ]
        return scenarios.run(keys() | {"ues": groups}, jobs=1)

    assert interval(run(5)) == pytest.approx(interval(run(1)), abs=1e-5)


def test_copies_of_a_given_route_or_a_log_add_no_certainty():
    routes = [straight(start_m=[0, 0], heading_deg=10), Track([(0, 0, 0), (60, 0, 900)])]
    groups = [{"name": str(n), "count": 20, "mobility": route} for n, route in enumerate(routes)]
    assert interval(scenarios.run(keys() | {"ues": groups})) is None
    assert interval(scenarios.run(keys(straight(start_m=[0, 0]), count=20))) is not None

    for log in range(9):
        write(
            f"logs/{log}.csv",
            "t,cell,speed\n" + "".join(f"{t},{1 + t // (log + 2)},30\n" for t in range(50)),
        )
    once = interval(scenarios.estimate("logs", density_per_km2=100))
    shutil.copytree("logs", "copies")
    assert interval(scenarios.estimate(["logs", "copies"], density_per_km2=100)) == pytest.approx(
        once, abs=1e-5
    )


def test_trips_that_all_agree_give_no_interval_of_zero_width():
    result = scenarios.run(keys(straight(0), count=20))
    assert result.summary["estimators"]["count"]["no_interval"]["bias_kmh"] == intervals.NO_SPREAD
    means = scenarios.sweep(keys(straight(0)), {"duration_s": [24]}, replications=3, jobs=1).means
    assert means[["bias_kmh_lo", "p_detect_hi"]].isna().all(axis=None)


def test_an_rmse_that_a_few_windows_decide_has_no_interval():
    errors = np.append(np.ones(99), 300)
    assert (
        intervals.root_mean_square(errors**2, errors**4, np.ones(100)).reason
        == intervals.FEW_LARGE_ERRORS
    )
