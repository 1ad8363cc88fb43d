"""Detection averaged over speeds, and the count thresholds that make the most of it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from estimators.interface import DEFAULT_THRESHOLDS_KMH, STATES, check_thresholds
from estimators.support.arguments import names_bad_arguments
from estimators.theory.model import CountModel, count_thresholds, state_index

# The search runs this far to each side of a threshold of Eq. (30). The standard deviation of a
# count h is about 0.57√h, so that is over five of them.
SEARCH_MARGIN = 6
SEARCH_ROOTS = 3


class Thresholds(NamedTuple):
    """A pair of count thresholds.

    Attributes
    ----------
    lower, upper : int
        The highest counts that mean low and medium.
    p_detect : float
        Their detection probability, averaged over the speeds.
    """

    lower: int
    upper: int
    p_detect: float


@names_bad_arguments
def average_detection(
    model: CountModel,
    lower: ArrayLike,
    upper: ArrayLike,
    thresholds_kmh: tuple[float, float] = DEFAULT_THRESHOLDS_KMH,
) -> np.ndarray:
    """The detection probability of Eq. (31), averaged over a model's speeds (Section 7.4).

    Parameters
    ----------
    model : Exact, Gamma, Gaussian or Sectored
        The law of the count at each speed.
    lower, upper : array_like of int
        The highest counts that mean low and medium. They broadcast.
    thresholds_kmh : tuple of float, default (40, 80)
        The highest true speeds of the low and the medium state, in km/h.

    Returns
    -------
    numpy.ndarray
        One probability for each pair. NaN where `upper` is not above `lower`.
    """
    check_thresholds(thresholds_kmh)
    support = model.support()
    support_size = len(support)
    first_counts = support[0].ravel()
    pmf = model.pmf(support).reshape(support_size, -1)  # A column for each speed.
    speed_count = pmf.shape[1]
    cdf = np.vstack([np.zeros(speed_count), pmf.cumsum(axis=0)])
    total = cdf[-1]  # The Gaussian law need not sum to one.

    def at_most(counts: ArrayLike, chosen: np.ndarray) -> np.ndarray:
        """P(H ≤ count), summed over the chosen speeds."""
        columns = np.flatnonzero(chosen)
        rows = np.asarray(counts)[..., None] - first_counts[columns] + 1
        return cdf[np.clip(rows, 0, support_size), columns].sum(axis=-1)

    true_state = state_index(model.speed_kmh.ravel(), thresholds_kmh)
    is_low = true_state == STATES.index("low")
    is_medium = true_state == STATES.index("medium")
    is_high = true_state == STATES.index("high")
    low_detected = at_most(lower, is_low)
    medium_detected = at_most(upper, is_medium) - at_most(lower, is_medium)
    high_detected = total[is_high].sum() - at_most(upper, is_high)
    p_detect = (low_detected + medium_detected + high_detected) / speed_count
    return np.where(np.asarray(upper) > np.asarray(lower), p_detect, np.nan)


@names_bad_arguments
def best_thresholds(
    model: CountModel, thresholds_kmh: tuple[float, float] = DEFAULT_THRESHOLDS_KMH
) -> Thresholds:
    """Search for the pair of counts with the highest `average_detection` (Section 7.4).

    Parameters
    ----------
    model : Exact, Gamma, Gaussian or Sectored
        The law of the count at many speeds, for one window and density.
    thresholds_kmh : tuple of float, default (40, 80)
        The highest true speeds of the low and the medium state, in km/h.

    Returns
    -------
    Thresholds
        The counts `lower` and `upper`, and their `p_detect`.

    Examples
    --------
    >>> from estimators import theory
    >>> law = theory.Gaussian(range(10, 121), window_s=12, density_per_km2=500)
    >>> best = theory.best_thresholds(law)
    >>> best.lower, best.upper, round(best.p_detect, 3)
    (3, 7, 0.797)
    """
    window_s = model.window_s.flat[0]
    density_per_km2 = model.density_per_km2.flat[0]
    nominal = count_thresholds(window_s, density_per_km2, thresholds_kmh, model.sectors)
    nominal_lower, nominal_upper = nominal
    reach = int(SEARCH_MARGIN + SEARCH_ROOTS * np.sqrt(nominal_upper))
    lower = np.arange(max(nominal_lower - reach, 0), nominal_lower + reach + 1)
    upper = np.arange(max(nominal_upper - reach, 0), nominal_upper + reach + 1)

    p_detect = average_detection(model, lower[:, None], upper[None, :], thresholds_kmh)
    row, column = np.unravel_index(np.nanargmax(p_detect), p_detect.shape)
    return Thresholds(int(lower[row]), int(upper[column]), float(p_detect[row, column]))
