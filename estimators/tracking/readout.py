"""The speed, its interval and the heading at some time after the last handover.

Each hypothesis is predicted to that time, which gives a mixture of Gaussians over the speed.
Silence is evidence too: a hypothesis loses weight once it should have left the cell, and the UE
has then more likely turned or stopped. Reading changes nothing in the filter.
"""

import math
from typing import NamedTuple

import numpy as np

from estimators.interface import INTERVAL_TAIL
from estimators.support.kernels import kernel
from estimators.tracking.gaussians import ACCEL, HEADING, SPEED, Hypothesis, X, Y, normal_cdf
from estimators.tracking.manoeuvres import TURNS_PER_S
from estimators.tracking.motion import SPEED_NOISE_MPS, moving_time_s

# One Gaussian of the mixture over the speed.
COMPONENT = np.dtype(
    (np.record, [("weight", np.float64), ("mean_mps", np.float64), ("std_mps", np.float64)])
)
COMPONENTS_PER_HYPOTHESIS = 2  # It has stopped, or is still moving.

# Silence. All are empirical.
STOPS_PER_S = 1 / 150  # Rare, so that a stop shows only once the exit is overdue.
EXIT_STD_FACTOR = 2.0  # Widens the doubt about the exit, whose border may be met at a slant.
TURNED_WAY_SPACINGS = 1.2  # After a turn, the way inside one cell is seldom longer than this.
CRAWL_SPACINGS = 0.25  # A UE that counts as stopped has covered at most about this.

# Guards against dividing by zero.
LEAST_SPEED_VARIANCE = 1e-12
LEAST_STD_MPS = 1e-6
LEAST_SPEED_MPS = 1e-3
LEAST_ELAPSED_S = 1e-3

# Quantiles.
LEAST_COMPONENT_SHARE = 1e-4  # Lighter components cannot move a 5% quantile much.
SEARCH_STDS = 3.0  # The search ends this far above the highest mean, well past the 95% point.
BISECTIONS = 18  # They narrow 100 m/s to 0.001 km/h.
STEP_STDS = 4.0  # Further from its mean, a component's CDF is taken as 0 or 1.


class Reading(NamedTuple):
    """The mean speed, its 90% interval, and the mean heading in the grid's frame."""

    speed_mps: float
    lo_mps: float
    hi_mps: float
    heading_rad: float


class _Forecast(NamedTuple):
    """Where one hypothesis has got to since the last border."""

    speed_mps: float
    std_mps: float
    way_m: float


@kernel
def read(
    banks: np.ndarray, hypotheses: np.ndarray, elapsed_s: float, spacing_m: float, is_silent: bool
) -> tuple[float, float, float, float]:
    """The fields of a `Reading`, `elapsed_s` after the last border. NaN without a hypothesis.

    `is_silent` says that the UE is known to be still in the cell that it entered there.
    """
    components = np.empty(COMPONENTS_PER_HYPOTHESIS * hypotheses.size, COMPONENT)
    used = 0
    heading_x = 0.0
    heading_y = 0.0
    for level in range(len(banks)):
        bank = banks[level]
        for i in range(bank.hypothesis_count):
            hypothesis = hypotheses[level, i]
            weight = bank.probability * hypothesis.weight
            heading_x += weight * math.cos(hypothesis.state[HEADING])
            heading_y += weight * math.sin(hypothesis.state[HEADING])

            forecast = _forecast(hypothesis, elapsed_s)
            moving = 1.0
            if is_silent:
                moving, stopped = _silence_likelihoods(
                    hypothesis, forecast, elapsed_s, spacing_m, bank.noise_spacings
                )
                slow_mps = _crawl_mps(forecast, elapsed_s, spacing_m) / 2
                _store(components, used, weight * stopped, slow_mps, slow_mps + LEAST_STD_MPS)
                used += 1
            _store(components, used, weight * moving, forecast.speed_mps, forecast.std_mps)
            used += 1

    speed_mps, lo_mps, hi_mps = _mean_and_interval_mps(components[:used])
    if math.isnan(speed_mps):
        return np.nan, np.nan, np.nan, np.nan
    return speed_mps, lo_mps, hi_mps, math.atan2(heading_y, heading_x)


@kernel
def _forecast(hypothesis: Hypothesis, elapsed_s: float) -> _Forecast:
    state = hypothesis.state
    covariance = hypothesis.covariance
    t = moving_time_s(hypothesis, elapsed_s)
    speed_mps = state[SPEED] + state[ACCEL] * t
    way_m = (state[SPEED] + state[ACCEL] * t / 2) * t
    growth = t * (2 * covariance[SPEED, ACCEL] + t * covariance[ACCEL, ACCEL])
    variance = max(covariance[SPEED, SPEED] + growth, 0.0)
    variance += SPEED_NOISE_MPS[hypothesis.mode] ** 2 * t
    return _Forecast(speed_mps, math.sqrt(variance + LEAST_SPEED_VARIANCE), way_m)


@kernel
def _silence_likelihoods(
    hypothesis: Hypothesis,
    forecast: _Forecast,
    elapsed_s: float,
    spacing_m: float,
    noise_spacings: float,
) -> tuple[float, float]:
    """The probabilities of no handover so far with the UE still moving, and with it stopped."""
    covariance = hypothesis.covariance
    position_variance_m2 = (
        (forecast.std_mps * elapsed_s) ** 2
        + covariance[X, X]
        + covariance[Y, Y]
        + covariance[HEADING, HEADING] * forecast.way_m**2
    )
    noise_m = noise_spacings * spacing_m
    exit_std_m = EXIT_STD_FACTOR * math.sqrt(max(position_variance_m2, 0.0) + noise_m**2)
    inside_at_first = normal_cdf(hypothesis.exit_m / exit_std_m)
    inside_now = normal_cdf((hypothesis.exit_m - forecast.way_m) / exit_std_m)

    # A turn or a stop explains the silence only if it came before the exit.
    exit_s = (hypothesis.exit_m + exit_std_m) / max(hypothesis.state[SPEED], LEAST_SPEED_MPS)
    exposure_s = min(elapsed_s, exit_s)
    inside_after_turn = math.exp(-((forecast.way_m / (TURNED_WAY_SPACINGS * spacing_m)) ** 2))
    turned = TURNS_PER_S * exposure_s * inside_after_turn
    return inside_now / inside_at_first + turned, STOPS_PER_S * exposure_s


@kernel
def _crawl_mps(forecast: _Forecast, elapsed_s: float, spacing_m: float) -> float:
    """About the highest speed of a UE that counts as stopped. Its mean is half of this."""
    return min(forecast.speed_mps, CRAWL_SPACINGS * spacing_m / max(elapsed_s, LEAST_ELAPSED_S))


@kernel
def _store(
    components: np.ndarray, place: int, weight: float, mean_mps: float, std_mps: float
) -> None:
    components[place].weight = weight
    components[place].mean_mps = max(mean_mps, 0.0)
    components[place].std_mps = std_mps


@kernel
def _mean_and_interval_mps(components: np.ndarray) -> tuple[float, float, float]:
    """The mixture's mean and 90% interval, which is widened to hold the mean if need be."""
    total = 0.0
    for i in range(len(components)):
        total += components[i].weight
    if not total > 0:
        return np.nan, np.nan, np.nan

    mean_mps = 0.0
    kept = 0
    for i in range(len(components)):
        components[i].weight /= total
        mean_mps += components[i].weight * components[i].mean_mps
        if components[i].weight > LEAST_COMPONENT_SHARE:
            components[kept] = components[i]
            kept += 1

    lo_mps, _ = _bracket_quantile_mps(components[:kept], INTERVAL_TAIL)
    _, hi_mps = _bracket_quantile_mps(components[:kept], 1 - INTERVAL_TAIL)
    return mean_mps, max(min(lo_mps, mean_mps), 0.0), max(hi_mps, mean_mps)


@kernel
def _bracket_quantile_mps(components: np.ndarray, probability: float) -> tuple[float, float]:
    """Two close speeds with the quantile between them, by bisection."""
    low_mps = 0.0
    high_mps = 0.0
    for i in range(len(components)):
        high_mps = max(high_mps, components[i].mean_mps + SEARCH_STDS * components[i].std_mps)
    for _ in range(BISECTIONS):
        middle_mps = (low_mps + high_mps) / 2
        if _cdf(components, middle_mps) < probability:
            low_mps = middle_mps
        else:
            high_mps = middle_mps
    return low_mps, high_mps


@kernel
def _cdf(components: np.ndarray, speed_mps: float) -> float:
    below = 0.0
    for i in range(len(components)):
        component = components[i]
        z = (speed_mps - component.mean_mps) / component.std_mps
        if abs(z) < STEP_STDS:
            below += component.weight * normal_cdf(z)
        elif z > 0:
            below += component.weight
    return below
