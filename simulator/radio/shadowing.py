"""Log-normal shadowing that belongs to the place, with correlation exp(-d / decorrelation) (Gudmundson).

One periodic field serves all sites: each reads it at an offset of its own, so memory does not grow
with their number.
"""

import math

import numpy as np
from scipy import fft

from estimators.support.kernels import inlined

FIELD_SIDE = 1024
STEPS_PER_DECORRELATION = 16
_NEXT, _DIAGONAL = (
    math.exp(-1 / STEPS_PER_DECORRELATION),
    math.exp(-math.sqrt(2) / STEPS_PER_DECORRELATION),
)


def draw_field(rng: np.random.Generator) -> np.ndarray:
    """Fixed amplitudes with random phases give this one field exactly the stated variance and correlation."""
    steps = np.minimum(np.arange(FIELD_SIDE), FIELD_SIDE - np.arange(FIELD_SIDE))
    spectrum = fft.rfft2(
        np.exp(-np.hypot(steps[:, None], steps) / STEPS_PER_DECORRELATION)
    ).real.clip(0)
    spectrum[0, 0] = 0
    noise = fft.rfft2(rng.standard_normal((FIELD_SIDE, FIELD_SIDE)))
    field = fft.irfft2(np.sqrt(spectrum) * noise / np.abs(noise))
    return np.asarray(field / field.std(), dtype=np.float32)


@inlined
def scramble(key: int) -> np.uint64:
    """SplitMix64's output function: a random-looking number for each whole number."""
    bits = np.uint64(key) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def normal_of(key: int) -> float:
    """A standard normal number that depends on the key alone, and not on what else was drawn."""
    bits = scramble(key)
    first, second = (
        (float(bits >> np.uint64(32)) + 0.5) / 2**32,
        float(bits & np.uint64(2**32 - 1)) / 2**32,
    )
    return math.sqrt(-2 * math.log(first)) * math.cos(2 * math.pi * second)


@inlined
def corner_weights(u: float, v: float) -> tuple[float, float, float, float]:
    """Bilinear weights, scaled so that the variance between grid points is that on them."""
    a, b, c, d = (1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v
    variance = (
        a * a
        + b * b
        + c * c
        + d * d
        + 2 * _NEXT * (a + d) * (b + c)
        + 2 * _DIAGONAL * (a * d + b * c)
    )
    scale = 1 / math.sqrt(variance)
    return a * scale, b * scale, c * scale, d * scale
