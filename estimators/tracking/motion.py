"""The motion model: the prediction step of one hypothesis over the time t between two borders.

The UE goes straight at a constant acceleration a, so it covers d = v t + a t² / 2, while its
heading and speed do random walks. It is in one of three modes, which follow a Markov chain in
continuous time. At most one switch is taken to fall between two borders, at a uniformly random
time; its effect on the state is replaced by a Gaussian with about the same moments.
"""

import math

from estimators.support.kernels import kernel
from estimators.tracking.gaussians import (
    ACCEL,
    HEADING,
    SPEED,
    Hypothesis,
    X,
    Y,
    add_noise,
    propagate,
    reset,
)

STEADY = 0  # Cruising: no acceleration and almost no noise.
CHANGING = 1  # Speeding up or braking at a constant rate.
WANDERING = 2  # On a winding road or in traffic: heading and speed drift quickly.
MODE_COUNT = 3

# From each mode (rows) to each, as one over the mean wait in seconds; empirical. Cruising lasts
# longest. From CHANGING to CHANGING is a new acceleration.
SWITCHES_PER_S = (
    (0.0, 1 / 80, 1 / 300),
    (1 / 25, 1 / 40, 1 / 100),
    (1 / 60, 1 / 100, 0.0),
)
# The random walks by mode, as the standard deviation after one second; empirical.
HEADING_NOISE_RAD = (0.002, 0.002, 0.15)
SPEED_NOISE_MPS = (0.005, 0.02, 0.8)
ACCEL_STD_MPS2 = 0.8  # Of a new acceleration: what trains and unhurried cars do.
USUAL_SPEED_MPS = 12.0  # Town traffic: the guess where nothing else is known.

# A heading error δ of variance σ² shortens the way by d δ² / 2, whose RMS is d σ² √3 / 2.
SHORTFALL_RMS = 0.87
MOST_HEADING_VARIANCE_RAD2 = 1.0  # Beyond this, that expansion in δ does not hold.

# With u uniform on (0, 1), an acceleration a over the last u t seconds adds a t u to the speed
# and a t² u² / 2 to the way. These are the standard deviations of the terms in u.
UNIFORM_STD = 0.29  # Of u: 1 / √12.
SWITCH_WAY_STD = 0.144  # Of the part of u² / 2 that is linear in u: 1 / √48.
SWITCH_WAY_RESIDUAL_STD = 0.04  # Of the rest: 1 / √720.

# The integral of a unit random walk is t / 2 times its end, plus an independent part with a
# variance of t³ / 12. This is that part's standard deviation over t^1.5: 1 / √12.
WALK_RESIDUAL_STD = 0.29

# A leap is a change of speed too abrupt for the modes, such as a stop at a light.
LEAP_WAY_SPACINGS = 0.8  # The way between two borders: about the mean chord, π / 4.
LEAP_WAY_SPREAD = 0.7  # Its standard deviation over its mean; empirical.
LEAP_END_GAIN_MPS = 2.0  # A UE that stood for part of the time ends above its mean; empirical.


@kernel
def moving_time_s(hypothesis: Hypothesis, elapsed_s: float) -> float:
    """How much of the time the UE moves: braking ends in a stop, and not in reverse."""
    accel_mps2 = hypothesis.state[ACCEL]
    if accel_mps2 < 0:
        stopping_s = max(hypothesis.state[SPEED], 0.0) / -accel_mps2
        return min(elapsed_s, stopping_s)
    return elapsed_s


@kernel
def move(hypothesis: Hypothesis, elapsed_s: float) -> None:
    """x = f(x) and P = F P Fᵀ for a straight way, plus the second-order terms of the heading."""
    state = hypothesis.state
    covariance = hypothesis.covariance
    t = moving_time_s(hypothesis, elapsed_s)
    cos = math.cos(state[HEADING])
    sin = math.sin(state[HEADING])
    way_m = (state[SPEED] + state[ACCEL] * t / 2) * t

    # Borders can be exact, so the errors that the Jacobian leaves out would matter.
    heading_variance = min(covariance[HEADING, HEADING], MOST_HEADING_VARIANCE_RAD2)
    mean_speed_variance = (
        covariance[SPEED, SPEED]
        + t * covariance[SPEED, ACCEL]
        + t * t / 4 * covariance[ACCEL, ACCEL]
    )
    way_variance_m2 = t * t * mean_speed_variance
    along_m = way_m * heading_variance * SHORTFALL_RMS
    across_m = math.sqrt(max(way_variance_m2 * heading_variance, 0.0))

    state[X] += way_m * cos
    propagate(hypothesis, X, HEADING, -way_m * sin)
    propagate(hypothesis, X, SPEED, t * cos)
    propagate(hypothesis, X, ACCEL, t * t / 2 * cos)

    state[Y] += way_m * sin
    propagate(hypothesis, Y, HEADING, way_m * cos)
    propagate(hypothesis, Y, SPEED, t * sin)
    propagate(hypothesis, Y, ACCEL, t * t / 2 * sin)

    state[SPEED] += state[ACCEL] * t
    propagate(hypothesis, SPEED, ACCEL, t)

    add_noise(hypothesis, along_m * cos, along_m * sin)
    add_noise(hypothesis, -across_m * sin, across_m * cos)


@kernel
def keep_mode(hypothesis: Hypothesis, elapsed_s: float) -> None:
    """Predict a UE that stays in its mode."""
    move(hypothesis, elapsed_s)
    _add_random_walks(hypothesis, elapsed_s)


@kernel
def switch_mode(hypothesis: Hypothesis, mode: int, elapsed_s: float) -> None:
    """Predict a UE that enters `mode` at an unknown time."""
    if hypothesis.mode == CHANGING:
        _move_and_end_acceleration(hypothesis, elapsed_s)
    else:
        move(hypothesis, elapsed_s)
    if mode == CHANGING:
        _begin_acceleration(hypothesis, elapsed_s)
    hypothesis.mode = mode
    _add_random_walks(hypothesis, elapsed_s)


@kernel
def leap(hypothesis: Hypothesis, spacing_m: float, elapsed_s: float) -> None:
    """Predict a UE that keeps only its heading, and crosses about one cell in this time."""
    way_m = LEAP_WAY_SPACINGS * spacing_m
    mean_mps = min(way_m / elapsed_s, USUAL_SPEED_MPS)
    std_mps = min(LEAP_WAY_SPREAD * way_m / elapsed_s, USUAL_SPEED_MPS)
    reset(hypothesis, ACCEL, 0.0, 0.0)
    reset(hypothesis, SPEED, mean_mps, std_mps)
    move(hypothesis, elapsed_s)

    # The mean speed on the way says little about the speed at its end.
    reset(hypothesis, SPEED, mean_mps + LEAP_END_GAIN_MPS, USUAL_SPEED_MPS)
    reset(hypothesis, ACCEL, 0.0, ACCEL_STD_MPS2)
    hypothesis.mode = CHANGING


@kernel
def _move_and_end_acceleration(hypothesis: Hypothesis, t: float) -> None:
    """On average, an acceleration that ends within t adds a t² / 3 of way and a t / 2 of speed."""
    state = hypothesis.state
    accel_mps2 = state[ACCEL]
    state[ACCEL] = accel_mps2 * 2 / 3  # This gives that way, but a t / 6 too much speed.
    move(hypothesis, t)
    state[SPEED] = max(state[SPEED] - accel_mps2 * t / 6, 0.0)

    cos = math.cos(state[HEADING])
    sin = math.sin(state[HEADING])
    _add_switch_time_noise(hypothesis, accel_mps2, t, cos, sin)
    residual_m = SWITCH_WAY_RESIDUAL_STD * accel_mps2 * t * t
    add_noise(hypothesis, residual_m * cos, residual_m * sin)
    reset(hypothesis, ACCEL, 0.0, 0.0)


@kernel
def _begin_acceleration(hypothesis: Hypothesis, t: float) -> None:
    """On average, one that begins within t adds a t² / 6 and a t / 2. The mean of a is zero."""
    cos = math.cos(hypothesis.state[HEADING])
    sin = math.sin(hypothesis.state[HEADING])
    way_m = ACCEL_STD_MPS2 * t * t / 6
    gain_mps = ACCEL_STD_MPS2 * t / 2
    add_noise(hypothesis, way_m * cos, way_m * sin, speed_mps=gain_mps, accel_mps2=ACCEL_STD_MPS2)
    _add_switch_time_noise(hypothesis, ACCEL_STD_MPS2, t, cos, sin)


@kernel
def _add_switch_time_noise(
    hypothesis: Hypothesis, accel_mps2: float, t: float, cos: float, sin: float
) -> None:
    """The doubt about way and speed that comes from not knowing when the switch was."""
    way_m = SWITCH_WAY_STD * accel_mps2 * t * t
    add_noise(hypothesis, way_m * cos, way_m * sin, speed_mps=UNIFORM_STD * accel_mps2 * t)


@kernel
def _add_random_walks(hypothesis: Hypothesis, t: float) -> None:
    """The process noise Q. The heading's walk moves the UE sideways, and the speed's lengthways."""
    cos = math.cos(hypothesis.state[HEADING])
    sin = math.sin(hypothesis.state[HEADING])
    turn_rad = HEADING_NOISE_RAD[hypothesis.mode] * math.sqrt(t)
    push_mps = SPEED_NOISE_MPS[hypothesis.mode] * math.sqrt(t)
    way_m = hypothesis.state[SPEED] * t

    across_m = turn_rad * way_m / 2
    along_m = push_mps * t / 2
    add_noise(hypothesis, -across_m * sin, across_m * cos, heading_rad=turn_rad)
    add_noise(hypothesis, along_m * cos, along_m * sin, speed_mps=push_mps)

    residual_across_m = WALK_RESIDUAL_STD * turn_rad * way_m
    residual_along_m = WALK_RESIDUAL_STD * push_mps * t
    add_noise(hypothesis, -residual_across_m * sin, residual_across_m * cos)
    add_noise(hypothesis, residual_along_m * cos, residual_along_m * sin)
