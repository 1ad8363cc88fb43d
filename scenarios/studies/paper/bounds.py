"""The Cramér-Rao bounds, and the estimator beside them (Sections 5, 7.2 and 7.3)."""

from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimators.theory.approximations import Gamma
from reports.figures.curves import curve_figure
from scenarios.studies.paper.claims import Claim
from scenarios.studies.paper.lab import DENSITIES_PER_KM2, WINDOW_S, Finding, Lab, simulated
from simulator.montecarlo.sampler import CountSample, Measured


class Setting(NamedTuple):
    """In the order in which a law of the count takes its arguments."""

    speed_kmh: float
    window_s: float
    density_per_km2: float


SPEEDS_KMH = (10, 20, 30, 40, 60, 80, 100, 120)
WINDOWS_S = (6.0, 12.0, 20.0, 30.0, 45.0, 60.0)
BY_SPEED = [
    Setting(speed_kmh, WINDOW_S, density_per_km2)
    for density_per_km2, speed_kmh in product(DENSITIES_PER_KM2, SPEEDS_KMH)
]
BY_WINDOW = [
    Setting(60, window_s, density_per_km2)
    for density_per_km2, window_s in product(DENSITIES_PER_KM2, WINDOWS_S)
]

_bound_figure = partial(
    curve_figure, y="crlb_kmh", colour="density_per_km2", style="source", panel="fit"
)
_deviation_figure = partial(
    curve_figure, y="deviation_kmh", colour="density_per_km2", style="source"
)


def against_speed(lab: Lab) -> Finding:
    """Fig. 6."""
    slow_settings = [setting for setting in BY_SPEED if setting.speed_kmh <= 40]
    worst_slow_rmse_kmh = max(_sample(lab, setting).rmse_kmh for setting in slow_settings)
    sparse_rmse_kmh = lab.straight(speed_kmh=120, density_per_km2=100).rmse_kmh
    bound_kmh = float(lab.exact(120, WINDOW_S, 500).crlb_std_kmh())
    claims = [
        Claim.at_most("RMSE up to 40 km/h at every density, km/h", 20, worst_slow_rmse_kmh),
        Claim.at_most("RMSE at 120 km/h and λ = 100, km/h", 31, sparse_rmse_kmh),
        Claim.near("Bound at 120 km/h and λ = 500, km/h", stated=20, slack=0.5, ours=bound_kmh),
    ]
    caption = (
        "The bound as a standard deviation at T = 12 s. "
        "As published, simulated counts weight the gamma one."
    )
    data = _bound_table(lab, BY_SPEED)
    return Finding("crlb-speed", caption, data, partial(_bound_figure, x="speed_kmh"), claims)


def against_window(lab: Lab) -> Finding:
    """Fig. 7."""
    caption = "The bound against the window at 60 km/h."
    data = _bound_table(lab, BY_WINDOW)
    return Finding("crlb-window", caption, data, partial(_bound_figure, x="window_s"))


def variance_against_speed(lab: Lab) -> Finding:
    """Fig. 8(a)."""
    deviations_kmh = [_sample(lab, setting).rmse_kmh for setting in BY_SPEED]
    speeds_kmh, windows_s, densities_per_km2 = np.transpose(BY_SPEED)
    exact = lab.exact(speeds_kmh, windows_s, densities_per_km2)
    gaussian = lab.gaussian(speeds_kmh, windows_s, densities_per_km2)
    claims = [
        Claim.all_near(
            "The estimator's simulated deviation over the exact bound",
            stated=1,
            slack=0.05,
            cases=_ratios(deviations_kmh, exact.crlb_std_kmh()),
        ),
        Claim.all_near(
            "The estimator's simulated deviation over the published Gaussian bound",
            stated=1,
            slack=0.05,
            cases=_ratios(deviations_kmh, gaussian.crlb_std_kmh()),
            explanation="With under two handovers a window the Gaussian fit fails, "
            "and its bound is too low.",
        ),
    ]
    caption = "The estimator's standard deviation and the bound, T = 12 s."
    data = _deviation_table(lab, BY_SPEED)
    draw = partial(_deviation_figure, x="speed_kmh")
    return Finding("variance-speed", caption, data, draw, claims)


def variance_against_window(lab: Lab) -> Finding:
    """Fig. 8(b)."""
    caption = "The estimator's standard deviation and the bound, 60 km/h."
    data = _deviation_table(lab, BY_WINDOW)
    return Finding("variance-window", caption, data, partial(_deviation_figure, x="window_s"))


def _sample(lab: Lab, setting: Setting) -> CountSample:
    return lab.straight(setting.speed_kmh, setting.density_per_km2, setting.window_s)


def _bound_table(lab: Lab, settings: Sequence[Setting]) -> pd.DataFrame:
    """The bounds of the gamma fit (eq. 15) and the Gaussian fit (eq. 16), beside the exact one."""
    rows = []
    for setting in settings:
        frequencies = _sample(lab, setting).frequencies
        exact_kmh = float(lab.exact(*setting).crlb_std_kmh())
        published_kmh = {
            "gamma": float(Gamma(*setting).sample_crlb_std_kmh(frequencies)),
            "Gaussian": float(lab.gaussian(*setting).crlb_std_kmh()),
        }
        for fit, bound_kmh in published_kmh.items():
            keys = setting._asdict() | {"fit": fit}
            rows.append(keys | {"source": "published fit", "crlb_kmh": bound_kmh})
            rows.append(keys | {"source": "exact law", "crlb_kmh": exact_kmh})
    return pd.DataFrame(rows)


def _deviation_table(lab: Lab, settings: Sequence[Setting]) -> pd.DataFrame:
    """The estimator's simulated deviation, beside its bound (eq. 16) and its formula (eq. 23)."""
    rows = []
    for setting in settings:
        keys = setting._asdict()
        gaussian = lab.gaussian(*setting)
        bound_kmh = float(gaussian.crlb_std_kmh())
        formula_kmh = float(gaussian.estimator_std_kmh())
        # The estimator is unbiased (eq. 22), so its RMSE is its standard deviation.
        rows.append(keys | simulated("deviation_kmh", _sample(lab, setting).rmse_kmh))
        rows.append(keys | {"source": "Gaussian bound", "deviation_kmh": bound_kmh})
        rows.append(keys | {"source": "published variance", "deviation_kmh": formula_kmh})
    return pd.DataFrame(rows)


def _ratios(deviations_kmh: Sequence[Measured], bounds_kmh: np.ndarray) -> list[Measured]:
    return [
        Measured(deviation.value / bound_kmh, deviation.standard_error / bound_kmh)
        for deviation, bound_kmh in zip(deviations_kmh, bounds_kmh, strict=True)
    ]
