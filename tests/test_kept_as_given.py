"""What a user gives in Python reaches the run unchanged, or is refused."""

import dataclasses
import zipfile
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
from helpers import keys, straight, write

import cellpace
from cellpace import InputError, theory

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


@pytest.mark.parametrize("count", ["count", cellpace.Count, cellpace.Count(density_per_km2=100)])
def test_options_reach_an_estimator_in_any_form(count):
    def speed_kmh(**options):
        result = cellpace.estimate(
            LOG, density_per_km2=100, window_s=60, estimators=count, **options
        )
        return result.trace["est_kmh"].item()

    assert speed_kmh(ping_pong_s=0) == pytest.approx(3 * speed_kmh(ping_pong_s=3))
    assert speed_kmh(sectors=4) == pytest.approx(speed_kmh() / 2)


def test_a_bare_kind_takes_further_keys():
    scenario = keys(handover="a3", estimators=["count"])
    changed = cellpace.load(scenario, {"handover.ttt_ms": 80, "estimators.count.window_s": 5})
    assert changed.handover.arguments["ttt_ms"] == 80
    assert changed.estimators[0].window_s == 5


def test_a_name_keeps_its_dot():
    assert cellpace.estimate({"run 1.5": LOG}, density_per_km2=9).summary["name"] == "run 1.5"
    assert cellpace.run(cellpace.Scenario(keys(), name="v1.5")).summary["name"] == "v1.5"


def test_no_log_is_passed_over_for_its_name_or_its_neighbours():
    for name in ("logs/licensed_band.csv", "logs/b/b.csv"):
        write(name, LOG.to_csv(index=False))
    write("logs/b/summary.json", "{}")
    write("logs/LICENSE.txt", "All rights reserved.")
    assert len(cellpace.estimate("logs", density_per_km2=100).ues) == 2
    with zipfile.ZipFile("log.zip", "w") as archive:
        archive.write("logs/licensed_band.csv")
    assert len(cellpace.estimate("log.zip", density_per_km2=100).ues) == 1


def test_a_table_that_an_earlier_run_left_behind_is_not_read(no_figures):
    cellpace.run(keys(straight(10)), out="out")
    with Path("out/trace.csv").open("a") as file:
        file.write("\n")  # Once edited, it is the user's, and stays.
    cellpace.run(keys(straight(100)), out="out", table_format="parquet")
    assert Path("out/trace.csv").exists()
    assert set(cellpace.open_result("out").trace["true_kmh"]) == {100}


def test_a_detail_cannot_take_the_place_of_a_column():
    class Clashing(cellpace.Count):
        detail_names = ("true_kmh",)

    with pytest.raises(InputError, match="'true_kmh', which is already a column"):
        cellpace.run(keys(estimators=[Clashing]))


def test_a_plan_holds_at_the_top_of_a_narrow_range():
    plan = theory.plan(density_per_km2=1000, rmse_kmh=1, speeds_kmh=(1, 1.4))
    assert theory.Exact(1.4, plan.window_s, 1000).estimator_std_kmh() <= 1


@pytest.mark.parametrize(
    "call",
    [
        lambda: theory.Exact(60, 12, 1000).p_detect((80, 40)),
        lambda: theory.average_detection(theory.Exact([60], 12, 1000), 3, 7, (80, 40)),
        lambda: theory.mean_handovers(60, 12, 1000, sectors=-5),
        lambda: theory.pmf_error([0.5, 0.5], [0.2, 0.3, 0.5]),
        lambda: cellpace.Streets(nx.path_graph(3), 30),
        lambda: cellpace.Sectors([0, 0], ["a", "b"]),
        lambda: cellpace.repeatable(5),
    ],
)
def test_nonsense_is_refused(call):
    with pytest.raises(InputError):
        call()


def test_a_step_that_was_not_given_follows_a_changed_window():
    for scenario in (keys(), cellpace.load(keys())):
        assert cellpace.load(scenario, {"estimators.0.window_s": 4}).estimators[0].step_s == 4
