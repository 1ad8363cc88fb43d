"""The loss of a car or a building around a UE (TR 38.901, 7.4.3, as it was before Release 19)."""

import math
from typing import Literal, NamedTuple

import numpy as np

Inside = Literal["car", "low_loss", "high_loss"]

CAR_DB = 9.0
DEVIATIONS_DB = {"car": 5.0, "low_loss": 4.4, "high_loss": 6.5}
INDOOR_DB_PER_M = 0.5
DEEPEST_INDOORS_M = 25.0  # Unless the channel has a `deepest_indoors_m`.


class Shelter(NamedTuple):
    """One UE's car or building, which it keeps for its whole trip."""

    inside: Inside
    depth_share: float  # Of the deepest place indoors.
    deviations: float  # How many standard deviations its loss is above the mean.

    @classmethod
    def draw(cls, inside: Inside, rng: np.random.Generator) -> "Shelter":
        return cls(inside, float(rng.random(2).min()), float(rng.standard_normal()))

    def indoor_m(self, channel: object) -> float | None:
        """How far the UE is from the outer wall. None in a car."""
        if self.inside == "car":
            return None
        return self.depth_share * getattr(channel, "deepest_indoors_m", DEEPEST_INDOORS_M)

    def loss_db(self, channel: object, carrier_ghz: float) -> float:
        own_db = self.deviations * DEVIATIONS_DB[self.inside]
        indoor_m = self.indoor_m(channel)
        if indoor_m is None:
            return CAR_DB + own_db
        return wall_loss_db(self.inside, carrier_ghz) + INDOOR_DB_PER_M * indoor_m + own_db


def wall_loss_db(inside: Inside, carrier_ghz: float) -> float:
    """The loss of a wall of concrete and windows (Tables 7.4.3-1 and 7.4.3-2)."""
    concrete_db = 5 + 4 * carrier_ghz
    if inside == "low_loss":
        window_share = 0.3
        window_db = 2 + 0.2 * carrier_ghz
    else:  # Coated glass.
        window_share = 0.7
        window_db = 23 + 0.3 * carrier_ghz
    through_windows = window_share * 10 ** (-window_db / 10)
    through_concrete = (1 - window_share) * 10 ** (-concrete_db / 10)
    return 5 - 10 * math.log10(through_windows + through_concrete)
