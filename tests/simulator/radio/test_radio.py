"""Antennas, heights, shadowing and the kernel's arithmetic, against plain NumPy."""

import os
import subprocess
import sys

import numba
import numpy as np
import pandas as pd
import pytest
import scipy.stats
from helpers import IDEAL_A3, ROOT, Fixed, coverage_of, keys, poisson, straight
from hypothesis import given
from hypothesis import strategies as st

import cellpace
from cellpace import InputError, Track
from scenarios.running.world import World
from simulator.radio import noise, polynomials, shadowing
from simulator.seeds import stream

LONG_TRIGGER = {"failures": True, "noise_dbm": -200, "ttt_ms": 2800, "measurement_period_ms": 10}


def levels_dbm(sites, xy_m, height_m, rule):
    """By point and cell, from TR 36.814's formulas in double precision."""
    east_m, north_m = np.moveaxis(xy_m[:, None] - sites[["x_m", "y_m"]].to_numpy(), -1, 0)
    ground_m = np.hypot(east_m, north_m)
    below_m = sites["height_m"].to_numpy() - height_m
    off_deg = (
        np.degrees(np.arctan2(east_m, north_m)) - sites["azimuth_deg"].to_numpy() + 180
    ) % 360 - 180
    off_tilt_deg = np.degrees(np.arctan2(below_m, ground_m)) - sites["tilt_deg"].to_numpy()
    horizontal_db = np.minimum(12 * (off_deg / rule["beamwidth_deg"]) ** 2, 25)
    vertical_db = np.minimum(12 * (off_tilt_deg / rule["vertical_beamwidth_deg"]) ** 2, 20)
    distance_km = np.sqrt(ground_m**2 + below_m**2 + 0.01) / 1000
    loss_db = 140.7 + 10 * rule["pathloss_exponent"] * np.log10(distance_km)
    return 30 + rule["antenna_gain_db"] - loss_db - np.minimum(horizontal_db + vertical_db, 25)


def sinr_db(levels):
    powers_mw = np.sort(10 ** (levels / 10))
    return 10 * np.log10(powers_mw[:, -1] / (powers_mw[:, :-1].sum(axis=1) + 10**-9.5))


@given(
    seed=st.integers(0, 10**6),
    side_m=st.sampled_from([10, 300, 30_000]),
    height_m=st.sampled_from([0, 1.5, 100]),
    beamwidth_deg=st.sampled_from([1, 70, 360]),
    vertical_beamwidth_deg=st.sampled_from([1, 10]),
    pathloss_exponent=st.sampled_from([1.5, 3.67, 8]),
)
def test_levels_and_sinr_are_within_a_hundredth_of_a_db(seed, side_m, height_m, **rule):
    rule["antenna_gain_db"] = 15
    rng = np.random.default_rng(seed)
    sites_m, xy_m = np.split(rng.random((230, 2)) * side_m + [5e5, 6e6], [30])
    layout = {"kind": Fixed(sites_m), "sectors": 3, "height_m": 25, "tilt_deg": 8}
    coverage = coverage_of(layout, shadowing_db=0, measured_cells=90, **rule)
    sectors = coverage.network.sites.sectors
    sites = pd.DataFrame(sites_m[sectors.site], columns=["x_m", "y_m"])
    sites = sites.assign(azimuth_deg=sectors.azimuth_deg, height_m=25, tilt_deg=8)
    expected_dbm = levels_dbm(sites, xy_m, height_m, rule)
    found = coverage.survey(xy_m, height_m)
    assert found["power_dbm"] == pytest.approx(expected_dbm.max(axis=1), abs=0.01)
    assert found["power_dbm"] == pytest.approx(expected_dbm[range(200), found["cell"]], abs=0.01)
    assert found["sinr_db"] == pytest.approx(sinr_db(expected_dbm), abs=0.01)


def test_stored_shadowing_is_within_a_hundredth_of_a_db():
    drawn = shadowing.draw_values(stream(1, "shadowing"), shadowing.Lattice.finest(16))
    coverage = coverage_of(Fixed([(0, 0)]), shadowing_db=20, decorrelation_m=16)
    column, row = np.random.default_rng(1).integers(-3000, 3000, (2, 5000))
    offset_row, offset_column = divmod(shadowing.offset_of(0), 1024)
    exact_db = 20 * drawn[(row + offset_row) % 1024, (column + offset_column) % 1024]
    median_dbm = 30 - 140.7 - 36.7 * np.log10(np.hypot(column, row) / 1000)
    for nudge_m in (0, -1e-9):  # From each of the four squares' own corner, and from its opposite.
        found_dbm = coverage.survey(np.column_stack([column, row]) + nudge_m)["power_dbm"]
        assert found_dbm == pytest.approx(median_dbm + exact_db, abs=0.01)


def test_the_polynomials_are_as_good_as_they_say():
    def values(function, *arguments):
        singles = [argument.astype(np.float32) for argument in arguments]
        return [function(*each) for each in zip(*singles, strict=True)], *(
            each.astype(float) for each in singles
        )

    found, x = values(polynomials.log, np.geomspace(1e-10, 1e22, 4001))
    assert found == pytest.approx(np.log(x), abs=1e-5)
    found, x = values(polynomials.exp, np.linspace(-80, 80, 4001))
    assert found == pytest.approx(np.exp(x), rel=2e-5, abs=0)
    found, x = values(polynomials.sin, np.linspace(-np.pi / 2, np.pi / 2, 1001))
    assert found == pytest.approx(np.sin(x), abs=1e-5)
    found, y, x = values(polynomials.arctan2, *np.random.default_rng(1).normal(size=(2, 4000)))
    assert found == pytest.approx(np.arctan2(y, x), abs=2e-6)


def test_measurement_errors_are_normal_and_independent():
    @numba.njit
    def draw(errors):
        for measurement, cell in np.ndindex(errors.shape):
            errors[measurement, cell] = noise.normal_of(
                noise.scramble(10**9 + measurement), np.uint32(noise.scramble(cell))
            )

    errors = np.empty((40_000, 50))
    draw(errors)
    assert scipy.stats.kstest(errors.ravel(), "norm").pvalue > 0.001
    expected = errors.size * 2 * scipy.stats.norm.sf(4)
    assert (np.abs(errors) > 4).sum() == pytest.approx(expected, abs=4 * np.sqrt(expected))
    for values in (errors, errors**2):
        columns = np.hstack([values[1:], values[:-1]])
        assert np.abs(np.corrcoef(columns.T) - np.eye(100)).max() < 5 / np.sqrt(40_000)


@pytest.mark.slow
def test_results_do_not_depend_on_the_vector_width(tmp_path):
    script = (
        "import cellpace, hashlib\n"
        "changes = {'ues.0.count': 2, 'duration_s': 200, 'estimators': ['count']}\n"
        "signals = cellpace.run('macro', changes | {'handover.record_signals': True}).signals\n"
        "print(len(signals), hashlib.sha256(signals.to_csv().encode()).hexdigest())"
    )
    scalar = {
        "NUMBA_LOOP_VECTORIZE": "0",
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_CACHE_DIR": str(tmp_path),
    }
    usual, unvectorised = (
        subprocess.check_output([sys.executable, "-c", script], env=os.environ | more, cwd=ROOT)
        for more in ({}, scalar)
    )
    assert usual == unvectorised and usual.startswith(b"18018 ")


def test_it_makes_the_handovers_that_ns3_makes_among_sectors(data):
    folder = data / "ns3-sectors"
    rule = IDEAL_A3 | {
        "measurement_period_ms": 200,
        "filter_k": 4,
        "hysteresis_db": 3,
        "ttt_ms": 256,
    }
    scenario = keys(
        {"kind": "track", "path": str(folder / "tracks.csv")},
        {"kind": "file", "path": str(folder / "cells.csv"), "sectors": "file"},
        handover=rule,
    )
    ours = cellpace.run(scenario, {"ues.0.height_m": 1.5}).handovers
    theirs = pd.read_csv(folder / "handovers.csv").reset_index()
    pairs = theirs.assign(ue="ue/" + theirs["ue"].astype(str)).merge(ours, on=["ue", "to_cell"])
    is_in_time = (pairs["t_s_x"] - pairs["t_s_y"]).abs() <= 0.5
    assert pairs["index"][is_in_time].nunique() == len(theirs) == len(ours) == 74


MACRO_GRID = {"kind": "hexagonal", "density_per_km2": 4.6, "sectors": 3, "tilt_deg": 15}
LITTLE_TILT = {"kind": "poisson", "density_per_km2": 20, "sectors": 3, "tilt_deg": 5}
RAILWAY = {"kind": "trackside", "spacing_m": 200, "offset_m": 20, "sectors": 2}


def far_cell_notes(layout, height_m):
    scenario = keys(
        layout=layout | {"height_m": 32}, handover={"kind": "a3", "site_correlation": 0.5}
    )
    notes = cellpace.run(scenario, {"ues.0.height_m": height_m, "duration_s": 12}).notes
    return [note for note in notes if "Raise handover.measured_cells" in note]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("layout", "height_m"),
    [(MACRO_GRID, 1.5), (MACRO_GRID, 100), (LITTLE_TILT, 1.5), (RAILWAY, 1.5)],
)
def test_far_sectors_add_their_mean_interference(layout, height_m):
    xy_m = np.random.default_rng(1).random((1000, 2)) * [9000, 0 if layout is RAILWAY else 9000]
    rule = {"noise_dbm": -200, "site_correlation": 0.5}
    near, wide = (
        coverage_of(layout | {"height_m": 32}, measured_cells=cells, **rule).survey(xy_m, height_m)
        for cells in (64, 2048)
    )
    errors_db = near["sinr_db"] - wide["sinr_db"]
    assert (near["cell"] != wide["cell"]).mean() < 0.02
    assert abs(errors_db.mean()) < 0.15 and np.quantile(np.abs(errors_db), 0.95) < 0.6
    assert not far_cell_notes(layout, height_m)


def test_far_antennas_that_point_at_a_drone_get_a_warning():
    assert far_cell_notes(LITTLE_TILT, 100)


def shadowing_by_cell_db(layout, **rule):
    """What shadowing adds to each cell's level, on a long way across the field."""
    rule = (
        IDEAL_A3
        | {"record_signals": True, "hysteresis_db": 200, "measurement_period_ms": 200}
        | rule
    )

    def levels(**more):
        mobility = straight(1000, start_m=(0, 0), heading_deg=21)
        signals = cellpace.run(
            keys(mobility, layout, duration_s=1200, handover=rule | more)
        ).signals
        return signals.pivot(index="t_s", columns="cell", values="rsrp_dbm")

    return levels(shadowing_db=6) - levels(shadowing_db=0)


@pytest.mark.parametrize("correlation", [0, 0.5, 1])
def test_sectors_share_their_shadowing_and_sites_a_part_of_it(correlation):
    layout = {"kind": Fixed([(0, 0), (300, 0)]), "sectors": 2}
    added_db = shadowing_by_cell_db(layout, site_correlation=correlation)
    assert list(added_db.std()) == pytest.approx([6] * 4, rel=0.06)
    assert list(added_db[0]) == pytest.approx(list(added_db[1]), abs=1e-3)
    assert added_db.corr()[0][2] == pytest.approx(correlation, abs=0.08)


def test_shadowing_on_a_coarse_grid_is_smooth_between_its_points():
    xy_m = np.random.default_rng(1).uniform(1000, 9000, (20_000, 2))

    def steps_db(**rule):
        coverage = coverage_of(Fixed([(0, 0)]), pathloss_exponent=1.5, **rule)
        here, there = (coverage.survey(xy_m + step_m)["power_dbm"] for step_m in ([0, 0], [5, 0]))
        assert np.std(here + 15 * np.log10(np.hypot(*xy_m.T))) == pytest.approx(8, rel=0.03)
        return np.std(there - here)

    assert steps_db() == pytest.approx(8 * np.sqrt(2 * (1 - np.exp(-5 / 25))), rel=0.1)
    assert steps_db(shadowing_step_m=25) < 0.5 * steps_db()


def test_each_tier_has_its_own_antennas_and_shadowing():
    macro = {"layout": "hexagonal", "sectors": 3, "height_m": 40, "antenna_gain_db": 15}
    coverage = coverage_of(Fixed([(9e4, 0)]), macro=macro | {"shadowing_db": 0}, antenna_gain_db=5)
    ((cell, power_dbm, _),) = coverage.survey(np.array([[-30.0, 0]]))
    assert power_dbm == pytest.approx(46 + 15 - 128.1 - 37.6 * np.log10(0.05), abs=0.01)
    sites = cellpace.run(
        keys(layout=Fixed([(9e4, 0)]), handover={"kind": "a3", "macro": macro})
    ).sites
    row = sites.iloc[cell]
    assert list(row[["x_m", "y_m", "azimuth_deg", "height_m", "tier"]]) == [0, 0, 270, 40, "macro"]


def test_a_policy_hears_sectors_at_its_ues_height():
    class Strongest:
        def decide(self, measurement, estimates):
            cell, rsrp_dbm = next(iter(measurement.neighbours.items()))
            return cell if rsrp_dbm > measurement.rsrp_dbm else None

    layout = poisson(100) | {"sectors": 3, "height_m": 20, "tilt_deg": 10}
    rule = {"filter_k": 0, "failures": False, "max_attenuation_db": 200}

    def handovers(height_m, **more):
        scenario = keys(layout=layout, count=2, handover=rule | more)
        return cellpace.run(scenario, {"ues.0.height_m": height_m}).handovers

    built_in = {"kind": "a3", "hysteresis_db": 0, "ttt_ms": 0}
    pd.testing.assert_frame_equal(
        handovers(15, kind="radio", policy=Strongest), handovers(15, **built_in)
    )
    assert len(handovers(15, **built_in)) != len(handovers(0, **built_in))


def test_layer_1_averages_and_layer_3_takes_a_sample_each_period():
    def serving_dbm(**rule):
        rule = IDEAL_A3 | {"shadowing_db": 8, "record_signals": True, "report_period_ms": 40} | rule
        scenario = keys(straight(start_m=(50, 0), heading_deg=0), Fixed([(0, 0)]), handover=rule)
        return cellpace.run(scenario).signals["rsrp_dbm"].to_numpy()

    raw_dbm = serving_dbm()
    expected_dbm = [raw_dbm[0]]
    for sample_dbm in raw_dbm[1:].reshape(-1, 5).mean(axis=1):
        expected_dbm.append((expected_dbm[-1] + sample_dbm) / 2)
    found_dbm = serving_dbm(filter_period_ms=200, filter_k=4)
    assert found_dbm == pytest.approx(np.repeat(expected_dbm, 5)[: len(raw_dbm)], abs=1e-3)
    errors_db = serving_dbm(filter_period_ms=200, measurement_error_db=1.2) - serving_dbm(
        filter_period_ms=200
    )
    assert errors_db[::5].std() == pytest.approx(1.2, abs=4 * 1.2 / np.sqrt(600))


def radio_events(waypoints, **rule):
    """Between two sites. A waypoint is a time, and the first site's SINR in dB."""
    track = Track([(t_s, 20 / (1 + 10 ** (db / 36.7)), 0) for t_s, db in waypoints])
    scenario = keys(track, Fixed([(0, 0), (20, 0)]), handover=IDEAL_A3 | LONG_TRIGGER | rule)
    result = cellpace.run(scenario)
    return result.radio_events[["event", "t_s"]].values.tolist(), result.summary["totals"]


def at(t_s):
    return pytest.approx(t_s, abs=0.011)


def test_q_out_and_q_in_are_judged_over_their_own_windows():
    rule = {"hysteresis_db": 50, "q_out_window_ms": 400, "q_in_window_ms": 100}
    fall = [
        (0, 1),
        (2, 1),
        (2.0099, -11.1),
    ]  # The mean passes -8 dB three quarters through a window.
    assert radio_events([*fall, (15, -11.1)], **rule)[0][0] == ["radio_link_failure", at(3.3)]
    # It passes -6 dB half a window after it rises, which is just in time or just too late.
    assert (
        radio_events(
            [*fall, (3.22, -11.1), (3.2299, 0), (15, 0)],
            **rule | {"q_out_window_ms": 100, "t310_ms": 1220},
        )[0]
        == []
    )
    late, _ = radio_events(
        [*fall, (3.22, -11.1), (3.2299, 0), (15, 0)],
        **rule | {"q_out_window_ms": 100, "t310_ms": 1220, "q_in_window_ms": 400},
    )
    assert late[0] == ["radio_link_failure", at(3.3)]


def test_after_a_lost_command_the_ue_can_stay_while_t310_runs():
    rule = {
        "ttt_ms": 300,
        "q_out_window_ms": 10,
        "q_in_window_ms": 10,
        "after_lost_command": "stay",
    }
    fall = [(0, 5), (2, 5), (2.0099, -12)]
    failure = ["handover_failure", at(2.36)]
    stays_low = [*fall, (15, -12)]
    assert radio_events(stays_low, **rule)[0] == [failure, ["reestablishment", at(3.21)]]
    detaching = rule | {"after_lost_command": "detach"}
    assert radio_events(stays_low, **detaching)[0] == [failure, ["reestablishment", at(2.56)]]
    events, totals = radio_events([*fall, (2.8, -12), (2.8099, -3), (15, -3)], **rule)
    assert events == [failure] and (totals["handovers"], totals["reestablishments"]) == (1, 0)


def test_short_stays_are_counted_against_completed_handovers():
    row = Fixed([(0, 0), (100, 0), (105, 0), (110, 0), (300, 0)])  # Stays of 5.25, 0.5 and 9.75 s.
    scenario = keys(Track([(0, 0, 1), (30, 300, 1)]), row, handover=IDEAL_A3)
    assert cellpace.run(scenario).summary["totals"]["short_stay_rate"] == 1 / 4
    assert (
        cellpace.run(scenario, {"handover.short_stay_s": 6}).summary["totals"]["short_stays"] == 2
    )


def test_failure_rates_on_the_macro_grid_are_those_of_the_reference():
    changes = {"ues.0.mobility.speed_kmh": 30, "ues.0.count": 30, "estimators": ["count"]}
    for more, expected in (({}, 0.16), ({"handover.shadowing_step_m": 25}, 0.025)):
        totals = cellpace.run("macro", changes | more).summary["totals"]
        lowest, highest = totals["handover_failure_rate_ci"]
        assert totals["handover_failure_rate"] == pytest.approx(expected, abs=highest - lowest)


def test_a_calibration_that_leaves_a_bias_says_so():
    count = {"kind": "count", "window_s": 30, "calibrate": True}
    scenario = cellpace.load(
        "macro", {"estimators": [count], "handover.measurement_period_ms": 200}
    )
    assert any("even calibrated" in note for note in World(scenario).notes)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"filter_period_ms": 100}, "whole number of measurement_period_ms"),
        ({"filter_period_ms": 10}, "whole number of measurement_period_ms"),
        ({"q_out_window_ms": 20_000}, "limit of 256 measurements"),
        ({"shadowing_step_m": 1}, "at least 1.5625"),
    ],
)
def test_keys_that_do_not_fit_are_refused(rule, message):
    with pytest.raises(InputError, match=message):
        coverage_of(poisson(), **rule)


def test_antenna_keys_without_effect_get_a_note():
    flat = cellpace.run(keys(layout=poisson() | {"height_m": 30}))
    assert any("no effect under the rule nearest" in note for note in flat.notes)
    all_round = cellpace.run(keys(handover={"kind": "a3", "beamwidth_deg": 65}))
    assert any("beamwidth_deg has no effect" in note for note in all_round.notes)
