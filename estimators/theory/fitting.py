"""Fit the paper's two laws to a PMF by least squares, as in its Appendices A and B."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from estimators.support.arguments import names_bad_arguments
from estimators.support.errors import InputError
from estimators.theory.approximations import gamma_pmf, gaussian_pmf

EXTRA_ZEROS = 3  # Appended to a PMF, so that a fit pays for mass beyond its end.
HALF_BIN = 0.5  # Eq. (3) rounds the gamma variable down, so its mean is this much above E[H].
# Added to the variance that a search starts from, as a PMF's own can be 0.
GAMMA_START_VARIANCE = 0.01
GAUSSIAN_START_VARIANCE = 0.05


class _Target(NamedTuple):
    """The PMF to fit, with its moments."""

    h: np.ndarray
    pmf: np.ndarray
    mean: float
    variance: float


@names_bad_arguments
def fit_gamma(pmf: ArrayLike) -> tuple[float, float]:
    """Fit the gamma law of Eq. (5).

    Parameters
    ----------
    pmf : array_like
        P(H = h), from h = 0.

    Returns
    -------
    alpha, beta : float
        The shape α and the rate β.

    Examples
    --------
    >>> from estimators import theory
    >>> alpha, beta = theory.fit_gamma(theory.Gamma(60, 12, 1000).pmf(range(25)))
    >>> round(alpha, 2), round(beta, 2)
    (28.0, 3.26)
    """
    target = _target(pmf)

    def residuals(parameters: np.ndarray) -> np.ndarray:
        alpha, beta = parameters
        return gamma_pmf(target.h, alpha, beta) - target.pmf

    mean = target.mean + HALF_BIN
    rate = mean / (target.variance + GAMMA_START_VARIANCE)
    alpha, beta = _fit_positive(residuals, start=[rate * mean, rate])
    return alpha, beta


@names_bad_arguments
def fit_gaussian(pmf: ArrayLike) -> float:
    """Fit the Gaussian law of Eq. (9), with μ held at the PMF's mean as in the paper.

    Parameters
    ----------
    pmf : array_like
        P(H = h), from h = 0.

    Returns
    -------
    float
        The variance σ².
    """
    target = _target(pmf)

    def residuals(variance: np.ndarray) -> np.ndarray:
        return gaussian_pmf(target.h, np.array(target.mean), variance) - target.pmf

    (variance,) = _fit_positive(residuals, start=[target.variance + GAUSSIAN_START_VARIANCE])
    return variance


@names_bad_arguments
def pmf_error(approximation: ArrayLike, pmf: ArrayLike) -> float:
    """The mean squared error of Eq. (32) between two PMFs.

    Parameters
    ----------
    approximation, pmf : array_like
        P(H = h), from h = 0. Both have one length.

    Returns
    -------
    float
        The mean over h ≥ 1: that equation leaves out h = 0.
    """
    if np.shape(approximation) != np.shape(pmf):
        raise InputError("the two PMFs must have the same length")
    errors = np.asarray(approximation)[1:] - np.asarray(pmf)[1:]
    return float(np.mean(errors**2))


def _target(pmf: ArrayLike) -> _Target:
    padded = np.append(np.asarray(pmf, dtype=float), np.zeros(EXTRA_ZEROS))
    if not (np.isfinite(padded).all() and padded.min() >= 0 and padded.any()):
        raise InputError("a PMF must hold probabilities that are not negative, and not all 0")
    h = np.arange(len(padded))
    mean = float(h @ padded)
    variance = float((h - mean) ** 2 @ padded)
    return _Target(h, padded, mean, variance)


def _fit_positive(residuals: Callable[[np.ndarray], np.ndarray], start: list[float]) -> list[float]:
    """Least squares over the logarithms of the parameters, which keeps them positive."""
    solution = least_squares(
        lambda logs: residuals(np.exp(logs)), np.log(start), xtol=1e-12, ftol=1e-12, gtol=1e-14
    )
    return np.exp(solution.x).tolist()
