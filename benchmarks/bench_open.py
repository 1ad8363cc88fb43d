"""What live UEs and Python policies cost, on one core."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from baselines import Row, best_times_s, cars
from walkers import Live, Precomputed

import cellpace

DURATION_S = 600
POLICY_UES = 10
MEASUREMENT_PERIOD_S = 0.04


class Stay:
    def decide(self, measurement: cellpace.Measurement, estimates: Any) -> None:
        return None


def live_ues() -> Iterator[Row]:
    cases = ((100, 60, ""), (2000, 60, "≤ 2.5×, aim 1.5×"), (2000, 5, ""))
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
