"""What the user gives is used as it is, and nothing else is done to it."""

import threading

import numpy as np
import pytest
from helpers import IDEAL_A3, Fixed, keys, poisson, straight

import cellpace
from cellpace import A3, Count, MapBased, SiteMap, Track

SMALL = poisson(wrap_sites=2000)
TWO_SITES = Fixed([(0, 0), (200, 0)])


def test_a_map_estimator_keeps_a_wrong_map():
    scenario = keys(layout=SMALL, count=5)
    sites = cellpace.network(scenario).sites
    errors_m = np.random.default_rng(1).normal(0, 15, sites.xy_m.shape)
    wrong = SiteMap(sites.xy_m + errors_m, tile=sites.tile)
    estimators = [
        {"kind": "map", "name": "true"},
        {"kind": MapBased(sites=wrong, density_per_km2=1000), "name": "wrong"},
    ]
    result = cellpace.run(scenario | {"estimators": estimators})
    assert result.metrics["rmse_kmh"]["wrong"] > 3 * result.metrics["rmse_kmh"]["true"]
    again = cellpace.run(cellpace.load(scenario | {"estimators": estimators}).to_dict())
    assert again.trace.equals(result.trace)


def test_an_estimator_keeps_thresholds_that_it_was_given_and_else_takes_the_scenarios():
    estimators = [
        {"name": "object", "kind": Count(density_per_km2=1000, thresholds_kmh=(200, 300))},
        {"name": "usual", "kind": Count(density_per_km2=1000, thresholds_kmh=(40, 80))},
        {"name": "table", "kind": "count", "thresholds_kmh": [200, 300]},
        {"name": "unset", "kind": Count(density_per_km2=1000)},
    ]
    estimators = [each | {"window_s": 60} for each in estimators]
    scenario = keys(layout=SMALL, estimators=estimators, states={"thresholds_kmh": [1, 2]})
    trace = cellpace.run(cellpace.load(scenario).to_dict()).trace
    assert list(trace["state"]) == ["low", "medium", "low", "high"]
    assert set(trace["true_state"]) == {"high"}


class Drifter:
    """It keeps its place in a list, which a shallow copy would share."""

    calls = 0

    def __init__(self):
        self.place_m = [0.0, 0.0]

    def waypoints(self, start, rng):
        Drifter.calls += 1
        for t_s in range(0, 61, 10):
            yield t_s, *self.place_m
            self.place_m[0] += rng.uniform(0, 200)


@pytest.mark.parametrize("layout", [SMALL, Fixed([(-9, -9), (900, -9), (0, 900), (300, 5)])])
def test_a_trip_depends_on_no_other_ue_and_is_run_once(layout, monkeypatch):
    def first_trip(count, **options):
        monkeypatch.setattr(Drifter, "calls", 0)
        handovers = cellpace.run(keys(Drifter(), layout, count), **options).handovers
        assert Drifter.calls == count
        return handovers.query("ue == 'ue/0'").to_numpy().tolist()

    assert first_trip(1) == first_trip(3) == first_trip(3, setup=lambda simulation: None) != []


def test_state_that_cannot_be_copied_is_named():
    model = Drifter()
    model.lock = threading.Lock()
    assert "holds lock, which cannot be copied" in cellpace.run(keys(model, SMALL)).notes[0]


def test_a_group_has_one_leader_and_another_group_its_own():
    class Follower:
        def waypoints(self, start, rng, group_rng):
            yield 0, *start
            yield 60, *(start + group_rng.normal(0, 500, 2))

    groups = [{"name": name, "count": 3, "mobility": Follower} for name in "ab"]
    trips = cellpace.run(keys(layout=SMALL) | {"ues": groups}).ues
    assert list(trips.groupby("group")["distance_m"].nunique()) == [1, 1]
    assert trips["distance_m"].nunique() == 2


def test_a_subclass_of_a3_is_steered():
    class Own(A3):
        pass

    settings = IDEAL_A3 | {"ttt_ms": 640, "steer": "truth", "measurement_period_ms": 1}
    del settings["kind"]
    track = Track([(0, -200, 0), (13, 190, 0)])
    for rule in (Own(**settings), {"kind": Own, **settings}):
        handovers = cellpace.run(keys(track, TWO_SITES, handover=rule)).handovers
        assert list(handovers["t_s"]) == pytest.approx([10.16], abs=0.0011)


def test_steering_asks_an_estimator_only_at_the_ends_of_its_windows():
    class Resetting:
        count = 0

        def observe(self, handover):
            self.count += 1

        def estimate(self, t_s):
            count = self.count
            self.count = 0
            return 100 * count

    def run(steer):
        rule = {"kind": "a3", "steer": steer, "ttt_ms": 640, "failures": False}
        return cellpace.run(keys(straight(90), SMALL, handover=rule, estimators=[Resetting]))

    steered = run("Resetting")
    assert list(steered.trace["est_kmh"]) == list(100 * steered.trace["handovers"])
    assert "steers by its latest window" in steered.notes[0]
    extra = steered.trace["handovers"] - run("fixed").trace["handovers"]
    assert extra[0] == 0 < extra[1:].sum()


def test_a_subclass_that_bends_the_line_has_no_cramer_rao_bound():
    class Bent(cellpace.Linear):
        def waypoints(self, start, rng):
            return [(0, 0, 0), (30, 500, 0), (60, 0, 0)]

    straight_run, bent_run = (
        cellpace.run(keys(model(speed_kmh=60), SMALL)).summary["estimators"]["count"]
        for model in (cellpace.Linear, Bent)
    )
    assert straight_run["crlb_std_kmh"] > 0
    assert bent_run["crlb_std_kmh"] is None


def test_a_density_that_an_estimator_cannot_take_is_named():
    class Plain:
        def observe(self, handover):
            pass

        def estimate(self, t_s):
            return 1

    result = cellpace.run(keys(layout=SMALL, estimators=[{"kind": Plain, "density_per_km2": 5}]))
    assert "estimators.0.density_per_km2 has no effect" in result.notes[0]
