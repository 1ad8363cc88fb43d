"""What the generated layouts share: a square that wraps around, so that they have no edge."""

import math

import numpy as np

from estimators.support.parameters import model, parameter
from estimators.support.sitemap import MAX_SITES, SiteMap, Tile
from simulator.layouts.masts import Masts

# A trip along an axis of a plain torus would meet the same cells on every lap. Turning the square
# by a fraction of a degree shifts each lap sideways by this many (irrational) site spacings.
LAP_SHIFT_SPACINGS = (1 + math.sqrt(5)) / 2


@model
class Wrapped(Masts):
    """A random layout that is drawn in one square, which repeats over the plane."""

    wrap_sites: int = parameter(
        "About how many sites the wrap-around square holds.", default=200_000, ge=400, le=MAX_SITES
    )


def wrap(xy_m: np.ndarray, side_m: float) -> SiteMap:
    """Sites drawn in [0, side)², as an endless layout centred on the origin."""
    side_in_spacings = math.sqrt(len(xy_m))
    tile = Tile(side_m, side_m, math.atan(LAP_SHIFT_SPACINGS / side_in_spacings))
    centred_m = xy_m % side_m - side_m / 2
    return SiteMap(centred_m @ tile.axes, tile=tile)
