"""Log-normal shadowing that belongs to the place, with correlation exp(-d / decorrelation).

The model is Gudmundson's (Electronics Letters 27(23), 1991). One periodic field serves all sites:
each reads it at an offset of its own, so memory does not grow with their number. To be correlated
by ρ, sites take √(1 - ρ) of their own reading and √ρ of one that they all share.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from estimators.support.kernels import inlined
from simulator.radio.noise import scramble
from simulator.radio.polynomials import Single

FIELD_BITS = 10
FIELD_SIDE = 2**FIELD_BITS  # So that a bit mask wraps an index.
STEPS_PER_DECORRELATION = 16  # Unless the scenario asks for fewer.
BAND_ROWS = 4
VALUE_STEP = 2**-12  # So 16 bits reach eight standard deviations.
SHARED_SITE = -1  # Stands for a site in the reading that all share.


class Field(NamedTuple):
    """Values of unit variance on a square grid.

    Reading them is the slowest step of a measurement, so they are stored for it. An entry of
    `sides` holds two: that of a point in its lower 16 bits, and that east of it in the upper ones.
    The entries run column by column through bands of four rows, so near points are near in memory.
    """

    sides: np.ndarray  # Empty if there is no shadowing.
    step_m: float
    side_correlation: float  # Between the two ends of a square's side.
    diagonal_correlation: float


class Corners(NamedTuple):
    """A weight for each corner of one square of the field."""

    south_west: Single
    south_east: Single
    north_west: Single
    north_east: Single


NO_FIELD = Field(np.zeros(0, np.int32), 1.0, 1.0, 1.0)


def draw_field(rng: np.random.Generator, decorrelation_m: float, step_m: float) -> Field:
    """Fixed amplitudes with random phases give this one field exactly the stated correlation."""
    decay_per_step = step_m / decorrelation_m
    # The correlation is even along both axes, so its spectrum is a quarter's cosine transform.
    steps = np.arange(FIELD_SIDE // 2 + 1)
    correlation = np.exp(-np.hypot(steps[:, None], steps) * decay_per_step)
    quarter = fft.dctn(correlation, type=1).clip(0)
    spectrum = np.vstack([quarter, quarter[-2:0:-1]])
    spectrum[0, 0] = 0  # The mean.
    noise = fft.rfft2(rng.standard_normal((FIELD_SIDE, FIELD_SIDE)))
    values = fft.irfft2(np.sqrt(spectrum) * noise / np.abs(noise))
    sides = _packed(values / values.std())
    return Field(sides, float(step_m), float(correlation[0, 1]), float(correlation[1, 1]))


def _packed(values: np.ndarray) -> np.ndarray:
    west = np.rint(values / VALUE_STEP).astype(np.int32)
    east = np.roll(west, -1, axis=1)
    sides = (east << 16) | (west & 0xFFFF)
    return sides.reshape(-1, BAND_ROWS, FIELD_SIDE).transpose(0, 2, 1).ravel()


@inlined
def offset_of(site: int) -> int:
    """Where a site reads the field, as a row times `FIELD_SIDE` plus a column.

    Both are multiples of `BAND_ROWS`. All sites then need new lines of memory at the same step, and
    the processor fetches them together.
    """
    row, column = divmod(np.int64(scramble(site) % np.uint64(FIELD_SIDE**2)), FIELD_SIDE)
    return int((row - row % BAND_ROWS) * FIELD_SIDE + column - column % BAND_ROWS)


@inlined
def place_of(offset: int, column: int, row: int) -> np.uint32:
    """Where `Field.sides` has a point of the grid, for the site with this offset."""
    own_column = np.int32((column + offset) & (FIELD_SIDE - 1))
    own_row = np.int32((row + (offset >> FIELD_BITS)) & (FIELD_SIDE - 1))
    row_in_band = own_row & (BAND_ROWS - 1)
    return np.uint32((own_row - row_in_band) * FIELD_SIDE + own_column * BAND_ROWS + row_in_band)


@inlined
def interpolate(weights: Corners, south_side: np.int32, north_side: np.int32) -> Single:
    """The field's value within a square, from the entries of `Field.sides` for two of its sides."""
    south = weights.south_west * _west_end(south_side) + weights.south_east * _east_end(south_side)
    north = weights.north_west * _west_end(north_side) + weights.north_east * _east_end(north_side)
    return south + north


@inlined
def _west_end(side: np.int32) -> Single:
    return Single(np.int16(side))


@inlined
def _east_end(side: np.int32) -> Single:
    return Single(np.int32(side >> 16))


@inlined
def corner_weights(field: Field, east_share: float, north_share: float) -> Corners:
    """Bilinear weights, scaled so that the variance between the field's points is that on them."""
    south_west = (1 - east_share) * (1 - north_share)
    south_east = east_share * (1 - north_share)
    north_west = (1 - east_share) * north_share
    north_east = east_share * north_share
    squares = south_west**2 + south_east**2 + north_west**2 + north_east**2
    sides = (south_west + north_east) * (south_east + north_west)
    diagonals = south_west * north_east + south_east * north_west
    covariances = field.side_correlation * sides + field.diagonal_correlation * diagonals
    scale = VALUE_STEP / math.sqrt(squares + 2 * covariances)
    return Corners(
        Single(south_west * scale),
        Single(south_east * scale),
        Single(north_west * scale),
        Single(north_east * scale),
    )
