"""3GPP's antennas: the parabolic pattern of TR 36.814, and the column of TR 38.901.

At φ off its azimuth and θ off its tilt, an antenna loses

    A = min(A_H + A_V, A_m),   A_H = 12 (φ / φ_3dB)²,   A_V = min(12 (θ / θ_3dB)², SLA_v)

in dB, where φ_3dB and θ_3dB are its beamwidths. It has no A_H if it sends all round, and no A_V
if it has no tilt (TR 36.814, Table A.2.1.1-2).

The element of TR 38.901 (Table 7.3-1) is such an antenna, with 8 dBi, 65° and 30 dB, that points at
the horizon. M of them, half a wavelength apart and steered to a tilt t, add at a depression δ

    10 lg(sin²(Mx) / (M sin² x)),   x = (π/2) (sin t - sin δ).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import diric

from estimators.support.kernels import inlined
from simulator.radio.polynomials import HALF, ONE, PI, ZERO, Single, arctan2, log, sin
from simulator.records import Record

LOSS_AT_ONE_BEAMWIDTH_DB = 12
# Far antennas are averaged over all directions, for these angles below their horizon.
DEPRESSIONS_RAD = np.radians(np.linspace(-90, 90, 721))
AVERAGED_AZIMUTHS = 720
AVERAGED_CELLS = 1000
ELEMENT_GAIN_DB = 8.0
ELEMENT_BEAMWIDTH_DEG = 65.0
ELEMENT_MAX_DB = 30.0
DEEPEST_NULL = Single(1e-4)  # Of a column, against its main lobe.
_NEAR_ZERO = Single(1e-12)
_DB_PER_NEPER = Single(10 / math.log(10))
_PER_PI = Single(1 / math.pi)


class Pattern(NamedTuple):
    horizontal_db_per_rad2: Single
    vertical_db_per_rad2: Single
    max_db: Single  # A_m
    max_vertical_db: Single  # SLA_v
    elements: int = 0  # M of a column; 0 for the parabolic pattern.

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

    @classmethod
    def of_column(cls, elements: int) -> "Pattern":
        element = cls.of(
            ELEMENT_BEAMWIDTH_DEG, ELEMENT_MAX_DB, ELEMENT_BEAMWIDTH_DEG, ELEMENT_MAX_DB
        )
        return element._replace(elements=elements)

    @property
    def peak_gain_db(self) -> float:
        """The gain that all losses count from."""
        return ELEMENT_GAIN_DB + 10 * math.log10(self.elements) if self.elements else 0.0


NO_PATTERN = Pattern.of(360, 0, 180, 0)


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


@inlined
def element_tilt_rad(pattern: Pattern, tilt_rad: Single) -> Single:
    """A column's tilt is electrical, so its elements have none."""
    return ZERO if pattern.elements else tilt_rad


@inlined
def column_loss_db(pattern: Pattern, ground_m: Single, below_m: Single, tilt_rad: Single) -> Single:
    """What a column loses against its main lobe, towards a point at a distance over the ground."""
    elements = Single(pattern.elements)
    direct_m = np.sqrt(ground_m * ground_m + below_m * below_m + _NEAR_ZERO)
    x_rad = HALF * PI * (sin(tilt_rad) - below_m / direct_m)
    of_all = _sine_but_for_sign(elements * x_rad)
    of_one = elements * _sine_but_for_sign(x_rad)
    share = (of_all * of_all + _NEAR_ZERO) / (of_one * of_one + _NEAR_ZERO)
    return -_DB_PER_NEPER * log(min(max(share, DEEPEST_NULL), ONE))


@inlined
def _sine_but_for_sign(x_rad: Single) -> Single:
    return sin(x_rad - PI * np.rint(x_rad * _PER_PI))


@inlined
def pattern_loss_db(
    pattern: Pattern, transmitter: Record, east_m: Single, north_m: Single, below_m: Single
) -> Single:
    """All that one antenna loses towards a point. Measurements take these steps lane by lane."""
    ground_m = np.sqrt(east_m * east_m + north_m * north_m)
    tilt_rad = transmitter.tilt_rad
    loss_db = horizontal_loss_db(
        pattern, east_m, north_m, transmitter.bore_east, transmitter.bore_north
    )
    loss_db += vertical_loss_db(pattern, ground_m, below_m, element_tilt_rad(pattern, tilt_rad))
    loss_db = min(loss_db, pattern.max_db)
    if pattern.elements:
        loss_db += column_loss_db(pattern, ground_m, below_m, tilt_rad)
    return loss_db


def mean_gains(pattern: Pattern, is_directed: np.ndarray, tilt_rad: np.ndarray) -> np.ndarray:
    """The mean of 10^(-A/10) over cells and all round, at each of `DEPRESSIONS_RAD`."""
    off_rad = (np.arange(AVERAGED_AZIMUTHS) + 0.5) * np.pi / AVERAGED_AZIMUTHS
    vertical_steps_db = np.linspace(0, pattern.max_vertical_db, 201)
    horizontal_db = pattern.horizontal_db_per_rad2 * off_rad**2
    losses_db = np.minimum(np.add.outer(vertical_steps_db, horizontal_db), pattern.max_db)
    directed_gains = np.mean(10 ** (-losses_db / 10), axis=1)  # For each step of A_V.

    sample = slice(None, None, len(tilt_rad) // AVERAGED_CELLS + 1)
    tilt_rad = tilt_rad[sample]
    element_rad = np.zeros_like(tilt_rad) if pattern.elements else tilt_rad
    off_tilt_rad = np.nan_to_num(np.subtract.outer(DEPRESSIONS_RAD, element_rad))
    vertical_db = pattern.vertical_db_per_rad2 * off_tilt_rad**2
    vertical_db = np.minimum(vertical_db, pattern.max_vertical_db)
    gains = np.where(
        is_directed[sample],
        np.interp(vertical_db, vertical_steps_db, directed_gains),
        10 ** (-np.minimum(vertical_db, pattern.max_db) / 10),
    )
    if pattern.elements:
        x_rad = np.pi / 2 * np.subtract.outer(np.sin(DEPRESSIONS_RAD), np.sin(tilt_rad))
        gains *= np.maximum(diric(2 * x_rad, pattern.elements) ** 2, DEEPEST_NULL)
    return gains.mean(axis=1)
