"""The cells that transmit on one frequency, and how their power falls with distance."""

import math
from typing import NamedTuple

import numpy as np

from estimators.support.grid import Grid
from estimators.support.kernels import kernel
from estimators.support.units import M2_PER_KM2, M_PER_KM
from simulator.layouts.network import Network
from simulator.radio.antenna import DEPRESSIONS_RAD, Pattern, mean_gains
from simulator.radio.shadowing import Field
from simulator.records import record_type

NEPERS_PER_DB = math.log(10) / 10  # A power is exp(NEPERS_PER_DB * its level in dB).
# The far cells' antennas count as if all stood at this many times the distance of the nearest.
TYPICAL_FAR_DISTANCE = 1.5

TRANSMITTER = record_type(
    power_at_1m_dbm=np.float32,  # With the antenna's gain.
    height_m=np.float32,
    tilt_rad=np.float32,  # NaN without a vertical pattern.
    bore_east=np.float32,  # With `bore_north` a unit vector, or zero for a cell all round.
    bore_north=np.float32,
)


class Propagation(NamedTuple):
    """A tier's keys. The path loss is L(1 km) + 10 n log10(d / 1 km) dB."""

    tx_power_dbm: float
    antenna_gain_db: float
    loss_at_1km_db: float
    exponent: float
    shadowing_db: float
    site_correlation: float


class FarCells(NamedTuple):
    """What is known of the cells that are not measured."""

    sites_per_m2: float
    line_spacing_m: float  # 0 unless the sites stand along a line.
    site_mw_at_1m: float  # The mean of a site's cells together, their own shadowing included.
    height_m: float
    gains: np.ndarray  # Of their pattern, at each of `DEPRESSIONS_RAD`.


class Tier(NamedTuple):
    """The small cells or the macro cells."""

    grid: Grid
    frame: np.ndarray  # The grid's two axes and its corner, as in `SiteMap.frame`.
    site_cells: np.ndarray  # Where each site's cells begin, and where the last one's end.
    transmitters: np.ndarray  # By cell.
    far: FarCells
    first_site: int  # The numbers of its first site and its first cell among those of both tiers.
    first_cell: int
    measured_cells: int  # 0 for a tier that is not on this carrier.
    measured_sites: int  # How many sites have so many cells on average.
    exponent: float
    own_shadowing_db: float  # The deviations of a site's own part, and of that which all share.
    shared_shadowing_db: float
    bias_db: float
    is_directed: bool  # Whether any cell has a horizontal pattern.
    is_tilted: bool

    def measuring(self, cells: int) -> "Tier":
        """The same tier, of which a UE measures up to this many cells, in whole sites."""
        site_count = len(self.site_cells) - 1
        sites = min(math.ceil(cells * site_count / len(self.transmitters)), site_count)
        largest_site = int(np.diff(self.site_cells).max())
        room = min(max(cells, largest_site), len(self.transmitters)) if cells else 0
        return self._replace(measured_cells=room, measured_sites=sites)


class Carrier(NamedTuple):
    tiers: tuple[Tier, Tier]
    field: Field
    pattern: Pattern
    noise_mw: float
    load: float


def make_tier(network: Network, keys: Propagation, pattern: Pattern) -> Tier:
    """The first tier of a carrier, with no bias. Call `measuring` on it."""
    sites = network.sites
    transmitters = _transmitters(network, keys)
    is_directed = (transmitters["bore_east"] != 0) | (transmitters["bore_north"] != 0)
    own_shadowing_db = keys.shadowing_db * math.sqrt(1 - keys.site_correlation)

    median_mw = np.sum(10 ** (transmitters["power_at_1m_dbm"].astype(float) / 10)) / len(sites)
    mean_over_median = math.exp((NEPERS_PER_DB * own_shadowing_db) ** 2 / 2)  # Log-normal.
    far = FarCells(
        sites_per_m2=network.true_density_per_km2 / M2_PER_KM2,
        line_spacing_m=network.traced_line.spacing_m if network.traced_line else 0.0,
        site_mw_at_1m=float(median_mw * mean_over_median),
        height_m=float(np.mean(network.height_m)),
        gains=mean_gains(pattern, is_directed, transmitters["tilt_rad"].astype(float)),
    )
    return Tier(
        grid=sites.grid,
        frame=sites.frame,
        site_cells=sites.sectors.first_cell if sites.sectors else np.arange(len(sites) + 1),
        transmitters=transmitters,
        far=far,
        first_site=0,
        first_cell=0,
        measured_cells=0,
        measured_sites=0,
        exponent=float(keys.exponent),
        own_shadowing_db=own_shadowing_db,
        shared_shadowing_db=keys.shadowing_db * math.sqrt(keys.site_correlation),
        bias_db=0.0,
        is_directed=bool(is_directed.any()),
        is_tilted=not np.isnan(network.tilt_deg).all(),
    )


def _transmitters(network: Network, keys: Propagation) -> np.ndarray:
    transmitters = np.zeros(network.sites.cell_count, TRANSMITTER)
    power_dbm = np.nan if network.power_dbm is None else network.power_dbm
    power_dbm = np.where(np.isnan(power_dbm), keys.tx_power_dbm, power_dbm)
    loss_at_1m_db = keys.loss_at_1km_db - 10 * keys.exponent * math.log10(M_PER_KM)
    transmitters["power_at_1m_dbm"] = power_dbm + keys.antenna_gain_db - loss_at_1m_db
    transmitters["height_m"] = network.height_m
    transmitters["tilt_rad"] = np.radians(network.tilt_deg)
    if network.sites.sectors:
        transmitters["bore_east"], transmitters["bore_north"] = network.sites.sectors.boresights().T
    return transmitters


@kernel
def far_power_mw(tier: Tier, measured_sites: int, inner_m2: float, ue_height_m: float) -> float:
    """The mean power of the sites beyond the measured ones, spread evenly (Campbell's theorem).

    `inner_m2` is the squared distance over the ground at which they begin.
    """
    far = tier.far
    dimensions = 1 if far.line_spacing_m else 2
    sites = float(len(tier.grid.sites))
    if not tier.grid.wraps_x:
        sites -= measured_sites
    elif tier.exponent > dimensions:  # Otherwise the sum has no bound: take one lap of the layout.
        sites = np.inf

    below_m = far.height_m - ue_height_m
    depression_rad = math.atan2(below_m, TYPICAL_FAR_DISTANCE * math.sqrt(inner_m2))
    site_mw = far.site_mw_at_1m * _gain_at(far, depression_rad)
    inner_m2 += below_m**2
    if far.line_spacing_m:  # (2 / d) P ∫ r^-n dr, over the distances r on both sides.
        inner_m = math.sqrt(inner_m2)
        outer_m = inner_m + sites * far.line_spacing_m / 2
        return 2 / far.line_spacing_m * site_mw * _integral(-tier.exponent, inner_m, outer_m)
    # π λ P ∫ u^(-n/2) du, over the squared distances u of a ring.
    outer_m2 = inner_m2 + sites / (math.pi * far.sites_per_m2)
    return math.pi * far.sites_per_m2 * site_mw * _integral(-tier.exponent / 2, inner_m2, outer_m2)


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
