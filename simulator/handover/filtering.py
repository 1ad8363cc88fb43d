"""From what a UE receives to what it compares: layer 1, measurement error and layer 3."""

import numpy as np

from estimators.support.kernels import inlined, kernel
from simulator.handover.parameters import Parameters
from simulator.radio.blocks import LANES
from simulator.radio.carrier import NEPERS_PER_DB
from simulator.radio.noise import normal_of, scramble
from simulator.radio.polynomials import ONE, ZERO, Single, exp, log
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
        samples_dbm = block.received_dbm
        if is_averaged:
            if rule.averages_power:
                _average_power(block, is_sample_due)
            else:
                _average(block, is_sample_due)
            samples_dbm = block.layer_1_dbm
        if rule.error_db > 0:
            draw_bits = scramble(link.noise_key + link.measurements)
            _add_errors(block, samples_dbm, Single(rule.error_db), draw_bits)
            samples_dbm = block.with_error_dbm
        _filter(block, samples_dbm, rule.filter_weight if is_sample_due else 0.0)


@kernel
def _average(block: Record, is_last: bool) -> None:
    """Layer 1: the running mean, in dB, of the measurements since the last sample."""
    for lane in range(LANES):
        count = block.averaged[lane] + ONE
        block.mean[lane] += (block.received_dbm[lane] - block.mean[lane]) / count
        block.layer_1_dbm[lane] = block.mean[lane]
        block.averaged[lane] = ZERO if is_last else count


@kernel
def _average_power(block: Record, is_last: bool) -> None:
    """The same in mW, as fast fading needs: in dB, its fades would pull the mean down."""
    for lane in range(LANES):
        count = block.averaged[lane] + ONE
        power_mw = exp(Single(NEPERS_PER_DB) * block.received_dbm[lane])
        earlier_mw = block.mean[lane] * block.averaged[lane]
        block.mean[lane] = (earlier_mw + power_mw) / count
        block.layer_1_dbm[lane] = log(Single(block.mean[lane])) / Single(NEPERS_PER_DB)
        block.averaged[lane] = ZERO if is_last else count


@kernel
def _add_errors(block: Record, levels_dbm: np.ndarray, error_db: Single, bits: np.uint64) -> None:
    for lane in range(LANES):
        block.with_error_dbm[lane] = error_db * normal_of(bits, block.noise_bits[lane])
    for lane in range(LANES):
        block.with_error_dbm[lane] += levels_dbm[lane]


@kernel
def _filter(block: Record, samples_dbm: np.ndarray, weight: float) -> None:
    """Layer 3, by TS 36.331 §5.5.3.2: F = (1 - a) F + a M, in dB. A new cell starts at M."""
    for lane in range(LANES):
        sample_dbm = np.float64(samples_dbm[lane])
        earlier_dbm = block.filtered_dbm[lane]
        filtered_dbm = earlier_dbm + weight * (sample_dbm - earlier_dbm)
        block.filtered_dbm[lane] = sample_dbm if np.isnan(earlier_dbm) else filtered_dbm
