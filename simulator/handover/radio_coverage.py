"""A network as a radio rule sees it: its tiers of cells, on one carrier or two."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from pandas.api.types import is_hashable

from estimators.interface import STATES, Estimate
from estimators.macro_tier import MacroTier
from estimators.support.errors import InputError
from estimators.support.notes import Note
from simulator.handover.base import Coverage, Link
from simulator.handover.by_state import in_state
from simulator.handover.carrier_link import CarrierLink, Decider
from simulator.handover.cell_offsets import offset_records
from simulator.handover.parameters import NO_TRIGGER, Trigger
from simulator.handover.radio_link import RadioLink
from simulator.handover.settings import Macro, RadioSettings, shadowing_db_of, tiers_of
from simulator.handover.tier_radio import TierRadio
from simulator.layouts.hexagonal import Hexagonal
from simulator.layouts.masts import mast_keys
from simulator.layouts.network import Network
from simulator.layouts.poisson import Poisson
from simulator.plugins import blame_if_users
from simulator.radio.asking import AskedChannel
from simulator.radio.blocks import NO_CELL
from simulator.radio.carrier import Carrier, Shapes, Tier
from simulator.radio.channels.interface import NO_SIGNAL_DB, USUAL_CARRIER_GHZ
from simulator.radio.fading import NO_FADING, draw_fading
from simulator.radio.penetration import Inside, Shelter
from simulator.radio.receiver import Receiver
from simulator.radio.shadowing import (
    NO_FIELD,
    NO_LATTICE,
    STEPS_PER_DECORRELATION,
    Lattice,
    draw_values,
    packed,
)
from simulator.radio.sheet import GainSource
from simulator.radio.survey import survey
from simulator.seeds import stream

MACRO_SITES = 2500
MEASURED_MACROS_SHARE = 0.4  # Of `measured_cells`.
PICTURED_CELLS = 64
FAINTEST_PICTURED_DBM = NO_SIGNAL_DB + 75  # No signal, even at a high power.
PROBED_POINTS = 400
PROBED_CELLS_FACTOR = 4
MAX_REPORTED_CELLS_PER_S = 5_000
LONGEST_SEARCH_S = 10.0  # For a cell to re-establish in: one of the values of T311 in TS 36.331.


class RadioCoverage(Coverage):
    """A radio rule applied to one network.

    The first of its `carriers` is that of the small cells, as is the first of its `radios`.
    `triggers` are by mobility state. A rule without them must give its links `deciders`.
    """

    has_outcomes = True
    has_signals = True

    def __init__(
        self,
        settings: RadioSettings,
        network: Network,
        seed: int,
        triggers: Mapping[str, Trigger] | None = None,
        cell_offsets: Any = None,
    ) -> None:
        super().__init__(network)
        self.settings = settings
        self.seed = seed
        self._place_seed = seed if settings.shadowing_seed is None else settings.shadowing_seed
        self.parameters = settings._parameters()._replace(first_macro_cell=network.sites.cell_count)
        self.triggers = triggers or dict.fromkeys(STATES, NO_TRIGGER)
        self.is_steerable = triggers is not None
        self.is_idle = settings._is_idle
        self.recent_handover_s = settings._recent_handover_s
        timers_s = self.parameters.t310_s + self.parameters.reestablishment_s
        self.longest_outage_s = timers_s + LONGEST_SEARCH_S
        self.records_signals = settings.record_signals
        self.measurements_per_s = 1 / self.parameters.period_s
        reports_per_s = min(1 / self.parameters.report_period_s, self.measurements_per_s)
        self.report_period_s = 1 / reports_per_s
        self.reported_cells_per_s = reports_per_s * (1 + settings.reported_cells)
        self.short_stay_s = settings.short_stay_s

        self.radios = [TierRadio(settings, settings, network, self._place_seed, USUAL_CARRIER_GHZ)]
        if settings.macro:
            self.radios.append(self._macro_radio(settings.macro))
        self._check_channels()
        field, lattice = self._field()
        fading = self._fading()
        shapes = Shapes(lattice, self.radios[0].tier.pattern, self.radios[-1].tier.pattern)
        noise_mw = 10 ** (settings.noise_dbm / 10)
        self.carriers = [
            Carrier(tiers, field, fading, shapes, noise_mw, float(settings.load))
            for tiers in self._tiers_by_carrier()
        ]
        self.offsets = offset_records(cell_offsets, self.number_of, self.second_carrier_from)
        self.does_bias_vary = len(set(map(self.small_bias_db, STATES))) > 1
        self.link_counts = self._link_counts()
        is_field_drawn = field is not NO_FIELD or fading is not NO_FADING
        is_channel_drawn = any(radio.is_drawn for radio in self.radios)
        are_macros_drawn = settings.macro is not None and settings.macro.layout == "poisson"
        self.is_drawn = is_field_drawn or is_channel_drawn or are_macros_drawn

    def _link_counts(self) -> list[str]:
        """The counters of a link that mean something under this rule."""
        names = ["measurements"]
        if not self.is_idle:
            names.append("cells_prepared")
        if self.parameters.counts_outages:
            names.append("outages")
        if self.do_tiers_compete:
            names.append("on_macro")
        return names

    def link(
        self,
        trip_name: str,
        *,
        with_reports: bool = False,
        estimates: Mapping[str, Estimate] | None = None,
        inside: Inside | None = None,
    ) -> Link:
        if with_reports:
            self._check_report_rate()
        noise_key = self._noise_key(trip_name)
        carriers = [
            CarrierLink(self, receiver, noise_key) for receiver in self.receivers(trip_name, inside)
        ]
        deciders = self.deciders(trip_name, {} if estimates is None else estimates)
        return RadioLink(self, carriers, deciders, with_reports)

    def deciders(self, trip_name: str, estimates: Mapping[str, Estimate]) -> list[Decider]:
        """What decides for a new UE on each carrier, in the place of event A3."""
        return []

    @property
    def do_tiers_compete(self) -> bool:
        return self.macro is not None and len(self.carriers) == 1

    def small_bias_db(self, state: str) -> float:
        """What the small cells get on top, for a UE in a mobility state."""
        macro = self.settings.macro
        return in_state(macro.bias_db, state) if macro and macro.carrier != "own" else 0.0

    def macro_tier(self) -> MacroTier | None:
        macro = self.settings.macro
        if macro is None or any(radio.network.sites.sectors for radio in self.radios):
            return None
        if not self.do_tiers_compete:
            return MacroTier(density_per_km2=macro.density_per_km2, has_own_carrier=True)
        small_law, macro_law = (radio.one_law for radio in self.radios)
        if not (small_law and macro_law) or small_law.exponent != macro_law.exponent:
            return None
        return MacroTier(
            density_per_km2=macro.density_per_km2,
            lead_db=macro_law.level_dbm - small_law.level_dbm - self.small_bias_db("low"),
            pathloss_exponent=small_law.exponent,
        )

    def _macro_radio(self, macro: Macro) -> TierRadio:
        layout_class = Poisson if macro.layout == "poisson" else Hexagonal
        layout = layout_class(
            density_per_km2=macro.density_per_km2, wrap_sites=MACRO_SITES, **mast_keys(macro)
        )
        network = Network.draw(layout, stream(self._place_seed, "macro"))
        self.macro = network.sites
        self.macro_network = network
        carrier_ghz = self.radios[0].carrier_ghz
        return TierRadio(self.settings, macro, network, self._place_seed, carrier_ghz)

    def _check_channels(self) -> None:
        first_cell = 0
        for radio in self.radios:
            cells = first_cell + np.arange(radio.network.sites.cell_count)
            if radio.keys.channel is not None:
                self.notes += radio.checked("check_cells", radio.network, self.ids_of(cells))
            first_cell += len(cells)

    def check_heights(self, lowest_m: float, highest_m: float) -> Iterator[Note]:
        for radio in self.radios:
            yield from radio.checked("check_heights", lowest_m, highest_m)

    def _field(self) -> tuple[np.ndarray, Lattice]:
        settings = self.settings
        if not any(shadowing_db_of(settings, tier) for tier in tiers_of(settings)):
            return NO_FIELD, NO_LATTICE
        step_m = settings.shadowing_step_m or settings.decorrelation_m / STEPS_PER_DECORRELATION
        lattice = Lattice.of(settings.decorrelation_m, step_m)
        return packed(draw_values(stream(self._place_seed, "shadowing"), lattice)), lattice

    def _fading(self) -> np.ndarray:
        branches = self.settings.fading_branches
        return draw_fading(stream(self._place_seed, "fading"), branches) if branches else NO_FADING

    def _tiers_by_carrier(self) -> list[tuple[Tier, Tier]]:
        small = self.radios[0].tier.measuring(self.radios[0].measured_cells)
        absent = small.measuring(0)
        macro_settings = self.settings.macro
        if macro_settings is None:
            return [(small, absent)]
        small_sites = self.network.sites
        macro_cells = math.ceil(MEASURED_MACROS_SHARE * self.radios[1].measured_cells)
        macro = self.radios[1].tier.measuring(macro_cells)
        macro = macro._replace(first_site=len(small_sites), first_cell=small_sites.cell_count)
        if macro_settings.carrier == "own":
            self.second_carrier_from = macro.first_cell
            return [(small, absent), (absent, macro)]
        return [(small._replace(bias_db=self.small_bias_db("low")), macro)]

    def receivers(self, trip_name: str, inside: Inside | None) -> list[Receiver]:
        """A new UE's receiver on each carrier."""
        shelter = None
        if inside:
            shelter = Shelter.draw(inside, stream(self.seed, "inside", trip_name))
        return [self.receiver(carrier, trip_name, shelter) for carrier in self.carriers]

    def receiver(
        self,
        carrier: Carrier,
        trip_name: str = "",
        shelter: Shelter | None = None,
        with_far_cells: bool = True,
    ) -> Receiver:
        sources: dict[int, GainSource] = {}
        for number, radio in enumerate(self.radios):
            tier = carrier.tiers[number]
            if not (tier.measured_cells and tier.has_sheet):
                continue
            if radio.is_asked:
                channel = radio.new_channel(
                    stream(self.seed, "channel", trip_name, number), shelter
                )
                sources[number] = AskedChannel(channel, radio.who, radio.network, tier, self.ids_of)
            else:
                sources[number] = radio.compiled_for(shelter)
        shelter_db = [radio.shelter_db(shelter) for radio in self.radios]
        return Receiver(carrier, shelter_db, sources, with_far_cells)

    def _check_report_rate(self) -> None:
        """The reports on a piece of path must fit in memory."""
        if self.reported_cells_per_s > MAX_REPORTED_CELLS_PER_S:
            raise InputError(
                f"a UE would report more than the limit of {MAX_REPORTED_CELLS_PER_S:,} cells a "
                "second; raise handover.report_period_ms, or lower handover.reported_cells"
            )

    def _noise_key(self, trip_name: str) -> int:
        """What selects a UE's measurement errors."""
        if not self.settings.measurement_error_db:
            return 0
        return int(stream(self.seed, "measurement", trip_name).integers(2**62))

    def survey(self, xy_m: np.ndarray, height_m: float = 0.0) -> np.ndarray:
        """For each point outdoors, the strongest cell on the first carrier, its power and SINR."""
        return survey(self.receiver(self.carriers[0]), _at_height(xy_m, height_m))

    def cell_at(
        self, place_m: Sequence[float], t_s: float, trip_name: str, inside: Inside | None
    ) -> Hashable:
        receiver = self.receivers(trip_name, inside)[0]
        return self.ids_of(survey(receiver, np.array([place_m]), t_s)["cell"]).item()

    def best_cells(self, xy_m: np.ndarray, height_m: float = 0.0) -> np.ndarray:
        # A picture has many points, so its cost must not grow with `measured_cells`.
        return self._strongest_of(lambda cells: min(cells, PICTURED_CELLS), xy_m, height_m)

    def share_served_from_afar(self, height_m: float) -> float:
        if not any(tier.measured_cells and tier.has_far_cells for tier in self.carriers[0].tiers):
            return 0.0
        rng = stream(self._place_seed, "served from afar")
        xy_m = np.array([self.network.random_point_m(rng) for _ in range(PROBED_POINTS)])
        wider = self._strongest_of(lambda cells: PROBED_CELLS_FACTOR * cells, xy_m, height_m)
        receiver = self.receiver(self.carriers[0], with_far_cells=False)
        from_afar = 0
        for place_m, cell in zip(_at_height(xy_m, height_m), wider, strict=True):
            if cell != NO_CELL:
                survey(receiver, place_m[np.newaxis])  # It chooses its cells there.
                from_afar += cell not in receiver.blocks["cell"]
        return from_afar / PROBED_POINTS

    def _strongest_of(
        self, how_many: Callable[[int], int], xy_m: np.ndarray, height_m: float
    ) -> np.ndarray:
        """Each point's strongest cell, among `how_many(measured_cells)` of each tier.

        Fast fading is left out. It is `NO_CELL` where there is no signal.
        """
        carrier = self.carriers[0]
        small, macro = (
            tier.measuring(how_many(tier.measured_cells))._replace(wavelength_m=0.0)
            for tier in carrier.tiers
        )
        carrier = carrier._replace(tiers=(small, macro))
        is_covered = self._is_covered(xy_m)
        receiver = self.receiver(carrier, with_far_cells=False)
        found = survey(receiver, _at_height(xy_m[is_covered], height_m))
        cells = np.full(len(xy_m), NO_CELL)
        has_signal = found["power_dbm"] > FAINTEST_PICTURED_DBM
        is_asked = any(radio.is_asked for radio in self.radios)
        cells[is_covered] = np.where(has_signal | (not is_asked), found["cell"], NO_CELL)
        return cells

    def _is_covered(self, xy_m: np.ndarray) -> np.ndarray:
        """A channel with a method `covers` is asked only about the points that it says."""
        is_covered = np.ones(len(xy_m), dtype=bool)
        for radio in self.radios:
            if hasattr(radio.channel, "covers"):
                with blame_if_users(radio.who):
                    is_covered &= radio.channel.covers(xy_m)
        return is_covered

    def ids_of(self, cells: np.ndarray) -> np.ndarray:
        if self.macro is None:
            return self.network.sites.cell_ids_of(cells)
        return self._ids_of_both_tiers[cells]

    def id_of(self, cell: int) -> Hashable:
        ids = self._ids_of_both_tiers if self.macro else self.network.sites.cell_ids
        return cell if ids is None else ids[cell]

    def number_of(self, cell: object) -> int | None:
        """The inverse of `ids_of`, or None for what is no cell's id."""
        if isinstance(cell, bool) or not is_hashable(cell):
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


def _at_height(xy_m: np.ndarray, height_m: float) -> np.ndarray:
    return np.column_stack([xy_m, np.full(len(xy_m), height_m)])
