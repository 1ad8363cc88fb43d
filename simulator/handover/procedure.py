"""The state machine of one link, with a function for each transition.

    CONNECTED ──start_preparation──► PREPARING ──start_execution──► EXECUTING
        ▲  │                             │                             │  │
        │  └────────────fail─────────────┴───► DETACHED ◄────fail──────┘  │
        ├───────────────reestablish───────────────┘                       │
        └───────────────────────────complete_handover─────────────────────┘

With `after_lost_command = "stay"`, a UE that misses the command is STRANDED in its cell. It is
CONNECTED again if T310 stops, and DETACHED if T310 runs out.

Timers and thresholds are those of TS 36.331 §5.3.11, and failures are counted after TR 36.839.
A transition that users should hear of writes it into the record `change`.
"""

import math

import numpy as np

from estimators.support.kernels import kernel
from estimators.support.units import TIE_S
from simulator.handover.base import (
    HANDOVER,
    HANDOVER_FAILURE,
    PING_PONG,
    RADIO_LINK_FAILURE,
    RECOVERY,
    REESTABLISHMENT,
)
from simulator.handover.event_a3 import candidate, stop_triggers
from simulator.handover.parameters import Parameters
from simulator.handover.settings import MOST_JUDGED_MEASUREMENTS
from simulator.radio.blocks import NO_CELL
from simulator.radio.reception import sinr_db, strongest
from simulator.records import Record, one_record, record_type

CONNECTED, PREPARING, EXECUTING, DETACHED, STRANDED = range(5)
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
    first_entered_s=float,  # When the earliest time-to-trigger started.
    trigger_s=float,  # The time-to-trigger, as the mobility state has scaled it.
    monitored=np.int64,  # How often the SINR has been measured in this cell.
    fading_sinr_db=float,
    recent_sinr_db=(np.float32, MOST_JUDGED_MEASUREMENTS),  # A ring.
)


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
    )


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
    rule: Parameters, link: Record, receiver: Record, blocks: np.ndarray, change: Record
) -> None:
    """The next timer runs out. If nothing comes of it, `change.outcome` is `NO_OUTCOME`."""
    link.now_s = next_timer_s(link)
    change.t_s = link.now_s
    change.source = link.serving
    change.outcome = NO_OUTCOME
    if link.phase == STRANDED:  # Its failure has been counted already.
        _enter(link, blocks, DETACHED, rule.reestablishment_s)
    elif link.t310_ends_s <= _phase_ends_s(link):
        if link.phase == CONNECTED:  # If a trigger was running, a handover has failed.
            link.target = candidate(blocks, 1)
        fail(link, blocks, rule.reestablishment_s, change)
    elif link.phase == CONNECTED:
        start_preparation(rule, link, candidate(blocks, _whole_streak(rule, link)))
    elif link.phase == PREPARING:
        start_execution(rule, link, blocks, change)
    elif link.phase == EXECUTING:
        complete_handover(rule, link, receiver, blocks, change)
    else:
        reestablish(rule, link, receiver, blocks, change)


@kernel
def _whole_streak(rule: Parameters, link: Record) -> int:
    """How many measurements a cell has had that has met event A3 for the whole time-to-trigger."""
    slack_s = TIE_S + 2 * np.spacing(link.now_s)  # Months into a run, rounding exceeds TIE_S.
    first = math.floor((link.now_s - link.trigger_s - link.start_s + slack_s) / rule.period_s)
    return max(link.measurements - first, 1)


@kernel
def start_preparation(rule: Parameters, link: Record, target: int) -> None:
    """The UE has sent its report, and the serving cell asks the target for room."""
    link.target = target
    link.phase = PREPARING
    link.phase_ends_s = link.now_s + rule.preparation_s


@kernel
def start_execution(rule: Parameters, link: Record, blocks: np.ndarray, change: Record) -> None:
    """The serving cell sends the command, which does not get through while T310 runs."""
    if link.t310_ends_s == np.inf:
        link.phase = EXECUTING
        link.phase_ends_s = link.now_s + rule.execution_s
    elif rule.stays_without_command:
        strand(link, blocks, change)
    else:
        fail(link, blocks, rule.reestablishment_s, change)


@kernel
def strand(link: Record, blocks: np.ndarray, change: Record) -> None:
    """The handover has failed, but the link lasts while T310 runs. No other can start till then."""
    change.target = link.target
    change.outcome = HANDOVER_FAILURE
    link.phase = STRANDED
    link.phase_ends_s = np.inf
    link.target = NO_CELL
    link.just_left = NO_CELL
    link.first_entered_s = np.inf
    stop_triggers(blocks)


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
    """The link is lost: a handover failure if one was under way, or else a radio link failure."""
    if link.target == NO_CELL:
        change.target = link.serving
        change.outcome = RADIO_LINK_FAILURE
    else:
        change.target = link.target
        change.outcome = HANDOVER_FAILURE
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
    """Begin a phase with all other timers stopped."""
    link.phase = phase
    link.phase_ends_s = link.now_s + lasts_s
    link.target = NO_CELL
    link.t310_ends_s = np.inf
    link.first_entered_s = np.inf
    link.monitored = 0
    stop_triggers(blocks)
