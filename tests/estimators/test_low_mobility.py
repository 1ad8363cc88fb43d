"""The low-mobility criterion of TS 38.304."""

import math

import numpy as np
import pandas as pd
import pytest
from helpers import keys, poisson, straight

import cellpace
from cellpace import Handover, LowMobility, Measurement


def relaxed_spells_s(level_dbm, handovers=(), until_s=85):
    """The [start, end) of each time in which the UE may relax, with a measurement each 0.2 s."""
    rule = LowMobility(s_search_delta_db=6, t_search_delta_s=10)
    rule.start(0, "A")
    cell = "A"
    times_s = np.arange(0, until_s, 0.2).round(6)
    is_low = []
    for t_s in times_s:
        for handover in handovers:
            if t_s - 0.2 < handover.t_s <= t_s:
                rule.observe(handover)
                cell = cell if handover.from_tier == "macro" else handover.to_cell
        rule.measure(Measurement(t_s, cell, level_dbm(t_s), {}, math.nan))
        is_low.append(rule.estimate(t_s).state == "low")
    edges = np.flatnonzero(np.diff([False, *is_low, False]))
    return np.append(times_s, until_s)[edges].reshape(-1, 2).tolist()


def test_a_falling_level_gives_the_reference_spells():
    assert relaxed_spells_s(lambda t_s: -80 - 0.2 * t_s) == [[10, 30], [50, 70]]


def test_a_rising_level_lifts_the_reference():
    assert relaxed_spells_s(lambda t_s: -120 + t_s) == [[10, 85]]
    assert relaxed_spells_s(lambda t_s: -80 - abs(t_s - 20) / 2, until_s=40) == [[10, 32]]


def test_only_a_failure_without_a_break_resets_the_reference():
    def level_dbm(t_s):
        return -80 if t_s < 20 or t_s == 28 else -90

    assert relaxed_spells_s(level_dbm) == [[10, 20], [48.2, 85]]


def test_a_change_of_cell_starts_anew_but_not_one_on_another_carrier():
    there_and_back = [Handover(30.05, "A", "B"), Handover(30.1, "B", "A")]
    assert relaxed_spells_s(lambda _: -80, there_and_back) == [[10, 30.2], [40.2, 85]]
    of_macro_cells = [Handover(30.1, "M1", "M2", "macro", "macro")]
    assert relaxed_spells_s(lambda _: -80, of_macro_cells) == [[10, 85]]


def test_on_a_log_it_answers_only_while_there_are_levels():
    t_s = np.arange(121)
    rsrp_dbm = np.where((t_s > 40) & (t_s < 80), np.nan, -90 - t_s % 2)
    log = pd.DataFrame({"time": t_s, "cell": 1 + t_s // 100, "rsrp": rsrp_dbm, "speed_kmh": 100})
    result = cellpace.estimate(log, estimators=["low_mobility"], window_s=5, step_s=20)
    states = result.trace["state"].astype(object).fillna("none")
    assert list(states) == ["medium", "low", "low", "none", "medium", "medium"]
    assert result.metrics["p_detect"].item() == 3 / 5


def test_time_without_levels_is_no_evidence():
    rule = LowMobility(t_search_delta_s=10)
    states = {}
    for t_s in range(75):
        if t_s == 0 or t_s >= 60:
            rule.measure(Measurement(t_s, "A", -80, {}, math.nan))
        states[t_s] = rule.estimate(t_s).state
    assert [states[t_s] for t_s in (11, 60, 61, 69, 70)] == [None, None, "medium", "medium", "low"]


def test_a_sweep_compares_it_with_others_on_low_or_not():
    scenario = keys(layout=poisson(100, 400), handover="a3", estimators=["low_mobility", "count"])
    page = cellpace.sweep(scenario, {"seed": [1, 2]}, jobs=1)._repr_html_()
    assert "right on low or not" in page


def test_it_is_scored_as_low_against_the_rest():
    groups = [{"name": str(kmh), "count": 3, "mobility": straight(kmh)} for kmh in (1, 60, 120)]
    scenario = keys(layout=poisson(100), handover="a3", estimators=["low_mobility", "count"])
    result = cellpace.run(scenario | {"ues": groups})
    trace = result.trace
    is_right = (trace["state"] == "low") == (trace["true_state"] == "low")
    expected = is_right.groupby(trace["estimator"]).mean()
    metrics = result.metrics
    assert metrics["p_detect_low"].to_dict() == pytest.approx(expected.to_dict(), abs=1e-6)
    for score in ("p_detect", "p_detect_now"):
        assert metrics.at["low_mobility", score] == pytest.approx(expected["low_mobility"])
    assert result.group_metrics.at[("low_mobility", "120"), "p_detect"] > 0.9
    assert metrics.at["count", "p_detect"] < expected["count"]


def test_it_lets_parked_phones_relax_more_often_than_driven_ones(data):
    def share_low(folder):
        logs = sorted((data / "drive-logs" / folder).glob("*.csv"))[:3]
        trace = cellpace.estimate(logs, estimators=["low_mobility"]).trace
        return (trace["state"].dropna() == "low").mean()

    assert share_low("static") > share_low("dortmund") + 0.2
