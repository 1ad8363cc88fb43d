import math

import numpy as np

from estimators.support.grid import Grid, build_grid, within
from estimators.support.kernels import kernel
from estimators.support.parameters import density, model, parameter
from estimators.support.sitemap import MAX_SITES, SiteMap
from estimators.support.units import spacing_m
from simulator.layouts.torus import Wrapped, wrap


@model
class MaternHardcore(Wrapped):
    """Matérn's type II process: no two sites are closer than ρ/√(πλ)."""

    density_per_km2: float = density("λ, sites per km² after thinning.")
    rho: float = parameter("ρ: 0 is Poisson, and near 1 the most regular.", ge=0, lt=1)

    def __post_init__(self) -> None:
        self.hard_core_m = self.rho * spacing_m(self.density_per_km2) / math.sqrt(math.pi)
        parents_per_site = -math.log1p(-(self.rho**2)) / self.rho**2 if self.rho > 1e-6 else 1.0
        self._parents = round(self.wrap_sites * parents_per_site)
        if self._parents > 2 * MAX_SITES:
            raise ValueError(
                f"this rho needs more than {2 * MAX_SITES:,} points to thin: lower wrap_sites"
            )

    def sites(self, rng: np.random.Generator) -> SiteMap:
        side_m = spacing_m(self.density_per_km2) * math.sqrt(self.wrap_sites)
        parents_m = rng.random((self._parents, 2)) * side_m
        kept = _oldest_in_reach(build_grid(parents_m, side_m, side_m, wraps=True), self.hard_core_m)
        return wrap(parents_m[kept][:MAX_SITES], side_m)


@kernel
def _oldest_in_reach(grid: Grid, reach_m: float) -> np.ndarray:
    """The points were drawn in random order, so a point's index serves as its mark."""
    kept, found = np.ones(len(grid.sites), np.bool_), np.empty((64, 3))
    for slot in range(len(grid.sites)):
        mark = grid.sites[slot, 2]
        found, count = within(grid, grid.sites[slot, 0], grid.sites[slot, 1], reach_m, found)
        for i in range(count):
            if found[i, 2] < mark:
                kept[int(mark)] = False
                break
    return kept
