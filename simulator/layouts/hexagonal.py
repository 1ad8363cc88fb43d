"""The regular layout of hexagonal cells."""

import math
from typing import ClassVar

import numpy as np

from estimators.support.parameters import density, model, parameter
from estimators.support.sitemap import MAX_SITES, SiteMap, Tile
from estimators.support.units import spacing_m
from simulator.layouts.masts import Masts


@model
class Hexagonal(Masts):
    """A regular grid of hexagonal cells, with rows along x and a site at the origin.

    Examples
    --------
    >>> import cellpace
    >>> import numpy as np
    >>> layout = cellpace.Hexagonal(density_per_km2=100, wrap_sites=400)
    >>> len(layout.sites(np.random.default_rng(1)))
    400
    """

    # Each of three sectors then points at a neighbouring site, between two of that site's own.
    usual_azimuth_deg: ClassVar[float | None] = 30.0

    density_per_km2: float = density()
    wrap_sites: int = parameter(
        "About how many sites the wrap-around rectangle holds.", default=10_000, ge=16, le=MAX_SITES
    )

    def sites(self, rng: np.random.Generator) -> SiteMap:
        """Place the sites.

        Parameters
        ----------
        rng : numpy.random.Generator
            Not used: the grid is always the same.

        Returns
        -------
        SiteMap
            The sites of one rectangle, in metres, which repeats over the plane.
        """
        # A hexagon whose neighbours are d away has the area d²·√3/2.
        pitch_m = spacing_m(self.density_per_km2) * math.sqrt(2 / math.sqrt(3))
        row_gap_m = pitch_m * math.sqrt(3) / 2
        # Only an even number of rows joins up with its own copy.
        half = int(math.sqrt(self.wrap_sites) / 2)
        row, column = np.mgrid[-half:half, -half:half].reshape(2, -1)
        shift = np.where(row % 2 == 1, 0.5, 0.0)
        xy_m = np.column_stack([(column + shift) * pitch_m, row * row_gap_m])
        return SiteMap(xy_m, tile=Tile(2 * half * pitch_m, 2 * half * row_gap_m))
