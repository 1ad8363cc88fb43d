"""Keep a few hypotheses for each level of border noise, and read a speed from them all."""

import math

import numpy as np

from estimators.interface import INTERVAL_TAIL
from estimators.support.grid import Grid
from estimators.support.kernels import inlined, kernel
from estimators.tracking import manoeuvres
from estimators.tracking.borders import Border, find_border, way_out_m
from estimators.tracking.gaussians import (
    ACCEL,
    COLUMNS,
    EXIT,
    HEADING,
    MODE,
    SPEED,
    WEIGHT,
    X,
    Y,
    absorb,
    angle_between,
    at,
    copy_row,
    moving_time_s,
    normal_cdf,
)

# How far from the border a handover happens, in site spacings. Each level has its own bank of
# hypotheses, and the level that predicts the crossings best speaks loudest.
NOISE_LEVELS = (0.001, 0.02, 0.12, 0.45)
MOST_KEPT, KEPT_WHEN_FAINT, FAINT = 14, 3, 1e-4
LEAST_TRUST = 1e-9  # A level can always come back.
STOPS_PER_S = 1 / 150
EARLY_BORDERS = 4

# A UE's memory, beside its banks: the serving site, the last border and its time, and the borders seen.
LAST_BORDER, LAST_S, SEEN, START_S, TRUST, KEPT = 2, 9, 10, 11, 12, 12 + len(NOISE_LEVELS)


def blank(t_s: float) -> tuple[np.ndarray, np.ndarray]:
    memory = np.zeros(KEPT + len(NOISE_LEVELS))
    memory[START_S], memory[TRUST:KEPT] = t_s, 1 / len(NOISE_LEVELS)
    return np.zeros((len(NOISE_LEVELS), MOST_KEPT, COLUMNS)), memory


@kernel
def cross(
    banks: np.ndarray,
    memory: np.ndarray,
    grid: Grid,
    xy_m: np.ndarray,
    source: int,
    target: int,
    t_s: float,
) -> None:
    border, around = find_border(grid, xy_m, source, target, memory[:2])
    x, y, nx, ny, low, high, spacing_m = memory[LAST_BORDER:LAST_S]
    last, elapsed_s, trust = (
        Border(x, y, nx, ny, low, high, spacing_m),
        max(t_s - memory[LAST_S], 1e-6),
        memory[TRUST:KEPT],
    )
    children = np.empty(
        (MOST_KEPT * manoeuvres.MOST_PER_PARENT + manoeuvres.MOST_UNPARENTED + 1, COLUMNS)
    )
    prior_mps = manoeuvres.USUAL_SPEED_MPS, manoeuvres.SPEED_SPREAD_MPS
    if memory[SEEN] < EARLY_BORDERS:  # The wait for the first borders tells a walker from a train.
        counted_mps = (
            (memory[SEEN] + 0.5) * math.pi / 4 * border.spacing_m / max(t_s - memory[START_S], 0.3)
        )
        prior_mps = counted_mps, 1.2 * counted_mps + 0.5
    for level in range(len(NOISE_LEVELS) if memory[SEEN] else 0):
        parents, used = banks[level, : int(memory[KEPT + level])], 0
        noise_m, slack = NOISE_LEVELS[level] * border.spacing_m, 0.01 + 2 * NOISE_LEVELS[level]
        for i in range(len(parents)):
            used = manoeuvres.carry_on(
                parents[i], elapsed_s, border, noise_m, slack, children, used
            )
        used = manoeuvres.turn(parents, elapsed_s, border, noise_m, children, used)
        afresh = (
            min(manoeuvres.RESTARTS_PER_S * elapsed_s, 0.1) / (1 + 300 * NOISE_LEVELS[level])
            if len(parents)
            else 1.0
        )
        used = manoeuvres.restart(
            afresh, prior_mps, last, elapsed_s, border, noise_m, slack, children, used
        )
        likelihood = children[:used, WEIGHT].sum()
        kept = _reduce(
            children[:used], banks[level, : MOST_KEPT if trust[level] > FAINT else KEPT_WHEN_FAINT]
        )
        for i in range(kept):
            banks[level, i, EXIT] = way_out_m(banks[level, i], memory[:2], around, border.spacing_m)
        memory[KEPT + level] = kept
        trust[level] *= likelihood + 1e-30
    total = trust.sum()
    for level in range(len(trust)):
        trust[level] = max(trust[level] / total, LEAST_TRUST)
    for i, value in enumerate(border):
        memory[LAST_BORDER + i] = value
    memory[LAST_S] = t_s
    memory[SEEN] += 1


@inlined
def _alike(first: np.ndarray, second: np.ndarray) -> bool:
    if first[MODE] != second[MODE]:
        return False
    place2 = first[at(X, X)] + first[at(Y, Y)] + second[at(X, X)] + second[at(Y, Y)] + 1e-6
    distance2 = ((first[X] - second[X]) ** 2 + (first[Y] - second[Y]) ** 2) / place2
    for part, gap in (
        (HEADING, angle_between(first[HEADING], second[HEADING])),
        (SPEED, first[SPEED] - second[SPEED]),
    ):
        one, other = abs(first[at(part, part)]) + 1e-9, abs(second[at(part, part)]) + 1e-9
        distance2 += gap * gap / (one + other) + 0.1 * (
            one / other + other / one - 2
        )  # Sharp and vague stay apart.
    return distance2 < 1


@kernel
def _reduce(children: np.ndarray, bank: np.ndarray) -> int:
    """Fill the bank with the heaviest children, merging those that are alike. Returns how many it holds."""
    kept, total = 0, 0.0
    while len(children):
        best = 0
        for i in range(len(children)):
            best = i if children[i, WEIGHT] > children[best, WEIGHT] else best
        child = children[best]
        if not child[WEIGHT] > 1e-5 * total:
            break
        place = 0
        while place < kept and not _alike(bank[place], child):
            place += 1
        if place < kept:
            absorb(bank[place], child)
        elif kept < len(bank):
            copy_row(bank[kept], child)
            kept += 1
        total += child[WEIGHT] * (place < len(bank))
        child[WEIGHT] = 0.0
    for i in range(kept):
        bank[i, WEIGHT] /= total
    return kept


@kernel
def read(
    banks: np.ndarray, memory: np.ndarray, t_s: float, is_silent: bool
) -> tuple[float, float, float, float]:
    """The speed with its 90% interval in m/s, and the heading. NaN if there is no hypothesis.

    `is_silent` says that the UE is still in the cell last entered, which counts against whatever
    should have left it by now, and for a turn or a stop.
    """
    t, spacing_m = max(t_s - memory[LAST_S], 0.0), memory[LAST_S - 1]
    parts, used = np.empty((2 * banks.shape[0] * banks.shape[1], 3)), 0  # Weight, mean, deviation.
    east = north = 0.0
    for level in range(len(NOISE_LEVELS)):
        for i in range(int(memory[KEPT + level])):
            row = banks[level, i]
            weight, moving_s = memory[TRUST + level] * row[WEIGHT], moving_time_s(row, t)
            speed, way_m = (
                row[SPEED] + row[ACCEL] * moving_s,
                (row[SPEED] + row[ACCEL] * moving_s / 2) * moving_s,
            )
            variance = row[at(SPEED, SPEED)] + moving_s * (
                2 * row[at(SPEED, ACCEL)] + moving_s * row[at(ACCEL, ACCEL)]
            )
            deviation = math.sqrt(
                max(variance, 0.0) + manoeuvres.SPEED_NOISE[int(row[MODE])] ** 2 * moving_s + 1e-12
            )
            inside = 1.0
            if is_silent:
                doubt2 = (
                    (deviation * t) ** 2
                    + row[at(X, X)]
                    + row[at(Y, Y)]
                    + row[at(HEADING, HEADING)] * way_m**2
                )
                doubt_m = math.sqrt(
                    4 * max(doubt2, 0.0) + (2 * NOISE_LEVELS[level] * spacing_m) ** 2
                )
                inside = normal_cdf((row[EXIT] - way_m) / doubt_m) / normal_cdf(row[EXIT] / doubt_m)
                open_s = min(
                    t, (row[EXIT] + doubt_m) / max(row[SPEED], 1e-3)
                )  # The time in which it had a choice.
                inside += (
                    manoeuvres.TURNS_PER_S * open_s * math.exp(-((way_m / (1.2 * spacing_m)) ** 2))
                )
                crawl = min(speed, 0.25 * spacing_m / max(t, 1e-3))
                parts[used, 0], parts[used, 1], parts[used, 2] = (
                    weight * STOPS_PER_S * open_s,
                    crawl / 2,
                    crawl / 2 + 1e-6,
                )
                used += 1
            parts[used, 0], parts[used, 1], parts[used, 2] = weight * inside, speed, deviation
            east, north = (
                east + weight * math.cos(row[HEADING]),
                north + weight * math.sin(row[HEADING]),
            )
            used += 1
    total = parts[:used, 0].sum()
    if not total > 0:
        return np.nan, np.nan, np.nan, np.nan
    mean, kept = 0.0, 0
    for i in range(used):
        share, speed, deviation = parts[i, 0] / total, max(parts[i, 1], 0.0), parts[i, 2]
        mean += share * speed
        if share > 1e-4:
            parts[kept, 0], parts[kept, 1], parts[kept, 2] = share, speed, deviation
            kept += 1
    lower, upper = (
        _quantile(parts[:kept], INTERVAL_TAIL),
        _quantile(parts[:kept], 1 - INTERVAL_TAIL),
    )
    return mean, max(min(lower, mean), 0.0), max(upper, mean), math.atan2(north, east)


@kernel
def _quantile(parts: np.ndarray, level: float) -> float:
    low, high = 0.0, 0.0
    for i in range(len(parts)):
        high = max(high, parts[i, 1] + 3 * parts[i, 2])
    for _ in range(18):
        middle, below = (low + high) / 2, 0.0
        for i in range(len(parts)):
            z = (middle - parts[i, 1]) / parts[i, 2]
            below += parts[i, 0] * (normal_cdf(z) if abs(z) < 4 else z > 0)
        low, high = (middle, high) if below < level else (low, middle)
    return low if level < 0.5 else high
