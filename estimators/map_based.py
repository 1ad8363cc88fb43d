"""Speed and heading from the places of the cells crossed."""

import copy
import math
from collections.abc import Hashable
from typing import ClassVar

from estimators.count import Count
from estimators.interface import BaseEstimator, Estimate, Handover, state_of
from estimators.support.parameters import density, model, window
from estimators.support.repeatable import repeatable
from estimators.support.sitemap import SiteMap
from estimators.support.units import KMH_PER_MPS
from estimators.tracking import mixture

FEWEST_BORDERS = 2


@model
class MapBased(BaseEstimator):
    """Follows the UE from border to border: each handover puts it on a known line at a known time.

    The UE knows where the sites are. It estimates the current speed, and gives `heading_deg`. Before
    its second border, and among cells that are not on the map, it answers as `count` does.
    """

    detail_names: ClassVar[tuple[str, ...]] = ("heading_deg",)

    sites: SiteMap
    density_per_km2: float = density()
    window_s: float = window("The window of the count that it falls back on.")

    def __post_init__(self) -> None:
        self._count = Count(
            density_per_km2=self.density_per_km2,
            window_s=self.window_s,
            thresholds_kmh=self.thresholds_kmh,
        )
        self._turned_rad = self.sites.tile.angle_rad if self.sites.tile else 0.0
        super().__post_init__()

    def start(self, t_s: float, cell: Hashable = None) -> None:
        self._banks, self._memory = mixture.blank(t_s)
        self._count = copy.copy(self._count)
        self._count.start(t_s, cell)
        self._is_on_map = True

    def observe(self, handover: Handover) -> None:
        self._count.observe(handover)
        sites = self.sites
        source, target = sites.index_of(handover.from_cell), sites.index_of(handover.to_cell)
        self._is_on_map = source is not None and target is not None and source != target
        if self._is_on_map:
            mixture.cross(
                self._banks,
                self._memory,
                sites.grid,
                sites.grid_xy_m,
                source,  # type: ignore[arg-type]
                target,  # type: ignore[arg-type]
                float(handover.t_s),
            )

    @repeatable
    def estimate(self, t_s: float) -> Estimate:
        counted = self._count.estimate(t_s)
        is_current = self._is_on_map or t_s - self._memory[mixture.LAST_S] < self.window_s
        if is_current and self._memory[mixture.SEEN] >= FEWEST_BORDERS:
            speed, lower, upper, heading_rad = mixture.read(
                self._banks, self._memory, float(t_s), self._is_on_map
            )
            if math.isfinite(speed + upper):
                state = state_of(speed * KMH_PER_MPS, self.thresholds_kmh)
                heading_deg = math.degrees(heading_rad + self._turned_rad) % 360
                return Estimate(
                    speed * KMH_PER_MPS,
                    lower * KMH_PER_MPS,
                    upper * KMH_PER_MPS,
                    state,
                    (heading_deg,),
                )
        return counted._replace(details=(math.nan,))
