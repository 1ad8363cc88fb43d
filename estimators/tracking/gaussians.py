"""One Gaussian hypothesis about the UE, and the Kalman arithmetic on it.

The state is x = (x_m, y_m, heading_rad, speed_mps, accel_mps2) in the frame of the site grid, with
the heading anticlockwise from +x. A hypothesis holds its mean and its covariance P. The functions
change a hypothesis in place.
"""

import math
from typing import TypeAlias

import numpy as np

from estimators.support.kernels import inlined, kernel

# The components of the state.
X = 0
Y = 1
HEADING = 2
SPEED = 3
ACCEL = 4
STATE_SIZE = 5

HYPOTHESIS = np.dtype(
    (
        np.record,
        [
            ("state", np.float64, (STATE_SIZE,)),  # The mean.
            ("covariance", np.float64, (STATE_SIZE, STATE_SIZE)),
            ("weight", np.float64),  # Its probability within its bank.
            ("mode", np.int64),  # One of the modes in `motion`.
            ("exit_m", np.float64),  # The distance straight ahead to the next border.
        ],
    )
)
# One element of an array of HYPOTHESIS. In a kernel it is a pointer that does not keep the array
# alive, so take elements only from arrays that the caller holds.
Hypothesis: TypeAlias = np.record


@inlined
def normal_cdf(z: float) -> float:
    """Φ(z) of the standard normal distribution."""
    return 0.5 * math.erfc(-z / math.sqrt(2))


@inlined
def normal_pdf(z: float) -> float:
    """φ(z) of the standard normal distribution."""
    return math.exp(-z * z / 2) / math.sqrt(2 * math.pi)


@inlined
def angle_between(first_rad: float, second_rad: float) -> float:
    """The first angle less the second, from -π up to π."""
    return (first_rad - second_rad + math.pi) % (2 * math.pi) - math.pi


@kernel
def variance_of(hypothesis: Hypothesis, component: int) -> float:
    """The variance of one component. Rounding can leave P slightly negative, which gives 0."""
    return max(hypothesis.covariance[component, component], 0.0)


@kernel
def variance_along(hypothesis: Hypothesis, unit_x: float, unit_y: float) -> float:
    """The variance of the position along a unit vector, in m²."""
    covariance = hypothesis.covariance
    variance_m2 = (
        unit_x * unit_x * covariance[X, X]
        + 2 * unit_x * unit_y * covariance[X, Y]
        + unit_y * unit_y * covariance[Y, Y]
    )
    return max(variance_m2, 0.0)


@kernel
def add_noise(
    hypothesis: Hypothesis,
    x_m: float = 0.0,
    y_m: float = 0.0,
    heading_rad: float = 0.0,
    speed_mps: float = 0.0,
    accel_mps2: float = 0.0,
) -> None:
    """P += g gᵀ: one independent disturbance, whose standard deviation moves the state by g."""
    _add_outer_product(hypothesis, (x_m, y_m, heading_rad, speed_mps, accel_mps2))


@kernel
def _add_outer_product(hypothesis: Hypothesis, vector: tuple[float, ...]) -> None:
    for i in range(STATE_SIZE):
        for j in range(STATE_SIZE):
            hypothesis.covariance[i, j] += vector[i] * vector[j]


@kernel
def propagate(hypothesis: Hypothesis, target: int, source: int, slope: float) -> None:
    """P = F P Fᵀ, where the Jacobian F is the identity but for F[target, source] = slope."""
    covariance = hypothesis.covariance
    for k in range(STATE_SIZE):
        covariance[target, k] += slope * covariance[source, k]
    for k in range(STATE_SIZE):
        covariance[k, target] += slope * covariance[k, source]


@kernel
def reset(hypothesis: Hypothesis, component: int, mean: float, std: float) -> None:
    """Draw one component anew, independent of the others."""
    for k in range(STATE_SIZE):
        hypothesis.covariance[component, k] = 0.0
        hypothesis.covariance[k, component] = 0.0
    hypothesis.state[component] = mean
    hypothesis.covariance[component, component] = std * std


@kernel
def correct_position(
    hypothesis: Hypothesis, unit_x: float, unit_y: float, shift: float, shrink: float
) -> None:
    """The Kalman update (see `_correct`) for a measurement of the position along a unit vector."""
    covariance = hypothesis.covariance
    cross_covariance = (
        unit_x * covariance[X, X] + unit_y * covariance[X, Y],
        unit_x * covariance[Y, X] + unit_y * covariance[Y, Y],
        unit_x * covariance[HEADING, X] + unit_y * covariance[HEADING, Y],
        unit_x * covariance[SPEED, X] + unit_y * covariance[SPEED, Y],
        unit_x * covariance[ACCEL, X] + unit_y * covariance[ACCEL, Y],
    )
    _correct(hypothesis, cross_covariance, shift, shrink)


@kernel
def correct_speed(hypothesis: Hypothesis, shift: float, shrink: float) -> None:
    """The Kalman update (see `_correct`) for a measurement of the speed."""
    covariance = hypothesis.covariance
    cross_covariance = (
        covariance[X, SPEED],
        covariance[Y, SPEED],
        covariance[HEADING, SPEED],
        covariance[SPEED, SPEED],
        covariance[ACCEL, SPEED],
    )
    _correct(hypothesis, cross_covariance, shift, shrink)


@kernel
def _correct(
    hypothesis: Hypothesis, cross_covariance: tuple[float, ...], shift: float, shrink: float
) -> None:
    """x += shift · g and P -= shrink · g gᵀ, where g = P Hᵀ is the cross-covariance.

    For an innovation y with variance S, shift = y / S and shrink = 1 / S.
    """
    for i in range(STATE_SIZE):
        hypothesis.state[i] += shift * cross_covariance[i]
        for j in range(STATE_SIZE):
            hypothesis.covariance[i, j] -= shrink * cross_covariance[i] * cross_covariance[j]


@kernel
def merge(kept: Hypothesis, other: Hypothesis) -> None:
    """Moment matching: make `kept` the one Gaussian with the mean and covariance of both."""
    share = other.weight / (kept.weight + other.weight)
    gap = (
        other.state[X] - kept.state[X],
        other.state[Y] - kept.state[Y],
        angle_between(other.state[HEADING], kept.state[HEADING]),
        other.state[SPEED] - kept.state[SPEED],
        other.state[ACCEL] - kept.state[ACCEL],
    )
    for i in range(STATE_SIZE):
        kept.state[i] += share * gap[i]
        for j in range(STATE_SIZE):
            difference = other.covariance[i, j] - kept.covariance[i, j]
            spread_of_means = (1 - share) * gap[i] * gap[j]
            kept.covariance[i, j] += share * (difference + spread_of_means)
    kept.weight += other.weight
