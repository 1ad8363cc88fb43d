"""Random numbers that depend on a key alone, and not on what else was drawn."""

import numpy as np

from estimators.support.kernels import inlined
from simulator.radio.polynomials import HALF, PI, ZERO, Single, log, sin

_PER_INTEGER = Single(2.0**-31)
_MINUS_TWO = Single(-2)


@inlined
def scramble(key: int) -> np.uint64:
    """SplitMix64 (Steele, Lea and Flood, 2014): a random-looking number for each whole number."""
    bits = np.uint64(key) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def _uniform_of(key: np.uint32) -> Single:
    """A number in (0, 1], by the last step of MurmurHash3, whose 32 bits suit vector registers."""
    bits = np.uint32(key ^ (key >> 16))
    bits = np.uint32(bits * np.uint32(0x85EBCA6B))
    bits = np.uint32(bits ^ (bits >> 13))
    bits = np.uint32(bits * np.uint32(0xC2B2AE35))
    bits = np.uint32(bits ^ (bits >> 16))
    return (Single(np.int32(bits >> 1)) + HALF) * _PER_INTEGER


@inlined
def normal_of(draw_bits: np.uint64, cell_bits: np.uint32) -> Single:
    """A standard normal number for one cell in one draw, by the Box-Muller transform.

    Both arguments come from `scramble`.
    """
    first_uniform = _uniform_of(np.uint32(np.uint32(draw_bits) ^ cell_bits))
    second_uniform = _uniform_of(np.uint32(np.uint32(draw_bits >> np.uint64(32)) ^ cell_bits))
    radius = np.sqrt(max(_MINUS_TWO * log(first_uniform), ZERO))
    return radius * sin(PI * (second_uniform - HALF))  # Half a turn gives every sine once.
