"""An estimator keeps what it was given, and what cannot reach it is named."""

import numpy as np
import pandas as pd
import pytest
from helpers import Fixed, keys, poisson

import cellpace
from cellpace import Count, InputError, MapBased, SiteMap

SMALL = poisson(wrap_sites=2000)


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


def test_a_density_that_an_estimator_cannot_take_is_named():
    class Plain:
        def observe(self, handover):
            pass

        def estimate(self, t_s):
            return 1

    result = cellpace.run(keys(layout=SMALL, estimators=[{"kind": Plain, "density_per_km2": 5}]))
    assert "estimators.0.density_per_km2 has no effect" in result.notes[0]


GRID = [(x_m, y_m) for x_m in range(-300, 301, 100) for y_m in range(-300, 301, 100)]


def notes(*arguments, **more):
    return " ".join(cellpace.run(keys(*arguments, **more)).notes)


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


# Each 10 s a new cell, and in between a visit of 1 s to another.
CELLS = [100 + t_s if t_s % 10 == 5 else 1 + t_s // 10 for t_s in range(61)]
LOG = pd.DataFrame({"time": range(61), "cell": CELLS})


@pytest.mark.parametrize("count", ["count", cellpace.Count, cellpace.Count(density_per_km2=100)])
def test_options_reach_an_estimator_in_any_form(count):
    def speed_kmh(**options):
        result = cellpace.estimate(
            LOG, density_per_km2=100, window_s=60, estimators=count, **options
        )
        return result.trace["est_kmh"].item()

    assert speed_kmh(ping_pong_s=0) == pytest.approx(3 * speed_kmh(ping_pong_s=3))
    assert speed_kmh(sectors=4) == pytest.approx(speed_kmh() / 2)


def test_a_detail_cannot_take_the_place_of_a_column():
    class Clashing(cellpace.Count):
        detail_names = ("true_kmh",)

    with pytest.raises(InputError, match="'true_kmh', which is already a column"):
        cellpace.run(keys(estimators=[Clashing]))
