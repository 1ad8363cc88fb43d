"""The paper's rule: the nearest site serves."""

from collections.abc import Mapping

import numpy as np

from estimators.interface import Estimate
from estimators.support.grid import nearest
from estimators.support.parameters import model
from estimators.support.sitemap import SiteMap
from simulator.handover.base import Coverage, Link
from simulator.handover.crossings import SERVING_SITE, VERTEX_M, crossings
from simulator.layouts.network import Network
from simulator.mobility.path import ODOMETER, Path, X, Y
from simulator.records import Record, one_record


@model
class Nearest:
    """The nearest site serves, and the handover happens exactly on the border: the paper's rule.

    Notes
    -----
    The cells are the Poisson-Voronoi tessellation of Merwaday and Güvenç, Section 3, or that of
    any other layout. There are no signals, no delays and no failures.
    """

    def cover(self, network: Network, seed: int) -> Coverage:
        """Apply the rule to a network. It draws nothing, so `seed` has no effect."""
        return _VoronoiCoverage(network)


class _VoronoiCoverage(Coverage):
    def link(
        self,
        trip_name: str,
        *,
        with_reports: bool = False,
        estimates: Mapping[str, Estimate] | None = None,
    ) -> Link:
        return _NearestLink(self.network.sites)


class _NearestLink(Link):
    def __init__(self, sites: SiteMap) -> None:
        self._sites = sites
        self._serving: Record = None
        self._cell_before = -1  # At the start of the last `advance`.

    def advance(self, path: Path, until_s: float, state: str) -> np.ndarray:
        """Nothing steers this rule, so `until_s` is always the end of the path."""
        if self._serving is None:
            self._serving = self._nearest_site(path.points[0, X : Y + 1])
        self._cell_before = self._serving["cell"]
        changes = crossings(self._sites.grid, self._sites.frame, path.points, self._serving)
        self.first_cell = int(self._serving["first_cell"])
        return changes

    def rewind(self, path: Path, t_s: float, kept: np.ndarray) -> None:
        if len(kept):
            cell = kept["target"][-1]
        elif path.points[0, ODOMETER] < VERTEX_M:
            cell = self.first_cell
        else:
            cell = self._cell_before
        site_m = self._sites.grid_xy_m[cell]
        grid = self._sites.grid
        if grid.wraps:  # Take the site's image on the lap that the UE is on.
            size_m = np.array([grid.width_m, grid.height_m])
            here = path.at(np.array([t_s]))
            here_m = self._sites.to_grid(np.append(here.x_m, here.y_m))
            site_m = site_m + size_m * np.round((here_m - site_m) / size_m)
        self._serving["cell"] = cell
        self._serving["x_m"], self._serving["y_m"] = site_m

    def _nearest_site(self, xy_m: np.ndarray) -> Record:
        grid_x_m, grid_y_m = self._sites.to_grid(xy_m)
        x_m, y_m, cell = nearest(self._sites.grid, grid_x_m, grid_y_m, 1)[0]
        return one_record(SERVING_SITE, cell=cell, x_m=x_m, y_m=y_m, first_cell=cell)[0]
