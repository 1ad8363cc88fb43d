"""Fit the paper's two laws to a PMF by least squares. Each PMF starts at h = 0."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from estimators.theory.approximations import gamma_pmf, gaussian_pmf

_TIGHT = {"xtol": 1e-12, "ftol": 1e-12, "gtol": 1e-14}


def _moments(pmf: ArrayLike) -> tuple[np.ndarray, np.ndarray, float, float]:
    """Counts and probabilities with a few zeros appended, the mean and the variance."""
    padded = np.append(np.asarray(pmf, dtype=float), np.zeros(3))
    h = np.arange(len(padded))
    mean = float(h @ padded)
    return h, padded, mean, float((h - mean) ** 2 @ padded)


def fit_gamma(pmf: ArrayLike) -> tuple[float, float]:
    """The shape α and rate β."""
    h, target, mean, variance = _moments(pmf)
    rate = (mean + 0.5) / (variance + 0.01)
    start = np.log([rate * (mean + 0.5), rate])
    alpha, beta = np.exp(
        least_squares(lambda logs: gamma_pmf(h, *np.exp(logs)) - target, start, **_TIGHT).x
    )
    return float(alpha), float(beta)


def fit_gaussian(pmf: ArrayLike) -> float:
    """The variance σ², with μ held at the PMF's mean as in the paper."""
    h, target, mean, variance = _moments(pmf)
    start, centre = np.log([variance + 0.05]), np.array(mean)
    return float(
        np.exp(
            least_squares(
                lambda log: gaussian_pmf(h, centre, np.exp(log)) - target, start, **_TIGHT
            ).x[0]
        )
    )


def pmf_error(approximation: ArrayLike, pmf: ArrayLike) -> float:
    """The paper's mean squared error between two PMFs of one length. Like the paper, it leaves out h = 0."""
    return float(np.mean((np.asarray(approximation)[1:] - np.asarray(pmf)[1:]) ** 2))
