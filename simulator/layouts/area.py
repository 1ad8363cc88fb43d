"""The ground that a finite layout covers, and keeping random movement on it."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from estimators.support.grid import with_room
from estimators.support.kernels import inlined, kernel
from simulator.mobility.path import ACCEL, COLUMNS, ODOMETER, Path, T, X, Y, leg_time_s

LONE_SITE_REACH_M = 500.0
SLIVER_SHARE = 0.1  # A hull thinner than this share of the site spacing is a line, not an area.
ON_BORDER_M = 1e-6

# The columns of an area's walls. A point p is outside a wall where normal · p + offset > 0.
NORMAL_X = 0
NORMAL_Y = 1
OFFSET = 2

_NO_WALL = -1
_PARALLEL = 1e-12  # A UE whose direction points out of a wall by less than this runs along it.
_SPARE_ROWS = 8  # Room for a piece's first few reflections.


class _Fan(NamedTuple):
    """The area as triangles, each from the centre to the two ends of a wall."""

    first_ends_m: np.ndarray
    second_ends_m: np.ndarray
    cumulative_weights: np.ndarray  # In proportion to the triangles' areas.


class Area:
    """The convex hull of the sites; for sites on one line, a strip around them.

    Parameters
    ----------
    xy_m : numpy.ndarray
        The sites, as rows of `(x_m, y_m)`.

    Attributes
    ----------
    centre_m : numpy.ndarray
        The mean of the sites.
    corners_m : numpy.ndarray
        The corners, anticlockwise, as rows of `(x_m, y_m)`.
    size_m2 : float
        The area within them.
    walls : numpy.ndarray
        Each side's outward unit normal and its offset in metres, about the centre.
    is_strip : bool
        Whether the sites lie on one line.
    line_spacing_m : float
        The mean gap between the sites along their longer axis; a strip is this wide.
    """

    def __init__(self, xy_m: np.ndarray) -> None:
        self.centre_m = xy_m.mean(axis=0)
        points_m = xy_m - self.centre_m
        axes = principal_axes(points_m)
        aligned_m = points_m @ axes.T
        low_m = aligned_m.min(axis=0)
        high_m = aligned_m.max(axis=0)
        length_m, width_m = high_m - low_m

        if length_m > 0:
            self.line_spacing_m = length_m / (len(points_m) - 1)
        else:
            self.line_spacing_m = 2 * LONE_SITE_REACH_M
        self.is_strip = bool(width_m <= SLIVER_SHARE * self.line_spacing_m)
        if self.is_strip:
            margin_m = self.line_spacing_m / 2
            points_m = _rectangle(low_m - margin_m, high_m + margin_m) @ axes

        hull = _convex_hull(points_m)
        self.size_m2 = float(hull.volume)
        self.corners_m = points_m[hull.vertices] + self.centre_m
        self.walls = hull.equations
        self._fan = _fan_of(points_m, hull)

    def contains(self, xy_m: np.ndarray) -> np.ndarray:
        """Whether a point, or each row of `(x_m, y_m)`, is inside or on the border."""
        normals = self.walls[:, :OFFSET]
        beyond_m = (xy_m - self.centre_m) @ normals.T + self.walls[:, OFFSET]
        return beyond_m.max(axis=-1) <= ON_BORDER_M

    def random_point_m(self, rng: np.random.Generator) -> np.ndarray:
        """A point drawn uniformly from the area."""
        pick, outward, across = rng.random(3)
        weights = self._fan.cumulative_weights
        triangle = np.searchsorted(weights, pick * weights[-1])
        first_m = self._fan.first_ends_m[triangle]
        second_m = self._fan.second_ends_m[triangle]
        on_wall_m = first_m + across * (second_m - first_m)
        # A triangle widens in step with the distance from its tip, hence the root.
        return self.centre_m + math.sqrt(outward) * on_wall_m


def principal_axes(centred_m: np.ndarray) -> np.ndarray:
    """Unit vectors as rows: along the points' largest spread, and across it."""
    return np.linalg.eigh(centred_m.T @ centred_m).eigenvectors.T[::-1]


def _rectangle(low_m: np.ndarray, high_m: np.ndarray) -> np.ndarray:
    left_m, bottom_m = low_m
    right_m, top_m = high_m
    return np.array([[left_m, bottom_m], [right_m, bottom_m], [right_m, top_m], [left_m, top_m]])


def _convex_hull(points_m: np.ndarray) -> ConvexHull:
    try:
        return ConvexHull(points_m)
    except QhullError:  # Too flat for Qhull's precision, unless it may joggle the points.
        return ConvexHull(points_m, qhull_options="QJ")


def _fan_of(points_m: np.ndarray, hull: ConvexHull) -> _Fan:
    first_ends_m, second_ends_m = points_m[hull.simplices.T]
    first_x_m, first_y_m = first_ends_m.T
    second_x_m, second_y_m = second_ends_m.T
    double_areas_m2 = np.abs(first_x_m * second_y_m - first_y_m * second_x_m)
    return _Fan(first_ends_m, second_ends_m, double_areas_m2.cumsum())


class Mirror:
    """Reflects one UE's path at the border, piece by piece. Speeds and a uniform spread are kept.

    Parameters
    ----------
    area : Area
        Where the UE must stay.
    start_m : numpy.ndarray
        Where its trip starts, inside the area.
    """

    def __init__(self, area: Area, start_m: np.ndarray) -> None:
        self._area = area
        self._position_m = start_m - area.centre_m
        self._turn = np.eye(2)  # All reflections so far, as one matrix.

    def __call__(self, path: Path) -> Path:
        """The next piece of the trip, with a further waypoint wherever it meets a wall."""
        points = _reflect(path.points, self._area.walls, self._position_m, self._turn)
        self._position_m = points[-1, X : Y + 1].copy()
        points[:, X : Y + 1] += self._area.centre_m
        return path.rerouted(points)


@inlined
def _next_wall(
    walls: np.ndarray, x_m: float, y_m: float, east: float, north: float, reach_m: float
) -> tuple[int, float]:
    """The first wall in the direction (east, north) and its distance, or none and `reach_m`."""
    first = _NO_WALL
    for wall in range(len(walls)):
        normal_x = walls[wall, NORMAL_X]
        normal_y = walls[wall, NORMAL_Y]
        outward = normal_x * east + normal_y * north
        gap_m = max(-(normal_x * x_m + normal_y * y_m + walls[wall, OFFSET]), 0.0)
        if outward > _PARALLEL and gap_m < reach_m * outward:
            first = wall
            reach_m = gap_m / outward
    return first, reach_m


@inlined
def _add_reflection(turn: np.ndarray, normal_x: float, normal_y: float) -> None:
    """Multiply `turn` by the Householder matrix I - 2nnᵀ of a wall's normal n, in place."""
    for column in range(2):
        twice_outward = 2 * (normal_x * turn[0, column] + normal_y * turn[1, column])
        turn[0, column] -= twice_outward * normal_x
        turn[1, column] -= twice_outward * normal_y


@kernel
def _reflect(
    points: np.ndarray, walls: np.ndarray, start_m: np.ndarray, turn: np.ndarray
) -> np.ndarray:
    """The reflected points, about the area's centre. `turn` is updated for the next piece."""
    reflected = np.empty((len(points) + _SPARE_ROWS, COLUMNS))
    used = 0
    x_m, y_m = start_m
    for leg in range(len(points)):
        before = max(leg - 1, 0)
        dx_m = points[leg, X] - points[before, X]
        dy_m = points[leg, Y] - points[before, Y]
        length_m = math.hypot(dx_m, dy_m)
        done_m = 0.0
        while True:
            wall = _NO_WALL
            if length_m > 0:
                east = (turn[0, 0] * dx_m + turn[0, 1] * dy_m) / length_m
                north = (turn[1, 0] * dx_m + turn[1, 1] * dy_m) / length_m
                wall, step_m = _next_wall(walls, x_m, y_m, east, north, length_m - done_m)
                x_m += step_m * east
                y_m += step_m * north
                done_m += step_m

            reflected = with_room(reflected, used)
            row = used
            used += 1
            reflected[row, X] = x_m
            reflected[row, Y] = y_m
            reflected[row, ACCEL] = points[leg, ACCEL]
            if wall == _NO_WALL:
                reflected[row, T] = points[leg, T]
                reflected[row, ODOMETER] = points[leg, ODOMETER]
                break
            reflected[row, T] = leg_time_s(points, leg, done_m)
            reflected[row, ODOMETER] = points[before, ODOMETER] + done_m
            _add_reflection(turn, walls[wall, NORMAL_X], walls[wall, NORMAL_Y])
    return reflected[:used]
