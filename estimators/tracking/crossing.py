"""The measurement model: what crossing a border says about a hypothesis.

At a handover the UE is on the border, give or take a Gaussian error. Across the border that is an
ordinary linear measurement. Along it, it only says that the UE is between the ends, which
truncates the Gaussian. What is observed is the time of the crossing, so the likelihood per metre
is multiplied by the speed towards the border (Rice's formula for level crossings).
"""

import math
from typing import NamedTuple

from estimators.support.kernels import kernel
from estimators.tracking.borders import Border
from estimators.tracking.gaussians import (
    ACCEL,
    HEADING,
    SPEED,
    STATE_SIZE,
    Hypothesis,
    X,
    Y,
    correct_position,
    normal_cdf,
    normal_pdf,
    variance_along,
    variance_of,
)

GATE = 50.0  # The largest squared innovation over its variance: 7σ, past which the density is nil.
FAR_END_STDS = 5.0  # Ends further off than this cut off less than 10⁻⁶, and are ignored.
LEAST_MASS_INSIDE = 1e-9  # With less between the ends, the truncated moments are rounding error.
MOST_VARIANCE_LOST = 0.9999  # Truncation must leave P positive.
# Of the speed's variance, added to its square: a UE whose mean speed is 0 can still cross.
# Empirical.
SPEED_VARIANCE_SHARE = 0.25


class Crossing(NamedTuple):
    """A handover as one bank of hypotheses sees it."""

    border: Border
    elapsed_s: float  # Since the border before.
    noise_m: float  # The standard deviation of the UE's distance from the border.
    slack_rad: float  # That of the border's direction, as shadowing bends it.


@kernel
def condition_on_border(hypothesis: Hypothesis, border: Border, noise_m: float) -> float:
    """Update a hypothesis with "the UE is on the border". Returns the likelihood per metre."""
    dx_m = border.x_m - hypothesis.state[X]
    dy_m = border.y_m - hypothesis.state[Y]
    innovation_m = border.normal_x * dx_m + border.normal_y * dy_m
    variance_m2 = variance_along(hypothesis, border.normal_x, border.normal_y) + noise_m**2
    if innovation_m * innovation_m > GATE * variance_m2:
        return 0.0
    std_m = math.sqrt(variance_m2)
    density_per_m = normal_pdf(innovation_m / std_m) / std_m
    shift = innovation_m / variance_m2
    correct_position(hypothesis, border.normal_x, border.normal_y, shift, 1 / variance_m2)
    return density_per_m * _truncate_to_ends(hypothesis, border, noise_m)


@kernel
def _truncate_to_ends(hypothesis: Hypothesis, border: Border, noise_m: float) -> float:
    """Update a hypothesis with "the UE is between the ends". Returns the probability of that."""
    tangent_x = -border.normal_y
    tangent_y = border.normal_x
    dx_m = hypothesis.state[X] - border.x_m
    dy_m = hypothesis.state[Y] - border.y_m
    along_m = tangent_x * dx_m + tangent_y * dy_m
    std_m = math.sqrt(variance_along(hypothesis, tangent_x, tangent_y) + noise_m**2)
    low = (border.low_m - along_m) / std_m
    high = (border.high_m - along_m) / std_m
    if low < -FAR_END_STDS and high > FAR_END_STDS:
        return 1.0
    inside = normal_cdf(high) - normal_cdf(low)
    if inside < LEAST_MASS_INSIDE:
        return 0.0

    # A standard normal truncated to (low, high) has this mean, and the variance 1 - lost.
    mean = (normal_pdf(low) - normal_pdf(high)) / inside
    lost = mean * mean - (low * normal_pdf(low) - high * normal_pdf(high)) / inside
    lost = min(max(lost, 0.0), MOST_VARIANCE_LOST)
    correct_position(hypothesis, tangent_x, tangent_y, mean / std_m, lost / std_m**2)
    return inside


@kernel
def face_forwards(hypothesis: Hypothesis) -> None:
    """An update can make the speed negative. Describe the same movement with a positive one."""
    if not hypothesis.state[SPEED] < 0:
        return
    hypothesis.state[HEADING] += math.pi
    for component in (SPEED, ACCEL):
        hypothesis.state[component] *= -1
        for k in range(STATE_SIZE):
            hypothesis.covariance[component, k] *= -1
            hypothesis.covariance[k, component] *= -1


@kernel
def approach_mps(hypothesis: Hypothesis, border: Border, slack_rad: float) -> float:
    """The mean speed towards the border, which turns a likelihood per metre into one per second."""
    heading_rad = hypothesis.state[HEADING]
    cos = math.cos(heading_rad) * border.normal_x + math.sin(heading_rad) * border.normal_y
    std = math.sqrt(variance_of(hypothesis, HEADING) + slack_rad * slack_rad)
    facing = cos * normal_cdf(cos / std) + std * normal_pdf(cos / std)  # E[max(cos, 0)].
    speed_variance = variance_of(hypothesis, SPEED)
    speed_mps = math.sqrt(hypothesis.state[SPEED] ** 2 + SPEED_VARIANCE_SHARE * speed_variance)
    return min(facing, 1.0) * speed_mps
