"""The rates of handovers among tiers, and the law of a stay."""

import numpy as np
import pytest
import scipy.stats
from helpers import IDEAL_A3, keys, poisson, straight
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import cellpace
from cellpace import InputError, theory
from estimators.bayes import chord_hazard

ONE_LAW = {"pathloss_at_1km_db": 140.7, "pathloss_exponent": 3.67}


def test_the_rates_are_the_reference_values():
    rates = theory.tier_rates_per_km([4, 50], [46, 30], 3.67)
    assert rates == pytest.approx(np.array([[0.581, 2.160], [2.160, 4.467]]), abs=5e-4)


@given(st.lists(st.tuples(st.floats(0.1, 1000), st.floats(-30, 30)), min_size=1, max_size=4))
def test_each_border_is_crossed_both_ways_and_equal_tiers_are_one(tiers):
    densities, powers_db = np.transpose(tiers)
    rates = theory.tier_rates_per_km(densities, powers_db, 3.5)
    assert rates == pytest.approx(rates.T)
    as_one = theory.tier_rates_per_km(densities, 0 * powers_db, 3.5).sum()
    assert as_one == pytest.approx(4 * np.sqrt(densities.sum()) / np.pi)


@pytest.mark.parametrize("macro", [{"bias_db": -14}, {"carrier": "own"}])
def test_a_run_has_these_rates_and_the_exact_weights_remove_the_bias(macro):
    rule = IDEAL_A3 | {"macro": ONE_LAW | macro, "measurement_period_ms": 100}
    estimators = [
        {"kind": "count", "window_s": 300, "weights": "exact"},
        {"kind": "count", "window_s": 300, "name": "plain"},
    ]
    scenario = keys(straight(36), poisson(50), 60, 900, handover=rule, estimators=estimators)
    result = cellpace.run(scenario, jobs=1)
    exact, plain = (result.metrics.loc[name] for name in ("count", "plain"))
    error_kmh = (exact["bias_kmh_hi"] - exact["bias_kmh_lo"]) / 4
    assert abs(exact["bias_kmh"]) < 3 * error_kmh < abs(plain["bias_kmh"]) / 2
    if "bias_db" in macro:
        counts = result.handovers.groupby(["from_tier", "to_tier"]).size().to_numpy()
        expected = 540 * theory.tier_rates_per_km([4, 50], [46 + 14, 30], 3.67).ravel()
        assert (abs(counts - expected) < 4 * np.sqrt(expected)).all()


@pytest.mark.parametrize(
    "rule",
    [
        "nearest",
        {"kind": "a3", "macro": {}},  # The default exponents differ.
        {"kind": "a3", "macro": ONE_LAW | {"sectors": 3}},
        {"kind": "a3", "macro": {"channel": "uma", "height_m": 25}},
    ],
)
def test_exact_weights_are_refused_where_the_rates_do_not_hold(rule):
    estimators = [{"kind": "count", "weights": "exact"}]
    with pytest.raises(InputError, match="needs a macro_tier.*same pathloss_exponent"):
        cellpace.run(keys(layout=poisson(50, 400), handover=rule, estimators=estimators))


def test_an_object_with_exact_weights_is_told_the_macro_tier_and_needs_one():
    count = cellpace.Count(density_per_km2=50, weights="exact")
    with pytest.raises(InputError, match="needs a macro_tier"):
        count.estimate(12)
    scenario = keys(layout=poisson(50, 400), handover=IDEAL_A3 | {"macro": ONE_LAW})
    by_object, by_keys = (
        cellpace.run(scenario | {"estimators": [each]}).trace["est_kmh"]
        for each in (count, {"kind": "count", "weights": "exact"})
    )
    assert by_object.equals(by_keys)


def test_a_macro_tier_without_exact_weights_is_named():
    count = {"kind": "count", "macro_tier": {"density_per_km2": 4, "has_own_carrier": True}}
    notes = cellpace.run(keys(estimators=[count])).notes
    assert ["macro_tier" in note for note in notes if note.code == "no_effect"] == [True]


@pytest.mark.parametrize("arguments", [([4, 50], [46], 3), ([0], [1], 3), ([1], [np.nan], 3)])
def test_nonsense_has_no_rates(arguments):
    with pytest.raises(InputError):
        theory.tier_rates_per_km(*arguments)


def test_the_law_of_a_stay_has_the_reference_quantiles_and_the_papers_mean():
    law = theory.stay_length_m(1e6)
    shares = [0.05, 0.25, 0.5, 0.75, 0.95]
    assert law.ppf(shares) == pytest.approx([0.112, 0.454, 0.764, 1.079, 1.540], abs=0.003)
    assert law.cdf(law.ppf(shares)) == pytest.approx(shares, abs=1e-6)
    assert quad(law.sf, 0, 5)[0] == pytest.approx(np.pi / 4, abs=1e-5)
    assert quad(law.pdf, 0, 1)[0] == pytest.approx(law.cdf(1))
    for spacings in (0.3, 1.0, 1.8):
        assert np.exp(-chord_hazard(spacings)[1]) == pytest.approx(law.sf(spacings), abs=0.003)


def test_simulated_stays_follow_that_law():
    scenario = keys(straight(36), poisson(400, 200_000), count=20, duration_s=3000)
    stays_m = 10 * cellpace.run(scenario).handovers.groupby("ue")["t_s"].diff().dropna()
    assert len(stays_m) > 10_000
    assert scipy.stats.kstest(stays_m, theory.stay_length_m(400).cdf).pvalue > 0.01
