import math

import numpy as np

from estimators.support.parameters import (
    MAX_DENSITY_PER_KM2,
    MIN_DENSITY_PER_KM2,
    density,
    model,
    parameter,
)
from estimators.support.sitemap import MAX_SITES, SiteMap
from estimators.support.units import M2_PER_KM2, spacing_m
from simulator.layouts.torus import Wrapped, wrap

# It is the number of clusters, not of sites, that decides how typical one drawn layout is.
SITES_PER_WANTED_CLUSTER = 64
FEWEST_CLUSTERS = 200
FEWEST_RADII = 8


@model
class MaternCluster(Wrapped):
    """Sites in discs around Poisson cluster centres. The mean density is λ₀·λ₁·πR²."""

    clusters_per_km2: float = density("λ₀, cluster centres per km².")
    in_cluster_per_km2: float = density("λ₁, the density of one cluster's sites within its disc.")
    radius_m: float = parameter("R, the radius of a cluster.", ge=1e-3, le=1e6)

    def __post_init__(self) -> None:
        self._cluster_size = self.in_cluster_per_km2 * math.pi * self.radius_m**2 / M2_PER_KM2
        self.density_per_km2 = self.clusters_per_km2 * self._cluster_size
        if not MIN_DENSITY_PER_KM2 <= self.density_per_km2 <= MAX_DENSITY_PER_KM2:
            raise ValueError(
                f"the mean density, {self.density_per_km2:g} sites/km², is past the limits"
            )
        fewest = max(
            FEWEST_CLUSTERS, (FEWEST_RADII * self.radius_m / spacing_m(self.clusters_per_km2)) ** 2
        )
        wanted = self.wrap_sites / min(self._cluster_size, SITES_PER_WANTED_CLUSTER)
        affordable = 0.95 * MAX_SITES / max(self._cluster_size, 1)
        self._clusters = round(min(max(wanted, fewest), affordable))
        if affordable < fewest or self._clusters * self._cluster_size < 100:
            raise ValueError(
                f"clusters of {self._cluster_size:.3g} sites need more than the limit of {MAX_SITES:,} points"
            )

    def sites(self, rng: np.random.Generator) -> SiteMap:
        side_m = spacing_m(self.clusters_per_km2) * math.sqrt(self._clusters)
        centres_m = rng.random((self._clusters, 2)) * side_m
        xy_m = centres_m.repeat(rng.poisson(self._cluster_size, self._clusters), axis=0)
        radius_m, angle = (
            self.radius_m * np.sqrt(rng.random(len(xy_m))),
            rng.uniform(0, 2 * np.pi, len(xy_m)),
        )
        return wrap(
            xy_m + np.column_stack([radius_m * np.cos(angle), radius_m * np.sin(angle)]), side_m
        )
