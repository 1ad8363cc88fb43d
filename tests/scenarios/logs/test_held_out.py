"""Nothing that a model learned from may pass for new evidence."""

import numpy as np
import pandas as pd
import pytest

import scenarios
from estimators import InputError
from scenarios.logs import regression
from scenarios.logs.overlaps import shared_trip_ids
from scenarios.readers.frame import Frame
from scenarios.readers.logs.reading import read_logs

pytestmark = pytest.mark.usefixtures("no_figures")

START_UNIX_S = 1_700_000_000
DAY_S = 86_400


def drive(seed, start_s=START_UNIX_S):
    """Always the same route. Stays and speeds are random, so there is nothing to learn."""
    rng = np.random.default_rng(seed)
    stays_s = rng.integers(20, 40, size=20)
    cells = np.repeat(np.arange(1, 21), stays_s)
    speeds_kmh = np.repeat(rng.uniform(10, 90, size=20), stays_s)
    t_s = start_s + np.arange(len(cells))
    return pd.DataFrame({"time": t_s, "cell": cells, "speed": speeds_kmh})


def save(logs, prefix="log"):
    paths = [f"{prefix}{number}.csv" for number in range(len(logs))]
    for log, path in zip(logs, paths, strict=True):
        log.to_csv(path, index=False)
    return paths


def trip_count(paths):
    return len(set(shared_trip_ids(read_logs(paths, Frame([]), []).recordings)))


@pytest.mark.parametrize("start_s", [0, START_UNIX_S])
def test_trimmed_copies_give_no_held_out_win(start_s):
    drives = [drive(seed, start_s) for seed in range(3)]
    copies = [log[cut : len(log) - cut] for log in drives for cut in (0, 7, 50)]
    notes = []
    learned = scenarios.calibrate(save(copies), window_s=20, notes=notes)
    assert learned.held_out_rmse_kmh > learned.constant_rmse_kmh
    assert "not clearly better" in notes[-1]


def test_trimmed_copies_of_a_single_log_are_refused_but_whole_ones_are_not():
    log = drive(0)
    with pytest.raises(InputError, match="log0 and log1 overlap.*1 independent log"):
        scenarios.calibrate(save([log, log[5:], log[:-5]]))
    assert scenarios.calibrate(save([log, log, log])).mean_speed_kmh == pytest.approx(
        log["speed"].mean(), abs=0.2
    )


def test_trimmed_copies_do_not_narrow_an_interval():
    def bias_interval_kmh(logs):
        result = scenarios.estimate(save(logs), density_per_km2=4, window_s=20)
        return result.summary["estimators"]["count"]["bias_kmh_ci"]

    drives = [drive(seed) for seed in range(10)]
    copies = [log[cut:] for log in drives for cut in (0, 20, 40)]
    assert np.ptp(bias_interval_kmh(copies)) > 0.8 * np.ptp(bias_interval_kmh(drives))


def test_a_model_knows_a_part_of_a_log_that_it_learned_from():
    drives = [drive(seed) for seed in range(3)]
    scenarios.calibrate(save(drives), "model.json")
    part = drives[0][100:300].drop(columns="speed")
    result = scenarios.estimate(save([drive(9), part], "new"), model="model.json")
    assert "learned from 1 of these logs, such as new1" in str(result.notes)


def test_a_chain_of_overlaps_is_one_trip_and_mere_neighbours_are_not():
    log = drive(0)
    assert trip_count(save([log[:250], log[330:], log[100:480]])) == 1
    assert trip_count(save([log[:250], log[250:]])) == 2


def test_the_same_timetable_on_another_day_is_another_trip():
    assert trip_count(save([drive(0), drive(0, START_UNIX_S + DAY_S)[:-1]])) == 2


def test_parked_phones_are_told_apart_by_their_signal():
    def parked(seed):
        rsrp_dbm = np.random.default_rng(seed).integers(-95, -90, size=300)
        return pd.DataFrame({"time": START_UNIX_S + np.arange(300), "cell": 1, "rsrp": rsrp_dbm})

    assert trip_count(save([parked(0), parked(0)[70:]])) == 1
    assert trip_count(save([parked(0), parked(1)[70:]])) == 2
    assert trip_count(save([parked(0).assign(rsrp=-90), parked(1)[70:].assign(rsrp=-90)])) == 2


def test_real_drives_of_one_route_are_separate_trips(data):
    paths = sorted((data / "drive-logs/dortmund").glob("cqi_*.csv"))
    assert trip_count(paths) == len(paths) == 10


@pytest.mark.parametrize("days_apart", [0, 1])
def test_a_folds_own_speeds_have_no_bearing_on_its_predictions(days_apart, monkeypatch):
    """The predictions are taken from within `calibrate`, so anything that it tunes is covered."""
    runs = []
    nested_predictions = regression.nested_predictions

    def spy(*arguments, **keywords):
        runs.append(nested_predictions(*arguments, **keywords))
        return runs[-1]

    monkeypatch.setattr(regression, "nested_predictions", spy)
    drives = [drive(seed, START_UNIX_S + seed * days_apart * DAY_S) for seed in range(4)]
    scenarios.calibrate(save(drives))
    drives[1]["speed"] = 200 - drives[1]["speed"]
    scenarios.calibrate(save(drives))

    before, after = runs
    assert len(before) == len(drives)
    for fold, (old, new) in enumerate(zip(before, after, strict=True)):
        is_changed_fold = fold == 1
        assert np.array_equal(old.true_kmh, new.true_kmh) != is_changed_fold
        assert np.array_equal(old.model_kmh, new.model_kmh) == is_changed_fold
        assert (old.constant_kmh == new.constant_kmh) == is_changed_fold
