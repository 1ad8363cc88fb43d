import numpy as np

from estimators.support.grid import nearest
from estimators.support.parameters import model
from estimators.support.sitemap import SiteMap
from simulator.handover.base import Coverage, Link
from simulator.handover.crossings import crossings
from simulator.layouts.network import Network
from simulator.mobility.path import Path, X, Y


@model
class Nearest:
    """The nearest site serves, and the handover happens exactly on the border: the paper's rule."""

    def cover(self, network: Network, seed: int) -> Coverage:
        return _Voronoi(network)


class _Voronoi(Coverage):
    def link(self, ue_name: str) -> Link:
        return _NearestLink(self.network.sites)


class _NearestLink:
    def __init__(self, sites: SiteMap) -> None:
        self._sites = sites
        self._serving: np.ndarray | None = None
        self.first_cell = -1

    def advance(self, path: Path, until_s: float, state: str) -> np.ndarray:
        sites = self._sites
        if self._serving is None:
            x, y = sites.to_grid(path.points[0, X : Y + 1])
            self._serving = nearest(sites.grid, x, y, 1)[0, [0, 1, 2, 2]]
        changes = crossings(sites.grid, sites.frame, path.points, self._serving)
        self.first_cell = int(self._serving[3])
        return changes
