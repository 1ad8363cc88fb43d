"""Where the sites are: the map that the world is built on and that some estimators carry."""

import math
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from estimators.support.errors import InputError
from estimators.support.grid import build_grid, nearest
from estimators.support.units import M2_PER_KM2

MAX_SITES = 5_000_000
MAX_COORDINATE_M = 1e10
LOCAL_NEIGHBOURS, LEAST_DISC_SHARE = 7, 0.25
# Points spread evenly over the unit disc, as in a sunflower.
_DISC = (
    (np.sqrt((np.arange(200) + 0.5) / 200) * np.exp(1j * np.pi * (3 - 5**0.5) * np.arange(200)))
    .view(float)
    .reshape(-1, 2)
)


class Tile(NamedTuple):
    """A rectangle, centred on the origin and turned by `angle_rad`, that repeats over the plane."""

    width_m: float
    height_m: float
    angle_rad: float = 0.0

    @property
    def axes(self) -> np.ndarray:
        """Unit vectors along the two sides, as rows."""
        cos, sin = math.cos(self.angle_rad), math.sin(self.angle_rad)
        return np.array([[cos, sin], [-sin, cos]])

    @property
    def periods_m(self) -> np.ndarray:
        """The two shifts that map the layout onto itself, as rows."""
        return self.axes * [[self.width_m], [self.height_m]]


class SiteMap:
    """Site positions in metres, with ids (row numbers by default) and an optional wrap-around."""

    def __init__(
        self, xy_m: ArrayLike, ids: Sequence[Hashable] | None = None, tile: Tile | None = None
    ):
        self.xy_m = np.asarray(xy_m, dtype=float)
        if self.xy_m.ndim != 2 or self.xy_m.shape[1] != 2 or not 0 < len(self.xy_m) <= MAX_SITES:
            raise InputError(
                f"sites must be 1 to {MAX_SITES:,} rows of (x_m, y_m), not {self.xy_m.shape}"
            )
        if not (np.abs(self.xy_m) <= MAX_COORDINATE_M).all():
            raise InputError(f"site coordinates must be numbers within ±{MAX_COORDINATE_M:g} m")
        if ids is not None and not len(ids) == len(set(ids)) == len(self.xy_m):
            raise InputError("each site needs one id of its own")
        self.ids = None if ids is None else np.array(ids, dtype=object)
        self.tile, self._local_densities = tile, dict[int, float | None]()
        if tile:
            self.axes, size_m = tile.axes, np.array(tile[:2])
            self.corner_m = -tile.periods_m.sum(axis=0) / 2
        else:  # Working from the corner keeps UTM-sized coordinates precise.
            self.axes, self.corner_m = np.eye(2), self.xy_m.min(axis=0) - 1
            size_m = np.ptp(self.xy_m, axis=0) + 2
        self.frame = np.vstack([self.axes, self.corner_m])  # For kernels.
        self.grid_xy_m = self.to_grid(self.xy_m)
        if tile:
            self.grid_xy_m %= size_m
        self.grid = build_grid(self.grid_xy_m, size_m[0], size_m[1], wraps=tile is not None)

    def __len__(self) -> int:
        return len(self.xy_m)

    def __deepcopy__(self, memo: dict[int, Any]) -> "SiteMap":
        return self  # It never changes, so the copies of an estimator share one.

    def to_grid(self, xy_m: np.ndarray) -> np.ndarray:
        return (xy_m - self.corner_m) @ self.axes.T

    def from_grid(self, xy_m: np.ndarray) -> np.ndarray:
        return xy_m @ self.axes + self.corner_m

    def ids_of(self, indices: np.ndarray) -> np.ndarray:
        return indices if self.ids is None else self.ids[indices]

    def index_of(self, cell: Any) -> int | None:
        """The row of a cell id, or None for a cell that is not on the map."""
        if self.ids is None:
            return (
                int(cell) if isinstance(cell, int | np.integer) and 0 <= cell < len(self) else None
            )
        return self._rows.get(cell)

    @cached_property
    def _rows(self) -> dict[Hashable, int]:
        return {cell: row for row, cell in enumerate(self.ids_of(np.arange(len(self))))}

    def nearest(self, xy_m: ArrayLike, count: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """The rows of the sites nearest to a point, and their unwrapped positions around it."""
        x, y = self.to_grid(np.asarray(xy_m, dtype=float))
        found = nearest(self.grid, x, y, count)
        return found[:, 2].astype(np.int64), self.from_grid(found[:, :2])

    def local_density_per_km2(self, index: int) -> float | None:
        """The density around a site, from the distance to its seventh neighbour. Only ground among the sites counts."""
        if index not in self._local_densities:
            self._local_densities[index] = self._measure_density_per_km2(index)
        return self._local_densities[index]

    @cached_property
    def _walls(self) -> np.ndarray:
        """The convex hull as rows of normal and offset; none for an endless layout, or one without area."""
        from scipy.spatial import ConvexHull, QhullError

        try:
            return np.empty((0, 3)) if self.tile else ConvexHull(self.grid_xy_m).equations
        except QhullError:
            return np.empty((0, 3))

    def _measure_density_per_km2(self, index: int) -> float | None:
        x, y = self.grid_xy_m[index]
        found = nearest(self.grid, x, y, LOCAL_NEIGHBOURS + 1)
        radius_m = math.hypot(found[-1, 0] - x, found[-1, 1] - y)
        if radius_m == 0:
            return None
        # On a Poisson layout this constant makes the mean of 1/√density right, which is what speed needs.
        neighbours = len(found) - 1
        sites_in_disc = (math.gamma(neighbours + 0.5) / math.gamma(neighbours)) ** 2
        share = 1.0
        if len(self._walls):
            inside = (
                (_DISC * radius_m + (x, y)) @ self._walls[:, :2].T + self._walls[:, 2] <= 0
            ).all(axis=1)
            share = max(inside.mean(), LEAST_DISC_SHARE)
        return sites_in_disc / (share * math.pi * radius_m**2) * M2_PER_KM2
