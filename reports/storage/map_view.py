"""The sites and cells around the sample trips, in the form that `showcase.json` stores.

Lengths in "spacings" are multiples of 1/√λ, the typical distance between sites. A site is a list
of its x and y, and then the azimuths of any sectors.
"""

from typing import Any

import numpy as np
import pandas as pd

from estimators.support.errors import InputError
from estimators.support.sitemap import SiteMap
from estimators.support.units import spacing_m
from simulator.handover.base import Coverage
from simulator.layouts.network import Network
from simulator.radio.blocks import NO_CELL

SMALL_NETWORK_SITES = 1500  # A bounded network of up to this many is stored whole.

# The replay's view, which follows the UE.
STOP_SPACINGS = 2  # Sites are looked up at stops this far apart along the path.
SITES_A_STOP = 130

# The map figure's view, which stands still.
VIEW_SPACINGS = 22
SECTORS_VIEW_SHARE = 0.45
LINE_VIEW_SHARE = 0.35
FEWEST_VIEW_SITES = 64
MOST_VIEW_SITES = 20_000
RASTER_PIXELS = 360  # Along a side.
NO_SIGNAL_PIXEL = 2**31 - 1
SHORTEST_MEAN_RUN_PIXELS = 6  # With shorter runs of one cell, the picture is too frayed to read.


def sites_along(sites: SiteMap, path_m: np.ndarray, density_per_km2: float) -> list[list[float]]:
    """Every site that a view which follows the UE can show, at its unwrapped position."""
    if sites.tile is None and len(sites) <= SMALL_NETWORK_SITES:
        rows = np.arange(len(sites))
        found_m = sites.xy_m
    else:
        step_m = STOP_SPACINGS * spacing_m(density_per_km2)
        stops = (path_m / step_m).round()
        found = [sites.nearest(stop * step_m, SITES_A_STOP) for stop in stops[_is_first(stops)]]
        rows, found_m = map(np.concatenate, zip(*found, strict=True))
    found_m = found_m.round(1)
    is_first = _is_first(found_m)
    return _listed(sites, rows[is_first], found_m[is_first])


def map_view(
    coverage: Coverage, path_m: np.ndarray, height_m: float, side_spacings: float = VIEW_SPACINGS
) -> dict[str, Any]:
    """A square around the start of a path, in which single cells can still be told apart."""
    centre_m, side_m = _square(coverage.network, path_m, side_spacings)
    view = {
        "centre_m": centre_m.tolist(),
        "side_m": float(side_m),
        "sites_m": _sites_around(coverage.network.sites, centre_m, side_m),
    }
    if coverage.macro:
        view["macro_m"] = _sites_around(coverage.macro, centre_m, side_m)
    try:
        pixels = _strongest_cells(coverage, centre_m, side_m, height_m)
    except InputError as error:  # A user's channel need not answer where no UE has been.
        return view | {"no_coverage": str(error)}
    if pixels is None:
        return view
    runs = _run_length_encoded(pixels)
    is_frayed = len(runs["runs"]) > len(pixels) / SHORTEST_MEAN_RUN_PIXELS
    if is_frayed and side_spacings == VIEW_SPACINGS:
        # Shadowing frays the borders, so look closer, once.
        return map_view(coverage, path_m, height_m, side_spacings / 2)
    view["coverage"] = runs
    return view


def _square(network: Network, path_m: np.ndarray, side_spacings: float) -> tuple[np.ndarray, float]:
    """The view's centre and side: all of a small network, or else as much of the path as fits."""
    if network.sites.sectors:
        side_spacings *= SECTORS_VIEW_SHARE
    if network.corridor:  # From afar, a line of sites shows nothing.
        side_spacings *= LINE_VIEW_SHARE
    if network.area and len(network.sites) <= SMALL_NETWORK_SITES and not network.corridor:
        shown_m = network.area.corners_m
        side_m = 1.1 * np.ptp(shown_m, axis=0).max()
    else:
        side_m = side_spacings * spacing_m(network.true_density_per_km2)
        extent_so_far_m = np.maximum.accumulate(path_m) - np.minimum.accumulate(path_m)
        shown_m = path_m[extent_so_far_m.max(axis=1) <= 0.9 * side_m]
    centre_m = (shown_m.min(axis=0) + shown_m.max(axis=0)) / 2
    return centre_m, side_m


def _sites_around(sites: SiteMap, centre_m: np.ndarray, radius_m: float) -> list[list[float]]:
    """The nearest sites, in a number that doubles until they reach `radius_m`."""
    count = FEWEST_VIEW_SITES
    rows, found_m = sites.nearest(centre_m, count)
    while count < min(len(sites), MOST_VIEW_SITES):
        farthest_m = np.hypot(*(found_m[-1] - centre_m))
        if farthest_m >= radius_m:
            break
        count *= 2
        rows, found_m = sites.nearest(centre_m, count)
    return _listed(sites, rows, found_m.round(2))


def _strongest_cells(
    coverage: Coverage, centre_m: np.ndarray, side_m: float, height_m: float
) -> np.ndarray | None:
    """Each pixel's cell, row by row, or None for Voronoi cells. Macro cells count down from -1."""
    offsets_m = ((np.arange(RASTER_PIXELS) + 0.5) / RASTER_PIXELS - 0.5) * side_m
    east_m, north_m = np.meshgrid(offsets_m, offsets_m)
    pixels_m = centre_m + np.column_stack([east_m.ravel(), north_m.ravel()])
    cells = coverage.best_cells(pixels_m, height_m)
    if cells is None:
        return None
    small_cells = coverage.network.sites.cell_count
    pixels = np.where(cells < small_cells, cells, small_cells - 1 - cells)
    return np.where(cells == NO_CELL, NO_SIGNAL_PIXEL, pixels)


def _run_length_encoded(pixels: np.ndarray) -> dict[str, list[int]]:
    """Neighbouring pixels mostly agree, so this is far shorter than the raster."""
    starts = np.flatnonzero(np.diff(pixels, prepend=pixels[0] - 1))
    lengths = np.diff(starts, append=len(pixels))
    return {"cells": pixels[starts].tolist(), "runs": lengths.tolist()}


def _listed(sites: SiteMap, rows: np.ndarray, xy_m: np.ndarray) -> list[list[float]]:
    listed: list[list[float]] = xy_m.tolist()
    if sites.sectors:
        first_cell = sites.sectors.first_cell
        for site, row in zip(listed, rows, strict=True):
            azimuths_deg = sites.sectors.azimuth_deg[first_cell[row] : first_cell[row + 1]]
            site += azimuths_deg[~np.isnan(azimuths_deg)].round(1).tolist()
    return listed


def _is_first(xy_m: np.ndarray) -> np.ndarray:
    """Which points repeat no earlier one. As complex numbers, they can be hashed."""
    as_complex = np.ascontiguousarray(xy_m).view(complex).ravel()
    return ~pd.Series(as_complex).duplicated().to_numpy()
