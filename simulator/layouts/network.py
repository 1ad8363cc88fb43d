"""A drawn layout: its sites, density, covered area and cell adjacency."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike

from estimators.support.arguments import names_bad_arguments
from estimators.support.errors import InputError
from estimators.support.parameters import parameter
from estimators.support.sectors import sectors_with
from estimators.support.sitemap import SiteMap
from estimators.support.units import M2_PER_KM2
from estimators.theory.model import MEAN_CHORD_SPACINGS
from simulator.layouts.adjacency import neighbour_pairs
from simulator.layouts.area import Area
from simulator.layouts.corridor import Corridor, cells_per_site
from simulator.layouts.corridor_search import best_corridor, find_corridor
from simulator.layouts.masts import Masts, mast_keys, with_equal_sectors
from simulator.layouts.sector_adjacency import sector_pairs

if TYPE_CHECKING:
    import networkx as nx

Line = bool | Literal["auto"]  # Whether sites line a road.


def line_key() -> Any:
    """The `parameter` by which a layout overrules the search for a line."""
    return parameter(
        'Whether the sites line a road: `true`, `false`, or `"auto"` to find out. Your own layout '
        "takes this key too.",
        default="auto",
    )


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
        λ, as estimators are told it; by default it is measured. It counts sites, not sectors.
    power_dbm : numpy.ndarray, optional
        Each cell's transmit power, NaN where the radio rule's default holds.
    height_m, tilt_deg : float or numpy.ndarray, optional
        Of all antennas, or of each cell's. A tilt of NaN means no vertical pattern.
    line : bool or "auto", default "auto"
        Whether the sites line a road. "auto" finds out, but takes sites of a stated density to
        cover an area.

    Attributes
    ----------
    area : Area or None
        The ground that a finite layout covers; None if the layout wraps around.
    corridor : Corridor or None
        The road or railway that the sites stand along, if they do.
    has_stated_density : bool
        Whether the density was given, and not measured.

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

    @names_bad_arguments
    def __init__(
        self,
        sites: SiteMap,
        density_per_km2: float | None = None,
        power_dbm: np.ndarray | None = None,
        height_m: float | np.ndarray = 0.0,
        tilt_deg: float | np.ndarray = math.nan,
        line: Line = "auto",
    ) -> None:
        if density_per_km2 is not None and not 0 <= density_per_km2 < math.inf:
            raise InputError(
                f"density_per_km2 must be finite and not negative, not {density_per_km2:g}"
            )
        self.sites = sites
        self.power_dbm = power_dbm
        self.height_m = height_m
        self.tilt_deg = tilt_deg
        self.area = None if sites.tile else Area(sites.xy_m)
        self.line = line
        self.has_stated_density = bool(density_per_km2)
        is_area_by_density = self.area is not None and self.has_stated_density and line == "auto"
        self.corridor = None if is_area_by_density else self.traced_line
        if self.area and self.corridor and not self.area.is_strip:
            self.area = Area(self.corridor.outline_m(sites.xy_m))
        self.density_per_km2 = density_per_km2 or self.measured_density_per_km2()

    @classmethod
    def draw(
        cls, layout: Layout, rng: np.random.Generator, line: Line = "auto", **masts: Any
    ) -> "Network":
        """Draw one network from a layout.

        Parameters
        ----------
        layout : object
            Its `sites(rng)` returns a `SiteMap`, or rows of `(x_m, y_m)`. Of rows that are equal,
            the first is kept.
        rng : numpy.random.Generator
            Passed to the layout. It then turns the sites' sectors.
        line : bool or "auto", default "auto"
            Whether the sites line a road.
        **masts
            `sectors`, `azimuth_deg`, `height_m` and `tilt_deg`, for a layout that lacks these keys.

        Returns
        -------
        Network
            With the layout's `density_per_km2`, if it states one.
        """
        sites = layout.sites(rng)
        if not isinstance(sites, SiteMap):
            sites = _distinct_sites(sites)
        keys = Masts(**mast_keys(layout) | masts)
        azimuth_deg = keys.azimuth_deg
        if azimuth_deg is None and keys.sectors > 1 and isinstance(layout, Masts):
            azimuth_deg = layout.usual_azimuth_deg
        return cls(
            with_equal_sectors(sites, keys.sectors, azimuth_deg, rng),
            getattr(layout, "density_per_km2", None),
            height_m=keys.height_m,
            tilt_deg=math.nan if keys.tilt_deg is None else keys.tilt_deg,
            line=line,
        )

    @cached_property
    def traced_line(self) -> Corridor | None:
        """The line that the sites stand along, whether or not a density is stated."""
        tile = self.sites.tile
        if tile:
            if self.line not in ("auto", tile.is_line):
                shape = "line" if tile.is_line else "area"
                raise InputError(f"its sites are an endless {shape}; remove the key line")
            return Corridor.of_tile(tile, len(self.sites)) if tile.is_line else None
        if self.line == "auto":
            return find_corridor(self.sites.xy_m)
        return best_corridor(self.sites.xy_m) if self.line else None

    @property
    def true_density_per_km2(self) -> float:
        """The density that the sites have, whatever estimators are told."""
        if self.area is None:  # An endless layout is drawn at its density.
            return self.density_per_km2
        return self.measured_density_per_km2()

    def measured_density_per_km2(self) -> float:
        """Measure the density of the sites.

        Returns
        -------
        float
            Sites per km² of the covered area. For sites along a line, the density of the Poisson
            layout that gives as many handovers.
        """
        if self.line_spacing_m:
            # The paper's equation (1), E[H] = 4d√λ/π, solved for one handover a spacing.
            return (MEAN_CHORD_SPACINGS / self.line_spacing_m) ** 2 * M2_PER_KM2
        grid = self.sites.grid
        size_m2 = self.area.size_m2 if self.area else grid.width_m * grid.height_m
        return len(self.sites) / size_m2 * M2_PER_KM2

    @property
    def line_spacing_m(self) -> float | None:
        """The mean way from site to site if they stand along a line, and None otherwise."""
        if self.line is False:
            return None
        strip_m = self.area.line_spacing_m if self.area and self.area.is_strip else None
        if self.corridor is None:
            return strip_m
        # On a straight line, the fit adds nothing but rounding, unless some sites never serve.
        is_same = strip_m and math.isclose(strip_m, self.corridor.spacing_m, rel_tol=0.01)
        return strip_m if is_same else self.corridor.spacing_m

    @cached_property
    def effective_sectors(self) -> float:
        """The k with which E[H] = (4 + k)s/π counts the changes of cell here; 1 without sectors.

        In the plane it is the sectors of a site. Along a line, it is what gives as many changes.
        """
        sectors = self.sites.sectors
        if sectors is None:
            return 1.0
        if self.corridor is None:
            return sectors.per_site
        # In the plane, r borders within each site make 1 + r/4 changes of cell for each of site.
        return sectors_with(4 * (cells_per_site(self.corridor, self.sites, sectors) - 1))

    @property
    def centre_m(self) -> tuple[float, float]:
        """`(x_m, y_m)` of the sites' mean; the origin if the layout wraps around."""
        if self.area is None:
            return 0.0, 0.0
        x_m, y_m = self.area.centre_m.tolist()
        return x_m, y_m

    def random_point_m(self, rng: np.random.Generator) -> tuple[float, float]:
        """Draw a place uniformly from the covered area, or from an endless line.

        Parameters
        ----------
        rng : numpy.random.Generator
            Draws the place.

        Returns
        -------
        (float, float)
            `(x_m, y_m)`.
        """
        if self.area is None and self.corridor:
            return self.corridor.random_point_m(rng)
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

        sites = self.sites
        cells = sites.cell_ids_of(np.arange(sites.cell_count))
        xy_m = sites.xy_m[sites.sectors.site] if sites.sectors else sites.xy_m
        graph: nx.Graph = nx.Graph()
        for cell, (x_m, y_m) in zip(cells.tolist(), xy_m.tolist(), strict=True):
            graph.add_node(cell, x_m=x_m, y_m=y_m)
        pairs = sector_pairs(sites, sites.sectors) if sites.sectors else neighbour_pairs(sites)
        graph.add_edges_from(cells[pairs].tolist())
        return graph


def _distinct_sites(xy_m: ArrayLike) -> SiteMap:
    """Drop the sites that stand on an earlier one. The others keep their row numbers as ids."""
    sites = SiteMap(xy_m)
    _, first_rows = np.unique(sites.xy_m, axis=0, return_index=True)
    if len(first_rows) == len(sites):
        return sites
    first_rows.sort()
    return SiteMap(sites.xy_m[first_rows], ids=first_rows.tolist())
