"""Speed from the path of the serving site, for networks whose borders mean little.

The serving site's position is the UE's own, plus an offset that lasts for about one cell. It is
averaged over equal steps of time, and the differences are noisy measurements u of the velocity.
Gaussian process regression removes the noise (Rasmussen and Williams, 2006, Eqs. 2.25, 2.26 and
2.30). Its prior on each axis of the velocity is k(Δt) = σ² exp(-|Δt| / τ). Neither σ nor τ nor the
size of the offset is known, so a few models of each are weighted by their likelihood.

The constants are empirical. They were chosen on one day in Hangzhou, and on simulated trips.
"""

import math
from collections import deque
from itertools import product
from typing import NamedTuple

import numpy as np

from estimators.support.sitemap import SiteMap
from estimators.tracking.readout import Reading

# The history that is used ends at whichever of these limits comes first, but holds the window.
HISTORY_S = 300.0
HISTORY_SITES = 40
MOST_STAYS = 2000  # Bounds the cost of a reading.
SHORTEST_HISTORY_S = 1e-3
STEPS = 18

# The speed is the mean over the time that this many sites take, or the window if that is shorter.
RESOLVED_SITES = 5.0
SPEED_POINTS = 6

OFFSET_MEMORY_SITES = 0.8  # The offset's correlation time, in the time that one site takes.
LIKELIHOOD_POWER = 0.6  # None of the models is true, so their likelihoods are tempered.
# The half-width of the 90% interval is that of the posterior, and a part for changes of speed that
# are too recent to show.
INTERVAL_STDS = 1.2
UNSEEN_CHANGE_SHARE = 0.18

# Walking, cycling, town traffic and motorways: σ in m/s, with its prior weight.
VELOCITY_STDS_MPS = {1.0: 0.2, 3.0: 0.3, 8.5: 8.0, 25.0: 0.3}
VELOCITY_MEMORIES_S = (30.0, 200.0, 3000.0)
OFFSET_STDS_JUMPS = (0.45, 0.75)  # In the mean distance from one serving site to the next.

_MODELS = np.array(list(product(VELOCITY_STDS_MPS, VELOCITY_MEMORIES_S, OFFSET_STDS_JUMPS)))
_VELOCITY_STD_MPS, _VELOCITY_MEMORY_S, _OFFSET_STD_JUMPS = _MODELS.T[:, :, None, None]
_PRIOR_WEIGHTS = np.array([VELOCITY_STDS_MPS[std_mps] for std_mps in _MODELS[:, 0]])
_STEPS_APART = np.abs(np.subtract.outer(np.arange(STEPS - 1), np.arange(STEPS - 1)))


class _Stay(NamedTuple):
    start_s: float
    site: int  # A row of the map.


class _Measured(NamedTuple):
    """The velocity of the serving site, and what is known of its noise."""

    t_s: np.ndarray
    velocities_mps: np.ndarray  # A row of x and y for each time.
    step_s: float
    site_s: float  # The time for each distinct site.
    jump_m: float  # The mean distance from one serving site to the next.


class SitePath:
    """The sites that served one UE. Reading changes nothing."""

    def __init__(self, sites: SiteMap, window_s: float) -> None:
        self._sites = sites
        self._window_s = window_s
        self._stays: deque[_Stay] = deque(maxlen=MOST_STAYS)

    @property
    def has_begun(self) -> bool:
        return bool(self._stays)

    def enter(self, t_s: float, site: int) -> None:
        """From `t_s` on, the UE is served by this row of the map."""
        self._stays.append(_Stay(t_s, site))
        oldest_s = t_s - max(HISTORY_S, self._window_s)
        while len(self._stays) > 1 and self._stays[1].start_s < oldest_s:
            self._stays.popleft()

    def read(self, t_s: float) -> Reading:
        """The recent speed and heading. The heading is in the world's frame."""
        measured = self._measure(t_s)
        span_s = min(self._window_s, RESOLVED_SITES * measured.site_s, STEPS * measured.step_s)
        points_s = t_s - span_s * (np.arange(SPEED_POINTS) + 0.5) / SPEED_POINTS
        weights, velocities_mps, variances = _regress(measured, points_s)

        # Doubt about the velocity adds to its length, though not to its mean.
        speeds_mps = np.sqrt(np.square(velocities_mps).sum(axis=2) + variances).mean(axis=1)
        speed_mps = float(weights @ speeds_mps)
        variance = weights @ (variances.mean(axis=1) + (speeds_mps - speed_mps) ** 2)
        reach_mps = math.hypot(INTERVAL_STDS * math.sqrt(variance), UNSEEN_CHANGE_SHARE * speed_mps)
        x_mps, y_mps = weights @ velocities_mps.mean(axis=1)
        return Reading(
            speed_mps=speed_mps,
            lo_mps=max(speed_mps - reach_mps, 0.0),
            hi_mps=speed_mps + reach_mps,
            heading_rad=math.atan2(y_mps, x_mps) if x_mps or y_mps else math.nan,
        )

    def _recent_stays(self, t_s: float) -> list[_Stay]:
        stays = []
        sites = set()
        for stay in reversed(self._stays):
            stays.append(stay)
            sites.add(stay.site)
            age_s = t_s - stay.start_s
            if age_s >= self._window_s and (age_s >= HISTORY_S or len(sites) >= HISTORY_SITES):
                break
        return stays[::-1]

    def _measure(self, t_s: float) -> _Measured:
        starts_s, sites = zip(*self._recent_stays(t_s), strict=True)
        history_s = min(t_s - starts_s[0], max(HISTORY_S, self._window_s))
        history_s = max(history_s, SHORTEST_HISTORY_S)
        jumps_m = self._sites.shortest_shifts_m(np.diff(self._sites.xy_m[list(sites)], axis=0))

        # A jump moves the means of the two steps around it, each by its share: a triangle in time.
        step_s = history_s / STEPS
        times_s = t_s - history_s + step_s * np.arange(1, STEPS)
        steps_away = np.abs(np.subtract.outer(times_s, starts_s[1:])) / step_s
        velocities_mps = np.maximum(1 - steps_away, 0) @ jumps_m / step_s

        # The map's own spacing counts as one more jump.
        total_m = np.hypot(*jumps_m.T).sum() + self._sites.local_spacing_m(sites[-1])
        return _Measured(
            t_s=times_s,
            velocities_mps=velocities_mps,
            step_s=step_s,
            site_s=history_s / len(set(sites)),
            jump_m=total_m / len(sites),
        )


def _regress(measured: _Measured, points_s: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each model's weight, and its posterior velocity and variance (on one axis) at each point."""
    u = measured.velocities_mps
    noise = (_OFFSET_STD_JUMPS * measured.jump_m) ** 2 * _unit_noise_covariance(measured)
    k = _velocity_covariance(_STEPS_APART * measured.step_s) + noise
    k_points = _velocity_covariance(np.abs(np.subtract.outer(measured.t_s, points_s)))

    k_inverse = np.linalg.inv(k)
    gain = k_points.mT @ k_inverse
    velocities_mps = gain @ u
    variances = _VELOCITY_STD_MPS[:, 0] ** 2 - (gain * k_points.mT).sum(axis=2)

    # Each of the two axes brings half of the log determinant.
    log_likelihoods = -(u * (k_inverse @ u)).sum(axis=(1, 2)) / 2 - np.linalg.slogdet(k).logabsdet
    weights = _PRIOR_WEIGHTS * np.exp(LIKELIHOOD_POWER * (log_likelihoods - log_likelihoods.max()))
    return weights / weights.sum(), velocities_mps, np.maximum(variances, 0)


def _velocity_covariance(lags_s: np.ndarray) -> np.ndarray:
    """The prior k of each model."""
    return _VELOCITY_STD_MPS**2 * np.exp(-lags_s / _VELOCITY_MEMORY_S)


def _unit_noise_covariance(measured: _Measured) -> np.ndarray:
    """Of the noise in u, for an offset of 1 m whose correlation falls exponentially."""
    x = measured.step_s / (OFFSET_MEMORY_SITES * measured.site_s)
    # The covariance of the offset's means over two steps, by how many steps they are apart.
    of_means = (math.expm1(-x) / x) ** 2 * np.exp(-x * np.abs(np.arange(STEPS) - 1))
    of_means[0] = 2 * (x + math.expm1(-x)) / x**2
    same = of_means[_STEPS_APART]
    further = of_means[_STEPS_APART + 1]
    nearer = of_means[np.abs(_STEPS_APART - 1)]
    return (2 * same - further - nearer) / measured.step_s**2
