"""One UE's particle filter. It is told events, and can be read at any time.

The filter runs in whole seconds from the UE's start. A second is closed only when a later time
has come, so that neither the order of events at one instant nor a reading can change it.
"""

import math
from collections import deque
from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np

from estimators.interface import Handover, Measurement
from estimators.learned.particles import (
    MARKS,
    PARTICLE,
    PARTICLE_COUNT,
    SECOND,
    UNKNOWN,
    Second,
    advance,
)
from estimators.learned.route_map import CHANGE_EDGES_DB, CHANGE_LAG_S, RouteMap
from estimators.support.units import KMH_PER_MPS

SEED = 0  # The same log always gets the same answers.
FRESH_RSRP_S = 1.5  # An older measurement is not used again.
LOST_AFTER_S = 60  # Among unknown cells. The filter then rests until a known one comes.
FIRST_FORESIGHT = 0.15  # Before any handover.
FORESIGHT_GAIN = 0.25  # The weight of the latest handover.
LEAST_FORESIGHT = 1e-3
MOST_WAITING_SECONDS = 1000  # The kernel runs on many at once, which saves calls.


class RouteReading(NamedTuple):
    """What the filter says of one window."""

    speed_kmh: float = 0.0
    std_kmh: float = 0.0  # Over the particles.
    support: float = 0.0  # The mean probability that the particles gave to the serving cell.
    misfit_db: float = 0.0  # Their mean error in RSRP; 0 without RSRP.
    foresight: float = 0.0  # The geometric mean of that probability at the last few handovers.
    tracked_share: float = 0.0  # Of the window. The speed is that of this part.


class _Heard(NamedTuple):
    cell: str
    rsrp_dbm: float  # NaN if there is no fresh one.


class RouteFollower:
    """Follows a UE along `routes`, which knows each cell by its number in `cell_numbers`."""

    def __init__(
        self,
        routes: RouteMap,
        cell_numbers: Mapping[str, int],
        window_s: float,
        start_s: float,
        cell: Hashable,
    ) -> None:
        self._routes = routes
        self._cell_numbers = cell_numbers
        self._window_s = window_s
        self._start_s = start_s
        self._seconds_per_mark = math.ceil(window_s / (MARKS - 2))
        self._rng = np.random.default_rng(SEED)
        self._particles = np.zeros(PARTICLE_COUNT, PARTICLE)
        self._particles["weight"] = 1 / PARTICLE_COUNT

        self._cell = str(cell)
        self._rsrp_dbm = math.nan
        self._measured_s = -math.inf
        self._closed_seconds = 0
        self._seconds_unknown = LOST_AFTER_S
        self._heard: deque[_Heard] = deque(maxlen=CHANGE_LAG_S)
        self._waiting: list[Second] = []
        self._foresight = FIRST_FORESIGHT
        self._window_seconds = np.zeros(0, SECOND)

    def observe(self, handover: Handover) -> None:
        self._close_seconds_before(handover.t_s)
        self._cell = str(handover.to_cell)
        self._rsrp_dbm = math.nan

    def measure(self, measurement: Measurement) -> None:
        self._close_seconds_before(measurement.t_s)
        if measurement.cell is None:
            return
        self._cell = str(measurement.cell)
        self._rsrp_dbm = measurement.rsrp_dbm
        self._measured_s = measurement.t_s

    def read(self, t_s: float) -> RouteReading:
        """The window that ends at `t_s`, or as much of it as the UE has been there for."""
        self._close_seconds_before(t_s)
        self._run_filter()
        seconds = self._window_seconds
        if not seconds["is_tracked"].any():
            return RouteReading()
        tracked_share = float(seconds["is_tracked"].mean())
        age_s = t_s - self._start_s
        span_s = min(self._window_s, age_s)
        particles = self._particles
        unclosed_s = age_s - self._closed_seconds
        ends_m = particles["odometer_m"] + particles["speed_mps"] * unclosed_s
        ways_m = ends_m - self._odometers_m(age_s - span_s, ends_m, age_s)
        speeds_kmh = ways_m / (span_s * tracked_share) * KMH_PER_MPS

        mean_kmh = float(particles["weight"] @ speeds_kmh)
        misfits_db = seconds["misfit_db"][seconds["is_tracked"] & ~np.isnan(seconds["rsrp_dbm"])]
        return RouteReading(
            speed_kmh=mean_kmh,
            std_kmh=math.sqrt(particles["weight"] @ (speeds_kmh - mean_kmh) ** 2),
            support=float(seconds["support"].mean()),
            misfit_db=float(misfits_db.mean()) if len(misfits_db) else 0.0,
            foresight=self._foresight,
            tracked_share=tracked_share,
        )

    def _odometers_m(self, age_s: float, now_m: np.ndarray, now_s: float) -> np.ndarray:
        """Each particle's odometer at an earlier age, between the marks on either side of it."""
        marks_m = self._particles["marks_m"]
        last_mark = self._closed_seconds // self._seconds_per_mark
        mark = min(int(age_s // self._seconds_per_mark), last_mark)
        before_s = mark * self._seconds_per_mark
        before_m = marks_m[:, mark % MARKS]
        after_s = now_s
        after_m = now_m
        if mark < last_mark:
            after_s = before_s + self._seconds_per_mark
            after_m = marks_m[:, (mark + 1) % MARKS]
        return before_m + (after_m - before_m) * (age_s - before_s) / (after_s - before_s)

    def _close_seconds_before(self, t_s: float) -> None:
        while self._start_s + self._closed_seconds + 1 < t_s:
            self._closed_seconds += 1
            self._waiting.append(self._latest_second())
            if len(self._waiting) >= MOST_WAITING_SECONDS:
                self._run_filter()

    def _latest_second(self) -> Second:
        cell = self._cell_numbers.get(self._cell, UNKNOWN)
        is_first = cell != UNKNOWN and self._seconds_unknown >= LOST_AFTER_S
        self._seconds_unknown = self._seconds_unknown + 1 if cell == UNKNOWN else 0
        is_tracked = self._seconds_unknown < LOST_AFTER_S

        is_fresh = self._start_s + self._closed_seconds - self._measured_s <= FRESH_RSRP_S
        heard = _Heard(self._cell, self._rsrp_dbm if is_fresh else math.nan)
        has_handover = bool(self._heard) and self._heard[-1].cell != heard.cell
        change_class = self._change_class(heard)
        self._heard.append(heard)

        marks, seconds_past_mark = divmod(self._closed_seconds, self._seconds_per_mark)
        return Second(
            cell=cell,
            has_handover=has_handover,
            rsrp_dbm=heard.rsrp_dbm,
            change_class=change_class,
            is_tracked=is_tracked,
            is_first=is_first,
            mark=UNKNOWN if seconds_past_mark else marks % MARKS,
        )

    def _change_class(self, heard: _Heard) -> int:
        if len(self._heard) < CHANGE_LAG_S or self._heard[0].cell != heard.cell:
            return UNKNOWN
        change_db = abs(heard.rsrp_dbm - self._heard[0].rsrp_dbm)
        return UNKNOWN if math.isnan(change_db) else int(CHANGE_EDGES_DB.searchsorted(change_db))

    def _run_filter(self) -> None:
        if not self._waiting:
            return
        seconds = np.array(self._waiting, SECOND)
        self._waiting.clear()
        advance(self._particles, self._routes, seconds, self._rng)
        for support in seconds["support"][seconds["has_handover"] & ~seconds["is_first"]].tolist():
            self._foresight *= (max(support, LEAST_FORESIGHT) / self._foresight) ** FORESIGHT_GAIN
        known = np.concatenate([self._window_seconds, seconds])
        self._window_seconds = known[-math.ceil(self._window_s) :]
