"""The `a3` rule at 8 dB of shadowing and 40 ms measurements, failures on, on one core."""

from collections.abc import Iterator
from functools import partial

from baselines import DENSITY_PER_KM2, Row, array_polling, best_times_s, cars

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


def sectors() -> Iterator[Row]:
    """A third of the sites, with three sectors each: as many cells, and as many measured."""

    def world(rule: str, ues: int, **masts: float) -> World:
        keys = cars(ues, DURATION_S, handover=rule)
        keys["layout"] |= masts | {"density_per_km2": DENSITY_PER_KM2 / masts.get("sectors", 1)}
        return World(Scenario(keys))

    cases = (
        ("`a3`", "a3", UES, {}),
        ("`a3`, with heights and tilts", "a3", UES, {"height_m": 10, "tilt_deg": 10}),
        ("`nearest`", "nearest", 5 * UES, {}),
    )
    for what, rule, ues, masts in cases:
        jobs = (partial(score, world(rule, ues, **each)) for each in ({"sectors": 3} | masts, {}))
        with_s, without_s = best_times_s(*jobs, rounds=6)
        yield Row(
            f"Sectors over as many plain cells: time under {what}",
            f"{with_s / without_s:.2f}×",
            "≤ 1.5×",
            f"{with_s:.2f} s against {without_s:.2f} s",
        )
