"""Speed from what earlier drives taught about each cell, for networks too sparse to count in."""

import math
from collections import deque
from collections.abc import Hashable
from itertools import pairwise
from typing import NamedTuple

from estimators.calibration import CLUES, STAGE_EDGES_S, Calibration, Cell, Entry
from estimators.interface import BaseEstimator, Estimate, Handover, state_of
from estimators.support.parameters import model, window
from estimators.support.repeatable import repeatable
from estimators.support.units import HALF_TICK_S, KMH_PER_MPS

SHORTEST_LEG_WINDOWS, LONGEST_LEG_WINDOWS = 0.5, 8.0
LEG_DOUBT_MPS = 4.0  # A leg whose speed is this uncertain counts half.
TRAFFIC_MEMORY_S, STAY_FLOOR_S, MOVING_OFF_S = 600.0, 30.0, 60.0
MOST_PLACES = 64


class _Stay(NamedTuple):
    start_s: float
    name: str
    cell: Cell | None
    entry: Entry | None


@model
class Calibrated(BaseEstimator):
    """Uses a model from `cellpace calibrate`: typical speeds by cell, and where handovers happen.

    The UE knows that model, and sees only times and cell ids. Among unknown cells it has the count and the mean speed.
    """

    calibration: Calibration
    window_s: float = window("The window whose mean speed is estimated.", 60.0)

    def start(self, t_s: float, cell: Hashable = None) -> None:
        self._stays = deque([_Stay(t_s, str(cell), self.calibration.cells.get(str(cell)), None)])
        self._places: deque[tuple[float, tuple[float, float], float]] = deque(maxlen=MOST_PLACES)
        self._leg: tuple[float, float, float, float] | None = None  # Start, end, speed and weight.
        self._start_s, self._traffic_kmh, self._traffic_s = t_s, 0.0, t_s

    def observe(self, handover: Handover) -> None:
        t_s, name = handover.t_s, str(handover.to_cell)
        cell = self.calibration.cells.get(name)
        entry = cell.entries.get(str(handover.from_cell)) if cell else None
        self._stays.append(_Stay(t_s, name, cell, entry))
        self._forget_before(t_s - self.window_s)
        if entry and entry.place_m:
            self._close_leg(t_s, entry.place_m, entry.spread_m)
            self._places.append((t_s, entry.place_m, entry.spread_m))

    @repeatable
    def estimate(self, t_s: float) -> Estimate:
        weights = self.calibration.weights
        speed_kmh = max(
            sum(
                weights.get(name, 0.0) * clue
                for name, clue in zip(CLUES, self.clues(t_s), strict=True)
            ),
            0.0,
        )
        below, above = self.calibration.error_quantiles_kmh
        lower, upper = max(speed_kmh + min(below, 0.0), 0.0), speed_kmh + max(above, 0.0)
        return Estimate(speed_kmh, lower, upper, state_of(speed_kmh, self.thresholds_kmh))

    def clues(self, t_s: float) -> list[float]:
        """The values of `CLUES` for the window that ends now. The estimate is their weighted sum."""
        from_s, mean_kmh, stays = t_s - self.window_s, self.calibration.mean_speed_kmh, self._stays
        self._forget_before(from_s)

        def share(start_s: float, end_s: float) -> float:
            return max(min(end_s, t_s) - max(start_s, from_s), 0.0) / self.window_s

        cell_speed = stage_speed = unknown = overdue = 0.0
        for stay, end_s in zip(stays, [*(each.start_s for each in stays), t_s][1:], strict=True):
            part = share(stay.start_s, end_s)
            if stay.cell is None:
                unknown += part
                continue
            cell_speed += part * (stay.cell.speed_kmh - mean_kmh)
            overdue += part * math.log(
                (end_s - stay.start_s + STAY_FLOOR_S) / (stay.cell.stay_s + STAY_FLOOR_S)
            )
            for (early_s, late_s), kmh in zip(
                pairwise(STAGE_EDGES_S), stay.entry.offsets_kmh if stay.entry else (), strict=False
            ):
                stage_speed += kmh * share(
                    stay.start_s + early_s, min(stay.start_s + late_s, end_s)
                )
        leg_weight = share(*self._leg[:2]) * self._leg[3] if self._leg else 0.0
        leg_speed = leg_weight * (self._leg[2] - mean_kmh) if self._leg else 0.0
        traffic = self._traffic_kmh * math.exp((self._traffic_s - t_s) / TRAFFIC_MEMORY_S)
        moving_off = math.exp((self._start_s - t_s) / MOVING_OFF_S)  # Logs tend to begin at rest.
        rates = [
            (count - 1) * 60 / self.window_s
            for count in (len(stays), len({stay.name for stay in stays}))
        ]
        return [
            1.0,
            cell_speed,
            stage_speed,
            unknown,
            leg_weight,
            leg_speed,
            overdue,
            traffic,
            moving_off,
            *rates,
        ]

    def _forget_before(self, t_s: float) -> None:
        while len(self._stays) > 1 and self._stays[1].start_s <= t_s + HALF_TICK_S:
            self._stays.popleft()

    def _close_leg(self, t_s: float, place_m: tuple[float, float], spread_m: float) -> None:
        """Two handovers at known places give a speed. Take the pair that best spans one window."""
        usable = [
            each
            for each in self._places
            if SHORTEST_LEG_WINDOWS <= (t_s - each[0]) / self.window_s <= LONGEST_LEG_WINDOWS
        ]
        if usable:
            start_s, origin_m, origin_spread_m = min(
                usable, key=lambda each: abs(t_s - each[0] - self.window_s)
            )
            span_s, mean_kmh = t_s - start_s, self.calibration.mean_speed_kmh
            kmh = min(math.dist(place_m, origin_m) / span_s * KMH_PER_MPS, 4 * mean_kmh)
            weight = 1 / (1 + (spread_m**2 + origin_spread_m**2) / (span_s * LEG_DOUBT_MPS) ** 2)
            kept = math.exp((self._traffic_s - t_s) / TRAFFIC_MEMORY_S)
            self._traffic_kmh, self._traffic_s = (
                kept * self._traffic_kmh + (1 - kept) * weight * (kmh - mean_kmh),
                t_s,
            )
            self._leg = start_s, t_s, kmh, weight
