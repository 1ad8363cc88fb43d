"""A map for logs, whose cell ids are text, and of whose cells any number can share a site."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from estimators.support.sitemap import SiteMap

NODE_SEPARATOR = "/"  # In an id that joins a base station's number and a cell's.


class CellSites(SiteMap):
    """Cells at one place are one site. `places_m` has the x and y of each cell's site."""

    def __init__(self, places_m: Mapping[str, tuple[float, float]]) -> None:
        xy_m, site_of_cell = np.unique(list(places_m.values()), axis=0, return_inverse=True)
        super().__init__(xy_m)
        self.places_m = places_m
        self._site_of_cell = dict(zip(places_m, site_of_cell.ravel().tolist(), strict=True))

    def index_of(self, cell: Any) -> int | None:
        """The row of a cell's site. A cell "71/3" is also found at the site "71"."""
        site = self._site_of_cell.get(str(cell))
        if site is None:
            node, _, _ = str(cell).partition(NODE_SEPARATOR)
            return self._site_of_cell.get(node)
        return site

    def share_site(self, cell: Any, other_cell: Any) -> bool:
        """Whether two cell ids are at one place."""
        site = self.index_of(cell)
        return site is not None and site == self.index_of(other_cell)

    def displaced(self, error_m: float, rng: np.random.Generator) -> "CellSites":
        """A wrong map: each site is off by a normal error of `error_m` metres on each axis."""
        xy_m = super().displaced(error_m, rng).xy_m.tolist()
        return CellSites({cell: tuple(xy_m[site]) for cell, site in self._site_of_cell.items()})
