import math

import numpy as np

from estimators.support.parameters import density, model, parameter
from estimators.support.sitemap import MAX_SITES, SiteMap, Tile
from estimators.support.units import spacing_m


@model
class Hexagonal:
    """A regular grid of hexagonal cells, with rows along x and a site at the origin."""

    density_per_km2: float = density()
    wrap_sites: int = parameter(
        "About how many sites the wrap-around rectangle holds.", default=10_000, ge=16, le=MAX_SITES
    )

    def sites(self, rng: np.random.Generator) -> SiteMap:
        pitch_m = spacing_m(self.density_per_km2) * math.sqrt(2 / math.sqrt(3))
        row_m = pitch_m * math.sqrt(3) / 2
        half = int(math.sqrt(self.wrap_sites) / 2)
        row, column = np.mgrid[-half:half, -half:half].reshape(2, -1)
        xy_m = np.column_stack([(column + row % 2 / 2) * pitch_m, row * row_m])
        return SiteMap(xy_m, tile=Tile(2 * half * pitch_m, 2 * half * row_m))
