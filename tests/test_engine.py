import numpy as np
import pandas as pd
import pytest
from helpers import contents, keys, straight

import reports
import scenarios
from estimators import Count, Handover, InputError
from scenarios import sizing
from simulator import recorder

RWP = {"kind": "rwp", "speed_kmh": [10, 110], "xi_per_km2": 10, "pause_s": [0, 5]}


def test_listeners_and_own_processes_see_events_as_they_happen():
    heard, estimates, places = [], [], []

    def setup(simulation):
        simulation.on_handover(lambda ue, event: heard.append((ue.name, event.t_s, simulation.env.now)))
        simulation.on_estimate(
            lambda ue, name, t_s, estimate: estimates.append((t_s - simulation.env.now, estimate.speed_kmh))
        )

        def watch():
            while True:
                yield simulation.env.timeout(25)
                places.append(simulation.ues[0].position_m(simulation.env.now))

        simulation.env.process(watch())

    result = scenarios.run(keys(straight(36, start_m=[0, 0], heading_deg=90), count=20), setup=setup)
    names, times_s, clock_s = zip(*heard, strict=True)
    assert sorted(zip(names, times_s, strict=True)) == sorted(map(tuple, result.handovers[["ue", "t_s"]].to_numpy()))
    assert list(times_s) == sorted(times_s)
    assert np.allclose(times_s, clock_s)
    lags_s, speeds_kmh = zip(*estimates, strict=True)
    assert np.allclose(lags_s, 0)
    assert sorted(speeds_kmh) == pytest.approx(sorted(result.trace["est_kmh"]))
    assert np.allclose(places, [(0, 250), (0, 500)])


def test_sliding_windows_hold_the_papers_formula_across_pieces():
    result = scenarios.run(keys(RWP, duration_s=1300, estimators=[{"kind": "count", "window_s": 30, "step_s": 7}]))
    trace, t_s = result.trace, result.handovers["t_s"].to_numpy()
    counts = [((t_s > start) & (t_s <= end)).sum() for start, end in trace[["t_start_s", "t_s"]].to_numpy()]
    assert list(trace["t_s"]) == list(range(30, 1301, 7))
    assert list(trace["handovers"]) == counts
    assert np.allclose(trace["est_kmh"], np.pi * np.array(counts) / (4 * 30 / 3600 * np.sqrt(1000)))
    alone = Count(density_per_km2=1000, window_s=30)
    for each in t_s[t_s <= 100]:
        alone.observe(Handover(each))
    assert alone.estimate(100).speed_kmh == pytest.approx(trace.set_index("t_s")["est_kmh"][100])


def test_another_group_or_estimator_changes_no_handover():
    plain = keys(RWP, count=3)
    more = plain | {"ues": [{"name": "first", "mobility": straight()}, *plain["ues"]], "estimators": ["3gpp", "count"]}
    before, after = scenarios.run(plain).handovers, scenarios.run(more).handovers
    pd.testing.assert_frame_equal(before, after[after["ue"] != "first/0"].reset_index(drop=True))
    assert not before.equals(scenarios.run(plain, seed=2).handovers)


def test_no_estimator_sees_the_future():
    every = [{"kind": kind, "step_s": 1} for kind in ("count", "3gpp", "adaptive", "bayes", "map")]
    short, long = (scenarios.run(keys(RWP, duration_s=end_s, estimators=every)).trace for end_s in (50, 90))
    pd.testing.assert_frame_equal(short, long[long["t_s"] <= 50].reset_index(drop=True), atol=1e-5)


def test_two_workers_write_the_very_files_that_one_process_does(monkeypatch):
    monkeypatch.setattr(sizing, "BATCH_UES", 7)
    for jobs in (1, 2):
        scenarios.run(keys(RWP, count=40), out=f"jobs{jobs}", jobs=jobs)
    assert contents("jobs1") == contents("jobs2")


def test_emptying_the_recorder_often_changes_nothing(monkeypatch):
    scenario = keys(RWP, count=3, duration_s=2500, estimators=[{"kind": "count", "step_s": 3}])
    whole = scenarios.run(scenario)
    monkeypatch.setattr(recorder, "PART_ROWS", 50)
    streamed = scenarios.run(scenario, out="out", table_format="parquet")
    for name in ("trace", "handovers"):
        tables = (
            getattr(each, name).sort_values(["ue", "t_s"], ignore_index=True)
            for each in (whole, reports.open_result("out"))
        )
        pd.testing.assert_frame_equal(*tables)
    pd.testing.assert_frame_equal(whole.metrics, streamed.metrics, atol=1e-5)


def test_a_users_estimator_gets_the_density_and_may_answer_a_bare_speed():
    class Total:
        def __init__(self, density_per_km2):
            self.seen = density_per_km2 - 1000

        def observe(self, handover):
            self.seen += 1

        def estimate(self, t_s):
            return self.seen

    class Mute(Total):
        def estimate(self, t_s):
            return "fast"

    result = scenarios.run(keys(count=2, estimators=[Total]))
    assert list(result.trace["est_kmh"]) == list(result.trace.groupby("ue")["handovers"].cumsum())
    assert set(result.trace["state"]) <= {"low", "medium"}
    with pytest.raises(InputError, match="Mute.*'fast'"):
        scenarios.run(keys(estimators=[Mute]))
