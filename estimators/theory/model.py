"""What follows from any law of the handover count: bounds, state and detection probabilities."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from estimators.interface import DEFAULT_THRESHOLDS_KMH
from estimators.support.errors import InputError
from estimators.support.units import S_PER_H

HANDOVERS_PER_SPACING = 4 / np.pi
MEAN_CHORD_SPACINGS = np.pi / 4


def scaled_distance(
    speed_kmh: ArrayLike, window_s: ArrayLike, density_per_km2: ArrayLike
) -> np.ndarray:
    """s = vT√λ, the trip in site spacings. On a Poisson layout the count depends on nothing else."""
    return np.asarray(speed_kmh) * np.asarray(window_s) / S_PER_H * np.sqrt(density_per_km2)


def mean_handovers(
    speed_kmh: ArrayLike, window_s: ArrayLike, density_per_km2: ArrayLike
) -> np.ndarray:
    """E[H] = 4vT√λ / π."""
    return HANDOVERS_PER_SPACING * scaled_distance(speed_kmh, window_s, density_per_km2)


def count_thresholds(
    window_s: ArrayLike,
    density_per_km2: ArrayLike,
    thresholds_kmh: ArrayLike = DEFAULT_THRESHOLDS_KMH,
) -> np.ndarray:
    """The highest counts that still mean low and medium, along a last axis of two."""
    per_kmh = mean_handovers(1.0, window_s, density_per_km2)
    return np.floor(per_kmh[..., None] * np.asarray(thresholds_kmh)).astype(np.int64)


def state_index(speed_kmh: ArrayLike, thresholds_kmh: tuple[float, float]) -> np.ndarray:
    """0, 1 or 2 for low, medium or high."""
    return np.searchsorted(thresholds_kmh, speed_kmh, side="left")


class CountModel(ABC):
    """A law of H on a straight trip over a Poisson layout. The three arguments broadcast."""

    #: The span of s in which the PMF is within 0.03 and the bound within 5% of the exact ones.
    valid_s: ClassVar[tuple[float, float]] = (0.0, np.inf)

    def __init__(
        self, speed_kmh: ArrayLike, window_s: ArrayLike, density_per_km2: ArrayLike
    ) -> None:
        self.speed_kmh, self.window_s, self.density_per_km2 = np.broadcast_arrays(
            *(np.asarray(value, dtype=float) for value in (speed_kmh, window_s, density_per_km2))
        )
        self.s = scaled_distance(self.speed_kmh, self.window_s, np.abs(self.density_per_km2))
        if not (
            np.isfinite(self.s) & (self.s >= 0) & (self.window_s > 0) & (self.density_per_km2 > 0)
        ).all():
            raise InputError(
                "speed must be finite and not negative; window and density must be positive"
            )
        self.s_per_kmh = scaled_distance(1.0, self.window_s, self.density_per_km2)

    @staticmethod
    @abstractmethod
    def _pmf(h: np.ndarray, s: np.ndarray) -> np.ndarray: ...

    @staticmethod
    @abstractmethod
    def _score(h: np.ndarray, s: np.ndarray) -> np.ndarray:
        """∂ log f / ∂s."""

    def pmf(self, h: ArrayLike) -> np.ndarray:
        """P(H = h); `h` broadcasts against the model's arguments."""
        counts, s = np.broadcast_arrays(h, self.s)
        return np.where(counts >= 0, self._pmf(np.maximum(counts, 0), s), 0.0)

    def score(self, h: ArrayLike) -> np.ndarray:
        """∂ log P(H = h) / ∂v, per km/h."""
        return self._score(*np.broadcast_arrays(h, self.s)) * self.s_per_kmh

    def support(self) -> np.ndarray:
        """The counts that hold all the probability, along a new first axis."""
        reach = int(10 + 8 * np.sqrt(0.41 * self.s.max()))
        first = np.maximum((HANDOVERS_PER_SPACING * self.s).astype(np.int64) - reach, 0)
        return np.add.outer(np.arange(2 * reach + 1), first)

    def in_range(self) -> np.ndarray:
        return (self.valid_s[0] <= self.s) & (self.s <= self.valid_s[1])

    def variance(self) -> np.ndarray:
        h = self.support()
        pmf = self.pmf(h)
        return (pmf * (h - (pmf * h).sum(axis=0)) ** 2).sum(axis=0)

    def estimator_std_kmh(self) -> np.ndarray:
        """The standard deviation of the count estimator."""
        return np.sqrt(self.variance()) / (HANDOVERS_PER_SPACING * self.s_per_kmh)

    def crlb_std_kmh(self) -> np.ndarray:
        """The Cramér-Rao bound: no unbiased estimator from the count has a smaller deviation."""
        h = self.support()
        return 1 / np.sqrt((self.pmf(h) * self.score(h) ** 2).sum(axis=0))

    def state_probabilities(self, counts: ArrayLike | None = None) -> np.ndarray:
        """P(low), P(medium), P(high) along a last axis; `counts` default to those of 40 and 80 km/h."""
        limits = count_thresholds(self.window_s, self.density_per_km2) if counts is None else counts
        lower, upper = np.moveaxis(np.asarray(limits), -1, 0)
        h = self.support()
        state, pmf = (h > lower).astype(int) + (h > upper), self.pmf(h)
        return np.stack([(pmf * (state == k)).sum(axis=0) for k in range(3)], axis=-1)

    def p_detect(
        self,
        thresholds_kmh: tuple[float, float] = DEFAULT_THRESHOLDS_KMH,
        counts: ArrayLike | None = None,
    ) -> np.ndarray:
        """The probability that the state found is the true one."""
        if counts is None:
            counts = count_thresholds(self.window_s, self.density_per_km2, thresholds_kmh)
        truth = np.asarray(state_index(self.speed_kmh, thresholds_kmh))
        return np.take_along_axis(self.state_probabilities(counts), truth[..., None], axis=-1)[
            ..., 0
        ]

    def p_false_alarm(
        self,
        thresholds_kmh: tuple[float, float] = DEFAULT_THRESHOLDS_KMH,
        counts: ArrayLike | None = None,
    ) -> np.ndarray:
        return 1 - self.p_detect(thresholds_kmh, counts)
