"""A count over the longest window that still agrees with every shorter one.

This is Lepski's method made smooth: each longer window is blended in as far as it agrees. A window
lags a changing speed, so its rate is also tilted by where in it the handovers fell. The paper shows
the trade between noise and lag in Section 7.6, and Eq. (20) turns the rate into a speed.
"""

import math
from bisect import bisect_right
from collections.abc import Hashable
from typing import ClassVar

from estimators.count import is_within_site
from estimators.interface import (
    INTERVAL_STDS,
    BaseEstimator,
    Estimate,
    Handover,
    state_of,
)
from estimators.support.parameters import density, model, parameter, window
from estimators.support.repeatable import repeatable
from estimators.support.sitemap import SiteMap
from estimators.support.units import HALF_TICK_S
from estimators.theory.model import mean_handovers

GROWTH = 1.4  # From one candidate window to the next.
LEAST_WEIGHT = 1e-4  # Once a window counts for less, the longer ones are not tried.

# The variance of a count on a Poisson layout is about this line in its mean; compare Eq. (11).
VARIANCE_PER_HANDOVER = 0.32
VARIANCE_OFFSET = 0.09

# A straight line fitted to the rate in a window of length T ends at (H + 6 L) / T, where L sums
# the handovers' times from the middle of the window, over T.
TREND_GAIN = 6
TREND_SHARE = 0.6  # All of the trend would remove the lag on a ramp, at twice the noise.
NOISE_GAIN = 1 + 3 * TREND_SHARE**2  # The variance of the tilted count over that of H.


@model
class Adaptive(BaseEstimator):
    """A window that grows while the speed is steady and shrinks when it changes.

    The UE knows the site density. It estimates the current speed, and gives the window used as
    `span_s`.

    Examples
    --------
    After 100 s at a steady rate the window is long. Once the UE stops, it shrinks.

    >>> from estimators import Adaptive, Handover
    >>> estimator = Adaptive(density_per_km2=1000)
    >>> for step in range(67):
    ...     estimator.observe(Handover(0.5 + 1.5 * step))
    >>> for t_s in [100, 120]:
    ...     answer = estimator.estimate(t_s)
    ...     print(f"{answer.speed_kmh:.0f} km/h over {answer.details[0]:.0f} s")
    60 km/h over 100 s
    0 km/h over 20 s
    """

    detail_names: ClassVar[tuple[str, ...]] = ("span_s",)
    estimates_current_speed: ClassVar[bool] = True
    starts_afresh: ClassVar[bool] = True

    density_per_km2: float = density()
    shortest_s: float = window("The shortest window tried.", 15.0)
    longest_s: float = window("The longest window tried.", 300.0)
    tolerance: float = parameter(
        "By how many standard deviations two windows may differ.", default=3.1, ge=0.1, le=100
    )
    sites: SiteMap | None = parameter(
        "Among sectors, it says which cells share a site. Positions are not used.", default=None
    )

    def __post_init__(self) -> None:
        if self.shortest_s > self.longest_s:
            raise ValueError("shortest_s must not be above longest_s")
        steps = math.ceil(math.log(self.longest_s / self.shortest_s, GROWTH))
        self._spans_s = [self.shortest_s * GROWTH**step for step in range(steps)]
        self._spans_s.append(self.longest_s)
        self._rate_per_kmh = float(mean_handovers(1.0, 1.0, self.density_per_km2))
        super().__post_init__()

    def start(self, t_s: float, cell: Hashable = None) -> None:
        """Forget everything: the UE appears at `t_s` seconds, served by `cell`."""
        self._start_s = t_s
        self._times_s: list[float] = []  # Of the handovers, since the start.
        self._totals_s = [0.0]  # Their running sums, so that every window costs the same.

    def observe(self, handover: Handover) -> None:
        """Take in a handover. Only its time is used, and only if it changes the site."""
        if is_within_site(handover, self.sites):
            return
        now_s = handover.t_s - self._start_s
        self._times_s.append(now_s)
        self._totals_s.append(self._totals_s[-1] + now_s)

        # Dropping half at a time keeps the cost per handover constant.
        half = len(self._times_s) // 2
        if self._times_s[half] < now_s - self.longest_s:
            del self._times_s[:half]
            del self._totals_s[:half]

    @repeatable
    def estimate(self, t_s: float) -> Estimate:
        """The speed in km/h at `t_s` seconds, with the effective window in seconds."""
        now_s = max(t_s - self._start_s, HALF_TICK_S)
        shorter: list[tuple[float, int]] = []  # The span and count of each window so far.
        weight = 1.0
        rate_per_s = 0.0
        last_rate_per_s = 0.0
        inverse_span = 0.0
        last_inverse_span = 0.0
        for span_s in self._spans_s:
            span_s = min(span_s, now_s)
            count, own_rate_per_s = self._count_and_rate(now_s, span_s)
            weight *= self._agreement(span_s, count, shorter)

            # Take the step from the last window to this one only as far as all agree.
            rate_per_s += weight * (own_rate_per_s - last_rate_per_s)
            inverse_span += weight * (1 / span_s - last_inverse_span)
            if span_s == now_s or weight < LEAST_WEIGHT:
                break
            last_rate_per_s = own_rate_per_s
            last_inverse_span = 1 / span_s
            shorter.append((span_s, count))
        return self._answer(max(rate_per_s, 0.0), 1 / inverse_span)

    def _count_and_rate(self, now_s: float, span_s: float) -> tuple[int, float]:
        """The handovers in one window, and their rate per second tilted towards its end."""
        first = bisect_right(self._times_s, now_s - span_s + HALF_TICK_S)
        count = len(self._times_s) - first
        middle_s = now_s - span_s / 2
        lateness = (self._totals_s[-1] - self._totals_s[first] - count * middle_s) / span_s
        return count, (count + TREND_GAIN * TREND_SHARE * lateness) / span_s

    def _agreement(self, span_s: float, count: int, shorter: list[tuple[float, int]]) -> float:
        """exp(-(z / tolerance)³), for the shorter window whose count is most deviations z off."""
        worst_z_squared = 0.0
        for inner_span_s, inner_count in shorter:
            share = inner_span_s / span_s
            variance = VARIANCE_PER_HANDOVER * count * share * (1 - share) + VARIANCE_OFFSET
            z_squared = (inner_count - count * share) ** 2 / variance
            if z_squared > worst_z_squared:
                worst_z_squared = z_squared
        return math.exp(-((worst_z_squared / self.tolerance**2) ** 1.5))

    def _answer(self, rate_per_s: float, span_s: float) -> Estimate:
        """With a score interval, which stays open above at a rate of zero.

        Its ends are the means m that solve (count - m)² = slope · m.
        """
        count = rate_per_s * span_s
        slope = INTERVAL_STDS**2 * VARIANCE_PER_HANDOVER * NOISE_GAIN
        centre = count + slope / 2
        half_width = math.sqrt(slope * count + slope * slope / 4)

        kmh_per_handover = 1 / (self._rate_per_kmh * span_s)
        speed_kmh = count * kmh_per_handover
        lo_kmh = max(centre - half_width, 0.0) * kmh_per_handover
        hi_kmh = (centre + half_width) * kmh_per_handover
        state = state_of(speed_kmh, self.thresholds_kmh)
        return Estimate(speed_kmh, lo_kmh, hi_kmh, state, (span_s,))
