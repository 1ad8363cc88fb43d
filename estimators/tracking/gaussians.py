"""One hypothesis about the UE, held in a row of numbers, and the Kalman arithmetic on it."""

import math

import numpy as np

from estimators.support.kernels import inlined, kernel

# A row: the mean, its covariance row by row, the weight, the mode of movement, and the way to the next border.
X, Y, HEADING, SPEED, ACCEL = range(5)
SIZE, COVARIANCE = 5, 5
WEIGHT, MODE, EXIT, COLUMNS = range(30, 34)


@inlined
def at(i: int, j: int) -> int:
    return COVARIANCE + SIZE * i + j


@inlined
def normal_cdf(z: float) -> float:
    return 0.5 * math.erfc(-z / math.sqrt(2))


@inlined
def normal_pdf(z: float) -> float:
    return math.exp(-z * z / 2) / math.sqrt(2 * math.pi)


@inlined
def angle_between(first: float, second: float) -> float:
    return (first - second + math.pi) % (2 * math.pi) - math.pi


@kernel
def add_noise(
    row: np.ndarray, x: float, y: float, heading: float, speed: float, accel: float
) -> None:
    """Add one independent disturbance, whose standard deviation moves the state by these amounts."""
    effect = (x, y, heading, speed, accel)
    for i in range(SIZE):
        for j in range(SIZE):
            row[at(i, j)] += effect[i] * effect[j]


@kernel
def add_multiple(row: np.ndarray, target: int, source: int, factor: float) -> None:
    """The covariance after `state[target] += factor * state[source]`."""
    for k in range(SIZE):
        row[at(target, k)] += factor * row[at(source, k)]
    for k in range(SIZE):
        row[at(k, target)] += factor * row[at(k, source)]


@kernel
def forget(row: np.ndarray, part: int, mean: float, deviation: float) -> None:
    for k in range(SIZE):
        row[at(part, k)] = row[at(k, part)] = 0.0
    row[part], row[at(part, part)] = mean, deviation * deviation


@inlined
def moving_time_s(row: np.ndarray, elapsed_s: float) -> float:
    """Braking ends in a stop, and not in reverse."""
    return min(elapsed_s, max(row[SPEED], 0.0) / -row[ACCEL]) if row[ACCEL] < 0 else elapsed_s


@kernel
def move(row: np.ndarray, elapsed_s: float) -> None:
    t = moving_time_s(row, elapsed_s)
    distance, cos, sin = (
        (row[SPEED] + row[ACCEL] * t / 2) * t,
        math.cos(row[HEADING]),
        math.sin(row[HEADING]),
    )
    # Distance times heading is not linear, and with exact measurements the second order matters.
    heading2 = row[at(HEADING, HEADING)]
    distance2 = (
        t
        * t
        * (row[at(SPEED, SPEED)] + t * row[at(SPEED, ACCEL)] + t * t / 4 * row[at(ACCEL, ACCEL)])
    )
    along, across = (
        distance * min(heading2, 1.0) * 0.87,
        math.sqrt(max(distance2 * min(heading2, 1.0), 0.0)),
    )
    for axis, ahead, aside in ((X, cos, -sin), (Y, sin, cos)):
        row[axis] += distance * ahead
        add_multiple(row, axis, HEADING, distance * aside)
        add_multiple(row, axis, SPEED, t * ahead)
        add_multiple(row, axis, ACCEL, t * t / 2 * ahead)
    row[SPEED] += row[ACCEL] * t
    add_multiple(row, SPEED, ACCEL, t)
    add_noise(row, along * cos, along * sin, 0.0, 0.0, 0.0)
    add_noise(row, -across * sin, across * cos, 0.0, 0.0, 0.0)


@inlined
def spread_along(row: np.ndarray, ux: float, uy: float) -> float:
    return max(ux * ux * row[at(X, X)] + 2 * ux * uy * row[at(X, Y)] + uy * uy * row[at(Y, Y)], 0.0)


@kernel
def correct(
    row: np.ndarray, first: int, second: int, u: float, v: float, shift: float, shrink: float
) -> None:
    """With g the covariance of the state and u·state[first] + v·state[second]: mean += shift·g, cov -= shrink·ggᵀ."""
    gain = (
        u * row[at(0, first)] + v * row[at(0, second)],
        u * row[at(1, first)] + v * row[at(1, second)],
        u * row[at(2, first)] + v * row[at(2, second)],
        u * row[at(3, first)] + v * row[at(3, second)],
        u * row[at(4, first)] + v * row[at(4, second)],
    )
    for i in range(SIZE):
        row[i] += shift * gain[i]
        for j in range(SIZE):
            row[at(i, j)] -= shrink * gain[i] * gain[j]


@kernel
def absorb(kept: np.ndarray, other: np.ndarray) -> None:
    """Make `kept` the one Gaussian with the mean and covariance of both."""
    share = other[WEIGHT] / (kept[WEIGHT] + other[WEIGHT])
    turn = angle_between(other[HEADING], kept[HEADING])
    gap = (
        other[X] - kept[X],
        other[Y] - kept[Y],
        turn,
        other[SPEED] - kept[SPEED],
        other[ACCEL] - kept[ACCEL],
    )
    for i in range(SIZE):
        kept[i] += share * gap[i]
        for j in range(SIZE):
            kept[at(i, j)] += share * (
                other[at(i, j)] - kept[at(i, j)] + (1 - share) * gap[i] * gap[j]
            )
    kept[WEIGHT] += other[WEIGHT]


@inlined
def copy_row(target: np.ndarray, source: np.ndarray) -> None:
    for column in range(COLUMNS):
        target[column] = source[column]
