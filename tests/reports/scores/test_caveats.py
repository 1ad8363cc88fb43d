"""What a run says when its scores cannot be taken at face value."""

import math
from pathlib import Path

import numpy as np
import pytest
from helpers import keys, poisson, straight, write

import scenarios
from estimators import Estimate, InputError

pytestmark = pytest.mark.usefixtures("no_figures")

METRO = {"kind": "train", "station_gaps_m": [800, 800, 800]}


def answering(answer):
    """An estimator whose answer is a function of the time."""

    class Scripted:
        def observe(self, handover):
            pass

        def estimate(self, t_s):
            return answer(t_s)

    return {"kind": Scripted, "name": "mine"}


def warnings_of(result):
    return [note for note in result.notes if note.startswith("Warning")]


@pytest.mark.parametrize(
    "nothing", [math.nan, None, Estimate(None), Estimate(math.nan, None, None)]
)
def test_an_estimator_that_picks_its_windows_is_shown_to(nothing):
    picky = answering(lambda t_s: 60 if t_s == 24 else nothing)
    result = scenarios.run(keys(count=4, estimators=["count", "3gpp", picky]))
    assert result.metrics["answered"].to_dict() == {"count": 1, "3gpp": 1, "mine": 0.2}
    assert result.group_metrics["answered"]["mine", "ue"] == 0.2
    (warning,) = warnings_of(result)
    assert "'mine' answered only 4 of 20 windows" in warning
    assert "different windows" in warning
    assert warning in repr(result)


def test_answered_is_shown_wherever_it_is_below_one(cli):
    write(
        "m.py",
        "class M:\n def observe(self, h): pass\n"
        " def estimate(self, t_s): return None if t_s > 12 else 1",
    )
    write(
        "s.toml",
        'duration_s = 48\nlayout = {kind = "hexagonal", density_per_km2 = 1000}\n'
        'ues = [{mobility = {kind = "linear", speed_kmh = 60}}]\nestimators = ["count", "m.py:M"]',
    )
    for command in (["run"], ["sweep", "--vary", "seed=1,2", "--jobs", 1]):
        printed = cli(*command, "s.toml", "--out", command[0])[1]
        for text in (printed, Path(command[0], "report.html").read_text()):
            assert "25.0%" in text
            assert "answered only 1 of 4" in text


def test_the_constant_answer_is_scored_on_the_windows_that_were_answered():
    ramp = {"kind": "profile", "points": [[0, 0], [120, 120]]}
    result = scenarios.run(
        keys(ramp, duration_s=None, estimators=[answering(lambda t_s: 9 if t_s <= 24 else None)])
    )
    assert result.metrics["constant_rmse_kmh"]["mine"] == 6


def test_coverage_counts_only_rows_with_an_interval():
    def answer(t_s):
        return {12: Estimate(60, 50, math.inf), 24: Estimate(20, 10, 30)}.get(t_s, 60)

    result = scenarios.run(keys(estimators=[answering(answer)]), out="out")
    assert list(result.metrics.loc["mine", ["coverage", "coverage_now"]]) == [0.5, 0.5]


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (1e200, "'mine' answers 1e+200 km/h at 12 s"),
        (-math.inf, "past the limit"),
        (10**400, "no speed"),
        ("60", "no speed"),
        (Estimate(5, 9, 1), "ends below its start"),
        (Estimate(5, state="fast"), "none of low, medium, high"),
    ],
)
def test_an_answer_that_cannot_be_scored_is_refused(answer, words):
    with pytest.raises(InputError) as refusal:
        scenarios.run(keys(estimators=[answering(lambda t_s: answer)]))
    assert words in str(refusal.value)


def test_a_speed_beyond_an_estimators_range():
    curve = {"kind": "count", "name": "curve", "correction": [[50, 60], [100, 130]]}
    wide = {"kind": "bayes", "name": "wide", "max_speed_kmh": 2000}
    result = scenarios.run(
        keys(straight(1500), duration_s=24, estimators=["count", "bayes", curve, wide]), out="run"
    )
    bayes, corrected = warnings_of(result)
    assert "'bayes' is outside its range in 2 of 2 windows" in bayes
    assert "400 km/h" in bayes
    assert "130 km/h" in corrected
    result.handovers[["t_s", "to_cell"]].to_csv("blind.csv", index=False)
    blind = scenarios.estimate("blind.csv", density_per_km2=1000, estimators=["bayes"])
    assert "outside its range" in warnings_of(blind)[0]


def test_too_few_handovers():
    assert (
        "under 3 handovers a trip"
        in warnings_of(scenarios.run(keys(layout=poisson(1e-4), count=30)))[0]
    )
    short = [{"kind": kind, "window_s": 1} for kind in ("count", "bayes")]
    (warning,) = warnings_of(scenarios.run(keys(estimators=short)))
    assert "'count' is outside its range" in warning
    assert "too few" in warning
    assert not warnings_of(scenarios.run(keys(layout=poisson(100))))


def test_a_group_without_any_window_is_named():
    brief = {"name": "brief", "mobility": {"kind": "profile", "points": [[0, 100], [10, 100]]}}
    result = scenarios.run(keys() | {"ues": [brief, {"mobility": straight()}]})
    assert "'brief' are shorter than the window" in warnings_of(result)[0]


def noise_logs(seed):
    rng = np.random.default_rng(seed)
    for log in range(3):
        cells = np.repeat(rng.integers(1, 30, 40), 15)
        speeds = np.repeat(rng.uniform(0, 100, 20), 30)
        rows = "".join(
            f"{t},{cell},{kmh:.1f}\n"
            for t, (cell, kmh) in enumerate(zip(cells, speeds, strict=True))
        )
        write(f"logs/{log}.csv", "t,cell,speed_kmh\n" + rows)
    return "logs"


def test_calibration_on_noise_claims_no_win():
    ratios = []
    for seed in range(12):
        notes = []
        model = scenarios.calibrate(noise_logs(seed), notes=notes)
        ratios.append(model.held_out_rmse_kmh / model.constant_rmse_kmh)
        assert any("not clearly better" in note for note in notes) == (ratios[-1] > 0.95)
    assert np.mean(ratios) > 1
    assert np.mean(np.less(ratios, 0.95)) < 0.2


def test_a_model_scored_on_its_own_logs_or_at_another_window_says_so():
    scenarios.calibrate(noise_logs(0), "model.json")
    Path("logs/0.csv").rename("renamed.csv")
    assert (
        "learned from 1 of these logs"
        in warnings_of(scenarios.estimate("renamed.csv", model="model.json"))[0]
    )
    others = warnings_of(scenarios.estimate(noise_logs(1), model="model.json", window_s=90))
    assert "fitted for windows of 60 s, not 90 s" in others[0]
    assert "learned from" not in str(others)


@pytest.mark.parametrize(
    ("mobility", "step_s", "warnings"), [(METRO, 50, 1), (METRO, 12, 0), (straight(), 50, 0)]
)
def test_an_estimator_that_is_asked_at_other_times_may_miss_the_changes(mobility, step_s, warnings):
    estimators = ["count", {"kind": "count", "name": "rare", "step_s": step_s}]
    result = scenarios.run(keys(mobility, duration_s=200, estimators=estimators))
    assert sum("'rare' end at other times" in note for note in warnings_of(result)) == warnings


def test_an_estimator_that_picks_its_intervals_is_shown_to():
    picky = answering(lambda t_s: Estimate(60, 59, 61) if t_s == 24 else Estimate(0))
    (warning,) = warnings_of(scenarios.run(keys(count=2, estimators=[picky])))
    assert "an interval with only 2 of its 10 scored answers" in warning
