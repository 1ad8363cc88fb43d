"""Random numbers that depend on a key alone, and not on what else was drawn."""

import math

import numpy as np

from estimators.support.kernels import inlined


@inlined
def scramble(key: int) -> np.uint64:
    """SplitMix64 (Steele, Lea and Flood, 2014): a random-looking number for each whole number."""
    bits = np.uint64(key) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def normal_of(key: int) -> float:
    """A standard normal number, by the Box-Muller transform of the two halves of the bits."""
    bits = scramble(key)
    first_uniform = (float(bits >> np.uint64(32)) + 0.5) / 2**32
    second_uniform = float(bits & np.uint64(2**32 - 1)) / 2**32
    return math.sqrt(-2 * math.log(first_uniform)) * math.cos(2 * math.pi * second_uniform)
