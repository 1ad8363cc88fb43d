"""Which Voronoi cells share a border. Pairs of cells are rows of two site indices."""

import itertools
import math

import numpy as np
from scipy.spatial import Delaunay

from estimators.support.sitemap import SiteMap

SHORTEST_BORDER_M = 1e-6
# How far beyond its own rectangle a wrapped layout's cells may have neighbours.
MARGIN_SPACINGS = 20
LEAST_MARGIN_SHARE = 0.2  # Of the rectangle's side; clustered layouts have wide gaps.


def neighbour_pairs(sites: SiteMap) -> np.ndarray:
    """Each pair of cells that share a border, once or more."""
    if sites.tile is None:
        return _pairs_on_plane(sites.grid_xy_m)
    return _pairs_on_torus(sites)


def _pairs_on_plane(points_m: np.ndarray) -> np.ndarray:
    centred_m = points_m - points_m.mean(axis=0)
    axes = np.linalg.eigh(centred_m.T @ centred_m).eigenvectors
    across_m, along_m = (centred_m @ axes).T
    if np.ptp(across_m) <= SHORTEST_BORDER_M:  # Sites on one line have no triangulation.
        order = np.argsort(along_m)
        return np.column_stack([order[:-1], order[1:]])
    return _shared_borders(centred_m)


def _pairs_on_torus(sites: SiteMap) -> np.ndarray:
    """Triangulate the rectangle together with a margin of its eight neighbouring copies."""
    count = len(sites)
    size_m = np.array([sites.grid.width_m, sites.grid.height_m])
    # The rectangle itself comes first, so its sites keep their indices.
    other_laps = [lap for lap in itertools.product((-1, 0, 1), repeat=2) if lap != (0, 0)]
    if not sites.grid.wraps_y:
        other_laps = [(-1, 0), (1, 0)]
    laps = np.array([(0, 0), *other_laps])
    copies_m = np.concatenate([sites.grid_xy_m + lap * size_m for lap in laps])

    margin_share = min(1.0, max(LEAST_MARGIN_SHARE, MARGIN_SPACINGS / math.sqrt(count)))
    from_middle = np.abs(copies_m / size_m - 0.5)
    near = np.flatnonzero((from_middle < 0.5 + margin_share).all(axis=1))

    pairs = near[_pairs_on_plane(copies_m[near])]
    touches_rectangle = pairs.min(axis=1) < count
    pairs = pairs[touches_rectangle] % count
    first, second = pairs.T
    return pairs[first != second]


def _shared_borders(points_m: np.ndarray) -> np.ndarray:
    """Delaunay edges, less those whose cells meet in a point, as on a square grid's diagonals."""
    mesh = Delaunay(points_m)
    # Entry [i, k] of each array below belongs to the edge of triangle i opposite its corner k.
    edge_starts = np.roll(mesh.simplices, -1, axis=1)
    edge_ends = np.roll(mesh.simplices, -2, axis=1)
    edges = np.stack([edge_starts, edge_ends], axis=-1)
    is_inner = mesh.neighbors >= 0
    # An edge's Voronoi border joins the circumcentres of the two triangles beside it.
    with np.errstate(divide="ignore", invalid="ignore"):  # A flat triangle has no circumcentre.
        centres_m = _circumcentres_m(points_m[mesh.simplices])
        border_lengths_m = abs(centres_m[:, None] - centres_m[mesh.neighbors])
        is_point = is_inner & (border_lengths_m < SHORTEST_BORDER_M)
    return edges[~is_point]


def _circumcentres_m(triangles_m: np.ndarray) -> np.ndarray:
    """The centres of the circles through each three corners, as complex numbers x + iy."""
    first, second, third = (triangles_m @ [1, 1j]).T
    b = second - first
    c = third - first
    return first + (abs(b) ** 2 * c - abs(c) ** 2 * b) / (b.conj() * c - b * c.conj())
