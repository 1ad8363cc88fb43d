"""A grid filter over speed and acceleration, fed by the times of handovers and by the silence between them.

The distances between borders are nearly independent, so the chance of a handover in the next metre
depends on the distance since the last one alone. Each cell of the grid carries that distance.
"""

import math
from collections.abc import Hashable
from typing import ClassVar

import numpy as np

from estimators.interface import INTERVAL_TAIL, STATES, BaseEstimator, Estimate, Handover
from estimators.support.kernels import inlined, kernel
from estimators.support.parameters import MAX_SPEED_KMH, density, model, parameter
from estimators.support.repeatable import repeatable
from estimators.support.units import KMH_PER_MPS, spacing_m

STEP_S, GRID_MPS = 1.0, 0.5
SHIFTS = (0, 1, -1, 2, -2)  # Grid steps a second in each mode: steady, ±0.5 and ±1 m/s².
USUAL_SPEED_MPS = 30.0  # The mean of the exponential prior.
GENTLE_SHARE = 0.9  # Of the changes of speed.
# Chances a step: of a leap to any speed, of drifting one grid step up (or down), and of moving off from rest.
LEAP, DRIFT, MOVING_OFF = 1e-4, 0.003, 0.03

# -log P(chord > x) for Poisson-Voronoi chords, x in site spacings; fitted to simulated chords.
CHORD_POLYNOMIAL = (0.4421, 0.07, 0.8201, -0.1496)
LONG_CHORD = 2.0  # From here the hazard is held, so that one odd cell does not upset the filter.
MEAN_CHORD = math.pi / 4


@inlined
def chord_hazard(x: float) -> tuple[float, float]:
    """The rate of borders at a distance x from the last one, and its integral up to there."""
    a, b, c, d = CHORD_POLYNOMIAL
    y = min(x, LONG_CHORD)
    rate = a + y * (2 * b + y * (3 * c + y * 4 * d))
    return rate, y * (a + y * (b + y * (c + y * d))) + rate * (x - y)


@model
class Bayes(BaseEstimator):
    """A recursive filter on handover times, for which silence is evidence too.

    The UE knows the site density. It estimates the current speed, and gives `p_low`, `p_medium` and `p_high`.
    """

    detail_names: ClassVar[tuple[str, ...]] = tuple(f"p_{state}" for state in STATES)

    density_per_km2: float = density()
    steady_s: float = parameter("How long a steady speed usually lasts.", default=250.0, ge=2)
    changing_s: float = parameter(
        "How long speeding up or slowing down usually lasts.", default=50.0, ge=2
    )
    max_speed_kmh: float = parameter(
        "The highest speed considered.", default=400.0, ge=10, le=MAX_SPEED_KMH
    )

    def __post_init__(self) -> None:
        speeds_mps = np.arange(int(self.max_speed_kmh / KMH_PER_MPS / GRID_MPS) + 1) * GRID_MPS
        self._prior = np.exp(-speeds_mps / USUAL_SPEED_MPS)
        self._prior[0] += self._prior.sum() / 5  # Standing still is common.
        self._prior /= self._prior.sum()
        rates = STEP_S / self.steady_s, STEP_S / self.changing_s
        self._settings = np.array([GRID_MPS / spacing_m(self.density_per_km2), *rates])
        self._thresholds = np.array(self.thresholds_kmh) / KMH_PER_MPS / GRID_MPS
        super().__post_init__()

    @property
    def highest_kmh(self) -> float:
        """The top of the grid: no answer is higher."""
        return self.max_speed_kmh

    def start(self, t_s: float, cell: Hashable = None) -> None:
        self._belief = np.zeros(
            (2, len(SHIFTS), len(self._prior))
        )  # Probability, and distance since the border.
        self._belief[0] = np.outer([0.8, 0.07, 0.07, 0.03, 0.03], self._prior)
        self._belief[1] = MEAN_CHORD / 2
        self._clock = np.array([t_s, t_s + STEP_S])  # Now, and the next change of speed.

    def observe(self, handover: Handover) -> None:
        _advance(self._belief, self._clock, self._settings, self._prior, float(handover.t_s), True)

    @repeatable
    def estimate(self, t_s: float) -> Estimate:
        _advance(self._belief, self._clock, self._settings, self._prior, float(t_s), False)
        speed, lower, upper, *chances = _summarise(self._belief[0], self._thresholds)
        return Estimate(speed, lower, upper, STATES[chances.index(max(chances))], tuple(chances))


@kernel
def _advance(
    belief: np.ndarray,
    clock: np.ndarray,
    settings: np.ndarray,
    prior: np.ndarray,
    t_s: float,
    crossed: bool,
) -> None:
    while clock[1] < t_s:
        _weigh(belief, settings[0], clock[1] - clock[0], False)
        _change_speeds(belief, settings, prior)
        clock[0], clock[1] = clock[1], clock[1] + STEP_S
    _weigh(belief, settings[0], max(t_s - clock[0], 0.0), crossed)
    clock[0] = max(t_s, clock[0])


@kernel
def _weigh(belief: np.ndarray, spacings_per_step: float, elapsed_s: float, crossed: bool) -> None:
    """Bayes' rule for a time without a border, which may end in one."""
    if elapsed_s == 0 and not crossed:
        return
    chance, distance, total = belief[0], belief[1], 0.0
    for mode in range(chance.shape[0]):
        for speed in range(chance.shape[1]):
            before = chord_hazard(distance[mode, speed])[1]
            distance[mode, speed] += speed * spacings_per_step * elapsed_s
            rate, after = chord_hazard(distance[mode, speed])
            chance[mode, speed] *= math.exp(max(before - after, -200.0))
            if crossed:
                chance[mode, speed] *= rate * (speed + 0.01)
                distance[mode, speed] = 0.0
            total += chance[mode, speed]
    chance *= 1 / total


@kernel
def _change_speeds(belief: np.ndarray, settings: np.ndarray, prior: np.ndarray) -> None:
    """One second of the movement model. Distances move along as probability-weighted sums."""
    _, starting, ending = settings
    modes, speeds = belief.shape[1:]
    belief[1] *= belief[0]
    for layer in range(2):
        old = belief[layer].copy()
        new, everywhere = belief[layer], old.sum()
        new[:] = 0.0
        for speed in range(speeds):
            start = max(starting, MOVING_OFF) if speed == 0 else starting
            changing = 0.0
            for mode in range(1, modes):
                changing += old[mode, speed]
                share = (GENTLE_SHARE if abs(SHIFTS[mode]) == 1 else 1 - GENTLE_SHARE) / 2
                moved = old[mode, speed] * (1 - ending) + old[0, speed] * start * share
                target = speed + SHIFTS[mode]
                if 0 < target < speeds:
                    new[mode, target] += moved
                else:  # It has stopped, or reached the top of the grid.
                    new[0, min(max(target, 0), speeds - 1)] += moved
            steady = old[0, speed] * (1 - start) + changing * ending
            new[0, speed] += steady * (1 - 2 * DRIFT) + LEAP * everywhere * prior[speed]
            new[0, max(speed - 1, 0)] += steady * DRIFT
            new[0, min(speed + 1, speeds - 1) if speed else 0] += steady * DRIFT
    for mode in range(modes):
        for speed in range(speeds):
            belief[1, mode, speed] /= belief[0, mode, speed] + 1e-300


@kernel
def _summarise(
    chance: np.ndarray, thresholds: np.ndarray
) -> tuple[float, float, float, float, float, float]:
    """The mean and the 90% interval in km/h, and each state's probability. A cell is even over its width."""
    total, below, mean, lower, upper, low, not_high = chance.sum(), 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    for speed in range(chance.shape[1]):
        here = 0.0
        for mode in range(chance.shape[0]):
            here += chance[mode, speed] / total
        if below < INTERVAL_TAIL <= below + here:
            lower = speed - 0.5 + (INTERVAL_TAIL - below) / here
        if below < 1 - INTERVAL_TAIL <= below + here:
            upper = speed - 0.5 + (1 - INTERVAL_TAIL - below) / here
        low += here * min(max(thresholds[0] - speed + 0.5, 0.0), 1.0)
        not_high += here * min(max(thresholds[1] - speed + 0.5, 0.0), 1.0)
        below, mean = below + here, mean + here * speed
    kmh = GRID_MPS * KMH_PER_MPS
    return (
        mean * kmh,
        max(min(lower, mean), 0.0) * kmh,
        max(upper, mean) * kmh,
        low,
        not_high - low,
        max(1 - not_high, 0.0),
    )
