"""The cause of each failure, and the border that it is blamed on (TS 38.300, 15.5.2.2).

It follows from where the UE reconnects, and from whether a handover is to blame. One is if the UE
had left for its target, or had completed it a short time before.

    The UE reconnects in    without such a handover    with one
    the cell that failed    coverage                   coverage
    that handover's source                             too_early
    another cell            too_late                   wrong_cell

A link that outlives a lost command is judged as if the UE had reconnected in the target. A UE that
finds no cell for a long time is in a hole of the coverage, wherever it comes out.
"""

from typing import NamedTuple

import numpy as np

from estimators.support.kernels import inlined, kernel
from simulator.handover.outcomes import (
    FAILURE_AT_TARGET,
    IS_FAILURE,
    IS_HANDOVER,
    RECONNECTS,
)
from simulator.records import Record, record_type

CAUSES = ("too_late", "too_early", "wrong_cell", "coverage")
BORDER_CAUSES = CAUSES[:3]  # Those that other settings for a border can mend.
TOO_LATE, TOO_EARLY, WRONG_CELL, COVERAGE = range(len(CAUSES))
NO_CAUSE = -1  # Of a change that is no failure, and where the trip ends before the UE reconnects.

VERDICT = record_type(cause=np.int64, source=np.int64, target=np.int64)


class Limits(NamedTuple):
    """What a verdict needs of a run's `Coverage`."""

    second_carrier_from: int
    recent_handover_s: float
    longest_outage_s: float


@kernel
def judge_failures(
    changes: np.ndarray,
    previous: np.ndarray,
    limits: Limits,
    has_ended: bool,
    is_served_at_end: np.ndarray,
) -> np.ndarray:
    """A `VERDICT` for each of a UE's changes, up to the first failure whose sequel is yet to come.

    `previous` is kept up: the last change on each carrier that has a verdict.
    """
    verdicts = np.zeros(len(changes), VERDICT)
    for row in range(len(changes)):
        change = changes[row]
        verdict = verdicts[row]
        carrier = int(change.source >= limits.second_carrier_from)
        verdict.cause = NO_CAUSE
        if IS_FAILURE[change.outcome]:
            next_row = _next_on_carrier(changes, row, limits.second_carrier_from)
            has_sequel = next_row < len(changes)
            if not (has_sequel or has_ended):
                return verdicts[:row]
            if has_sequel and RECONNECTS[changes[next_row].outcome]:
                reconnection = changes[next_row]
                _judge(change, previous[carrier], reconnection.target, limits, verdict)
                if reconnection.t_s - change.t_s > limits.longest_outage_s:
                    verdict.cause = COVERAGE
            elif has_sequel or is_served_at_end[carrier]:  # The link has outlived a lost command.
                _judge(change, previous[carrier], change.target, limits, verdict)
        previous[carrier] = change
    return verdicts


@inlined
def _next_on_carrier(changes: np.ndarray, row: int, second_carrier_from: int) -> int:
    is_second = changes[row].source >= second_carrier_from
    later = row + 1
    while later < len(changes) and (changes[later].source >= second_carrier_from) != is_second:
        later += 1
    return later


@inlined
def _judge(
    failure: Record, last_change: Record, new_cell: int, limits: Limits, verdict: Record
) -> None:
    """`new_cell` is where the UE has reconnected."""
    is_soon = failure.t_s - last_change.t_s < limits.recent_handover_s
    if failure.outcome == FAILURE_AT_TARGET:
        _blame_handover(failure, new_cell, verdict)
    elif IS_HANDOVER[last_change.outcome] and is_soon:
        _blame_handover(last_change, new_cell, verdict)
    else:
        verdict.source = failure.source
        verdict.target = new_cell
        verdict.cause = COVERAGE if new_cell == failure.source else TOO_LATE


@inlined
def _blame_handover(handover: Record, new_cell: int, verdict: Record) -> None:
    verdict.source = handover.source
    verdict.target = handover.target
    if new_cell == handover.source:
        verdict.cause = TOO_EARLY
    elif new_cell == handover.target:
        verdict.cause = COVERAGE
    else:
        verdict.cause = WRONG_CELL
