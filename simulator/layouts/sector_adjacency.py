"""Which sectors share a border. Pairs of cells are rows of two cell numbers."""

import numpy as np

from estimators.support.grid import Grid, image_near
from estimators.support.kernels import kernel
from estimators.support.sectors import Sectors
from estimators.support.sitemap import SiteMap
from simulator.layouts.adjacency import SHORTEST_BORDER_M, neighbour_pairs

PARALLEL = 1e-12


def sector_pairs(sites: SiteMap, sectors: Sectors) -> np.ndarray:
    """Each pair of cells that share a border, once or more."""
    pairs = neighbour_pairs(sites)
    pairs = np.unique(np.concatenate([pairs, pairs[:, ::-1]]), axis=0)
    starts = np.searchsorted(pairs[:, 0], np.arange(len(sites) + 1))
    neighbours = np.ascontiguousarray(pairs[:, 1], dtype=np.int64)
    boresights = sectors.boresights() @ sites.axes.T
    found = _pairs_between_sites(
        sites.grid, sites.grid_xy_m, starts, neighbours, sectors.first_cell, boresights
    )
    between_sites = np.array(found, dtype=np.int64).reshape(-1, 2)
    return np.concatenate([pairs_within_sites(sectors), between_sites])


def pairs_within_sites(sectors: Sectors) -> np.ndarray:
    """Each sector with the next one of its site, clockwise."""
    clockwise = np.lexsort((sectors.azimuth_deg, sectors.site))
    following = np.arange(1, len(sectors) + 1)
    following[sectors.first_cell[1:] - 1] = sectors.first_cell[:-1]  # After the last, the first.
    pairs = np.column_stack([clockwise, clockwise[following]])
    return pairs[pairs[:, 0] != pairs[:, 1]]


@kernel
def _pairs_between_sites(
    grid: Grid,
    xy_m: np.ndarray,
    starts: np.ndarray,
    neighbours: np.ndarray,
    first_cell: np.ndarray,
    boresights: np.ndarray,
) -> list[tuple[int, int]]:
    """The points of two sites' bisector are gap/2 + t·along, as seen from the first site.

    Each third site, and each rival sector of the two, cuts off some values of t.
    """
    pairs = []
    for site in range(len(xy_m)):
        around = neighbours[starts[site] : starts[site + 1]]
        gaps_m = np.empty((len(around), 2))
        for row, other in enumerate(around):
            other_x_m, other_y_m = image_near(grid, xy_m[other], xy_m[site, 0], xy_m[site, 1])
            gaps_m[row, 0] = other_x_m - xy_m[site, 0]
            gaps_m[row, 1] = other_y_m - xy_m[site, 1]
        for row, other in enumerate(around):
            if other < site:
                continue
            gap_m = gaps_m[row]
            border = (-np.inf, np.inf)
            for third in range(len(around)):
                if third != row:
                    half_m2 = (gaps_m[third, 0] ** 2 + gaps_m[third, 1] ** 2) / 2
                    border = _cut(border, gap_m, 0.5, gaps_m[third, 0], gaps_m[third, 1], half_m2)
            own = boresights[first_cell[site] : first_cell[site + 1]]
            others = boresights[first_cell[other] : first_cell[other + 1]]
            for sector in range(len(own)):
                own_part = _part_of_sector(border, gap_m, 0.5, own, sector)
                for other_sector in range(len(others)):
                    low_m, high_m = _part_of_sector(own_part, gap_m, -0.5, others, other_sector)
                    if high_m - low_m > SHORTEST_BORDER_M:
                        pairs.append((first_cell[site] + sector, first_cell[other] + other_sector))
    return pairs


@kernel
def _part_of_sector(
    span_m: tuple[float, float], gap_m: np.ndarray, side: float, boresights: np.ndarray, sector: int
) -> tuple[float, float]:
    """Where on a span of the bisector no boresight of a site points more at it than this one."""
    for rival in range(len(boresights)):
        if rival != sector:
            normal_x = boresights[rival, 0] - boresights[sector, 0]
            normal_y = boresights[rival, 1] - boresights[sector, 1]
            span_m = _cut(span_m, gap_m, side, normal_x, normal_y, 0.0)
    return span_m


@kernel
def _cut(
    span_m: tuple[float, float],
    gap_m: np.ndarray,
    side: float,
    normal_x: float,
    normal_y: float,
    limit: float,
) -> tuple[float, float]:
    """The values of t in a span for which p = side·gap + t·along has p · normal ≤ limit."""
    low_m, high_m = span_m
    slope = (gap_m[0] * normal_y - gap_m[1] * normal_x) / np.hypot(gap_m[0], gap_m[1])
    room = limit - side * (gap_m[0] * normal_x + gap_m[1] * normal_y)
    if abs(slope) <= PARALLEL * np.hypot(normal_x, normal_y):
        return span_m if room >= 0 else (np.inf, -np.inf)
    if slope > 0:
        return low_m, min(high_m, room / slope)
    return max(low_m, room / slope), high_m
