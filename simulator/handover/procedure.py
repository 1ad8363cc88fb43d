"""The state machine of one link, with a function for each transition. It decides nothing.

        ┌───────────────────────start_execution─────────────────────────┐
        │                                                               ▼
    CONNECTED ──start_preparation──► PREPARING ──send_command────► EXECUTING
        ▲  │                             │                             │  │
        │  └────────────fail─────────────┴───► DETACHED ◄────fail──────┘  │
        ├───────────────reestablish───────────────┘                       │
        └───────────────────────────complete_handover─────────────────────┘

A rule or a policy starts a handover in one of two ways. With `start_preparation` the UE reports,
and waits for a command. With `start_execution` it leaves by itself, as it does for a cell that has
been prepared in advance, and when it is idle.

With `after_lost_command = "stay"`, a UE that misses the command is STRANDED in its cell. It is
CONNECTED again if T310 stops, and DETACHED if T310 runs out.

Timers and thresholds are those of TS 36.331 §5.3.11, and failures are counted after TR 36.839.
A transition that users should hear of writes it into the record `change`.
"""

import numpy as np

from estimators.support.kernels import inlined, kernel
from simulator.handover.candidates import release_all
from simulator.handover.link_monitor import is_t310_running, stop_monitoring
from simulator.handover.link_state import CONNECTED, DETACHED, EXECUTING, PREPARING, STRANDED
from simulator.handover.outcomes import (
    FAILURE_AT_SOURCE,
    FAILURE_AT_TARGET,
    HANDOVER,
    PING_PONG,
    RADIO_LINK_FAILURE,
    RECOVERY,
    REESTABLISHMENT,
)
from simulator.handover.parameters import Parameters
from simulator.radio.blocks import NO_CELL
from simulator.radio.reception import sinr_db, strongest
from simulator.records import Record


@inlined
def timer_ends_s(link: Record) -> float:
    """When the procedure's next timer runs out: T310, or that of the phase."""
    return min(link.phase_ends_s, link.t310_ends_s)


@kernel
def expire(
    rule: Parameters, link: Record, receiver: Record, blocks: np.ndarray, change: Record
) -> None:
    """Make the transition that is due when that timer has run out."""
    if link.phase == STRANDED:  # Its failure has been counted already.
        _enter(link, blocks, DETACHED, rule.reestablishment_s)
    elif link.t310_ends_s <= link.phase_ends_s:
        fail(link, blocks, rule.reestablishment_s, change)
    elif link.phase == PREPARING:
        send_command(rule, link, blocks, change)
    elif link.phase == EXECUTING:
        complete_handover(rule, link, receiver, blocks, change)
    else:
        reestablish(rule, link, receiver, blocks, change)


@kernel
def start_preparation(rule: Parameters, link: Record, target: int) -> None:
    """The UE has sent its report, and the serving cell asks the target for room."""
    link.target = target
    link.phase = PREPARING
    link.phase_ends_s = link.now_s + rule.preparation_s
    link.cells_prepared += 1


@kernel
def send_command(rule: Parameters, link: Record, blocks: np.ndarray, change: Record) -> None:
    """The serving cell sends the command, which does not get through while T310 runs."""
    if not is_t310_running(link):
        start_execution(rule, link, link.target)
    elif rule.stays_without_command:
        strand(link, blocks, change)
    else:
        fail(link, blocks, rule.reestablishment_s, change)


@kernel
def start_execution(rule: Parameters, link: Record, target: int) -> None:
    """The UE leaves its cell, which stops T310."""
    link.target = target
    link.phase = EXECUTING
    link.phase_ends_s = link.now_s + rule.execution_s
    stop_monitoring(link)


@kernel
def strand(link: Record, blocks: np.ndarray, change: Record) -> None:
    """The handover has failed, but the link lasts while T310 runs. No other can start till then."""
    change.target = link.target
    change.outcome = FAILURE_AT_SOURCE
    link.phase = STRANDED
    link.phase_ends_s = np.inf
    link.target = NO_CELL
    link.just_left = NO_CELL
    release_all(link, blocks)


@kernel
def resume(link: Record) -> None:
    """T310 has stopped, so a stranded UE is heard again."""
    link.phase = CONNECTED


@kernel
def complete_handover(
    rule: Parameters, link: Record, receiver: Record, blocks: np.ndarray, change: Record
) -> None:
    """The UE joins the target, if it can hear it."""
    if _is_too_weak(rule, receiver, blocks, link.target):
        fail(link, blocks, _retry_s(rule), change)
        return
    goes_back = link.target == link.just_left
    is_soon = link.now_s - link.arrived_s < rule.ping_pong_s
    change.target = link.target
    change.outcome = PING_PONG if goes_back and is_soon else HANDOVER
    link.just_left = link.serving
    _connect(link, blocks, link.target)


@kernel
def fail(link: Record, blocks: np.ndarray, outage_s: float, change: Record) -> None:
    """The link is lost: a handover failure if it had a target, or else a radio link failure."""
    if link.target == NO_CELL:
        change.target = link.serving
        change.outcome = RADIO_LINK_FAILURE
    else:
        change.target = link.target
        change.outcome = FAILURE_AT_TARGET if link.phase == EXECUTING else FAILURE_AT_SOURCE
    _enter(link, blocks, DETACHED, outage_s)


@kernel
def reestablish(
    rule: Parameters, link: Record, receiver: Record, blocks: np.ndarray, change: Record
) -> None:
    """The UE joins the strongest cell (TS 36.331 §5.3.7), or waits if even that is too weak."""
    best = strongest(blocks)
    if _is_too_weak(rule, receiver, blocks, best):
        _enter(link, blocks, DETACHED, _retry_s(rule))
        return
    change.target = best
    change.outcome = RECOVERY if change.target == link.serving else REESTABLISHMENT
    link.just_left = NO_CELL
    _connect(link, blocks, change.target)


@kernel
def _is_too_weak(rule: Parameters, receiver: Record, blocks: np.ndarray, cell: int) -> bool:
    return rule.can_fail and sinr_db(receiver, blocks, cell) < rule.q_out_db


@kernel
def _retry_s(rule: Parameters) -> float:
    """Trying again makes sense only after a new measurement."""
    return max(rule.reestablishment_s, rule.period_s)


@kernel
def _connect(link: Record, blocks: np.ndarray, cell: int) -> None:
    link.serving = cell
    link.arrived_s = link.now_s
    _enter(link, blocks, CONNECTED, np.inf)


@kernel
def _enter(link: Record, blocks: np.ndarray, phase: int, lasts_s: float) -> None:
    """Begin a phase with T310 stopped, and with no target and no candidates."""
    link.phase = phase
    link.phase_ends_s = link.now_s + lasts_s
    link.target = NO_CELL
    stop_monitoring(link)
    release_all(link, blocks)
