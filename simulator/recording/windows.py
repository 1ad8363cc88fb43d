"""When estimators are asked, and what was true in each window."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from estimators.interface import STATES, Estimate, Estimator
from estimators.support.errors import InputError
from estimators.support.units import HALF_TICK_S, KMH_PER_MPS, TIME_DECIMALS
from simulator.mobility.path import Path

# The rows of a block of trace values; an estimator's details follow them.
TRACE_VALUES = (
    "t_start_s",
    "t_s",
    "handovers",
    "est_kmh",
    "est_lo_kmh",
    "est_hi_kmh",
    "state",
    "true_kmh",
    "true_now_kmh",
)
MAX_ESTIMATE_KMH = 1e12  # Far beyond any speed, but its powers can still be summed.
_NO_TIMES = np.empty(0)
_STATE_CODES = {None: -1} | {state: code for code, state in enumerate(STATES)}


@dataclass(frozen=True)
class EstimatorSlot:
    """An estimator that every UE gets a copy of, and when to ask it."""

    name: str
    make: Callable[[], Estimator]
    window_s: float
    step_s: float
    detail_names: tuple[str, ...] = ()
    highest_kmh: float = math.inf
    fewest_handovers: float = 0.0
    measures: bool = False  # Whether it wants measurements.
    is_repeatable: bool = False  # Whether it may also be asked between the ends of its windows.
    estimates_current_speed: bool = False  # Otherwise the window's mean speed.
    tells_only_low: bool = False  # Whether its state `medium` stands for `high` too.

    def __post_init__(self) -> None:
        taken = ["ue", "estimator", *TRACE_VALUES, "true_state"]
        for name in self.detail_names:
            if name in taken:
                raise InputError(
                    f"estimator '{self.name}': detail_names has '{name}', which is already a "
                    "column of the trace; choose another name"
                )
            taken.append(name)

    def started(self, t_s: float, cell: Hashable) -> Estimator:
        estimator = self.make()
        if hasattr(estimator, "start"):
            estimator.start(t_s, cell)
        return estimator


class Clock:
    """Evenly spaced times, free of summed rounding. `used` of them have been handed out."""

    def __init__(self, first_s: float, step_s: float) -> None:
        self._first_s = first_s
        self._step_s = step_s
        self.used = 0

    def due(self, end_s: float) -> np.ndarray:
        """The unused times up to `end_s`. They stay unused."""
        count = math.floor((end_s + HALF_TICK_S - self._first_s) / self._step_s) + 1
        return self._times_s(self.used, count)

    def until(self, end_s: float) -> np.ndarray:
        """Hand out the times up to `end_s`."""
        times_s = self.due(end_s)
        self.used += len(times_s)
        return times_s

    def take(self, count: int) -> np.ndarray:
        """Hand out the next few."""
        self.used += count
        return self._times_s(self.used - count, self.used)

    def _times_s(self, first: int, stop: int) -> np.ndarray:
        if stop <= first:  # As on most short pieces of path.
            return _NO_TIMES
        return (self._first_s + self._step_s * np.arange(first, stop)).round(TIME_DECIMALS)


def trace_block(
    slot: EstimatorSlot,
    ends_s: np.ndarray,
    handovers: np.ndarray,
    answers: Sequence[Estimate],
    true_kmh: np.ndarray,
    true_now_kmh: np.ndarray,
) -> np.ndarray:
    """One estimator's windows as an array whose rows are `TRACE_VALUES`, then the details."""
    if not answers:
        return np.empty((len(TRACE_VALUES) + len(slot.detail_names), 0))
    speeds_kmh, lowers_kmh, uppers_kmh, states, details = zip(*answers, strict=True)
    values = {
        "t_start_s": ends_s - slot.window_s,
        "t_s": ends_s,
        "handovers": handovers,
        "est_kmh": np.array(speeds_kmh, dtype=float),
        "est_lo_kmh": lowers_kmh,
        "est_hi_kmh": uppers_kmh,
        "state": [_STATE_CODES[state] for state in states],
        "true_kmh": true_kmh,
        "true_now_kmh": true_now_kmh,
    }
    _check_speeds(slot, ends_s, np.asarray(values["est_kmh"]))
    rows = [values[name] for name in TRACE_VALUES]
    if slot.detail_names:
        rows.extend(np.transpose(details))
    return np.array(rows, dtype=float)


def _check_speeds(slot: EstimatorSlot, ends_s: np.ndarray, speeds_kmh: np.ndarray) -> None:
    is_wild = np.abs(speeds_kmh) > MAX_ESTIMATE_KMH
    if is_wild.any():
        first = is_wild.argmax()
        raise InputError(
            f"estimator '{slot.name}' answers {speeds_kmh[first]:g} km/h at {ends_s[first]:g} s, "
            f"which is past the limit of {MAX_ESTIMATE_KMH:g}; for no answer, return None"
        )


class Windows:
    """The windows of one estimator on one UE. Only those still open are held in memory."""

    def __init__(self, slot: EstimatorSlot, start_s: float) -> None:
        self._slot = slot
        self._starts = Clock(start_s, slot.step_s)
        self._ends = Clock(start_s + slot.window_s, slot.step_s)
        # At the start of each open window:
        self._odometers_m = np.empty(0)
        self._counts = np.empty(0, dtype=np.int64)
        self.last_start_s = start_s

    def score(
        self, path: Path, handovers_s: np.ndarray, earlier: int, answers: Sequence[Estimate]
    ) -> np.ndarray | None:
        """A `trace_block` of the windows that have ended on this piece of path, if any have.

        `handovers_s` are the times of its handovers, and `earlier` is the number before it.
        """

        def count_at(times_s: np.ndarray) -> np.ndarray:
            return earlier + handovers_s.searchsorted(times_s, "right")

        starts_s = self._starts.until(path.end_s)
        if len(starts_s):
            self.last_start_s = float(starts_s[-1])
            self._odometers_m = np.concatenate([self._odometers_m, path.at(starts_s).odometer_m])
            self._counts = np.concatenate([self._counts, count_at(starts_s)])

        ended = len(answers)
        if not ended:
            return None
        ends_s = self._ends.take(ended)
        at_ends = path.at(ends_s)
        handovers = count_at(ends_s) - self._counts[:ended]
        distances_m = at_ends.odometer_m - self._odometers_m[:ended]
        self._odometers_m = self._odometers_m[ended:]
        self._counts = self._counts[ended:]
        true_kmh = distances_m * (KMH_PER_MPS / self._slot.window_s)
        true_now_kmh = at_ends.speed_mps * KMH_PER_MPS
        return trace_block(self._slot, ends_s, handovers, answers, true_kmh, true_now_kmh)
