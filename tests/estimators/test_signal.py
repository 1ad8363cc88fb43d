"""The estimator that reads speed from changes of RSRP."""

import numpy as np
import pytest
from helpers import keys, poisson, straight

import scenarios
from estimators import InputError, Measurement
from estimators.level_changes import LAGS, LevelChanges
from estimators.support.regression import ridge_weights

pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.mark.slow
@pytest.mark.parametrize(("density", "most_kmh"), [(1000, 9), (4.6, 13)])
def test_it_reads_speed_through_measurement_error_at_any_density(density, most_kmh):
    groups = [{"name": str(kmh), "count": 20, "mobility": straight(kmh)} for kmh in (4, 60)]
    rule = {"kind": "a3", "measurement_error_db": 2}
    scenario = keys(layout=poisson(density), seed=21, handover=rule, estimators=["signal"])
    trace = scenarios.run(scenario | {"ues": groups}).trace
    errors_kmh = trace["est_kmh"] - trace["true_kmh"]
    is_walker = trace["true_kmh"] < 5
    assert np.sqrt(np.mean(errors_kmh[~is_walker] ** 2)) < most_kmh
    assert np.sqrt(np.mean(errors_kmh[is_walker] ** 2)) < 3
    covered = trace["true_kmh"].between(trace["est_lo_kmh"], trace["est_hi_kmh"])
    assert covered.mean() == pytest.approx(0.9, abs=3 * np.sqrt(0.09 / len(trace)) + 0.02)


@pytest.mark.slow
def test_capped_changes_help_it_through_line_of_sight():
    """Without them, the error is 11 km/h."""
    layout = {
        "kind": "hexagonal",
        "density_per_km2": 4.6,
        "sectors": 3,
        "height_m": 25,
        "tilt_deg": 12,
    }
    rule = {"kind": "a3", "channel": "uma", "carrier_ghz": 3.5}
    scenario = keys(layout=layout, count=40, seed=21, handover=rule, estimators=["signal"])
    assert scenarios.run(scenario, {"ues.0.height_m": 1.5}).metrics["rmse_kmh"].item() < 8


def test_it_is_refused_where_it_cannot_work():
    with pytest.raises(InputError, match='needs signals.*handover.kind = "a3"'):
        scenarios.run(keys(estimators=["signal"]))
    with pytest.raises(InputError, match="at least the 0.2 s"):
        scenarios.run(keys(handover="a3", estimators=[{"kind": "signal", "window_s": 0.1}]))


def test_mean_changes_equal_brute_force_however_often_they_are_read():
    rng = np.random.default_rng(0)
    levels_dbm = rng.normal(-90, 5, (120, 6))
    levels_dbm[:, 1:][rng.random((120, 5)) < 0.3] = np.nan  # Neighbours come and go.
    levels_dbm[rng.random(120) < 0.1] = np.nan  # And whole reports are lost.
    changes = LevelChanges(period_s=0.2, window_s=6, cap_db=4)
    assert changes.means_db(0) is None
    for row, (serving_dbm, *others_dbm) in enumerate(levels_dbm):
        neighbours = {1 + cell: dbm for cell, dbm in enumerate(others_dbm) if not np.isnan(dbm)}
        changes.add(Measurement(0.2 * row, 0, serving_dbm, neighbours, np.nan))
        if row > 40 and rng.random() < 0.5:
            in_window = np.arange(row - 29, row + 1)
            expected = [
                np.nanmean(np.abs(levels_dbm[in_window] - levels_dbm[in_window - lag]).clip(0, cap))
                for cap in (np.inf, 4)
                for lag in LAGS
            ]
            assert changes.means_db(0.2 * row) == pytest.approx(expected)
    assert changes.means_db(31) is None


def test_ridge_regression_without_a_penalty_is_weighted_least_squares():
    rng = np.random.default_rng(1)
    x = np.column_stack([np.ones(50), rng.normal(5, 2, (50, 3))])
    y = rng.normal(size=50)
    root_weights = rng.uniform(0.2, 2, 50)
    expected, *_ = np.linalg.lstsq(x * root_weights[:, None], y * root_weights)
    assert ridge_weights(x, y, root_weights**2, 0) == pytest.approx(expected, abs=1e-6)
    shrunk = ridge_weights(x, y, root_weights**2, 1e9)
    assert shrunk == pytest.approx([np.average(y, weights=root_weights**2), 0, 0, 0], abs=1e-5)
