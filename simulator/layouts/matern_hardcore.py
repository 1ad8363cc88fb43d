"""The Matérn hard-core process: random sites that keep their distance."""

import math

import numpy as np

from estimators.support.grid import SITE_INDEX, SITE_X, SITE_Y, Grid, build_grid, within
from estimators.support.kernels import kernel
from estimators.support.parameters import density, model, parameter
from estimators.support.sitemap import MAX_SITES, SiteMap
from estimators.support.units import spacing_m
from simulator.layouts.torus import Wrapped, wrap

MAX_PARENTS = 2 * MAX_SITES
NEGLIGIBLE_RHO = 1e-6  # Up to here nothing is thinned, and the formula would tend to 0/0.


@model
class MaternHardcore(Wrapped):
    """Matérn's type II process: no two sites are closer than ρ/√(πλ).

    Attributes
    ----------
    hard_core_m : float
        The least distance between two sites.

    Notes
    -----
    Each point of a Poisson process gets a random mark, and is dropped if a point with a smaller
    mark lies within the hard core. To leave the density λ, these parents need the density
    -λ·ln(1 - ρ²)/ρ² (Section 7.8).

    Examples
    --------
    >>> import cellpace
    >>> round(cellpace.MaternHardcore(density_per_km2=500, rho=0.9).hard_core_m, 1)
    22.7
    """

    density_per_km2: float = density("λ, sites per km² after thinning.")
    rho: float = parameter("ρ: 0 is Poisson, and near 1 the most regular.", ge=0, lt=1)

    def __post_init__(self) -> None:
        self.hard_core_m = self.rho * spacing_m(self.density_per_km2) / math.sqrt(math.pi)
        parents_per_site = 1.0
        if self.rho > NEGLIGIBLE_RHO:
            parents_per_site = -math.log1p(-(self.rho**2)) / self.rho**2
        self._parents = round(self.wrap_sites * parents_per_site)
        if self._parents > MAX_PARENTS:
            raise ValueError(
                f"this rho needs more than {MAX_PARENTS:,} points to thin: lower wrap_sites"
            )

    def sites(self, rng: np.random.Generator) -> SiteMap:
        """Draw one layout.

        Parameters
        ----------
        rng : numpy.random.Generator
            Draws the parents.

        Returns
        -------
        SiteMap
            The sites of one square, in metres, which repeats over the plane.
        """
        side_m = spacing_m(self.density_per_km2) * math.sqrt(self.wrap_sites)
        parents_m = rng.random((self._parents, 2)) * side_m
        grid = build_grid(parents_m, side_m, side_m, wraps_x=True, wraps_y=True)
        is_kept = _survives_thinning(grid, self.hard_core_m)
        return wrap(parents_m[is_kept][:MAX_SITES], side_m)


@kernel
def _survives_thinning(grid: Grid, hard_core_m: float) -> np.ndarray:
    """Which parents are kept. They were drawn in random order, so the index serves as the mark."""
    parents = grid.sites
    is_kept = np.ones(len(parents), np.bool_)
    rivals = np.empty((64, parents.shape[1]))  # Working space, which grows if it must.
    for slot in range(len(parents)):
        mark = parents[slot, SITE_INDEX]
        rivals, count = within(
            grid, parents[slot, SITE_X], parents[slot, SITE_Y], hard_core_m, rivals
        )
        for rival in range(count):
            if rivals[rival, SITE_INDEX] < mark:
                is_kept[int(mark)] = False
                break
    return is_kept
