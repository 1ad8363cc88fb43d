"""Event A3 of TS 36.331 §5.5.4.4: a neighbour becomes better than the serving cell by a margin.

It makes the decisions of all built-in radio rules, as the ranking of an idle UE has the same form.
The condition is Mn + Ocn - Hys > Mp + Ocp + Off, and it must hold for the time-to-trigger.
"""

import math

import numpy as np

from estimators.support.kernels import inlined, kernel
from estimators.support.units import TIE_S
from simulator.handover.candidates import rank_dbm
from simulator.handover.link_state import measurement_s
from simulator.handover.parameters import Parameters
from simulator.radio.blocks import LANES, NO_CELL, find
from simulator.records import Record


@inlined
def update_triggers(rule: Parameters, link: Record, blocks: np.ndarray) -> None:
    """Start or stop each neighbour's time-to-trigger, after a measurement."""
    number, lane = find(blocks, link.serving)
    threshold_dbm = rank_dbm(blocks[number], lane) + link.margin_db
    is_conditional = rule.candidates > 0
    has_offsets = link.offsets_from != NO_CELL
    longest = 0
    for number in range(len(blocks)):
        block = blocks[number]
        if block.used:
            unbiased_dbm = threshold_dbm - block.bias_db  # A block's cells share their bias.
            streak = _update_block(block, link.serving, unbiased_dbm, has_offsets, is_conditional)
            longest = max(longest, streak)
    link.entered_s = _start_of_streak_s(rule, link, longest) if longest else np.inf


@kernel
def wait_for_best(rule: Parameters, link: Record, blocks: np.ndarray) -> None:
    """Let only the best neighbour's time-to-trigger count. Some must be running."""
    number, lane = find(blocks, best_triggering_cell(blocks))
    link.entered_s = _start_of_streak_s(rule, link, blocks[number].streak[lane])


@inlined
def _start_of_streak_s(rule: Parameters, link: Record, streak: int) -> float:
    return measurement_s(rule, link, link.measurements - streak)


@kernel
def _update_block(
    block: Record, serving: int, threshold_dbm: float, has_offsets: bool, is_conditional: bool
) -> int:
    """Count each neighbour's measurements in a row that meet the condition. Returns the most."""
    longest = np.int32(0)
    for lane in range(LANES):
        is_neighbour = (block.cell[lane] != np.int32(serving)) & (block.has_signal[lane] != 0)
        # A plain `a3` is quicker for not reading these two columns.
        is_open = block.is_prepared[lane] != 0 if is_conditional else True
        offset_db = block.offset_db[lane] if has_offsets else 0.0
        is_better = block.filtered_dbm[lane] + offset_db > threshold_dbm
        streak = np.int32((block.streak[lane] + 1) * (is_neighbour & is_open & is_better))
        block.streak[lane] = streak
        longest = max(longest, streak)
    return int(longest)


@inlined
def trigger_ends_s(rule: Parameters, link: Record) -> float:
    """When the UE will want to leave, if the condition lasts."""
    return max(link.entered_s + link.trigger_s, link.arrived_s + rule.least_stay_s)


@kernel
def triggered_cell(rule: Parameters, link: Record, blocks: np.ndarray) -> int:
    """The best of the cells that have met the condition for the whole time-to-trigger."""
    slack_s = TIE_S + 2 * np.spacing(link.now_s)  # Months into a run, rounding exceeds TIE_S.
    first = math.floor((link.now_s - link.trigger_s - link.start_s + slack_s) / rule.period_s)
    return _leader(blocks, max(link.measurements - first, 1))


@kernel
def best_triggering_cell(blocks: np.ndarray) -> int:
    """The best of the cells whose time-to-trigger is running, or `NO_CELL`."""
    return _leader(blocks, least_streak=1)


@kernel
def _leader(blocks: np.ndarray, least_streak: int) -> int:
    """The best of the cells that have met the condition so often in a row, or `NO_CELL`."""
    best = NO_CELL
    best_dbm = -np.inf
    for block in blocks:
        for lane in range(LANES if block.used else 0):
            if block.streak[lane] >= least_streak and rank_dbm(block, lane) > best_dbm:
                best = block.cell[lane]
                best_dbm = rank_dbm(block, lane)
    return best


@kernel
def stop_triggers(link: Record, blocks: np.ndarray) -> None:
    link.entered_s = np.inf
    for block in blocks:
        for lane in range(LANES):
            block.streak[lane] = 0
