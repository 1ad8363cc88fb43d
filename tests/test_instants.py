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
