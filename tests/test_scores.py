import numpy as np
import pandas as pd
import pytest
from helpers import keys, poisson, straight

import scenarios


def test_the_summary_equals_a_direct_computation_from_the_trace():
    rwp = {"kind": "rwp", "speed_kmh": [10, 120], "xi_per_km2": 2}
    groups = [{"name": "a", "count": 40, "mobility": rwp}, {"name": "b", "count": 3, "mobility": straight(100)}]
    result = scenarios.run(keys(duration_s=200, estimators=[{"kind": "count", "step_s": 2}]) | {"ues": groups})
    scores, trace = result.summary["estimators"]["count"], result.trace
    for found, rows in ((scores, trace), (scores["groups"]["b"], trace[trace["ue"].str[0] == "b"])):
        errors, right = rows["est_kmh"] - rows["true_kmh"], (rows["state"] == rows["true_state"]).mean()
        expected = {
            "windows": len(rows),
            "bias_kmh": errors.mean(),
            "rmse_kmh": np.sqrt((errors**2).mean()),
            "rmse_now_kmh": np.sqrt(((rows["est_kmh"] - rows["true_now_kmh"]) ** 2).mean()),
            "p_detect": right,
            "p_detect_now": (rows["state"].cat.codes == np.searchsorted([40, 80], rows["true_now_kmh"])).mean(),
            "p_false_alarm": 1 - right,
            "coverage": rows["true_kmh"].between(rows["est_lo_kmh"], rows["est_hi_kmh"]).mean(),
        }
        assert {key: found[key] for key in expected} == pytest.approx(expected, abs=1e-5)
        assert found["confusion"] == pd.crosstab(rows["true_state"], rows["state"], dropna=False).to_numpy().tolist()
    assert scores["constant_rmse_kmh"] == pytest.approx(trace["true_kmh"].std(ddof=0), abs=1e-3)


@pytest.mark.parametrize(("count", "duration_s"), [(1, 900), (30, 40)])
def test_confidence_intervals_hold_with_overlapping_windows(count, duration_s):
    groups = [{"name": str(number), "count": count, "mobility": straight()} for number in range(120)]
    scenario = keys(
        layout=poisson(wrap_sites=400_000), duration_s=duration_s, estimators=[{"kind": "count", "step_s": 1}]
    )
    scores = scenarios.run(scenario | {"ues": groups}, jobs=1).group_metrics
    for key, truth in (("bias_kmh", 0), ("rmse_kmh", 12.16), ("p_detect", 0.8828)):
        covered = ((scores[f"{key}_lo"] <= truth) & (truth <= scores[f"{key}_hi"])).mean()
        assert 0.95 - 4 * np.sqrt(0.95 * 0.05 / 120) < covered < 1


def test_the_delay_of_a_known_lag_is_measured():
    class SevenSecondsLate:
        def observe(self, handover):
            pass

        def estimate(self, t_s):
            return max(t_s - 7.25, 0.0)

    ramp = {"kind": "profile", "points": [[0, 0], [100, 100]]}
    scenario = keys(ramp, duration_s=None, estimators=[{"kind": SevenSecondsLate, "step_s": 0.5}])
    (scores,) = scenarios.run(scenario).summary["estimators"].values()
    assert (scores["state_changes"], scores["state_changes_detected"], scores["detection_delay_s"]) == (2, 2, 7.5)


def test_the_bound_is_given_only_where_it_applies():
    assert scenarios.run(keys()).metrics["crlb_std_kmh"]["count"] == pytest.approx(12.14, abs=0.02)
    assert scenarios.run(keys({"kind": "rwp", "speed_kmh": 60, "xi_per_km2": 9})).metrics["crlb_std_kmh"].isna().all()
