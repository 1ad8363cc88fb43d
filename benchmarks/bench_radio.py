"""The `a3` rule at 8 dB of shadowing and 40 ms measurements, failures on, on one core."""

from collections.abc import Iterator
from functools import partial

from baselines import Row, array_polling, best_times_s, cars

from scenarios.config.scenario import Scenario
from scenarios.running.runner import score
from scenarios.running.world import World

UES = 100
DURATION_S = 600


def measure() -> Iterator[Row]:
    rule = {"kind": "a3", "shadowing_db": 8, "measurement_period_ms": 40}
    worlds = [
        World(Scenario(cars(UES, DURATION_S, sites, handover=rule)))
        for sites in (200_000, 10_000, 1_000_000)
    ]
    usual_s, few_s, many_s, polled_s = best_times_s(
        *(partial(score, each) for each in worlds), partial(array_polling, UES, DURATION_S)
    )
    figures = f"{UES * DURATION_S / usual_s:,.0f} against {UES * DURATION_S / polled_s:,.0f} UE-s/s"
    yield Row(
        "`a3` time over array polling's, which has no radio",
        f"{usual_s / polled_s:.1f}×",
        "",
        figures,
    )
    yield Row(
        "`a3` time with 100× the sites",
        f"{many_s / few_s:.2f}×",
        "about 1×",
        f"{many_s:.2f} s against {few_s:.2f} s",
    )
