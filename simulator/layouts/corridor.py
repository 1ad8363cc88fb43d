"""The road or railway that sites stand along."""

from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from estimators.support.sectors import Sectors
from estimators.support.sitemap import SiteMap, Tile

PROBED_SPACINGS = 40
PROBES_PER_SPACING = 101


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


def cells_per_site(corridor: Corridor, sites: SiteMap, sectors: Sectors) -> float:
    """How many changes of cell a UE on the line makes for each change of site."""
    spacings = min(round(corridor.length_m / corridor.spacing_m), PROBED_SPACINGS)
    along_m = np.linspace(0, spacings * corridor.spacing_m, spacings * PROBES_PER_SPACING)
    boresights = sectors.boresights()
    path = []
    for point_m in corridor.at(along_m):
        (site,), (site_m,) = sites.nearest(point_m)
        first, end = sectors.first_cell[site : site + 2]
        path.append((site, np.argmax(boresights[first:end] @ (point_m - site_m))))
    is_change = np.diff(path, axis=0) != 0
    return is_change.any(axis=1).sum() / max(is_change[:, 0].sum(), 1)


def _along_m(points_m: np.ndarray) -> np.ndarray:
    return np.append(0.0, np.hypot(*np.diff(points_m, axis=0).T).cumsum())
