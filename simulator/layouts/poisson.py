import math

import numpy as np

from estimators.support.parameters import density, model
from estimators.support.sitemap import SiteMap
from estimators.support.units import spacing_m
from simulator.layouts.torus import Wrapped, wrap


@model
class Poisson(Wrapped):
    """Sites placed independently and uniformly: the paper's model."""

    density_per_km2: float = density()

    def sites(self, rng: np.random.Generator) -> SiteMap:
        # A fixed total keeps the realised density exact; no trip can tell it from a Poisson total.
        side_m = spacing_m(self.density_per_km2) * math.sqrt(self.wrap_sites)
        return wrap(rng.random((self.wrap_sites, 2)) * side_m, side_m)
