"""Unit conversions, and the resolution of the clock."""

KMH_PER_MPS = 3.6
M_PER_KM = 1000.0
M2_PER_KM2 = 1e6
MS_PER_S = 1000.0
S_PER_MIN = 60.0
S_PER_H = 3600.0
S_PER_DAY = 24 * S_PER_H
US_PER_S = 1e6

# Event times are whole microseconds, so a saved run replays to the very same estimates.
TIME_DECIMALS = 6
TICK_S = 1e-6
HALF_TICK_S = TICK_S / 2
TIE_S = 1e-9  # Times this close are one instant: only rounding tells them apart.


def spacing_m(density_per_km2: float) -> float:
    """The side of a square that holds one site on average: the natural length of a layout."""
    return float((M2_PER_KM2 / density_per_km2) ** 0.5)
