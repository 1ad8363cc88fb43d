"""What follows from any law of the handover count: bounds, state and detection probabilities."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from estimators.interface import DEFAULT_THRESHOLDS_KMH, check_thresholds
from estimators.support.arguments import names_bad_arguments
from estimators.support.errors import InputError
from estimators.support.units import S_PER_H

HANDOVERS_PER_SPACING = 4 / np.pi  # Eq. (1).
MEAN_CHORD_SPACINGS = np.pi / 4  # The mean way between two handovers.
VARIANCE_SLOPE = 0.41  # The variance of H grows by this with s; Eq. (11).

# The counts that a sum runs over reach this far to each side of the mean.
SUPPORT_STDS = 8
SUPPORT_MARGIN = 10  # On a short trip the tail is long for its standard deviation.

_OUT_OF_RANGE = "speed must be finite and not negative; window and density must be positive"


@names_bad_arguments
def scaled_distance(
    speed_kmh: ArrayLike, window_s: ArrayLike, density_per_km2: ArrayLike
) -> np.ndarray:
    """s = vT√λ, the trip in site spacings. On a Poisson layout the count depends on nothing else.

    Parameters
    ----------
    speed_kmh, window_s, density_per_km2 : array_like
        The speed v in km/h, the window T in seconds and the sites λ per km². They broadcast.

    Returns
    -------
    numpy.ndarray
        s, which has no unit.
    """
    if any((np.asarray(each) < 0).any() for each in (speed_kmh, window_s, density_per_km2)):
        raise InputError(_OUT_OF_RANGE)
    distance_km = np.asarray(speed_kmh) * np.asarray(window_s) / S_PER_H
    return distance_km * np.sqrt(density_per_km2)


def handovers_per_spacing(sectors: float) -> float:
    """E[H] / s. A line crosses borders at 2/π times their length per area (Buffon's needle).

    Those between sites have 2√λ. Each of k ≥ 2 sectors at a random rotation adds a ray of mean
    length 1/(2√λ) to each site, which makes (4 + k)/π. Under 2, k is a mix of one and two sectors.
    """
    if not sectors >= 1:
        raise InputError(f"sectors must be at least 1, not {sectors:g}")
    rays_per_site = sectors if sectors >= 2 else 2 * (sectors - 1)
    return (4 + rays_per_site) / np.pi


@names_bad_arguments
def mean_handovers(
    speed_kmh: ArrayLike, window_s: ArrayLike, density_per_km2: ArrayLike, sectors: float = 1
) -> np.ndarray:
    """E[H] = 4vT√λ / π, Eq. (1). With k ≥ 2 sectors on each site, it is (4 + k)vT√λ / π.

    Parameters
    ----------
    speed_kmh, window_s, density_per_km2 : array_like
        The speed v in km/h, the window T in seconds and the sites λ per km². They broadcast.
    sectors : float, default 1
        Equal sectors on each site, at a random rotation.

    Returns
    -------
    numpy.ndarray
        The mean number of handovers in a window.

    Examples
    --------
    >>> from estimators import theory
    >>> theory.mean_handovers([30, 60], window_s=12, density_per_km2=1000).round(2)
    array([4.03, 8.05])
    """
    return handovers_per_spacing(sectors) * scaled_distance(speed_kmh, window_s, density_per_km2)


@names_bad_arguments
def count_thresholds(
    window_s: ArrayLike,
    density_per_km2: ArrayLike,
    thresholds_kmh: ArrayLike = DEFAULT_THRESHOLDS_KMH,
    sectors: float = 1,
) -> np.ndarray:
    """The highest counts that still mean low and medium: h_l and h_u of Eq. (30).

    Parameters
    ----------
    window_s, density_per_km2 : array_like
        The window T in seconds and the sites λ per km². They broadcast.
    thresholds_kmh : array_like, default (40, 80)
        The highest speeds of the low and the medium state, in km/h.
    sectors : float, default 1
        As for `mean_handovers`.

    Returns
    -------
    numpy.ndarray
        The two counts, along a last axis.

    Examples
    --------
    >>> from estimators import theory
    >>> theory.count_thresholds(window_s=12, density_per_km2=1000).tolist()
    [5, 10]
    """
    handovers_per_kmh = mean_handovers(1.0, window_s, density_per_km2, sectors)
    mean_counts = handovers_per_kmh[..., None] * np.asarray(thresholds_kmh)
    return np.floor(mean_counts).astype(np.int64)


def state_index(speed_kmh: ArrayLike, thresholds_kmh: tuple[float, float]) -> np.ndarray:
    """0, 1 or 2 for low, medium or high, by Eq. (24)."""
    return np.searchsorted(thresholds_kmh, speed_kmh, side="left")


class CountModel(ABC):
    """A law of H on a straight trip over a Poisson layout.

    A new law needs only `_pmf` and `_score`, as functions of the count h and of s.

    Parameters
    ----------
    speed_kmh, window_s, density_per_km2 : array_like
        The speed v in km/h, the window T in seconds and the sites λ per km². They broadcast, and
        the methods answer in that shape.

    Attributes
    ----------
    speed_kmh, window_s, density_per_km2 : numpy.ndarray
        The arguments, broadcast.
    s : numpy.ndarray
        vT√λ, the trip in site spacings.
    s_per_kmh : numpy.ndarray
        T√λ, its derivative by the speed in km/h.
    sectors : int
        How many sectors a site has.
    valid_s : tuple of float
        The span of s in which the PMF is within 0.03 and the bound within 5% of the exact ones.
    """

    valid_s: ClassVar[tuple[float, float]] = (0.0, np.inf)
    sectors = 1

    @names_bad_arguments
    def __init__(
        self, speed_kmh: ArrayLike, window_s: ArrayLike, density_per_km2: ArrayLike
    ) -> None:
        given = [np.asarray(each, dtype=float) for each in (speed_kmh, window_s, density_per_km2)]
        try:
            self.speed_kmh, self.window_s, self.density_per_km2 = np.broadcast_arrays(*given)
        except ValueError:
            shapes = [each.shape for each in given]
            raise InputError(f"speed, window and density do not broadcast: {shapes}") from None
        self.s = scaled_distance(self.speed_kmh, self.window_s, self.density_per_km2)
        has_distance = np.isfinite(self.s) & (self.s >= 0)
        if not (has_distance & (self.window_s > 0) & (self.density_per_km2 > 0)).all():
            raise InputError(_OUT_OF_RANGE)
        self.s_per_kmh = scaled_distance(1.0, self.window_s, self.density_per_km2)

    @abstractmethod
    def _pmf(self, h: np.ndarray, s: np.ndarray) -> np.ndarray:
        """f(h; s) = P(H = h)."""

    @abstractmethod
    def _score(self, h: np.ndarray, s: np.ndarray) -> np.ndarray:
        """∂ log f / ∂s."""

    @names_bad_arguments
    def pmf(self, h: ArrayLike) -> np.ndarray:
        """P(H = h).

        Parameters
        ----------
        h : array_like of int
            Counts, which broadcast against the model's arguments.
        """
        counts, s = np.broadcast_arrays(h, self.s)
        return np.where(counts >= 0, self._pmf(np.maximum(counts, 0), s), 0.0)

    def score(self, h: ArrayLike) -> np.ndarray:
        """∂ log P(H = h) / ∂v, per km/h.

        Parameters
        ----------
        h : array_like of int
            Counts, which broadcast against the model's arguments.
        """
        counts, s = np.broadcast_arrays(h, self.s)
        return self._score(counts, s) * self.s_per_kmh

    def support(self) -> np.ndarray:
        """The counts that hold all the probability, along a new first axis."""
        largest_variance = self._variance_per_spacing() * self.s.max()
        reach = int(SUPPORT_MARGIN + SUPPORT_STDS * np.sqrt(largest_variance))
        middle = (handovers_per_spacing(self.sectors) * self.s).astype(np.int64)
        first = np.maximum(middle - reach, 0)
        return np.add.outer(np.arange(2 * reach + 1), first)

    def _variance_per_spacing(self) -> float:
        """At least var H / s on a long trip."""
        return VARIANCE_SLOPE

    def in_range(self) -> np.ndarray:
        """Whether s is within `valid_s`, where this law is close to the exact one."""
        lowest, highest = self.valid_s
        return (lowest <= self.s) & (self.s <= highest)

    def variance(self) -> np.ndarray:
        """The variance of the count H."""
        h = self.support()
        pmf = self.pmf(h)
        mean = (pmf * h).sum(axis=0)
        return (pmf * (h - mean) ** 2).sum(axis=0)

    def estimator_std_kmh(self) -> np.ndarray:
        """The standard deviation of the count estimator in km/h, by Eq. (23)."""
        return np.sqrt(self.variance()) / (handovers_per_spacing(self.sectors) * self.s_per_kmh)

    def crlb_std_kmh(self) -> np.ndarray:
        """The Cramér-Rao bound of Eq. (12), as a standard deviation in km/h.

        No unbiased estimator from the count has a smaller one.
        """
        h = self.support()
        fisher_information = (self.pmf(h) * self.score(h) ** 2).sum(axis=0)
        return 1 / np.sqrt(fisher_information)

    def state_probabilities(self, counts: ArrayLike | None = None) -> np.ndarray:
        """P(low), P(medium) and P(high) along a last axis, by Eqs. (27) to (29).

        Parameters
        ----------
        counts : array_like of int, optional
            The highest counts that mean low and medium, along a last axis. By default, those of
            40 and 80 km/h.
        """
        if counts is None:
            counts = count_thresholds(self.window_s, self.density_per_km2, sectors=self.sectors)
        lower, upper = np.moveaxis(np.asarray(counts), -1, 0)
        h = self.support()
        pmf = self.pmf(h)
        is_low = h <= np.minimum(lower, upper)
        is_high = h > np.maximum(lower, upper)
        is_medium = ~is_low & ~is_high
        sums = [np.where(chosen, pmf, 0.0).sum(axis=0) for chosen in (is_low, is_medium, is_high)]
        return np.stack(sums, axis=-1)

    @names_bad_arguments
    def p_detect(
        self,
        thresholds_kmh: tuple[float, float] = DEFAULT_THRESHOLDS_KMH,
        counts: ArrayLike | None = None,
    ) -> np.ndarray:
        """The probability that the state found is the true one, Eq. (31).

        Parameters
        ----------
        thresholds_kmh : tuple of float, default (40, 80)
            The highest true speeds of the low and the medium state, in km/h.
        counts : array_like of int, optional
            The highest counts that mean low and medium. By default, those of `thresholds_kmh`.
        """
        check_thresholds(thresholds_kmh)
        if counts is None:
            counts = count_thresholds(
                self.window_s, self.density_per_km2, thresholds_kmh, self.sectors
            )
        true_state = np.asarray(state_index(self.speed_kmh, thresholds_kmh))
        probabilities = self.state_probabilities(counts)
        return np.take_along_axis(probabilities, true_state[..., None], axis=-1).squeeze(axis=-1)

    def p_false_alarm(
        self,
        thresholds_kmh: tuple[float, float] = DEFAULT_THRESHOLDS_KMH,
        counts: ArrayLike | None = None,
    ) -> np.ndarray:
        """The probability of a wrong state (Section 6.2). The arguments are those of `p_detect`."""
        return 1 - self.p_detect(thresholds_kmh, counts)
