"""Speed and heading from the places of the cells crossed. The filter is in `tracking`."""

import copy
import math
from collections.abc import Hashable
from typing import ClassVar

from estimators.count import Count, is_within_site
from estimators.interface import BaseEstimator, Estimate, Handover, state_of
from estimators.support.parameters import density, model, parameter, window
from estimators.support.repeatable import repeatable
from estimators.support.sitemap import SiteMap
from estimators.support.units import KMH_PER_MPS
from estimators.tracking.readout import Reading
from estimators.tracking.tracker import Tracker

FEWEST_BORDERS = 2  # One border gives a place, and it takes two to give a speed.


@model
class MapBased(BaseEstimator):
    """Follows the UE from border to border: each handover puts it on a known line at a known time.

    The UE knows where the sites are. It estimates the current speed, and gives `heading_deg`.
    Before its second border, and among cells that are not on the map, it answers as `count` does.
    Among sectors, it goes by the changes of site.

    Notes
    -----
    The model is in `docs/map-tracker.md`. The heading runs anticlockwise from +x.

    Examples
    --------
    A UE passes a site of a square grid, 100 m wide, every 5 s: that is 72 km/h or a little more.

    >>> from estimators import Handover, MapBased, SiteMap
    >>> sites = SiteMap([(100 * x, 100 * y) for y in range(5) for x in range(12)])
    >>> estimator = MapBased(sites=sites, density_per_km2=100)
    >>> for step in range(1, 10):
    ...     estimator.observe(Handover(5.0 * step, from_cell=23 + step, to_cell=24 + step))
    >>> round(estimator.estimate(46.0).speed_kmh)
    72
    """

    detail_names: ClassVar[tuple[str, ...]] = ("heading_deg",)

    sites: SiteMap = parameter("The map of the sites that the UE holds.")
    density_per_km2: float = density()
    window_s: float = window("The window of the count that it falls back on.")

    def __post_init__(self) -> None:
        self._count = Count(
            density_per_km2=self.density_per_km2,
            window_s=self.window_s,
            thresholds_kmh=self.thresholds_kmh,
            sectors=1,  # It is told changes of site alone.
        )
        self._grid_angle_rad = self.sites.tile.angle_rad if self.sites.tile else 0.0
        super().__post_init__()

    def start(self, t_s: float, cell: Hashable = None) -> None:
        """Forget everything: the UE appears at `t_s` seconds, served by `cell`."""
        self._tracker = Tracker(self.sites, float(t_s))
        self._count = copy.copy(self._count)  # Shallow copies of this object must not share one.
        self._count.start(t_s, cell)
        self._is_on_map = True

    def observe(self, handover: Handover) -> None:
        """Take in a handover. It updates the filter if both of its cells are on the map."""
        if is_within_site(handover, self.sites):
            return
        self._count.observe(handover)
        source = self.sites.index_of(handover.from_cell)
        target = self.sites.index_of(handover.to_cell)
        if source is None or target is None or source == target:
            self._is_on_map = False
            return
        self._is_on_map = True
        self._tracker.cross(float(handover.t_s), source, target)

    @repeatable
    def estimate(self, t_s: float) -> Estimate:
        """The speed in km/h at `t_s` seconds, with the heading in degrees (NaN if not tracked)."""
        counted = self._count.estimate(t_s)  # Always asked, as that drops its old handovers.
        if self._has_track(t_s):
            reading = self._tracker.read(float(t_s), is_silent=self._is_on_map)
            if math.isfinite(reading.speed_mps) and math.isfinite(reading.hi_mps):
                return self._as_estimate(reading)
        return counted._replace(details=(math.nan,))

    def _has_track(self, t_s: float) -> bool:
        """Off the map, a track is good for one more window."""
        if self._tracker.borders_seen < FEWEST_BORDERS:
            return False
        return self._is_on_map or t_s - self._tracker.last_s < self.window_s

    def _as_estimate(self, reading: Reading) -> Estimate:
        speed_kmh = reading.speed_mps * KMH_PER_MPS
        lo_kmh = reading.lo_mps * KMH_PER_MPS
        hi_kmh = reading.hi_mps * KMH_PER_MPS
        state = state_of(speed_kmh, self.thresholds_kmh)
        heading_deg = math.degrees(reading.heading_rad + self._grid_angle_rad) % 360
        return Estimate(speed_kmh, lo_kmh, hi_kmh, state, (heading_deg,))
