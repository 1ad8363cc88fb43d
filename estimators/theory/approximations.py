"""The paper's two fitted laws (Section 4), with its published parameters."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import digamma, gammainc, gammaincc, softmax

from estimators.theory.model import HANDOVERS_PER_SPACING, VARIANCE_SLOPE, CountModel

# Eq. (6): α = 2.7 + 4s.
ALPHA_OFFSET = 2.7
ALPHA_SLOPE = 4.0
# Eq. (7): β = π + 0.8 / (0.38 + s).
BETA_GAIN = 0.8
BETA_SHIFT = 0.38
# Eq. (11): σ² = 0.07 + 0.41s.
VARIANCE_OFFSET = 0.07

QUADRATURE_NODES = 48  # They give the gamma score to eight digits.


def gamma_parameters(s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shape α and rate β of Eqs. (6) and (7)."""
    alpha = ALPHA_OFFSET + ALPHA_SLOPE * s
    beta = np.pi + BETA_GAIN / (BETA_SHIFT + s)
    return alpha, beta


def gaussian_variance(s: np.ndarray) -> np.ndarray:
    """σ² of Eq. (11)."""
    return VARIANCE_OFFSET + VARIANCE_SLOPE * s


def gamma_pmf(h: np.ndarray, alpha: np.ndarray, beta: np.ndarray) -> np.ndarray:
    """Eq. (5): the gamma density's mass between h and h + 1."""
    start = beta * h
    end = beta * (h + 1)
    from_below = gammainc(alpha, end) - gammainc(alpha, start)
    from_above = gammaincc(alpha, start) - gammaincc(alpha, end)
    return np.where(start > alpha, from_above, from_below)  # The nearer tail keeps more digits.


def gaussian_pmf(h: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Eq. (9): the normal density at whole numbers. As published, it need not sum to one."""
    return np.exp(-((h - mean) ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)


class Gamma(CountModel):
    """The paper's gamma fit to the law of the count (Section 4.1), good for s ≥ 0.67.

    Parameters
    ----------
    speed_kmh, window_s, density_per_km2 : array_like
        The speed v in km/h, the window T in seconds and the sites λ per km². They broadcast.

    Examples
    --------
    >>> from estimators import theory
    >>> law = theory.Gamma(speed_kmh=60, window_s=12, density_per_km2=1000)
    >>> print(f"{law.pmf(8):.4f}, {law.crlb_std_kmh():.2f} km/h")
    0.2435, 12.19 km/h
    """

    valid_s = (0.67, np.inf)

    @staticmethod
    def _pmf(h: np.ndarray, s: np.ndarray) -> np.ndarray:
        alpha, beta = gamma_parameters(s)
        return gamma_pmf(h, alpha, beta)

    @staticmethod
    def _score(h: np.ndarray, s: np.ndarray) -> np.ndarray:
        """Eq. (13), as the density's score averaged over the bin from h to h + 1.

        Unlike the alternating ₂F₂ series there, this has no large terms to cancel.
        """
        nodes, weights = np.polynomial.legendre.leggauss(QUADRATURE_NODES)
        u = (nodes + 1) / 2
        x = h[..., None] + u**3  # The cube smooths log x at h = 0, and dx is 3u² du.
        alpha, beta = gamma_parameters(s[..., None])
        log_mass = np.log(weights * u**2) + (alpha - 1) * np.log(x) - beta * x
        share_of_bin = softmax(log_mass, axis=-1)

        score_by_alpha = np.log(beta * x) - digamma(alpha)
        score_by_beta = alpha / beta - x
        beta_slope = -BETA_GAIN / (BETA_SHIFT + s[..., None]) ** 2
        score = ALPHA_SLOPE * score_by_alpha + beta_slope * score_by_beta
        return (share_of_bin * score).sum(axis=-1)

    def sample_crlb_std_kmh(self, frequencies: ArrayLike) -> np.ndarray:
        """The bound of Eq. (15), which averages over simulated counts, as a deviation in km/h.

        Parameters
        ----------
        frequencies : array_like
            `frequencies[h]` is the number, or the share, of trips that had h handovers.
        """
        weights = np.asarray(frequencies, dtype=float)
        model_axes = (1,) * self.s.ndim
        h = np.arange(len(weights)).reshape(-1, *model_axes)
        information = (weights * self.score(h) ** 2).sum(axis=0)
        return np.sqrt(weights.sum(axis=0) / information)


class Gaussian(CountModel):
    """The paper's Gaussian fit to the law of the count (Section 4.2), good for s ≥ 3.2.

    Parameters
    ----------
    speed_kmh, window_s, density_per_km2 : array_like
        The speed v in km/h, the window T in seconds and the sites λ per km². They broadcast.

    Examples
    --------
    >>> from estimators import theory
    >>> law = theory.Gaussian(speed_kmh=60, window_s=12, density_per_km2=1000)
    >>> law.state_probabilities().round(3)
    array([0.056, 0.88 , 0.064])
    """

    valid_s = (3.2, np.inf)

    @staticmethod
    def _pmf(h: np.ndarray, s: np.ndarray) -> np.ndarray:
        mean = HANDOVERS_PER_SPACING * s  # Eq. (10).
        return gaussian_pmf(h, mean, gaussian_variance(s))

    @staticmethod
    def _score(h: np.ndarray, s: np.ndarray) -> np.ndarray:
        deviation = h - HANDOVERS_PER_SPACING * s
        variance = gaussian_variance(s)
        from_mean = HANDOVERS_PER_SPACING * deviation
        from_variance = VARIANCE_SLOPE / 2 * (deviation**2 / variance - 1)
        return (from_mean + from_variance) / variance

    def variance(self) -> np.ndarray:
        """The variance of the count H, in the closed form of Eq. (11)."""
        return gaussian_variance(self.s)

    def crlb_std_kmh(self) -> np.ndarray:
        """The Cramér-Rao bound in the closed form of Eq. (16), as a standard deviation in km/h."""
        variance = self.variance()
        # The Fisher information of Eq. (17), about s in place of v.
        information = HANDOVERS_PER_SPACING**2 / variance + (VARIANCE_SLOPE / variance) ** 2 / 2
        return 1 / (np.sqrt(information) * self.s_per_kmh)
