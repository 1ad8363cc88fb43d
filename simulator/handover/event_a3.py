"""Event A3 of TS 36.331 §5.5.4.4: a neighbour becomes better than the serving cell by a margin."""

import numpy as np

from estimators.support.kernels import inlined, kernel
from simulator.handover.base import TIE_S
from simulator.radio.reception import NO_CELL
from simulator.records import Record


@inlined
def update_triggers(
    receiver: Record, cells: np.ndarray, serving: int, margin_db: float, now_s: float
) -> float:
    """Start or stop each neighbour's time-to-trigger. Returns when the earliest one started.

    The condition is Mn + Ocn - Hys > Mp + Ocp + Off, where a tier's bias stands for the offset Oc.
    `serving` is an index into `cells`.
    """
    threshold_dbm = cells[serving].filtered_dbm + cells[serving].bias_db + margin_db
    first_entered_s = np.inf
    for index in range(receiver.cell_count):
        measured = cells[index]
        if measured.filtered_dbm + measured.bias_db > threshold_dbm and index != serving:
            measured.entered_s = min(measured.entered_s, now_s)
            first_entered_s = min(first_entered_s, measured.entered_s)
        else:
            measured.entered_s = np.inf
    return first_entered_s


@kernel
def candidate(receiver: Record, cells: np.ndarray, since_s: float) -> int:
    """The strongest of the cells that have met the condition since `since_s`, or `NO_CELL`."""
    best = NO_CELL
    best_dbm = -np.inf
    slack_s = TIE_S + np.spacing(abs(since_s))  # Months into a run, rounding exceeds TIE_S.
    for index in range(receiver.cell_count):
        measured = cells[index]
        biased_dbm = measured.filtered_dbm + measured.bias_db
        if measured.entered_s <= since_s + slack_s and biased_dbm > best_dbm:
            best = measured.cell
            best_dbm = biased_dbm
    return best
