"""A drawn layout: its sites, density, covered area and cell adjacency."""

import itertools
import math
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from scipy.spatial import Delaunay

from estimators.support.sitemap import SiteMap
from estimators.support.units import M2_PER_KM2
from simulator.layouts.area import Area

if TYPE_CHECKING:
    import networkx as nx

SHORTEST_BORDER_M = 1e-6


class Layout(Protocol):
    """Anything that places sites. It may state its `density_per_km2`; if not, that is measured."""

    def sites(self, rng: np.random.Generator) -> Any:
        """Rows of (x_m, y_m), or a `SiteMap`."""


class Network:
    def __init__(
        self,
        sites: SiteMap,
        density_per_km2: float | None = None,
        power_dbm: np.ndarray | None = None,
    ) -> None:
        self.sites = sites
        self.power_dbm = power_dbm  # By site, NaN where a radio rule's default holds.
        self.area = None if sites.tile else Area(sites.xy_m)
        self.density_per_km2 = density_per_km2 or self.measured_density_per_km2()

    @classmethod
    def draw(cls, layout: Layout, rng: np.random.Generator) -> "Network":
        sites = layout.sites(rng)
        if not isinstance(sites, SiteMap):
            sites = SiteMap(sites)
            first = np.sort(np.unique(sites.xy_m, axis=0, return_index=True)[1])
            if len(first) < len(sites):
                sites = SiteMap(sites.xy_m[first], ids=first.tolist())
        return cls(sites, getattr(layout, "density_per_km2", None))

    def measured_density_per_km2(self) -> float:
        if self.area is None:
            return (
                len(self.sites) / (self.sites.grid.width_m * self.sites.grid.height_m) * M2_PER_KM2
            )
        if self.area.is_strip:  # The density that gives as many handovers along the line.
            return (math.pi / 4 / self.area.line_spacing_m) ** 2 * M2_PER_KM2
        return len(self.sites) / self.area.size_m2 * M2_PER_KM2

    @property
    def centre_m(self) -> tuple[float, float]:
        x_m, y_m = self.area.centre_m.tolist() if self.area else (0.0, 0.0)
        return x_m, y_m

    def random_point_m(self, rng: np.random.Generator) -> tuple[float, float]:
        """A place drawn uniformly from the covered area."""
        if self.area:
            x_m, y_m = self.area.random_point_m(rng).tolist()
        else:
            size_m = self.sites.grid.width_m, self.sites.grid.height_m
            x_m, y_m = self.sites.from_grid(rng.random(2) * size_m).tolist()
        return x_m, y_m

    def graph(self) -> "nx.Graph":
        """Cells as nodes with `x_m` and `y_m`; an edge wherever two cells share a border."""
        import networkx as nx

        ids = self.sites.ids_of(np.arange(len(self.sites)))
        graph: nx.Graph = nx.Graph()
        graph.add_nodes_from(
            (cell, {"x_m": x, "y_m": y})
            for cell, (x, y) in zip(ids.tolist(), self.sites.xy_m.tolist(), strict=True)
        )
        graph.add_edges_from(ids[self._neighbour_pairs()].tolist())
        return graph

    def _neighbour_pairs(self) -> np.ndarray:
        points, count = self.sites.grid_xy_m, len(self.sites)
        if self.area:
            centred = points - points.mean(axis=0)
            across, along = (centred @ np.linalg.eigh(centred.T @ centred)[1]).T
            if np.ptp(across) <= SHORTEST_BORDER_M:
                order = np.argsort(along)
                return np.column_stack([order[:-1], order[1:]])
            return _shared_borders(centred)
        size_m = np.array([self.sites.grid.width_m, self.sites.grid.height_m])
        laps = sorted(itertools.product((-1, 0, 1), repeat=2), key=any)
        copies = np.concatenate([points + lap * size_m for lap in np.array(laps)])
        margin = min(1.0, max(0.2, 20 / math.sqrt(count)))
        near = np.flatnonzero((np.abs(copies / size_m - 0.5) < 0.5 + margin).all(axis=1))
        pairs = near[_shared_borders(copies[near])]
        pairs = pairs[pairs.min(axis=1) < count] % count
        return pairs[pairs[:, 0] != pairs[:, 1]]


def _shared_borders(points: np.ndarray) -> np.ndarray:
    """Delaunay edges, less those whose cells meet in one point only, as on a square grid's diagonals."""
    mesh = Delaunay(points)
    first, second, third = (points[mesh.simplices[:, k]] @ [1, 1j] for k in range(3))
    b, c = second - first, third - first
    with np.errstate(divide="ignore", invalid="ignore"):
        centres = first + (abs(b) ** 2 * c - abs(c) ** 2 * b) / (b.conj() * c - b * c.conj())
        point_only = (mesh.neighbors >= 0) & (
            abs(centres[:, None] - centres[mesh.neighbors]) < SHORTEST_BORDER_M
        )
    opposite = np.stack(
        [np.roll(mesh.simplices, -1, axis=1), np.roll(mesh.simplices, -2, axis=1)], axis=-1
    )
    return opposite[~point_only]
