"""A plain NumPy twin of the `map` tracker: manoeuvres, banks and readout.

It shares the named constants and the border geometry with the kernels, and no other code. The
Kalman filter of one hypothesis is in `map_twin_filter`.
"""

import itertools
import math
from dataclasses import dataclass, field, replace

import map_twin_filter as ekf
import numpy as np
from map_twin_filter import POSITION, UNIT, Hypothesis
from scipy.optimize import brentq
from scipy.special import ndtr
from scipy.stats import bernoulli

from estimators.interface import INTERVAL_TAIL
from estimators.theory.model import MEAN_CHORD_SPACINGS
from estimators.tracking import manoeuvres, mixture, motion, readout, tracker
from estimators.tracking.borders import NO_BORDER, Border, find_border, way_out_m
from estimators.tracking.gaussians import ACCEL, HEADING, SPEED, X, Y


@dataclass
class Step:
    """The way from one border to the next, as one bank sees it."""

    last: Border
    border: Border
    elapsed_s: float
    noise_m: float
    slack_rad: float


@dataclass
class Bank:
    noise_spacings: float
    probability: float
    hypotheses: list[Hypothesis] = field(default_factory=list)


@dataclass
class Component:
    """One Gaussian of the mixture over the speed."""

    weight: float
    mean_mps: float
    std_mps: float


# Manoeuvres.


def straight_children(parent, step):
    t = step.elapsed_s
    p_straight = max(math.exp(-manoeuvres.TURNS_PER_S * t), manoeuvres.LEAST_STRAIGHT_PROBABILITY)
    switches_per_s = motion.SWITCHES_PER_S[parent.mode]
    events_per_s = sum(switches_per_s) + manoeuvres.LEAPS_PER_S
    p_event = 1 - math.exp(-events_per_s * t)

    options = []  # Each is a prediction, its probability, and a factor on the border noise.
    for mode, rate_per_s in enumerate(switches_per_s):
        if rate_per_s > 0:
            switched = ekf.in_new_mode(parent, mode, t)
            options.append((switched, p_event * rate_per_s / events_per_s, 1.0))
    leapt = ekf.after_leap(parent, step.border.spacing_m, t)
    options.append((leapt, p_event * manoeuvres.LEAPS_PER_S / events_per_s, 1.0))
    unchanged = ekf.in_same_mode(parent, t)
    for p_tail, factor in zip(
        manoeuvres.NOISE_PROBABILITIES, manoeuvres.NOISE_FACTORS, strict=True
    ):
        options.append((unchanged, (1 - p_event) * p_tail, factor))

    children = []
    for predicted, probability, factor in options:
        child = replace(predicted, weight=parent.weight * p_straight * probability)
        if child.weight >= manoeuvres.LEAST_PRIOR:
            child = ekf.on_border(child, step.border, factor * step.noise_m)
            children.append(ekf.at_crossing_rate(child, step.border, factor * step.slack_rad))
    return children


def turned(parent, step):
    """The parent on the border after a turn, with its heading left open."""
    t = step.elapsed_s
    rms_way_m = t * math.sqrt(parent.x[SPEED] ** 2 + parent.P[SPEED, SPEED])
    scatter_m = manoeuvres.TURN_SCATTER * rms_way_m
    h = ekf.moved(parent, t / 2)
    h = ekf.disturbed(h, scatter_m * UNIT[X], scatter_m * UNIT[Y])
    h = ekf.redrawn(h, HEADING, 0.0, 0.0)
    h = ekf.on_border(h, step.border, step.noise_m)
    p_turn = min(1 - math.exp(-manoeuvres.TURNS_PER_S * t), manoeuvres.MOST_TURN_PROBABILITY)
    approach_mps = manoeuvres.MEAN_FACING * max(h.x[SPEED], 0.0)
    return replace(h, weight=h.weight * p_turn * approach_mps)


def turn_children(parents, step):
    candidates = [turned(parent, step) for parent in parents]
    possible = [h for h in candidates if h.weight > 0]
    if not possible:
        return []
    weights = np.array([h.weight for h in possible])
    means = np.array([h.x for h in possible])
    x = np.average(means, axis=0, weights=weights)
    P = np.average([h.P + np.outer(h.x - x, h.x - x) for h in possible], axis=0, weights=weights)
    p_steady = np.average([h.mode == motion.STEADY for h in possible], weights=weights)
    mode = motion.STEADY if p_steady >= 0.5 else motion.WANDERING
    pooled = ekf.redrawn(Hypothesis(x, P, mode, weights.sum()), ACCEL, 0.0, 0.0)

    normal_rad = math.atan2(step.border.normal_y, step.border.normal_x)
    width_rad = math.pi / manoeuvres.TURN_SECTORS
    children = []
    for sector in range(manoeuvres.TURN_SECTORS):
        middle_rad = (sector - (manoeuvres.TURN_SECTORS - 1) / 2) * width_rad
        std_rad = manoeuvres.SECTOR_STD * width_rad
        child = ekf.redrawn(pooled, HEADING, normal_rad + middle_rad, std_rad)
        child.weight *= math.cos(middle_rad) * math.sin(width_rad / 2)  # ∫ cos(θ) / 2 dθ.
        children.append(child)
    return children


def piece_length_m(border):
    return (border.high_m - border.low_m) / manoeuvres.PIECES


def pieces(border, noise_m):
    """The mean and covariance of the position on each piece of a border."""
    _, tangent = ekf.normal_and_tangent(border)
    length_m = piece_length_m(border)
    C = (manoeuvres.PIECE_STD * length_m) ** 2 * np.outer(tangent, tangent)[POSITION, POSITION]
    C += noise_m**2 * np.eye(2)
    for piece in range(manoeuvres.PIECES):
        along_m = border.low_m + (piece + 0.5) * length_m
        yield (ekf.midpoint(border) + along_m * tangent)[POSITION], C


def restart_children(p_restart, prior_mean_mps, prior_std_mps, step):
    t = max(step.elapsed_s, manoeuvres.SHORTEST_RESTART_S)
    pairs = itertools.product(pieces(step.last, step.noise_m), pieces(step.border, step.noise_m))
    children = []
    for (entry_m, C_entry), (exit_m, C_exit) in pairs:
        chord_m = exit_m - entry_m
        length_m = np.linalg.norm(chord_m)
        heading_rad = math.atan2(chord_m[Y], chord_m[X])
        way_m = math.sqrt(length_m**2 + 2 * step.noise_m**2)
        x = np.array([*exit_m, heading_rad, length_m / t, 0.0])

        # The Jacobians of the state with respect to the two ends.
        along = ekf.direction(heading_rad)[POSITION]
        across = ekf.direction(heading_rad + math.pi / 2)[POSITION]
        J_entry = -np.outer(UNIT[HEADING], across / way_m) - np.outer(UNIT[SPEED], along / t)
        J_exit = UNIT[:, POSITION] - J_entry
        P = J_entry @ C_entry @ J_entry.T + J_exit @ C_exit @ J_exit.T
        second_order = P[HEADING, HEADING] / 2
        h = Hypothesis(x, P, motion.STEADY, p_restart)
        h = ekf.disturbed(h, second_order * UNIT[HEADING], second_order * way_m / t * UNIT[SPEED])

        entering = max(ekf.cosine_to_normal(h, step.last), 0.0)
        entering += manoeuvres.GRAZING_FACING * step.slack_rad
        h.weight *= entering / 2 / manoeuvres.PIECES
        h.weight *= piece_length_m(step.border) / (way_m * t)
        h.weight *= manoeuvres.PRIOR_NORMALISER
        h = ekf.measured(h, UNIT[SPEED], prior_mean_mps, prior_std_mps**2)
        children.append(ekf.at_crossing_rate(h, step.border, step.slack_rad))
    return children


def restart_probability(bank, elapsed_s):
    if not bank.hypotheses:
        return 1.0
    undamped = min(mixture.RESTARTS_PER_S * elapsed_s, mixture.MOST_RESTART_PROBABILITY)
    return undamped / (1 + mixture.RESTART_DAMPING_PER_SPACING * bank.noise_spacings)


# Merging and pruning.


def are_alike(first, second):
    if first.mode != second.mode:
        return False
    gap = first.x - second.x
    gap[HEADING] = math.remainder(gap[HEADING], math.tau)
    spread_m2 = np.trace((first.P + second.P)[POSITION, POSITION])
    squared = gap[POSITION] @ gap[POSITION] / (spread_m2 + mixture.LEAST_POSITION_VARIANCE_M2)
    for i in (HEADING, SPEED):
        a = first.P[i, i] + mixture.LEAST_VARIANCE
        b = second.P[i, i] + mixture.LEAST_VARIANCE
        squared += gap[i] ** 2 / (a + b) + mixture.SHAPE_PENALTY * (a - b) ** 2 / (a * b)
    return math.sqrt(squared) < mixture.MERGE_DISTANCE


def reduced(children, room):
    survivors = []
    for child in sorted(children, key=lambda h: -h.weight):
        if child.weight <= mixture.LEAST_CHILD_SHARE * sum(h.weight for h in survivors):
            break
        place = next((i for i, h in enumerate(survivors) if are_alike(h, child)), None)
        if place is not None:
            survivors[place] = ekf.merged(survivors[place], child)
        elif len(survivors) < room:
            survivors.append(child)
    total = sum(h.weight for h in survivors)
    return [replace(h, weight=h.weight / total) for h in survivors]


# Readout.


def forecast(h, elapsed_s):
    """The Gaussian over the speed some time after the last border, and the way up to then."""
    t = ekf.time_in_motion_s(h, elapsed_s)
    H = UNIT[SPEED] + t * UNIT[ACCEL]
    variance = H @ h.P @ H.T + motion.SPEED_NOISE_MPS[h.mode] ** 2 * t
    std_mps = math.sqrt(variance + readout.LEAST_SPEED_VARIANCE)
    way_m = h.x[SPEED] * t + h.x[ACCEL] * t**2 / 2
    return Component(h.weight, max(H @ h.x, 0.0), std_mps), way_m


def given_silence(h, elapsed_s, exit_m, spacing_m, noise_m):
    """The parts of a hypothesis in which the UE is moving and has stopped."""
    moving, way_m = forecast(h, elapsed_s)
    variance_m2 = np.trace(h.P[POSITION, POSITION]) + noise_m**2
    variance_m2 += (moving.std_mps * elapsed_s) ** 2 + h.P[HEADING, HEADING] * way_m**2
    exit_std_m = readout.EXIT_STD_FACTOR * math.sqrt(variance_m2)
    p_inside = ndtr((exit_m - way_m) / exit_std_m) / ndtr(exit_m / exit_std_m)

    exposure_s = min(elapsed_s, (exit_m + exit_std_m) / max(h.x[SPEED], readout.LEAST_SPEED_MPS))
    p_turned = manoeuvres.TURNS_PER_S * exposure_s
    p_turned *= math.exp(-((way_m / spacing_m / readout.TURNED_WAY_SPACINGS) ** 2))
    moving.weight *= p_inside + p_turned

    crawl_mps = readout.CRAWL_SPACINGS * spacing_m / max(elapsed_s, readout.LEAST_ELAPSED_S)
    slow_mps = min(moving.mean_mps, crawl_mps) / 2
    p_stopped = readout.STOPS_PER_S * exposure_s
    return [moving, Component(h.weight * p_stopped, slow_mps, slow_mps + readout.LEAST_STD_MPS)]


def quantile_mps(components, probability):
    """Speeds below zero count as zero."""
    heavy = [c for c in components if c.weight > readout.LEAST_COMPONENT_SHARE]
    weights = np.array([c.weight for c in heavy])
    means_mps = np.array([c.mean_mps for c in heavy])
    stds_mps = np.array([c.std_mps for c in heavy])

    def excess(speed_mps):
        z = (speed_mps - means_mps) / stds_mps
        return weights @ np.where(np.abs(z) < readout.STEP_STDS, ndtr(z), z > 0) - probability

    if excess(0.0) >= 0:
        return 0.0
    return brentq(excess, 0.0, max(means_mps + readout.STEP_STDS * stds_mps))


class Twin:
    """Has the two methods of `estimators.tracking.tracker.Tracker`."""

    def __init__(self, sites, start_s):
        levels = mixture.NOISE_LEVELS_SPACINGS
        self.banks = [Bank(level, 1 / len(levels)) for level in levels]
        self.sites = sites
        self.start_s = start_s
        self.times_s = []
        self.border = NO_BORDER
        self.around = None
        self.came_from = None

    def cross(self, t_s, source, target):
        last = self.border
        sites = self.sites
        self.border, self.around = find_border(sites.grid, sites.grid_xy_m, source, target, last)
        if self.times_s:
            for bank in self.banks:
                self._update(bank, last, t_s)
            self._normalise()
        is_skip = self.border.apart_m > mixture.TOUCHING_SPACINGS * self.border.spacing_m
        is_return = target == self.came_from
        for level, bank in enumerate(self.banks):
            bank.probability *= bernoulli.pmf(is_skip, mixture.SKIP_PROBABILITIES[level])
            bank.probability *= bernoulli.pmf(is_return, mixture.RETURN_PROBABILITIES[level])
        self._normalise()
        self.came_from = source
        self.times_s.append(t_s)

    def _normalise(self):
        total = sum(bank.probability for bank in self.banks)
        for bank in self.banks:
            bank.probability = max(bank.probability / total, mixture.LEAST_BANK_PROBABILITY)

    def _update(self, bank, last, t_s):
        step = Step(
            last=last,
            border=self.border,
            elapsed_s=max(t_s - self.times_s[-1], tracker.LEAST_ELAPSED_S),
            noise_m=bank.noise_spacings * self.border.spacing_m,
            slack_rad=mixture.LEAST_SLACK_RAD + mixture.SLACK_RAD_PER_SPACING * bank.noise_spacings,
        )
        children = []
        for parent in bank.hypotheses:
            children += straight_children(parent, step)
        children += turn_children(bank.hypotheses, step)
        p_restart = restart_probability(bank, step.elapsed_s)
        children += restart_children(p_restart, *self._speed_prior_mps(t_s), step)

        is_likely = bank.probability > mixture.UNLIKELY_BANK_PROBABILITY
        room = mixture.MOST_HYPOTHESES if is_likely else mixture.HYPOTHESES_IF_UNLIKELY
        bank.hypotheses = reduced(children, room)
        bank.probability *= sum(child.weight for child in children) + mixture.LEAST_LIKELIHOOD

    def _speed_prior_mps(self, t_s):
        """Its mean and standard deviation."""
        if len(self.times_s) >= tracker.EARLY_BORDERS:
            return tracker.BROAD_PRIOR
        chord_m = MEAN_CHORD_SPACINGS * self.border.spacing_m
        way_m = (len(self.times_s) + tracker.FIRST_CELL_CHORDS) * chord_m
        mean_mps = way_m / max(t_s - self.start_s, tracker.LEAST_TRIP_S)
        return mean_mps, tracker.EARLY_RELATIVE_STD * mean_mps + tracker.EARLY_LEAST_STD_MPS

    def read(self, t_s, is_silent):
        elapsed_s = t_s - self.times_s[-1]
        spacing_m = self.border.spacing_m
        components = []
        resultant = np.zeros(2)
        for bank in self.banks:
            noise_m = bank.noise_spacings * spacing_m
            for within_bank in bank.hypotheses:
                h = replace(within_bank, weight=bank.probability * within_bank.weight)
                resultant += h.weight * ekf.direction(h.x[HEADING])[POSITION]
                if is_silent:
                    exit_m = way_out_m(h.x[X], h.x[Y], h.x[HEADING], self.border, self.around)
                    components += given_silence(h, elapsed_s, exit_m, spacing_m, noise_m)
                else:
                    moving, _ = forecast(h, elapsed_s)
                    components.append(moving)

        total = sum(c.weight for c in components)
        for component in components:
            component.weight /= total
        mean_mps = sum(c.weight * c.mean_mps for c in components)
        return readout.Reading(
            speed_mps=mean_mps,
            lo_mps=min(quantile_mps(components, INTERVAL_TAIL), mean_mps),
            hi_mps=max(quantile_mps(components, 1 - INTERVAL_TAIL), mean_mps),
            heading_rad=math.atan2(resultant[Y], resultant[X]),
        )
