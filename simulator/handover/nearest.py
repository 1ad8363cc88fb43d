"""The paper's rule: the nearest site serves."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from estimators.interface import Estimate
from estimators.support.grid import image_near, nearest
from estimators.support.parameters import model
from simulator.handover.base import Coverage, Link
from simulator.handover.crossings import SERVING, VERTEX_M, SiteCells, crossings, sector_at
from simulator.layouts.network import Network
from simulator.mobility.path import ODOMETER, Path, X, Y
from simulator.radio.penetration import Inside
from simulator.records import Record, one_record


@model
class Nearest:
    """The nearest site serves, and the handover happens exactly on the border: the paper's rule.

    Notes
    -----
    The cells are the Poisson-Voronoi tessellation of Merwaday and Güvenç, Section 3, or that of
    any other layout. A site's sectors divide its cell midway between their azimuths. There are no
    signals, no delays and no failures.
    """

    def cover(self, network: Network, seed: int) -> Coverage:
        """Apply the rule to a network. It draws nothing, so `seed` has no effect."""
        return _VoronoiCoverage(network)


class _VoronoiCoverage(Coverage):
    def __init__(self, network: Network) -> None:
        super().__init__(network)
        self.site_cells = SiteCells.of(network.sites)

    def link(
        self,
        trip_name: str,
        *,
        with_reports: bool = False,
        estimates: Mapping[str, Estimate] | None = None,
        inside: Inside | None = None,
    ) -> Link:
        return _NearestLink(self)

    def cell_at(
        self, place_m: Sequence[float], t_s: float, trip_name: str, inside: Inside | None
    ) -> Hashable:
        return self.ids_of(np.array([self.serving_at(np.array(place_m[:2]))["cell"]])).item()

    def serving_at(self, xy_m: np.ndarray) -> Record:
        """The `SERVING` record of a UE that appears at a point."""
        sites = self.network.sites
        x_m, y_m = sites.to_grid(xy_m)
        site_x_m, site_y_m, site = nearest(sites.grid, x_m, y_m, 1)[0]
        cell = sector_at(self.site_cells, int(site), x_m - site_x_m, y_m - site_y_m)
        values = {"cell": cell, "site": site, "x_m": site_x_m, "y_m": site_y_m}
        return one_record(SERVING, first_cell=cell, **values)[0]


class _NearestLink(Link):
    def __init__(self, coverage: _VoronoiCoverage) -> None:
        self._coverage = coverage
        self._sites = coverage.network.sites
        self._serving: Record = None
        self._cell_before = -1  # At the start of the last `advance`.

    def advance(self, path: Path, until_s: float, state: str) -> np.ndarray:
        """Nothing steers this rule, so `until_s` is always the end of the path."""
        if self._serving is None:
            self._serving = self._coverage.serving_at(path.points[0, X : Y + 1])
        self._cell_before = self._serving["cell"]
        grid = self._sites.grid
        cells = self._coverage.site_cells
        changes = crossings(grid, self._sites.frame, cells, path.points, self._serving)
        self.first_cell = int(self._serving["first_cell"])
        return changes

    def rewind(self, path: Path, t_s: float, kept: np.ndarray) -> None:
        if len(kept):
            cell = kept["target"][-1]
        elif path.points[0, ODOMETER] < VERTEX_M:
            cell = self.first_cell
        else:
            cell = self._cell_before
        sites = self._sites
        site = sites.sectors.site[cell] if sites.sectors else cell
        here = path.at(np.array([t_s]))
        here_x_m, here_y_m = sites.to_grid(np.append(here.x_m, here.y_m))
        self._serving["cell"] = cell
        self._serving["site"] = site
        # The site's copy on the lap that the UE is on.
        site_x_m, site_y_m = image_near(sites.grid, sites.grid_xy_m[site], here_x_m, here_y_m)
        self._serving["x_m"] = site_x_m
        self._serving["y_m"] = site_y_m
