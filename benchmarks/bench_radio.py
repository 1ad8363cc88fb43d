"""The `a3` rule at 8 dB of shadowing and 40 ms measurements, failures on, on one core."""

from collections.abc import Iterator
from functools import partial

from baselines import Row, best_times_s, cars, polling

from scenarios.runner import score
from scenarios.scenario import Scenario
from scenarios.world import World

UES, DURATION_S, POLLED_UES = 100, 600, 10


def measure() -> Iterator[Row]:
    rule = {"kind": "a3", "shadowing_db": 8, "measurement_period_ms": 40}
    worlds = [World(Scenario(cars(UES, DURATION_S, sites, handover=rule))) for sites in (200_000, 10_000, 1_000_000)]
    usual_s, few_s, many_s, polled_s = best_times_s(
        *(partial(score, each) for each in worlds), polling(POLLED_UES, DURATION_S)
    )
    ours, theirs = UES * DURATION_S / usual_s, POLLED_UES * DURATION_S / polled_s
    yield "`a3` speed over polling", f"{ours / theirs:.1f}×", "≥ 3×", f"{ours:,.0f} against {theirs:,.0f} UE-s/s"
    yield "`a3` time with 100× the sites", f"{many_s / few_s:.2f}×", "about 1×", f"{many_s:.2f} s against {few_s:.2f} s"
