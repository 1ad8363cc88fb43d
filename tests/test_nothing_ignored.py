"""What a user gives in Python is used, refused or remarked on."""

import numpy as np
import pytest
from helpers import ROOT, Fixed, keys, poisson, write

import cellpace
from cellpace import InputError

SMALL = poisson(wrap_sites=500)
GRID = [(x_m, y_m) for x_m in range(-300, 301, 100) for y_m in range(-300, 301, 100)]


def notes(*arguments, **more):
    return " ".join(cellpace.run(keys(*arguments, **more)).notes)


class Holder:
    def __init__(self, held):
        self.held = held

    def waypoints(self, start, rng):
        return [(0, 0, 0), (60, 900, 0)]


class Stay:
    def __init__(self, rng):
        self.rng = rng

    def decide(self, measurement, estimates):
        return None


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


def test_a_group_with_a_leader_keeps_together_on_a_finite_layout():
    convoy = {"kind": f"{ROOT}/examples/convoy.py:Convoy", "speed_kmh": 90, "spread_m": 5}
    scenario = keys(convoy, Fixed(GRID), count=4, duration_s=200)
    simulation = cellpace.start(scenario)
    simulation.run_until(199)
    assert np.ptp([ue.position_m() for ue in simulation.ues], axis=0).max() < 30
    assert "drift apart" in cellpace.run(scenario, {"ues.0.stay_inside": True}).notes[0]


def test_a_window_that_an_object_does_not_use():
    class Own:
        window_s = 30

        def observe(self, handover):
            pass

        def estimate(self, t_s):
            return 1

    table = {"kind": Own()}
    assert "keeps its own" not in notes(layout=SMALL, estimators=[table])
    assert "keeps its own 30" in notes(layout=SMALL, estimators=[table | {"window_s": 4}])


def test_a_map_with_other_ids():
    sites = cellpace.SiteMap(GRID, ids=[f"c{number}" for number in range(len(GRID))])
    estimator = cellpace.MapBased(sites=sites, density_per_km2=100)
    assert "no cell id in common" in notes(layout=Fixed(GRID), estimators=[estimator])


def test_a_listener_or_setup_that_yields():
    def process(*arguments):
        yield

    with pytest.raises(InputError, match="setup takes a plain function"):
        cellpace.run(keys(layout=SMALL), setup=process)
    with pytest.raises(InputError, match="on_handover takes a plain function"):
        cellpace.start(keys(layout=SMALL)).on_handover(process)


def test_a_subclass_of_radio_builds_its_policy_which_cannot_be_replaced():
    class Own(cellpace.Radio):
        pass

    simulation = cellpace.start(keys(layout=SMALL, handover=Own(policy={"kind": Stay})))
    simulation.run_until(0)
    (ue,) = simulation.ues
    assert isinstance(ue.policy.rng, np.random.Generator)
    with pytest.raises(AttributeError):
        ue.policy = Stay(None)


def test_measure_is_a_hook_only_with_one_argument_and_gets_its_own_measurement():
    class Helper:
        def observe(self, handover):
            pass

        def measure(self):
            return 7

        def estimate(self, t_s):
            return self.measure()

    class Emptier(Helper):
        def measure(self, measurement):
            self.neighbours = len(measurement.neighbours)
            measurement.neighbours.clear()

        def estimate(self, t_s):
            return self.neighbours

    estimators = [Helper, Emptier, {"kind": Emptier, "name": "second"}]
    result = cellpace.run(keys(layout=SMALL, handover={"kind": "a3"}, estimators=estimators))
    assert list(result.metrics["mean_est_kmh"]) == [7, 8, 8]


def test_signals_name_cells_as_the_sites_do():
    rows = "".join(f"{600 + number},{x_m},{y_m}\n" for number, (x_m, y_m) in enumerate(GRID))
    layout = {"kind": "file", "path": str(write("sites.csv", f"id,x,y\n{rows}"))}
    rule = {"kind": "a3", "record_signals": True, "macro": {"carrier": "own"}}
    result = cellpace.run(keys(layout=layout, duration_s=12, handover=rule))
    assert len(result.signals.merge(result.sites, on="cell")) == len(result.signals)
