"""Poisson-Voronoi crossings of a straight line, at unit density.

The squared distance from (x, 0) to a site (a, b) is x² - 2ax + a² + b², so the cells on the line
are the lower convex hull of the points (a, a² + b²). Only sites in a narrow strip can be on it.
"""

import math

import numpy as np

from estimators.support.kernels import inlined, kernel

FIRST_REACH = 1.2  # Wider wastes sites, narrower needs a second pass too often.
SURE_REACH = 3.2  # An empty disc this wide has probability 1e-14.


@inlined
def _lower_hull(along: np.ndarray, lifted: np.ndarray, count: int) -> int:
    """Move the sites that own a piece of the line to the front, in place. Returns their number."""
    kept = 0
    for i in range(count):
        a, height = along[i], lifted[i]
        while kept >= 2:
            last_a, last_height = along[kept - 1], lifted[kept - 1]
            rise_before = (last_height - lifted[kept - 2]) * (a - last_a)
            if rise_before < (height - last_height) * (last_a - along[kept - 2]):
                break
            kept -= 1
        along[kept], lifted[kept] = a, height
        kept += 1
    return kept


@inlined
def _borders_within(
    along: np.ndarray, lifted: np.ndarray, kept: int, half: float
) -> tuple[int, float]:
    """The borders between -half and half, and the largest squared distance to a serving site."""
    count, farthest2, at_start, at_end = 0, 0.0, np.inf, np.inf
    for i in range(kept):
        at_start = min(at_start, lifted[i] + 2 * along[i] * half)
        at_end = min(at_end, lifted[i] - 2 * along[i] * half)
    for i in range(kept - 1):
        x = (lifted[i + 1] - lifted[i]) / (2 * (along[i + 1] - along[i]))
        inside = abs(x) < half
        count += inside
        farthest2 = max(farthest2, inside * (x * (x - 2 * along[i]) + lifted[i]))
    return count, max(farthest2, max(at_start, at_end) + half * half)


@kernel
def _widen(
    along: np.ndarray,
    lifted: np.ndarray,
    count: int,
    half: float,
    known: float,
    reach: float,
    rng: np.random.Generator,
) -> int:
    """Add, in order, the sites between `known` and `reach` from the trip."""
    a = -half - reach + rng.standard_exponential() / (2 * reach)
    while a < half + reach:
        b = reach * rng.random()
        if b > known or abs(a) > half + known:
            place = count
            while place > 0 and along[place - 1] > a:
                along[place], lifted[place] = along[place - 1], lifted[place - 1]
                place -= 1
            along[place], lifted[place] = a, a * a + b * b
            count += 1
        a += rng.standard_exponential() / (2 * reach)
    return count


@kernel
def strip_counts(s: float, rng: np.random.Generator, counts: np.ndarray) -> None:
    """Fill `counts` with the handovers of independent trips of length `s`, each on a fresh layout."""
    half = s / 2
    room = int(200 + 16 * s)
    along, lifted = np.empty(room), np.empty(room)
    for trip in range(len(counts)):
        reach, count = FIRST_REACH, 0
        a = -half - reach + rng.standard_exponential() * (0.5 / reach)
        while a < half + reach:
            b = reach * rng.random()
            along[count], lifted[count] = a, a * a + b * b
            count += 1
            a += rng.standard_exponential() * (0.5 / reach)
        while True:
            count = _lower_hull(along, lifted, count)
            counts[trip], farthest2 = _borders_within(along, lifted, count, half)
            if farthest2 <= reach * reach or reach >= SURE_REACH:
                break
            # A site outside the strip could still serve part of the trip: draw those too.
            known, reach = reach, min(math.sqrt(farthest2) + 1e-9, SURE_REACH)
            count = _widen(along, lifted, count, half, known, reach, rng)


@kernel
def chord_lengths(length: float, rng: np.random.Generator) -> np.ndarray:
    """The successive stays in cells along one long line."""
    room = int(200 + 16 * length)
    along, lifted = np.empty(room), np.empty(room)
    kept = _lower_hull(along, lifted, _widen(along, lifted, 0, length / 2, -1.0, SURE_REACH, rng))
    borders = np.diff(lifted[:kept]) / (2 * np.diff(along[:kept]))
    return np.diff(borders[np.abs(borders) < length / 2])
