"""What happens at one instant has a fixed order, whoever listens."""

import pytest
import simpy
from helpers import Fixed, keys, poisson

import cellpace

SMALL = poisson(wrap_sites=500)


class Governor:
    """Wakes on whole seconds, and so at each window's end."""

    def move(self, ue):
        ue.place(0, 0)
        while True:
            is_fast = ue.estimates["count"].speed_kmh > 50
            ue.go_to(50_000, 0, speed_kmh=30 if is_fast else 70)
            yield ue.env.timeout(1)


def test_listeners_and_other_estimators_change_no_live_trip():
    def listen(simulation):
        simulation.on_measurement(lambda ue, measurement: None)

    scenario = keys(Governor, SMALL, handover={"kind": "a3"})
    plain = cellpace.run(scenario).handovers
    assert cellpace.run(scenario, setup=listen).handovers.equals(plain)
    estimators = ["count", {"kind": "adaptive", "step_s": 0.5}]
    assert cellpace.run(scenario | {"estimators": estimators}).handovers.equals(plain)


def test_a_model_that_wakes_at_a_windows_end_sees_its_estimate():
    seen_kmh = []

    class Reader:
        def move(self, ue):
            ue.go_to(50_000, 0, speed_kmh=60)
            while True:
                yield ue.env.timeout(12)
                seen_kmh.append(ue.estimates["count"].speed_kmh)

    trace = cellpace.run(keys(Reader, SMALL, duration_s=61)).trace
    assert seen_kmh == pytest.approx(list(trace["est_kmh"]))


@pytest.mark.parametrize("side", [1, -1])
def test_ues_that_arrive_together_queue_in_their_order(side):
    """One of them has a handover on the way, which must give it no other place."""
    served = []

    class Rivals:
        def setup(self, env, rng):
            self.gate = simpy.Resource(env)

        def move(self, ue):
            ue.place(side * (300 - 600 * ue.number), 0)
            yield ue.go_to(0, 0, speed_kmh=36)
            with self.gate.request() as turn:
                yield turn
                served.append(ue.number)
                yield ue.env.timeout(1)

    cellpace.run(keys(Rivals, Fixed([(0, 0), (400, 0), (0, 900)]), count=2))
    assert served == [0, 1]


def test_a_model_hears_handovers_that_coincide():
    heard_s = []

    class Listener:
        def move(self, ue):
            ue.go_to(500_000, 0, speed_kmh=200)
            while True:
                handover = yield ue.next_handover()
                heard_s.append(handover.t_s)

    rule = {"kind": "a3", "failures": False, "macro": {"carrier": "own", "density_per_km2": 200}}
    times_s = cellpace.run(keys(Listener, SMALL, handover=rule)).handovers["t_s"]
    assert times_s.duplicated().any()
    assert heard_s == list(times_s)


def test_a_process_finds_the_ue_at_the_last_instant():
    times_s = []

    def setup(simulation):
        def locate():
            while True:
                yield simulation.env.timeout(30)
                simulation.ues[0].position_m()
                times_s.append(simulation.env.now)

        simulation.env.process(locate())

    cellpace.run(keys(layout=SMALL), setup=setup)
    assert times_s == [30, 60]


@pytest.mark.parametrize("sleep_s", [0.2, 0.6, 1 / 15])
def test_a_process_that_wakes_at_a_report_has_heard_it(sleep_s):
    rule = {"kind": "a3", "report_period_ms": 200}
    simulation = cellpace.start(keys(layout=SMALL, handover=rule))
    heard_s = []
    ages_s = []
    simulation.on_measurement(lambda ue, measurement: heard_s.append(measurement.t_s))

    def watch():
        while True:
            yield simulation.env.timeout(sleep_s)
            ages_s.append(simulation.env.now - heard_s[-1])

    simulation.env.process(watch())
    simulation.run_until(59)
    assert len(ages_s) > 90 and max(ages_s) < 0.19


@pytest.mark.parametrize("delay_s", [0, 1e-9, 1e-7, None])
@pytest.mark.parametrize("place", ["move", "helper", "setup"])
def test_a_loop_that_takes_no_time_is_refused(delay_s, place, monkeypatch):
    monkeypatch.setattr("simulator.engine.environment.STALL_EVENTS", 2000)

    def spin(env):
        past = env.timeout(1)
        yield past
        while True:
            yield past if delay_s is None else env.timeout(delay_s)

    class Spinner:
        def move(self, ue):
            if place == "move":
                yield from spin(ue.env)
            if place == "helper":
                ue.env.process(spin(ue.env))
            yield ue.env.timeout(60)

    def setup(simulation):
        if place == "setup":
            simulation.env.process(spin(simulation.env))

    who = "Spinner of UE" if place == "move" else "process spin"
    with pytest.raises(cellpace.InputError, match=f"{who}.*time never advances; at 1"):
        cellpace.run(keys(Spinner, SMALL, count=3), setup=setup)


def test_a_process_still_returns_its_value_and_can_be_interrupted():
    env = cellpace.start(keys(layout=SMALL)).env

    def sleeper():
        try:
            yield env.timeout(9)
        except simpy.Interrupt as interrupt:
            return interrupt.cause

    process = env.process(sleeper())
    env.run(until=1)
    process.interrupt("woken")
    assert (env.run(until=process), process.name) == ("woken", "sleeper")


def test_ctrl_c_ends_the_run_and_not_one_ue():
    stuck = []

    class Looping:
        def move(self, ue):
            yield ue.env.timeout(1)
            stuck.append(ue.name)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cellpace.run(keys(Looping, SMALL, count=5))
    assert stuck == ["ue/0"]


def test_too_many_ues_for_one_environment_are_refused():
    for call in (
        lambda: cellpace.run(keys(Governor, SMALL, count=10_000_000, duration_s=12)),
        lambda: cellpace.start(keys(layout=SMALL, count=10_000_000, duration_s=12)),
    ):
        with pytest.raises(cellpace.InputError, match="holds them all at once"):
            call()


def test_a_position_is_right_or_refused():
    east = {"kind": "linear", "speed_kmh": 36, "start_m": (0, 0), "heading_deg": 0}
    simulation = cellpace.start(keys(east, SMALL, duration_s=2000))
    simulation.run_until(700)
    (ue,) = simulation.ues
    assert ue.position_m(650) == pytest.approx((6500, 0))
    for t_s in (-1, 100, 1900, float("nan")):
        with pytest.raises(cellpace.InputError, match="knows where it is only from"):
            ue.position_m(t_s)


def test_many_events_are_no_stall_if_they_let_time_pass(monkeypatch):
    monkeypatch.setattr("simulator.engine.environment.STALL_EVENTS", 100)
    simulation = cellpace.start(keys(layout=SMALL))
    timeouts = [simulation.env.timeout(number / 20_000) for number in range(1, 2000)]
    simulation.finish()
    assert timeouts[-1].processed
