"""The channels, antenna, walls and fading of TR 38.901, against its values and closed forms."""

import numpy as np
import pandas as pd
import pytest
from helpers import IDEAL_A3, Fixed, coverage_of, keys, poisson, straight
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import digamma, j0, polygamma

import cellpace
from cellpace import InputError, RMa, UMa, UMi
from simulator.radio.penetration import Shelter, wall_loss_db
from simulator.radio.survey import survey

MODELS = {"uma": UMa, "umi": UMi, "rma": RMa}
USUAL_SITE_M = {"uma": 25, "umi": 10, "rma": 35}
# kind, distance, GHz, site, UE: the loss with and without line of sight, and P(LOS).
VALUES = [
    ("uma", 10, 5, 25, 1.5, 72.938, 82.513, 1),
    ("uma", 100, 5, 25, 1.5, 86.236, 106.136, 0.34767),
    ("uma", 1000, 5, 25, 1.5, 109.725, 144.764, None),
    ("uma", 400, 2, 25, 1.5, 93.019, None, None),
    ("uma", 250, 3.5, 25, 10.5, None, 112.761, None),
    ("uma", 250, 2, 25, 22.5, None, None, 0.39541),
    ("uma", 500, 2, 25, 50, 93.410, 113.035, 0.8887),
    ("umi", 10, 5, 10, 1.5, 69.859, 76.756, 1),
    ("umi", 100, 5, 10, 1.5, 88.412, 107.943, 0.23099),
    ("umi", 1000, 5, 10, 1.5, 119.311, 143.189, None),
    ("umi", 80, 3.5, 10, 7.5, None, 99.375, None),
    ("umi", 300, 2, 10, 50, 90.014, 113.563, 0.5872),
    ("rma", 100, 5, 35, 1.5, 87.297, 95.772, 0.91393),
    ("rma", 1000, 5, 35, 1.5, 108.558, 133.522, 0.37158),
    ("rma", 10000, 5, 35, 1.5, 140.390, None, None),
    ("rma", 2000, 0.7, 35, 30, 99.462, 107.037, 0.7765),
]


def mast(height_m, **more):
    return {"kind": Fixed([(0, 0)]), "height_m": height_m, **more}


def one_site(kind, site_m=None, carrier_ghz=None, **channel):
    layout = mast(site_m or USUAL_SITE_M[kind])
    channel = {"kind": kind, **channel}
    return coverage_of(layout, channel=channel, carrier_ghz=carrier_ghz, tx_power_dbm=0)


def levels_db(coverage, xy_m, height_m=1.5, shelter=None):
    places_m = np.column_stack([xy_m, np.broadcast_to(height_m, len(xy_m))])
    return survey(coverage.receiver(coverage.carriers[0], shelter=shelter), places_m)["power_dbm"]


def scattered_m(count=20_000):
    return np.random.default_rng(1).uniform(-20_000, 20_000, (count, 2))


@pytest.mark.parametrize(("kind", "d", "f", "site_m", "ue_m", "los_db", "nlos_db", "share"), VALUES)
def test_the_reports_values(kind, d, f, site_m, ue_m, los_db, nlos_db, share):
    model = MODELS[kind](carrier_ghz=f)
    for los, expected_db, formula in (
        (True, los_db, model.los_loss_db),
        (False, nlos_db, model.nlos_loss_db),
    ):
        if expected_db:
            coverage = one_site(kind, site_m, f, los=los, shadowing=False)
            assert -levels_db(coverage, [(d, 0)], ue_m)[0] == pytest.approx(expected_db, abs=0.01)
            assert formula(d, site_m, ue_m) == pytest.approx(expected_db, abs=0.001)
    if share:
        assert model.los_probability(d, ue_m) == pytest.approx(share, abs=1e-4)


@given(
    kind=st.sampled_from(sorted(MODELS)),
    seed=st.integers(0, 10**6),
    carrier_ghz=st.sampled_from([0.5, 3.5, 28]),
    site_m=st.sampled_from([2, 10, 32, 150]),
    shelter=st.sampled_from([None, Shelter("low_loss", 0.6, 0.0)]),
)
def test_the_kernel_equals_the_definition(kind, seed, carrier_ghz, site_m, shelter):
    class Defined(MODELS[kind]):
        pass

    rng = np.random.default_rng(seed)
    xy_m = rng.normal(size=(2000, 2)) * rng.choice([10, 200, 5000], (2000, 1))
    heights_m = rng.choice([0, 1.5, 8, 10, 18, 22.5, 23, 39, 41, 99, 101, 400], 2000)
    compiled, defined = (
        coverage_of(mast(site_m), channel=each, carrier_ghz=carrier_ghz) for each in (kind, Defined)
    )
    assert defined.radios[0].is_asked and not compiled.radios[0].is_asked
    errors_db = levels_db(compiled, xy_m, heights_m, shelter)
    errors_db -= levels_db(defined, xy_m, heights_m, shelter)
    assert (np.abs(errors_db) > 0.01).sum() <= 2  # Rounding can tip a link on the edge of sight.


def test_a_subclass_gives_the_same_run_on_an_endless_layout():
    class Defined(UMa):
        pass

    layout = poisson(10) | {"height_m": 25, "sectors": 3, "tilt_deg": 6}
    compiled, defined = (
        cellpace.run(
            keys(layout=layout, count=2, handover={"kind": "a3", "channel": each}),
            {"ues.0.height_m": 1.5, "ues.0.inside": "low_loss", "handover.record_signals": True},
        )
        for each in ("uma", Defined)
    )
    assert len(compiled.radio_events) > 0
    pd.testing.assert_frame_equal(compiled.handovers, defined.handovers)
    errors_db = (compiled.signals["sinr_db"] - defined.signals["sinr_db"]).abs()
    assert errors_db.quantile(0.99) < 0.01


@pytest.mark.parametrize(
    ("kind", "d", "ue_m", "share"),
    [(each[0], each[1], each[4], each[7]) for each in VALUES if each[7] and each[7] < 1],
)
def test_the_share_of_links_in_sight(kind, d, ue_m, share):
    """Each of many sites is seen once, from the same distance."""
    sites_m = np.mgrid[:60, :60].reshape(2, -1).T * 40_037.0
    layout = {"kind": Fixed(sites_m), "height_m": USUAL_SITE_M[kind]}
    channel = {"kind": kind, "shadowing": False}
    coverage = coverage_of(layout, channel=channel, tx_power_dbm=0, measured_cells=4)
    losses_db = -levels_db(coverage, sites_m + [d, 0], ue_m)
    is_los = losses_db < MODELS[kind]().los_loss_db(d, USUAL_SITE_M[kind], ue_m) + 0.01
    assert is_los.mean() == pytest.approx(share, abs=4 * np.sqrt(share * (1 - share) / 3600))


@pytest.mark.parametrize(
    ("kind", "los", "ue_m", "inside", "deviation_db", "decorrelation_m"),
    [
        ("uma", True, 1.5, None, 4, 37),
        ("uma", False, 1.5, None, 6, 50),
        ("uma", True, 50, None, 4.64 * np.exp(-0.33), 37),
        ("uma", False, 1.5, "high_loss", 7, 7),
        ("umi", True, 1.5, None, 4, 10),
        ("umi", False, 1.5, "car", 7.82, 13),
        ("umi", False, 50, None, 8, 13),
        ("rma", True, 1.5, None, 6, 37),  # Nearly all places are beyond the breakpoint.
        ("rma", False, 1.5, None, 8, 120),
    ],
)
def test_the_shadowings_deviation_and_correlation(
    kind, los, ue_m, inside, deviation_db, decorrelation_m
):
    shelter = inside and Shelter(inside, 0.5, 0.0)
    shaded, bare = (one_site(kind, los=los, shadowing=each) for each in (True, False))
    here_db, there_db = (
        levels_db(shaded, xy_m, ue_m, shelter) - levels_db(bare, xy_m, ue_m, shelter)
        for xy_m in (scattered_m(), scattered_m() + decorrelation_m * np.array([0.6, 0.8]))
    )
    assert here_db.std() == pytest.approx(deviation_db, rel=0.025)
    assert np.corrcoef(here_db, there_db)[0, 1] == pytest.approx(np.exp(-1), abs=0.035)


def test_the_two_states_have_independent_shadowing():
    in_sight_db, out_of_sight_db = (
        levels_db(one_site("uma", los=los), scattered_m())
        - levels_db(one_site("uma", los=los, shadowing=False), scattered_m())
        for los in (True, False)
    )
    assert abs(np.corrcoef(in_sight_db, out_of_sight_db)[0, 1]) < 0.035


def test_a_finer_grid_flips_the_line_of_sight_more_often():
    angles_rad = np.linspace(0, 2 * np.pi, 5000)
    ring_m = 1000 * np.column_stack([np.cos(angles_rad), np.sin(angles_rad)])
    coarse, fine = (
        (
            np.abs(np.diff(levels_db(one_site("rma", los_step_m=m, shadowing=False), ring_m))) > 5
        ).sum()
        for m in (50, 3)
    )
    assert 20 < coarse < fine / 2


@pytest.mark.parametrize(
    ("zenith_deg", "off_deg", "gain_db"),
    [
        (102, 0, 17.591),
        (96, 0, 13.712),
        (93, 30, 3.902),
        (102, 60, 7.366),
        (120, 0, 2.451),
        (60, 0, -3.675),
        (102, 180, -12),
        (90 + np.degrees(np.arcsin(np.sin(np.radians(12)) - 0.2)), 0, 18 - 40),  # A null's floor.
    ],
)
def test_the_antenna_column(zenith_deg, off_deg, gain_db):
    layout = mast(100, azimuth_deg=0, tilt_deg=12)
    coverage = coverage_of(layout, antenna="tr38901", shadowing_db=0, tx_power_dbm=140.7 - 36.7)
    ground_m = 100 * np.sin(np.radians(zenith_deg))
    xy_m = [(ground_m * np.sin(np.radians(off_deg)), ground_m * np.cos(np.radians(off_deg)))]
    height_m = 100 + 100 * np.cos(np.radians(zenith_deg))
    assert levels_db(coverage, xy_m, height_m)[0] == pytest.approx(gain_db, abs=0.01)


def test_walls():
    assert wall_loss_db("low_loss", 6) == pytest.approx(13.402, abs=1e-3)
    assert wall_loss_db("high_loss", 6) == pytest.approx(30.693, abs=1e-3)


@pytest.mark.parametrize(
    ("inside", "mean_db", "deviation_db"),
    [
        ("car", 9, 5),
        # The smaller of two U(0, 25) has the mean 25/3 and the variance 25²/18.
        ("low_loss", 13.402 + 25 / 6, np.hypot(4.4, 12.5 / 18**0.5)),
        ("high_loss", 30.693 + 25 / 6, np.hypot(6.5, 12.5 / 18**0.5)),
    ],
)
def test_each_ue_keeps_a_loss_of_its_own(inside, mean_db, deviation_db):
    rule = IDEAL_A3 | {"record_signals": True, "carrier_ghz": 6, "report_period_ms": 6000}
    scenario = keys(straight(0, start_m=(1000, 0)), mast(0), 300, duration_s=12, handover=rule)
    signals = cellpace.run(scenario, {"ues.0.inside": inside}).signals
    losses_db = (
        30 - 140.7 - 10 * np.log10(600) - signals.groupby("ue")["rsrp_dbm"].agg(["min", "max"])
    )
    assert list(losses_db["min"]) == list(losses_db["max"])
    assert losses_db["min"].mean() == pytest.approx(mean_db, abs=4 * deviation_db / 300**0.5)
    assert losses_db["min"].std() == pytest.approx(deviation_db, rel=4 / 600**0.5)


@pytest.mark.parametrize("channel", [None, "uma"])
def test_a_wall_weakens_far_cells_too(channel):
    layout = poisson(20) | {"height_m": 25}
    coverage = coverage_of(layout, channel=channel, noise_dbm=-200, measured_cells=4)
    places_m = np.column_stack([scattered_m(50), np.full(50, 1.5)])
    outdoors, in_car = (
        survey(coverage.receiver(coverage.carriers[0], shelter=each), places_m)
        for each in (None, Shelter("car", 0, 2.0))
    )
    assert in_car["power_dbm"] == pytest.approx(outdoors["power_dbm"] - 19, abs=1e-3)
    assert in_car["sinr_db"] == pytest.approx(outdoors["sinr_db"], abs=1e-3)


def in_db(count):
    """The mean and the deviation, in dB, of the mean of so many exponential powers."""
    db_per_neper = 10 / np.log(10)
    return db_per_neper * (digamma(count) - np.log(count)), db_per_neper * polygamma(
        1, count
    ) ** 0.5


@pytest.mark.parametrize("branches", [1, 4])
def test_fading_is_gamma_and_belongs_to_the_place(branches):
    faded, bare = (coverage_of(mast(0), shadowing_db=0, fading_branches=n) for n in (branches, 0))

    def fading_db(shift_m):
        return levels_db(faded, scattered_m() + shift_m) - levels_db(bare, scattered_m() + shift_m)

    here_db = fading_db(0)
    assert (here_db.mean(), here_db.std()) == pytest.approx(in_db(branches), abs=0.2)
    for wavelengths in (0, 0.2, 0.383, 0.6):
        there_db = fading_db(np.array([0.15 * wavelengths, 0]))
        correlation = np.corrcoef(10 ** (here_db / 10), 10 ** (there_db / 10))[0, 1]
        assert correlation == pytest.approx(j0(2 * np.pi * wavelengths) ** 2, abs=0.04)


@pytest.mark.parametrize(("speed_kmh", "deviation_db"), [(3, 1.83), (60, 1.41)])
def test_layer_1_averages_fading_in_power(speed_kmh, deviation_db):
    rule = IDEAL_A3 | {"record_signals": True, "filter_period_ms": 200, "pathloss_exponent": 1.5}
    scenario = keys(
        straight(speed_kmh, start_m=(1e4, 0), heading_deg=0), mast(0), 1, 1200, handover=rule
    )
    faded_db, bare_db = (
        cellpace.run(scenario, {"handover.fading_branches": n}).signals["rsrp_dbm"] for n in (2, 0)
    )
    assert (faded_db - bare_db).std() == pytest.approx(deviation_db, abs=0.1)
    assert np.mean(10 ** ((faded_db - bare_db) / 10)) == pytest.approx(1, abs=0.03)


def test_the_shadowing_seed_fixes_the_town_and_the_seed_the_trips():
    def run(seed, shadowing_seed, **mobility):
        rule = {"kind": "a3", "channel": "umi", "fading_branches": 1, "macro": {}}
        layout = poisson(100, 2000) | {"height_m": 10}
        scenario = keys(straight(**mobility), layout, handover=rule, seed=seed)
        changes = {"handover.shadowing_seed": shadowing_seed, "ues.0.height_m": 1.5}
        return cellpace.run(scenario, changes).handovers

    road = {"start_m": (0, 0), "heading_deg": 20}
    assert run(1, 7, **road).equals(run(2, 7, **road))
    assert run(7, None, **road).equals(run(2, 7, **road))
    assert not run(1, 7, **road).equals(run(1, 8, **road))
    assert not run(1, 7).equals(run(2, 7))


def notes_of(rule, height_m=1.5, layout=None, inside=None):
    scenario = keys(layout=layout or poisson(20) | {"height_m": 25}, duration_s=12, handover=rule)
    result = cellpace.run(scenario, {"ues.0.height_m": height_m, "ues.0.inside": inside})
    return [note for note in result.notes if note.code != "few_handovers"]


UMA = {"kind": "a3", "channel": "uma"}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"rule": UMA, "height_m": None}, "those at 0 m"),
        ({"rule": UMA, "height_m": 500, "layout": mast(25)}, "up to 300 m"),
        ({"rule": UMA | {"channel": "umi"}}, "5 to 15 m high, but one is 25 m"),
        ({"rule": UMA, "layout": poisson(400) | {"height_m": 25}}, "12% of places are nearer"),
        ({"rule": UMA, "layout": poisson(0.01) | {"height_m": 25}}, "up to 5,000 m"),
        ({"rule": UMA | {"measured_cells": 4}}, "Raise handover.measured_cells"),
        ({"rule": UMA | {"shadowing_db": 0}}, "channel.shadowing = false"),
        ({"rule": UMA | {"macro": {"carrier_ghz": 0.8}}}, "as if on one carrier"),
        ({"rule": UMA | {"antenna": "tr38901", "beamwidth_deg": 60}}, "no antenna is parabolic"),
        ({"rule": {"kind": "a3", "carrier_ghz": 3.5}}, "carrier_ghz has no effect"),
        ({"rule": "nearest", "inside": "car"}, "inside has no effect"),
    ],
)
def test_doubtful_use_gets_a_note(arguments, words):
    assert any(words in note for note in notes_of(**arguments))


def test_ordinary_use_gets_none():
    assert notes_of(UMA | {"carrier_ghz": 3.5, "fading_branches": 2}, inside="car") == []


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ({"pathloss_exponent": 3.67}, "remove pathloss_exponent"),
        ({"macro": {"channel": "uma", "pathloss_at_1km_db": 120}}, "remove pathloss_at_1km_db"),
        ({"decorrelation_m": 25}, "decorrelation_m can only shape"),
        ({"macro": {"channel": "uma"}}, r"macro.channel \(UMa\): it needs sites above the ground"),
        ({"carrier_ghz": 0.1}, "UMa holds for a carrier_ghz of 0.5 to 100, not 0.1"),
        ({"channel": "rma", "carrier_ghz": 39}, "0.5 to 30, not 39"),
        ({"channel": UMa(carrier_ghz=28), "carrier_ghz": 2}, "give only one of them"),
        ({"antenna_elements": 4}, 'needs antenna = "tr38901"'),
    ],
)
def test_keys_that_do_not_fit_the_channel_are_refused(rule, words):
    with pytest.raises(InputError, match=words):
        notes_of(UMA | rule)


def test_a_channel_gets_carrier_and_seed_however_it_is_made():
    class Own(UMa):
        def __init__(self):
            super().__init__()

    rule = {"carrier_ghz": 28, "shadowing_seed": 5, "fading_branches": 1}
    usual = coverage_of(mast(25), channel="uma", **rule)
    own_carrier = rule | {"carrier_ghz": None}
    others = [
        coverage_of(mast(25), channel=Own, **rule),
        coverage_of(mast(25), channel=UMa(carrier_ghz=28), **own_carrier),
        cellpace.A3(channel=UMa(), **rule).cover(usual.network, 1),
    ]
    for other in others:
        expected_db = levels_db(usual, scattered_m(50))
        assert levels_db(other, scattered_m(50)) == pytest.approx(expected_db, abs=0.01)


def test_a_subclass_or_a_holder_that_would_lose_a_value_is_refused():
    class Holder:
        def gain_db(self, t_s, ue_m, cells):
            return UMa().gain_db(t_s, ue_m, cells)

    with pytest.raises(InputError, match="has no shadowing_seed"):
        notes_of(UMA | {"channel": Holder})
    with pytest.raises(InputError, match="class attribute los would be ignored"):
        notes_of(UMA | {"channel": type("Dark", (UMa,), {"los": False})})


def test_the_kernel_equals_the_definition_indoors_and_among_uneven_masts():
    rng = np.random.default_rng(1)
    sites = pd.DataFrame(rng.random((70, 2)) * 3000, columns=["x_m", "y_m"])
    layout = {
        "kind": "file",
        "sectors": "file",
        "path": sites.assign(height_m=rng.choice([15, 25, 40], 70)),
    }
    compiled, defined = (
        coverage_of(layout, channel=cls().indoors(20)).survey(sites.to_numpy() + 90, 1.5)
        for cls in (UMa, type("Defined", (UMa,), {}))
    )
    assert compiled["sinr_db"] == pytest.approx(defined["sinr_db"], abs=0.01)


def test_far_cells_follow_a_climb():
    layout = poisson(5) | {"height_m": 25, "sectors": 3, "tilt_deg": 6}
    climb = [cellpace.Waypoint(0, 0, 0, height_m=1.5), cellpace.Waypoint(60, 0, 0, height_m=200)]
    rule = UMA | {"record_signals": True, "report_period_ms": 1000, "hysteresis_db": 0, "ttt_ms": 0}
    scenario = keys(
        cellpace.Track(climb), layout, handover=rule | {"failures": False, "filter_k": 0}
    )
    serving = cellpace.run(scenario).signals.query("serving")
    coverage = coverage_of(layout, channel="uma")
    fresh_db = [coverage.survey([(0, 0)], each)["sinr_db"][0] for each in serving["height_m"]]
    assert np.quantile(np.abs(serving["sinr_db"] - fresh_db), 0.9) < 0.3


@pytest.mark.slow
def test_the_calibration_of_21_companies(cli):
    status, output, _ = cli("channels", "--seed", 2, "--out", "checked")
    table = pd.read_csv("checked/calibration.csv")
    misses_db = (table["ours_db"] - table["companies_db"]).abs().groupby(table["quantity"]).max()
    assert misses_db["coupling loss"] < 1.5 and misses_db["SINR"] < 0.75
    assert status == 0 and "calibration.png" in output and len(table) == 28
