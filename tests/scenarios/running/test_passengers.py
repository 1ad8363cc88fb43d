"""Passengers share a trip, and nothing else."""

import itertools

import pandas as pd
import pytest
from helpers import poisson, straight

import cellpace

pytestmark = pytest.mark.usefixtures("no_figures")

NOISY = {"kind": "a3", "measurement_error_db": 3, "record_signals": True}


def scenario(mobility, count=2, passengers=None, **more):
    group = {"name": "bus", "count": count, "passengers": passengers, "mobility": mobility}
    return {"duration_s": 36, "layout": poisson(wrap_sites=400), "ues": [group], **more}


class Timetabled:
    """No seed fixes its speed, so each further call would give another trip."""

    departures = itertools.count(1)

    def waypoints(self, start, rng):
        return [(0, *start), (36, start[0] + 300 + next(self.departures) % 99, start[1])]


class Driven:
    independent_ues = True

    def setup(self, env, rng):
        self.numbers = []

    def move(self, ue):
        self.numbers.append(ue.number)
        ue.go_to(1e5, 0, speed_kmh=50)
        while True:
            yield ue.next_handover()
            ue.go_to(*ue.rng.uniform(-1e5, 1e5, size=2), speed_kmh=50)


@pytest.mark.parametrize("mobility", [straight(), Timetabled, Driven])
def test_passengers_share_their_places_and_not_their_errors(mobility):
    result = cellpace.run(scenario(mobility, passengers=3, handover=NOISY))
    assert list(result.ues["ue"]) == [
        f"bus/{trip}/{seat}" for trip in range(2) for seat in range(3)
    ]
    rows = result.signals.query("serving and t_s == 30")
    assert rows["x_m"].round(4).value_counts().tolist() == [3, 3]
    assert rows["rsrp_dbm"].nunique() == 6


@pytest.mark.parametrize("mobility", [straight(), Driven])
def test_the_first_passenger_is_the_ue_that_would_travel_alone(mobility):
    alone = cellpace.run(scenario(mobility, handover=NOISY)).trace
    full = cellpace.run(scenario(mobility, passengers=2, handover=NOISY)).trace
    first = full[full["ue"].str.endswith("/0")].reset_index(drop=True)
    pd.testing.assert_frame_equal(first.drop(columns="ue"), alone.drop(columns="ue"))


def test_a_live_model_runs_once_for_each_trip():
    model = Driven()
    cellpace.run(scenario(model, count=3, passengers=4))
    assert model.numbers == [0, 1, 2]


@pytest.mark.parametrize("mobility", [straight(), Driven])
def test_passengers_with_the_same_handovers_do_not_narrow_an_interval(mobility, monkeypatch):
    monkeypatch.setattr("scenarios.running.sizing.BATCH_UES", 7)
    alone, full = (
        cellpace.run(scenario(mobility, 12, passengers), jobs=1).summary["estimators"]["count"]
        for passengers in (None, 5)
    )
    assert full["windows"] == 5 * alone["windows"]
    assert full["bias_kmh_ci"] == pytest.approx(alone["bias_kmh_ci"])
