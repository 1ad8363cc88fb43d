"""What live UEs and Python policies cost, on one core."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

from baselines import SPEED_KMH, SPEED_MPS, Row, best_times_s, cars

import cellpace

DURATION_S = 600
POLICY_UES = 10
MEASUREMENT_PERIOD_S = 0.04


def corners_m(leg_s: float, rng: Any) -> Iterator[tuple[float, float]]:
    """A random walk with legs of equal length."""
    x_m, y_m = rng.uniform(0, 10_000, size=2).tolist()
    while True:
        yield x_m, y_m
        heading = rng.uniform(0, 2 * math.pi)
        x_m += SPEED_MPS * leg_s * math.cos(heading)
        y_m += SPEED_MPS * leg_s * math.sin(heading)


class Precomputed:
    def __init__(self, leg_s: float) -> None:
        self.leg_s = leg_s

    def waypoints(self, start: Any, rng: Any) -> Iterator[tuple[float, float, float]]:
        for leg, corner_m in enumerate(corners_m(self.leg_s, rng)):
            yield leg * self.leg_s, *corner_m


class Live:
    """The same trips as `Precomputed`."""

    def __init__(self, leg_s: float) -> None:
        self.leg_s = leg_s

    def move(self, ue: cellpace.LiveUE) -> Iterator[Any]:
        corners = corners_m(self.leg_s, ue.rng)
        ue.place(*next(corners))
        for corner_m in corners:
            yield ue.go_to(*corner_m, speed_kmh=SPEED_KMH)


class Stay:
    def decide(self, measurement: cellpace.Measurement, estimates: Any) -> None:
        return None


def live_ues() -> Iterator[Row]:
    # Live UEs share one environment, so the cost of each grows with their number.
    cases = ((100, 60, "≤ 5×"), (500, 60, "≤ 5×"), (2000, 60, "≤ 5×"), (500, 5, ""))
    for ues, leg_s, target in cases:
        runs = []
        for model in (Live(leg_s), Precomputed(leg_s)):
            keys = cars(ues, DURATION_S) | {"ues": [{"count": ues, "mobility": model}]}
            runs.append(partial(cellpace.run, keys, jobs=1))
        live, precomputed = (run().summary["handovers"] for run in runs)
        assert live == precomputed, "the trips must be the same"
        live_s, precomputed_s = best_times_s(*runs, rounds=6)
        yield Row(
            f"{ues:,} live UEs over precomputed ones, legs of {leg_s} s",
            f"{live_s / precomputed_s:.1f}×",
            target,
            f"{live:,} handovers in {live_s:.2f} s against {precomputed_s:.2f} s",
        )


def policies() -> Iterator[Row]:
    """Without failures, a UE that stays is always connected, so the policy is always asked."""
    radio = {"measurement_period_ms": 1000 * MEASUREMENT_PERIOD_S, "failures": False}
    rules = (radio | {"kind": "radio", "policy": Stay}, radio | {"kind": "a3"})
    scenarios = [cars(POLICY_UES, DURATION_S, 10_000, handover=rule) for rule in rules]
    policy_s, a3_s = best_times_s(*(partial(cellpace.run, each, jobs=1) for each in scenarios))
    measurements = POLICY_UES * DURATION_S / MEASUREMENT_PERIOD_S
    yield Row(
        "A trivial policy, for each measurement",
        f"{1e6 * policy_s / measurements:.0f} µs",
        "≤ 25 µs",
        f"{policy_s / a3_s:.1f}× the {1e6 * a3_s / measurements:.1f} µs of `a3`",
    )
