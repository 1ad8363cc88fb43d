"""Figures of single layouts and trips, which run through the engine."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from reports.figures.paper import layouts_figure
from reports.figures.speed import speed_figure
from reports.figures.style import styled
from scenarios.running.runner import run
from scenarios.studies.paper.claims import Claim
from scenarios.studies.paper.lab import Finding, Lab
from simulator.montecarlo.sampler import Measured


def _maps(
    lab: Lab, name: str, caption: str, cases: Mapping[str, dict[str, Any]], speed_kmh: float
) -> Finding:
    mobility = {"kind": "linear", "speed_kmh": speed_kmh, "start_m": [0, 0], "heading_deg": 0}
    base = {"seed": lab.seed, "duration_s": 120, "ues": [{"mobility": mobility}]}
    views = {title: run(base | keys).showcase for title, keys in cases.items()}
    frames = []
    for title, view in views.items():
        points = {"site": view["map"]["sites_m"], "macro site": view["map"].get("macro_m", [])}
        points["handover"] = np.column_stack(
            [view["trips"][0]["handovers"][axis] for axis in ("x_m", "y_m")]
        )
        for what, xy_m in points.items():
            frames.append(
                pd.DataFrame(np.reshape(xy_m, (-1, 2)), columns=["x_m", "y_m"]).assign(
                    panel=title, point=what
                )
            )
    return Finding(name, caption, pd.concat(frames), partial(layouts_figure, views))


def layout_and_path(lab: Lab) -> Finding:
    layout = {"kind": "poisson", "density_per_km2": 100, "wrap_sites": 2000}
    macro = {"carrier": "co-channel", "density_per_km2": 4, "bias_db": 6}
    ideal = {"shadowing_db": 0, "hysteresis_db": 0, "ttt_ms": 0, "filter_k": 0, "failures": False}
    cases = {
        "sharing a carrier with macro cells": {
            "layout": layout,
            "handover": {"kind": "a3", "macro": macro, **ideal},
        },
        "on a carrier of their own": {"layout": layout},
    }
    return _maps(
        lab,
        "layout",
        "The same small cells in two deployments, and a straight trip through them.",
        cases,
        60,
    )


def hard_core_layouts(lab: Lab) -> Finding:
    layout = {"kind": "matern_hardcore", "density_per_km2": 500, "wrap_sites": 2000}
    cases = {f"ρ = {rho:g}": {"layout": layout | {"rho": rho}} for rho in (0, 0.99)}
    return _maps(lab, "hardcore-layouts", "Matérn hard-core layouts of one density.", cases, 27)


def train(lab: Lab) -> Finding:
    one_gap = {"ues.0.mobility.station_gaps_m": [7111], "ues.0.mobility.dwell_s": 10}
    result = run("train", one_gap, seed=lab.seed)
    many = lab.scores("train", one_gap | {"ues.0.count": 300})

    def measured(name: str, key: str) -> Measured:
        return Measured(many[name][key], float(np.ptp(many[name][f"{key}_ci"] or [math.nan])) / 4)

    falls = {
        "RMSE against the window's mean speed, km/h": "rmse_kmh",
        "false alarms": "p_false_alarm",
    }
    claims = [
        Claim.rises(
            f"Train, from T = 12 to 30 s: fall in {what}",
            measured("30 s", key),
            measured("12 s", key),
        )
        for what, key in falls.items()
    ]

    @styled()
    def draw() -> Figure:
        return speed_figure(result.showcase["trips"][0], result.summary)

    return Finding(
        "train",
        "A train between two stations at λ = 1000, with T = 12 and 30 s.",
        result.trace,
        draw,
        claims,
    )
