"""The channel `log_distance`, which also is the law of a rule without a channel."""

import math

import numpy as np

from estimators.support.parameters import model, parameter
from estimators.support.units import M_PER_KM
from simulator.radio.channels.interface import Cells, ground_distances_m
from simulator.radio.laws import LOG_DISTANCE, NEAREST_M2, Law


@model
class LogDistance:
    """Path loss that grows with the logarithm of the distance, without shadowing of its own.

    Notes
    -----
    The loss is L(1 km) + 10 n log10(D / 1 km) dB at the distance D in three dimensions. The
    defaults are those of a rule without a channel.
    """

    pathloss_at_1km_db: float = parameter("Path loss at 1 km.", default=140.7, ge=0, le=300)
    pathloss_exponent: float = parameter("Its exponent.", default=3.67, ge=1.5, le=8)

    def gain_db(self, t_s: np.ndarray, ue_m: np.ndarray, cells: Cells) -> np.ndarray:
        """The gain in dB for each of the UE's places and each cell, as `Channel` describes."""
        below_m = cells.position_m[:, 2] - ue_m[:, 2, None]
        distance_m = np.sqrt(ground_distances_m(ue_m, cells) ** 2 + below_m**2 + NEAREST_M2)
        decades = np.log10(distance_m / M_PER_KM)
        return -self.pathloss_at_1km_db - 10 * self.pathloss_exponent * decades

    def _compiled(self) -> Law:
        exponent = float(self.pathloss_exponent)
        loss_at_1m_db = self.pathloss_at_1km_db - 10 * exponent * math.log10(M_PER_KM)
        return Law(LOG_DISTANCE, loss_at_1m_db=loss_at_1m_db, exponent=exponent)
