"""A network as a radio rule sees it: its tiers of cells, on one carrier or two."""

import math
from collections.abc import Callable, Hashable
from functools import cached_property

import numpy as np

from estimators.support.errors import InputError
from estimators.support.units import MS_PER_S
from simulator.handover.base import Coverage
from simulator.handover.parameters import kernel_parameters
from simulator.handover.settings import Macro, RadioSettings
from simulator.layouts.hexagonal import Hexagonal
from simulator.layouts.masts import mast_keys
from simulator.layouts.network import Network
from simulator.layouts.poisson import Poisson
from simulator.radio import reception
from simulator.radio.antenna import Pattern
from simulator.radio.carrier import Carrier, Propagation, Tier, make_tier
from simulator.radio.shadowing import NO_FIELD, STEPS_PER_DECORRELATION, Field, draw_field
from simulator.seeds import stream

MACRO_SITES = 2500
MEASURED_MACROS_SHARE = 0.4  # Of `measured_cells`.
PICTURED_CELLS = 64
PROBED_POINTS = 400
PROBED_CELLS_FACTOR = 4
MAX_REPORTED_CELLS_PER_S = 5_000


class RadioCoverage(Coverage):
    """The first of its `carriers` is that of the small cells."""

    has_outcomes = True
    has_signals = True

    def __init__(
        self, settings: RadioSettings, network: Network, seed: int, margin_db: float
    ) -> None:
        super().__init__(network)
        self.settings = settings
        self.seed = seed
        self.parameters = kernel_parameters(settings, margin_db)
        self.records_signals = settings.record_signals
        self.measurements_per_s = MS_PER_S / settings.measurement_period_ms
        reports_per_s = min(MS_PER_S / settings.report_period_ms, self.measurements_per_s)
        self.report_period_s = 1 / reports_per_s
        self.reported_cells_per_s = reports_per_s * (1 + settings.reported_cells)
        self.short_stay_s = settings.short_stay_s

        self._pattern = Pattern.of(
            settings.beamwidth_deg,
            settings.max_attenuation_db,
            settings.vertical_beamwidth_deg,
            settings.max_vertical_attenuation_db,
        )
        field = self._field()
        noise_mw = 10 ** (settings.noise_dbm / 10)
        self.carriers = [
            Carrier(tiers, field, self._pattern, noise_mw, float(settings.load))
            for tiers in self._tiers_by_carrier()
        ]

    def _field(self) -> Field:
        settings = self.settings
        if not (settings.shadowing_db or (settings.macro and settings.macro.shadowing_db)):
            return NO_FIELD
        step_m = settings.shadowing_step_m or settings.decorrelation_m / STEPS_PER_DECORRELATION
        return draw_field(stream(self.seed, "shadowing"), settings.decorrelation_m, step_m)

    def _tiers_by_carrier(self) -> list[tuple[Tier, Tier]]:
        small = self._small_tier()
        absent = small.measuring(0)
        macro_settings = self.settings.macro
        if macro_settings is None:
            return [(small, absent)]
        macro = self._macro_tier(macro_settings)
        if macro_settings.carrier == "own":
            self.second_carrier_from = macro.first_cell
            return [(small, absent), (absent, macro)]
        return [(small._replace(bias_db=float(macro_settings.bias_db)), macro)]

    def _small_tier(self) -> Tier:
        keys = self._propagation(self.settings)
        return make_tier(self.network, keys, self._pattern).measuring(self.settings.measured_cells)

    def _macro_tier(self, macro: Macro) -> Tier:
        layout_class = Poisson if macro.layout == "poisson" else Hexagonal
        layout = layout_class(
            density_per_km2=macro.density_per_km2, wrap_sites=MACRO_SITES, **mast_keys(macro)
        )
        network = Network.draw(layout, stream(self.seed, "macro"))
        self.macro = network.sites
        self.macro_network = network
        tier = make_tier(network, self._propagation(macro), self._pattern)
        small_sites = self.network.sites
        tier = tier._replace(first_site=len(small_sites), first_cell=small_sites.cell_count)
        return tier.measuring(math.ceil(MEASURED_MACROS_SHARE * self.settings.measured_cells))

    def _propagation(self, tier: RadioSettings | Macro) -> Propagation:
        shadowing_db = (
            self.settings.shadowing_db if tier.shadowing_db is None else tier.shadowing_db
        )
        return Propagation(
            tx_power_dbm=tier.tx_power_dbm,
            antenna_gain_db=tier.antenna_gain_db,
            loss_at_1km_db=tier.pathloss_at_1km_db,
            exponent=tier.pathloss_exponent,
            shadowing_db=shadowing_db,
            site_correlation=self.settings.site_correlation,
        )

    def check_report_rate(self) -> None:
        """The reports on a piece of path must fit in memory."""
        if self.reported_cells_per_s > MAX_REPORTED_CELLS_PER_S:
            raise InputError(
                f"a UE would report more than the limit of {MAX_REPORTED_CELLS_PER_S:,} cells a "
                "second; raise handover.report_period_ms, or lower handover.reported_cells"
            )

    def noise_key(self, trip_name: str) -> int:
        """What selects a UE's measurement errors."""
        if not self.settings.measurement_error_db:
            return 0
        return int(stream(self.seed, "measurement", trip_name).integers(2**62))

    def survey(self, xy_m: np.ndarray, height_m: float = 0.0) -> np.ndarray:
        """For each point, the strongest cell on the first carrier, its power and its SINR."""
        return reception.survey(self.carriers[0], xy_m, height_m)

    def cell_at(self, x_m: float, y_m: float, height_m: float = 0.0) -> Hashable:
        return self.ids_of(self.survey(np.array([[x_m, y_m]]), height_m)["cell"]).item()

    def best_cells(self, xy_m: np.ndarray, height_m: float = 0.0) -> np.ndarray:
        # A picture has many points, so its cost must not grow with `measured_cells`.
        return self._strongest_of(lambda cells: min(cells, PICTURED_CELLS), xy_m, height_m)

    def share_served_from_afar(self, height_m: float) -> float:
        rng = stream(self.seed, "served from afar")
        xy_m = np.array([self.network.random_point_m(rng) for _ in range(PROBED_POINTS)])
        usual = self._strongest_of(lambda cells: cells, xy_m, height_m)
        wider = self._strongest_of(lambda cells: PROBED_CELLS_FACTOR * cells, xy_m, height_m)
        return float(np.mean(usual != wider))

    def _strongest_of(
        self, how_many: Callable[[int], int], xy_m: np.ndarray, height_m: float
    ) -> np.ndarray:
        """Each point's strongest cell, among `how_many(measured_cells)` of each tier."""
        carrier = self.carriers[0]
        small, macro = (tier.measuring(how_many(tier.measured_cells)) for tier in carrier.tiers)
        return reception.survey(carrier._replace(tiers=(small, macro)), xy_m, height_m)["cell"]

    def ids_of(self, cells: np.ndarray) -> np.ndarray:
        if self.macro is None:
            return self.network.sites.cell_ids_of(cells)
        return self._ids_of_both_tiers[cells]

    def id_of(self, cell: int) -> Hashable:
        ids = self._ids_of_both_tiers if self.macro else self.network.sites.cell_ids
        return cell if ids is None else ids[cell]

    def number_of(self, cell: object) -> int | None:
        """The inverse of `ids_of`, or None for what is no cell's id."""
        if isinstance(cell, bool) or not isinstance(cell, Hashable):
            return None
        if cell in self._macro_numbers:
            return self._macro_numbers[cell]
        return self.network.sites.cell_number_of(cell)

    @cached_property
    def _macro_numbers(self) -> dict[Hashable, int]:
        first_cell = self.network.sites.cell_count
        macro_cells = self.macro.cell_count if self.macro else 0
        return {f"M{cell}": first_cell + cell for cell in range(macro_cells)}

    @cached_property
    def _ids_of_both_tiers(self) -> np.ndarray:
        sites = self.network.sites
        small_ids = sites.cell_ids_of(np.arange(sites.cell_count)).tolist()
        return np.array([*small_ids, *self._macro_numbers], dtype=object)
