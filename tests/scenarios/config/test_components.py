"""What a user gives in Python reaches the run unchanged."""

import dataclasses

import pandas as pd
from helpers import keys

import cellpace

# Each 10 s a new cell, and in between a visit of 1 s to another.
CELLS = [100 + t_s if t_s % 10 == 5 else 1 + t_s // 10 for t_s in range(61)]
LOG = pd.DataFrame({"time": range(61), "cell": CELLS})


@dataclasses.dataclass
class Limits:
    top_kmh: float = 1.0


class Steady:
    def __init__(self, limits, pair, cap_kmh=30.0):
        assert type(pair) is tuple
        self.speed_kmh = limits.top_kmh if cap_kmh is None else cap_kmh

    def observe(self, handover):
        pass

    def estimate(self, t_s):
        return self.speed_kmh


def test_a_users_arguments_survive_a_sweep():
    estimator = {"kind": Steady, "limits": Limits(77), "pair": (1, 2), "cap_kmh": None}
    scenario = keys(estimators=[estimator])
    assert set(cellpace.run(scenario).trace["est_kmh"]) == {77}
    assert list(cellpace.sweep(scenario, {"seed": [1]}, jobs=1).table["mean_est_kmh"]) == [77]
    assert "Limits" in cellpace.load(scenario).to_toml().partition("\n")[0]


def test_a_bare_kind_takes_further_keys():
    scenario = keys(handover="a3", estimators=["count"])
    changed = cellpace.load(scenario, {"handover.ttt_ms": 80, "estimators.count.window_s": 5})
    assert changed.handover.arguments["ttt_ms"] == 80
    assert changed.estimators[0].window_s == 5


def test_a_name_keeps_its_dot():
    assert cellpace.estimate({"run 1.5": LOG}, density_per_km2=9).summary["name"] == "run 1.5"
    assert cellpace.run(cellpace.Scenario(keys(), name="v1.5")).summary["name"] == "v1.5"


def test_a_step_that_was_not_given_follows_a_changed_window():
    for scenario in (keys(), cellpace.load(keys())):
        assert cellpace.load(scenario, {"estimators.0.window_s": 4}).estimators[0].step_s == 4
