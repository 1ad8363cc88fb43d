"""The update of the Gaussian sum at a handover: branch, weigh, merge and prune.

How far from the border a handover happens is not known: nothing under the `nearest` rule, and
much of a cell under shadowing. So there is one bank of hypotheses for each of a few levels of this
noise, and Bayes' rule weighs the banks by their likelihoods (multiple-model adaptive estimation).
"""

import numpy as np

from estimators.support.kernels import kernel
from estimators.tracking import manoeuvres
from estimators.tracking.borders import Border, way_out_m
from estimators.tracking.crossing import Crossing
from estimators.tracking.gaussians import (
    HEADING,
    HYPOTHESIS,
    SPEED,
    Hypothesis,
    X,
    Y,
    angle_between,
    merge,
)
from estimators.tracking.manoeuvres import SpeedPrior

BANK = np.dtype(
    (
        np.record,
        [
            ("noise_spacings", np.float64),  # Its level of border noise.
            ("probability", np.float64),  # That this level is the true one.
            ("hypothesis_count", np.int64),  # How many places of its row are in use.
        ],
    )
)

# The standard deviation of a handover's distance from the border, in site spacings. The levels
# span exact borders, late handovers, and light to heavy shadowing; empirical.
NOISE_LEVELS_SPACINGS = (0.001, 0.02, 0.12, 0.45)
# Two signs of noise that need no track, and how often each level gives them; empirical.
RETURN_PROBABILITIES = (0.02, 0.02, 0.03, 0.3)  # A handover back over the border just crossed.
SKIP_PROBABILITIES = (1e-4, 0.02, 0.1, 0.35)  # One between cells that do not touch on the map.
TOUCHING_SPACINGS = 1e-3  # Cells that meet in a point touch, in spite of rounding.
# A border that is displaced is also bent. Its direction has this standard deviation; empirical.
LEAST_SLACK_RAD = 0.01
SLACK_RAD_PER_SPACING = 2.0

MOST_HYPOTHESES = 14  # In a bank: as many as a turn and a restart make together.
UNLIKELY_BANK_PROBABILITY = 1e-4  # A bank below this hardly shows in the answer,
HYPOTHESES_IF_UNLIKELY = 3  # so it keeps only enough to come back, which saves time.
LEAST_BANK_PROBABILITY = 1e-9  # No bank is ruled out for good, as the radio can change.
LEAST_LIKELIHOOD = 1e-30  # Keeps the sum above 0 when no bank can explain a crossing.
MOST_CHILDREN = MOST_HYPOTHESES * manoeuvres.CHILDREN_PER_PARENT + manoeuvres.SHARED_CHILDREN

# The prior probability of a restart; empirical.
RESTARTS_PER_S = 1 / 200  # Rare, so that a restart wins only when the track is lost.
MOST_RESTART_PROBABILITY = 0.1  # A long stay in a cell does not make it the rule.
RESTART_DAMPING_PER_SPACING = 300.0  # Two noisy borders fit any trip, so noisy banks restart less.

LEAST_CHILD_SHARE = 1e-5  # Of the weight kept so far. Lighter children are pruned.
MERGE_DISTANCE = 1.0  # Means within one standard deviation make a single peak.
SHAPE_PENALTY = 0.1  # Keeps a sharp hypothesis from being merged into a vague one; empirical.
# Guards against dividing by zero.
LEAST_POSITION_VARIANCE_M2 = 1e-6
LEAST_VARIANCE = 1e-9


def empty_banks() -> tuple[np.ndarray, np.ndarray]:
    """Equally likely banks, and the table of their hypotheses with a row for each bank."""
    banks = np.zeros(len(NOISE_LEVELS_SPACINGS), BANK)
    banks["noise_spacings"] = NOISE_LEVELS_SPACINGS
    banks["probability"] = 1 / len(banks)
    return banks, np.zeros((len(banks), MOST_HYPOTHESES), HYPOTHESIS)


@kernel
def update(
    banks: np.ndarray,
    hypotheses: np.ndarray,
    last: Border,
    border: Border,
    around: np.ndarray,
    elapsed_s: float,
    speed_prior: SpeedPrior,
) -> None:
    """Update every bank for a UE that crosses `border`, `elapsed_s` after crossing `last`."""
    children = np.empty(MOST_CHILDREN, HYPOTHESIS)
    for level in range(len(banks)):
        bank = banks[level]
        noise_m = bank.noise_spacings * border.spacing_m
        slack_rad = LEAST_SLACK_RAD + SLACK_RAD_PER_SPACING * bank.noise_spacings
        crossing = Crossing(border, elapsed_s, noise_m, slack_rad)
        parents = hypotheses[level, : bank.hypothesis_count]
        used = _branch(parents, bank.noise_spacings, last, crossing, speed_prior, children)
        likelihood = _total_weight(children[:used])

        is_likely = bank.probability > UNLIKELY_BANK_PROBABILITY
        room = MOST_HYPOTHESES if is_likely else HYPOTHESES_IF_UNLIKELY
        bank.hypothesis_count = _reduce(children[:used], hypotheses[level, :room])
        _find_exits(hypotheses[level, : bank.hypothesis_count], border, around)
        bank.probability *= likelihood + LEAST_LIKELIHOOD
    _normalise(banks)


@kernel
def weigh_by_kind(banks: np.ndarray, border: Border, is_return: bool) -> None:
    """Update the banks' probabilities with whether a handover is a return, a skip, or neither."""
    is_skip = border.apart_m > TOUCHING_SPACINGS * border.spacing_m
    for level in range(len(banks)):
        p_return = RETURN_PROBABILITIES[level]
        p_skip = SKIP_PROBABILITIES[level]
        banks[level].probability *= p_return if is_return else 1 - p_return
        banks[level].probability *= p_skip if is_skip else 1 - p_skip
    _normalise(banks)


@kernel
def _branch(
    parents: np.ndarray,
    noise_spacings: float,
    last: Border,
    crossing: Crossing,
    speed_prior: SpeedPrior,
    children: np.ndarray,
) -> int:
    """Fill `children` with every manoeuvre of every parent. Returns their number."""
    used = 0
    for i in range(len(parents)):
        used = manoeuvres.go_straight(parents[i], crossing, children, used)
    used = manoeuvres.turn(parents, crossing, children, used)

    restart_prior = 1.0
    if len(parents) > 0:
        restart_prior = min(RESTARTS_PER_S * crossing.elapsed_s, MOST_RESTART_PROBABILITY)
        restart_prior /= 1 + RESTART_DAMPING_PER_SPACING * noise_spacings
    return manoeuvres.restart(restart_prior, speed_prior, last, crossing, children, used)


@kernel
def _total_weight(hypotheses: np.ndarray) -> float:
    total = 0.0
    for i in range(len(hypotheses)):
        total += hypotheses[i].weight
    return total


@kernel
def _reduce(children: np.ndarray, survivors: np.ndarray) -> int:
    """Fill `survivors` with the children, heaviest first, merging those that are alike.

    The weights of the survivors then sum to 1. Returns their number.
    """
    count = 0
    kept_weight = 0.0
    for _ in range(len(children)):
        child = children[_heaviest(children)]
        if not child.weight > LEAST_CHILD_SHARE * kept_weight:
            break
        place = 0
        while place < count and not _are_alike(survivors[place], child):
            place += 1
        if place < count:
            merge(survivors[place], child)
            kept_weight += child.weight
        elif count < len(survivors):
            survivors[count] = child
            count += 1
            kept_weight += child.weight
        child.weight = 0.0
    for i in range(count):
        survivors[i].weight /= kept_weight
    return count


@kernel
def _heaviest(hypotheses: np.ndarray) -> int:
    best = 0
    best_weight = hypotheses[0].weight
    for i in range(1, len(hypotheses)):
        if hypotheses[i].weight > best_weight:
            best = i
            best_weight = hypotheses[i].weight
    return best


@kernel
def _are_alike(first: Hypothesis, second: Hypothesis) -> bool:
    """Whether two hypotheses share a mode and are close in position, heading and speed."""
    if first.mode != second.mode:
        return False
    dx_m = first.state[X] - second.state[X]
    dy_m = first.state[Y] - second.state[Y]
    position_variance_m2 = (
        first.covariance[X, X]
        + first.covariance[Y, Y]
        + second.covariance[X, X]
        + second.covariance[Y, Y]
        + LEAST_POSITION_VARIANCE_M2
    )
    heading_gap_rad = angle_between(first.state[HEADING], second.state[HEADING])
    speed_gap_mps = first.state[SPEED] - second.state[SPEED]
    squared_distance = (dx_m**2 + dy_m**2) / position_variance_m2
    squared_distance += _squared_distance(first, second, HEADING, heading_gap_rad)
    squared_distance += _squared_distance(first, second, SPEED, speed_gap_mps)
    return squared_distance < MERGE_DISTANCE**2


@kernel
def _squared_distance(first: Hypothesis, second: Hypothesis, component: int, gap: float) -> float:
    """The squared Mahalanobis distance in one component, plus a penalty for unlike variances."""
    first_variance = abs(first.covariance[component, component]) + LEAST_VARIANCE
    second_variance = abs(second.covariance[component, component]) + LEAST_VARIANCE
    mismatch = first_variance / second_variance + second_variance / first_variance - 2
    return gap * gap / (first_variance + second_variance) + SHAPE_PENALTY * mismatch


@kernel
def _find_exits(hypotheses: np.ndarray, border: Border, around: np.ndarray) -> None:
    for i in range(len(hypotheses)):
        state = hypotheses[i].state
        hypotheses[i].exit_m = way_out_m(state[X], state[Y], state[HEADING], border, around)


@kernel
def _normalise(banks: np.ndarray) -> None:
    total = 0.0
    for level in range(len(banks)):
        total += banks[level].probability
    for level in range(len(banks)):
        banks[level].probability = max(banks[level].probability / total, LEAST_BANK_PROBABILITY)
