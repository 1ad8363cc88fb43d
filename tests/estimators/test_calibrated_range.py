"""A model warns of trips far faster than the drives that it learned from."""

from helpers import keys, straight

import scenarios
from estimators import Calibrated


def log_of(*speeds_kmh):
    groups = [{"name": str(kmh), "count": 3, "mobility": straight(kmh)} for kmh in speeds_kmh]
    path = f"up-to-{max(speeds_kmh)}.csv"
    scenarios.run(keys(duration_s=120) | {"ues": groups}).handovers.to_csv(path, index=False)
    return path


def range_warnings(logs):
    notes = scenarios.estimate(logs, model="model.json").notes
    return [note for note in notes if "'calibrated' is outside its range" in note]


def test_a_model_of_town_traffic_warns_of_a_train():
    town = log_of(20, 40, 60)
    learned = scenarios.calibrate(town, "model.json", window_s=20)
    assert not range_warnings(town)
    (warning,) = range_warnings(log_of(300))
    highest_kmh = Calibrated(calibration=learned).highest_kmh
    assert 60 < highest_kmh < 120
    assert f"up to {highest_kmh:g} km/h" in warning

    without_cells = learned.model_copy(update={"cells": {}})
    assert 60 < Calibrated(calibration=without_cells).highest_kmh <= highest_kmh
