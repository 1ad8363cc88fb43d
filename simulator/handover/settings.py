"""The keys that all radio rules share: the signals, and how a UE measures them."""

import math
from typing import Annotated, Any, ClassVar, Literal

from estimators.support.parameters import (
    DefaultCount,
    DefaultNumber,
    density,
    is_chosen,
    model,
    parameter,
)
from estimators.support.units import MS_PER_S
from simulator.handover.by_state import ByState, EachWithin
from simulator.handover.parameters import Parameters
from simulator.layouts.masts import Masts
from simulator.radio.shadowing import STEPS_PER_DECORRELATION

# TS 36.331 §5.5.3.2: k holds for this period, and the filter keeps its timing at others.
FILTER_PERIOD_MS = 200.0
USUAL_ELEMENTS = 10
LAW_KEYS = ("pathloss_at_1km_db", "pathloss_exponent")
SHADOWING_KEYS = ("decorrelation_m", "shadowing_step_m", "site_correlation")

Antenna = Literal["parabolic", "tr38901"]


def decibels(meaning: str, default: float, low: float = -200, high: float = 200) -> Any:
    return parameter(meaning, default=default, ge=low, le=high)


def ping_pong_key(default_s: float) -> Any:
    return parameter("A return within this time is a ping-pong.", default=default_s, ge=0)


def short_stay_key(default_s: float) -> Any:
    return parameter("A stay under this time is a short one.", default=default_s, ge=0)


def _channel_key() -> Any:
    return parameter(
        "A [channel](#channel) in place of the log-distance law: a kind, or a table with one.",
        default=None,
    )


def _carrier_key(meaning: str) -> Any:
    return parameter(meaning, default=None, ge=0.01, le=1000)


def _antenna_key() -> Any:
    return parameter(
        "`parabolic`: the pattern of TR 36.814. `tr38901`: a column of that report's elements, "
        "with their own gain and an electrical tilt.",
        default="parabolic",
    )


def _elements_key() -> Any:
    meaning = f"How many such a column has. By default {USUAL_ELEMENTS}."
    return parameter(meaning, default=None, ge=1, le=64)


def _check_tier(tier: "Macro | RadioSettings") -> None:
    """Refuse keys that the tier's channel or antenna would ignore."""
    law_keys = [key for key in LAW_KEYS if is_chosen(getattr(tier, key))]
    if tier.channel is not None and law_keys:
        advice = f"remove {' and '.join(law_keys)}"
        if is_chosen(tier.shadowing_db):  # As in a stored scenario, which gives every key.
            advice += ". Unless you mean them, also remove shadowing_db and measured_cells"
        raise ValueError(f"a channel takes the place of the log-distance law; {advice}")
    if tier.antenna_elements and tier.antenna != "tr38901":
        raise ValueError('antenna_elements needs antenna = "tr38901"')


@model
class Macro(Masts):
    """A layer of macro cells over the small ones. Their ids are M0, M1, …

    Notes
    -----
    The default path loss is 128.1 + 37.6 log10(d / km) dB, as in TR 36.814, Annex A.2.1.1.
    """

    carrier: Literal["own", "co-channel"] = parameter(
        "`own`: the UE keeps a link to each tier, as with phantom cells. "
        "`co-channel`: the tiers compete.",
        default="co-channel",
    )
    density_per_km2: float = density("Macro sites per km².", default=4.0)
    layout: Literal["poisson", "hexagonal"] = parameter(
        "`poisson` or `hexagonal`.", default="poisson"
    )
    bias_db: Annotated[ByState, EachWithin(-200, 200)] = parameter(
        "What small cells get on top against co-channel macro cells. It may be by state.",
        default=0.0,
    )
    tx_power_dbm: float = decibels("Transmit power.", 46.0)
    pathloss_at_1km_db: float = decibels("Path loss at 1 km.", DefaultNumber(128.1), 0, 300)
    pathloss_exponent: float = parameter("Its exponent.", default=DefaultNumber(3.76), ge=1.5, le=8)
    antenna_gain_db: float = decibels("The gain in an antenna's main direction.", 0.0)
    shadowing_db: float | None = parameter(
        "By default that of the small cells, but 0 beside a `channel`.", default=None, ge=0, le=20
    )
    channel: Any = _channel_key()
    carrier_ghz: float | None = _carrier_key("By default that of the small cells.")
    antenna: Antenna = _antenna_key()
    antenna_elements: int | None = _elements_key()

    def __post_init__(self) -> None:
        _check_tier(self)


@model
class RadioSettings:
    """The signals of a network, and how a UE measures them."""

    _period_key: ClassVar[str]  # The subclass's key for the time between measurements.
    _is_idle: ClassVar[bool] = False

    filter_period_ms: float | None = parameter(
        "The layer-3 filter gets the mean of the measurements once in this time, a whole number "
        "of their periods. The mean is in dB, or with fast fading in power. By default it gets "
        "each one.",
        default=None,
        ge=0.1,
        le=1e5,
    )
    measurement_error_db: float = decibels(
        "The standard deviation of each sample that the filter gets.", 0.0, 0, 50
    )
    filter_k: float = parameter(
        "Layer-3 filter: 200 ms of new samples weigh 1/2^(k/4).", default=1.0, ge=0, le=19
    )
    channel: Any = _channel_key()
    carrier_ghz: float | None = _carrier_key(
        "The frequency, for a channel, fast fading and walls. By default 2."
    )
    subcarriers: int = parameter(
        "RSRP is the received power over this number. SINR and handovers do not depend on it, "
        "unless a radio map gives RSRP.",
        default=600,
        ge=1,
        le=100_000,
    )
    fading_branches: int = parameter(
        "Fast fading, averaged over so many independent branches; 0 for none.",
        default=0,
        ge=0,
        le=32,
    )
    shadowing_seed: int | None = parameter(
        "Fixes all that belongs to the place: sites, shadowing, line of sight and fading. `seed` "
        "then varies only the trips and the UEs.",
        default=None,
        ge=0,
        lt=2**63,
    )
    shadowing_db: float = decibels(
        "The standard deviation of the shadowing. Beside a `channel` it is 0 unless given.",
        DefaultNumber(8.0),
        0,
        20,
    )
    decorrelation_m: float = parameter(
        "Where its correlation has fallen to 1/e.", default=DefaultNumber(25.0), ge=0.1, le=1e5
    )
    shadowing_step_m: float | None = parameter(
        "It is drawn on a grid this fine, and interpolated. By default, and at least, "
        "`decorrelation_m` / 16.",
        default=None,
        gt=0,
        le=1e5,
    )
    site_correlation: float = parameter(
        "Its correlation between two sites. A site's sectors share theirs.",
        default=DefaultNumber(0.0),
        ge=0,
        le=1,
    )
    pathloss_exponent: float = parameter(
        "The exponent of the path loss.", default=DefaultNumber(3.67), ge=1.5, le=8
    )
    pathloss_at_1km_db: float = decibels("Path loss at 1 km.", DefaultNumber(140.7), 0, 300)
    tx_power_dbm: float = decibels("Of each cell that has no `tx_power_dbm` in a file.", 30.0)
    antenna_gain_db: float = decibels("The gain in an antenna's main direction.", 0.0)
    antenna: Antenna = _antenna_key()
    antenna_elements: int | None = _elements_key()
    beamwidth_deg: float = parameter(
        "A sector's parabolic antenna loses 3 dB at half this angle off its azimuth.",
        default=70.0,
        ge=1,
        le=360,
    )
    max_attenuation_db: float = decibels("The most that it loses in any direction.", 25.0, 0)
    vertical_beamwidth_deg: float = parameter(
        "The same angle for an antenna with a tilt, above and below it.", default=10.0, ge=1, le=180
    )
    max_vertical_attenuation_db: float = decibels("The most that it loses by that alone.", 20.0, 0)
    q_out_db: float = decibels(
        "Qout: below this SINR a UE is in outage, and a connected one is out of sync.", -8.0
    )
    noise_dbm: float = decibels("Noise power: 10 MHz at a noise figure of 9 dB.", -95.0)
    load: float = parameter(
        "The share of the time that other cells transmit.", default=1.0, ge=0, le=1
    )
    ping_pong_s: float = ping_pong_key(1.0)
    short_stay_s: float = short_stay_key(1.0)
    measured_cells: int = parameter(
        "How many of the nearest cells are computed singly, in whole sites. Under the models of "
        "TR 38.901 the default is 126.",
        default=DefaultCount(64),
        ge=4,
        le=2048,
    )
    reported_cells: int = parameter(
        "The most neighbours that a `Measurement` names.", default=8, ge=1, le=2048
    )
    report_period_ms: float = parameter(
        "How often estimators, listeners and `signals` get a measurement, if one has been taken.",
        default=200.0,
        ge=0.1,
        le=1e6,
    )
    record_signals: bool = parameter("Whether to write the table `signals`.", default=False)
    macro: Macro | None = parameter("A table that adds a macro layer.", default=None)

    def __post_init__(self) -> None:
        _check_tier(self)
        _check_shadowing(self)
        finest_step_m = self.decorrelation_m / STEPS_PER_DECORRELATION
        if self.shadowing_step_m and self.shadowing_step_m < finest_step_m:
            raise ValueError(f"shadowing_step_m must be at least {finest_step_m:g}")
        periods = (self.filter_period_ms or self._period_ms) / self._period_ms
        if not math.isclose(periods, round(periods)):
            raise ValueError(f"filter_period_ms must be a whole number of {self._period_key}")

    @property
    def _period_ms(self) -> float:
        return getattr(self, self._period_key)

    @property
    def _recent_handover_s(self) -> float:
        return 0.0

    def _parameters(self) -> Parameters:
        """The keys as kernels take them. Each subclass adds its own."""
        sample_period_ms = self.filter_period_ms or self._period_ms
        kept_per_filter_period = 1 - 0.5 ** (self.filter_k / 4)
        return Parameters(
            period_s=self._period_ms / MS_PER_S,
            report_period_s=self.report_period_ms / MS_PER_S,
            measurements_per_sample=round(sample_period_ms / self._period_ms),
            averages_power=self.fading_branches > 0,
            filter_weight=1 - kept_per_filter_period ** (sample_period_ms / FILTER_PERIOD_MS),
            error_db=float(self.measurement_error_db),
            subcarriers_db=10 * math.log10(self.subcarriers),
            q_out_db=float(self.q_out_db),
            ping_pong_s=float(self.ping_pong_s),
        )


def tiers_of(settings: RadioSettings) -> list[RadioSettings | Macro]:
    """The keys of the small cells, and those of any macro cells."""
    return [settings, settings.macro] if settings.macro else [settings]


def shadowing_db_of(settings: RadioSettings, tier: RadioSettings | Macro) -> float:
    """The shadowing that is added to a tier's law or channel."""
    if tier.shadowing_db is not None and is_chosen(tier.shadowing_db):
        return tier.shadowing_db
    return float(settings.shadowing_db) if tier.channel is None else 0.0


def _check_shadowing(settings: RadioSettings) -> None:
    given = [key for key in SHADOWING_KEYS if is_chosen(getattr(settings, key))]
    has_shadowing = any(shadowing_db_of(settings, tier) for tier in tiers_of(settings))
    if settings.channel is not None and given and not has_shadowing:
        raise ValueError(
            f"beside a channel, {' and '.join(given)} can only shape what shadowing_db adds to it, "
            "which is 0. Remove them, or give shadowing_db"
        )
