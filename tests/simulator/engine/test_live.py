"""Mobility that reacts, and stepping."""

import math

import numpy as np
import pandas as pd
import pytest
import simpy
from helpers import IDEAL_A3, Fixed, keys, poisson, straight
from hypothesis import given, settings
from hypothesis import strategies as st

import cellpace
from cellpace import InputError, Track

LINE = Fixed([(x_m, 0) for x_m in range(0, 2001, 200)])  # Borders at 100, 300, …
SMALL = poisson(wrap_sites=500)
SLIDING = [{"kind": "count", "window_s": 5, "step_s": 1}]
NOISY_A3 = {"kind": "a3", "measurement_error_db": 1, "load": 0.3, "record_signals": True}


def live(move, **members):
    return type("Model", (), {"move": lambda self, ue: move(ue), **members})


def timetable(rows, is_restless):
    """If restless, it heads far past each waypoint and changes course on the way."""

    def move(ue):
        ue.place(*rows[0][1:])
        for (start_s, *here_m), (end_s, *there_m) in zip(rows, rows[1:], strict=False):
            speed_kmh = 3.6 * math.dist(here_m, there_m) / (end_s - start_s)
            if speed_kmh == 0:
                ue.stop()
                yield ue.env.timeout(end_s - start_s)
            elif is_restless:
                ue.go_to(*(7 * np.array(there_m) - 6 * np.array(here_m)), speed_kmh)
                yield ue.env.timeout(end_s - start_s)
            else:
                yield ue.go_to(*there_m, speed_kmh)

    return live(move)


def random_rows(seed, legs=12, longest_s=30):
    rng = np.random.default_rng(seed)
    times_s = rng.uniform(0.05, longest_s, legs)
    steps_m = rng.normal(0, 12, (legs, 2)) * times_s[:, None] * (rng.random((legs, 1)) > 0.2)
    steps = np.column_stack([times_s, steps_m])
    return np.vstack([(0, 13, 7), steps]).cumsum(axis=0).tolist()


def assert_same_run(first, second, tables):
    for name in tables:
        pd.testing.assert_frame_equal(
            getattr(first, name), getattr(second, name), atol=1e-4, rtol=0
        )
    assert (first.handovers["t_s"] - second.handovers["t_s"]).abs().max() < 1.01e-6


@pytest.mark.parametrize("is_restless", [False, True])
@pytest.mark.parametrize(
    "rule", ["nearest", NOISY_A3, NOISY_A3 | {"steer": "count", "macro": {"carrier": "own"}}]
)
def test_a_timetable_gives_the_handovers_of_its_waypoints(rule, is_restless):
    rows = random_rows(1)
    rows.append([rows[-1][0] + 700, 9000, 500])  # Longer than a piece of path.
    replayed, steered = (
        cellpace.run(keys(model, SMALL, duration_s=None, handover=rule, estimators=SLIDING))
        for model in (Track(rows), timetable(rows, is_restless))
    )
    assert len(replayed.handovers) > 200
    radio_tables = [] if rule == "nearest" else ["radio_events", "signals"]
    assert_same_run(steered, replayed, ["handovers", "trace", *radio_tables])


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from([0.3, 3, 30]))
def test_any_change_of_course_keeps_crossings_exact(seed, longest_s):
    rows = random_rows(seed, legs=40, longest_s=longest_s)
    scenario = keys(timetable(rows, True), SMALL, duration_s=None, estimators=[Mute])
    simulation = cellpace.start(scenario)
    sites = simulation.network.sites
    for t_s in np.linspace(0, rows[-1][0], 60)[:-1]:
        simulation.run_until(t_s)
        (ue,) = simulation.ues
        place_m = [np.interp(t_s, *np.transpose(rows)[[0, axis]]) for axis in (1, 2)]
        assert ue.position_m() == pytest.approx(place_m, abs=1e-6)
        assert ue.cell == sites.nearest(place_m)[0][0]


class Mute:
    def observe(self, handover):
        pass

    def estimate(self, t_s):
        return 0


@pytest.mark.parametrize("rule", ["nearest", IDEAL_A3 | {"measurement_period_ms": 1}])
def test_a_model_slows_down_at_the_instant_of_its_handover(rule):
    heard = []

    def move(ue):
        ue.place(0, 0)
        ue.go_to(1000, 0, speed_kmh=72)
        handover = yield ue.next_handover()
        heard.append((handover.to_cell, ue.cell, ue.env.now, *ue.position_m()))
        yield ue.go_to(350, 0, speed_kmh=18)

    result = cellpace.run(keys(live(move), LINE, duration_s=None, handover=rule))
    assert heard == [pytest.approx((1, 1, 5, 100, 0), abs=0.03)]
    assert list(result.handovers["t_s"]) == pytest.approx([5, 45], abs=0.01)
    assert list(result.trace["true_kmh"]) == pytest.approx([40.5, 18, 18, 18], abs=0.01)


def test_a_ue_that_turns_round_on_a_border_goes_back():
    def move(ue):
        ue.place(0, 0)
        yield ue.go_to(1000, 0, speed_kmh=36) | ue.next_handover()
        yield ue.go_to(-50, 0, speed_kmh=36)

    handovers = cellpace.run(keys(live(move), LINE, duration_s=None)).handovers
    assert list(handovers["to_cell"]) == [1, 0]
    assert list(handovers["t_s"]) == pytest.approx([10, 10], abs=2e-6)


def test_an_interrupt_reaches_the_model_and_the_leg_goes_on():
    def move(ue):
        ue.place(0, 0)
        try:
            yield ue.go_to(2000, 0, speed_kmh=36)
        except simpy.Interrupt as interrupt:
            yield ue.env.timeout(interrupt.cause)
            ue.stop()
            yield ue.env.timeout(10)

    simulation = cellpace.start(keys(live(move), LINE, duration_s=None))
    simulation.run_until(15)
    simulation.ues[0].process.interrupt(3)
    (trip,) = simulation.finish().ues.itertuples()
    assert (trip.t_end_s, trip.distance_m) == (28, 180)


def test_a_model_sees_its_estimates_and_other_ues():
    class Chase:
        def setup(self, env, rng):
            self.ues = []
            self.seen = []

        def move(self, ue):
            self.ues.append(ue)
            ue.place(0, 0)
            if ue.number == 0:
                yield ue.go_to(2000, 0, speed_kmh=72)
            else:
                yield ue.env.timeout(13)
                self.seen.append(self.ues[0].estimates["count"].speed_kmh)
                yield ue.go_to(*self.ues[0].position_m(), speed_kmh=36)

    model = Chase()
    result = cellpace.run(keys(model, LINE, count=2, duration_s=None))
    assert list(result.ues["distance_m"]) == [2000, 260]
    assert model.seen == [pytest.approx(result.trace["est_kmh"][0])]


def wander(ue):
    x_m, y_m = ue.position_m()
    heading = ue.rng.uniform(0, 2 * math.pi)
    yield ue.go_to(x_m + 3000 * math.cos(heading), y_m + 3000 * math.sin(heading), 60)


def test_coupled_ues_count_as_one_sample_unless_their_model_says_otherwise():
    class Follower:
        def waypoints(self, start, rng, group_rng):
            yield 0, *start
            yield 60, *(start + group_rng.normal(0, 500, 2))

    def has_interval(model):
        scores = cellpace.run(keys(model, SMALL, count=12)).summary["estimators"]["count"]
        return scores["bias_kmh_ci"] is not None

    assert not has_interval(live(wander))
    assert not has_interval(Follower)
    assert has_interval(live(wander, independent_ues=True))


@pytest.mark.slow
def test_one_route_at_several_speeds_is_one_sample():
    groups = [
        {"name": f"at {speed}", "mobility": straight(speed, start_m=[0, 0], heading_deg=10)}
        for speed in range(30, 130, 10)
    ]
    scores = cellpace.run(keys(layout=SMALL) | {"ues": groups}).summary["estimators"]["count"]
    assert scores["bias_kmh_ci"] is None


def late_place(ue):
    yield ue.env.timeout(1)
    ue.place(0, 0)


def never_ends(ue):
    yield ue.env.event()


def spins(ue):
    while True:
        yield ue.go_to(*ue.position_m(), 50)


def waits_for_the_past(ue):
    event = ue.env.timeout(1)
    while True:
        yield event


def starts_a_bad_process(ue):
    def bad():
        yield ue.env.timeout(2)
        raise KeyError("signal box")

    ue.env.process(bad())
    yield ue.env.timeout(20)


@pytest.mark.parametrize(
    ("move", "message"),
    [
        (late_place, "calls place at 1 s"),
        (never_ends, "duration_s is missing.*standing since 0 s"),
        (spins, "time never advances"),
        (starts_a_bad_process, "at 2 s.*KeyError.*signal box.*test_live.py"),
        (lambda ue: None, "move must yield"),
        (lambda ue: (yield 5), "yields 5 at 0 s, which is no event"),
        (waits_for_the_past, "time never advances; at 1 s"),
        (lambda ue: (yield ue.env.timeout(math.nan)), "delay is NaN.*test_live.py"),
        (lambda ue: (yield ue.position_m(3)), "knows only where it is now"),
        (lambda ue: (yield 1 / 0), "ZeroDivisionError.*test_live.py"),
        (lambda ue: (yield ue.go_to(1, 1, 0)), "duration_s is missing.*standing since 0 s"),
        (lambda ue: (yield ue.go_to(1, 1, -1)), "speed_kmh = -1"),
        (lambda ue: (yield ue.go_to(1, 1)), "exactly one of speed_kmh and in_s"),
        (lambda ue: (yield ue.go_to(1, 1, 5, in_s=1)), "exactly one of speed_kmh and in_s"),
        (lambda ue: (yield ue.go_to(1e6, 1, in_s=1)), "needs more than 2000 km/h"),
        (lambda ue: (yield ue.go_to(1, 1, in_s=math.nan)), "in_s = nan"),
        (lambda ue: (yield ue.go_to(1, 1, 5, height_m=-3)), "height_m = -3"),
        (lambda ue: (yield ue.go_to(*ue.position_m(), 5, height_m=9)), "give in_s"),
        (lambda ue: (yield ue.go_to(1, 1, 0, height_m=9)), "give in_s"),
        (lambda ue: (yield ue.go_to(math.nan, 1, 5)), "nan"),
        (lambda ue: (yield ue.env.timeout(3)), "window_s = 12 is longer than the trip"),
    ],
)
def test_a_faulty_model_gets_one_clear_error(move, message):
    with pytest.raises(InputError, match=message):
        cellpace.run(keys(live(move), SMALL, duration_s=None))


def test_what_a_live_run_cannot_do_is_refused():
    with pytest.raises(InputError, match="one process"):
        cellpace.run(keys(live(wander)), jobs=2)
    with pytest.raises(InputError, match="remove stay_inside"):
        cellpace.run(keys(live(wander)), {"ues.0.stay_inside": True})


def test_a_sweep_gives_each_run_its_own_live_object():
    class Tiring:
        speed_kmh = 80

        def move(self, ue):
            self.speed_kmh /= 2
            yield ue.go_to(1e5, 0, self.speed_kmh)

    swept = cellpace.sweep(keys(Tiring(), SMALL), {"seed": [1, 2]}, jobs=1)
    assert list(swept.table["mean_true_kmh"]) == [40, 40]


def test_live_movement_exports_to_ns2():
    scenario = keys(timetable(random_rows(3), True), SMALL, duration_s=None)
    assert cellpace.export_ns2(scenario, "trips.tcl") == 1
    replay = keys({"kind": "track", "path": "trips.tcl"}, SMALL, duration_s=None)
    ours, replayed = (cellpace.run(each).handovers for each in (scenario, replay))
    assert list(replayed["to_cell"]) == list(ours["to_cell"])
    assert np.allclose(replayed["t_s"], ours["t_s"], atol=1e-4)


def test_stepping_shows_the_present_and_ends_in_the_result_of_a_plain_run():
    scenario = keys(straight(72), SMALL, count=3, handover={"kind": "a3"})
    plain = cellpace.run(scenario)
    simulation = cellpace.start(scenario)
    for t_s in (12, 12, 30.5):
        simulation.run_until(t_s)
        assert simulation.env.now == t_s
        for ue in simulation.ues:
            own = "ue == @ue.name and t_s <= @t_s"
            assert ue.cell == plain.handovers.query(own)["to_cell"].iloc[-1]
            latest_kmh = plain.trace.query(own)["est_kmh"].iloc[-1]
            assert ue.estimates["count"].speed_kmh == pytest.approx(latest_kmh)
    with pytest.raises(InputError, match="cannot go to 3 s"):
        simulation.run_until(3)
    stepped = simulation.finish()
    assert_same_run(stepped, plain, ["handovers", "trace", "ues", "radio_events"])
    assert stepped.summary == plain.summary


def test_a_simulation_that_has_failed_gives_no_result():
    simulation = cellpace.start(keys(layout=SMALL))
    simulation.on_handover(lambda ue, handover: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        simulation.run_until(30)
    with pytest.raises(InputError, match="stopped by an exception"):
        simulation.finish()
