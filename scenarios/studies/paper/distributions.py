"""The law of the count, and how well the two fits describe it."""

from functools import partial
from itertools import product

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

SPEEDS_KMH = (30, 60, 120)
PARAMETERS = ("α", "β", "σ²")
PUBLISHED_LINES = {
    "α": (4.0, 2.7, 0.05),
    "σ²": (0.41, 0.07, 0.005),
}  # Slope, offset, and their rounding.
PARTS = 8
FITS = {"gamma": Gamma, "Gaussian": Gaussian}


def pmfs(lab: Lab) -> Finding:
    frames = []
    for density, speed in product(DENSITIES_PER_KM2, SPEEDS_KMH):
        sample = lab.straight(speed, density)
        h = np.arange(len(sample.pmf))
        keys = {"density_per_km2": density, "speed_kmh": speed, "handovers": h}
        measured = {
            "source": "simulated",
            "probability": sample.pmf,
            "standard_error": sample.pmf_standard_error,
        }
        frames.append(pd.DataFrame(keys | measured))
        for name, law in FITS.items():
            frames.append(
                pd.DataFrame(
                    keys | {"source": name, "probability": law(speed, WINDOW_S, density).pmf(h)}
                )
            )
    data = pd.concat(frames)
    draw = partial(
        curve_figure,
        data,
        "handovers",
        "probability",
        colour="speed_kmh",
        style="source",
        panel="density_per_km2",
    )
    claim = Claim.near(
        "Mean count 4vT√λ/π at 60 km/h, λ = 1000", 8.053, 0.0005, lab.straight(60, 1000).mean
    )
    return Finding(
        "pmf", "The PMF of the count in 12 s, with both published fits.", data, draw, [claim]
    )


def gamma_fit(lab: Lab) -> Finding:
    sample, model = lab.straight(60, 200), Gamma(60, WINDOW_S, 200)
    h = np.arange(len(sample.pmf))
    alpha, beta = map(float, gamma_parameters(model.s))
    data = pd.DataFrame(
        {
            "handovers": h,
            "simulated": sample.pmf,
            "gamma": model.pmf(h),
            "alpha": alpha,
            "beta": beta,
        }
    )
    caption = "The gamma fit at 60 km/h and λ = 200: the area under the density from h to h + 1 stands for P(H = h)."
    return Finding("gamma-fit", caption, data, partial(gamma_fit_figure, data))


def pmf_errors(lab: Lab) -> Finding:
    rows = []
    for name, speed, density in product(FITS, SPEEDS_KMH, (100, 200, 300, 500, 700, 1000)):
        pmf = lab.straight(speed, density).pmf
        error = pmf_error(FITS[name](speed, WINDOW_S, density).pmf(np.arange(len(pmf))), pmf)
        rows.append({"fit": name, "speed_kmh": speed, "density_per_km2": density, "mse": error})
    data = pd.DataFrame(rows)
    gamma, gaussian = (data["mse"][data["fit"] == name].to_numpy() for name in FITS)
    claim = Claim.near(
        "Gaussian fit's PMF error over the gamma fit's (geometric mean of 18 settings)",
        10,
        5,
        float(np.exp(np.log(gaussian / gamma).mean())),
        f"The gamma fit is better still than stated, by factors from {(gaussian / gamma).min():.0f} to "
        f"{(gaussian / gamma).max():.0f}. Noise in a smaller sample would hide part of its lead.",
    )
    draw = partial(
        curve_figure, data, "density_per_km2", "mse", colour="speed_kmh", panel="fit", log="y"
    )
    return Finding(
        "pmf-error",
        "Mean squared error of each fit against the simulated PMF.",
        data,
        draw,
        [claim],
    )


def parameter_fits(lab: Lab) -> Finding:
    settings = list(product((10, 30, 60, 120), (100, 300, 1000, 3000, 10_000)))
    s = np.array([scaled_distance(speed, WINDOW_S, density) for speed, density in settings])
    samples = [lab.straight(speed, density) for speed, density in settings]
    fitted = np.array([_fitted(sample.frequencies) for sample in samples])
    # The errors come from independent parts of the samples, and not from how well a line fits.
    by_part = np.array([[_fitted(part) for part in _parts(sample)] for sample in samples])
    published = np.column_stack([*gamma_parameters(s), gaussian_variance(s)])
    frames = [
        pd.DataFrame({"parameter": name, "source": source, "s": s, "value": values[:, column]})
        for source, values in (("simulated", fitted), ("published formula", published))
        for column, name in enumerate(PARAMETERS)
    ]
    claims = []
    for name, (slope, offset, slack) in PUBLISHED_LINES.items():
        column = PARAMETERS.index(name)
        line = np.polyfit(s, fitted[:, column], 1, w=1 / np.sqrt(s))
        errors = _standard_errors(np.polyfit(s, by_part[:, :, column], 1, w=1 / np.sqrt(s)))
        why = "The points do not lie quite on a line, so a refit depends on the settings and their weights."
        claims.append(
            Claim.near(f"Slope of {name} in s", slope, slack, Measured(line[0], errors[0]), why)
        )
        claims.append(
            Claim.near(f"Offset of {name} in s", offset, slack, Measured(line[1], errors[1]), why)
        )
    for column, name in enumerate(PARAMETERS):
        ratios = fitted[:, column] / published[:, column]
        errors = _standard_errors(by_part[:, :, column]) / published[:, column]
        what = f"Fitted {name} over its published formula, with our tolerance"
        why = "The formula is least exact on short trips."
        claims.append(Claim.all_near(what, 1, 0.05, map(Measured, ratios, errors), why))
    data = pd.concat(frames)
    draw = partial(
        curve_figure, data, "s", "value", style="source", panel="parameter", same_y=False
    )
    return Finding(
        "parameter-fits",
        "α, β and σ² fitted to simulated PMFs, against s = vT√λ.",
        data,
        draw,
        claims,
    )


def _fitted(frequencies: np.ndarray) -> tuple[float, float, float]:
    pmf = frequencies / frequencies.sum()
    return *fit_gamma(pmf), fit_gaussian(pmf)


def _parts(sample: CountSample) -> list[np.ndarray]:
    return [batches.sum(axis=0) for batches in np.array_split(sample.batch_frequencies, PARTS)]


def _standard_errors(by_part: np.ndarray) -> np.ndarray:
    return np.asarray(by_part.std(axis=-1, ddof=1) / np.sqrt(PARTS))
