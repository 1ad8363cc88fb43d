"""The sectors of sites: which site each cell belongs to, and where its antenna points."""

from collections.abc import Hashable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from estimators.support.arguments import names_bad_arguments
from estimators.support.errors import InputError
from estimators.support.parameters import MAX_SECTORS

MAX_CELLS = 15_000_000


class Sectors:
    """The cells of a `SiteMap` whose sites have several.

    Parameters
    ----------
    site : array_like of int
        For each cell, its site's row in the map. They rise from 0, and leave no site out.
    azimuth_deg : array_like
        Where each cell's antenna points, clockwise from north (+y). NaN for a site's only cell
        means all round.
    ids : sequence of hashable, optional
        Each cell's id. By default, its place in these arrays.

    Attributes
    ----------
    site, azimuth_deg, ids
        As given, as arrays.
    first_cell : numpy.ndarray
        Where each site's cells begin, and where the last one's end.

    Examples
    --------
    >>> from estimators import Sectors, SiteMap
    >>> sectors = Sectors(site=[0, 0, 1, 1], azimuth_deg=[90, 270, 90, 270], ids=list("abcd"))
    >>> SiteMap([(0, 0), (500, 0)], sectors=sectors).index_of("c")
    1
    """

    @names_bad_arguments
    def __init__(
        self, site: ArrayLike, azimuth_deg: ArrayLike, ids: Sequence[Hashable] | None = None
    ) -> None:
        self.site = np.asarray(site)
        self.azimuth_deg = np.asarray(azimuth_deg, dtype=float)
        _check_sites(self.site, self.azimuth_deg)
        if ids is not None and not len(ids) == len(set(ids)) == len(self.site):
            raise InputError("each sector needs one id of its own")
        self.ids = None if ids is None else np.array(ids, dtype=object)
        sizes = np.bincount(self.site)
        self.first_cell = np.concatenate([[0], np.cumsum(sizes)])
        if sizes.max() > MAX_SECTORS:
            raise InputError(f"a site has more than the limit of {MAX_SECTORS} sectors")
        needs_azimuth = (sizes[self.site] > 1) | np.isinf(self.azimuth_deg)
        if not np.isfinite(self.azimuth_deg[needs_azimuth]).all():
            raise InputError("each sector of a site with several needs an azimuth")
        self.azimuth_deg = self.azimuth_deg % 360

    def __len__(self) -> int:
        return len(self.site)

    @cached_property
    def per_site(self) -> float:
        """The k of E[H] = (4 + k)s/π. Where sites differ, that which gives as many borders."""
        sizes = np.diff(self.first_cell)
        return sectors_with(float(np.where(sizes > 1, sizes, 0).mean()))

    def boresights(self) -> np.ndarray:
        """Each cell's direction as a unit vector, east and north. Zero for a cell all round."""
        azimuth_rad = np.radians(self.azimuth_deg)
        return np.nan_to_num(np.column_stack([np.sin(azimuth_rad), np.cos(azimuth_rad)]))


def sectors_with(borders_per_site: float) -> float:
    """One cell has no border within its site and two have two, so a mix lies in between."""
    return borders_per_site if borders_per_site >= 2 else 1 + borders_per_site / 2


def _check_sites(site: np.ndarray, azimuth_deg: np.ndarray) -> None:
    if site.ndim != 1 or site.shape != azimuth_deg.shape or not 0 < len(site) <= MAX_CELLS:
        raise InputError(f"sectors need a site and an azimuth for each of 1 to {MAX_CELLS:,} cells")
    is_whole = np.issubdtype(site.dtype, np.integer)
    if not is_whole or site[0] != 0 or not np.isin(np.diff(site), (0, 1)).all():
        raise InputError("the sites of sectors must be row numbers that rise from 0 without a gap")
