"""Cell reselection."""

import math

import numpy as np
import pandas as pd
import pytest
import two_sites
from helpers import Fixed, keys, poisson, straight
from two_sites import SPEEDS_MPS, crossing, time_s

import cellpace
from cellpace import Track

IDLE = {"kind": "idle", "steer": "truth"}


def first_wake_up_s(t_s, drx_s):
    return math.ceil(t_s / drx_s) * drx_s


@pytest.mark.parametrize("drx_ms", [320, 1280])
@pytest.mark.parametrize(("state", "waits_s"), [("low", 5), ("medium", 3), ("high", 2)])
def test_a_reselection_comes_at_its_closed_form(drx_ms, state, waits_s):
    q_hyst_db = {"low": 4, "medium": 2, "high": -1}
    rule = IDLE | {"q_hyst_db": q_hyst_db, "t_reselection_s": 5, "drx_ms": drx_ms}
    rule["cell_offsets"] = [{"from_cell": 0, "to_cell": 1, "offset_db": -2}]
    speed_mps = SPEEDS_MPS[state]
    result = two_sites.run(rule, crossing(speed_mps))
    leads_s = first_wake_up_s(time_s(q_hyst_db[state] + 2, speed_mps), drx_ms / 1000)
    assert list(result.handovers["t_s"]) == pytest.approx([leads_s + waits_s], abs=1e-6)
    assert result.trace["handovers"].sum() == 1


@pytest.mark.parametrize(
    ("t_reselection_s", "scale", "waits_s"),
    [(1, 0.25, 1), (2, 0.75, 2), (7, 0.25, 2), (0, 0.5, 0), (4, 0.75, 3), (0.5, 0.5, 0.5)],
)
def test_a_scaled_treselection_is_rounded_up_to_seconds(t_reselection_s, scale, waits_s):
    rule = IDLE | {"t_reselection_s": t_reselection_s, "sf_high": scale, "drx_ms": 320}
    (t_s,) = two_sites.run(rule, crossing(30)).handovers["t_s"]
    assert t_s == pytest.approx(first_wake_up_s(time_s(2, 30), 0.32) + waits_s, abs=1e-6)


def test_a_ue_camps_for_over_a_second():
    there_and_back = Track(
        [(5, 990, 0), (5.2, 1010, 0), (6.3, 1010, 0), (6.4, 990, 0), (9, 990, 0)]
    )
    rule = {"kind": "idle", "q_hyst_db": 0, "t_reselection_s": 0, "drx_ms": 10}
    handovers = two_sites.run(rule, there_and_back).handovers
    assert list(handovers["t_s"]) == [6.000001, 7.000002]
    assert list(handovers["event"]) == ["handover", "ping_pong"]


def reselections_by_the_standard(signals, q_hyst_db, cycles):
    """TS 38.304 §5.2.4.6 on recorded levels, where Treselection and 1 s are whole DRX cycles."""
    found = []
    better_for = {}
    serving = signals["cell"].iloc[0]
    camped_s = 0.0
    for t_s, rows in signals.groupby("t_s"):
        levels_dbm = dict(zip(rows["cell"], rows["rsrp_dbm"], strict=True))
        rank_dbm = levels_dbm[serving] + q_hyst_db
        better_for = {
            cell: better_for.get(cell, -1) + 1 for cell in levels_dbm if levels_dbm[cell] > rank_dbm
        }
        best = max(better_for, key=levels_dbm.get, default=None)
        if best is not None and better_for[best] >= cycles and t_s - camped_s > 1:
            found.append((t_s, best))
            serving, camped_s, better_for = best, t_s, {}
    return found


def test_it_equals_the_standard_written_out_under_shadowing():
    rule = {"kind": "idle", "drx_ms": 500, "t_reselection_s": 2, "q_hyst_db": 3}
    rule |= {"record_signals": True, "reported_cells": 66, "measurement_error_db": 2}
    result = cellpace.run(keys(straight(50), poisson(100), duration_s=400, handover=rule))
    expected = reselections_by_the_standard(result.signals, q_hyst_db=3, cycles=4)
    assert len(expected) > 40
    assert list(zip(result.handovers["t_s"], result.handovers["to_cell"], strict=True)) == expected

    sinr_db = result.signals.query("serving")["sinr_db"]
    totals = result.summary["totals"]
    assert totals["outage_share"] == pytest.approx((sinr_db < -8).mean(), abs=1e-6)
    assert totals["reselections_per_hour"] == pytest.approx(len(expected) * 9)
    assert not result.radio_events["event"].str.contains("failure").any()


def test_a_cell_that_is_no_longer_the_best_is_passed_over():
    """The second site leads first, but the third overtakes it within Treselection."""
    sites = Fixed([(0, 0), (200, 0), (230, 0)])
    track = Track([(0, 50, 40), (30, 350, 40)])
    rule = {"kind": "idle", "q_hyst_db": 0, "t_reselection_s": 12, "drx_ms": 10}
    handovers = two_sites.run(rule, track, sites).handovers
    assert list(handovers["to_cell"]) == [2]
    assert np.allclose(handovers["t_s"], (115 - 50) / 10 + 12, atol=0.011)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "saved", "words"),
    [("idle", "outage_share", "time in outage"), ("hetnet", "handovers_per_hour", "macro cells")],
)
def test_the_built_in_studies_gain_by_the_state(name, saved, words):
    result = cellpace.run(name, {"duration_s": 150}, out="out")
    groups = pd.DataFrame(result.summary["groups"]).T
    assert groups.at["car, truth", f"{saved}_ci"][1] < groups.at["car, fixed", f"{saved}_ci"][0]
    assert groups.at["walker, truth", saved] == groups.at["walker, fixed", saved]
    assert not [note for note in result.notes if note.is_warning]
    assert words in result._repr_html_() and "share of right states" in result._repr_html_()
