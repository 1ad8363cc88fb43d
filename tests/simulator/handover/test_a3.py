import numpy as np
import pandas as pd
import pytest
import scipy.stats
from helpers import IDEAL_A3, Fixed, keys, poisson, straight, write

import scenarios
from estimators import repeatable
from scenarios.config.scenario import Scenario
from scenarios.running.world import World
from simulator import Track
from simulator.mobility import waypoints

TWO_SITES = Fixed([(0, 0), (200, 0)])


def survey(xy_m, layout=None, **rule):
    return World(Scenario(keys(layout=layout, handover={"kind": "a3", **rule}))).coverage.survey(
        np.array(xy_m)
    )


def between_two_sites(speed_mps=10, **rule):
    track = Track([(0, 50, 0), (140 / speed_mps, 190, 0)])
    rule = IDEAL_A3 | {"measurement_period_ms": 1} | rule
    return scenarios.run(
        keys(
            track,
            TWO_SITES,
            duration_s=None,
            handover=rule,
            estimators=[{"kind": "count", "window_s": 1}],
        )
    )


def border_m(margin_db):
    return 200 / (1 + 10 ** (-margin_db / 36.7))


def test_without_imperfections_it_converges_to_nearest():
    scenario = keys({"kind": "rwp", "speed_kmh": 60, "xi_per_km2": 30}, count=4)
    exact = scenarios.run(scenario).handovers
    missed = []
    for period_ms in (200, 1):
        found = scenarios.run(
            scenario | {"handover": IDEAL_A3 | {"measurement_period_ms": period_ms}}
        ).handovers
        missed.append(len(exact) - len(found))
    assert missed[0] > 0 == missed[1]
    assert found["to_cell"].equals(exact["to_cell"])
    assert (found["t_s"] - exact["t_s"]).between(0, 0.00101).all()


def test_it_makes_the_handovers_that_ns3_makes(data):
    rule = IDEAL_A3 | {
        "measurement_period_ms": 200,
        "filter_k": 4,
        "hysteresis_db": 3,
        "ttt_ms": 256,
    }
    files = {
        name: str(data / "ns3-a3" / f"{name}.csv") for name in ("sites", "tracks", "handovers")
    }
    scenario = keys(
        {"kind": "track", "path": files["tracks"]},
        {"kind": "file", "path": files["sites"]},
        handover=rule,
    )
    ours = scenarios.run(scenario).handovers
    theirs = pd.read_csv(files["handovers"])
    pairs = (
        theirs.assign(ue="ue/" + theirs["ue"].astype(str))
        .reset_index()
        .merge(ours, on=["ue", "to_cell"])
    )
    assert pairs["index"][(pairs["t_s_x"] - pairs["t_s_y"]).abs() <= 0.5].nunique() >= 0.9 * len(
        theirs
    )
    assert len(ours) == pytest.approx(len(theirs), rel=0.05)


def test_margin_trigger_and_delays_add_up():
    found = between_two_sites(
        hysteresis_db=2, offset_db=1, ttt_ms=320, preparation_ms=50, execution_ms=40
    ).handovers
    assert list(found["t_s"]) == pytest.approx([(border_m(3) - 50) / 10 + 0.41], abs=0.0011)


@pytest.mark.parametrize("period_ms", [10, 200])
def test_the_filter_keeps_its_timing_at_any_period(period_ms):
    (t_s,) = between_two_sites(filter_k=8, measurement_period_ms=period_ms).handovers["t_s"]
    assert t_s - 5 == pytest.approx(
        -0.2 / np.log(0.75), abs=period_ms / 2000 + 0.01
    )  # A ramp lags by the time constant.


def test_site_powers_move_the_border():
    path = write("sites.csv", "x,y,tx_power_dbm\n0,0,36\n200,0,\n")
    scenario = keys(
        Track([(0, 50, 0), (14, 190, 0)]), {"kind": "file", "path": str(path)}, handover=IDEAL_A3
    )
    assert list(scenarios.run(scenario).handovers["x_m"]) == pytest.approx([border_m(6)], abs=0.41)


def test_failures_happen_when_and_as_the_report_says():
    q_out_s = (border_m(8) - 50) / 10 + 0.1  # Averaging lags by 100 ms.

    def events(**rule):
        table = between_two_sites(**{"failures": True, "noise_dbm": -200} | rule).radio_events
        return list(table["event"]), list(table["t_s"])

    late = pytest.approx([q_out_s + 1, q_out_s + 1.2], abs=0.01)
    assert events(hysteresis_db=30) == (["radio_link_failure", "reestablishment"], late)
    assert events(ttt_ms=5120) == (
        ["handover_failure", "reestablishment"],
        late,
    )  # T310 ends during the trigger.
    assert events(ttt_ms=2800) == (
        ["handover_failure", "reestablishment"],
        pytest.approx([7.85, 8.05], abs=0.01),
    )
    assert events(ttt_ms=160) == events(ttt_ms=5120, failures=False) == ([], [])
    assert events(offset_db=-12)[0][0] == "handover_failure"  # Too early: the target is still weak.


def test_ping_pongs_and_time_of_stay():
    zigzag = Track(
        [(0, 90, 0), (1, 104, 0), (1.5, 96, 0), (9, 96, 0), (10, 110, 0), (13, 90, 0), (20, 90, 0)]
    )
    result = scenarios.run(keys(zigzag, TWO_SITES, duration_s=None, handover=IDEAL_A3))
    assert list(result.handovers["event"]) == ["handover", "ping_pong", "handover", "handover"]
    totals = result.summary["totals"]
    assert (totals["ping_pongs"], totals["time_of_stay_s"]) == (
        1,
        pytest.approx(np.ptp(result.handovers["t_s"]) / 3),
    )


def test_shadowing_has_its_deviation_and_correlation_and_belongs_to_the_place():
    xy_m = np.random.default_rng(1).uniform(100, 4000, (20_000, 2))
    lone = Fixed([(0, 0)])

    def shadowing_db(points_m):
        median_dbm = 30 - 140.7 - 36.7 * np.log10(np.hypot(*points_m.T) / 1000)
        return survey(points_m, lone, shadowing_db=6, decorrelation_m=40)["power_dbm"] - median_dbm

    here = shadowing_db(xy_m)
    assert (here.mean(), here.std()) == pytest.approx((0, 6), abs=4 * 6 / np.sqrt(5000))
    for distance_m in (10, 40, 120):
        there = shadowing_db(xy_m + distance_m * np.array([0.6, 0.8]))
        assert np.corrcoef(here, there)[0, 1] == pytest.approx(np.exp(-distance_m / 40), abs=0.04)
    assert np.array_equal(shadowing_db(xy_m[::-1])[::-1], here)


def test_only_measurement_error_moves_a_ue_that_stands_still():
    def handovers(error_db):
        rule = {
            "kind": "a3",
            "failures": False,
            "hysteresis_db": 0,
            "ttt_ms": 0,
            "measurement_error_db": error_db,
        }
        return scenarios.run(keys(straight(0), count=20, duration_s=20, handover=rule)).summary[
            "handovers"
        ]

    assert handovers(0) == 0 < handovers(3)


def test_sinr_equals_a_brute_force_sum():
    sites_m, xy_m = np.split(np.random.default_rng(3).random((900, 2)) * 800, [700])
    mw = 10 ** (
        (30 - 140.7 - 36.7 * np.log10(np.linalg.norm(xy_m[:, None] - sites_m, axis=2) / 1000)) / 10
    )
    expected_db = 10 * np.log10(mw.max(axis=1) / (mw.sum(axis=1) - mw.max(axis=1) + 10**-9.5))
    assert survey(xy_m, Fixed(sites_m), shadowing_db=0)["sinr_db"] == pytest.approx(
        expected_db, abs=0.4
    )


def test_leaving_out_far_cells_changes_as_little_as_stated():
    xy_m = np.random.default_rng(1).random((2000, 2)) * 3000
    near, wide = (survey(xy_m, measured_cells=cells) for cells in (64, 1024))
    assert (near["cell"] != wide["cell"]).mean() < 0.005
    assert np.quantile(np.abs(near["sinr_db"] - wide["sinr_db"]), 0.95) < 0.3
    rules = ({"kind": "a3", "failures": False, "measured_cells": cells} for cells in (64, 512))
    few, many = (scenarios.run(keys(count=20, handover=rule)).handovers for rule in rules)
    assert len(few.merge(many, on=["ue", "t_s", "to_cell"])) >= 0.98 * max(len(few), len(many))


def test_the_state_scales_the_time_to_trigger():
    for speed_mps, scale in ((10, 1), (16, 0.5), (30, 0.25)):
        (t_s,) = between_two_sites(speed_mps, ttt_ms=640, steer="truth").handovers["t_s"]
        assert t_s == pytest.approx(50 / speed_mps + 0.64 * scale, abs=0.0011)

    class AlwaysHigh:
        def observe(self, handover):
            pass

        @repeatable
        def estimate(self, t_s):
            return 200.0

    rule = IDEAL_A3 | {"ttt_ms": 640, "steer": "AlwaysHigh", "measurement_period_ms": 1}
    steered = scenarios.run(
        keys(Track([(0, 50, 0), (14, 190, 0)]), TWO_SITES, handover=rule, estimators=[AlwaysHigh])
    )
    assert list(steered.handovers["t_s"]) == pytest.approx([5.16], abs=0.0011)


def test_steering_that_scales_nothing_changes_nothing():
    rules = {"kind": "a3"}, {"kind": "a3", "steer": "count", "sf_medium": 1, "sf_high": 1}
    pd.testing.assert_frame_equal(
        *(scenarios.run(keys(count=3, handover=rule)).handovers for rule in rules)
    )


def test_the_closed_loop_study_trades_failures_for_ping_pongs():
    study = scenarios.load("closed-loop", {"duration_s": 40}).to_dict()
    assert len(study["ues"]) == 15
    compared = ("walker, fixed", "walker, truth", "car, fixed", "car, truth")
    study["ues"] = [group for group in study["ues"] if group["name"] in compared]
    study["estimators"] = ["count"]
    groups = scenarios.run(study, jobs=1).summary["groups"]
    fixed = groups["car, fixed"]
    steered = groups["car, truth"]
    assert groups["walker, fixed"]["handovers"] == groups["walker, truth"]["handovers"]
    assert steered["failures_per_hour_ci"][1] < fixed["failures_per_hour_ci"][0]
    assert steered["ping_pongs_per_hour"] > fixed["ping_pongs_per_hour"]


def test_two_tiers():
    def handovers(**macro):
        rule = IDEAL_A3 | ({"macro": macro} if macro else {})
        return scenarios.run(
            keys(layout=poisson(100), count=10, duration_s=200, handover=rule)
        ).handovers

    alone = handovers()
    own = handovers(carrier="own")
    assert list(own["t_s"][own["to_tier"] == "small"]) == list(alone["t_s"])
    assert set(own["to_tier"][own["from_tier"] == "macro"]) == {"macro"}
    plain = handovers(bias_db=0)
    biased = handovers(bias_db=15)
    assert list(plain["to_cell"].str.startswith("M")) == list(plain["to_tier"] == "macro")
    assert (biased["to_tier"] == "macro").mean() < (plain["to_tier"] == "macro").mean() - 0.1


@pytest.mark.slow
@pytest.mark.parametrize("failures", [False, True])
def test_calibration_removes_the_counts_bias_on_another_seed(failures):
    rule = {"kind": "a3", "shadowing_db": 8, "failures": failures}
    count = {"kind": "count", "ping_pong_s": 1}
    curve = (
        World(Scenario(keys(handover=rule, estimators=[count | {"calibrate": True}])))
        .estimators[0]
        .estimator.correction
    )
    groups = [
        {"name": str(speed), "count": 40, "mobility": straight(speed)}
        for speed in (30, 60, 90, 120)
    ]
    estimators = [count | {"correction": curve}, {"kind": "count", "name": "raw"}]
    scenario = keys(duration_s=120, handover=rule, estimators=estimators, seed=31) | {"ues": groups}
    shares = scenarios.run(scenario).group_metrics.eval("abs(bias_kmh) / mean_true_kmh")
    assert shares["count"].max() < 0.1 < shares["raw"].max()


def test_cutting_a_path_into_pieces_changes_nothing(monkeypatch):
    scenario = keys(
        count=3, handover={"kind": "a3", "load": 0.2, "filter_k": 8, "measurement_error_db": 1}
    )
    whole = scenarios.run(scenario)
    monkeypatch.setattr(waypoints, "PIECE_S", 0.77)
    cut = scenarios.run(scenario)
    pd.testing.assert_frame_equal(cut.handovers, whole.handovers, atol=1e-5)
    pd.testing.assert_frame_equal(cut.radio_events, whole.radio_events, atol=1e-5)


@pytest.mark.parametrize(("rest_db", "fails"), [(-7, True), (-5, False)])
def test_t310_stops_only_above_q_in(rest_db, fails):
    """SINR dips below Qout for a second, and then rests between the thresholds or above both."""
    dip_m = border_m(12)
    rest_m = border_m(-rest_db)
    track = Track(
        [(0, 50, 0), (1, 50, 0), (1.2, dip_m, 0), (2, dip_m, 0), (2.1, rest_m, 0), (13, rest_m, 0)]
    )
    rule = IDEAL_A3 | {"failures": True, "noise_dbm": -200, "hysteresis_db": 30, "t310_ms": 3000}
    events = scenarios.run(keys(track, TWO_SITES, handover=rule)).radio_events
    assert list(events.query("event == 'radio_link_failure'")["t_s"]) == pytest.approx(
        [4.4] * fails, abs=0.15
    )


def test_each_ue_has_measurement_errors_of_its_own_and_of_the_stated_size():
    rule = IDEAL_A3 | {"measurement_error_db": 2, "hysteresis_db": 4, "measurement_period_ms": 100}
    on_the_border = Track([(0, 100, 0), (600, 100, 0)])
    handovers = scenarios.run(
        keys(on_the_border, TWO_SITES, count=2, duration_s=None, handover=rule)
    ).handovers
    first, second = (set(rows["t_s"]) for _, rows in handovers.groupby("ue"))
    assert len(first & second) < 0.2 * len(first)
    expected = 12_000 * scipy.stats.norm.sf(4 / (2 * np.sqrt(2)))
    assert len(handovers) == pytest.approx(expected, abs=4 * np.sqrt(expected))


def test_the_time_that_makes_a_ping_pong_is_the_scenarios():
    there_and_back = Track([(0, 90, 0), (2, 110, 0), (4, 90, 0), (13, 90, 0)])
    for ping_pong_s, event in ((1.9, "handover"), (2.1, "ping_pong")):
        rule = IDEAL_A3 | {"ping_pong_s": ping_pong_s}
        assert (
            scenarios.run(keys(there_and_back, TWO_SITES, handover=rule)).handovers["event"][1]
            == event
        )


def test_a_macro_cells_power_is_that_of_its_keys():
    macro = {
        "tx_power_dbm": 40,
        "pathloss_at_1km_db": 120,
        "pathloss_exponent": 3,
        "layout": "hexagonal",
    }
    ((_, power_dbm, _),) = survey([(100, 0)], Fixed([(9000, 0)]), shadowing_db=0, macro=macro)
    assert power_dbm == pytest.approx(40 - 120 + 30, abs=1e-3)


def test_the_maps_picture_measures_a_bounded_number_of_cells(monkeypatch):
    coverage = World(Scenario(keys(handover={"kind": "a3", "measured_cells": 2048}))).coverage
    sizes = []
    receiver = coverage.receiver

    def spy(carrier, **more):
        sizes.append(carrier.tiers[0].measured_cells)
        return receiver(carrier, **more)

    monkeypatch.setattr(coverage, "receiver", spy)
    xy_m = np.random.default_rng(1).random((200, 2)) * 500
    assert np.mean(coverage.best_cells(xy_m) == coverage.survey(xy_m)["cell"]) > 0.98
    assert sizes == [64, 2048]
