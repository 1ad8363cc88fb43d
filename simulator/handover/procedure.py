"""One connection through time: event A3 of TS 36.331, and failures in the manner of TR 36.839."""

from typing import NamedTuple

import numpy as np

from estimators.support.grid import with_room
from estimators.support.kernels import kernel
from simulator.handover.base import (
    FROM,
    HANDOVER,
    HANDOVER_FAILURE,
    OUTCOME,
    PING_PONG,
    RADIO_LINK_FAILURE,
    RECOVERY,
    REESTABLISHMENT,
    TIME,
    TO,
)
from simulator.mobility.path import T, on_leg
from simulator.radio.reception import (
    BIAS_DB,
    CELL,
    ENTERED_S,
    FILTERED_DBM,
    RECEIVED_DBM,
    USED,
    Carrier,
    choose_cells,
    column_of,
    has_moved_on,
    receive,
    sinr_db,
    strongest,
)
from simulator.radio.shadowing import normal_of

TIE_S = 1e-9  # A timer that ends on a measurement ends after it.

CONNECTED, PREPARING, EXECUTING, DETACHED = range(4)
# A link's memory. PHASE_ENDS_S, T310_ENDS_S and FIRST_ENTERED_S are infinite while nothing runs.
(
    START_S,
    NOW_S,
    MEASUREMENTS,
    FIRST_CELL,
    SERVING,
    TARGET,
    JUST_LEFT,
    ARRIVED_S,
    PHASE,
    PHASE_ENDS_S,
    T310_ENDS_S,
    FIRST_ENTERED_S,
    SINR_DB,
    MEMORY_SIZE,
) = range(14)


class Settings(NamedTuple):
    period_s: float
    filter_weight: float
    error_db: float
    margin_db: float  # Offset plus hysteresis.
    preparation_s: float
    execution_s: float
    failures: float  # 1 or 0.
    sinr_weight: float
    q_out_db: float
    q_in_db: float
    t310_s: float
    reestablishment_s: float
    ping_pong_s: float


def blank_memory(start_s: float) -> np.ndarray:
    memory = np.full(MEMORY_SIZE, -1.0)
    memory[[START_S, NOW_S, MEASUREMENTS, PHASE, SINR_DB]] = start_s, start_s, 0, CONNECTED, np.nan
    memory[[PHASE_ENDS_S, T310_ENDS_S, FIRST_ENTERED_S]] = np.inf
    return memory


@kernel
def follow(
    carrier: Carrier,
    rule: Settings,
    cells: np.ndarray,
    place: np.ndarray,
    memory: np.ndarray,
    points: np.ndarray,
    until_s: float,
    trigger_s: float,
    noise_key: int,
) -> np.ndarray:
    """Take measurements and run timers, in time order, up to `until_s`. Returns what happened."""
    out, used, leg, field = np.empty((16, 4)), 0, 1, carrier.field
    while True:
        measure_s = memory[START_S] + memory[MEASUREMENTS] * rule.period_s
        phase_s = (
            memory[FIRST_ENTERED_S] + trigger_s
            if memory[PHASE] == CONNECTED
            else memory[PHASE_ENDS_S]
        )
        timer_s = max(min(phase_s, memory[T310_ENDS_S]), memory[NOW_S])
        if measure_s <= min(timer_s, until_s) + TIE_S:
            while leg < len(points) - 1 and points[leg, T] < measure_s:
                leg += 1
            x, y, _, _ = on_leg(points, leg, measure_s)
            if has_moved_on(place, x, y):
                choose_cells(carrier, cells, place, x, y, memory[SERVING], memory[TARGET])
            receive(field, carrier.field_step_m, cells, place, x, y)
            memory[NOW_S] = measure_s
            _judge(rule, cells, place, memory, noise_key, carrier.noise_mw, carrier.load)
            memory[MEASUREMENTS] += 1
        elif timer_s <= until_s:
            source, memory[NOW_S] = memory[SERVING], timer_s
            is_t310 = memory[T310_ENDS_S] <= phase_s
            outcome, cell = _expire(
                rule, cells, place, memory, is_t310, trigger_s, carrier.noise_mw, carrier.load
            )
            if outcome >= 0:
                out = with_room(out, used)
                out[used, TIME], out[used, FROM], out[used, TO], out[used, OUTCOME] = (
                    timer_s,
                    source,
                    cell,
                    outcome,
                )
                used += 1
        else:
            memory[NOW_S] = max(until_s, memory[NOW_S])
            return out[:used]


@kernel
def _judge(
    rule: Settings,
    cells: np.ndarray,
    place: np.ndarray,
    memory: np.ndarray,
    noise_key: int,
    noise_mw: float,
    load: float,
) -> None:
    """Filter a measurement, and start or stop the time-to-trigger of each cell and T310."""
    used, now_s = int(place[USED]), memory[NOW_S]
    for i in range(used):
        sample = cells[RECEIVED_DBM, i]
        if rule.error_db > 0:
            sample += rule.error_db * normal_of(
                noise_key + (int(memory[MEASUREMENTS]) << 24) + int(cells[CELL, i])
            )
        last = cells[FILTERED_DBM, i]
        cells[FILTERED_DBM, i] = (
            sample if np.isnan(last) else last + rule.filter_weight * (sample - last)
        )
    if memory[SERVING] < 0:
        memory[SERVING] = memory[FIRST_CELL] = cells[CELL, strongest(cells, used)]
    serving = column_of(cells, used, memory[SERVING])
    if memory[PHASE] == CONNECTED:
        bar_dbm, first_s = (
            cells[FILTERED_DBM, serving] + cells[BIAS_DB, serving] + rule.margin_db,
            np.inf,
        )
        for i in range(used):
            holds = cells[FILTERED_DBM, i] + cells[BIAS_DB, i] > bar_dbm and i != serving
            cells[ENTERED_S, i] = min(cells[ENTERED_S, i], now_s) if holds else np.inf
            first_s = min(first_s, cells[ENTERED_S, i])
        memory[FIRST_ENTERED_S] = first_s
    if rule.failures and memory[PHASE] <= PREPARING:
        sample, last = sinr_db(cells, place, serving, noise_mw, load), memory[SINR_DB]
        memory[SINR_DB] = sample if np.isnan(last) else last + rule.sinr_weight * (sample - last)
        if memory[SINR_DB] < rule.q_out_db:
            memory[T310_ENDS_S] = min(memory[T310_ENDS_S], now_s + rule.t310_s)
        elif memory[SINR_DB] > rule.q_in_db:
            memory[T310_ENDS_S] = np.inf


@kernel
def _expire(
    rule: Settings,
    cells: np.ndarray,
    place: np.ndarray,
    memory: np.ndarray,
    is_t310: bool,
    trigger_s: float,
    noise_mw: float,
    load: float,
) -> tuple[int, float]:
    """A timer has run out. Returns the outcome (or -1) and the cell that it concerns."""
    used, now_s, phase, target = int(place[USED]), memory[NOW_S], memory[PHASE], memory[TARGET]
    if phase == CONNECTED and (not is_t310 or memory[FIRST_ENTERED_S] < np.inf):
        best_dbm = (
            -np.inf
        )  # The strongest of the cells that have triggered or, at a failure, that were about to.
        for i in range(used):
            due = (
                cells[ENTERED_S, i] < np.inf
                if is_t310
                else cells[ENTERED_S, i] + trigger_s <= now_s + TIE_S
            )
            if due and cells[FILTERED_DBM, i] + cells[BIAS_DB, i] > best_dbm:
                target, best_dbm = cells[CELL, i], cells[FILTERED_DBM, i] + cells[BIAS_DB, i]
    if is_t310 or (
        phase == PREPARING and memory[T310_ENDS_S] < np.inf
    ):  # The command cannot get through.
        _enter(cells, memory, DETACHED, rule.reestablishment_s)
        return (HANDOVER_FAILURE, target) if target >= 0 else (RADIO_LINK_FAILURE, memory[SERVING])
    if phase == CONNECTED:
        memory[TARGET], memory[PHASE], memory[PHASE_ENDS_S] = (
            target,
            PREPARING,
            now_s + rule.preparation_s,
        )
        return -1, target
    if phase == PREPARING:
        memory[PHASE], memory[PHASE_ENDS_S] = EXECUTING, now_s + rule.execution_s
        return -1, target
    column = column_of(cells, used, target) if phase == EXECUTING else strongest(cells, used)
    if rule.failures and sinr_db(cells, place, column, noise_mw, load) < rule.q_out_db:
        _enter(cells, memory, DETACHED, max(rule.reestablishment_s, rule.period_s))
        return HANDOVER_FAILURE if phase == EXECUTING else -1, target
    outcome = RECOVERY if cells[CELL, column] == memory[SERVING] else REESTABLISHMENT
    if phase == EXECUTING:
        returns = target == memory[JUST_LEFT] and now_s - memory[ARRIVED_S] < rule.ping_pong_s
        outcome = PING_PONG if returns else HANDOVER
    memory[JUST_LEFT] = memory[SERVING] if phase == EXECUTING else -1
    memory[SERVING], memory[ARRIVED_S] = cells[CELL, column], now_s
    _enter(cells, memory, CONNECTED, np.inf)
    return outcome, memory[SERVING]


@kernel
def _enter(cells: np.ndarray, memory: np.ndarray, phase: int, lasts_s: float) -> None:
    memory[PHASE], memory[PHASE_ENDS_S], memory[TARGET] = phase, memory[NOW_S] + lasts_s, -1
    memory[T310_ENDS_S], memory[FIRST_ENTERED_S], memory[SINR_DB] = np.inf, np.inf, np.nan
    for i in range(cells.shape[1]):
        cells[ENTERED_S, i] = np.inf
