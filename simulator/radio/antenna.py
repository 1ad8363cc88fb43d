"""3GPP's parabolic antenna pattern, as in TR 36.814, Table A.2.1.1-2.

At φ off its azimuth and θ off its tilt, an antenna loses

    A = min(A_H + A_V, A_m),   A_H = 12 (φ / φ_3dB)²,   A_V = min(12 (θ / θ_3dB)², SLA_v)

in dB, where φ_3dB and θ_3dB are its beamwidths. It has no A_H if it sends all round, and no A_V
if it has no tilt.
"""

import math
from typing import NamedTuple

import numpy as np

from estimators.support.kernels import inlined
from simulator.radio.polynomials import ZERO, Single, arctan2

LOSS_AT_ONE_BEAMWIDTH_DB = 12
# Far antennas are averaged over all directions, for these angles below their horizon.
DEPRESSIONS_RAD = np.radians(np.linspace(-90, 90, 721))
AVERAGED_AZIMUTHS = 720
AVERAGED_CELLS = 1000


class Pattern(NamedTuple):
    horizontal_db_per_rad2: Single
    vertical_db_per_rad2: Single
    max_db: Single  # A_m
    max_vertical_db: Single  # SLA_v

    @classmethod
    def of(
        cls, beamwidth_deg: float, max_db: float, vertical_deg: float, max_vertical_db: float
    ) -> "Pattern":
        return cls(
            Single(LOSS_AT_ONE_BEAMWIDTH_DB / math.radians(beamwidth_deg) ** 2),
            Single(LOSS_AT_ONE_BEAMWIDTH_DB / math.radians(vertical_deg) ** 2),
            Single(max_db),
            Single(max_vertical_db),
        )


@inlined
def horizontal_loss_db(
    pattern: Pattern, east_m: Single, north_m: Single, bore_east: Single, bore_north: Single
) -> Single:
    """A_H towards a point, as seen from the site. A boresight of zero length gives 0."""
    ahead_m = east_m * bore_east + north_m * bore_north
    aside_m = east_m * bore_north - north_m * bore_east
    off_rad = arctan2(aside_m, ahead_m)
    return pattern.horizontal_db_per_rad2 * off_rad * off_rad


@inlined
def vertical_loss_db(
    pattern: Pattern, ground_m: Single, below_m: Single, tilt_rad: Single
) -> Single:
    """A_V towards a point at a distance over the ground. A tilt of NaN gives 0."""
    off_rad = arctan2(below_m, ground_m) - tilt_rad
    loss_db = min(pattern.vertical_db_per_rad2 * off_rad * off_rad, pattern.max_vertical_db)
    return ZERO if np.isnan(tilt_rad) else loss_db


def mean_gains(pattern: Pattern, is_directed: np.ndarray, tilt_rad: np.ndarray) -> np.ndarray:
    """The mean of 10^(-A/10) over cells and all round, at each of `DEPRESSIONS_RAD`."""
    off_rad = (np.arange(AVERAGED_AZIMUTHS) + 0.5) * np.pi / AVERAGED_AZIMUTHS
    vertical_steps_db = np.linspace(0, pattern.max_vertical_db, 201)
    horizontal_db = pattern.horizontal_db_per_rad2 * off_rad**2
    losses_db = np.minimum(np.add.outer(vertical_steps_db, horizontal_db), pattern.max_db)
    directed_gains = np.mean(10 ** (-losses_db / 10), axis=1)  # For each step of A_V.

    sample = slice(None, None, len(tilt_rad) // AVERAGED_CELLS + 1)
    off_tilt_rad = np.nan_to_num(np.subtract.outer(DEPRESSIONS_RAD, tilt_rad[sample]))
    vertical_db = pattern.vertical_db_per_rad2 * off_tilt_rad**2
    vertical_db = np.minimum(vertical_db, pattern.max_vertical_db)
    gains = np.where(
        is_directed[sample],
        np.interp(vertical_db, vertical_steps_db, directed_gains),
        10 ** (-np.minimum(vertical_db, pattern.max_db) / 10),
    )
    return gains.mean(axis=1)
