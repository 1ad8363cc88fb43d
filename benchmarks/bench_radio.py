"""The `a3` rule at 8 dB of shadowing and 40 ms measurements, failures on, on one core."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from baselines import DENSITY_PER_KM2, Row, array_polling, best_times_s, cars

from scenarios.config.scenario import Scenario
from scenarios.running.runner import score
from scenarios.running.world import World
from simulator import Cells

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


def rules() -> Iterator[Row]:
    """The other rules against `a3`, on the same trips."""

    def job(**rule: object) -> partial:
        return partial(score, World(Scenario(cars(UES, DURATION_S, handover=rule))))

    cases = {
        "`cho`": job(kind="cho"),
        "`idle`": job(kind="idle"),
        "`idle`, measuring as often": job(kind="idle", drx_ms=40),
    }
    a3_s, *times_s = best_times_s(job(kind="a3"), *cases.values(), rounds=6)
    for what, time_s in zip(cases, times_s, strict=True):
        figures = f"{time_s:.2f} s against {a3_s:.2f} s"
        yield Row(f"{what}: time over `a3`'s", f"{time_s / a3_s:.2f}×", "≤ 1.5×", figures)


class OwnLaw:
    """The built-in law, as a user would write it."""

    def gain_db(self, t_s: np.ndarray, ue_m: np.ndarray, cells: Cells) -> np.ndarray:
        distance_m = np.linalg.norm(ue_m[:, None] - cells.position_m, axis=2)
        return -140.7 - 36.7 * np.log10(distance_m / 1000)


def channels() -> Iterator[Row]:
    def job(layout: dict[str, float], **rule: object) -> partial:
        keys = cars(UES, DURATION_S, handover={"kind": "a3", **rule})
        keys["layout"] |= layout
        keys["ues"][0]["height_m"] = 1.5
        return partial(score, World(Scenario(keys)))

    macro = {"density_per_km2": 5, "sectors": 3, "height_m": 25, "tilt_deg": 12}
    urban = {"channel": "uma", "antenna": "tr38901"}
    cases = (
        ("A user's NumPy channel", {}, {"channel": OwnLaw, "shadowing_db": 8}, "≤ 10×"),
        ("`uma` with the column, 64 cells", macro, urban | {"measured_cells": 64}, ""),
        ("The same with its own 126 cells, and fading", macro, urban | {"fading_branches": 2}, ""),
    )
    for what, layout, rule, target in cases:
        own_s, plain_s = best_times_s(job(layout, **rule), job(layout))
        figures = f"{own_s:.2f} s against {plain_s:.2f} s"
        yield Row(
            f"{what}: time over the built-in law's", f"{own_s / plain_s:.1f}×", target, figures
        )
