"""Event A3 of TS 36.331 §5.5.4.4: a neighbour becomes better than the serving cell by a margin."""

import numpy as np

from estimators.support.kernels import inlined, kernel
from simulator.radio.blocks import LANES, NO_CELL, find
from simulator.records import Record


@inlined
def update_triggers(blocks: np.ndarray, serving: int, margin_db: float) -> int:
    """Count each neighbour's measurements in a row that meet the condition. Returns the most.

    The condition is Mn + Ocn - Hys > Mp + Ocp + Off, where a tier's bias stands for the offset Oc.
    """
    number, lane = find(blocks, serving)
    own_block = blocks[number]
    threshold_dbm = own_block.filtered_dbm[lane] + own_block.bias_db + margin_db
    longest = 0
    for number in range(len(blocks)):
        block = blocks[number]
        if block.used:
            longest = max(longest, _update_block(block, serving, threshold_dbm - block.bias_db))
    return longest


@kernel
def _update_block(block: Record, serving: int, threshold_dbm: float) -> int:
    longest = np.int32(0)
    for lane in range(LANES):
        is_neighbour = (block.cell[lane] != np.int32(serving)) & (block.has_signal[lane] != 0)
        is_better = block.filtered_dbm[lane] > threshold_dbm
        streak = np.int32((block.streak[lane] + 1) * (is_neighbour & is_better))
        block.streak[lane] = streak
        longest = max(longest, streak)
    return int(longest)


@kernel
def stop_triggers(blocks: np.ndarray) -> None:
    for block in blocks:
        for lane in range(LANES):
            block.streak[lane] = 0


@kernel
def candidate(blocks: np.ndarray, least_streak: int) -> int:
    """The strongest of the cells that have met the condition so often in a row, or `NO_CELL`."""
    best = NO_CELL
    best_dbm = -np.inf
    for block in blocks:
        for lane in range(LANES if block.used else 0):
            biased_dbm = block.filtered_dbm[lane] + block.bias_db
            if block.streak[lane] >= least_streak and biased_dbm > best_dbm:
                best = block.cell[lane]
                best_dbm = biased_dbm
    return best
