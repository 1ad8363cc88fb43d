"""What a UE may have done between two borders: gone straight on, turned, or anything at all.

`go_straight`, `turn` and `restart` each append hypotheses to `children`, of which `used` are taken,
and return the new number. A child's weight is its parent's, times the prior probability of the
manoeuvre, times the likelihood of the crossing.
"""

import math
from typing import NamedTuple

import numpy as np

from estimators.support.kernels import kernel
from estimators.tracking import motion
from estimators.tracking.borders import Border, point_on
from estimators.tracking.crossing import Crossing, approach_mps, condition_on_border, face_forwards
from estimators.tracking.gaussians import (
    ACCEL,
    HEADING,
    SPEED,
    STATE_SIZE,
    Hypothesis,
    X,
    Y,
    add_noise,
    correct_speed,
    merge,
    normal_pdf,
    reset,
    variance_of,
)

# Going straight on. The rates and probabilities are empirical.
LEAPS_PER_S = 1 / 300  # Rare, so that a leap wins only where no mode fits.
# How far a handover is from the border has heavy tails: on a map that is slightly off, the border
# of two close sites is far off. Without them, such a border would end a track that is right.
NOISE_FACTORS = (1.0, 3.0, 12.0)
NOISE_PROBABILITIES = (0.87, 0.1, 0.03)
LEAST_PRIOR = 1e-6  # A child less likely than this beforehand is not worth computing.
CHILDREN_PER_PARENT = motion.MODE_COUNT + len(NOISE_FACTORS) + 1  # The last is a leap.

# Turning.
TURNS_PER_S = 1 / 25  # About one a street block; empirical.
LEAST_STRAIGHT_PROBABILITY = 0.3  # A slow UE takes long over a cell, and need not turn for that.
MOST_TURN_PROBABILITY = 0.7  # The complement.
# With a turn at a random time to a random heading, the end of a way of length 1 has a standard
# deviation of √(5 / 24) on each axis, about the point half-way along the old heading.
TURN_SCATTER = 0.45
MEAN_FACING = 0.6  # The mean cosine of the headings that cross a border: about 2 / π.
TURN_SECTORS = 5  # Those headings are split into sectors of 36°, narrow enough to linearise.
SECTOR_STD = 0.4  # In sector widths. Above a uniform's 0.29, so that neighbours overlap.

# Restarting.
PIECES = 3  # Each border is split into this many, for the same reason.
PIECE_STD = 0.35  # In piece lengths; likewise above 0.29.
SHORTEST_RESTART_S = 1e-3  # Keeps the speed finite when two handovers coincide.
PRIOR_NORMALISER = 1.4  # The Gaussian prior has only about 1 / 1.4 of its mass at speeds above 0.
GRAZING_FACING = 0.4  # φ(0): E[max(cos, 0)] over the slack, for a heading along the border.

SHARED_CHILDREN = TURN_SECTORS + PIECES**2  # Those that belong to no one parent.


class SpeedPrior(NamedTuple):
    """A Gaussian belief about the speed of a UE whose past is unknown."""

    mean_mps: float
    std_mps: float


@kernel
def go_straight(parent: Hypothesis, crossing: Crossing, children: np.ndarray, used: int) -> int:
    """The UE kept its heading: in another mode, in the same one, or with a leap in speed."""
    elapsed_s = crossing.elapsed_s
    no_turn = max(math.exp(-TURNS_PER_S * elapsed_s), LEAST_STRAIGHT_PROBABILITY)
    straight = parent.weight * no_turn

    # Switches and leaps compete, so each takes a share of the events in proportion to its rate.
    switches_per_s = motion.SWITCHES_PER_S[parent.mode]
    events_per_s = sum(switches_per_s) + LEAPS_PER_S
    no_event = math.exp(-events_per_s * elapsed_s)
    exposure_s = (1 - no_event) / events_per_s

    for mode in range(motion.MODE_COUNT):
        prior = straight * (exposure_s * switches_per_s[mode])
        if prior >= LEAST_PRIOR:
            children[used] = parent
            motion.switch_mode(children[used], mode, elapsed_s)
            used = _admit(children[used], prior, crossing, 1.0, used)

    for tail in range(len(NOISE_FACTORS)):
        prior = straight * (no_event * NOISE_PROBABILITIES[tail])
        if prior >= LEAST_PRIOR:
            children[used] = parent
            motion.keep_mode(children[used], elapsed_s)
            used = _admit(children[used], prior, crossing, NOISE_FACTORS[tail], used)

    prior = straight * (exposure_s * LEAPS_PER_S)
    if prior >= LEAST_PRIOR:
        children[used] = parent
        motion.leap(children[used], crossing.border.spacing_m, elapsed_s)
        used = _admit(children[used], prior, crossing, 1.0, used)
    return used


@kernel
def _admit(child: Hypothesis, prior: float, crossing: Crossing, widening: float, used: int) -> int:
    """Update a predicted child with the crossing, and add it to `used` unless it is ruled out."""
    child.weight = prior * condition_on_border(child, crossing.border, crossing.noise_m * widening)
    if child.weight > 0:
        face_forwards(child)
        child.weight *= approach_mps(child, crossing.border, crossing.slack_rad * widening)
    return used + 1 if child.weight > 0 else used


@kernel
def turn(parents: np.ndarray, crossing: Crossing, children: np.ndarray, used: int) -> int:
    """The UE turned by any angle at some time, and kept its speed.

    A turn erases most of what tells the parents apart. So they are merged into one Gaussian,
    which is then split by its new heading.
    """
    # The first two places that the children will take serve as working space until then.
    pooled = children[used]
    turned = children[used + 1]
    pooled.weight = 0.0
    unsteady_weight = 0.0
    for i in range(len(parents)):
        children[used + 1] = parents[i]
        _turn_to_border(turned, crossing)
        if not turned.weight > 0:
            continue
        if turned.mode != motion.STEADY:
            unsteady_weight += turned.weight
        if pooled.weight > 0:
            merge(pooled, turned)
        else:
            children[used] = turned
    if not pooled.weight > 0:
        return used

    reset(pooled, ACCEL, 0.0, 0.0)
    pooled.mode = motion.WANDERING if unsteady_weight > pooled.weight / 2 else motion.STEADY
    for sector in range(1, TURN_SECTORS):
        children[used + sector] = pooled
    for sector in range(TURN_SECTORS):
        _head_into_sector(children[used + sector], sector, crossing.border)
    return used + TURN_SECTORS


@kernel
def _turn_to_border(hypothesis: Hypothesis, crossing: Crossing) -> None:
    """Predict and update a UE that turned, leaving its new heading open."""
    elapsed_s = crossing.elapsed_s
    rms_speed_mps = math.sqrt(hypothesis.state[SPEED] ** 2 + variance_of(hypothesis, SPEED))
    way_m = rms_speed_mps * elapsed_s
    motion.move(hypothesis, elapsed_s / 2)
    add_noise(hypothesis, TURN_SCATTER * way_m, 0.0)
    add_noise(hypothesis, 0.0, TURN_SCATTER * way_m)
    reset(hypothesis, HEADING, 0.0, 0.0)

    prior = min(1 - math.exp(-TURNS_PER_S * elapsed_s), MOST_TURN_PROBABILITY)
    hypothesis.weight *= prior * condition_on_border(hypothesis, crossing.border, crossing.noise_m)
    hypothesis.weight *= MEAN_FACING * max(hypothesis.state[SPEED], 0.0)


@kernel
def _head_into_sector(child: Hypothesis, sector: int, border: Border) -> None:
    """The angle θ between a crossing's heading and the normal has the density cos(θ) / 2."""
    low_rad = math.pi * (sector / TURN_SECTORS - 0.5)
    high_rad = math.pi * ((sector + 1) / TURN_SECTORS - 0.5)
    normal_rad = math.atan2(border.normal_y, border.normal_x)
    heading_rad = normal_rad + (low_rad + high_rad) / 2
    reset(child, HEADING, heading_rad, SECTOR_STD * (high_rad - low_rad))
    child.weight *= (math.sin(high_rad) - math.sin(low_rad)) / 2


@kernel
def restart(
    prior: float,
    speed_prior: SpeedPrior,
    last: Border,
    crossing: Crossing,
    children: np.ndarray,
    used: int,
) -> int:
    """Nothing earlier holds: the UE went straight from a piece of `last` to a piece of this border.

    This is also how a track begins.
    """
    border = crossing.border
    elapsed_s = max(crossing.elapsed_s, SHORTEST_RESTART_S)
    for entry_piece in range(PIECES):
        for exit_piece in range(PIECES):
            child = children[used]
            way_m = _join_pieces(child, last, entry_piece, crossing, exit_piece, elapsed_s)
            entering = _facing(child, last) + GRAZING_FACING * crossing.slack_rad
            density_per_mps = _condition_on_prior(child, speed_prior)
            face_forwards(child)

            # The entry piece has the probability 1 / PIECES, the heading the density cos / 2 per
            # radian, and the speed its prior. Way times time is the Jacobian from heading and
            # speed to position, and the exit piece's length leaves a density across the border.
            per_m = prior * entering * _piece_m(border) / (2 * PIECES * way_m * elapsed_s)
            child.weight = per_m * density_per_mps * approach_mps(child, border, crossing.slack_rad)
            if child.weight > 0:
                used += 1
    return used


@kernel
def _piece_m(border: Border) -> float:
    return (border.high_m - border.low_m) / PIECES


@kernel
def _middle_of_piece(border: Border, piece: int) -> tuple[float, float]:
    return point_on(border, border.low_m + (piece + 0.5) * _piece_m(border))


@kernel
def _facing(hypothesis: Hypothesis, border: Border) -> float:
    """The cosine between the heading and the border's normal, or 0 for a heading away from it."""
    heading_rad = hypothesis.state[HEADING]
    cos = math.cos(heading_rad) * border.normal_x + math.sin(heading_rad) * border.normal_y
    return max(cos, 0.0)


@kernel
def _join_pieces(
    child: Hypothesis,
    last: Border,
    entry_piece: int,
    crossing: Crossing,
    exit_piece: int,
    elapsed_s: float,
) -> float:
    """Make `child` the steady trip between two pieces. Returns its length, with noise, in m."""
    border = crossing.border
    noise_m = crossing.noise_m
    entry_x_m, entry_y_m = _middle_of_piece(last, entry_piece)
    exit_x_m, exit_y_m = _middle_of_piece(border, exit_piece)
    dx_m = exit_x_m - entry_x_m
    dy_m = exit_y_m - entry_y_m
    way_m = math.sqrt(dx_m * dx_m + dy_m * dy_m + 2 * noise_m**2)

    for component in range(STATE_SIZE):
        reset(child, component, 0.0, 0.0)
    child.state[X] = exit_x_m
    child.state[Y] = exit_y_m
    child.state[HEADING] = math.atan2(dy_m, dx_m)
    child.state[SPEED] = math.hypot(dx_m, dy_m) / elapsed_s
    child.mode = motion.STEADY

    # Each end is uncertain along its piece, and by the border noise on both axes.
    entry_std_m = PIECE_STD * _piece_m(last)
    exit_std_m = PIECE_STD * _piece_m(border)
    errors = (  # Each is x_m, y_m, and whether it is of the exit.
        (entry_std_m * last.normal_y, -entry_std_m * last.normal_x, False),
        (-exit_std_m * border.normal_y, exit_std_m * border.normal_x, True),
        (noise_m, 0.0, False),
        (0.0, noise_m, False),
        (noise_m, 0.0, True),
        (0.0, noise_m, True),
    )
    cos = math.cos(child.state[HEADING])
    sin = math.sin(child.state[HEADING])
    for x_m, y_m, is_of_exit in errors:
        turn_rad = (y_m * cos - x_m * sin) / way_m
        gain_mps = (x_m * cos + y_m * sin) / elapsed_s
        if is_of_exit:
            add_noise(child, x_m, y_m, heading_rad=turn_rad, speed_mps=gain_mps)
        else:
            add_noise(child, heading_rad=turn_rad, speed_mps=gain_mps)

    # The second-order term δ² / 2 of a heading error δ, which is large on a short way.
    second_order = child.covariance[HEADING, HEADING] / 2
    add_noise(child, heading_rad=0.0, speed_mps=second_order * way_m / elapsed_s)
    add_noise(child, heading_rad=second_order, speed_mps=0.0)
    return way_m


@kernel
def _condition_on_prior(child: Hypothesis, speed_prior: SpeedPrior) -> float:
    """Take the prior as a measurement of the speed. Returns its likelihood per m/s."""
    innovation_mps = speed_prior.mean_mps - child.state[SPEED]
    variance = child.covariance[SPEED, SPEED] + speed_prior.std_mps**2
    std_mps = math.sqrt(variance)
    correct_speed(child, innovation_mps / variance, 1 / variance)
    return PRIOR_NORMALISER * normal_pdf(innovation_mps / std_mps) / std_mps
