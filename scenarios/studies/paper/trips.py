"""Figures of single layouts and trips, which run through the engine."""

import math
from collections.abc import Mapping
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

STANDARD_ERRORS_IN_INTERVAL = 4  # A 95% interval reaches about two to each side.


def layout_and_path(lab: Lab) -> Finding:
    """Fig. 1."""
    layout = {"kind": "poisson", "density_per_km2": 100, "wrap_sites": 2000}
    strongest_cell = {
        "kind": "a3",
        "macro": {"carrier": "co-channel", "density_per_km2": 4, "bias_db": 6},
        "shadowing_db": 0,
        "hysteresis_db": 0,
        "ttt_ms": 0,
        "filter_k": 0,
        "failures": False,
    }
    networks = {
        "sharing a carrier with macro cells": {"layout": layout, "handover": strongest_cell},
        "on a carrier of their own": {"layout": layout},
    }
    caption = "The same small cells in two deployments, and a straight trip through them."
    return _maps(lab, "layout", caption, networks, speed_kmh=60)


def hard_core_layouts(lab: Lab) -> Finding:
    """Fig. 15."""
    layout = {"kind": "matern_hardcore", "density_per_km2": 500, "wrap_sites": 2000}
    networks = {f"ρ = {rho:g}": {"layout": layout | {"rho": rho}} for rho in (0, 0.99)}
    caption = "Matérn hard-core layouts of one density."
    return _maps(lab, "hardcore-layouts", caption, networks, speed_kmh=27)


def train(lab: Lab) -> Finding:
    """Fig. 13 (Section 7.6). The figure shows one trip, and the claims rest on 300."""
    two_stations = {"ues.0.mobility.station_gaps_m": [7111], "ues.0.mobility.dwell_s": 10}
    result = run("train", two_stations, seed=lab.seed)
    scores = lab.scores("train", two_stations | {"ues.0.count": 300})
    descriptions = {
        "rmse_kmh": "RMSE against the window's mean speed, km/h",
        "p_false_alarm": "false alarms",
    }
    claims = []
    for key, description in descriptions.items():
        claim = Claim.falls(
            f"Train, from T = 12 to 30 s: fall in {description}",
            first=_measured(scores["12 s"], key),
            second=_measured(scores["30 s"], key),
        )
        claims.append(claim)

    @styled()
    def draw(_trace: pd.DataFrame) -> Figure:
        return speed_figure(result.showcase["trips"][0], result.summary)

    caption = "A train between two stations at λ = 1000, with T = 12 and 30 s."
    return Finding("train", caption, result.trace, draw, claims)


def _measured(scores: Mapping[str, Any], key: str) -> Measured:
    """A score of a run, with the standard error that its confidence interval implies."""
    lower, upper = scores[f"{key}_ci"] or (math.nan, math.nan)
    return Measured(scores[key], (upper - lower) / STANDARD_ERRORS_IN_INTERVAL)


def _maps(
    lab: Lab, name: str, caption: str, networks: Mapping[str, dict[str, Any]], speed_kmh: float
) -> Finding:
    """One straight trip through each network. `networks` holds scenario keys by panel title."""
    mobility = {"kind": "linear", "speed_kmh": speed_kmh, "start_m": [0, 0], "heading_deg": 0}
    one_trip = {"seed": lab.seed, "duration_s": 120, "ues": [{"mobility": mobility}]}
    sample_trips_by_title = {}
    frames = []
    for title, network in networks.items():
        sample_trips = run(one_trip | network).showcase
        sample_trips_by_title[title] = sample_trips
        frames += _point_tables(title, sample_trips)

    def draw(_points: pd.DataFrame) -> Figure:
        return layouts_figure(sample_trips_by_title)

    return Finding(name, caption, pd.concat(frames), draw)


def _point_tables(title: str, sample_trips: Mapping[str, Any]) -> list[pd.DataFrame]:
    """The positions of all that a panel marks."""
    handovers = sample_trips["trips"][0]["handovers"]
    positions_m = {
        "site": sample_trips["map"]["sites_m"],
        "macro site": sample_trips["map"].get("macro_m", []),
        "handover": np.column_stack([handovers["x_m"], handovers["y_m"]]),
    }
    frames = []
    for point, xy_m in positions_m.items():
        frame = pd.DataFrame(np.reshape(xy_m, (-1, 2)), columns=["x_m", "y_m"])
        frames.append(frame.assign(panel=title, point=point))
    return frames
