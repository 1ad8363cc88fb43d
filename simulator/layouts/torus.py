"""What the generated layouts share: a square that wraps around, so that they have no edge."""

import math

import numpy as np

from estimators.support.parameters import model, parameter
from estimators.support.sitemap import MAX_SITES, SiteMap, Tile

# A trip along an axis of a plain torus would meet the same cells on every lap. Turning the square
# by a fraction of a degree shifts each lap sideways by this many (irrational) site spacings.
LAP_SHIFT_SPACINGS = (1 + math.sqrt(5)) / 2


@model
class Wrapped:
    wrap_sites: int = parameter(
        "About how many sites the wrap-around square holds.", default=200_000, ge=400, le=MAX_SITES
    )


def wrap(xy_m: np.ndarray, side_m: float) -> SiteMap:
    """Sites drawn in [0, side)², as an endless layout."""
    tile = Tile(side_m, side_m, math.atan(LAP_SHIFT_SPACINGS / math.sqrt(len(xy_m))))
    return SiteMap((xy_m % side_m - side_m / 2) @ tile.axes, tile=tile)
