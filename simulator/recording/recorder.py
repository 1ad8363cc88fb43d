"""Write down what happens to each UE, beside the truth that its estimators never see."""

import math
from collections.abc import Callable, Collection, Hashable, Sequence
from operator import itemgetter

import numpy as np
import pandas as pd

from estimators.interface import Estimate
from estimators.support.units import TIME_DECIMALS
from simulator.engine.ue import UE
from simulator.handover.base import (
    FROM,
    HANDOVER,
    LAST_CHANGE,
    OUTCOME,
    OUTCOMES,
    PING_PONG,
    TIME,
    TO,
    Coverage,
)
from simulator.layouts.area import Area
from simulator.mobility.path import ODOMETER, Path, T, X, Y
from simulator.recording.tables import POSITION_DECIMALS, UE_COLUMNS, Tables, repeated, trace_table
from simulator.recording.windows import EstimatorSlot, Windows

Tick = tuple[float, int]  # A window's end, and the number of its estimator.

PART_ROWS = 400_000
SHOWN_S = 3600.0  # How much of a shown UE's path is kept.


class Recorder:
    def __init__(
        self,
        coverage: Coverage,
        slots: Sequence[EstimatorSlot],
        thresholds_kmh: tuple[float, float],
        shown: Collection[str] = (),
    ) -> None:
        self.coverage, self.slots, self.shown = coverage, slots, shown
        self._thresholds_kmh = thresholds_kmh
        self._logs: list[Log] = []
        self.rows = 0
        self.on_piece: Callable[[float], object] | None = None  # Hears the seconds just recorded.

    @property
    def is_full(self) -> bool:
        return self.rows >= PART_ROWS

    def open(self, ue: UE) -> "Log":
        self._logs.append(Log(self, ue))
        return self._logs[-1]

    def empty(self) -> Tables:
        """Hand over all that was recorded since the last call, ordered by UE, estimator and time."""
        logs, names = self._logs, [log.ue.name for log in self._logs]
        blocks = [
            (number, slot, block)
            for number, log in enumerate(logs)
            for slot, its_blocks in enumerate(log.blocks)
            for block in its_blocks
        ]
        handovers, radio_events = self._change_tables(logs, names)
        tables = Tables(
            trace=trace_table(blocks, names, self.slots, self._thresholds_kmh),
            handovers=handovers,
            ues=pd.DataFrame([log.totals for log in logs if log.totals], columns=list(UE_COLUMNS)),
            groups={log.ue.name: log.ue.group for log in logs},
            trip_ids={log.ue.name: log.ue.trip_id for log in logs},
            radio_events=radio_events,
            stays=_stay_table(logs, names) if self.coverage.has_outcomes else None,
            paths={log.ue.name: np.concatenate(log.points) for log in logs if log.points},
        )
        self._logs, self.rows = [log for log in logs if not log.closed], 0
        for log in self._logs:
            log.clear()
        return tables

    def _change_tables(
        self, logs: list["Log"], names: list[str]
    ) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        sizes = [sum(block.shape[1] for block in log.changes) for log in logs]
        values = np.concatenate(
            [np.empty((6, 0)), *(block for log in logs for block in log.changes)], axis=1
        )
        x_m, y_m = values[-2:].round(POSITION_DECIMALS) + 0.0
        sources, targets = self.coverage.ids_of(values[FROM : TO + 1].astype(np.int64))
        ue = repeated(range(len(logs)), sizes, names)
        columns = {
            "ue": ue,
            "t_s": values[TIME],
            "from_cell": sources,
            "to_cell": targets,
            "x_m": x_m,
            "y_m": y_m,
        }
        table = pd.DataFrame(columns, copy=False)
        if self.coverage.macro:
            for name, cells in (("from_tier", values[FROM]), ("to_tier", values[TO])):
                is_macro = (cells >= len(self.coverage.network.sites)).astype(np.int8)
                table[name] = pd.Categorical.from_codes(is_macro, pd.Index(["small", "macro"]))
        if not self.coverage.has_outcomes:
            return table, None
        outcome = values[OUTCOME].astype(np.int8)
        events = table.assign(event=pd.Categorical.from_codes(outcome, pd.Index(OUTCOMES)))
        return events[outcome <= LAST_CHANGE].reset_index(drop=True), events[
            outcome >= PING_PONG
        ].reset_index(drop=True)


def _stay_table(logs: list["Log"], names: list[str]) -> pd.DataFrame:
    ue = repeated(range(len(logs)), [len(log.stays_s) for log in logs], names)
    return pd.DataFrame(
        {"ue": ue, "stay_s": np.array([stay_s for log in logs for stay_s in log.stays_s])}
    )


class Log:
    """One UE's record."""

    def __init__(self, recorder: Recorder, ue: UE) -> None:
        self._recorder, self.ue = recorder, ue
        self.first_cell: Hashable = None
        self.totals: tuple | None = None
        self.closed = False
        self._windows: list[Windows] = []
        self._arrivals_s: dict[float, float] = {}  # By serving cell; there is one on each carrier.
        self._last: Path | None = None
        self._handovers, self._start_s, self._left_area_s = 0, math.nan, math.nan
        self.clear()

    def clear(self) -> None:
        self.blocks: list[list[np.ndarray]] = [[] for _ in self._recorder.slots]
        self.changes: list[np.ndarray] = []
        self.stays_s: list[float] = []
        self.points: list[np.ndarray] = []

    def ticks(self, path: Path) -> list[Tick]:
        """The windows that end on this piece of path, in time order."""
        if self._last is None:
            self._start_s = path.start_s
            self._windows = [Windows(slot, path.start_s) for slot in self._recorder.slots]
        ticks = [
            (t_s, slot)
            for slot, windows in enumerate(self._windows)
            for t_s in windows.ends_on(path)
        ]
        return sorted(ticks, key=itemgetter(0)) if len(self._windows) > 1 else ticks

    def add(self, path: Path, changes: np.ndarray, answers: Sequence[Sequence[Estimate]]) -> None:
        recorder, block = self._recorder, np.empty((6, len(changes)))
        block[:4] = changes.T
        block[4], block[5], _, _ = path.at(block[TIME])
        self.changes.append(block)
        if recorder.coverage.has_outcomes:
            self._add_stays(changes)
        if recorder.on_piece:
            recorder.on_piece(path.end_s - path.start_s)
        times_s = block[TIME][block[OUTCOME] <= LAST_CHANGE]
        for windows, blocks, its_answers in zip(self._windows, self.blocks, answers, strict=True):
            blocks.append(windows.score(path, times_s, self._handovers, its_answers))
            recorder.rows += len(its_answers)
        recorder.rows += len(changes) + 1
        self._handovers, self._last = self._handovers + len(times_s), path
        if self.ue.name in recorder.shown and path.start_s < self._start_s + SHOWN_S:
            self.points.append(path.points)
        if recorder.coverage.network.area and math.isnan(self._left_area_s):
            self._left_area_s = _first_exit_s(path, recorder.coverage.network.area)

    def _add_stays(self, changes: np.ndarray) -> None:
        """A stay runs from a handover into a cell to the handover out of it. A failure voids it."""
        for t_s, source, target, outcome in changes.tolist():
            arrived_s = self._arrivals_s.pop(source, None)
            if outcome in (HANDOVER, PING_PONG):
                self._arrivals_s[target] = t_s
                if arrived_s is not None:
                    self.stays_s.append(t_s - arrived_s)

    def close(self) -> None:
        self.closed = True
        if self._last:  # A UE that was due only after the run's end has no trip.
            span_s = round(self._start_s, TIME_DECIMALS), round(self._last.end_s, TIME_DECIMALS)
            distance_m = round(float(self._last.points[-1, ODOMETER]), 3)
            counts = distance_m, self._handovers, self.first_cell, self._left_area_s
            self.totals = self.ue.name, self.ue.group, *span_s, *counts


def _first_exit_s(path: Path, area: Area) -> float:
    outside = np.flatnonzero(~area.contains(path.points[:, X : Y + 1]))  # The area is convex.
    if not len(outside):
        return math.nan
    times_s = np.linspace(path.points[max(outside[0] - 1, 0), T], path.points[outside[0], T], 6001)
    inside = area.contains(np.column_stack(path.at(times_s)[:2]))
    return round(float(times_s[min(inside.sum(), len(times_s) - 1)]), 1)
