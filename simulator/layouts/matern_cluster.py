"""The Matérn cluster process: sites that gather where the traffic is."""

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
FEWEST_RADII = 8  # Along the square's side, so that no cluster meets its own copy.
FEWEST_SITES = 100
SHARE_OF_MAX_SITES = 0.95  # The total is random, and must stay below the limit.


@model
class MaternCluster(Wrapped):
    """Sites in discs around Poisson cluster centres. The mean density is λ₀·λ₁·πR².

    Attributes
    ----------
    density_per_km2 : float
        The mean density.

    Notes
    -----
    This is the clustered deployment of the paper's Section 7.7.

    Examples
    --------
    >>> import cellpace
    >>> layout = cellpace.MaternCluster(clusters_per_km2=10, in_cluster_per_km2=500, radius_m=200)
    >>> round(layout.density_per_km2)
    628
    """

    clusters_per_km2: float = density("λ₀, cluster centres per km².")
    in_cluster_per_km2: float = density("λ₁, the density of one cluster's sites within its disc.")
    radius_m: float = parameter("R, the radius of a cluster.", ge=1e-3, le=1e6)

    def __post_init__(self) -> None:
        self._sites_per_cluster = self.in_cluster_per_km2 * math.pi * self.radius_m**2 / M2_PER_KM2
        self.density_per_km2 = self.clusters_per_km2 * self._sites_per_cluster
        if not MIN_DENSITY_PER_KM2 <= self.density_per_km2 <= MAX_DENSITY_PER_KM2:
            raise ValueError(
                f"the mean density, {self.density_per_km2:g} sites/km², is past the limits"
            )
        self._clusters = self._clusters_in_square()

    def _clusters_in_square(self) -> int:
        side_in_spacings = FEWEST_RADII * self.radius_m / spacing_m(self.clusters_per_km2)
        fewest = max(FEWEST_CLUSTERS, side_in_spacings**2)
        wanted = self.wrap_sites / min(self._sites_per_cluster, SITES_PER_WANTED_CLUSTER)
        affordable = SHARE_OF_MAX_SITES * MAX_SITES / max(self._sites_per_cluster, 1)
        clusters = round(min(max(wanted, fewest), affordable))
        if affordable < fewest or clusters * self._sites_per_cluster < FEWEST_SITES:
            raise ValueError(
                f"clusters of {self._sites_per_cluster:.3g} sites need more than "
                f"the limit of {MAX_SITES:,} points"
            )
        return clusters

    def sites(self, rng: np.random.Generator) -> SiteMap:
        """Draw one layout.

        Parameters
        ----------
        rng : numpy.random.Generator
            Draws the clusters and their sites.

        Returns
        -------
        SiteMap
            The sites of one square, in metres, which repeats over the plane.
        """
        side_m = spacing_m(self.clusters_per_km2) * math.sqrt(self._clusters)
        centres_m = rng.random((self._clusters, 2)) * side_m
        sizes = rng.poisson(self._sites_per_cluster, self._clusters)
        total = sizes.sum()
        distances_m = self.radius_m * np.sqrt(rng.random(total))  # Uniform over the disc.
        angles_rad = rng.uniform(0, 2 * np.pi, total)
        east_m = distances_m * np.cos(angles_rad)
        north_m = distances_m * np.sin(angles_rad)
        xy_m = centres_m.repeat(sizes, axis=0) + np.column_stack([east_m, north_m])
        return wrap(xy_m, side_m)
