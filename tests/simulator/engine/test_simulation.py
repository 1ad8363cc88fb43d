import numpy as np
import pandas as pd
import pytest
from helpers import Fixed, contents, keys, poisson, straight, write

import cellpace
import reports
import scenarios
from estimators import Count, Handover, InputError
from estimators.interface import state_of
from scenarios.running import sizing
from simulator import Track
from simulator.recording import recorder

pytestmark = pytest.mark.usefixtures("no_figures")
RWP = {"kind": "rwp", "speed_kmh": [10, 110], "xi_per_km2": 10, "pause_s": [0, 5]}


def test_listeners_and_own_processes_see_events_as_they_happen():
    heard = []
    estimates = []
    places = []

    def setup(simulation):
        simulation.on_handover(
            lambda ue, event: heard.append((ue.name, event.t_s, simulation.env.now))
        )
        simulation.on_estimate(
            lambda ue, name, t_s, estimate: estimates.append(
                (t_s - simulation.env.now, estimate.speed_kmh)
            )
        )

        def watch():
            while True:
                yield simulation.env.timeout(25)
                places.append(simulation.ues[0].position_m(simulation.env.now))

        simulation.env.process(watch())

    result = scenarios.run(
        keys(straight(36, start_m=[0, 0], heading_deg=90), count=20), setup=setup
    )
    names, times_s, clock_s = zip(*heard, strict=True)
    assert sorted(zip(names, times_s, strict=True)) == sorted(
        map(tuple, result.handovers[["ue", "t_s"]].to_numpy())
    )
    assert list(times_s) == sorted(times_s)
    assert np.allclose(times_s, clock_s)
    lags_s, speeds_kmh = zip(*estimates, strict=True)
    assert np.allclose(lags_s, 0)
    assert sorted(speeds_kmh) == pytest.approx(sorted(result.trace["est_kmh"]))
    assert np.allclose(places, [(0, 250), (0, 500)])


@pytest.mark.parametrize("rule", [{"kind": "nearest"}, {"kind": "a3", "steer": "count"}])
def test_waiting_for_each_event_changes_nothing(rule):
    estimators = ["count", {"kind": "adaptive", "step_s": 5}]
    scenario = keys(RWP, count=3, duration_s=700, handover=rule, estimators=estimators)
    clock_s = []

    def watch(simulation):
        simulation.on_handover(lambda ue, handover: clock_s.append(simulation.env.now))

    watched = scenarios.run(scenario, setup=watch)
    unwatched = scenarios.run(scenario)
    assert clock_s == pytest.approx(sorted(unwatched.handovers["t_s"]), abs=1e-6)
    for table in ("handovers", "trace", "ues"):
        pd.testing.assert_frame_equal(getattr(watched, table), getattr(unwatched, table))


def test_sliding_windows_hold_the_papers_formula_across_pieces():
    result = scenarios.run(
        keys(RWP, duration_s=1300, estimators=[{"kind": "count", "window_s": 30, "step_s": 7}])
    )
    trace = result.trace
    t_s = result.handovers["t_s"].to_numpy()
    counts = [
        ((t_s > start) & (t_s <= end)).sum()
        for start, end in trace[["t_start_s", "t_s"]].to_numpy()
    ]
    assert list(trace["t_s"]) == list(range(30, 1301, 7))
    assert list(trace["handovers"]) == counts
    assert np.allclose(trace["est_kmh"], np.pi * np.array(counts) / (4 * 30 / 3600 * np.sqrt(1000)))
    alone = Count(density_per_km2=1000, window_s=30)
    for each in t_s[t_s <= 100]:
        alone.observe(Handover(each))
    assert alone.estimate(100).speed_kmh == pytest.approx(trace.set_index("t_s")["est_kmh"][100])


def test_another_group_or_estimator_changes_no_handover():
    plain = keys(RWP, count=3)
    more = plain | {
        "ues": [{"name": "first", "mobility": straight()}, *plain["ues"]],
        "estimators": ["3gpp", "count"],
    }
    before = scenarios.run(plain).handovers
    after = scenarios.run(more).handovers
    pd.testing.assert_frame_equal(before, after[after["ue"] != "first/0"].reset_index(drop=True))
    assert not before.equals(scenarios.run(plain, seed=2).handovers)


def test_no_estimator_sees_the_future():
    class Spy:
        """Answers how far its newest handover lies ahead of the time that it is asked about."""

        newest_s = -1.0

        def observe(self, handover):
            self.newest_s = handover.t_s

        def estimate(self, t_s):
            return self.newest_s - t_s

    every = [{"kind": kind, "step_s": 1} for kind in ("count", "3gpp", "adaptive", "bayes", "map")]
    scenario = keys(RWP, duration_s=90, estimators=[*every, {"kind": Spy, "step_s": 0.01}])
    long = scenarios.run(scenario, out="run")
    logged = scenarios.estimate("run", estimators=[Spy], step_s=0.01)
    for trace in (long.trace.query("estimator == 'Spy'"), logged.trace):
        times_s = long.handovers["t_s"].to_numpy()
        newest_s = times_s[times_s.searchsorted(trace["t_s"], "right") - 1]
        assert np.allclose(trace["est_kmh"], newest_s - trace["t_s"], atol=2e-6)
    short = scenarios.run(scenario, {"duration_s": 50}).trace
    pd.testing.assert_frame_equal(
        short, long.trace.query("t_s <= 50").reset_index(drop=True), atol=1e-5
    )


def test_a_handover_on_a_windows_end_belongs_to_that_window_alone():
    scenario = keys(Track([(0, -20, 0), (36, 340, 0)]), Fixed([(0, 0), (200, 0)]))
    result = scenarios.run(scenario)
    assert list(result.handovers["t_s"]) == [12]
    write("log.csv", "t,cell\n" + "".join(f"{t},{1 + (t >= 12)}\n" for t in range(37)))
    for trace in (result.trace, scenarios.estimate("log.csv", density_per_km2=100).trace):
        assert list(trace["handovers"]) == [1, 0, 0] == list(trace["est_kmh"] > 0)


def test_the_truth_of_a_ramp_and_of_a_speed_on_a_threshold():
    ramp = {"kind": "profile", "points": [[0, 0], [40, 80]]}
    trace = scenarios.run(keys(ramp, estimators=[{"kind": "count", "window_s": 10}])).trace
    assert (list(trace["true_kmh"]), list(trace["true_now_kmh"])) == (
        [10, 30, 50, 70],
        [20, 40, 60, 80],
    )
    assert [state_of(kmh, (40, 80)) for kmh in (40, 40.01, 80, 80.01)] == [
        "low",
        "medium",
        "medium",
        "high",
    ]
    assert set(scenarios.run(keys(straight(40))).trace["true_state"]) == {"low"}


def test_every_estimator_uses_the_scenarios_thresholds_and_the_density_that_it_is_told():
    kinds = ["count", "3gpp", "adaptive", "bayes", "map"]
    told = {"kind": "count", "name": "told", "density_per_km2": 4000}
    result = scenarios.run(
        keys(estimators=[*kinds, told], states={"thresholds_kmh": [5, 12]}), out="run"
    )
    assert set(result.trace["state"]) == set(result.trace["true_state"]) == {"high"}
    assert result.metrics["mean_est_kmh"]["told"] == pytest.approx(
        result.metrics["mean_est_kmh"]["count"] / 2
    )
    result.handovers.to_csv("log.csv", index=False)
    logged = scenarios.estimate("log.csv", density_per_km2=1000, thresholds_kmh=(5, 12)).trace
    assert set(logged["state"]) == {"high"} == set(logged["true_state"].dropna())


def test_one_long_trip_shows_progress():
    calls = []
    scenarios.run(
        keys(duration_s=600_000, layout=poisson(300)), progress=lambda *call: calls.append(call)
    )
    done, totals = np.transpose(calls)
    assert set(totals) == {done[-1]}
    assert 0 <= np.diff(done, prepend=0).min() <= np.diff(done).max() < done[-1] / 100


@pytest.mark.slow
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


SMALL = poisson(wrap_sites=500)


def test_a_listener_or_setup_that_yields():
    def process(*arguments):
        yield

    with pytest.raises(InputError, match="setup takes a plain function"):
        cellpace.run(keys(layout=SMALL), setup=process)
    with pytest.raises(InputError, match="on_handover takes a plain function"):
        cellpace.start(keys(layout=SMALL)).on_handover(process)
