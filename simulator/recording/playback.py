"""Run estimators on recorded handovers, in the same windows as a simulation."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimators.interface import Estimator, Handover
from estimators.support.units import KMH_PER_MPS
from simulator.recording.tables import POSITION_DECIMALS, UE_COLUMNS, Tables, repeated, trace_table
from simulator.recording.windows import Clock, EstimatorSlot, trace_block
from simulator.seeds import trip_id

KNOWN_SHARE = 0.8  # Of a window, for its true speed to count as known.


class Stretch(NamedTuple):
    """A part of a log without a gap."""

    start_s: float
    end_s: float
    first_cell: Hashable
    handovers: list[Handover]

    def window_ends_s(self, window_s: float, step_s: float) -> np.ndarray:
        return Clock(self.start_s + window_s, step_s).until(self.end_s)

    def play(self, estimator: Estimator, ends_s: np.ndarray) -> Iterator[float]:
        """Yield each end, once the estimator has seen all that happened up to it."""
        seen = 0
        for end_s in ends_s.tolist():
            while seen < len(self.handovers) and self.handovers[seen].t_s <= end_s:
                estimator.observe(self.handovers[seen])
                seen += 1
            yield end_s


class Truth:
    """The speed on each leg between rising times; NaN where it is not known."""

    def __init__(
        self, t_s: np.ndarray, legs_kmh: np.ndarray, at_times_kmh: np.ndarray | None = None
    ) -> None:
        self._t_s, self._legs_kmh, self._at_times_kmh = t_s, legs_kmh, at_times_kmh
        known_s = np.diff(t_s) * ~np.isnan(legs_kmh)
        self._known_s = np.append(0, known_s.cumsum())
        self._odometer_m = np.append(0, (known_s * np.nan_to_num(legs_kmh)).cumsum()) / KMH_PER_MPS

    def distance_m(self, starts_s: np.ndarray | float, ends_s: np.ndarray | float) -> np.ndarray:
        return np.interp(ends_s, self._t_s, self._odometer_m) - np.interp(
            starts_s, self._t_s, self._odometer_m
        )

    def mean_kmh(self, starts_s: np.ndarray, ends_s: np.ndarray) -> np.ndarray:
        known_s = np.interp(ends_s, self._t_s, self._known_s) - np.interp(
            starts_s, self._t_s, self._known_s
        )
        known_s = np.where(
            (known_s >= KNOWN_SHARE * (ends_s - starts_s)) & (known_s > 0), known_s, np.nan
        )
        return self.distance_m(starts_s, ends_s) / known_s * KMH_PER_MPS

    def now_kmh(self, times_s: np.ndarray) -> np.ndarray:
        legs_kmh = np.concatenate([[np.nan], self._legs_kmh, [np.nan]])[
            self._t_s.searchsorted(times_s)
        ]
        return (
            legs_kmh
            if self._at_times_kmh is None
            else np.interp(times_s, self._t_s, self._at_times_kmh) + 0 * legs_kmh
        )


@dataclass
class Recording:
    """One UE's log."""

    name: str
    stretches: list[Stretch]
    truth: Truth | None = None
    fixes: np.ndarray | None = None  # Rows of (t_s, x_m, y_m).
    day: int | None = None
    # For a log with a row for each sample: `t_s`, `cell`, `rsrp_dbm` and `sinr_db`, in time order.
    samples: pd.DataFrame | None = None

    @cached_property
    def trip_id(self) -> int:
        """The same for each copy of a log, whatever its name and whichever columns it keeps."""
        steps = []
        for stretch in self.stretches:
            steps.append((round(stretch.end_s - stretch.start_s, 3), str(stretch.first_cell)))
            steps += [
                (round(each.t_s - stretch.start_s, 3), str(each.to_cell))
                for each in stretch.handovers
            ]
        return trip_id(repr(steps).encode())

    @property
    def label(self) -> str:
        """The trip id as text, by which a calibration model remembers this log."""
        return f"{self.trip_id:x}"

    def positions_m(self, times_s: Sequence[float]) -> np.ndarray:
        if self.fixes is None:
            return np.full((len(times_s), 2), np.nan)
        return np.column_stack(
            [np.interp(times_s, self.fixes[:, 0], self.fixes[:, k], np.nan, np.nan) for k in (1, 2)]
        )


def play(
    recordings: Sequence[Recording],
    slots: Sequence[EstimatorSlot],
    thresholds_kmh: tuple[float, float],
    group: str,
) -> Tables:
    """Estimators start afresh after each gap, and no window spans one."""
    names, blocks, totals = [each.name for each in recordings], [], []
    events = [
        [handover for stretch in each.stretches for handover in stretch.handovers]
        for each in recordings
    ]
    for ue, recording in enumerate(recordings):
        for number, slot in enumerate(slots):
            blocks += [
                (ue, number, _block(stretch, slot, recording.truth))
                for stretch in recording.stretches
            ]
        first, last = recording.stretches[0], recording.stretches[-1]
        distance_m = (
            round(float(recording.truth.distance_m(first.start_s, last.end_s)), 3)
            if recording.truth
            else np.nan
        )
        totals.append(
            (
                recording.name,
                group,
                first.start_s,
                last.end_s,
                distance_m,
                len(events[ue]),
                first.first_cell,
                np.nan,
            )
        )
    xy_m = np.vstack(
        [
            each.positions_m([event.t_s for event in own])
            for each, own in zip(recordings, events, strict=True)
        ]
    )
    rows = pd.DataFrame(
        [event[:3] for own in events for event in own], columns=["t_s", "from_cell", "to_cell"]
    )
    rows = rows.astype({"t_s": float, "from_cell": "string", "to_cell": "string"})
    rows.insert(0, "ue", repeated(range(len(names)), list(map(len, events)), names))
    rows["x_m"], rows["y_m"] = xy_m.round(POSITION_DECIMALS).T
    ues = pd.DataFrame(totals, columns=list(UE_COLUMNS))
    trace = trace_table(blocks, names, slots, thresholds_kmh)
    return Tables(
        trace,
        rows,
        ues,
        dict.fromkeys(names, group),
        {each.name: each.trip_id for each in recordings},
    )


def _block(stretch: Stretch, slot: EstimatorSlot, truth: Truth | None) -> np.ndarray:
    ends_s = stretch.window_ends_s(slot.window_s, slot.step_s)
    starts_s = Clock(stretch.start_s, slot.step_s).until(stretch.end_s)[: len(ends_s)]
    estimator = slot.started(stretch.start_s, stretch.first_cell)
    answers = [estimator.estimate(t_s) for t_s in stretch.play(estimator, ends_s)]
    times_s, unknown = (
        np.array([handover.t_s for handover in stretch.handovers]),
        np.full(len(ends_s), np.nan),
    )
    counts = times_s.searchsorted(ends_s, "right") - times_s.searchsorted(starts_s, "right")
    speeds_kmh = (
        (truth.mean_kmh(starts_s, ends_s), truth.now_kmh(ends_s)) if truth else (unknown, unknown)
    )
    return trace_block(slot, ends_s, counts, answers, *speeds_kmh)
