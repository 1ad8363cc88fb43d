"""The paper's two fitted laws, with its published parameters."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import digamma, gammainc, gammaincc, softmax

from estimators.theory.model import HANDOVERS_PER_SPACING, CountModel

ALPHA_OFFSET, ALPHA_SLOPE = 2.7, 4.0
BETA_GAIN, BETA_SHIFT = 0.8, 0.38
VARIANCE_OFFSET, VARIANCE_SLOPE = 0.07, 0.41


def gamma_parameters(s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The published shape α and rate β."""
    return ALPHA_OFFSET + ALPHA_SLOPE * s, np.pi + BETA_GAIN / (BETA_SHIFT + s)


def gaussian_variance(s: np.ndarray) -> np.ndarray:
    """The published σ²."""
    return VARIANCE_OFFSET + VARIANCE_SLOPE * s


def gamma_pmf(h: np.ndarray, alpha: np.ndarray, beta: np.ndarray) -> np.ndarray:
    """The gamma density's mass between h and h + 1, taken from the nearer tail to keep precision."""
    start, end = beta * h, beta * (h + 1)
    from_above = gammaincc(alpha, start) - gammaincc(alpha, end)
    return np.where(start > alpha, from_above, gammainc(alpha, end) - gammainc(alpha, start))


def gaussian_pmf(h: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """The normal density at whole numbers. As published, it need not sum to one."""
    return np.exp(-((h - mean) ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)


class Gamma(CountModel):
    """The paper's gamma fit."""

    valid_s = (0.67, np.inf)

    @staticmethod
    def _pmf(h: np.ndarray, s: np.ndarray) -> np.ndarray:
        return gamma_pmf(h, *gamma_parameters(s))

    @staticmethod
    def _score(h: np.ndarray, s: np.ndarray) -> np.ndarray:
        # The score of a bin is the density's score averaged over the bin. Unlike the paper's
        # alternating ₂F₂ series, that has no large terms to cancel.
        nodes, weights = np.polynomial.legendre.leggauss(48)
        u = (nodes + 1) / 2
        x = h[..., None] + u**3  # The cube smooths log x at h = 0.
        alpha, beta = gamma_parameters(s[..., None])
        share = softmax(np.log(weights * u**2) + (alpha - 1) * np.log(x) - beta * x, axis=-1)
        beta_slope = -BETA_GAIN / (BETA_SHIFT + s[..., None]) ** 2
        score = ALPHA_SLOPE * (np.log(beta * x) - digamma(alpha)) + beta_slope * (alpha / beta - x)
        return (share * score).sum(axis=-1)

    def sample_crlb_std_kmh(self, frequencies: ArrayLike) -> np.ndarray:
        """The bound as the paper computes it: `frequencies[h]` simulated trips had h handovers."""
        weights = np.asarray(frequencies, dtype=float)
        h = np.arange(len(weights)).reshape(-1, *[1] * self.s.ndim)
        return np.sqrt(weights.sum(axis=0) / (weights * self.score(h) ** 2).sum(axis=0))


class Gaussian(CountModel):
    """The paper's Gaussian fit, with its closed forms for the variance and the bound."""

    valid_s = (3.2, np.inf)

    @staticmethod
    def _pmf(h: np.ndarray, s: np.ndarray) -> np.ndarray:
        return gaussian_pmf(h, HANDOVERS_PER_SPACING * s, gaussian_variance(s))

    @staticmethod
    def _score(h: np.ndarray, s: np.ndarray) -> np.ndarray:
        miss, variance = h - HANDOVERS_PER_SPACING * s, gaussian_variance(s)
        return (
            HANDOVERS_PER_SPACING * miss + VARIANCE_SLOPE / 2 * (miss**2 / variance - 1)
        ) / variance

    def variance(self) -> np.ndarray:
        return gaussian_variance(self.s)

    def crlb_std_kmh(self) -> np.ndarray:
        variance = self.variance()
        information = HANDOVERS_PER_SPACING**2 / variance + (VARIANCE_SLOPE / variance) ** 2 / 2
        return 1 / (np.sqrt(information) * self.s_per_kmh)
