"""The law of the count, and how well the two fits describe it (Sections 3.1, 4 and 7.1)."""

from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimators.theory.approximations import Gamma, Gaussian, gamma_parameters, gaussian_variance
from estimators.theory.fitting import fit_gamma, fit_gaussian, pmf_error
from estimators.theory.model import scaled_distance
from reports.figures.curves import curve_figure
from reports.figures.paper import gamma_fit_figure
from scenarios.studies.paper.claims import Claim
from scenarios.studies.paper.lab import DENSITIES_PER_KM2, WINDOW_S, Finding, Lab
from simulator.montecarlo.sampler import CountSample, Measured


class PublishedLine(NamedTuple):
    """A parameter as a straight line in s = vT√λ."""

    slope: float
    offset: float
    rounding: float


class FittedParameter(NamedTuple):
    """A parameter's best value in each of several settings."""

    values: np.ndarray
    by_part: np.ndarray  # A column for each independent part of the settings' samples.


SPEEDS_KMH = (30, 60, 120)
FITS = {"gamma": Gamma, "Gaussian": Gaussian}
PARAMETERS = ("α", "β", "σ²")
PUBLISHED_LINES = {
    "α": PublishedLine(slope=4.0, offset=2.7, rounding=0.05),  # Eq. (6).
    "σ²": PublishedLine(slope=0.41, offset=0.07, rounding=0.005),  # Eq. (11).
}
# Standard errors come from the spread between parts of a sample, not from how well a line fits.
PARTS = 8


def pmfs(lab: Lab) -> Finding:
    """Fig. 2, with the fits of eqs. (5) and (9), and the mean of eq. (1)."""
    frames = []
    for density_per_km2, speed_kmh in product(DENSITIES_PER_KM2, SPEEDS_KMH):
        sample = lab.straight(speed_kmh, density_per_km2)
        h = np.arange(len(sample.pmf))
        keys = {"density_per_km2": density_per_km2, "speed_kmh": speed_kmh, "handovers": h}
        measured = {
            "source": "simulated",
            "probability": sample.pmf,
            "standard_error": sample.pmf_standard_error,
        }
        frames.append(pd.DataFrame(keys | measured))
        for name, law in FITS.items():
            pmf = law(speed_kmh, WINDOW_S, density_per_km2).pmf(h)
            frames.append(pd.DataFrame(keys | {"source": name, "probability": pmf}))
    claim = Claim.near(
        "Mean count at 60 km/h and λ = 1000, against 4vT√λ/π of eq. (1)",
        stated=8.053,
        slack=0.0005,
        ours=lab.straight(speed_kmh=60, density_per_km2=1000).mean,
    )
    draw = partial(
        curve_figure,
        x="handovers",
        y="probability",
        colour="speed_kmh",
        style="source",
        panel="density_per_km2",
    )
    caption = "The PMF of the count in 12 s, with both published fits."
    return Finding("pmf", caption, pd.concat(frames), draw, [claim])


def gamma_fit(lab: Lab) -> Finding:
    """Fig. 3."""
    sample = lab.straight(speed_kmh=60, density_per_km2=200)
    law = Gamma(60, WINDOW_S, 200)
    h = np.arange(len(sample.pmf))
    alpha, beta = gamma_parameters(law.s)
    data = pd.DataFrame(
        {
            "handovers": h,
            "simulated": sample.pmf,
            "gamma": law.pmf(h),
            "alpha": float(alpha),
            "beta": float(beta),
        }
    )
    caption = (
        "The gamma fit at 60 km/h and λ = 200: "
        "the area under the density from h to h + 1 stands for P(H = h)."
    )
    return Finding("gamma-fit", caption, data, gamma_fit_figure)


def pmf_errors(lab: Lab) -> Finding:
    """Fig. 5: the mean squared error of eq. (32)."""
    densities_per_km2 = (100, 200, 300, 500, 700, 1000)
    rows = []
    for fit, speed_kmh, density_per_km2 in product(FITS, SPEEDS_KMH, densities_per_km2):
        simulated_pmf = lab.straight(speed_kmh, density_per_km2).pmf
        law = FITS[fit](speed_kmh, WINDOW_S, density_per_km2)
        fitted_pmf = law.pmf(np.arange(len(simulated_pmf)))
        keys = {"fit": fit, "speed_kmh": speed_kmh, "density_per_km2": density_per_km2}
        rows.append(keys | {"mse": pmf_error(fitted_pmf, simulated_pmf)})
    data = pd.DataFrame(rows)

    gamma_errors = data.loc[data["fit"] == "gamma", "mse"].to_numpy()
    gaussian_errors = data.loc[data["fit"] == "Gaussian", "mse"].to_numpy()
    ratios = gaussian_errors / gamma_errors
    claim = Claim.near(
        "Gaussian fit's PMF error over the gamma fit's (geometric mean of 18 settings)",
        stated=10,
        slack=5,
        ours=float(np.exp(np.log(ratios).mean())),
        explanation="The gamma fit is better still than stated, "
        f"by factors from {ratios.min():.0f} to {ratios.max():.0f}. "
        "Noise in a smaller sample would hide part of its lead.",
    )
    draw = partial(
        curve_figure, x="density_per_km2", y="mse", colour="speed_kmh", panel="fit", log="y"
    )
    caption = "Mean squared error of each fit against the simulated PMF."
    return Finding("pmf-error", caption, data, draw, [claim])


def parameter_fits(lab: Lab) -> Finding:
    """Figs. 18 and 19 (Appendices A and B): the fits behind eqs. (6), (7) and (11), done again."""
    settings = list(product((10, 30, 60, 120), (100, 300, 1000, 3000, 10_000)))
    s = np.array([scaled_distance(speed_kmh, WINDOW_S, density) for speed_kmh, density in settings])
    fitted = _fit_parameters([lab.straight(speed_kmh, density) for speed_kmh, density in settings])
    alpha, beta = gamma_parameters(s)
    published = {"α": alpha, "β": beta, "σ²": gaussian_variance(s)}

    claims = []
    for name, line in PUBLISHED_LINES.items():
        claims += _line_claims(name, s, fitted[name], line)
    for name in PARAMETERS:
        claims.append(_formula_claim(name, fitted[name], published[name]))

    def curve(name: str, source: str, values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame({"parameter": name, "source": source, "s": s, "value": values})

    curves = [curve(name, "simulated", fitted[name].values) for name in PARAMETERS]
    curves += [curve(name, "published formula", published[name]) for name in PARAMETERS]
    draw = partial(curve_figure, x="s", y="value", style="source", panel="parameter", same_y=False)
    caption = "α, β and σ² fitted to simulated PMFs, against s = vT√λ."
    return Finding("parameter-fits", caption, pd.concat(curves), draw, claims)


def _fit_parameters(samples: Sequence[CountSample]) -> dict[str, FittedParameter]:
    whole = np.array([_best_parameters(sample.frequencies) for sample in samples])
    by_part = np.array([_best_parameters_by_part(sample) for sample in samples])
    return {
        name: FittedParameter(whole[..., place], by_part[..., place])
        for place, name in enumerate(PARAMETERS)
    }


def _best_parameters(frequencies: np.ndarray) -> list[float]:
    """In the order of `PARAMETERS`."""
    pmf = frequencies / frequencies.sum()
    alpha, beta = fit_gamma(pmf)
    return [alpha, beta, fit_gaussian(pmf)]


def _best_parameters_by_part(sample: CountSample) -> list[list[float]]:
    parts = np.array_split(sample.batch_frequencies, PARTS)
    return [_best_parameters(batches.sum(axis=0)) for batches in parts]


def _line_claims(
    name: str, s: np.ndarray, fitted: FittedParameter, published: PublishedLine
) -> list[Claim]:
    """The slope and the offset of a weighted least-squares line, against the published ones."""
    weights = 1 / np.sqrt(s)
    slope, offset = np.polyfit(s, fitted.values, deg=1, w=weights)
    lines_by_part = np.polyfit(s, fitted.by_part, deg=1, w=weights)
    slope_error, offset_error = _standard_errors(lines_by_part)
    our_slope = Measured(slope, slope_error)
    our_offset = Measured(offset, offset_error)
    why = (
        "The points do not lie quite on a line, "
        "so a refit depends on the settings and their weights."
    )
    line = f"{name} as a line in vT√λ"
    return [
        Claim.near(f"Slope of {line}", published.slope, published.rounding, our_slope, why),
        Claim.near(f"Offset of {line}", published.offset, published.rounding, our_offset, why),
    ]


def _formula_claim(name: str, fitted: FittedParameter, published: np.ndarray) -> Claim:
    ratios = fitted.values / published
    errors = _standard_errors(fitted.by_part) / published
    return Claim.all_near(
        f"Fitted {name} over its published formula",
        stated=1,
        slack=0.05,
        cases=[Measured(ratio, error) for ratio, error in zip(ratios, errors, strict=True)],
        explanation="The formula is least exact on short trips.",
    )


def _standard_errors(by_part: np.ndarray) -> np.ndarray:
    return np.asarray(by_part.std(axis=-1, ddof=1) / np.sqrt(PARTS))
