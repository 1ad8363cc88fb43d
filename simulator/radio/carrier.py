"""The sites that transmit on one frequency, and how their power falls with distance."""

import math
from typing import NamedTuple

import numpy as np

from estimators.support.grid import Grid
from estimators.support.kernels import inlined
from estimators.support.sitemap import SiteMap
from estimators.support.units import M2_PER_KM2, M_PER_KM

NEPERS_PER_DB = math.log(10) / 10  # A power is exp(NEPERS_PER_DB * its level in dB).


class Tier(NamedTuple):
    """The small cells or the macro cells. The path loss is L(1 m) + 10 n log10(d / 1 m) dB."""

    grid: Grid
    frame: np.ndarray  # The grid's two axes and its corner, as in `SiteMap.frame`.
    power_dbm: np.ndarray  # By site.
    first_cell: int  # The number of its first site among the cells of both tiers.
    measured_cells: int  # 0 for a tier that is not on this carrier.
    loss_at_1m_db: float
    exponent: float
    shadowing_db: float
    bias_db: float
    density_per_m2: float
    mean_mw_at_1m: float  # Shadowing included.


class Carrier(NamedTuple):
    tiers: tuple[Tier, Tier]
    field: np.ndarray  # Of the shadowing.
    field_step_m: float
    noise_mw: float
    load: float


def make_tier(
    sites: SiteMap,
    density_per_km2: float,
    power_dbm: np.ndarray,
    *,
    loss_at_1km_db: float,
    exponent: float,
    shadowing_db: float,
    measured_cells: int,
    first_cell: int = 0,
) -> Tier:
    loss_at_1m_db = loss_at_1km_db - 10 * exponent * math.log10(M_PER_KM)
    median_mw_at_1m = np.mean(10 ** ((power_dbm - loss_at_1m_db) / 10))
    mean_over_median = math.exp((NEPERS_PER_DB * shadowing_db) ** 2 / 2)  # Of a log-normal law.
    return Tier(
        grid=sites.grid,
        frame=sites.frame,
        power_dbm=power_dbm,
        first_cell=first_cell,
        measured_cells=measured_cells,
        loss_at_1m_db=float(loss_at_1m_db),
        exponent=float(exponent),
        shadowing_db=float(shadowing_db),
        bias_db=0.0,
        density_per_m2=density_per_km2 / M2_PER_KM2,
        mean_mw_at_1m=float(median_mw_at_1m * mean_over_median),
    )


@inlined
def far_power_mw(tier: Tier, inner_m2: float) -> float:
    """The mean power of the sites that are not measured, spread evenly over a ring.

    By Campbell's theorem it is π λ P ∫ u^(-n/2) du, over the squared distances u of the ring.
    """
    if tier.exponent <= 2:  # The integral has no bound on an endless layout: take one lap of it.
        sites = float(len(tier.power_dbm))
    elif tier.grid.wraps:
        sites = np.inf
    else:
        sites = float(len(tier.power_dbm) - tier.measured_cells)
    outer_m2 = inner_m2 + sites / (math.pi * tier.density_per_m2)
    power = 1 - tier.exponent / 2
    if power == 0:
        integral = math.log(outer_m2 / inner_m2)
    else:
        integral = (outer_m2**power - inner_m2**power) / power
    return math.pi * tier.density_per_m2 * tier.mean_mw_at_1m * integral
