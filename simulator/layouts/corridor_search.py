"""Find out whether sites line a road or a railway, and where it runs.

The sites are put in order along the longest path of their minimum spanning tree, and a smoothing
spline is fitted through them, which makes a principal curve (Hastie and Stuetzle, 1989). They
line it if they stand close to it, it bends gently, and it does not double back. The limits are
empirical: they take roads with tens of metres of scatter, and hardly a random set of over 10 sites.
"""

import math
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from estimators.support.errors import InputError
from simulator.layouts.area import principal_axes
from simulator.layouts.corridor import Corridor

FEWEST_SITES = 5
MOST_SITES = 20_000
LEAST_SHARE_ON_PATH = 0.3  # Of the sites, on the tree's longest path.
FITS = 3
POINTS_PER_SPACING = 4

# The spline follows no wave much shorter than its bandwidth. That must smooth away sites that
# alternate between the sides, and among close sites also some tens of metres of scatter.
BANDWIDTH_SPACINGS = 0.7
STIFF_BANDWIDTH_SPACINGS = 1.5  # For sites that stand far back on either side.
SCATTER_BANDWIDTH_M = 120.0
WIDEST_BANDWIDTH_SPACINGS = 3.0

# How far the sites may be from the line, as a root mean square.
USUAL_OFFSET_M = 65.0
OFFSET_SPACINGS = (0.15, 0.8)  # The least and the most that this is allowed to be.
# It is that of all but a share of them, such as those at corners, which the spline cuts.
STRAY_SHARE = 0.1
FARTHEST_STRAY_SPACINGS = 1.0
FARTHEST_STRAY_OFFSETS = 2.5
# A few sites of an area can lie near some curve by chance. So the offset must also be this small a
# share of the line's extent, and smaller if the sites are few or the line winds.
THINNESS = 0.05
THINNESS_PER_SITE = 0.005
MOST_WINDING = 2.5

# How straight the line must be: the distance between two points over the way between them.
STRETCH_SPACINGS = 4
LEAST_MEAN_STRAIGHTNESS = 0.93
LEAST_STRAIGHTNESS = 0.45  # A right-angled corner has 0.71, and a turn by 120° has 0.5.
LEAST_GAP_SPACINGS = 1.8  # Between parts of the line that are farther apart than a stretch.
FEWEST_SPACINGS_AROUND = 20  # Of a ring, whose ends may meet.

# A straight strip of sites is too narrow to be an area for sure, if its width is within both.
NARROW_SPACINGS = 4.0
NARROW_SHARE = 0.15  # Of its length.

FACING_SPACINGS = 0.1  # Two sites this close along the line face each other.
LEAST_FACING_SHARE = 0.3  # Of the gaps. If all sites stand in pairs, it is a half.

# Of sites in an area, under 0.6 have two links in their spanning tree.
LEAST_CHAINED_SHARE = 0.8
FEWEST_CHAINED_SITES = 20
EMPTY_AREA_FACTOR = 1.5  # A grid has a squared link of area for each site.


def find_corridor(xy_m: np.ndarray) -> Corridor | None:
    """The line that these sites clearly stand along, or None."""
    curve = _principal_curve(xy_m)
    if curve is None or not _is_road(curve, xy_m, is_strict=True):
        return None
    return _as_travelled(curve, xy_m)


def may_line_a_road(xy_m: np.ndarray) -> bool:
    """Whether it is at least a close call between a line and an area."""
    return _possible_road(xy_m) is not None


def best_corridor(xy_m: np.ndarray) -> Corridor:
    """The line that fits best, for sites that the user says stand along one."""
    if not 2 <= len(xy_m) <= MOST_SITES:
        raise InputError(f"line = true takes 2 to {MOST_SITES:,} sites, not {len(xy_m):,}")
    clear_line = find_corridor(xy_m)
    if clear_line:
        return clear_line
    curve = _possible_road(xy_m) or _principal_curve(xy_m) or _principal_axis(xy_m)
    return _as_travelled(curve, xy_m)


def _possible_road(xy_m: np.ndarray) -> Corridor | None:
    """A line that the sites may stand along, far from it as they are."""
    for bandwidth_spacings in (STIFF_BANDWIDTH_SPACINGS, BANDWIDTH_SPACINGS):
        curve = _principal_curve(xy_m, bandwidth_spacings)
        if curve and _is_road(curve, xy_m, is_strict=False):
            return curve
    if not 2 <= len(xy_m) <= MOST_SITES:
        return None
    axis = _principal_axis(xy_m)
    width_m = 2 * _offsets_m(axis, xy_m).max()
    widest_m = min(NARROW_SPACINGS * axis.spacing_m, NARROW_SHARE * axis.length_m)
    return axis if width_m <= widest_m else None


def _principal_curve(
    xy_m: np.ndarray, bandwidth_spacings: float = BANDWIDTH_SPACINGS
) -> Corridor | None:
    """The smooth curve through the sites, or None if they do not form a chain."""
    if not FEWEST_SITES <= len(xy_m) <= MOST_SITES:
        return None
    spine_m = _longest_path_m(xy_m)
    if len(spine_m) < max(FEWEST_SITES, LEAST_SHARE_ON_PATH * len(xy_m)):
        return None
    curve = Corridor(spine_m, gaps=len(xy_m) - 1)
    for _ in range(FITS):
        curve = _refitted(curve, xy_m, bandwidth_spacings)
    return curve


def _principal_axis(xy_m: np.ndarray) -> Corridor:
    """The straight line that is nearest to the sites, from the first to the last."""
    centre_m = xy_m.mean(axis=0)
    direction, _ = principal_axes(xy_m - centre_m)
    along_m = (xy_m - centre_m) @ direction
    ends_m = centre_m + np.outer([along_m.min(), along_m.max()], direction)
    return Corridor(ends_m, gaps=len(xy_m) - 1)


def _is_road(curve: Corridor, xy_m: np.ndarray, is_strict: bool) -> bool:
    return _is_lined(curve, xy_m, is_strict) and _is_gentle(curve) and _keeps_apart(curve)


def _as_travelled(curve: Corridor, xy_m: np.ndarray) -> Corridor:
    """The line that UEs take, with the spacing of the sites that serve it."""
    corridor = _to_one_side_of_pairs(curve, xy_m)
    # A site that stands back behind two close neighbours never serves the line.
    _, serving = KDTree(xy_m).query(_evenly_spaced_m(corridor, 10 * POINTS_PER_SPACING))
    changes = int(np.count_nonzero(np.diff(serving)))
    return Corridor(corridor.points_m, gaps=max(changes, 1))


def seem_to_follow_roads(xy_m: np.ndarray, area_m2: float) -> bool:
    """Whether sites form long chains that leave most of their hull empty, as branching roads do."""
    if not FEWEST_CHAINED_SITES <= len(xy_m) <= MOST_SITES:
        return False
    tree = _spanning_tree(xy_m).tocoo()
    links_by_site = np.bincount(np.append(tree.row, tree.col))
    is_chained = np.mean(links_by_site == 2) >= LEAST_CHAINED_SHARE
    return bool(is_chained and area_m2 > EMPTY_AREA_FACTOR * len(xy_m) * tree.data.mean() ** 2)


def stand_in_pairs(corridor: Corridor, xy_m: np.ndarray) -> bool:
    """Whether many sites face another across the line."""
    gaps_m = np.diff(np.sort(corridor.nearest_along_m(xy_m)))
    return bool(np.mean(gaps_m < FACING_SPACINGS * gaps_m.mean()) >= LEAST_FACING_SHARE)


def _to_one_side_of_pairs(corridor: Corridor, xy_m: np.ndarray) -> Corridor:
    """The line, moved aside where sites face each other: its middle would be their border."""
    if not stand_in_pairs(corridor, xy_m):
        return corridor
    shift_m = np.median(_offsets_m(corridor, xy_m)) / 2
    east, north = np.gradient(corridor.points_m, corridor.along_m, axis=0).T
    return Corridor(corridor.points_m + shift_m * np.column_stack([-north, east]), len(xy_m) - 1)


def _evenly_spaced_m(corridor: Corridor, per_spacing: int) -> np.ndarray:
    steps = round(corridor.length_m / corridor.spacing_m * per_spacing)
    return corridor.at(np.linspace(0, corridor.length_m, steps + 1))


def _spanning_tree(xy_m: np.ndarray) -> Any:
    """The shortest links that join all sites, as a sparse matrix of their lengths."""
    from scipy.sparse import coo_array, csgraph
    from scipy.spatial import Delaunay

    # The tree is part of the Delaunay triangulation. Joggled, that exists for sites in line too.
    triangles = Delaunay(xy_m - xy_m.mean(axis=0), qhull_options="QJ").simplices
    edges = np.column_stack([triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()])
    first, second = np.unique(np.sort(edges), axis=0).T
    lengths_m = np.hypot(*(xy_m[first] - xy_m[second]).T)
    links = coo_array((lengths_m, (first, second)), shape=(len(xy_m), len(xy_m)))
    return csgraph.minimum_spanning_tree(links)


def _longest_path_m(xy_m: np.ndarray) -> np.ndarray:
    """The sites on the longest path through their minimum spanning tree, in order."""
    from scipy.sparse import csgraph

    tree = _spanning_tree(xy_m)
    # In a tree, the node farthest from any other is an end of the longest path.
    ways_m = csgraph.dijkstra(tree, directed=False, indices=0)
    end = int(np.nan_to_num(ways_m, posinf=0).argmax())
    ways_m, previous = csgraph.dijkstra(tree, directed=False, indices=end, return_predecessors=True)
    path = [int(np.nan_to_num(ways_m, posinf=0).argmax())]
    while path[-1] != end:
        path.append(previous[path[-1]])
    return xy_m[path if path[0] < end else path[::-1]]


def _refitted(corridor: Corridor, xy_m: np.ndarray, least_bandwidth_spacings: float) -> Corridor:
    """A smoothing spline of the sites' positions, against their places along an earlier line."""
    from scipy.sparse import coo_array, diags_array
    from scipy.sparse.linalg import spsolve

    along_m = corridor.nearest_along_m(xy_m)
    along_m -= along_m.min()
    gaps = len(xy_m) - 1
    spacing_m = along_m.max() / gaps
    scatter_spacings = min(SCATTER_BANDWIDTH_M / spacing_m, WIDEST_BANDWIDTH_SPACINGS)
    bandwidth_spacings = max(least_bandwidth_spacings, scatter_spacings)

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


def _offsets_m(corridor: Corridor, xy_m: np.ndarray) -> np.ndarray:
    """Each site's distance from the line."""
    return np.hypot(*(xy_m - corridor.at(corridor.nearest_along_m(xy_m))).T)


def _is_lined(corridor: Corridor, xy_m: np.ndarray, is_strict: bool) -> bool:
    """Whether the sites stand close to the line."""
    offsets_m = _offsets_m(corridor, xy_m)
    least, most = OFFSET_SPACINGS
    allowed_m = most * corridor.spacing_m
    if is_strict:
        allowed_m = np.clip(USUAL_OFFSET_M, least * corridor.spacing_m, allowed_m)
    usual_offsets_m = np.sort(offsets_m)[: math.ceil((1 - STRAY_SHARE) * len(xy_m))]
    typical_m = np.sqrt(np.mean(usual_offsets_m**2))
    farthest_m = max(
        FARTHEST_STRAY_SPACINGS * corridor.spacing_m, FARTHEST_STRAY_OFFSETS * allowed_m
    )
    is_close = typical_m <= allowed_m and offsets_m.max() <= farthest_m

    far_end_m = max(corridor.points_m, key=lambda point_m: math.dist(point_m, xy_m[0]))
    extent_m = np.hypot(*(corridor.points_m - far_end_m).T).max()
    winding = np.clip((corridor.length_m / extent_m) ** 2, 1, MOST_WINDING)
    thinness = min(THINNESS_PER_SITE * len(xy_m), THINNESS)
    if is_strict:
        thinness /= winding
    return bool(is_close and typical_m <= thinness * extent_m)


def _is_gentle(corridor: Corridor) -> bool:
    points_m = _evenly_spaced_m(corridor, POINTS_PER_SPACING)
    steps = STRETCH_SPACINGS * POINTS_PER_SPACING
    chords_m = np.hypot(*(points_m[steps:] - points_m[:-steps]).T)
    straightness = chords_m / (STRETCH_SPACINGS * corridor.spacing_m)
    is_mostly_straight = straightness.mean() >= LEAST_MEAN_STRAIGHTNESS
    return bool(is_mostly_straight and straightness.min() >= LEAST_STRAIGHTNESS)


def _keeps_apart(corridor: Corridor) -> bool:
    """Whether the line stays clear of itself, unlike a path that winds through an area."""
    points_m = _evenly_spaced_m(corridor, per_spacing=1)
    gap_m = LEAST_GAP_SPACINGS * corridor.spacing_m
    first, second = KDTree(points_m).query_pairs(gap_m, output_type="ndarray").T
    spacings_between = second - first
    if len(points_m) > FEWEST_SPACINGS_AROUND:
        spacings_between = np.minimum(spacings_between, len(points_m) - spacings_between)
    return bool((spacings_between <= STRETCH_SPACINGS).all())
