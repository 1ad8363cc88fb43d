"""The mobility state scales the time-to-trigger."""

import pytest
from helpers import IDEAL_A3, Fixed, keys, poisson, straight

import cellpace
from cellpace import A3, Track

SMALL = poisson(wrap_sites=2000)
TWO_SITES = Fixed([(0, 0), (200, 0)])


def test_a_subclass_of_a3_is_steered():
    class Own(A3):
        pass

    settings = IDEAL_A3 | {"ttt_ms": 640, "steer": "truth", "measurement_period_ms": 1}
    del settings["kind"]
    track = Track([(0, -200, 0), (13, 190, 0)])
    for rule in (Own(**settings), {"kind": Own, **settings}):
        handovers = cellpace.run(keys(track, TWO_SITES, handover=rule)).handovers
        assert list(handovers["t_s"]) == pytest.approx([10.16], abs=0.0011)


def test_steering_asks_an_estimator_only_at_the_ends_of_its_windows():
    class Resetting:
        count = 0

        def observe(self, handover):
            self.count += 1

        def estimate(self, t_s):
            count = self.count
            self.count = 0
            return 100 * count

    def run(steer):
        rule = {"kind": "a3", "steer": steer, "ttt_ms": 640, "failures": False}
        return cellpace.run(keys(straight(90), SMALL, handover=rule, estimators=[Resetting]))

    steered = run("Resetting")
    assert list(steered.trace["est_kmh"]) == list(100 * steered.trace["handovers"])
    assert "steers by its latest window" in steered.notes[0]
    extra = steered.trace["handovers"] - run("fixed").trace["handovers"]
    assert extra[0] == 0 < extra[1:].sum()
