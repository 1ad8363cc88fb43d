"""Poisson-Voronoi crossings of a straight line, at unit density.

The squared distance from (x, 0) to a site (a, b) is x² - 2ax + a² + b², so the cells on the line
are the lower convex hull of the points (a, a² + b²). Only sites in a narrow strip can be on it.

Lengths are in site spacings, 1/√λ. The trip runs from x = -half to x = half. The sites are kept in
order of a, in two arrays: `along` holds a, and `lifted` holds a² + b². The side of the line does
not matter, so b is drawn positive, at twice the density.
"""

import math

import numpy as np

from estimators.support.kernels import inlined, kernel

# A strip's reach is how far it extends from the trip, sideways and beyond both ends.
FIRST_REACH = 1.2  # Wider wastes sites, narrower needs a second pass too often.
SURE_REACH = 3.2  # An empty disc this wide has probability 1e-14.
_NOTHING_DRAWN = -1.0  # The reach of a strip that holds no point at all.
_ROUNDING = 1e-9


@kernel
def strip_counts(s: float, rng: np.random.Generator, counts: np.ndarray) -> None:
    """Fill `counts` with the handovers of trips of length `s`, each on a fresh layout."""
    half = s / 2
    along = np.empty(_room_for_sites(s))
    lifted = np.empty_like(along)
    for trip in range(len(counts)):
        reach = FIRST_REACH
        sites = 0
        mean_gap = 0.5 / reach
        a = -half - reach + rng.standard_exponential() * mean_gap
        while a < half + reach:
            b = reach * rng.random()
            along[sites] = a
            lifted[sites] = a * a + b * b
            sites += 1
            a += rng.standard_exponential() * mean_gap

        while True:
            sites = _keep_lower_hull(along, lifted, sites)
            counts[trip], farthest_squared = _count_borders(along, lifted, sites, half)
            if farthest_squared <= reach * reach or reach >= SURE_REACH:
                break
            # A site outside the strip could still serve part of the trip: draw those too.
            wider = min(math.sqrt(farthest_squared) + _ROUNDING, SURE_REACH)
            sites = _widen(along, lifted, sites, half, reach, wider, rng)
            reach = wider


@kernel
def chord_lengths(length: float, rng: np.random.Generator) -> np.ndarray:
    """The lengths of the successive stays in cells along one long line."""
    half = length / 2
    along = np.empty(_room_for_sites(length))
    lifted = np.empty_like(along)
    sites = _widen(along, lifted, 0, half, _NOTHING_DRAWN, SURE_REACH, rng)
    sites = _keep_lower_hull(along, lifted, sites)
    borders = np.diff(lifted[:sites]) / (2 * np.diff(along[:sites]))
    return np.diff(borders[np.abs(borders) < half])


@inlined
def _room_for_sites(length: float) -> int:
    """Far more than the 41 + 6.4·length sites that the widest strip holds on average."""
    return int(200 + 16 * length)


@inlined
def _keep_lower_hull(along: np.ndarray, lifted: np.ndarray, sites: int) -> int:
    """Move the sites that own a piece of the line to the front, in place. Returns their number."""
    kept = 0
    for site in range(sites):
        a = along[site]
        height = lifted[site]
        while kept >= 2:
            last_a = along[kept - 1]
            last_height = lifted[kept - 1]
            # The slopes before and after the last kept site, multiplied by both their widths.
            slope_before = (last_height - lifted[kept - 2]) * (a - last_a)
            slope_after = (height - last_height) * (last_a - along[kept - 2])
            if slope_before < slope_after:
                break
            kept -= 1
        along[kept] = a
        lifted[kept] = height
        kept += 1
    return kept


@inlined
def _count_borders(
    along: np.ndarray, lifted: np.ndarray, sites: int, half: float
) -> tuple[int, float]:
    """The borders on the trip, and the largest squared distance to a serving site.

    That distance is largest at a border or at an end of the trip.
    """
    at_start = np.inf
    at_end = np.inf
    for site in range(sites):
        at_start = min(at_start, lifted[site] + 2 * along[site] * half)
        at_end = min(at_end, lifted[site] - 2 * along[site] * half)
    farthest_squared = max(at_start, at_end) + half * half

    borders = 0
    for site in range(sites - 1):
        x = (lifted[site + 1] - lifted[site]) / (2 * (along[site + 1] - along[site]))
        distance_squared = x * (x - 2 * along[site]) + lifted[site]
        if abs(x) < half:
            borders += 1
            farthest_squared = max(farthest_squared, distance_squared)
    return borders, farthest_squared


@kernel
def _widen(
    along: np.ndarray,
    lifted: np.ndarray,
    sites: int,
    half: float,
    old_reach: float,
    new_reach: float,
    rng: np.random.Generator,
) -> int:
    """Insert, in order, the sites that a wider strip adds. Returns the new number of sites."""
    a = -half - new_reach + rng.standard_exponential() / (2 * new_reach)
    while a < half + new_reach:
        b = new_reach * rng.random()
        if b > old_reach or abs(a) > half + old_reach:
            place = sites
            while place > 0 and along[place - 1] > a:
                along[place] = along[place - 1]
                lifted[place] = lifted[place - 1]
                place -= 1
            along[place] = a
            lifted[place] = a * a + b * b
            sites += 1
        a += rng.standard_exponential() / (2 * new_reach)
    return sites
