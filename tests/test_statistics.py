"""The engine and the sampler against independently computed values, and against each other."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import keys, straight

import scenarios
from estimators import InputError
from estimators.theory import Exact
from simulator import (
    Hexagonal,
    Linear,
    MaternCluster,
    MaternHardcore,
    Poisson,
    RandomWaypoint,
    Train,
    sample_counts,
)
from simulator.montecarlo.exact_table import simulate_pmf_table

CAR = Linear(speed_kmh=60)
# Layout, movement, and the reference's bias and RMSE with their own error, at 60 km/h and 12 s.
CASES = [
    (Poisson(density_per_km2=1000), CAR, 0, 12.16, 0.01),
    (Poisson(density_per_km2=500), RandomWaypoint(speed_kmh=60, xi_per_km2=10), 0, 15.69, 0.05),
    (Poisson(density_per_km2=500), RandomWaypoint(speed_kmh=60, xi_per_km2=1000), 0, 26.82, 0.05),
    (
        MaternCluster(clusters_per_km2=10, in_cluster_per_km2=500, radius_m=200),
        CAR,
        -5.0,
        27.1,
        0.2,
    ),
    (
        MaternCluster(clusters_per_km2=50, in_cluster_per_km2=500, radius_m=200),
        CAR,
        -1.3,
        14.0,
        0.2,
    ),
    (MaternHardcore(density_per_km2=500, rho=0.9, wrap_sites=30_000), CAR, -0.56, 11.47, 0.03),
]


@pytest.mark.parametrize(("layout", "mobility", "bias_kmh", "rmse_kmh", "slack"), CASES)
def test_sampler_and_engine_match_the_reference(layout, mobility, bias_kmh, rmse_kmh, slack):
    sample = sample_counts(layout, mobility, 12, 100_000)
    for (ours, error), expected in ((sample.bias_kmh, bias_kmh), (sample.rmse_kmh, rmse_kmh)):
        assert ours == pytest.approx(expected, abs=4 * np.hypot(error, slack))
    counts = (
        scenarios.run(keys(mobility, layout, count=3000, duration_s=12))
        .trace["handovers"]
        .to_numpy()
    )
    for values, (expected, error) in (
        (counts, sample.mean),
        ((counts - counts.mean()) ** 2, sample.variance),
    ):
        assert values.mean() == pytest.approx(
            expected, abs=4 * np.hypot(error, values.std() / np.sqrt(3000))
        )


def test_hexagons_give_their_closed_form_mean():
    side_m = np.sqrt(2 / (3 * np.sqrt(3)) / 500e-6)
    mean, error = sample_counts(Hexagonal(density_per_km2=500), CAR, 12, 50_000).mean
    assert mean == pytest.approx(
        200 * 2 / np.pi * 3 * side_m * 500e-6, abs=4 * error
    )  # Buffon's needle.


@pytest.mark.parametrize("speed_kmh", [3, 25, 60, 400])
def test_the_strip_sampler_gives_the_exact_law(speed_kmh):
    sample = sample_counts(
        Poisson(density_per_km2=1000), Linear(speed_kmh=speed_kmh), 12, 200_000, seed=5
    )
    expected = Exact(speed_kmh, 12, 1000).pmf(np.arange(len(sample.pmf)))
    assert (np.abs(sample.pmf - expected) < 4.5 * np.sqrt(expected / 200_000) + 5e-5).all()


def test_standard_errors_are_honest_and_cores_do_not_matter():
    layout = MaternCluster(
        clusters_per_km2=10, in_cluster_per_km2=100, radius_m=200, wrap_sites=400
    )
    means, errors = np.transpose(
        [sample_counts(layout, CAR, 12, 4000, seed).mean for seed in range(30)]
    )
    assert means.std(ddof=1) / errors.mean() == pytest.approx(1, abs=4 / np.sqrt(2 * 29))
    assert sample_counts(layout, CAR, 12, 4000, 0, jobs=1).mean.value == means[0]
    with pytest.raises(InputError, match="Linear or RandomWaypoint"):
        sample_counts(layout, Train(station_gaps_m=[1]))


def test_the_stored_table_can_be_rebuilt(cli):
    rebuilt, s = simulate_pmf_table(1_000_000, seed=9), np.arange(321)[:, None] * 0.05
    assert np.abs(rebuilt - Exact(s * 30, 12, 100).pmf(np.arange(rebuilt.shape[1]))).max() < 0.004
    assert cli("exact-table", "--out", "t.json", "--crossings", 20_000)[0] == 0
    rows = json.loads(Path("t.json").read_text())["rows"]
    assert [sum(row) for _, row in rows] == pytest.approx([1] * 321, abs=1e-6)


def test_count_intervals_cover_nine_in_ten_over_all_speeds():
    groups = [
        {"name": str(speed), "count": 12, "mobility": straight(speed)} for speed in range(5, 150, 4)
    ]
    trace = scenarios.run(keys(duration_s=240) | {"ues": groups}).trace
    assert 0.88 < trace["true_kmh"].between(trace["est_lo_kmh"], trace["est_hi_kmh"]).mean() < 0.92
    silent = trace[trace["handovers"] == 0]
    assert set(silent["est_lo_kmh"]) == {0} and 5 < silent["est_hi_kmh"].min() < 15
