"""Where the sites are: the map that the world is built on and that some estimators carry."""

import copy
import math
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from estimators.support.arguments import names_bad_arguments
from estimators.support.errors import InputError
from estimators.support.grid import SITE_INDEX, SITE_X, SITE_Y, build_grid, nearest
from estimators.support.named_columns import in_order
from estimators.support.sectors import Sectors
from estimators.support.units import M2_PER_KM2, spacing_m

MAX_SITES = 5_000_000
MAX_COORDINATE_M = 1e10
MARGIN_M = 1.0  # Around the sites, so that the grid has an area even if they are in line.

LOCAL_NEIGHBOURS = 7  # About one ring of cells.
LEAST_DISC_SHARE = 0.25  # As at a square's corner. Less would blow up the density on a thin map.
DISC_POINTS = 200  # They measure the share of a disc that is on the map.


def _sunflower(count: int) -> np.ndarray:
    """Points spread evenly over the unit disc, as rows of x and y (Vogel's spiral)."""
    golden_angle_rad = np.pi * (3 - math.sqrt(5))
    angles_rad = golden_angle_rad * np.arange(count)
    radii = np.sqrt((np.arange(count) + 0.5) / count)
    return np.column_stack([radii * np.cos(angles_rad), radii * np.sin(angles_rad)])


_UNIT_DISC = _sunflower(DISC_POINTS)


class Tile(NamedTuple):
    """A rectangle, centred on the origin and turned by `angle_rad`, that repeats over the plane.

    With an infinite height it repeats along its first axis alone, as the sites of a railway do.
    """

    width_m: float
    height_m: float
    angle_rad: float = 0.0

    @property
    def axes(self) -> np.ndarray:
        """Unit vectors along the two sides, as rows."""
        cos = math.cos(self.angle_rad)
        sin = math.sin(self.angle_rad)
        return np.array([[cos, sin], [-sin, cos]])

    @property
    def periods_m(self) -> np.ndarray:
        """The two shifts that map the layout onto itself (one for a line), as rows, in metres."""
        if self.is_line:
            return self.axes[:1] * self.width_m
        return self.axes * [[self.width_m], [self.height_m]]

    @property
    def is_line(self) -> bool:
        """Whether it repeats along one axis alone."""
        return math.isinf(self.height_m)


class _Hull(NamedTuple):
    """A convex polygon: the points p with p · normal + offset ≤ 0 for every side."""

    normals: np.ndarray
    offsets_m: np.ndarray


class SiteMap:
    """Site positions in metres, with ids and an optional wrap-around.

    Parameters
    ----------
    xy_m : array_like or DataFrame
        A row of x and y for each site, in metres. A DataFrame's columns go by name.
    ids : sequence of hashable, optional
        The id of each site, which without sectors is that of its cell. By default, its row number.
    tile : Tile, optional
        The rectangle with which the layout repeats. By default it does not.
    sectors : Sectors, optional
        The cells of each site. By default, a site has one.

    Attributes
    ----------
    xy_m, ids, tile, sectors
        As given, the first two as arrays.
    cell_ids : numpy.ndarray or None
        The ids of the sectors, or else of the sites; None where cells go by their numbers.
    corner_m, axes : numpy.ndarray
        The grid's frame: its origin in metres, and its two unit vectors as rows.
    frame : numpy.ndarray
        For kernels, the rows of `axes` and then `corner_m`.
    grid_xy_m : numpy.ndarray
        The positions in that frame, in metres.
    grid : Grid
        The index with which kernels find the sites near a point.

    Raises
    ------
    InputError
        If the positions are not rows of two finite numbers, or an id is missing or repeated.

    Examples
    --------
    >>> from estimators import SiteMap
    >>> sites = SiteMap([(0, 0), (100, 0), (0, 100)], ids=["A", "B", "C"])
    >>> rows, xy_m = sites.nearest((90, 20), count=2)
    >>> sites.ids_of(rows).tolist()
    ['B', 'A']
    """

    @names_bad_arguments
    def __init__(
        self,
        xy_m: ArrayLike,
        ids: Sequence[Hashable] | None = None,
        tile: Tile | None = None,
        sectors: Sectors | None = None,
    ) -> None:
        self.xy_m = np.asarray(in_order(xy_m, ("x_m", "y_m")), dtype=float)
        _check_sites(self.xy_m, ids)
        self.ids = None if ids is None else np.array(ids, dtype=object)
        self.tile = tile
        self._set_sectors(sectors)
        self._local_densities: dict[int, float | None] = {}

        self.axes = tile.axes if tile else np.eye(2)
        self.corner_m, size_m = _rectangle_m(self.xy_m, tile)
        self.frame = np.vstack([self.axes, self.corner_m])
        self.grid_xy_m = self.to_grid(self.xy_m)
        if tile:
            self.grid_xy_m %= size_m
        width_m, height_m = size_m
        wraps_x = tile is not None
        wraps_y = tile is not None and not tile.is_line
        self.grid = build_grid(self.grid_xy_m, width_m, height_m, wraps_x, wraps_y)

    def _set_sectors(self, sectors: Sectors | None) -> None:
        if sectors and sectors.site[-1] != len(self) - 1:
            raise InputError(
                f"the sectors are of {sectors.site[-1] + 1:,} sites, not {len(self):,}"
            )
        self.sectors = sectors
        self.cell_ids = sectors.ids if sectors else self.ids
        self._cell_numbers: dict[Hashable, int] = {}  # Filled on first use.

    def with_sectors(self, sectors: Sectors) -> "SiteMap":
        """A map of the same sites, with these cells."""
        sites = copy.copy(self)
        sites._set_sectors(sectors)
        return sites

    @property
    def cell_count(self) -> int:
        """How many cells the sites have together."""
        return len(self.sectors or self)

    def __len__(self) -> int:
        return len(self.xy_m)

    def __deepcopy__(self, memo: dict[int, Any]) -> "SiteMap":
        return self  # It never changes, so the copies of an estimator share one.

    def to_grid(self, xy_m: np.ndarray) -> np.ndarray:
        """Points of the world in the grid's frame, as x and y in metres along the last axis."""
        return (xy_m - self.corner_m) @ self.axes.T

    def from_grid(self, xy_m: np.ndarray) -> np.ndarray:
        """The inverse of `to_grid`."""
        return xy_m @ self.axes + self.corner_m

    def ids_of(self, indices: np.ndarray) -> np.ndarray:
        """The sites' ids for an array of row numbers. Without sectors, they are the cells' too."""
        return indices if self.ids is None else self.ids[indices]

    def index_of(self, cell: Any) -> int | None:
        """The row of a cell's site, or None for a cell id that is not on the map."""
        number = self.cell_number_of(cell)
        if number is None or self.sectors is None:
            return number
        return int(self.sectors.site[number])

    def cell_ids_of(self, numbers: np.ndarray) -> np.ndarray:
        """The ids of an array of cells, which are numbered from 0, site by site."""
        return numbers if self.cell_ids is None else self.cell_ids[numbers]

    def cell_number_of(self, cell: Any) -> int | None:
        """The inverse of `cell_ids_of`, or None for a cell id that is not on the map."""
        if self.cell_ids is None:
            is_known = isinstance(cell, int | np.integer) and 0 <= cell < self.cell_count
            return int(cell) if is_known else None
        if not self._cell_numbers:
            self._cell_numbers = {each: number for number, each in enumerate(self.cell_ids)}
        return self._cell_numbers.get(cell)

    def share_site(self, cell: Any, other_cell: Any) -> bool:
        """Whether two cell ids are those of sectors of one site."""
        if self.sectors is None:
            return False
        site = self.index_of(cell)
        return site is not None and site == self.index_of(other_cell)

    def nearest(self, xy_m: ArrayLike, count: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """Find the sites nearest to a point.

        Parameters
        ----------
        xy_m : array_like
            The point's x and y, in metres.
        count : int, default 1
            How many sites. A smaller map gives all of its own.

        Returns
        -------
        rows : numpy.ndarray
            Their row numbers, nearest first.
        xy_m : numpy.ndarray
            Their positions in metres. On a tiled map, those of their copies around the point.
        """
        x_m, y_m = self.to_grid(np.asarray(xy_m, dtype=float))
        found = nearest(self.grid, x_m, y_m, count)
        rows = found[:, SITE_INDEX].astype(np.int64)
        return rows, self.from_grid(found[:, SITE_X : SITE_Y + 1])

    def shortest_shifts_m(self, shifts_m: np.ndarray) -> np.ndarray:
        """Rows of x and y from one site to another, taken to its nearest copy on a tiled map."""
        if self.tile is None:
            return shifts_m
        periods_m = self.tile.periods_m
        tiles_away = shifts_m @ periods_m.T / np.square(periods_m).sum(axis=1)
        return shifts_m - tiles_away.round() @ periods_m

    def displaced(self, error_m: float, rng: np.random.Generator) -> "SiteMap":
        """A wrong map: each site is off by a normal error of `error_m` metres on each axis."""
        xy_m = self.xy_m + rng.normal(scale=error_m, size=self.xy_m.shape)
        ids = None if self.ids is None else self.ids.tolist()
        return SiteMap(xy_m, ids, self.tile, self.sectors)

    def local_spacing_m(self, index: int) -> float:
        """1 / √λ of the `local_density_per_km2` around a site, or 1 m if there is none."""
        density_per_km2 = self.local_density_per_km2(index)
        return spacing_m(density_per_km2) if density_per_km2 else MARGIN_M

    def local_density_per_km2(self, index: int) -> float | None:
        """The density around a site, from the distance to its seventh neighbour.

        Parameters
        ----------
        index : int
            The site's row number.

        Returns
        -------
        float or None
            Sites per km² of the ground inside the map's convex hull. None if that distance is 0.
        """
        if index not in self._local_densities:
            self._local_densities[index] = self._measure_density_per_km2(index)
        return self._local_densities[index]

    def _measure_density_per_km2(self, index: int) -> float | None:
        centre_m = self.grid_xy_m[index]
        x_m, y_m = centre_m
        found = nearest(self.grid, x_m, y_m, LOCAL_NEIGHBOURS + 1)
        radius_m = math.hypot(found[-1, SITE_X] - x_m, found[-1, SITE_Y] - y_m)
        if radius_m == 0:
            return None
        # On a Poisson layout this number makes 1 / √λ unbiased, which is what Eq. (20) needs.
        neighbours = len(found) - 1
        sites_in_disc = (math.gamma(neighbours + 0.5) / math.gamma(neighbours)) ** 2
        area_m2 = self._share_on_map(centre_m, radius_m) * math.pi * radius_m**2
        return sites_in_disc / area_m2 * M2_PER_KM2

    def _share_on_map(self, centre_m: np.ndarray, radius_m: float) -> float:
        """The share of a disc that is inside the convex hull of the sites."""
        if self._hull is None:
            return 1.0
        points_m = _UNIT_DISC * radius_m + centre_m
        beyond_sides_m = points_m @ self._hull.normals.T + self._hull.offsets_m
        is_inside = (beyond_sides_m <= 0).all(axis=1)
        return max(is_inside.mean(), LEAST_DISC_SHARE)

    @cached_property
    def _hull(self) -> _Hull | None:
        """None for an endless layout, or one without area."""
        if self.tile:
            return None
        from scipy.spatial import ConvexHull, QhullError  # Slow to import, and seldom needed.

        try:
            sides = ConvexHull(self.grid_xy_m).equations
        except QhullError:
            return None
        return _Hull(normals=sides[:, :-1], offsets_m=sides[:, -1])


def _rectangle_m(xy_m: np.ndarray, tile: Tile | None) -> tuple[np.ndarray, np.ndarray]:
    """The corner and the size of the grid."""
    if tile is None:  # Working from the corner keeps UTM-sized coordinates precise.
        return xy_m.min(axis=0) - MARGIN_M, np.ptp(xy_m, axis=0) + 2 * MARGIN_M
    if not tile.is_line:
        return -tile.periods_m.sum(axis=0) / 2, np.array([tile.width_m, tile.height_m])
    _, across = tile.axes
    across_m = xy_m @ across
    corner_m = np.array([-tile.width_m / 2, across_m.min() - MARGIN_M]) @ tile.axes
    return corner_m, np.array([tile.width_m, np.ptp(across_m) + 2 * MARGIN_M])


def _check_sites(xy_m: np.ndarray, ids: Sequence[Hashable] | None) -> None:
    if xy_m.ndim != 2 or xy_m.shape[1] != 2 or not 0 < len(xy_m) <= MAX_SITES:
        raise InputError(f"sites must be 1 to {MAX_SITES:,} rows of (x_m, y_m), not {xy_m.shape}")
    if not (np.abs(xy_m) <= MAX_COORDINATE_M).all():
        raise InputError(f"site coordinates must be numbers within ±{MAX_COORDINATE_M:g} m")
    if ids is not None and not len(ids) == len(set(ids)) == len(xy_m):
        raise InputError("each site needs one id of its own")
