"""Sites that line a road or a railway: finding that they do, and the line itself.

The sites are put in order along the longest path of their minimum spanning tree, and a smoothing
spline is fitted through them, which makes a principal curve (Hastie and Stuetzle, 1989). They
line it if they stand close to it, it bends gently, and it does not double back.
"""

import math
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from estimators.support.sitemap import Tile

FEWEST_SITES = 5
MOST_SITES = 20_000
LEAST_SHARE_ON_PATH = 0.3  # Of the sites, on the tree's longest path.
FITS = 3
POINTS_PER_SPACING = 4

# The spline follows no wave much shorter than its bandwidth. That must smooth away sites that
# alternate between the sides, and among close sites also some tens of metres of scatter.
BANDWIDTH_SPACINGS = 0.7
SCATTER_BANDWIDTH_M = 120.0
WIDEST_BANDWIDTH_SPACINGS = 3.0

# How far the sites may be from the line, as a root mean square.
USUAL_OFFSET_M = 65.0
OFFSET_SPACINGS = (0.15, 0.8)  # The least and the most that this is allowed to be.
FARTHEST_OFFSETS = 2.5  # No single site is farther than so many times that.
# A few sites of an area can lie near some curve by chance. So the offset must also be this small a
# share of the line's extent, and smaller if the sites are few or the line winds.
THINNESS = 0.05
THINNESS_PER_SITE = 0.005
MOST_WINDING = 2.5

# How straight the line must be: the distance between two points over the way between them.
STRETCH_SPACINGS = 4
LEAST_MEAN_STRAIGHTNESS = 0.93
LEAST_STRAIGHTNESS = 0.6  # A right-angled corner has 0.71.
LEAST_GAP_SPACINGS = 2.0  # Between parts of the line that are farther apart than a stretch.
FEWEST_SPACINGS_AROUND = 20  # Of a ring, whose ends may meet.


class Corridor:
    """The middle line of a road or railway that sites stand along.

    Attributes
    ----------
    points_m : numpy.ndarray
        The line, as rows of `(x_m, y_m)`, from the first site to the last.
    along_m : numpy.ndarray
        The way from its start to each point.
    spacing_m : float
        The mean way from one site to the next.
    is_endless : bool
        Whether it is straight, and goes on beyond both ends.
    """

    def __init__(self, points_m: np.ndarray, gaps: int, is_endless: bool = False) -> None:
        self.points_m = points_m
        self.along_m = _along_m(points_m)
        self.length_m = float(self.along_m[-1])
        self.spacing_m = self.length_m / gaps
        self.is_endless = is_endless

    @classmethod
    def of_tile(cls, tile: Tile, site_count: int) -> "Corridor":
        """The first axis of a layout that repeats along it."""
        (period_m,) = tile.periods_m
        return cls(np.array([-period_m / 2, period_m / 2]), site_count, is_endless=True)

    @cached_property
    def _directions(self) -> np.ndarray:
        return np.diff(self.points_m, axis=0) / np.diff(self.along_m)[:, None]

    def at(self, along_m: np.ndarray) -> np.ndarray:
        """The points at some distances from the start. Beyond its ends the line goes straight."""
        segment = np.searchsorted(self.along_m[1:-1], along_m)
        rest_m = along_m - self.along_m[segment]
        return self.points_m[segment] + rest_m[:, None] * self._directions[segment]

    def random_point_m(self, rng: np.random.Generator) -> tuple[float, float]:
        """A point drawn uniformly from the line."""
        ((x_m, y_m),) = self.at(rng.random(1) * self.length_m).tolist()
        return x_m, y_m

    def outline_m(self, sites_m: np.ndarray) -> np.ndarray:
        """Points whose convex hull holds the sites, and the line with half a spacing around it."""
        margins_m = self.spacing_m / 2 * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])
        return np.concatenate([sites_m, *(self.points_m + margin_m for margin_m in margins_m)])

    def nearest_along_m(self, xy_m: np.ndarray) -> np.ndarray:
        """The inverse of `at`, for the points of the line that are nearest to some others."""
        middles_m = (self.points_m[:-1] + self.points_m[1:]) / 2
        _, segment = KDTree(middles_m).query(xy_m)
        rest_m = ((xy_m - self.points_m[segment]) * self._directions[segment]).sum(axis=1)
        return self.along_m[segment] + rest_m


def find_corridor(xy_m: np.ndarray) -> Corridor | None:
    """The line that these sites stand along, or None if they cover an area."""
    if not FEWEST_SITES <= len(xy_m) <= MOST_SITES:
        return None
    spine_m = _longest_path_m(xy_m)
    if len(spine_m) < max(FEWEST_SITES, LEAST_SHARE_ON_PATH * len(xy_m)):
        return None
    corridor = Corridor(spine_m, gaps=len(xy_m) - 1)
    for _ in range(FITS):
        corridor = _refitted(corridor, xy_m)
    if not (_is_lined(corridor, xy_m) and _is_gentle(corridor) and _keeps_apart(corridor)):
        return None
    # A site that stands back behind two close neighbours never serves the line.
    _, serving = KDTree(xy_m).query(_evenly_spaced_m(corridor, 10 * POINTS_PER_SPACING))
    return Corridor(corridor.points_m, gaps=len(np.unique(serving)) - 1)


def _along_m(points_m: np.ndarray) -> np.ndarray:
    return np.append(0.0, np.hypot(*np.diff(points_m, axis=0).T).cumsum())


def _evenly_spaced_m(corridor: Corridor, per_spacing: int) -> np.ndarray:
    steps = round(corridor.length_m / corridor.spacing_m * per_spacing)
    return corridor.at(np.linspace(0, corridor.length_m, steps + 1))


def _longest_path_m(xy_m: np.ndarray) -> np.ndarray:
    """The sites on the longest path through their minimum spanning tree, in order."""
    from scipy.sparse import coo_array, csgraph
    from scipy.spatial import Delaunay

    # The tree is part of the Delaunay triangulation. Joggled, that exists for sites in line too.
    triangles = Delaunay(xy_m - xy_m.mean(axis=0), qhull_options="QJ").simplices
    edges = np.column_stack([triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()])
    first, second = np.unique(np.sort(edges), axis=0).T
    lengths_m = np.hypot(*(xy_m[first] - xy_m[second]).T)
    links = coo_array((lengths_m, (first, second)), shape=(len(xy_m), len(xy_m)))
    tree = csgraph.minimum_spanning_tree(links)

    # In a tree, the node farthest from any other is an end of the longest path.
    ways_m = csgraph.dijkstra(tree, directed=False, indices=0)
    end = int(np.nan_to_num(ways_m, posinf=0).argmax())
    ways_m, previous = csgraph.dijkstra(tree, directed=False, indices=end, return_predecessors=True)
    path = [int(np.nan_to_num(ways_m, posinf=0).argmax())]
    while path[-1] != end:
        path.append(previous[path[-1]])
    return xy_m[path if path[0] < end else path[::-1]]


def _refitted(corridor: Corridor, xy_m: np.ndarray) -> Corridor:
    """A smoothing spline of the sites' positions, against their places along an earlier line."""
    from scipy.sparse import coo_array, diags_array
    from scipy.sparse.linalg import spsolve

    along_m = corridor.nearest_along_m(xy_m)
    along_m -= along_m.min()
    gaps = len(xy_m) - 1
    spacing_m = along_m.max() / gaps
    scatter_spacings = min(SCATTER_BANDWIDTH_M / spacing_m, WIDEST_BANDWIDTH_SPACINGS)
    bandwidth_spacings = max(BANDWIDTH_SPACINGS, scatter_spacings)

    # The spline is a row of even points, and a site is fitted by the two that it lies between.
    points = POINTS_PER_SPACING * gaps + 1
    place = along_m / spacing_m * POINTS_PER_SPACING
    before = np.minimum(place.astype(np.int64), points - 2)
    shares = np.concatenate([before + 1 - place, place - before])
    sites = np.tile(np.arange(len(xy_m)), 2)
    fit = coo_array((shares, (sites, np.append(before, before + 1))), shape=(len(xy_m), points))
    bends = diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(points - 2, points))
    # The penalty that gives this bandwidth (Silverman, Annals of Statistics 12(3), 1984).
    penalty = bandwidth_spacings**4 * POINTS_PER_SPACING**3
    system = fit.T @ fit + penalty * bends.T @ bends
    centre_m = xy_m.mean(axis=0)
    return Corridor(spsolve(system.tocsc(), fit.T @ (xy_m - centre_m)) + centre_m, gaps)


def _is_lined(corridor: Corridor, xy_m: np.ndarray) -> bool:
    offsets_m = np.hypot(*(xy_m - corridor.at(corridor.nearest_along_m(xy_m))).T)
    least, most = OFFSET_SPACINGS
    allowed_m = np.clip(USUAL_OFFSET_M, least * corridor.spacing_m, most * corridor.spacing_m)
    typical_m = np.sqrt(np.mean(offsets_m**2))
    is_close = typical_m <= allowed_m and offsets_m.max() <= FARTHEST_OFFSETS * allowed_m

    far_end_m = max(corridor.points_m, key=lambda point_m: math.dist(point_m, xy_m[0]))
    extent_m = np.hypot(*(corridor.points_m - far_end_m).T).max()
    winding = np.clip((corridor.length_m / extent_m) ** 2, 1, MOST_WINDING)
    thinness = min(THINNESS_PER_SITE * len(xy_m), THINNESS) / winding
    return bool(is_close and typical_m <= thinness * extent_m)


def _is_gentle(corridor: Corridor) -> bool:
    points_m = _evenly_spaced_m(corridor, POINTS_PER_SPACING)
    steps = STRETCH_SPACINGS * POINTS_PER_SPACING
    chords_m = np.hypot(*(points_m[steps:] - points_m[:-steps]).T)
    straightness = chords_m / (STRETCH_SPACINGS * corridor.spacing_m)
    is_mostly_straight = straightness.mean() >= LEAST_MEAN_STRAIGHTNESS
    return bool(is_mostly_straight and straightness.min() >= LEAST_STRAIGHTNESS)


def _keeps_apart(corridor: Corridor) -> bool:
    """A path that winds through an area comes near itself."""
    points_m = _evenly_spaced_m(corridor, per_spacing=1)
    gap_m = LEAST_GAP_SPACINGS * corridor.spacing_m
    first, second = KDTree(points_m).query_pairs(gap_m, output_type="ndarray").T
    spacings_between = second - first
    if len(points_m) > FEWEST_SPACINGS_AROUND:
        spacings_between = np.minimum(spacings_between, len(points_m) - spacings_between)
    return bool((spacings_between <= STRETCH_SPACINGS).all())
