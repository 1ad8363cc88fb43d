"""Gather the evidence about one UE's windows from each source that a model has."""

import copy
from collections.abc import Hashable
from typing import Any

import numpy as np

from estimators.calibration import Calibration
from estimators.count import Count
from estimators.interface import Handover, Measurement
from estimators.learned.blend import Evidence
from estimators.learned.cell_features import CellFeatures
from estimators.learned.follower import RouteFollower, RouteReading
from estimators.learned.route_map import build_route_map
from estimators.level_changes import CHANGE_NAMES, LAGS, LevelChanges
from estimators.map_based import MapBased
from estimators.support.parameters import MAX_DENSITY_PER_KM2, MIN_DENSITY_PER_KM2
from estimators.support.sitemap import SiteMap

PING_PONG_WINDOWS = 0.5  # Counts ignore a return within this share of a window.


class Knowledge:
    """A model made ready for use. That takes a moment, so all UEs share one."""

    def __init__(self, calibration: Calibration, window_s: float, sites: SiteMap | None) -> None:
        self.calibration = calibration
        self.window_s = window_s
        self.route_map = build_route_map(calibration.routes) if calibration.routes else None
        self.site_estimators: list[MapBased | Count] = []
        if sites is not None:
            density = np.clip(calibration.density_per_km2, MIN_DENSITY_PER_KM2, MAX_DENSITY_PER_KM2)
            shared: dict[str, Any] = {
                "sites": sites,
                "density_per_km2": density,
                "window_s": window_s,
                "ping_pong_s": PING_PONG_WINDOWS * window_s,
            }
            by_count = Count(local_density=True, sites_only=True, **shared)
            self.site_estimators = [MapBased(**shared), by_count]


class EvidenceCollector:
    """For a UE that appears at `t_s` seconds, served by `cell`.

    With `period_s`, the usual time between measurements, it also uses the serving cell's RSRP.
    """

    def __init__(
        self, knowledge: Knowledge, t_s: float, cell: Hashable, period_s: float | None
    ) -> None:
        window_s = knowledge.window_s
        self.cells = CellFeatures(knowledge.calibration, window_s, t_s, cell)
        self._changes = LevelChanges(period_s, window_s) if period_s else None
        self._follower = None
        if knowledge.route_map:
            routes, cell_numbers = knowledge.route_map
            self._follower = RouteFollower(routes, cell_numbers, window_s, t_s, cell)
        self._site_estimators = [copy.copy(each) for each in knowledge.site_estimators]
        for estimator in self._site_estimators:
            estimator.start(t_s, cell)

    def observe(self, handover: Handover) -> None:
        self.cells.observe(handover)
        if self._follower:
            self._follower.observe(handover)
        for estimator in self._site_estimators:
            estimator.observe(handover)

    def measure(self, measurement: Measurement) -> None:
        if self._changes is None:
            return
        self._changes.add(measurement._replace(neighbours={}))  # Logs have none to learn from.
        if self._follower:
            self._follower.measure(measurement)

    def estimate(self, t_s: float) -> Evidence:
        """The evidence about the window that ends at `t_s`."""
        features = self.cells.features(t_s)._asdict()
        of_cells = {name: value for name, value in features.items() if name in Evidence._fields}
        route = self._follower.read(t_s) if self._follower else RouteReading()
        of_route = {f"route_{name}": value for name, value in route._asdict().items()}
        return Evidence(**of_cells, **of_route, **self._of_sites(t_s), **self._of_changes(t_s))

    def _of_sites(self, t_s: float) -> dict[str, float]:
        if not self._site_estimators:
            return {"site_speed_kmh": 0.0, "site_reach_kmh": 0.0, "local_count_kmh": 0.0}
        by_map, by_count = (estimator.estimate(t_s) for estimator in self._site_estimators)
        return {
            "site_speed_kmh": by_map.speed_kmh,
            "site_reach_kmh": by_map.hi_kmh - by_map.speed_kmh,
            "local_count_kmh": by_count.speed_kmh,
        }

    def _of_changes(self, t_s: float) -> dict[str, float]:
        changes_db = self._changes.means_db(t_s) if self._changes else None
        values = np.zeros(len(LAGS)) if changes_db is None else changes_db
        by_lag = dict(zip(CHANGE_NAMES, values, strict=True))
        return {"has_changes": float(changes_db is not None), **by_lag}
