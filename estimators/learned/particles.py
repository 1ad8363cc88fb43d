"""A bootstrap particle filter (Gordon, Salmond and Smith, 1993) that replays earlier drives.

Each particle follows one drive, at a rate that drifts. Now and then it stops, changes to another
drive at the same place, or starts anew in the serving cell. It is weighed each second by how well
its place fits the serving cell and the RSRP. The constants are empirical, as in `route_map`.
"""

import math
from typing import NamedTuple

import numpy as np

from estimators.learned.route_map import SPEED_EDGES_MPS, Lists, RouteMap
from estimators.support.kernels import inlined, kernel

PARTICLE_COUNT = 500
MARKS = 16  # Each particle remembers its odometer at so many times, which span a window.

RATE_LOG_STD = 0.17
RATE_MEMORY_S = 80.0
STOPS_PER_S = 0.0015  # Those that the drive did not make.
DEPARTURES_PER_S = 0.03
CHANGES_PER_S = 0.03  # To another drive,
CHANGE_SPEED_STD_MPS = 4.0  # if that had about the same speed.
RESTARTS_PER_S = 0.015
RESTART_WEIGHT = 0.03  # So low that a restart wins only when the others are lost.
DEAD_END_WEIGHT = 0.7  # For each second at the end of a drive.

# Successive seconds are far from independent, so each likelihood is raised to a power below 1.
CELL_POWER = 0.06
HANDOVER_POWER = 1.1
RSRP_POWER = 0.4
CHANGE_POWER = 0.2
LEAST_CELL_PROBABILITY = 0.003
STUDENT_DEGREES = 4.0
OFFSET_GAIN = 0.015  # Another phone, or another seat, shifts the RSRP. Each particle learns that.
OFFSET_MEMORY_S = 60.0
# What a particle is charged at a place where the serving cell was never measured.
UNMEASURED_RESIDUAL_DB = 14.0
UNMEASURED_STD_DB = 7.0

UNKNOWN = -1  # For a cell that no drive was in, a change that was not measured, and the like.

PARTICLE = np.dtype(
    (
        np.record,
        [
            ("sample", np.int64),  # Where it is on its drive,
            ("past_sample_s", np.float64),  # and how far towards the next sample.
            ("log_rate", np.float64),  # Of its speed over the drive's.
            ("is_stopped", np.bool_),
            ("speed_mps", np.float64),
            ("offset_db", np.float64),
            ("weight", np.float64),
            ("odometer_m", np.float64),
            ("marks_m", np.float64, (MARKS,)),  # A ring of earlier odometer readings.
        ],
    ),
    align=True,
)


class Second(NamedTuple):
    """What the UE saw in one second, and then how well the particles had foreseen it."""

    cell: int
    has_handover: bool
    rsrp_dbm: float
    change_class: int
    is_tracked: bool  # False after a long time among unknown cells.
    is_first: bool  # Of a track.
    mark: int  # The place in `marks_m` to write to, or UNKNOWN.
    support: float = 0.0  # The probability that they gave to the serving cell.
    misfit_db: float = 0.0  # Their mean error in RSRP.


SECOND = np.dtype((np.record, list(Second.__annotations__.items())), align=True)


@kernel
def advance(
    particles: np.ndarray, routes: RouteMap, seconds: np.ndarray, rng: np.random.Generator
) -> None:
    """Run the filter over `seconds`, and fill in their `support` and `misfit_db`."""
    for number in range(len(seconds)):
        second = seconds[number]
        if second.is_first:
            for i in range(len(particles)):
                _restart(particles[i], routes.samples_in_cell, second.cell, rng)
                particles[i].weight = 1 / len(particles)
        if second.is_tracked:
            _predict(particles, routes, second.cell, rng)
            _weigh(particles, routes, second)
            _resample_if_uneven(particles, rng)
        if second.mark != UNKNOWN:
            for i in range(len(particles)):
                particles[i].marks_m[second.mark] = particles[i].odometer_m


@kernel
def _predict(particles: np.ndarray, routes: RouteMap, cell: int, rng: np.random.Generator) -> None:
    """Move each particle by one second. At most one event befalls it."""
    samples = routes.samples
    kept = math.exp(-1 / RATE_MEMORY_S)
    rate_step_std = RATE_LOG_STD * math.sqrt(1 - kept**2)
    for i in range(len(particles)):
        particle = particles[i]
        chance = rng.random()
        if chance < CHANGES_PER_S or samples[particle.sample].is_last:
            _change_drive(particle, samples, routes.samples_at_place, rng)
        elif chance < CHANGES_PER_S + RESTARTS_PER_S and cell != UNKNOWN:
            _restart(particle, routes.samples_in_cell, cell, rng)
            particle.weight *= RESTART_WEIGHT
        elif 1 - chance < (DEPARTURES_PER_S if particle.is_stopped else STOPS_PER_S):
            particle.is_stopped = not particle.is_stopped
        particle.log_rate = kept * particle.log_rate + rate_step_std * rng.standard_normal()
        _drive_on(particle, samples)


@inlined
def _any_of(lists: Lists, number: int, rng: np.random.Generator) -> int:
    start = lists.starts[number]
    length = lists.starts[number + 1] - start
    return lists.items[start + int(rng.random() * length)]


@inlined
def _restart(particle: np.record, in_cell: Lists, cell: int, rng: np.random.Generator) -> None:
    particle.sample = _any_of(in_cell, cell, rng)
    particle.log_rate = RATE_LOG_STD * rng.standard_normal()
    particle.is_stopped = False


@inlined
def _change_drive(
    particle: np.record, samples: np.ndarray, at_place: Lists, rng: np.random.Generator
) -> None:
    own = samples[particle.sample]
    other = _any_of(at_place, own.place, rng)
    gap = (samples[other].speed_mps - own.speed_mps) / CHANGE_SPEED_STD_MPS
    if own.is_last or rng.random() < math.exp(-gap * gap / 2):
        particle.sample = other


@inlined
def _drive_on(particle: np.record, samples: np.ndarray) -> None:
    rate = 0.0 if particle.is_stopped else math.exp(particle.log_rate)
    particle.speed_mps = rate * samples[particle.sample].speed_mps
    particle.odometer_m += particle.speed_mps
    particle.past_sample_s += rate
    while particle.past_sample_s >= 1:
        particle.past_sample_s -= 1
        if samples[particle.sample].is_last:
            particle.weight *= DEAD_END_WEIGHT
        else:
            particle.sample += 1


@kernel
def _weigh(particles: np.ndarray, routes: RouteMap, second: np.record) -> None:
    """Multiply the weights by the likelihood of this second, and make them sum to 1."""
    cell_power = HANDOVER_POWER if second.has_handover else CELL_POWER
    prior_total = 0.0
    total = 0.0
    for i in range(len(particles)):
        particle = particles[i]
        found = _find(routes.cells_at_place, routes.samples[particle.sample].place, second.cell)
        probability = 0.0 if found == UNKNOWN else routes.receptions[found].probability
        log_likelihood = cell_power * math.log(probability + LEAST_CELL_PROBABILITY)
        second.support += particle.weight * probability

        if not math.isnan(second.rsrp_dbm):
            residual_db, std_db = _residual(particle, routes.receptions, found, second.rsrp_dbm)
            log_likelihood += RSRP_POWER * _student_log_density(residual_db, std_db)
            second.misfit_db += particle.weight * min(abs(residual_db), UNMEASURED_RESIDUAL_DB)
        if second.change_class != UNKNOWN:
            by_change = routes.change_log_likelihoods[_speed_class(particle), second.change_class]
            log_likelihood += CHANGE_POWER * by_change

        prior_total += particle.weight
        particle.weight *= math.exp(log_likelihood)
        total += particle.weight

    second.support /= prior_total
    second.misfit_db /= prior_total
    for i in range(len(particles)):
        particles[i].weight /= total


@inlined
def _find(lists: Lists, number: int, item: int) -> int:
    """Where in `lists.items` one list has an item, or UNKNOWN."""
    for position in range(lists.starts[number], lists.starts[number + 1]):
        if lists.items[position] == item:
            return position
    return UNKNOWN


@inlined
def _residual(
    particle: np.record, receptions: np.ndarray, found: int, rsrp_dbm: float
) -> tuple[float, float]:
    """The RSRP less the one expected, and its usual size, in dB. The offset learns from it."""
    if found == UNKNOWN or math.isnan(receptions[found].rsrp_dbm):
        return UNMEASURED_RESIDUAL_DB, UNMEASURED_STD_DB
    residual_db = rsrp_dbm - receptions[found].rsrp_dbm - particle.offset_db
    particle.offset_db += OFFSET_GAIN * residual_db - particle.offset_db / OFFSET_MEMORY_S
    return residual_db, receptions[found].rsrp_std_db


@inlined
def _student_log_density(value: float, scale: float) -> float:
    """Of Student's t, without its constant."""
    spread = math.log(1 + (value / scale) ** 2 / STUDENT_DEGREES)
    return -(STUDENT_DEGREES + 1) / 2 * spread - math.log(scale)


@inlined
def _speed_class(particle: np.record) -> int:
    speed_class = 0
    for edge_mps in SPEED_EDGES_MPS:
        speed_class += particle.speed_mps > edge_mps
    return speed_class


@kernel
def _resample_if_uneven(particles: np.ndarray, rng: np.random.Generator) -> None:
    """Systematic resampling, once the effective number of particles 1 / Σw² is below half."""
    count = len(particles)
    squares = 0.0
    for i in range(count):
        squares += particles[i].weight ** 2
    if 1 / squares >= count / 2:
        return
    parents = particles.copy()
    parent = 0
    weight_so_far = parents[0].weight
    first_point = rng.random() / count
    for i in range(count):
        while weight_so_far < first_point + i / count and parent < count - 1:
            parent += 1
            weight_so_far += parents[parent].weight
        particles[i] = parents[parent]
        particles[i].weight = 1 / count
