"""The `a3` rule applied to a network: its carriers, and each UE's links."""

import math
from typing import TYPE_CHECKING

import numpy as np

from estimators.support.sitemap import SiteMap
from estimators.support.units import M2_PER_KM2, M_PER_KM, MS_PER_S
from simulator.handover import procedure
from simulator.handover.base import TIME, Coverage, Link
from simulator.layouts.hexagonal import Hexagonal
from simulator.layouts.network import Network
from simulator.layouts.poisson import Poisson
from simulator.mobility.path import Path
from simulator.radio import reception
from simulator.radio.shadowing import STEPS_PER_DECORRELATION, draw_field
from simulator.seeds import stream

if TYPE_CHECKING:
    from simulator.handover.a3 import A3, Macro

FILTER_PERIOD_MS = (
    200.0  # TS 36.331 §5.5.3.2: k holds for this rate, and the filter keeps its timing at others.
)
SINR_MEMORY_MS = 100.0  # The mean age of the 200 ms over which Qout is judged.
PREPARATION_MS, EXECUTION_MS = 50.0, 40.0
MACRO_SITES, MEASURED_MACROS_SHARE = 2500, 0.4
PICTURED_CELLS = 64


class RadioCoverage(Coverage):
    has_outcomes = True

    def __init__(self, rule: "A3", network: Network, seed: int) -> None:
        super().__init__(network)
        self.rule, self.seed, self.settings = rule, seed, _settings(rule)
        self.measurements_per_s = 1 / self.settings.period_s
        given_dbm = (
            np.full(len(network.sites), np.nan) if network.power_dbm is None else network.power_dbm
        )
        power_dbm = np.where(np.isnan(given_dbm), rule.tx_power_dbm, given_dbm)
        small = self._tier(network.sites, network.density_per_km2, power_dbm, rule)
        off = small._replace(measured=0)
        groups = [(small, off)]
        if rule.macro:
            kind = Poisson if rule.macro.layout == "poisson" else Hexagonal
            layout = kind(density_per_km2=rule.macro.density_per_km2, wrap_sites=MACRO_SITES)
            self.macro = layout.sites(stream(seed, "macro"))
            macro = self._tier(
                self.macro,
                layout.density_per_km2,
                np.full(len(self.macro), rule.macro.tx_power_dbm),
                rule.macro,
            )
            macro = macro._replace(
                first_cell=len(network.sites),
                measured=math.ceil(MEASURED_MACROS_SHARE * rule.measured_cells),
            )
            shared = [(small._replace(bias_db=float(rule.macro.bias_db)), macro)]
            groups = [(small, off), (off, macro)] if rule.macro.carrier == "own" else shared
        field = (
            draw_field(stream(seed, "shadowing"))
            if rule.shadowing_db
            else np.zeros((1, 1), dtype=np.float32)
        )
        step_m, noise_mw = (
            rule.decorrelation_m / STEPS_PER_DECORRELATION,
            10 ** (rule.noise_dbm / 10),
        )
        self.carriers = [
            reception.Carrier(tiers, field, step_m, noise_mw, float(rule.load)) for tiers in groups
        ]

    def _tier(
        self, sites: SiteMap, density_per_km2: float, power_dbm: np.ndarray, loss: "A3 | Macro"
    ) -> reception.Tier:
        loss_db, shadowing_db = (
            loss.pathloss_at_1km_db - 10 * loss.pathloss_exponent * math.log10(M_PER_KM),
            self.rule.shadowing_db,
        )
        mean_mw = np.mean(10 ** ((power_dbm - loss_db) / 10)) * math.exp(
            (reception.NEPERS_PER_DB * shadowing_db) ** 2 / 2
        )
        values = (
            loss_db,
            loss.pathloss_exponent,
            shadowing_db,
            0.0,
            density_per_km2 / M2_PER_KM2,
            mean_mw,
        )
        return reception.Tier(
            sites.grid, sites.frame, power_dbm, 0, self.rule.measured_cells, *map(float, values)
        )

    def link(self, ue_name: str) -> Link:
        return _RadioLink(self, ue_name)

    def survey(self, xy_m: np.ndarray) -> np.ndarray:
        """For each point, the strongest cell on the small cells' carrier, its power in dBm and its SINR in dB."""
        return _survey(self.carriers[0], xy_m)

    def best_cells(self, xy_m: np.ndarray) -> np.ndarray:
        # A picture has many points, so its cost must not grow with `measured_cells`.
        carrier = self.carriers[0]
        small, macro = (
            tier._replace(measured=min(tier.measured, PICTURED_CELLS)) for tier in carrier.tiers
        )
        return _survey(carrier._replace(tiers=(small, macro)), xy_m)[:, 0].astype(np.int64)

    def ids_of(self, cells: np.ndarray) -> np.ndarray:
        sites = self.network.sites
        if not self.macro:
            return sites.ids_of(cells)
        is_macro = cells >= len(sites)
        ids = sites.ids_of(np.where(is_macro, 0, cells)).astype(object)
        ids[is_macro] = [f"M{cell - len(sites)}" for cell in cells[is_macro]]
        return ids


def _survey(carrier: reception.Carrier, xy_m: np.ndarray) -> np.ndarray:
    return reception.survey(
        carrier, *reception.blank(carrier), np.ascontiguousarray(xy_m, dtype=float)
    )


def _settings(rule: "A3") -> procedure.Settings:
    def delay_s(given_ms: float | None, usual_ms: float) -> float:
        return (usual_ms * rule.failures if given_ms is None else given_ms) / MS_PER_S

    period_ms = rule.measurement_period_ms
    settings = procedure.Settings(
        period_s=period_ms / MS_PER_S,
        filter_weight=1 - (1 - 0.5 ** (rule.filter_k / 4)) ** (period_ms / FILTER_PERIOD_MS),
        error_db=rule.measurement_error_db,
        margin_db=rule.offset_db + rule.hysteresis_db,
        preparation_s=delay_s(rule.preparation_ms, PREPARATION_MS),
        execution_s=delay_s(rule.execution_ms, EXECUTION_MS),
        failures=rule.failures,
        sinr_weight=1 - math.exp(-period_ms / SINR_MEMORY_MS),
        q_out_db=rule.q_out_db,
        q_in_db=rule.q_in_db,
        t310_s=rule.t310_ms / MS_PER_S,
        reestablishment_s=rule.reestablishment_ms / MS_PER_S,
        ping_pong_s=rule.ping_pong_s,
    )
    return procedure.Settings(*map(float, settings))


class _RadioLink:
    def __init__(self, coverage: RadioCoverage, ue_name: str) -> None:
        rule = coverage.rule
        self._coverage, self.first_cell = coverage, -1
        self._noise_key = (
            int(stream(coverage.seed, "measurement", ue_name).integers(2**62))
            if rule.measurement_error_db
            else 0
        )
        scales = {"low": 1.0, "medium": rule.sf_medium, "high": rule.sf_high}
        self._triggers_s = {
            state: scale * rule.ttt_ms / MS_PER_S for state, scale in scales.items()
        }
        self._states: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []  # One for each carrier.

    def advance(self, path: Path, until_s: float, state: str) -> np.ndarray:
        carriers, settings = self._coverage.carriers, self._coverage.settings
        if not self._states:
            self._states = [
                (*reception.blank(each), procedure.blank_memory(path.start_s)) for each in carriers
            ]
        changes = [
            procedure.follow(
                carrier,
                settings,
                *own,
                path.points,
                until_s,
                self._triggers_s[state],
                self._noise_key,
            )
            for carrier, own in zip(carriers, self._states, strict=True)
        ]
        self.first_cell = int(self._states[0][2][procedure.FIRST_CELL])
        if len(changes) == 1:
            return changes[0]
        both = np.concatenate(changes)
        return both[np.argsort(both[:, TIME], kind="stable")]
