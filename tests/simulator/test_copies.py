"""Each UE moves by a copy of its model."""

import threading

import numpy as np
import pytest
from helpers import Fixed, keys, poisson

import cellpace

SMALL = poisson(wrap_sites=2000)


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


def notes(*arguments, **more):
    return " ".join(cellpace.run(keys(*arguments, **more)).notes)


class Holder:
    def __init__(self, held):
        self.held = held

    def waypoints(self, start, rng):
        return [(0, 0, 0), (60, 900, 0)]


def test_a_generator_that_every_ue_would_copy():
    assert "all draw the same numbers" in notes(Holder(np.random.default_rng(1)), SMALL)


def test_large_data_is_remarked_on_and_can_be_shared():
    large = [[number] for number in range(5000)]
    assert 'shared_attributes = ["held"]' in notes(Holder(large), SMALL)

    class Sharing(Holder):
        shared_attributes = ["held"]

        def waypoints(self, start, rng):
            assert self.held is large
            return super().waypoints(start, rng)

    assert "slow to copy" not in notes(Sharing(large), SMALL)


def test_a_live_object_with_state():
    class Tour:
        def __init__(self):
            self.stops_m = [900]

        def move(self, ue):
            yield ue.go_to(self.stops_m.pop(), 0, speed_kmh=50)

    assert "its stops_m carries over" in notes(Tour(), SMALL)
    assert "carries over" not in notes(Tour, SMALL)


def test_a_waypoint_model_with_setup():
    class Prepared(Holder):
        def setup(self, env, rng):
            raise AssertionError

    assert "setup, which was never called" in notes(Prepared(0), SMALL)
