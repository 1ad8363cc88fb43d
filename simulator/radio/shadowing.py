"""Log-normal shadowing that belongs to the place, with correlation exp(-d / decorrelation).

The model is Gudmundson's (Electronics Letters 27(23), 1991). One periodic field serves all sites:
each reads it at an offset of its own, so memory does not grow with their number.
"""

import math

import numpy as np
from scipy import fft

from estimators.support.kernels import inlined

FIELD_SIDE = 1024  # A power of two, so that a bit mask wraps an index.
STEPS_PER_DECORRELATION = 16
_SIDE_CORRELATION = math.exp(-1 / STEPS_PER_DECORRELATION)
_DIAGONAL_CORRELATION = math.exp(-math.sqrt(2) / STEPS_PER_DECORRELATION)


def draw_field(rng: np.random.Generator) -> np.ndarray:
    """A periodic field of unit variance.

    Fixed amplitudes with random phases give this one field exactly the stated correlation.
    """
    steps = np.arange(FIELD_SIDE)
    wrapped_steps = np.minimum(steps, FIELD_SIDE - steps)
    distance_steps = np.hypot(wrapped_steps[:, None], wrapped_steps)
    correlation = np.exp(-distance_steps / STEPS_PER_DECORRELATION)
    spectrum = fft.rfft2(correlation).real.clip(0)
    spectrum[0, 0] = 0  # The mean.
    noise = fft.rfft2(rng.standard_normal((FIELD_SIDE, FIELD_SIDE)))
    field = fft.irfft2(np.sqrt(spectrum) * noise / np.abs(noise))
    return np.asarray(field / field.std(), dtype=np.float32)


@inlined
def corner_weights(east_share: float, north_share: float) -> tuple[float, float, float, float]:
    """Bilinear weights of a square's south-west, south-east, north-west and north-east corner.

    They are scaled so that the variance between the field's points is that on them.
    """
    south_west = (1 - east_share) * (1 - north_share)
    south_east = east_share * (1 - north_share)
    north_west = (1 - east_share) * north_share
    north_east = east_share * north_share
    squares = south_west**2 + south_east**2 + north_west**2 + north_east**2
    sides = (south_west + north_east) * (south_east + north_west)
    diagonals = south_west * north_east + south_east * north_west
    variance = squares + 2 * _SIDE_CORRELATION * sides + 2 * _DIAGONAL_CORRELATION * diagonals
    scale = 1 / math.sqrt(variance)
    return south_west * scale, south_east * scale, north_west * scale, north_east * scale
