"""The causes of failures, and the borders that they are blamed on."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import two_sites
from helpers import ROOT, Fixed, keys, poisson, straight

import cellpace
from cellpace import InputError, Track
from reports.scores import borders
from simulator.mobility import waypoints
from simulator.recording import recorder

CAUSES = ["too_late", "too_early", "wrong_cell"]
THREE_SITES = Fixed([(0, 0), (2000, 0), (1000, 1000)])


def blamed(result):
    counts = result.borders.set_index(["from_cell", "to_cell"])[CAUSES].stack()
    return counts[counts > 0].to_dict()


def test_a_late_handover_is_too_late():
    for rule in ({"hysteresis_db": 30}, {"hysteresis_db": 9}):  # Before and at the command.
        result = two_sites.run({"kind": "a3"} | rule)
        assert list(result.radio_events["cause"].fillna("")) == ["too_late", ""]
        assert blamed(result) == {(0, 1, "too_late"): 1}
        assert result.borders["handovers"].sum() == 0


def test_a_target_that_is_still_weak_is_too_early():
    result = two_sites.run({"kind": "a3", "offset_db": -12}, Track([(0, 500, 0), (23, 730, 0)]))
    assert list(blamed(result)) == [(0, 1, "too_early")]
    assert len(result.handovers) == 0


@pytest.mark.parametrize(
    ("end_m", "stay_s", "expected"),
    [
        ((600, 0), 0.5, (0, 1, "too_early")),
        ((1000, 450), 0.5, (0, 1, "wrong_cell")),
        ((600, 0), 3, (1, 0, "too_late")),
        ((1000, 450), 3, (1, 2, "too_late")),
    ],
)
def test_a_failure_soon_after_a_handover_is_blamed_on_it(end_m, stay_s, expected):
    """The UE enters the second cell, and then leaps to where that is lost."""
    points = [(0, 950, -200), (2, 950, -200), (2.3, 1100, -200), (2.3 + stay_s, 1100, -200)]
    track = Track([*points, (3.7 + stay_s, *end_m), (12, *end_m)])
    rule = {"kind": "a3", "cell_offsets": [(1, 0, -50), (1, 2, -50)], "load": 1, "t310_ms": 500}
    result = two_sites.run(rule | {"recent_handover_s": 2.5}, track, THREE_SITES)
    assert blamed(result) == {expected: 1}


def test_a_hole_in_the_coverage_and_a_trip_that_ends_in_it_blame_no_border():
    out_and_back = Track([(0, 100, 0), (9, 2000, 0), (18, 100, 0), (27, 2000, 0)])
    result = two_sites.run({"kind": "a3", "noise_dbm": -100}, out_and_back, Fixed([(0, 0)]))
    assert list(result.radio_events["cause"].fillna("")) == ["coverage", "", ""]
    assert result.summary["totals"]["coverage_failures"] == 1
    assert len(result.borders) == 0


def test_a_long_search_for_a_cell_is_a_hole_wherever_it_ends():
    far_apart = Fixed([(0, 0), (9000, 0)])
    track = Track([(0, 100, 0), (90, 8900, 0)])
    result = two_sites.run({"kind": "a3", "noise_dbm": -95}, track, far_apart)
    assert list(result.radio_events["event"]) == ["radio_link_failure", "reestablishment"]
    assert result.radio_events["cause"][0] == "coverage"
    assert len(result.borders) == 0


def test_a_lost_command_that_the_link_outlives_is_too_late_with_nothing_after_it():
    rule = {"kind": "a3", "hysteresis_db": 9, "after_lost_command": "stay", "t310_ms": 5000}
    track = Track([(0, 900, 0), (10, 1300, 0), (10.5, 1300, 0), (12, 700, 0), (60, 700, 0)])
    result = two_sites.run(rule, track)
    assert list(result.radio_events["event"]) == ["handover_failure"]
    assert blamed(result) == {(0, 1, "too_late"): 1}


def test_the_time_of_an_execution_is_an_outage():
    result = two_sites.run({"kind": "a3", "execution_ms": 14_000})
    assert result.summary["totals"]["outage_share"] == pytest.approx(14 / 140, abs=0.001)


def test_ties_among_the_worst_borders_favour_no_cause():
    """Each border has one failure, and only those of a wrong cell have a handover."""
    is_late = np.arange(2000) % 2
    table = pd.DataFrame({"from_cell": range(2000), "to_cell": range(1, 2001), "ping_pongs": 0})
    table = table.assign(handovers=1 - is_late, too_late=is_late, wrong_cell=1 - is_late)
    worst = borders.worst_first(table.assign(too_early=0)).head(100)
    assert worst["too_late"].sum() == pytest.approx(50, abs=3 * 5)


@pytest.mark.parametrize("rule", [{"kind": "idle"}, {"kind": "a3", "macro": {}}])
def test_a_group_that_never_starts_has_the_scores_of_the_others(rule):
    late = {"name": "late", "mobility": Track([(100, 0, 0), (200, 1000, 0)])}
    groups = [{"name": "early", "count": 1, "mobility": straight(60)}, late]
    scenario = keys(layout=poisson(100, 400), duration_s=40, handover=rule) | {"ues": groups}
    scores = cellpace.run(scenario).summary["groups"]
    assert scores["late"].keys() == scores["early"].keys()
    assert scores["late"]["outage_share"] is None


def busy(**rule):
    rule = {"kind": "a3", "load": 0.4, "macro": {"carrier": "own"}} | rule
    return keys(straight(90), poisson(200, 400), count=6, duration_s=120, handover=rule)


def by_brute_force(result):
    """Without time for an execution, no handover fails at its target."""
    events = pd.concat([result.radio_events, result.handovers.query("event == 'handover'")])
    counts = Counter()
    for _, rows in events.sort_values("t_s", kind="stable").groupby(["ue", "from_tier"]):
        rows = list(rows.itertuples())
        for before, now, after in zip([None, *rows], rows, [*rows[1:], None], strict=False):
            if now.event in ("handover", "ping_pong"):
                counts[now.from_cell, now.to_cell, "handovers"] += 1
                counts[now.from_cell, now.to_cell, "ping_pongs"] += now.event == "ping_pong"
            if not (now.event.endswith("failure") and after) or after.event == "recovery":
                continue
            if before and before.event in ("handover", "ping_pong") and now.t_s - before.t_s < 2:
                cause = "too_early" if after.to_cell == before.from_cell else "wrong_cell"
                counts[before.from_cell, before.to_cell, cause] += 1
            else:
                counts[now.from_cell, after.to_cell, "too_late"] += 1
    return +counts


def test_borders_equal_a_count_by_hand_however_the_run_is_cut(monkeypatch):
    scenario = busy(execution_ms=0, filter_k=0, preparation_ms=0, measurement_period_ms=30)
    whole = cellpace.run(scenario)
    counts = whole.borders.set_index(["from_cell", "to_cell"]).stack()
    assert counts[counts > 0].to_dict() == by_brute_force(whole)
    assert (whole.borders[CAUSES].sum() > 5).all()
    assert whole.borders[CAUSES].sum().to_dict() == {c: whole.summary["totals"][c] for c in CAUSES}
    assert whole.borders[CAUSES].sum(axis=1).is_monotonic_decreasing

    monkeypatch.setattr(waypoints, "PIECE_S", 7.7)
    monkeypatch.setattr(recorder, "PART_ROWS", 15)
    monkeypatch.setattr(borders, "FEWEST_SUMMED_ROWS", 50)
    cut = cellpace.run(scenario)
    pd.testing.assert_frame_equal(cut.radio_events, whole.radio_events, atol=1e-5)
    pd.testing.assert_frame_equal(cut.handovers, whole.handovers, atol=1e-5)
    assert cut.borders.set_index(["from_cell", "to_cell"]).stack().to_dict() == counts.to_dict()
    for total in (*CAUSES, "cells_prepared", "outage_share"):
        assert cut.summary["totals"][total] == whole.summary["totals"][total]


def test_a_link_that_outlives_a_lost_command_has_a_cause_too():
    result = cellpace.run(busy(after_lost_command="stay"))
    failures = result.radio_events[result.radio_events["event"].str.endswith("failure")]
    assert len(failures) > 100
    assert failures["cause"].isna().sum() <= 2 * len(result.ues)


@pytest.mark.parametrize("table_format", ["csv", "parquet"])
def test_a_folder_gives_the_same_tables(table_format, no_figures):
    in_memory = cellpace.run(busy())
    stored = cellpace.run(busy(), out="out", table_format=table_format)
    pd.testing.assert_frame_equal(stored.borders, in_memory.borders)
    pd.testing.assert_frame_equal(stored.radio_events, in_memory.radio_events)


def test_results_without_failures_have_borders_and_those_of_an_earlier_release_say_why_not():
    result = cellpace.run("train")
    assert result.borders["handovers"].sum() == len(result.handovers)
    assert not result.borders[CAUSES].any(axis=None)
    with pytest.raises(InputError, match="did not know the failures' causes"):
        _ = cellpace.open_result(ROOT / "tests/format-2/result").borders


SITES_M = np.random.default_rng(1).random((30, 2)) * 600


class Drawn:
    def __init__(self, shadowing_seed):
        self.offsets_db = np.random.default_rng(shadowing_seed).normal(0, 8, len(SITES_M))

    def gain_db(self, t_s, ue_m, cells):
        distances_m = np.linalg.norm(ue_m[:, None] - cells.position_m, axis=2)
        return self.offsets_db[cells.id] - 30 - 37 * np.log10(distances_m)


@pytest.mark.parametrize(
    ("layout", "rule", "do_borders_vary"),
    [
        (Fixed(SITES_M), {}, True),
        (Fixed(SITES_M), {"shadowing_db": 0}, False),
        ({"kind": Fixed(SITES_M), "height_m": 10}, {"channel": "umi"}, True),
        (Fixed(SITES_M), {"channel": Drawn}, True),
        (poisson(wrap_sites=400), {"shadowing_db": 0}, True),
        (poisson(wrap_sites=400), {"shadowing_seed": 0}, False),
        (Fixed([(0, 0), (600, 0)]), {"channel": "map"}, False),
    ],
)
def test_the_report_knows_whether_another_seed_has_other_borders(layout, rule, do_borders_vary):
    if rule.get("channel") == "map":
        gain_db = np.stack([np.tile([-60, -100], (2, 1)), np.tile([-100, -60], (2, 1))])
        rule = {"channel": cellpace.RadioMap(gain_db=gain_db, origin_m=(0, 0), step_m=600)}
    track = Track([(0, 10, 300), (20, 590, 300)])
    scenario = keys(track, layout, handover={"kind": "a3", "hysteresis_db": 12} | rule)
    one, other = (cellpace.run(scenario, seed=seed) for seed in (1, 2))
    assert one.borders.equals(other.borders) != do_borders_vary
    assert one.showcase["borders"]["vary_by_seed"] == do_borders_vary


@pytest.mark.slow
@pytest.mark.parametrize("shadowing_seed", [None, 1])
def test_the_page_lists_the_worst_borders_and_says_if_they_are_of_one_seed(shadowing_seed):
    result = cellpace.run(busy(shadowing_seed=shadowing_seed), out="out")
    page = Path("out/report.html").read_text("utf-8")
    section = page.partition("Where handovers fail")[2].partition("</table>")[0]
    assert f">{result.borders['to_cell'][0]}<" in section
    assert ("the worst of this seed only" in section) == (shadowing_seed is None)
    assert Path("out/figures/borders.pdf").is_file()
