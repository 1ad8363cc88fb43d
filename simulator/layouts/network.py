"""A drawn layout: its sites, density, covered area and cell adjacency."""

import math
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from estimators.support.sitemap import SiteMap
from estimators.support.units import M2_PER_KM2
from simulator.layouts.adjacency import neighbour_pairs
from simulator.layouts.area import Area

if TYPE_CHECKING:
    import networkx as nx


class Layout(Protocol):
    """Anything that places sites. It may state its `density_per_km2`; if not, that is measured."""

    def sites(self, rng: np.random.Generator) -> Any:
        """Rows of `(x_m, y_m)`, or a `SiteMap`."""


class Network:
    """The sites of one layout, and the ground that they cover.

    Parameters
    ----------
    sites : SiteMap
        Where the sites are.
    density_per_km2 : float, optional
        λ, as estimators are told it; by default it is measured.
    power_dbm : numpy.ndarray, optional
        Each site's transmit power, NaN where the radio rule's default holds.

    Attributes
    ----------
    area : Area or None
        The ground that a finite layout covers; None if the layout wraps around.

    Examples
    --------
    >>> import cellpace
    >>> square = cellpace.SiteMap([(0, 0), (100, 0), (0, 100), (100, 100)])
    >>> network = cellpace.Network(square)
    >>> network.centre_m
    (50.0, 50.0)
    >>> sorted(network.graph().neighbors(0))
    [1, 2]
    """

    def __init__(
        self,
        sites: SiteMap,
        density_per_km2: float | None = None,
        power_dbm: np.ndarray | None = None,
    ) -> None:
        self.sites = sites
        self.power_dbm = power_dbm
        self.area = None if sites.tile else Area(sites.xy_m)
        self.density_per_km2 = density_per_km2 or self.measured_density_per_km2()

    @classmethod
    def draw(cls, layout: Layout, rng: np.random.Generator) -> "Network":
        """Draw one network from a layout.

        Parameters
        ----------
        layout : object
            Its `sites(rng)` returns a `SiteMap`, or rows of `(x_m, y_m)`. Of rows that are equal,
            the first is kept.
        rng : numpy.random.Generator
            Passed to the layout.

        Returns
        -------
        Network
            With the layout's `density_per_km2`, if it states one.
        """
        sites = layout.sites(rng)
        if not isinstance(sites, SiteMap):
            sites = _distinct_sites(sites)
        return cls(sites, getattr(layout, "density_per_km2", None))

    def measured_density_per_km2(self) -> float:
        """Measure the density of the sites.

        Returns
        -------
        float
            Sites per km² of the covered area. For sites on one line, the density of the Poisson
            layout that gives as many handovers.
        """
        if self.area is None:
            grid = self.sites.grid
            return len(self.sites) / (grid.width_m * grid.height_m) * M2_PER_KM2
        if self.area.is_strip:
            # The paper's equation (1), E[H] = 4d√λ/π, solved for one handover a spacing.
            return (math.pi / 4 / self.area.line_spacing_m) ** 2 * M2_PER_KM2
        return len(self.sites) / self.area.size_m2 * M2_PER_KM2

    @property
    def centre_m(self) -> tuple[float, float]:
        """`(x_m, y_m)` of the sites' mean; the origin if the layout wraps around."""
        if self.area is None:
            return 0.0, 0.0
        x_m, y_m = self.area.centre_m.tolist()
        return x_m, y_m

    def random_point_m(self, rng: np.random.Generator) -> tuple[float, float]:
        """Draw a place uniformly from the covered area.

        Parameters
        ----------
        rng : numpy.random.Generator
            Draws the place.

        Returns
        -------
        (float, float)
            `(x_m, y_m)`.
        """
        if self.area is None:
            size_m = (self.sites.grid.width_m, self.sites.grid.height_m)
            point_m = self.sites.from_grid(rng.random(2) * size_m)
        else:
            point_m = self.area.random_point_m(rng)
        x_m, y_m = point_m.tolist()
        return x_m, y_m

    def graph(self) -> "nx.Graph":
        """Find which cells are neighbours.

        Returns
        -------
        networkx.Graph
            Cells as nodes with `x_m` and `y_m`, and an edge wherever two cells share a border.
        """
        import networkx as nx

        cells = self.sites.ids_of(np.arange(len(self.sites)))
        graph: nx.Graph = nx.Graph()
        for cell, (x_m, y_m) in zip(cells.tolist(), self.sites.xy_m.tolist(), strict=True):
            graph.add_node(cell, x_m=x_m, y_m=y_m)
        graph.add_edges_from(cells[neighbour_pairs(self.sites)].tolist())
        return graph


def _distinct_sites(xy_m: ArrayLike) -> SiteMap:
    """Drop the sites that stand on an earlier one. The others keep their row numbers as ids."""
    sites = SiteMap(xy_m)
    _, first_rows = np.unique(sites.xy_m, axis=0, return_index=True)
    if len(first_rows) == len(sites):
        return sites
    first_rows.sort()
    return SiteMap(sites.xy_m[first_rows], ids=first_rows.tolist())
