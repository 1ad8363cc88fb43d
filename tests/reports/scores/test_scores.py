import numpy as np
import pandas as pd
import pytest
from helpers import keys, poisson, straight, write

import cellpace
import scenarios
from simulator.recording import recorder


def test_the_summary_equals_a_direct_computation_from_the_trace():
    rwp = {"kind": "rwp", "speed_kmh": [10, 120], "xi_per_km2": 2}
    groups = [
        {"name": "a", "count": 40, "mobility": rwp},
        {"name": "b", "count": 3, "mobility": straight(100)},
    ]
    result = scenarios.run(
        keys(duration_s=200, estimators=[{"kind": "count", "step_s": 2}]) | {"ues": groups}
    )
    scores = result.summary["estimators"]["count"]
    trace = result.trace
    for found, rows in ((scores, trace), (scores["groups"]["b"], trace[trace["ue"].str[0] == "b"])):
        errors = rows["est_kmh"] - rows["true_kmh"]
        right = (rows["state"] == rows["true_state"]).mean()
        expected = {
            "windows": len(rows),
            "bias_kmh": errors.mean(),
            "rmse_kmh": np.sqrt((errors**2).mean()),
            "rmse_now_kmh": np.sqrt(((rows["est_kmh"] - rows["true_now_kmh"]) ** 2).mean()),
            "bias_now_kmh": (rows["est_kmh"] - rows["true_now_kmh"]).mean(),
            "coverage_now": rows["true_now_kmh"]
            .between(rows["est_lo_kmh"], rows["est_hi_kmh"])
            .mean(),
            "mean_est_kmh": rows["est_kmh"].mean(),
            "mean_handovers": rows["handovers"].mean(),
            "p_detect": right,
            "p_detect_now": (
                rows["state"].cat.codes == np.searchsorted([40, 80], rows["true_now_kmh"])
            ).mean(),
            "p_false_alarm": 1 - right,
            "coverage": rows["true_kmh"].between(rows["est_lo_kmh"], rows["est_hi_kmh"]).mean(),
        }
        assert {key: found[key] for key in expected} == pytest.approx(expected, abs=1e-5)
        assert (
            found["confusion"]
            == pd.crosstab(rows["true_state"], rows["state"], dropna=False).to_numpy().tolist()
        )
    assert scores["constant_rmse_kmh"] == pytest.approx(trace["true_kmh"].std(ddof=0), abs=1e-3)
    for suffix, truth in (("", trace["true_kmh"]), ("_now", trace["true_now_kmh"])):
        errors = trace["est_kmh"] - truth
        by_speed = errors.groupby(np.floor(truth / 5 + 0.5))
        assert scores[f"by_speed{suffix}"]["bias_kmh"] == pytest.approx(
            list(by_speed.mean()), abs=1e-3
        )
        histogram = scores[f"error_histogram{suffix}"]
        assert np.average(histogram["error_kmh"], weights=histogram["windows"]) == pytest.approx(
            errors.mean(), abs=0.02
        )
    assert result.summary["totals"]["distance_km"] == pytest.approx(
        result.ues["distance_m"].sum() / 1000
    )


def test_the_delay_of_a_known_lag_is_measured():
    class SevenSecondsLate:
        def observe(self, handover):
            pass

        def estimate(self, t_s):
            return max(t_s - 7.25, 0.0)

    ramp = {"kind": "profile", "points": [[0, 0], [100, 100]]}
    scenario = keys(ramp, duration_s=None, estimators=[{"kind": SevenSecondsLate, "step_s": 0.5}])
    (scores,) = scenarios.run(scenario).summary["estimators"].values()
    assert (
        scores["state_changes"],
        scores["state_changes_detected"],
        scores["detection_delay_s"],
    ) == (2, 2, 7.5)


def test_the_bound_is_given_only_where_it_applies():
    assert scenarios.run(keys()).metrics["crlb_std_kmh"]["count"] == pytest.approx(12.14, abs=0.02)
    assert (
        scenarios.run(keys({"kind": "rwp", "speed_kmh": 60, "xi_per_km2": 9}))
        .metrics["crlb_std_kmh"]
        .isna()
        .all()
    )


def delays_by_hand(trace, step_s):
    delays_s = []
    changes = 0
    for _, rows in trace.groupby("ue"):
        t_s = rows["t_s"].to_numpy()
        kmh = rows["true_now_kmh"].to_numpy()
        found = rows["state"].cat.codes.to_numpy()
        state = np.searchsorted([40, 80], kmh)
        crossed_s = None
        for i in range(1, len(rows)):
            if state[i] != state[i - 1]:
                threshold_kmh = (40, 80)[state[i] - (state[i] > state[i - 1])]
                crossed_s = t_s[i] - step_s * (kmh[i] - threshold_kmh) / (kmh[i] - kmh[i - 1])
                changes += 1
            if crossed_s is not None and found[i] == state[i]:
                delays_s.append(t_s[i] - crossed_s)
                crossed_s = None
    return changes, len(delays_s), pytest.approx(np.mean(delays_s))


def test_delays_equal_a_row_by_row_count_however_a_trip_is_cut(monkeypatch):
    monkeypatch.setattr(recorder, "PART_ROWS", 50)
    rwp = {"kind": "rwp", "speed_kmh": [5, 130], "xi_per_km2": 3}
    result = scenarios.run(
        keys(rwp, count=4, duration_s=3000, estimators=[{"kind": "count", "step_s": 2}])
    )
    found = result.metrics.loc[
        "count", ["state_changes", "state_changes_detected", "detection_delay_s"]
    ]
    assert tuple(found) == delays_by_hand(result.trace, 2)


@pytest.mark.parametrize(
    "between", [[], [(t, 1, "") for t in range(41, 2000)]], ids=["no rows", "no speeds"]
)
def test_no_delay_is_measured_across_a_gap(between):
    class AlwaysRight:
        def observe(self, handover):
            pass

        def estimate(self, t_s):
            return 100 if 2000 <= t_s < 2030 else 20

    rows = [
        *((t, 1, 20) for t in range(41)),
        *between,
        *((t, 2, 100 if t < 2030 else 20) for t in range(2000, 2060)),
    ]
    log = write("log.csv", "t,cell,speed\n" + "".join("{},{},{}\n".format(*row) for row in rows))
    scores = scenarios.estimate(log, estimators=[AlwaysRight], step_s=1).metrics.iloc[0]
    assert (scores["state_changes"], scores["detection_delay_s"]) == (1, 0.25)


@pytest.mark.parametrize("macro", [None, {"carrier": "own", "density_per_km2": 50}, {"bias_db": 3}])
def test_radio_scores_equal_a_direct_computation_from_the_events(macro, monkeypatch):
    monkeypatch.setattr(recorder, "PART_ROWS", 50)
    rule = {
        "kind": "a3",
        "load": 0.3,
        "measured_cells": 10,
        "measurement_period_ms": 100,
        "macro": macro,
    }
    result = scenarios.run(keys(layout=poisson(300), count=3, duration_s=1300, handover=rule))
    events = pd.concat(
        [result.handovers.query("event == 'handover'"), result.radio_events]
    ).sort_values(["ue", "t_s"])
    number = events["event"].value_counts()
    completed = number["handover"] + number["ping_pong"]
    failed = number["handover_failure"]
    links = events.groupby(["ue", "from_tier"] if macro and "carrier" in macro else "ue")
    is_handover = ["handover", "ping_pong"]
    stays_s = links["t_s"].diff()[
        events["event"].isin(is_handover) & links["event"].shift().isin(is_handover)
    ]
    expected = {
        "handovers_per_hour": completed / (3900 / 3600),
        "failures_per_hour": (failed + number.get("radio_link_failure", 0)) / (3900 / 3600),
        "ping_pongs_per_hour": number["ping_pong"] / (3900 / 3600),
        "handover_failure_rate": failed / (completed + failed),
        "ping_pong_rate": number["ping_pong"] / completed,
        "time_of_stay_s": stays_s.mean(),
    }
    totals = result.summary["totals"]
    assert min(expected.values()) > 0.01
    assert {key: totals[key] for key in expected} == pytest.approx(expected, abs=1e-5)
    assert sum(totals["stay_histogram"]["stays"]) == len(stays_s)


SMALL = poisson(wrap_sites=2000)


def test_a_subclass_that_bends_the_line_has_no_cramer_rao_bound():
    class Bent(cellpace.Linear):
        def waypoints(self, start, rng):
            return [(0, 0, 0), (30, 500, 0), (60, 0, 0)]

    straight_run, bent_run = (
        cellpace.run(keys(model(speed_kmh=60), SMALL)).summary["estimators"]["count"]
        for model in (cellpace.Linear, Bent)
    )
    assert straight_run["crlb_std_kmh"] > 0
    assert bent_run["crlb_std_kmh"] is None
