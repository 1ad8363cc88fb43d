"""The engine and the sampler against independently computed values, and against each other."""

import dataclasses
import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from helpers import Fixed, keys, straight

import scenarios
from estimators import InputError
from estimators.theory import Exact
from simulator import (
    Hexagonal,
    Linear,
    Manhattan,
    MaternCluster,
    MaternHardcore,
    Poisson,
    RandomWaypoint,
    Track,
    Train,
    sample_counts,
)
from simulator.montecarlo.exact_table import simulate_pmf_table

CAR = Linear(speed_kmh=60)
SMALL_POISSON = Poisson(density_per_km2=1000, wrap_sites=2000)
SMALL_HEXAGONS = Hexagonal(density_per_km2=500, wrap_sites=100)


def clusters(per_km2):
    return MaternCluster(clusters_per_km2=per_km2, in_cluster_per_km2=500, radius_m=200)


# Layout, movement, and the reference's bias and RMSE with their own error, at 60 km/h and 12 s.
CASES = [
    (Poisson(density_per_km2=1000), CAR, 0, 12.16, 0.01),
    (Poisson(density_per_km2=500), RandomWaypoint(speed_kmh=60, xi_per_km2=10), 0, 15.69, 0.05),
    (Poisson(density_per_km2=500), RandomWaypoint(speed_kmh=60, xi_per_km2=1000), 0, 26.82, 0.05),
    (clusters(10), CAR, -5.0, 27.1, 0.2),
    (clusters(50), CAR, -1.3, 14.0, 0.2),
    (MaternHardcore(density_per_km2=500, rho=0.9, wrap_sites=30_000), CAR, -0.56, 11.47, 0.03),
]


def assert_agree(first, second):
    """Two pairs of a value and its standard error lie within four standard errors."""
    first_value, first_error = first
    second_value, second_error = second
    assert first_value == pytest.approx(second_value, abs=4 * np.hypot(first_error, second_error))


def mean_and_error(values):
    return values.mean(), values.std() / np.sqrt(len(values))


@pytest.mark.slow
@pytest.mark.parametrize(("layout", "mobility", "bias_kmh", "rmse_kmh", "slack"), CASES)
def test_sampler_and_engine_match_the_reference(layout, mobility, bias_kmh, rmse_kmh, slack):
    smaller = dataclasses.replace(layout, wrap_sites=30_000)  # The sampler draws it 32 times.
    sample = sample_counts(smaller, mobility, 12, 100_000)
    assert_agree(sample.bias_kmh, (bias_kmh, slack))
    assert_agree(sample.rmse_kmh, (rmse_kmh, slack))

    trace = scenarios.run(keys(mobility, layout, count=3000, duration_s=12)).trace
    counts = trace["handovers"].to_numpy()
    assert_agree(mean_and_error(counts), sample.mean)
    assert_agree(mean_and_error((counts - counts.mean()) ** 2), sample.variance)


def test_hexagons_give_their_closed_form_mean():
    side_m = np.sqrt(2 / (3 * np.sqrt(3)) / 500e-6)
    border_m_per_m2 = 3 * side_m * 500e-6
    expected = 2 / np.pi * 200 * border_m_per_m2  # Buffon's needle, 200 m long.
    assert_agree(sample_counts(SMALL_HEXAGONS, CAR, 12, 50_000).mean, (expected, 0))


@pytest.mark.parametrize("speed_kmh", [3, 25, 60, 400])
def test_the_strip_sampler_gives_the_exact_law(speed_kmh):
    car = Linear(speed_kmh=speed_kmh)
    sample = sample_counts(Poisson(density_per_km2=1000), car, 12, 200_000, seed=5)
    expected = Exact(speed_kmh, 12, 1000).pmf(np.arange(len(sample.pmf)))
    assert (np.abs(sample.pmf - expected) < 4.5 * np.sqrt(expected / 200_000) + 5e-5).all()


def test_standard_errors_are_honest_and_cores_do_not_matter():
    layout = MaternCluster(
        clusters_per_km2=10, in_cluster_per_km2=100, radius_m=200, wrap_sites=400
    )
    samples = [sample_counts(layout, CAR, 12, 4000, seed) for seed in range(30)]
    means, errors = np.transpose([sample.mean for sample in samples])
    assert means.std(ddof=1) / errors.mean() == pytest.approx(1, abs=4 / np.sqrt(2 * 29))
    assert sample_counts(layout, CAR, 12, 4000, 0, jobs=1).mean.value == means[0]


class Wrapper:
    """A user's model that takes its waypoints from another."""

    def __init__(self, inner):
        self.inner = inner

    def waypoints(self, start, rng):
        return self.inner.waypoints(start, rng)


@pytest.mark.parametrize("model", [CAR, RandomWaypoint(speed_kmh=60, xi_per_km2=1000, pause_s=1)])
def test_a_users_model_has_the_law_of_its_compiled_twin(model):
    compiled = sample_counts(SMALL_POISSON, model, samples=20_000)
    followed = sample_counts(SMALL_POISSON, Wrapper(model), samples=2000)
    for statistic in ("mean", "variance", "bias_kmh", "rmse_kmh"):
        assert_agree(getattr(followed, statistic), getattr(compiled, statistic))


class Stands:
    def waypoints(self, start, rng):
        return [(0, *start), (99, *start)]


class ParkedLinear(Stands, Linear):
    pass


class ParkedWalker(Stands, RandomWaypoint):
    pass


class ParkedTaxi(Stands, Manhattan):
    pass


class NoProgress(Linear):
    def progress(self):
        return [(0, 0, 0), (99, 0, 0)]


class ParkedProxy(Stands):
    def __getattr__(self, name):
        return getattr(CAR, name)


@pytest.mark.parametrize(
    "model",
    [
        ParkedLinear(speed_kmh=60),
        ParkedWalker(speed_kmh=60, xi_per_km2=10),
        ParkedTaxi(speed_kmh=60, blocks=2),
        NoProgress(speed_kmh=60),
        ParkedProxy(),
    ],
    ids=lambda model: type(model).__name__,
)
def test_the_sampler_follows_a_subclass_that_stands_still(model):
    sample = sample_counts(SMALL_POISSON, model, samples=32)
    assert sample.frequencies.tolist() == [32]
    assert sample.rmse_kmh.value == 0


def test_the_sampler_takes_the_sites_of_a_subclass():
    class Regular(Poisson):
        def sites(self, rng):
            return SMALL_HEXAGONS.sites(rng)

    ours = sample_counts(Regular(density_per_km2=500), CAR, samples=320)
    hexagons = sample_counts(SMALL_HEXAGONS, CAR, samples=320)
    assert ours.frequencies.tolist() == hexagons.frequencies.tolist()


def test_the_sampler_keeps_to_a_given_route():
    pitch_m = np.sqrt(2 / np.sqrt(3) / 500e-6)
    along_a_row = Linear(speed_kmh=60, start_m=(0, 0), heading_deg=0)
    sample = sample_counts(SMALL_HEXAGONS, along_a_row, samples=32)
    assert sample.mean == (round(200 / pitch_m), 0)


def test_errors_are_against_each_trips_own_speed():
    train = Train(station_gaps_m=[5000], dwell_s=0)  # In 12 s it comes 36 m.
    sample = sample_counts(SMALL_POISSON, train, samples=640)
    assert_agree(sample.mean, (4 / np.pi * 36 * np.sqrt(1000e-6), 0))
    assert_agree(sample.bias_kmh, (0, 0))


def test_a_model_is_placed_on_each_network():
    taxi = Manhattan(speed_kmh=60, blocks=4)
    assert_agree(sample_counts(SMALL_POISSON, taxi, samples=640).bias_kmh, (0, 0))


def test_each_sampled_trip_has_its_own_leader_and_its_own_copy_of_the_model():
    leaders = []

    class Follower:
        def __init__(self):
            self.trips = []

        def waypoints(self, start, rng, group_rng):
            self.trips.append(start)
            assert len(self.trips) == 1
            leaders.append(group_rng.random())
            return CAR.waypoints(start, group_rng)

    for _ in range(2):
        sample_counts(SMALL_HEXAGONS, Follower(), samples=64)
    assert leaders[:64] == leaders[64:]
    assert len(set(leaders)) == 64


class Live:
    def move(self, ue):
        yield ue.go_to(0, 0, speed_kmh=60)


class LiveLinear(Live, Linear):
    pass


class Broken:
    def waypoints(self, start, rng):
        for t_s in itertools.count():
            yield t_s, 1 / (5 - t_s), 0


@pytest.mark.parametrize(
    ("layout", "model", "cause"),
    [
        (SMALL_HEXAGONS, Live(), r"Live has move\(ue\).*use cellpace.run"),
        (SMALL_POISSON, LiveLinear(speed_kmh=60), r"LiveLinear has move\(ue\)"),
        (SMALL_HEXAGONS, "linear", "no method waypoints"),
        (SMALL_HEXAGONS, Linear, r"must be an object, such as Linear\(...\)"),
        (SMALL_HEXAGONS, Track([(0, 0, 0), (5, 9, 9)]), "longer than a trip.*lasts 5 s"),
        (SMALL_HEXAGONS, Broken(), "Broken.*ZeroDivisionError"),
        (Fixed([(0, 0), (9, 0), (0, 9)]), CAR, "a layout that wraps around"),
    ],
)
def test_the_sampler_refuses_what_it_cannot_follow(layout, model, cause):
    with pytest.raises(InputError, match=cause):
        sample_counts(layout, model, samples=32)


def test_the_stored_table_can_be_rebuilt(cli):
    rebuilt = simulate_pmf_table(1_000_000, seed=9)
    s = np.arange(321)[:, None] * 0.05
    stored = Exact(s * 30, 12, 100).pmf(np.arange(rebuilt.shape[1]))
    assert np.abs(rebuilt - stored).max() < 0.004
    assert cli("exact-table", "--out", "t.json", "--crossings", 20_000)[0] == 0
    rows = json.loads(Path("t.json").read_text())["rows"]
    assert [sum(row) for _, row in rows] == pytest.approx([1] * 321, abs=1e-6)


@pytest.mark.slow
def test_count_intervals_cover_nine_in_ten_over_all_speeds():
    groups = [
        {"name": str(speed), "count": 12, "mobility": straight(speed)} for speed in range(5, 150, 4)
    ]
    trace = scenarios.run(keys(duration_s=240) | {"ues": groups}).trace
    assert 0.88 < trace["true_kmh"].between(trace["est_lo_kmh"], trace["est_hi_kmh"]).mean() < 0.92
    silent = trace[trace["handovers"] == 0]
    assert set(silent["est_lo_kmh"]) == {0}
    assert 5 < silent["est_hi_kmh"].min() < 15
