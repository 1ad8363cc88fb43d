"""The Cramér-Rao bounds, and the estimator beside them."""

from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from estimators.theory.approximations import Gamma
from reports.figures.curves import curve_figure
from scenarios.studies.paper.claims import Claim
from scenarios.studies.paper.lab import DENSITIES_PER_KM2, WINDOW_S, Finding, Lab, simulated
from simulator.montecarlo.sampler import Measured

SPEEDS_KMH, WINDOWS_S = (10, 20, 30, 40, 60, 80, 100, 120), (6, 12, 20, 30, 45, 60)
BY_SPEED = [(speed, WINDOW_S, density) for density, speed in product(DENSITIES_PER_KM2, SPEEDS_KMH)]
BY_WINDOW = [
    (60, float(window), density) for density, window in product(DENSITIES_PER_KM2, WINDOWS_S)
]


def _keys(speed_kmh: float, window_s: float, density_per_km2: float) -> dict[str, float]:
    return {"speed_kmh": speed_kmh, "window_s": window_s, "density_per_km2": density_per_km2}


def _bounds(lab: Lab, settings: list[tuple[int, float, int]]) -> pd.DataFrame:
    rows = []
    for setting in settings:
        frequencies = lab.straight(setting[0], setting[2], setting[1]).frequencies
        fits = {
            "gamma": Gamma(*setting).sample_crlb_std_kmh(frequencies),
            "Gaussian": lab.gaussian(*setting).crlb_std_kmh(),
        }
        for name, bound in fits.items():
            for source, value in (
                ("published fit", bound),
                ("exact law", lab.exact(*setting).crlb_std_kmh()),
            ):
                rows.append(
                    _keys(*setting) | {"fit": name, "source": source, "crlb_kmh": float(value)}
                )
    return pd.DataFrame(rows)


def against_speed(lab: Lab) -> Finding:
    data = _bounds(lab, BY_SPEED)
    draw = partial(
        curve_figure,
        data,
        "speed_kmh",
        "crlb_kmh",
        colour="density_per_km2",
        style="source",
        panel="fit",
    )
    worst = max(
        lab.straight(speed, density).rmse_kmh for speed, _, density in BY_SPEED if speed <= 40
    )
    claims = [
        Claim.at_most("RMSE up to 40 km/h at every density, km/h", 20, worst),
        Claim.at_most("RMSE at 120 km/h and λ = 100, km/h", 31, lab.straight(120, 100).rmse_kmh),
        Claim.near(
            "Bound at 120 km/h and λ = 500, km/h",
            20,
            0.5,
            float(lab.exact(120, WINDOW_S, 500).crlb_std_kmh()),
        ),
    ]
    caption = "The bound as a standard deviation at T = 12 s. As published, simulated counts weight the gamma one."
    return Finding("crlb-speed", caption, data, draw, claims)


def against_window(lab: Lab) -> Finding:
    data = _bounds(lab, BY_WINDOW)
    draw = partial(
        curve_figure,
        data,
        "window_s",
        "crlb_kmh",
        colour="density_per_km2",
        style="source",
        panel="fit",
    )
    return Finding("crlb-window", "The bound against the window at 60 km/h.", data, draw)


def _beside_bound(lab: Lab, settings: list[tuple[int, float, int]]) -> pd.DataFrame:
    rows = []
    for setting in settings:
        model = lab.gaussian(*setting)
        rows.append(
            _keys(*setting)
            | simulated("deviation_kmh", lab.straight(setting[0], setting[2], setting[1]).rmse_kmh)
        )
        for source, value in (
            ("Gaussian bound", model.crlb_std_kmh()),
            ("published variance", model.estimator_std_kmh()),
        ):
            rows.append(_keys(*setting) | {"source": source, "deviation_kmh": float(value)})
    return pd.DataFrame(rows)


def variance_against_speed(lab: Lab) -> Finding:
    data = _beside_bound(lab, BY_SPEED)
    draw = partial(
        curve_figure, data, "speed_kmh", "deviation_kmh", colour="density_per_km2", style="source"
    )
    exact, gaussian = (law(*np.transpose(BY_SPEED)) for law in (lab.exact, lab.gaussian))
    deviations = [lab.straight(speed, density).rmse_kmh for speed, _, density in BY_SPEED]

    def over(bounds_kmh: np.ndarray) -> list[Measured]:
        return [
            Measured(*np.divide(each, bound))
            for each, bound in zip(deviations, bounds_kmh, strict=True)
        ]

    claims = [
        Claim.all_near(
            "The estimator's simulated deviation over the exact bound, with our tolerance",
            1,
            0.05,
            over(exact.crlb_std_kmh()),
        ),
        Claim.all_near(
            "The same over the published Gaussian bound",
            1,
            0.05,
            over(gaussian.crlb_std_kmh()),
            "With under two handovers a window the Gaussian fit fails, and its bound is too low.",
        ),
    ]
    return Finding(
        "variance-speed",
        "The estimator's standard deviation and the bound, T = 12 s.",
        data,
        draw,
        claims,
    )


def variance_against_window(lab: Lab) -> Finding:
    data = _beside_bound(lab, BY_WINDOW)
    draw = partial(
        curve_figure, data, "window_s", "deviation_kmh", colour="density_per_km2", style="source"
    )
    return Finding(
        "variance-window", "The estimator's standard deviation and the bound, 60 km/h.", data, draw
    )
