"""What a model's tables of cells say about one UE's latest window."""

import math
from collections import deque
from collections.abc import Hashable
from itertools import pairwise
from typing import NamedTuple

from estimators.calibration import STAGE_EDGES_S, Calibration, Cell, Entry, Features
from estimators.interface import Handover
from estimators.support.units import HALF_TICK_S, KMH_PER_MPS, S_PER_MIN

SHORTEST_LEG_WINDOWS = 0.5  # On a shorter leg, the scatter of the places swamps the distance.
LONGEST_LEG_WINDOWS = 8.0  # A longer one says little about this window.
LEG_DOUBT_MPS = 4.0  # A leg whose speed is this uncertain counts half.
FASTEST_LEG_MEANS = 4.0  # In mean speeds. A faster leg more likely has a wrong place.
MOST_PLACES = 64  # Bounds the cost of a handover.
TRAFFIC_MEMORY_S = 600.0  # The time constant of the feature `traffic`.
MOVING_OFF_S = 60.0  # That of `moving_off`.
STAY_FLOOR_S = 30.0  # Added to each stay's length, so that short ones have a moderate logarithm.


class _Stay(NamedTuple):
    """A time in one cell, with what the model knows of that cell and of the way into it."""

    start_s: float
    cell_id: str
    cell: Cell | None
    entry: Entry | None


class _Place(NamedTuple):
    """A handover whose place the model knows."""

    t_s: float
    xy_m: tuple[float, float]
    spread_m: float


class _Leg(NamedTuple):
    """The way between two places."""

    start_s: float
    end_s: float
    speed_kmh: float
    reliability: float  # From 0 to 1.


class CellFeatures:
    """For a UE that appears at `t_s` seconds, served by `cell`."""

    def __init__(
        self, calibration: Calibration, window_s: float, t_s: float, cell: Hashable
    ) -> None:
        self.calibration = calibration
        self.window_s = window_s
        first_stay = _Stay(t_s, str(cell), self.calibration.cells.get(str(cell)), entry=None)
        self._stays = deque([first_stay])
        self._places: deque[_Place] = deque(maxlen=MOST_PLACES)
        self._leg: _Leg | None = None
        self._start_s = t_s
        self._traffic_kmh = 0.0
        self._traffic_updated_s = t_s

    def observe(self, handover: Handover) -> None:
        """Take in a handover. It begins a stay and, if its place is known, ends a leg."""
        cell_id = str(handover.to_cell)
        cell = self.calibration.cells.get(cell_id)
        entry = cell.entries.get(str(handover.from_cell)) if cell else None
        self._stays.append(_Stay(handover.t_s, cell_id, cell, entry))
        self._forget_before(handover.t_s - self.window_s)
        if entry and entry.place_m:
            place = _Place(handover.t_s, entry.place_m, entry.spread_m)
            self._close_leg(place)
            self._places.append(place)

    def features(self, t_s: float) -> Features:
        """The inputs of the linear model for the window that ends at `t_s` seconds."""
        self._forget_before(t_s - self.window_s)
        mean_kmh = self.calibration.mean_speed_kmh

        cell_speed = 0.0
        stage_speed = 0.0
        unknown_share = 0.0
        overdue = 0.0
        edges_s = [stay.start_s for stay in self._stays] + [t_s]
        for stay, end_s in zip(self._stays, edges_s[1:], strict=True):
            share = self._share_of_window(stay.start_s, end_s, t_s)
            if stay.cell is None:
                unknown_share += share
                continue
            cell_speed += share * (stay.cell.speed_kmh - mean_kmh)
            stage_speed += self._stage_speed_kmh(stay, end_s, t_s)
            length_s = end_s - stay.start_s + STAY_FLOOR_S
            overdue += share * math.log(length_s / (stay.cell.stay_s + STAY_FLOOR_S))

        leg_weight = 0.0
        leg_speed = 0.0
        leg = self._leg
        if leg is not None:
            leg_weight = self._share_of_window(leg.start_s, leg.end_s, t_s) * leg.reliability
            leg_speed = leg_weight * (leg.speed_kmh - mean_kmh)

        cell_ids = {stay.cell_id for stay in self._stays}
        return Features(
            constant=1.0,
            cell_speed=cell_speed,
            stage_speed=stage_speed,
            unknown_share=unknown_share,
            leg_weight=leg_weight,
            leg_speed=leg_speed,
            overdue=overdue,
            traffic=self._traffic_kmh * self._traffic_decay(t_s),
            moving_off=math.exp((self._start_s - t_s) / MOVING_OFF_S),
            handover_rate=(len(self._stays) - 1) * S_PER_MIN / self.window_s,
            new_cell_rate=(len(cell_ids) - 1) * S_PER_MIN / self.window_s,
        )

    def _share_of_window(self, start_s: float, end_s: float, now_s: float) -> float:
        overlap_s = min(end_s, now_s) - max(start_s, now_s - self.window_s)
        return max(overlap_s, 0.0) / self.window_s

    def _stage_speed_kmh(self, stay: _Stay, end_s: float, now_s: float) -> float:
        """One stay's part of the feature `stage_speed`."""
        if stay.entry is None:
            return 0.0
        speed_kmh = 0.0
        stages_s = pairwise(STAGE_EDGES_S)
        for (from_s, to_s), offset_kmh in zip(stages_s, stay.entry.offsets_kmh, strict=False):
            stage_start_s = stay.start_s + from_s
            if stage_start_s >= end_s:
                break
            stage_end_s = min(stay.start_s + to_s, end_s)
            speed_kmh += offset_kmh * self._share_of_window(stage_start_s, stage_end_s, now_s)
        return speed_kmh

    def _traffic_decay(self, t_s: float) -> float:
        return math.exp((self._traffic_updated_s - t_s) / TRAFFIC_MEMORY_S)

    def _forget_before(self, t_s: float) -> None:
        """Drop the stays that had ended by then."""
        while len(self._stays) > 1 and self._stays[1].start_s <= t_s + HALF_TICK_S:
            self._stays.popleft()

    def _close_leg(self, end: _Place) -> None:
        """Two handovers at known places give a speed."""
        start = self._start_of_leg(end.t_s)
        if start is None:
            return
        span_s = end.t_s - start.t_s
        mean_kmh = self.calibration.mean_speed_kmh
        speed_kmh = math.dist(end.xy_m, start.xy_m) / span_s * KMH_PER_MPS
        speed_kmh = min(speed_kmh, FASTEST_LEG_MEANS * mean_kmh)
        variance_m2 = end.spread_m**2 + start.spread_m**2
        reliability = 1 / (1 + variance_m2 / (span_s * LEG_DOUBT_MPS) ** 2)
        self._leg = _Leg(start.t_s, end.t_s, speed_kmh, reliability)

        decay = self._traffic_decay(end.t_s)
        news_kmh = (1 - decay) * reliability * (speed_kmh - mean_kmh)
        self._traffic_kmh = decay * self._traffic_kmh + news_kmh
        self._traffic_updated_s = end.t_s

    def _start_of_leg(self, end_s: float) -> _Place | None:
        """The earlier place from which a leg best spans one window."""
        usable = [
            place
            for place in self._places
            if SHORTEST_LEG_WINDOWS <= (end_s - place.t_s) / self.window_s <= LONGEST_LEG_WINDOWS
        ]
        return min(usable, key=lambda place: abs(end_s - place.t_s - self.window_s), default=None)
