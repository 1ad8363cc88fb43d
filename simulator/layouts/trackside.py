"""Sites along a railway or a motorway."""

from typing import ClassVar

import numpy as np

from estimators.support.parameters import model, parameter
from estimators.support.sitemap import SiteMap, Tile
from simulator.layouts.masts import Masts

SITES = 2000  # After so many, the line repeats. The number is even, for sites that alternate.


@model
class Trackside(Masts):
    """Evenly spaced sites beside an endless line along x.

    `linear`, `train` and `profile` follow the line, unless they are given a heading.

    Notes
    -----
    Estimators are told the density at which the paper's Eq. (20) becomes v̂ = H·d/T, for sites that
    are d apart.

    Examples
    --------
    >>> import cellpace
    >>> import numpy as np
    >>> layout = cellpace.Trackside(spacing_m=500, offset_m=30, alternate=True)
    >>> layout.sites(np.random.default_rng(1)).xy_m[:3].tolist()
    [[0.0, 30.0], [500.0, -30.0], [1000.0, 30.0]]
    """

    usual_azimuth_deg: ClassVar[float | None] = 90.0  # Two sectors then look along the line.

    spacing_m: float = parameter("From one site to the next, along the line.", ge=1, le=50_000)
    offset_m: float = parameter(
        "How far the sites stand from the line, towards +y.", default=0.0, ge=-10_000, le=10_000
    )
    alternate: bool = parameter("Whether every other site is on the far side.", default=False)

    def sites(self, rng: np.random.Generator) -> SiteMap:
        """Place the sites.

        Parameters
        ----------
        rng : numpy.random.Generator
            Not used: the line is always the same.

        Returns
        -------
        SiteMap
            The sites of one stretch, in metres, which repeats along x.
        """
        number = np.arange(SITES)
        is_on_far_side = self.alternate & (number % 2 == 1)
        y_m = np.where(is_on_far_side, -self.offset_m, self.offset_m)
        xy_m = np.column_stack([number * self.spacing_m, y_m])
        return SiteMap(xy_m, tile=Tile(SITES * self.spacing_m, np.inf))
