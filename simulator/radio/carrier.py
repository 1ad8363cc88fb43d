"""The cells that transmit on one frequency, and what lies between them and a UE."""

import math
from typing import NamedTuple

import numpy as np

from estimators.support.grid import Grid
from estimators.support.units import M2_PER_KM2
from simulator.layouts.network import Network
from simulator.radio.antenna import NO_PATTERN, Pattern, mean_gains
from simulator.radio.far_cells import FarCells
from simulator.radio.laws import LOG_DISTANCE, Law
from simulator.radio.shadowing import Lattice, mean_over_median
from simulator.records import record_type

NEPERS_PER_DB = math.log(10) / 10  # A power is exp(NEPERS_PER_DB * its level in dB).

TRANSMITTER = record_type(
    sent_dbm=np.float32,  # With the antenna's gain, and less the log-distance law's loss at 1 m.
    height_m=np.float32,
    tilt_rad=np.float32,  # NaN without a vertical pattern.
    bore_east=np.float32,  # With `bore_north` a unit vector, or zero for a cell all round.
    bore_north=np.float32,
)


class Propagation(NamedTuple):
    """What a tier's keys and its channel come to."""

    power_dbm: np.ndarray  # By cell, with the antenna's gain.
    pattern: Pattern | None  # None if the channel includes the antennas.
    law: Law
    wavelength_m: float  # 0 without fast fading.
    shadowing_db: float
    site_correlation: float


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
    has_sheet: bool  # False under the log-distance law, which a measurement computes itself.
    pattern: Pattern
    wavelength_m: float  # Of the fast fading; 0 without it.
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

    @property
    def has_far_cells(self) -> bool:
        return self.grid.wraps_x or self.measured_cells < len(self.transmitters)


class Shapes(NamedTuple):
    """The grid of the shadowing and the antennas' patterns. Each measurement reads them."""

    lattice: Lattice  # Of the carrier's field.
    small_pattern: Pattern
    macro_pattern: Pattern


class Carrier(NamedTuple):
    tiers: tuple[Tier, Tier]
    field: np.ndarray  # One `FIELD`, for the key `shadowing_db`.
    fading: np.ndarray  # One `FADING`.
    shapes: Shapes
    noise_mw: float
    load: float


def make_tier(network: Network, keys: Propagation) -> Tier:
    """The first tier of a carrier, with no bias. Call `measuring` on it."""
    sites = network.sites
    transmitters = _transmitters(network, keys)
    is_directed = (transmitters["bore_east"] != 0) | (transmitters["bore_north"] != 0)
    own_shadowing_db = keys.shadowing_db * math.sqrt(1 - keys.site_correlation)

    median_mw = np.sum(10 ** (transmitters["sent_dbm"].astype(float) / 10)) / len(sites)
    tilt_rad = transmitters["tilt_rad"].astype(float)
    far = FarCells(
        site_count=float(len(sites)),
        is_endless=sites.grid.wraps_x,
        sites_per_m2=network.true_density_per_km2 / M2_PER_KM2,
        line_spacing_m=network.traced_line.spacing_m if network.traced_line else 0.0,
        site_mw_at_1m=float(median_mw * mean_over_median(own_shadowing_db)),
        height_m=float(np.mean(network.height_m)),
        gains=mean_gains(keys.pattern or NO_PATTERN, is_directed, tilt_rad),
        exponent=keys.law.exponent,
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
        has_sheet=keys.law.model != LOG_DISTANCE,
        pattern=keys.pattern or NO_PATTERN,
        wavelength_m=keys.wavelength_m,
        own_shadowing_db=own_shadowing_db,
        shared_shadowing_db=keys.shadowing_db * math.sqrt(keys.site_correlation),
        bias_db=0.0,
        is_directed=bool(is_directed.any()),
        is_tilted=not np.isnan(tilt_rad).all(),
    )


def _transmitters(network: Network, keys: Propagation) -> np.ndarray:
    transmitters = np.zeros(network.sites.cell_count, TRANSMITTER)
    transmitters["sent_dbm"] = keys.power_dbm - keys.law.loss_at_1m_db
    transmitters["height_m"] = network.height_m
    transmitters["tilt_rad"] = np.nan
    if keys.pattern is None:
        return transmitters
    tilt_rad = np.radians(network.tilt_deg)
    # A column always has a vertical pattern. Without a tilt, it points at the horizon.
    transmitters["tilt_rad"] = np.nan_to_num(tilt_rad) if keys.pattern.elements else tilt_rad
    if network.sites.sectors:
        transmitters["bore_east"], transmitters["bore_north"] = network.sites.sectors.boresights().T
    return transmitters
