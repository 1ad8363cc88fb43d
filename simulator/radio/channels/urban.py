"""The channels `uma` and `umi`.

Up to 22.5 m the formulas are those of TR 38.901, Tables 7.4.1-1 and 7.4.2-1, and above that those
for drones of TR 36.777, Annex B. lg is log10, f is in GHz, and h_u is the UE's height
in metres, within the model's range.
"""

from typing import ClassVar

import numpy as np
from numpy import log10 as lg

from estimators.support.parameters import model
from simulator.radio.channels.interface import LIGHT_M_PER_NS
from simulator.radio.channels.tr38901 import (
    Decorrelations,
    Tr38901,
    Validity,
    direct_distance_m,
    falling_probability,
    free_space_at_1m_db,
)
from simulator.radio.laws import UMA, UMI, Law

HIGHEST_GROUND_UE_M = 22.5


def _breakpoint_m(carrier_ghz: float, site_height_m: np.ndarray, h_u: np.ndarray) -> np.ndarray:
    """B, for surroundings that are 1 m high."""
    return 4 * (site_height_m - 1) * (h_u - 1) * carrier_ghz / LIGHT_M_PER_NS


@model
class UMa(Tr38901):
    """Urban macro cells after TR 38.901: sites above the roofs, usually 25 m high.

    Notes
    -----
    Above 22.5 m it is the model for drones of TR 36.777. The surroundings are always 1 m high,
    where the report draws other heights for UEs above 13 m.

    Examples
    --------
    >>> import cellpace
    >>> channel = cellpace.UMa(carrier_ghz=5)
    >>> round(float(channel.nlos_loss_db(ground_m=100, site_height_m=25, ue_height_m=1.5)), 2)
    106.14
    """

    valid: ClassVar[Validity] = Validity(25, (15, 40), lowest_ue_m=1.5, farthest_m=5000)
    decorrelations: ClassVar[Decorrelations] = Decorrelations(50, los_m=37, nlos_m=50, indoor_m=7)
    indoor_shadowing_db: ClassVar[float] = 7.0

    def los_loss_db(
        self, ground_m: np.ndarray, site_height_m: np.ndarray, ue_height_m: np.ndarray
    ) -> np.ndarray:
        """The path loss in dB with line of sight, by distance over the ground and two heights."""
        h_u = self._height_in_range_m(ue_height_m)
        direct_m = direct_distance_m(ground_m, site_height_m, ue_height_m)
        break_m = _breakpoint_m(self.carrier_ghz, site_height_m, h_u)
        near_db = 28 + 22 * lg(direct_m)
        far_db = 28 + 40 * lg(direct_m) - 9 * lg(break_m**2 + (site_height_m - ue_height_m) ** 2)
        is_far = (ground_m > break_m) & (h_u <= HIGHEST_GROUND_UE_M)
        return np.where(is_far, far_db, near_db) + 20 * lg(self.carrier_ghz)

    def nlos_loss_db(
        self, ground_m: np.ndarray, site_height_m: np.ndarray, ue_height_m: np.ndarray
    ) -> np.ndarray:
        """The same without line of sight."""
        f = self.carrier_ghz
        h_u = self._height_in_range_m(ue_height_m)
        direct_m = direct_distance_m(ground_m, site_height_m, ue_height_m)
        low_db = 13.54 + 39.08 * lg(direct_m) + 20 * lg(f) - 0.6 * (h_u - 1.5)
        high_db = -17.5 + (46 - 7 * lg(h_u)) * lg(direct_m) + free_space_at_1m_db(f)
        loss_db = np.where(h_u > HIGHEST_GROUND_UE_M, high_db, low_db)
        return np.maximum(loss_db, self.los_loss_db(ground_m, site_height_m, ue_height_m))

    def los_probability(self, ground_m: np.ndarray, ue_height_m: np.ndarray) -> np.ndarray:
        """P(LOS), by distance over the ground and the UE's height."""
        h_u = self._height_in_range_m(ue_height_m)
        by_height = (np.maximum(h_u - 13, 0) / 10) ** 1.5
        lift = by_height * 1.25 * (ground_m / 100) ** 3 * np.exp(-ground_m / 150)
        low = np.minimum(falling_probability(ground_m, 18, 63) * (1 + lift), 1)

        decades = lg(np.maximum(h_u, HIGHEST_GROUND_UE_M))
        certain_m = np.maximum(460 * decades - 700, 18)
        high = falling_probability(ground_m, certain_m, decay_m=4300 * decades - 3800)
        return np.select([h_u > 100, h_u > HIGHEST_GROUND_UE_M], [1.0, high], low)

    def deviations_db(
        self, ground_m: np.ndarray, site_height_m: np.ndarray, ue_height_m: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The standard deviations of the shadowing outdoors, with line of sight and without."""
        h_u = self._height_in_range_m(ue_height_m)
        los_db = np.where(h_u > HIGHEST_GROUND_UE_M, 4.64 * np.exp(-0.0066 * h_u), 4.0)
        return los_db, np.array(6.0)

    def _compiled(self) -> Law:
        return self._law(UMA)


@model
class UMi(Tr38901):
    """Urban micro cells in street canyons after TR 38.901: sites below the roofs, 10 m high.

    Notes
    -----
    Above 22.5 m it is the model for drones of TR 36.777.

    Examples
    --------
    >>> import cellpace
    >>> round(float(cellpace.UMi().los_probability(ground_m=100, ue_height_m=1.5)), 3)
    0.231
    """

    valid: ClassVar[Validity] = Validity(10, (5, 15), lowest_ue_m=1.5, farthest_m=5000)
    decorrelations: ClassVar[Decorrelations] = Decorrelations(50, los_m=10, nlos_m=13, indoor_m=7)
    indoor_shadowing_db: ClassVar[float] = 7.0

    def los_loss_db(
        self, ground_m: np.ndarray, site_height_m: np.ndarray, ue_height_m: np.ndarray
    ) -> np.ndarray:
        """The path loss in dB with line of sight, by distance over the ground and two heights."""
        f = self.carrier_ghz
        h_u = self._height_in_range_m(ue_height_m)
        direct_m = direct_distance_m(ground_m, site_height_m, ue_height_m)
        break_m = _breakpoint_m(f, site_height_m, h_u)
        near_db = 32.4 + 21 * lg(direct_m)
        far_db = (
            32.4 + 40 * lg(direct_m) - 9.5 * lg(break_m**2 + (site_height_m - ue_height_m) ** 2)
        )
        low_db = np.where(ground_m > break_m, far_db, near_db) + 20 * lg(f)

        free_space_db = 20 * lg(direct_m) + free_space_at_1m_db(f)
        fitted_db = 30.9 + (22.25 - 0.5 * lg(h_u)) * lg(direct_m) + 20 * lg(f)
        high_db = np.maximum(free_space_db, fitted_db)
        return np.where(h_u > HIGHEST_GROUND_UE_M, high_db, low_db)

    def nlos_loss_db(
        self, ground_m: np.ndarray, site_height_m: np.ndarray, ue_height_m: np.ndarray
    ) -> np.ndarray:
        """The same without line of sight."""
        f = self.carrier_ghz
        h_u = self._height_in_range_m(ue_height_m)
        direct_m = direct_distance_m(ground_m, site_height_m, ue_height_m)
        low_db = 22.4 + 35.3 * lg(direct_m) + 21.3 * lg(f) - 0.3 * (h_u - 1.5)
        high_db = 32.4 + (43.2 - 7.6 * lg(h_u)) * lg(direct_m) + 20 * lg(f)
        loss_db = np.where(h_u > HIGHEST_GROUND_UE_M, high_db, low_db)
        return np.maximum(loss_db, self.los_loss_db(ground_m, site_height_m, ue_height_m))

    def los_probability(self, ground_m: np.ndarray, ue_height_m: np.ndarray) -> np.ndarray:
        """P(LOS), by distance over the ground and the UE's height."""
        h_u = self._height_in_range_m(ue_height_m)
        is_high = h_u > HIGHEST_GROUND_UE_M
        certain_m = np.where(is_high, np.maximum(294.05 * lg(h_u) - 432.94, 18), 18)
        decay_m = np.where(is_high, 233.98 * lg(h_u) - 0.95, 36)
        return falling_probability(ground_m, certain_m, decay_m)

    def deviations_db(
        self, ground_m: np.ndarray, site_height_m: np.ndarray, ue_height_m: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The standard deviations of the shadowing outdoors, with line of sight and without."""
        h_u = self._height_in_range_m(ue_height_m)
        is_high = h_u > HIGHEST_GROUND_UE_M
        los_db = np.where(is_high, np.maximum(5 * np.exp(-0.01 * h_u), 2), 4.0)
        return los_db, np.where(is_high, 8.0, 7.82)

    def _compiled(self) -> Law:
        return self._law(UMI)
