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

    def started(self, t_s: float, cell: Hashable) -> Estimator:
        estimator = self.make()
        if hasattr(estimator, "start"):
            estimator.start(t_s, cell)
        return estimator


class Clock:
    """Evenly spaced times, handed out a stretch at a time and free of summed rounding."""

    def __init__(self, first_s: float, step_s: float) -> None:
        self._first_s, self._step_s, self._given = first_s, step_s, 0

    def until(self, end_s: float) -> np.ndarray:
        first = self._given
        self._given = max(
            first, math.floor((end_s + HALF_TICK_S - self._first_s) / self._step_s) + 1
        )
        return (self._first_s + self._step_s * np.arange(first, self._given)).round(TIME_DECIMALS)


def trace_block(
    slot: EstimatorSlot,
    ends_s: np.ndarray,
    handovers: np.ndarray,
    answers: Sequence[Estimate],
    true_kmh: np.ndarray,
    true_now_kmh: np.ndarray,
) -> np.ndarray:
    """One estimator's windows as an array whose rows are `TRACE_VALUES`, then the details."""
    block = np.empty((len(TRACE_VALUES) + len(slot.detail_names), len(ends_s)))
    if answers:
        speeds, lowers, uppers, states, details = zip(*answers, strict=True)
        block[0], block[1], block[2] = ends_s - slot.window_s, ends_s, handovers
        block[3], block[4], block[5] = speeds, lowers, uppers
        block[6], block[7], block[8] = (
            [_STATE_CODES[state] for state in states],
            true_kmh,
            true_now_kmh,
        )
        if slot.detail_names:
            block[len(TRACE_VALUES) :] = np.transpose(details)
        _check_speeds(slot, ends_s, block[3])
    return block


def _check_speeds(slot: EstimatorSlot, ends_s: np.ndarray, speeds_kmh: np.ndarray) -> None:
    wild = np.flatnonzero(np.abs(speeds_kmh) > MAX_ESTIMATE_KMH)
    if len(wild):
        raise InputError(
            f"estimator '{slot.name}' answers {speeds_kmh[wild[0]]:g} km/h at {ends_s[wild[0]]:g} s, "
            f"which is past the limit of {MAX_ESTIMATE_KMH:g}; for no answer, return None"
        )


class Windows:
    """The windows of one estimator on one UE. Only those still open are held in memory."""

    def __init__(self, slot: EstimatorSlot, start_s: float) -> None:
        self._slot = slot
        self._starts, self._ends = (
            Clock(start_s, slot.step_s),
            Clock(start_s + slot.window_s, slot.step_s),
        )
        self._open = np.empty((2, 0))  # Odometer and handover count at each open window's start.

    def ends_on(self, path: Path) -> list[float]:
        self._ends_s = self._ends.until(path.end_s)
        ends_s: list[float] = self._ends_s.tolist()
        return ends_s

    def score(
        self, path: Path, times_s: np.ndarray, earlier: int, answers: Sequence[Estimate]
    ) -> np.ndarray:
        """`times_s` are the handovers on this piece of path, and `earlier` the number before it."""
        starts_s, ends_s = self._starts.until(path.end_s), self._ends_s
        opened = path.at(starts_s).odometer_m, earlier + times_s.searchsorted(starts_s, "right")
        waiting = np.concatenate([self._open, opened], axis=1)
        (odometer_m, count), self._open = waiting[:, : len(ends_s)], waiting[:, len(ends_s) :]
        at_end = path.at(ends_s)
        handovers = earlier + times_s.searchsorted(ends_s, "right") - count
        true_kmh = (at_end.odometer_m - odometer_m) * (KMH_PER_MPS / self._slot.window_s)
        return trace_block(
            self._slot, ends_s, handovers, answers, true_kmh, at_end.speed_mps * KMH_PER_MPS
        )
