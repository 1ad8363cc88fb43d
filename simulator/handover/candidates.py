"""The candidates of a conditional handover (TS 38.300, 9.2.3.4): cells prepared in advance.

A cell is asked for, and is prepared once its command has reached the UE. That takes the time of
a preparation, and longer while T310 runs. A candidate lasts until the UE leaves or loses its cell,
or no longer measures it.
"""

import numpy as np

from estimators.support.kernels import inlined, kernel
from estimators.support.units import TIE_S
from simulator.handover.link_monitor import is_t310_running
from simulator.handover.parameters import Parameters
from simulator.radio.blocks import LANES, NO_CELL, find
from simulator.records import Record


@kernel
def ask_for(rule: Parameters, link: Record, blocks: np.ndarray, cell: int) -> None:
    """The network starts to prepare a measured cell."""
    number, lane = find(blocks, cell)
    command_s = link.now_s + rule.preparation_s
    blocks[number].is_asked_for[lane] = True
    blocks[number].command_s[lane] = command_s
    link.next_command_s = min(link.next_command_s, command_s)
    link.has_candidates = True
    link.cells_prepared += 1


@kernel
def release(blocks: np.ndarray, cell: int) -> None:
    number, lane = find(blocks, cell)
    blocks[number].is_asked_for[lane] = False
    blocks[number].is_prepared[lane] = False


@kernel
def release_all(link: Record, blocks: np.ndarray) -> None:
    if link.has_candidates:
        for block in blocks:
            block.is_asked_for[:] = False
            block.is_prepared[:] = False
    link.has_candidates = False
    link.next_command_s = np.inf


@inlined
def is_command_due(link: Record, t_s: float) -> bool:
    """Whether the UE can now get a command that is on its way."""
    return link.next_command_s <= t_s + TIE_S and not is_t310_running(link)


@kernel
def receive_commands(link: Record, blocks: np.ndarray, t_s: float) -> None:
    link.next_command_s = np.inf
    for block in blocks:
        for lane in range(LANES if block.used else 0):
            if not block.is_asked_for[lane]:
                continue
            if block.command_s[lane] <= t_s + TIE_S:
                block.is_prepared[lane] = True
            else:
                link.next_command_s = min(link.next_command_s, block.command_s[lane])


@kernel
def prepare_strongest(rule: Parameters, link: Record, blocks: np.ndarray) -> None:
    """Ask for the neighbours that are near enough in rank. If all is full, the weakest yields."""
    number, lane = find(blocks, link.serving)
    least_dbm = rank_dbm(blocks[number], lane) + rule.prepare_offset_db
    newcomers = 0
    for number in range(len(blocks)):
        if blocks[number].used:
            newcomers += _count_newcomers(blocks[number], link.serving, least_dbm)
    if newcomers:
        _admit_newcomers(rule, link, blocks, least_dbm)
    if is_command_due(link, link.now_s):  # A preparation may take no time.
        receive_commands(link, blocks, link.now_s)


@inlined
def rank_dbm(block: Record, lane: int) -> float:
    """A cell's level as the UE compares it: Mn + Ocn, where Ocn includes the tier's bias."""
    return block.filtered_dbm[lane] + block.offset_db[lane] + block.bias_db


@inlined
def _is_newcomer(block: Record, lane: int, serving: int, least_dbm: float) -> bool:
    is_neighbour = (block.cell[lane] != np.int32(serving)) & (block.has_signal[lane] != 0)
    return is_neighbour & (block.is_asked_for[lane] == 0) & (rank_dbm(block, lane) > least_dbm)


@kernel
def _count_newcomers(block: Record, serving: int, least_dbm: float) -> int:
    count = 0
    for lane in range(LANES):
        count += _is_newcomer(block, lane, serving, least_dbm)
    return count


@kernel
def _admit_newcomers(rule: Parameters, link: Record, blocks: np.ndarray, least_dbm: float) -> None:
    while True:
        newcomer, newcomer_dbm = _strongest_newcomer(blocks, link.serving, least_dbm)
        if newcomer == NO_CELL:
            return
        count, weakest, weakest_dbm = _count_with_weakest(blocks)
        if count >= rule.candidates:
            if weakest_dbm >= newcomer_dbm:
                return
            release(blocks, weakest)
        ask_for(rule, link, blocks, newcomer)


@kernel
def _strongest_newcomer(blocks: np.ndarray, serving: int, least_dbm: float) -> tuple[int, float]:
    best = NO_CELL
    best_dbm = least_dbm
    for block in blocks:
        for lane in range(LANES if block.used else 0):
            if _is_newcomer(block, lane, serving, best_dbm):
                best = block.cell[lane]
                best_dbm = rank_dbm(block, lane)
    return best, best_dbm


@kernel
def _count_with_weakest(blocks: np.ndarray) -> tuple[int, int, float]:
    """How many cells have been asked for, the weakest of them, and its rank."""
    count = 0
    weakest = NO_CELL
    weakest_dbm = np.inf
    for block in blocks:
        for lane in range(LANES if block.used else 0):
            if block.is_asked_for[lane]:
                count += 1
                if rank_dbm(block, lane) < weakest_dbm:
                    weakest = block.cell[lane]
                    weakest_dbm = rank_dbm(block, lane)
    return count, weakest, weakest_dbm
