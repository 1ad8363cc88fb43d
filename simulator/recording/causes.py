"""The cause of each failure, and the border that it is blamed on (TS 38.300, 15.5.2.2).

It follows from where the UE reconnects, and from whether a handover is to blame. One is if the UE
had left for its target, or had completed it a short time before.

    The UE reconnects in    without such a handover    with one
    the cell that failed    coverage                   coverage
    that handover's source                             too_early
    another cell            too_late                   wrong_cell

A link that outlives a lost command is judged as if the UE had reconnected in the target.
"""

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


@kernel
def judge_failures(
    changes: np.ndarray,
    previous: np.ndarray,
    second_carrier_from: int,
    recent_s: float,
    has_ended: bool,
) -> np.ndarray:
    """A `VERDICT` for each of a UE's changes, up to the first failure whose sequel is yet to come.

    `previous` is kept up: the last change on each carrier that has a verdict.
    """
    verdicts = np.zeros(len(changes), VERDICT)
    for row in range(len(changes)):
        change = changes[row]
        carrier = int(change.source >= second_carrier_from)
        verdicts[row].cause = NO_CAUSE
        if IS_FAILURE[change.outcome]:
            sequel = _next_on_carrier(changes, row, second_carrier_from)
            if sequel < len(changes):
                reconnects = RECONNECTS[changes[sequel].outcome]
                joined = changes[sequel].target if reconnects else change.target
                _judge(change, previous[carrier], joined, recent_s, verdicts[row])
            elif not has_ended:
                return verdicts[:row]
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
def _judge(failure: Record, before: Record, joined: int, recent_s: float, verdict: Record) -> None:
    follows_handover = IS_HANDOVER[before.outcome] and failure.t_s - before.t_s < recent_s
    if failure.outcome == FAILURE_AT_TARGET:
        _blame_handover(failure, joined, verdict)
    elif follows_handover:
        _blame_handover(before, joined, verdict)
    else:
        verdict.source = failure.source
        verdict.target = joined
        verdict.cause = COVERAGE if joined == failure.source else TOO_LATE


@inlined
def _blame_handover(handover: Record, joined: int, verdict: Record) -> None:
    verdict.source = handover.source
    verdict.target = handover.target
    if joined == handover.source:
        verdict.cause = TOO_EARLY
    elif joined == handover.target:
        verdict.cause = COVERAGE
    else:
        verdict.cause = WRONG_CELL
