"""The rates of handovers within and between tiers of Poisson sites on one carrier."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ellipe

from estimators.support.arguments import names_bad_arguments
from estimators.support.errors import InputError

MOST_POWER_GAP_DB = 1000.0


@names_bad_arguments
def tier_rates_per_km(
    densities_per_km2: ArrayLike, powers_db: ArrayLike, pathloss_exponent: float
) -> np.ndarray:
    """The mean handovers per km of any path, from each tier to each, if the strongest cell serves.

    It is exact for Poisson tiers with one exponent α, and no shadowing, sectors or heights. With
    w = power^(1/α) and β = wk/wj, the rate from tier k to tier j is

        λk λj F(β) / (π (Σi λi (wi/wk)²)^1.5),   F(β) = β⁻² ∫ √(β² + 1 - 2β cos θ) dθ

    over θ from 0 to π (after Bao and Liang, 2015). For one tier that is 4√λ/π, the paper's Eq. (1).

    Parameters
    ----------
    densities_per_km2 : array_like
        The sites λ per km² of each tier.
    powers_db : array_like
        Each tier's level at one distance, with any bias. Only their differences count.
    pathloss_exponent : float
        α.

    Returns
    -------
    numpy.ndarray
        A row for each tier that is left, and a column for each that is entered.

    Examples
    --------
    Macro cells over small cells that are 16 dB weaker:

    >>> from estimators import theory
    >>> theory.tier_rates_per_km([4, 50], powers_db=[46, 30], pathloss_exponent=3.67).round(3)
    array([[0.581, 2.16 ],
           [2.16 , 4.467]])
    """
    densities = np.atleast_1d(np.asarray(densities_per_km2, dtype=float))
    levels_db = np.atleast_1d(np.asarray(powers_db, dtype=float))
    if densities.ndim != 1 or densities.shape != levels_db.shape or not len(densities):
        raise InputError("densities_per_km2 and powers_db need one number for each tier")
    if not (np.isfinite(densities).all() and (densities > 0).all()):
        raise InputError("densities_per_km2 must be positive and finite")
    if not np.ptp(levels_db) <= MOST_POWER_GAP_DB:
        raise InputError(f"powers_db must be within {MOST_POWER_GAP_DB:g} dB of one another")
    if not 1 <= pathloss_exponent < np.inf:
        raise InputError(f"pathloss_exponent must be at least 1, not {pathloss_exponent:g}")

    reach = 10 ** ((levels_db - levels_db.max()) / (10 * pathloss_exponent))  # w
    ratio = reach[:, np.newaxis] / reach  # β
    # The integral is that for the perimeter of an ellipse.
    integral = 2 * (1 + ratio) * ellipe(np.minimum(4 * ratio / (1 + ratio) ** 2, 1))
    rival_density = (densities / ratio**2).sum(axis=1, keepdims=True)
    return np.outer(densities, densities) * integral / ratio**2 / (np.pi * rival_density**1.5)
