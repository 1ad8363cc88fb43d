"""Groups that follow a leader."""

import numpy as np
from helpers import ROOT, Fixed, keys, poisson

import cellpace

SMALL = poisson(wrap_sites=2000)


def test_a_group_has_one_leader_and_another_group_its_own():
    class Follower:
        def waypoints(self, start, rng, group_rng):
            yield 0, *start
            yield 60, *(start + group_rng.normal(0, 500, 2))

    groups = [{"name": name, "count": 3, "mobility": Follower} for name in "ab"]
    trips = cellpace.run(keys(layout=SMALL) | {"ues": groups}).ues
    assert list(trips.groupby("group")["distance_m"].nunique()) == [1, 1]
    assert trips["distance_m"].nunique() == 2


GRID = [(x_m, y_m) for x_m in range(-300, 301, 100) for y_m in range(-300, 301, 100)]


def test_a_group_with_a_leader_keeps_together_on_a_finite_layout():
    convoy = {"kind": f"{ROOT}/examples/convoy.py:Convoy", "speed_kmh": 90, "spread_m": 5}
    scenario = keys(convoy, Fixed(GRID), count=4, duration_s=200)
    simulation = cellpace.start(scenario)
    simulation.run_until(199)
    assert np.ptp([ue.position_m() for ue in simulation.ues], axis=0).max() < 30
    assert "drift apart" in cellpace.run(scenario, {"ues.0.stay_inside": True}).notes[0]
