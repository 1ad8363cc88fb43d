"""The state machine of one link, with a function for each transition.

    CONNECTED ──start_preparation──► PREPARING ──start_execution──► EXECUTING
        ▲  │                             │                             │  │
        │  └────────────fail─────────────┴───► DETACHED ◄────fail──────┘  │
        ├───────────────reestablish───────────────┘                       │
        └───────────────────────────complete_handover─────────────────────┘

Timers and thresholds are those of TS 36.331 §5.3.11, and failures are in the manner of
TR 36.839 §5.2.1. A transition that users should hear of writes it into the record `change`.
"""

from typing import NamedTuple

import numpy as np

from estimators.support.kernels import kernel
from simulator.handover.base import (
    HANDOVER,
    HANDOVER_FAILURE,
    PING_PONG,
    RADIO_LINK_FAILURE,
    RECOVERY,
    REESTABLISHMENT,
)
from simulator.handover.event_a3 import candidate
from simulator.radio.reception import NO_CELL, index_of, sinr_db, strongest
from simulator.records import Record, one_record, record_type

CONNECTED, PREPARING, EXECUTING, DETACHED = range(4)
NO_OUTCOME = -1

# The times at which timers end are infinite while they do not run.
LINK = record_type(
    start_s=float,
    now_s=float,
    measurements=np.int64,  # How many have been taken.
    next_report_s=float,
    noise_key=np.int64,  # Selects this UE's measurement errors.
    first_cell=np.int64,
    serving=np.int64,
    target=np.int64,
    just_left=np.int64,
    arrived_s=float,  # In the serving cell.
    phase=np.int64,
    phase_ends_s=float,
    t310_ends_s=float,
    first_entered_s=float,  # The earliest of the measured cells' `entered_s`.
    trigger_s=float,  # The time-to-trigger, as the mobility state has scaled it.
    mean_sinr_db=float,  # NaN until it is first measured in a cell.
)


class Parameters(NamedTuple):
    """The keys of a radio rule, in the form that kernels use."""

    period_s: float
    report_period_s: float
    filter_weight: float  # Of a new sample in the layer-3 filter.
    error_db: float
    margin_db: float  # Offset plus hysteresis; infinite where a policy decides.
    preparation_s: float
    execution_s: float
    can_fail: bool
    sinr_weight: float  # Of a new sample in the mean SINR.
    q_out_db: float
    q_in_db: float
    t310_s: float
    reestablishment_s: float
    ping_pong_s: float


def new_link(start_s: float, noise_key: int) -> np.ndarray:
    """An array of one link that has not measured yet."""
    return one_record(
        LINK,
        start_s=start_s,
        now_s=start_s,
        next_report_s=start_s,
        noise_key=noise_key,
        first_cell=NO_CELL,
        serving=NO_CELL,
        target=NO_CELL,
        just_left=NO_CELL,
        phase=CONNECTED,
        phase_ends_s=np.inf,
        t310_ends_s=np.inf,
        first_entered_s=np.inf,
        mean_sinr_db=np.nan,
    )


@kernel
def monitor_link(rule: Parameters, link: Record, sample_db: float) -> None:
    """T310 starts when the mean SINR falls below Qout, and stops above Qin (TS 36.133 §7.6)."""
    if np.isnan(link.mean_sinr_db):
        link.mean_sinr_db = sample_db
    else:
        link.mean_sinr_db += rule.sinr_weight * (sample_db - link.mean_sinr_db)
    if link.mean_sinr_db < rule.q_out_db:
        link.t310_ends_s = min(link.t310_ends_s, link.now_s + rule.t310_s)
    elif link.mean_sinr_db > rule.q_in_db:
        link.t310_ends_s = np.inf


@kernel
def next_timer_s(link: Record) -> float:
    """A time-to-trigger that has just been shortened can be overdue. It then ends now."""
    return max(min(_phase_ends_s(link), link.t310_ends_s), link.now_s)


@kernel
def _phase_ends_s(link: Record) -> float:
    if link.phase == CONNECTED:
        return link.first_entered_s + link.trigger_s
    return link.phase_ends_s


@kernel
def expire(
    rule: Parameters, link: Record, receiver: Record, cells: np.ndarray, change: Record
) -> None:
    """The next timer runs out. If nothing comes of it, `change.outcome` is `NO_OUTCOME`."""
    link.now_s = next_timer_s(link)
    change.t_s = link.now_s
    change.source = link.serving
    change.outcome = NO_OUTCOME
    if link.t310_ends_s <= _phase_ends_s(link):
        if link.phase == CONNECTED:  # If a trigger was running, a handover has failed.
            link.target = candidate(receiver, cells, link.now_s)
        fail(link, cells, rule.reestablishment_s, change)
    elif link.phase == CONNECTED:
        triggered = candidate(receiver, cells, link.now_s - link.trigger_s)
        start_preparation(rule, link, triggered)
    elif link.phase == PREPARING:
        start_execution(rule, link, cells, change)
    elif link.phase == EXECUTING:
        complete_handover(rule, link, receiver, cells, change)
    else:
        reestablish(rule, link, receiver, cells, change)


@kernel
def start_preparation(rule: Parameters, link: Record, target: int) -> None:
    """The UE has sent its report, and the serving cell asks the target for room."""
    link.target = target
    link.phase = PREPARING
    link.phase_ends_s = link.now_s + rule.preparation_s


@kernel
def start_execution(rule: Parameters, link: Record, cells: np.ndarray, change: Record) -> None:
    """The serving cell sends the command, which does not get through while T310 runs."""
    if link.t310_ends_s < np.inf:
        fail(link, cells, rule.reestablishment_s, change)
    else:
        link.phase = EXECUTING
        link.phase_ends_s = link.now_s + rule.execution_s


@kernel
def complete_handover(
    rule: Parameters, link: Record, receiver: Record, cells: np.ndarray, change: Record
) -> None:
    """The UE joins the target, if it can hear it."""
    if _is_too_weak(rule, receiver, cells, index_of(cells, receiver.cell_count, link.target)):
        fail(link, cells, _retry_s(rule), change)
        return
    goes_back = link.target == link.just_left
    is_soon = link.now_s - link.arrived_s < rule.ping_pong_s
    change.target = link.target
    change.outcome = PING_PONG if goes_back and is_soon else HANDOVER
    link.just_left = link.serving
    _connect(link, cells, link.target)


@kernel
def fail(link: Record, cells: np.ndarray, outage_s: float, change: Record) -> None:
    """The link is lost: a handover failure if one was under way, or else a radio link failure."""
    if link.target == NO_CELL:
        change.target = link.serving
        change.outcome = RADIO_LINK_FAILURE
    else:
        change.target = link.target
        change.outcome = HANDOVER_FAILURE
    _enter(link, cells, DETACHED, outage_s)


@kernel
def reestablish(
    rule: Parameters, link: Record, receiver: Record, cells: np.ndarray, change: Record
) -> None:
    """The UE joins the strongest cell (TS 36.331 §5.3.7), or waits if even that is too weak."""
    best = strongest(receiver, cells)
    if _is_too_weak(rule, receiver, cells, best):
        _enter(link, cells, DETACHED, _retry_s(rule))
        return
    change.target = cells[best].cell
    change.outcome = RECOVERY if change.target == link.serving else REESTABLISHMENT
    link.just_left = NO_CELL
    _connect(link, cells, change.target)


@kernel
def _is_too_weak(rule: Parameters, receiver: Record, cells: np.ndarray, index: int) -> bool:
    return rule.can_fail and sinr_db(receiver, cells, index) < rule.q_out_db


@kernel
def _retry_s(rule: Parameters) -> float:
    """Trying again makes sense only after a new measurement."""
    return max(rule.reestablishment_s, rule.period_s)


@kernel
def _connect(link: Record, cells: np.ndarray, cell: int) -> None:
    link.serving = cell
    link.arrived_s = link.now_s
    _enter(link, cells, CONNECTED, np.inf)


@kernel
def _enter(link: Record, cells: np.ndarray, phase: int, lasts_s: float) -> None:
    """Begin a phase with all other timers stopped."""
    link.phase = phase
    link.phase_ends_s = link.now_s + lasts_s
    link.target = NO_CELL
    link.t310_ends_s = np.inf
    link.first_entered_s = np.inf
    link.mean_sinr_db = np.nan
    for index in range(len(cells)):
        cells[index].entered_s = np.inf
