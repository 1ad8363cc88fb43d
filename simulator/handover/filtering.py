"""From what a UE receives to what it compares: layer 1, measurement error and layer 3."""

import numpy as np

from estimators.support.kernels import inlined, kernel
from simulator.handover.parameters import Parameters
from simulator.radio.blocks import LANES
from simulator.radio.noise import normal_of, scramble
from simulator.radio.polynomials import ONE, ZERO, Single
from simulator.records import Record


@inlined
def filter_levels(rule: Parameters, link: Record, blocks: np.ndarray) -> None:
    """Bring each cell's `filtered_dbm` up to the measurement that has just been received."""
    is_averaged = rule.measurements_per_sample > 1
    is_sample_due = not is_averaged or link.measurements % rule.measurements_per_sample == 0
    for number in range(len(blocks)):
        block = blocks[number]
        if not block.used:
            continue
        if is_averaged:
            _average(block, is_sample_due)
        else:
            _take_as_received(block)
        if rule.error_db > 0:
            _add_errors(block, Single(rule.error_db), scramble(link.noise_key + link.measurements))
        _filter(block, rule.filter_weight if is_sample_due else 0.0)


@inlined
def _take_as_received(block: Record) -> None:
    for lane in range(LANES):
        block.sample_dbm[lane] = block.received_dbm[lane]


@kernel
def _average(block: Record, is_last: bool) -> None:
    """Layer 1: the running mean, in dB, of the measurements since the last sample."""
    for lane in range(LANES):
        count = block.averaged[lane] + ONE
        block.mean_dbm[lane] += (block.received_dbm[lane] - block.mean_dbm[lane]) / count
        block.sample_dbm[lane] = block.mean_dbm[lane]
        block.averaged[lane] = ZERO if is_last else count


@kernel
def _add_errors(block: Record, error_db: Single, draw_bits: np.uint64) -> None:
    for lane in range(LANES):
        block.sample_dbm[lane] += error_db * normal_of(draw_bits, block.noise_bits[lane])


@kernel
def _filter(block: Record, weight: float) -> None:
    """Layer 3, by TS 36.331 §5.5.3.2: F = (1 - a) F + a M, in dB. A new cell starts at M."""
    for lane in range(LANES):
        sample_dbm = np.float64(block.sample_dbm[lane])
        earlier_dbm = block.filtered_dbm[lane]
        filtered_dbm = earlier_dbm + weight * (sample_dbm - earlier_dbm)
        block.filtered_dbm[lane] = sample_dbm if np.isnan(earlier_dbm) else filtered_dbm
