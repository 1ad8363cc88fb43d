"""The ground that a finite layout covers, and keeping random movement on it."""

import math

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from estimators.support.grid import with_room
from estimators.support.kernels import kernel
from simulator.mobility.path import ACCEL, ODOMETER, Path, T, X, Y, leg_time_s

LONE_SITE_REACH_M = 500.0
SLIVER_SHARE = 0.1  # A hull thinner than this share of the site spacing is a line, not an area.
ON_BORDER_M = 1e-6


class Area:
    """The convex hull of the sites; for sites on one line, a strip around them."""

    def __init__(self, xy_m: np.ndarray) -> None:
        self.centre_m = xy_m.mean(axis=0)
        points = xy_m - self.centre_m
        axes = np.linalg.eigh(points.T @ points)[1].T[::-1]
        low, high = (points @ axes.T).min(axis=0), (points @ axes.T).max(axis=0)
        length_m, width_m = high - low
        self.line_spacing_m = length_m / (len(points) - 1) if length_m else 2 * LONE_SITE_REACH_M
        self.is_strip = bool(width_m <= SLIVER_SHARE * self.line_spacing_m)
        if self.is_strip:
            low, high = low - self.line_spacing_m / 2, high + self.line_spacing_m / 2
            points = np.array([low, [high[0], low[1]], high, [low[0], high[1]]]) @ axes
        try:
            hull = ConvexHull(points)
        except QhullError:
            hull = ConvexHull(points, qhull_options="QJ")
        self.size_m2 = float(hull.volume)
        self.corners_m = points[hull.vertices] + self.centre_m
        self.walls = hull.equations  # Outward unit normal and offset, about the centre.
        first, second = points[hull.simplices[:, 0]], points[hull.simplices[:, 1]]
        self._fan = (
            first,
            second,
            np.abs(first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]).cumsum(),
        )

    def contains(self, xy_m: np.ndarray) -> np.ndarray:
        beyond_m = (xy_m - self.centre_m) @ self.walls[:, :2].T + self.walls[:, 2]
        return beyond_m.max(axis=-1) <= ON_BORDER_M

    def random_point_m(self, rng: np.random.Generator) -> np.ndarray:
        first, second, areas = self._fan
        pick, radial, across = rng.random(3)
        i = np.searchsorted(areas, pick * areas[-1])
        return self.centre_m + math.sqrt(radial) * (first[i] + across * (second[i] - first[i]))


class Mirror:
    """Reflects one UE's path at the border, piece by piece. Speeds and a uniform spread are kept."""

    def __init__(self, area: Area, start_m: np.ndarray) -> None:
        self._area = area
        self._position_m, self._turn = start_m - area.centre_m, np.eye(2)

    def __call__(self, path: Path) -> Path:
        points = _reflect(path.points, self._area.walls, self._position_m, self._turn)
        points[:, X : Y + 1] += self._area.centre_m
        return Path(points)


@kernel
def _reflect(
    points: np.ndarray, walls: np.ndarray, position: np.ndarray, turn: np.ndarray
) -> np.ndarray:
    """`position` and `turn` (all reflections so far, as a matrix) carry over to the next piece."""
    out, used = np.empty((len(points) + 8, 5)), 0
    x, y = position[0], position[1]
    for i in range(len(points)):
        before = max(i - 1, 0)
        dx, dy = points[i, X] - points[before, X], points[i, Y] - points[before, Y]
        length, done = math.hypot(dx, dy), 0.0
        while True:
            step, wall = length - done, -1
            if length > 0:
                ux, uy = (
                    (turn[0, 0] * dx + turn[0, 1] * dy) / length,
                    (turn[1, 0] * dx + turn[1, 1] * dy) / length,
                )
                for w in range(len(walls)):
                    outward = walls[w, 0] * ux + walls[w, 1] * uy
                    room = max(-(walls[w, 0] * x + walls[w, 1] * y + walls[w, 2]), 0.0)
                    if outward > 1e-12 and room < step * outward:
                        step, wall = room / outward, w
                x, y, done = x + step * ux, y + step * uy, done + step
            out = with_room(out, used)
            out[used, T] = points[i, T] if wall < 0 else leg_time_s(points, i, done)
            out[used, X], out[used, Y], out[used, ACCEL] = x, y, points[i, ACCEL]
            out[used, ODOMETER] = (
                points[i, ODOMETER] if wall < 0 else points[before, ODOMETER] + done
            )
            used += 1
            if wall < 0:
                break
            for k in range(2):
                into = 2 * (walls[wall, 0] * turn[0, k] + walls[wall, 1] * turn[1, k])
                turn[0, k] -= into * walls[wall, 0]
                turn[1, k] -= into * walls[wall, 1]
    position[0], position[1] = x, y
    return out[:used]
