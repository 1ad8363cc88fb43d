"""A count over the longest window that still agrees with every shorter one.

This is Lepski's method made smooth: each longer window is blended in as far as it agrees. A window
lags a changing speed, so its rate is also tilted by where in it the handovers fell.
"""

import math
from bisect import bisect_right
from collections.abc import Hashable
from statistics import NormalDist
from typing import ClassVar

from estimators.interface import INTERVAL_TAIL, BaseEstimator, Estimate, Handover, state_of
from estimators.support.parameters import density, model, parameter, window
from estimators.support.repeatable import repeatable
from estimators.support.units import HALF_TICK_S
from estimators.theory.model import mean_handovers

GROWTH = 1.4  # From one candidate window to the next.
# The variance of a count on a Poisson layout is about this line in its mean.
VARIANCE_PER_HANDOVER, VARIANCE_OFFSET = 0.32, 0.09
TREND_SHARE = 0.6  # All of the trend would remove the lag on a ramp, at twice the noise.
NOISE_GAIN = 1 + 3 * TREND_SHARE**2
Z = NormalDist().inv_cdf(1 - INTERVAL_TAIL)


@model
class Adaptive(BaseEstimator):
    """A window that grows while the speed is steady and shrinks when it changes.

    The UE knows the site density. It estimates the current speed, and gives the window used as `span_s`.
    """

    detail_names: ClassVar[tuple[str, ...]] = ("span_s",)

    density_per_km2: float = density()
    shortest_s: float = window("The shortest window tried.", 15.0)
    longest_s: float = window("The longest window tried.", 300.0)
    tolerance: float = parameter(
        "By how many standard deviations two windows may differ.", default=3.1, ge=0.1, le=100
    )

    def __post_init__(self) -> None:
        if self.shortest_s > self.longest_s:
            raise ValueError("shortest_s must not be above longest_s")
        steps = math.ceil(math.log(self.longest_s / self.shortest_s, GROWTH))
        self._spans_s = [self.shortest_s * GROWTH**step for step in range(steps)] + [self.longest_s]
        self._rate_per_kmh = float(mean_handovers(1.0, 1.0, self.density_per_km2))
        super().__post_init__()

    def start(self, t_s: float, cell: Hashable = None) -> None:
        self._start_s = t_s
        self._ages_s: list[float] = []  # Since the start.
        self._sums_s = [
            0.0
        ]  # Running totals of the ages, so that any window's mean costs the same.

    def observe(self, handover: Handover) -> None:
        ages_s, age_s = self._ages_s, handover.t_s - self._start_s
        ages_s.append(age_s)
        self._sums_s.append(self._sums_s[-1] + age_s)
        if ages_s[half := len(ages_s) // 2] < age_s - self.longest_s:
            del ages_s[:half], self._sums_s[:half]

    @repeatable
    def estimate(self, t_s: float) -> Estimate:
        now_s, shorter = max(t_s - self._start_s, HALF_TICK_S), list[tuple[float, int]]()
        trust, rate, per_span, last_rate, last_per_span = 1.0, 0.0, 0.0, 0.0, 0.0
        for span_s in self._spans_s:
            span_s = min(span_s, now_s)
            first = bisect_right(self._ages_s, now_s - span_s + HALF_TICK_S)
            count = len(self._ages_s) - first
            trust *= self._agreement(span_s, count, shorter)
            lateness = (
                self._sums_s[-1] - self._sums_s[first] - count * (now_s - span_s / 2)
            ) / span_s
            own_rate = (count + 6 * TREND_SHARE * lateness) / span_s
            rate, per_span = (
                rate + trust * (own_rate - last_rate),
                per_span + trust * (1 / span_s - last_per_span),
            )
            last_rate, last_per_span = own_rate, 1 / span_s
            shorter.append((span_s, count))
            if span_s == now_s or trust < 1e-4:
                break
        return self._answer(max(rate, 0.0), 1 / per_span)

    def _agreement(self, span_s: float, count: int, shorter: list[tuple[float, int]]) -> float:
        """Near 1 unless some shorter window holds too many or too few of this one's handovers."""
        worst2 = 0.0
        for inner_s, inner_count in shorter:
            share = inner_s / span_s
            miss2 = (inner_count - count * share) ** 2 / (
                VARIANCE_PER_HANDOVER * count * share * (1 - share) + VARIANCE_OFFSET
            )
            worst2 = miss2 if miss2 > worst2 else worst2
        return math.exp(-((worst2 / self.tolerance**2) ** 1.5))

    def _answer(self, rate: float, span_s: float) -> Estimate:
        """With a score interval, which stays open above at a rate of zero."""
        count, slope = rate * span_s, Z * Z * VARIANCE_PER_HANDOVER * NOISE_GAIN
        reach = math.sqrt(slope * count + slope * slope / 4)
        kmh_per_handover = 1 / (self._rate_per_kmh * span_s)
        speed, lower, upper = (
            max(n, 0.0) * kmh_per_handover
            for n in (count, count + slope / 2 - reach, count + slope / 2 + reach)
        )
        return Estimate(speed, lower, upper, state_of(speed, self.thresholds_kmh), (span_s,))
