"""Computing behind gives what the plain process does, which a listener brings about."""

import copy
import math

import numpy as np
import pandas as pd
import pytest
import simpy
from helpers import keys, poisson
from hypothesis import given
from hypothesis import strategies as st

import cellpace
from simulator.engine.trip import Trip

pytestmark = pytest.mark.usefixtures("no_figures")

LAYOUT = poisson(1000, wrap_sites=400)
RULES = {
    "nearest": "nearest",
    "a3": {"kind": "a3", "record_signals": True, "measurement_error_db": 1, "steer": "count"},
}
ESTIMATORS = [{"kind": "count", "window_s": 4, "step_s": 1}, {"kind": "bayes", "step_s": 3}]
WAITS = ("arrival", "timeout", "handover")
READS = ("nothing", "nothing", "cell", "estimates", "kept estimates")
STEPS = st.tuples(
    st.sampled_from(("speed", "time", "climb", "stop", "nothing")),
    st.sampled_from(WAITS),
    st.sampled_from((0.04, 0.3, 1, 2, 7.77)),
    st.sampled_from(READS),
)


class Scripted:
    """It follows a list of steps over and over, and notes all that it gets to know."""

    def __init__(self, steps, interrupt_s):
        self.steps = steps
        self.interrupt_s = interrupt_s

    def setup(self, env, rng):
        self.seen = []

    def move(self, ue):
        kept = ue.estimates
        ue.env.process(self.disturb(ue))
        while True:
            for order, wait, span_s, read in self.steps:
                arrival = self.order(ue, order, span_s)
                try:
                    if wait == "arrival" and arrival:
                        yield arrival
                    elif wait == "handover":
                        yield ue.next_handover() | ue.env.timeout(span_s)
                    else:
                        yield ue.env.timeout(span_s)
                except simpy.Interrupt:
                    ue.stop()
                self.seen.append((ue.name, round(ue.env.now, 6), self.read(ue, read, kept)))

    def order(self, ue, order, span_s):
        x_m, y_m = ue.position_m() + span_s * ue.rng.uniform(-25, 25, size=2)
        if order == "speed":
            return ue.go_to(x_m, y_m, ue.rng.uniform(20, 120))
        if order == "time":
            return ue.go_to(x_m, y_m, in_s=span_s)
        if order == "climb":
            return ue.go_to(*ue.position_m(), in_s=span_s, height_m=ue.rng.uniform(0, 20))
        return ue.stop() if order == "stop" else None

    def read(self, ue, read, kept):
        if read == "cell":
            return ue.cell
        if read == "estimates":
            return ue.estimates["count"].state, len(ue.estimates)
        return kept.get("count", (0,))[0] if read == "kept estimates" else None

    def disturb(self, ue):
        while True:
            yield ue.env.timeout(self.interrupt_s)
            ue.process.interrupt()


def overhear(simulation):
    simulation.on_handover(lambda ue, handover: None)


def assert_same_tables(ours, theirs):
    names = ["handovers", "trace", "ues"]
    if "event" in ours.handovers:
        names += ["radio_events", "signals"]
    for name in names:
        pd.testing.assert_frame_equal(getattr(ours, name), getattr(theirs, name), rtol=0, atol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("rule", RULES)
@given(st.lists(STEPS, min_size=1, max_size=8), st.sampled_from((3.3, 5, 99)), st.integers(0, 99))
def test_computing_behind_gives_the_plain_process(rule, steps, interrupt_s, seed):
    model = Scripted(steps, interrupt_s)
    scenario = keys(model, LAYOUT, 2, 20, handover=RULES[rule], estimators=ESTIMATORS, seed=seed)
    behind = cellpace.run(scenario)
    seen_behind = model.seen
    plain = cellpace.run(scenario, setup=overhear)
    assert seen_behind == model.seen
    assert_same_tables(behind, plain)


class Circling:
    """It steps round a circle, each second."""

    def __init__(self, radius_m=100, haste=1.0, by_time=False):
        self.radius_m = radius_m
        self.haste = haste
        self.by_time = by_time

    def move(self, ue):
        ue.place(self.radius_m, 0)
        for second in range(1, 10_000):
            angle_rad = 7.5 * second / self.radius_m
            place_m = self.radius_m * math.cos(angle_rad), self.radius_m * math.sin(angle_rad)
            pace = {"in_s": 1} if self.by_time else {"speed_kmh": 27 * self.haste}
            ue.go_to(*place_m, **pace)
            yield ue.env.timeout(1)


@pytest.fixture
def travelled(monkeypatch):
    """The span of each path that a trip has computed."""
    spans_s = []
    travel = Trip.travel

    def noting(self, path, *arguments, **keywords):
        spans_s.append((round(path.start_s, 6), round(path.end_s, 6)))
        return travel(self, path, *arguments, **keywords)

    monkeypatch.setattr(Trip, "travel", noting)
    return spans_s


def test_unwatched_legs_are_run_as_a_few_bounded_paths(travelled):
    scenario = keys(Circling(by_time=True), LAYOUT, duration_s=1300)
    simulation = cellpace.start(scenario)
    simulation.run_until(100.5)
    (ue,) = simulation.ues
    assert math.hypot(*ue.position_m()) == pytest.approx(100, abs=0.1)
    assert (ue.height_m, ue.path.start_s, ue.path.end_s) == (0, 100, 101)
    assert travelled == []
    behind = simulation.finish()
    assert travelled == [(0, 511), (511, 600), (600, 1111), (1111, 1200), (1200, 1300)]
    assert_same_tables(behind, cellpace.run(scenario, setup=overhear))


def test_a_late_listener_hears_all_that_follows_at_its_time_and_nothing_earlier():
    simulation = cellpace.start(keys(Circling(), LAYOUT))
    simulation.run_until(30.5)
    heard_s = []
    simulation.on_handover(lambda ue, handover: heard_s.append((handover.t_s, ue.env.now)))
    times_s = simulation.finish().handovers["t_s"]
    assert times_s.min() < 30.5
    assert np.transpose(heard_s) == pytest.approx(np.array([times_s[times_s > 30.5]] * 2))


def test_a_copy_of_the_estimates_stays_as_it_was():
    simulation = cellpace.start(keys(Circling(), LAYOUT))
    kept = simulation.ues[0].estimates
    early = copy.deepcopy(kept)
    view = kept.values()
    simulation.run_until(13)
    assert len(view) == 1
    assert (list(kept), list(early)) == (["count"], [])


def test_a_fault_met_in_catching_up_stops_the_run_even_if_the_model_goes_on():
    class Faulty(cellpace.Count):
        def observe(self, handover):
            raise KeyError("lost")

    class Careless(Circling):
        def move(self, ue):
            for step in super().move(ue):
                yield step
                try:
                    assert ue.cell is not None
                except cellpace.InputError:
                    continue

    with pytest.raises(cellpace.InputError, match="Faulty.*lost"):
        cellpace.run(keys(Careless(), LAYOUT, estimators=[Faulty]))


@pytest.mark.parametrize("setup", [None, overhear])
@pytest.mark.parametrize("model", [Circling(), Circling(radius_m=10), Circling(by_time=True)])
def test_a_car_that_goes_step_by_step_round_a_curve_is_never_standing(model, setup):
    rule = {"kind": "a3", "record_signals": True}
    result = cellpace.run(keys(model, LAYOUT, handover=rule), setup=setup)
    assert result.trace["true_now_kmh"].to_numpy() == pytest.approx(27, abs=0.01)
    assert result.signals["true_now_kmh"].to_numpy() == pytest.approx(27, abs=0.01)
    assert "halts_between_steps" not in [note.code for note in result.notes]


class CirclingAndWaiting(Circling):
    def move(self, ue):
        for step in super().move(ue):
            yield ue._route.leg.arrival & step


def test_a_model_may_also_wait_for_each_arrival():
    trace = cellpace.run(keys(CirclingAndWaiting(), LAYOUT)).trace
    assert trace["true_now_kmh"].to_numpy() == pytest.approx(27, abs=0.01)
    assert "in_s" in str(cellpace.run(keys(CirclingAndWaiting(haste=1.2), LAYOUT)).notes)


def test_a_listeners_order_at_the_instant_of_an_arrival_cancels_it():
    woken_s = []

    class Hopping:
        def move(self, ue):
            ue.place(0, 0)
            yield ue.go_to(120, 0, 36) | ue.env.timeout(30)
            woken_s.append(ue.env.now)

    def setup(simulation):
        simulation.on_estimate(lambda ue, *others: ue.stop())

    cellpace.run(keys(Hopping, LAYOUT), setup=setup)
    assert woken_s == [30]


def test_longer_halts_between_steps_are_warned_of():
    result = cellpace.run(keys(Circling(haste=1.3), LAYOUT))
    (note,) = [note for note in result.notes if note.code == "halts_between_steps"]
    assert note.is_warning and "in_s" in note
    assert set(result.trace["true_now_kmh"]) == {0}


def test_a_speed_of_zero_stands_still():
    class Stopping:
        def move(self, ue):
            ue.place(0, 0)
            yield ue.go_to(120, 0, in_s=12)
            arrival = ue.go_to(500, 0, speed_kmh=0)
            yield ue.env.timeout(12)
            assert ue.position_m() == (120, 0) and not arrival.triggered
            yield ue.go_to(120, 0, in_s=12)

    trace = cellpace.run(keys(Stopping, LAYOUT)).trace
    assert list(trace["true_kmh"]) == list(trace["true_now_kmh"]) == [36, 0, 0]
