"""The mean interference of the cells that are not measured, under the log-distance law.

They are taken as spread evenly beyond the measured ones (Campbell's theorem).
"""

import math
from typing import NamedTuple

import numpy as np

from estimators.support.kernels import kernel
from simulator.radio.antenna import DEPRESSIONS_RAD

# The far cells' antennas count as if all stood at this many times the distance of the nearest.
TYPICAL_FAR_DISTANCE = 1.5


class FarCells(NamedTuple):
    """What is known of the cells that are not measured."""

    site_count: float  # Of the whole layout, or of one lap of an endless one.
    is_endless: bool
    sites_per_m2: float
    line_spacing_m: float  # 0 unless the sites stand along a line.
    site_mw_at_1m: float  # The mean of a site's cells together, their own shadowing included.
    height_m: float
    gains: np.ndarray  # Of their pattern, at each of `DEPRESSIONS_RAD`.
    exponent: float


@kernel
def far_power_mw(far: FarCells, measured_sites: int, inner_m2: float, ue_height_m: float) -> float:
    """The far sites begin at the squared ground distance `inner_m2`."""
    dimensions = 1 if far.line_spacing_m else 2
    sites = far.site_count
    if not far.is_endless:
        sites -= measured_sites
    elif far.exponent > dimensions:  # Otherwise the sum has no bound: take one lap of the layout.
        sites = np.inf

    below_m = far.height_m - ue_height_m
    depression_rad = math.atan2(below_m, TYPICAL_FAR_DISTANCE * math.sqrt(inner_m2))
    site_mw = far.site_mw_at_1m * _gain_at(far, depression_rad)
    inner_m2 += below_m**2
    outer_m2 = _outer_m2(far, inner_m2, sites)
    if far.line_spacing_m:  # (2 / d) P ∫ r^-n dr, over the distances r on both sides.
        along_line = _integral(-far.exponent, math.sqrt(inner_m2), math.sqrt(outer_m2))
        return 2 / far.line_spacing_m * site_mw * along_line
    # π λ P ∫ u^(-n/2) du, over the squared distances u of a ring.
    return math.pi * far.sites_per_m2 * site_mw * _integral(-far.exponent / 2, inner_m2, outer_m2)


@kernel
def _outer_m2(far: FarCells, inner_m2: float, sites: float) -> float:
    """The squared distance up to which so many further sites stand."""
    if far.line_spacing_m:
        return (math.sqrt(inner_m2) + sites * far.line_spacing_m / 2) ** 2
    return inner_m2 + sites / (math.pi * far.sites_per_m2)


@kernel
def _gain_at(far: FarCells, depression_rad: float) -> float:
    step_rad = DEPRESSIONS_RAD[1] - DEPRESSIONS_RAD[0]
    return far.gains[round((depression_rad - DEPRESSIONS_RAD[0]) / step_rad)]


@kernel
def _integral(power: float, low: float, high: float) -> float:
    """∫ x^power dx."""
    if power == -1:
        return math.log(high / low)
    return (high ** (power + 1) - low ** (power + 1)) / (power + 1)
