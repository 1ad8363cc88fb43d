"""Take a link through time: its measurements and its timers, in order."""

import math
from collections.abc import Iterator

import numpy as np

from estimators.support.kernels import inlined, kernel
from estimators.support.units import HALF_TICK_S, TIE_S
from simulator.handover.candidates import is_command_due, prepare_strongest, receive_commands
from simulator.handover.cell_offsets import load_offsets
from simulator.handover.event_a3 import (
    best_triggering_cell,
    stop_triggers,
    trigger_ends_s,
    triggered_cell,
    update_triggers,
    wait_for_best,
)
from simulator.handover.filtering import filter_levels
from simulator.handover.link_monitor import is_t310_running, monitor_link
from simulator.handover.link_state import (
    CONNECTED,
    DETACHED,
    EXECUTING,
    PREPARING,
    STRANDED,
    measurement_s,
)
from simulator.handover.outcomes import CHANGE, NO_OUTCOME
from simulator.handover.parameters import Parameters
from simulator.handover.procedure import (
    expire,
    resume,
    start_execution,
    start_preparation,
    timer_ends_s,
)
from simulator.mobility.path import Path, height_on_leg, leg_at, on_leg
from simulator.radio.blocks import NO_CELL, find
from simulator.radio.carrier import Carrier
from simulator.radio.choosing import change_height, choose_cells, has_moved_on
from simulator.radio.receiver import Receiver
from simulator.radio.reception import receive, sinr_db, strongest, take_gains
from simulator.radio.reports import Reports, list_neighbours
from simulator.records import Record, with_room

MEASURED, CHANGED, NOTHING_TO_TELL, LACKED_GAINS = range(4)  # What a single step did.


@kernel
def follow(
    carrier: Carrier,
    rule: Parameters,
    offsets: np.ndarray,
    link: Record,
    receiver: Record,
    blocks: np.ndarray,
    sheet: np.ndarray,
    points: np.ndarray,
    heights_m: np.ndarray,
    until_s: float,
    reports: Reports,
    report_count: int,
) -> tuple[np.ndarray, int, bool]:
    """Go along a path up to `until_s`, deciding by event A3. It stops where the sheet lacks gains.

    Returns the changes, how many of `reports` are now filled, and whether it got to the end.
    If `reports` has no room at all, none are wanted.
    """
    changes = np.empty(16, CHANGE)
    change_count = 0
    wants_reports = len(reports.serving) > 0
    field = carrier.field[0]
    fading = carrier.fading[0]
    leg = 1
    while next_step_s(rule, link) <= until_s + TIE_S:
        if _measures_next(rule, link):
            t_s = next_measurement_s(rule, link)
            leg = leg_at(points, t_s, leg)
            x_m, y_m, _, _ = on_leg(points, leg, t_s)
            height_m = height_on_leg(points, heights_m, leg, t_s)
            if height_m != receiver.height_m:
                change_height(carrier, receiver, blocks, height_m)
            if has_moved_on(receiver, x_m, y_m):
                choose_cells(carrier, receiver, blocks, x_m, y_m, (link.serving, link.target))
                link.offsets_from = NO_CELL
            if receiver.needs_sheet and not take_gains(receiver, blocks, sheet, link.measurements):
                return changes[:change_count], report_count, False
            receive(field, fading, carrier.shapes, receiver, blocks, x_m, y_m)
            # Rare calls stand here: inside a helper, each step would count references to `blocks`.
            if is_command_due(link, t_s):
                receive_commands(link, blocks, t_s)
            measure(rule, link, receiver, blocks)
            if len(offsets) and link.offsets_from != link.serving:
                load_offsets(offsets, link, blocks)
            if link.phase == CONNECTED:
                if rule.candidates:
                    prepare_strongest(rule, link, blocks)
                update_triggers(rule, link, blocks)
                if rule.waits_for_best and link.entered_s < np.inf:
                    wait_for_best(rule, link, blocks)
            if wants_reports and _is_report_due(link):
                report(rule, link, receiver, blocks, reports, report_count)
                report_count += 1
        else:
            changes = with_room(changes, change_count)
            end_timer(rule, link, receiver, blocks, changes[change_count])
            if changes[change_count].outcome != NO_OUTCOME:
                change_count += 1
    link.now_s = max(until_s, link.now_s)
    return changes[:change_count], report_count, True


@kernel
def single_steps(
    carrier: Carrier,
    rule: Parameters,
    links: np.ndarray,
    receivers: np.ndarray,
    blocks: np.ndarray,
    sheet: np.ndarray,
    points: np.ndarray,
    heights_m: np.ndarray,
    reports: Reports,
    changes: np.ndarray,
    is_wanted: np.ndarray,
) -> Iterator[tuple[int, float]]:
    """Go along a path a step at a time, so that a policy can decide in between.

    It measures as `follow` does, but has no triggers and so no offsets.
    Yields what the step did, and the time of the next one.
    A measurement goes into the first of `reports`, and a change into the first of `changes`.
    Resuming a generator costs far less than a call with all these arguments. It takes the link
    and the receiver in arrays of one, as it would keep only a copy of a bare record.
    It ends once `is_wanted[0]` is false.
    """
    fields = carrier.field
    fadings = carrier.fading
    shapes = carrier.shapes
    leg = 1
    while is_wanted[0]:
        link = links[0]
        receiver = receivers[0]
        if _measures_next(rule, link):
            t_s = next_measurement_s(rule, link)
            leg = leg_at(points, t_s, leg)
            x_m, y_m, _, _ = on_leg(points, leg, t_s)
            height_m = height_on_leg(points, heights_m, leg, t_s)
            if height_m != receiver.height_m:
                change_height(carrier, receiver, blocks, height_m)
            if has_moved_on(receiver, x_m, y_m):
                choose_cells(carrier, receiver, blocks, x_m, y_m, (link.serving, link.target))
            done = LACKED_GAINS
            if not receiver.needs_sheet or take_gains(receiver, blocks, sheet, link.measurements):
                receive(fields[0], fadings[0], shapes, receiver, blocks, x_m, y_m)
                if is_command_due(link, t_s):
                    receive_commands(link, blocks, t_s)
                measure(rule, link, receiver, blocks)
                if is_command_due(link, t_s):  # T310 may just have stopped.
                    receive_commands(link, blocks, t_s)
                report(rule, link, receiver, blocks, reports, 0)
                done = MEASURED
        else:
            end_timer(rule, link, receiver, blocks, changes[0])
            done = NOTHING_TO_TELL if changes[0].outcome == NO_OUTCOME else CHANGED
        yield done, next_step_s(rule, link)


def ask_channels(
    rule: Parameters, link: Record, receiver: Receiver, path: Path, until_s: float
) -> None:
    """Fill the receiver's sheet for the link's next measurements on a path."""
    t_s, ue_m = _next_places(
        rule, link, receiver.records[0], path.points, path.heights_m, until_s, len(receiver.sheet)
    )
    receiver.fill_sheet(int(link["measurements"]), t_s, ue_m)


@kernel
def _next_places(
    rule: Parameters,
    link: Record,
    receiver: Record,
    points: np.ndarray,
    heights_m: np.ndarray,
    until_s: float,
    most: int,
) -> tuple[np.ndarray, np.ndarray]:
    """The times and places of the next measurements, for as long as the same cells are measured."""
    t_s = np.empty(most)
    ue_m = np.empty((most, 3))
    leg = 1
    for row in range(most):
        t_s[row] = measurement_s(rule, link, link.measurements + row)
        leg = leg_at(points, t_s[row], leg)
        x_m, y_m, _, _ = on_leg(points, leg, t_s[row])
        if row and (t_s[row] > until_s + TIE_S or has_moved_on(receiver, x_m, y_m)):
            return t_s[:row], ue_m[:row]
        ue_m[row, 0] = x_m
        ue_m[row, 1] = y_m
        ue_m[row, 2] = height_on_leg(points, heights_m, leg, t_s[row])
    return t_s, ue_m


@inlined
def next_step_s(rule: Parameters, link: Record) -> float:
    if _measures_next(rule, link):
        return next_measurement_s(rule, link)
    return next_timer_s(rule, link)


@inlined
def _measures_next(rule: Parameters, link: Record) -> bool:
    """A timer that ends on a measurement ends after it."""
    return next_measurement_s(rule, link) <= next_timer_s(rule, link) + TIE_S


@inlined
def next_timer_s(rule: Parameters, link: Record) -> float:
    """A time-to-trigger that has just been shortened can be overdue. It then ends now."""
    return max(min(trigger_ends_s(rule, link), timer_ends_s(link)), link.now_s)


@kernel
def end_timer(
    rule: Parameters, link: Record, receiver: Record, blocks: np.ndarray, change: Record
) -> None:
    """The next timer runs out. If nothing comes of it, `change.outcome` is `NO_OUTCOME`."""
    link.now_s = next_timer_s(rule, link)
    change.t_s = link.now_s
    change.source = link.serving
    change.outcome = NO_OUTCOME
    if _does_procedure_come_first(rule, link):
        if link.phase == CONNECTED:  # So it is T310. If a trigger was running, a handover fails.
            link.target = best_triggering_cell(blocks)
        expire(rule, link, receiver, blocks, change)
    elif rule.needs_command:
        start_preparation(rule, link, triggered_cell(rule, link, blocks))
    else:
        start_execution(rule, link, triggered_cell(rule, link, blocks))
    stop_triggers(link, blocks)


@inlined
def _does_procedure_come_first(rule: Parameters, link: Record) -> bool:
    """Whether the procedure's timer ends no later than the time-to-trigger.

    If T310 and the trigger end together, a UE that waits for a command fails either way. One that
    leaves by itself would get away, so there rounding must not decide: T310 wins.
    """
    tie_s = 0.0 if rule.needs_command else TIE_S
    return timer_ends_s(link) <= trigger_ends_s(rule, link) + tie_s


@inlined
def next_measurement_s(rule: Parameters, link: Record) -> float:
    return measurement_s(rule, link, link.measurements)


@inlined
def measure(rule: Parameters, link: Record, receiver: Record, blocks: np.ndarray) -> None:
    """Filter what has been received, and watch the serving cell."""
    link.now_s = next_measurement_s(rule, link)
    filter_levels(rule, link, blocks)
    link.measurements += 1
    if link.serving == NO_CELL:
        link.serving = strongest(blocks)
        link.first_cell = link.serving
    if rule.counts_outages and link.phase in (CONNECTED, PREPARING, STRANDED):
        serving_db = sinr_db(receiver, blocks, link.serving)
        link.outages += serving_db < rule.q_out_db
        if rule.can_fail:
            monitor_link(rule, link, serving_db)
    if link.phase == STRANDED and not is_t310_running(link):
        resume(link)
    link.outages += link.phase in (EXECUTING, DETACHED)
    link.on_macro += link.serving >= rule.first_macro_cell


@inlined
def _is_report_due(link: Record) -> bool:
    return link.now_s >= link.next_report_s - HALF_TICK_S


@kernel
def report(
    rule: Parameters, link: Record, receiver: Record, blocks: np.ndarray, reports: Reports, row: int
) -> None:
    """Write the latest measurement into a row of `reports`."""
    number, lane = find(blocks, link.serving)
    entry = reports.serving[row]
    entry.t_s = link.now_s
    entry.cell = link.serving
    entry.rsrp_dbm = blocks[number].filtered_dbm[lane] - rule.subcarriers_db
    entry.sinr_db = sinr_db(receiver, blocks, link.serving)
    entry.neighbour_count = list_neighbours(
        blocks,
        link.serving,
        rule.subcarriers_db,
        reports.neighbours[row],
        reports.neighbour_rsrp_dbm[row],
    )
    entry.is_connected = link.phase == CONNECTED
    entry.is_periodic = _is_report_due(link)
    periods = math.floor((link.now_s - link.start_s + HALF_TICK_S) / rule.report_period_s)
    link.next_report_s = link.start_s + (periods + 1) * rule.report_period_s
