"""The law of the count, and how well the two fits describe it."""

from itertools import product

import numpy as np
import pandas as pd

from estimators.theory.approximations import Gamma, Gaussian, gamma_parameters, gaussian_variance
from estimators.theory.fitting import fit_gamma, fit_gaussian, pmf_error
from estimators.theory.model import mean_handovers, scaled_distance
from estimators.units import S_PER_H
from reports.figures.curves import curve_figure
from reports.figures.paper import gamma_fit_figure
from scenarios.paper.lab import DENSITIES_PER_KM2, WINDOW_S, Claim, Finding, Lab
from simulator.montecarlo.sampler import Measured

SPEEDS_KMH = (30, 60, 120)
FITS = {"gamma": Gamma, "Gaussian": Gaussian}


def pmfs(lab: Lab) -> Finding:
    frames = []
    for density, speed in product(DENSITIES_PER_KM2, SPEEDS_KMH):
        sample = lab.straight(speed, density)
        h = np.arange(len(sample.pmf))
        keys = {"density_per_km2": density, "speed_kmh": speed, "handovers": h}
        measured = {"source": "simulated", "probability": sample.pmf, "standard_error": sample.pmf_standard_error}
        frames.append(pd.DataFrame(keys | measured))
        for name, law in FITS.items():
            frames.append(pd.DataFrame(keys | {"source": name, "probability": law(speed, WINDOW_S, density).pmf(h)}))
    data = pd.concat(frames)
    figure = curve_figure(data, "handovers", "probability", colour="speed_kmh", style="source", panel="density_per_km2")
    expected = round(float(mean_handovers(60, WINDOW_S, 1000)), 3)
    claim = Claim.near("Mean count 4vT√λ/π at 60 km/h, λ = 1000", expected, 0.0005, lab.straight(60, 1000).mean)
    return Finding("pmf", "The PMF of the count in 12 s, with both published fits.", data, figure, [claim])


def gamma_fit(lab: Lab) -> Finding:
    sample, model = lab.straight(60, 200), Gamma(60, WINDOW_S, 200)
    h = np.arange(len(sample.pmf))
    alpha, beta = map(float, gamma_parameters(model.s))
    data = pd.DataFrame({"handovers": h, "simulated": sample.pmf, "gamma": model.pmf(h), "alpha": alpha, "beta": beta})
    caption = "The gamma fit at 60 km/h and λ = 200: the area under the density from h to h + 1 stands for P(H = h)."
    return Finding("gamma-fit", caption, data, gamma_fit_figure(data))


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
        10, 5, float(np.exp(np.log(gaussian / gamma).mean())),
        f"The gamma fit is better still than stated, by factors from {(gaussian / gamma).min():.0f} to "
        f"{(gaussian / gamma).max():.0f}. Noise in a smaller sample would hide part of its lead.",
    )  # fmt: skip
    figure = curve_figure(data, "density_per_km2", "mse", colour="speed_kmh", panel="fit", log="y")
    return Finding("pmf-error", "Mean squared error of each fit against the simulated PMF.", data, figure, [claim])


def parameter_fits(lab: Lab) -> Finding:
    rows = []
    for distance_km, density in product((0.0333, 0.1, 0.2, 0.4), (100, 300, 1000, 3000, 10_000)):
        speed = round(distance_km / WINDOW_S * S_PER_H)
        s, pmf = scaled_distance(speed, WINDOW_S, density), lab.straight(speed, density).pmf
        fitted, published = (*fit_gamma(pmf), fit_gaussian(pmf)), (*gamma_parameters(s), gaussian_variance(s))
        for source, values in (("simulated", fitted), ("published formula", published)):
            for name, value in zip(("α", "β", "σ²"), np.array(values).tolist(), strict=True):
                rows.append({"parameter": name, "source": source, "s": float(s), "value": value})
    data, claims = pd.DataFrame(rows), []
    for name, slope in (("α", 4.0), ("σ²", 0.41)):
        own = data[(data["parameter"] == name) & (data["source"] == "simulated")]
        line, covariance = np.polyfit(own["s"], own["value"], 1, w=1 / np.sqrt(own["s"]), cov=True)
        for what, stated, value, variance in zip(
            ("Slope", "Offset"), (slope, 2.7 if name == "α" else 0.07), line, covariance.diagonal(), strict=True
        ):
            slack = 0.05 if name == "α" else 0.005
            why = "A refitted line depends on the settings that enter it; the curves differ little."
            claims.append(Claim.near(f"{what} of {name} in s", stated, slack, Measured(value, variance**0.5), why))
    beta = data[data["parameter"] == "β"].pivot_table("value", "s", "source")
    miss = (beta["simulated"] / beta["published formula"] - 1).abs().median()
    claims.append(Claim.at_most("β = π + 0.8/(0.38 + s): median relative miss (our tolerance)", 0.03, miss))
    figure = curve_figure(data, "s", "value", style="source", panel="parameter", same_y=False)
    return Finding("parameter-fits", "α, β and σ² fitted to simulated PMFs, against s = vT√λ.", data, figure, claims)
