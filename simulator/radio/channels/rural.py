"""The channel `rma`.

Up to 10 m the formulas are those of TR 38.901, Tables 7.4.1-1 and 7.4.2-1, and above that those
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
from simulator.radio.laws import RMA, Law

HIGHEST_GROUND_UE_M = 10.0
BUILDING_M = 5.0  # h, their mean height.
STREET_M = 20.0  # W, their mean width.


@model
class RMa(Tr38901):
    """Rural macro cells after TR 38.901, up to 30 GHz: sites 10 to 150 m high, usually 35.

    Notes
    -----
    Buildings are 5 m high and streets 20 m wide. Above 10 m it is the model for drones of
    TR 36.777.

    Examples
    --------
    >>> import cellpace
    >>> channel = cellpace.RMa(carrier_ghz=5)
    >>> round(float(channel.los_loss_db(ground_m=1000, site_height_m=35, ue_height_m=1.5)), 2)
    108.56
    """

    valid: ClassVar[Validity] = Validity(
        35, (10, 150), lowest_ue_m=1, farthest_m=10_000, highest_ghz=30
    )
    decorrelations: ClassVar[Decorrelations] = Decorrelations(60, 37, nlos_m=120, indoor_m=120)
    indoor_shadowing_db: ClassVar[float] = 8.0
    deepest_indoors_m: ClassVar[float] = 10.0

    def los_loss_db(
        self, ground_m: np.ndarray, site_height_m: np.ndarray, ue_height_m: np.ndarray
    ) -> np.ndarray:
        """The path loss in dB with line of sight, by distance over the ground and two heights."""
        h_u = self._height_in_range_m(ue_height_m)
        direct_m = direct_distance_m(ground_m, site_height_m, ue_height_m)
        break_m = self._breakpoint_m(site_height_m, h_u)
        far_db = self._near_loss_db(break_m) + 40 * lg(direct_m / break_m)
        low_db = np.where(ground_m > break_m, far_db, self._near_loss_db(direct_m))
        slope_db = np.maximum(23.9 - 1.8 * lg(h_u), 20)
        high_db = slope_db * lg(direct_m) + free_space_at_1m_db(self.carrier_ghz)
        return np.where(h_u > HIGHEST_GROUND_UE_M, high_db, low_db)

    def nlos_loss_db(
        self, ground_m: np.ndarray, site_height_m: np.ndarray, ue_height_m: np.ndarray
    ) -> np.ndarray:
        """The same without line of sight."""
        f = self.carrier_ghz
        h_u = self._height_in_range_m(ue_height_m)
        direct_m = direct_distance_m(ground_m, site_height_m, ue_height_m)
        of_place_db = 161.04 - 7.1 * lg(STREET_M) + 7.5 * lg(BUILDING_M)
        of_site_db = (24.37 - 3.7 * (BUILDING_M / site_height_m) ** 2) * lg(site_height_m)
        of_distance_db = (43.42 - 3.1 * lg(site_height_m)) * (lg(direct_m) - 3)
        of_ue_db = 3.2 * lg(11.75 * h_u) ** 2 - 4.97
        low_db = of_place_db - of_site_db + of_distance_db + 20 * lg(f) - of_ue_db
        high_db = -12 + (35 - 5.3 * lg(h_u)) * lg(direct_m) + free_space_at_1m_db(f)
        loss_db = np.where(h_u > HIGHEST_GROUND_UE_M, high_db, low_db)
        return np.maximum(loss_db, self.los_loss_db(ground_m, site_height_m, ue_height_m))

    def los_probability(self, ground_m: np.ndarray, ue_height_m: np.ndarray) -> np.ndarray:
        """P(LOS), by distance over the ground and the UE's height."""
        h_u = self._height_in_range_m(ue_height_m)
        low = np.exp(-np.maximum(ground_m - 10, 0) / 1000)
        certain_m = np.maximum(1350.8 * lg(h_u) - 1602, 18)
        decay_m = np.maximum(15021 * lg(h_u) - 16053, 1000)
        high = falling_probability(ground_m, certain_m, decay_m)
        return np.select([h_u > 40, h_u > HIGHEST_GROUND_UE_M], [1.0, high], low)

    def deviations_db(
        self, ground_m: np.ndarray, site_height_m: np.ndarray, ue_height_m: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The standard deviations of the shadowing outdoors, with line of sight and without."""
        h_u = self._height_in_range_m(ue_height_m)
        is_high = h_u > HIGHEST_GROUND_UE_M
        low_db = np.where(ground_m > self._breakpoint_m(site_height_m, h_u), 6.0, 4.0)
        los_db = np.where(is_high, 4.2 * np.exp(-0.0046 * h_u), low_db)
        return los_db, np.where(is_high, 6.0, 8.0)

    def _breakpoint_m(self, site_height_m: np.ndarray, h_u: np.ndarray) -> np.ndarray:
        return 2 * np.pi * site_height_m * h_u * self.carrier_ghz / LIGHT_M_PER_NS

    def _near_loss_db(self, distance_m: np.ndarray) -> np.ndarray:
        """PL1 of the report."""
        free_space_db = 20 * lg(distance_m) + free_space_at_1m_db(self.carrier_ghz)
        slope_db = min(0.03 * BUILDING_M**1.72, 10)
        offset_db = min(0.044 * BUILDING_M**1.72, 14.77)
        linear_db = 0.002 * lg(BUILDING_M) * distance_m
        return free_space_db + slope_db * lg(distance_m) - offset_db + linear_db

    def _compiled(self) -> Law:
        return self._law(RMA)
