"""Detection averaged over speeds, and the count thresholds that make the most of it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from estimators.interface import DEFAULT_THRESHOLDS_KMH
from estimators.theory.model import CountModel, count_thresholds, state_index


class Thresholds(NamedTuple):
    lower: int  # The highest count that means low.
    upper: int  # The highest count that means medium.
    p_detect: float


def average_detection(
    model: CountModel,
    lower: ArrayLike,
    upper: ArrayLike,
    thresholds_kmh: tuple[float, float] = DEFAULT_THRESHOLDS_KMH,
) -> np.ndarray:
    """The detection probability averaged over the model's speeds. `lower` and `upper` broadcast.

    A pair whose upper count is not above its lower one gives NaN.
    """
    support = model.support()
    h, pmf = support.reshape(len(support), -1), model.pmf(support).reshape(len(support), -1)
    cdf = np.vstack([np.zeros(h.shape[1]), pmf.cumsum(axis=0)])
    low, medium, high = (
        state_index(model.speed_kmh.ravel(), thresholds_kmh) == np.arange(3)[:, None]
    )

    def at_most(counts: ArrayLike) -> np.ndarray:
        return cdf[
            np.clip(np.asarray(counts)[..., None] - h[0] + 1, 0, len(h)), np.arange(h.shape[1])
        ]

    right = (
        at_most(lower) @ (1.0 * low - medium)
        + at_most(upper) @ (1.0 * medium - high)
        + cdf[-1] @ high
    )
    return np.where(np.asarray(upper) > np.asarray(lower), right / h.shape[1], np.nan)


def best_thresholds(
    model: CountModel, thresholds_kmh: tuple[float, float] = DEFAULT_THRESHOLDS_KMH
) -> Thresholds:
    """The pair with the highest `average_detection`, for a model of many speeds at one window and density."""
    nominal = count_thresholds(
        model.window_s.flat[0], model.density_per_km2.flat[0], thresholds_kmh
    )
    reach = int(6 + 3 * np.sqrt(nominal[1]))  # Five standard deviations of the count, and more.
    lower, upper = (np.arange(max(count - reach, 0), count + reach + 1) for count in nominal)
    detection = average_detection(model, lower[:, None], upper[None, :], thresholds_kmh)
    row, column = np.unravel_index(np.nanargmax(detection), detection.shape)
    return Thresholds(int(lower[row]), int(upper[column]), float(detection[row, column]))
