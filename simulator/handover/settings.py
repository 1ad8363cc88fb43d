"""The keys that the rules `a3` and `radio` share: the radio itself, and the procedure."""

import math
from typing import Any, Literal

from estimators.support.parameters import density, model, parameter
from estimators.support.units import MS_PER_S
from simulator.handover.procedure import Parameters

# TS 36.331 §5.5.3.2: k holds for this period, and the filter keeps its timing at others.
FILTER_PERIOD_MS = 200.0
SINR_MEMORY_MS = 100.0  # The mean age of the 200 ms over which Qout is judged (TS 36.133 §7.6).
PREPARATION_MS = 50.0  # Both from TR 36.839.
EXECUTION_MS = 40.0


def decibels(meaning: str, default: float, low: float = -200, high: float = 200) -> Any:
    return parameter(meaning, default=default, ge=low, le=high)


def milliseconds(meaning: str, default: float | None) -> Any:
    return parameter(meaning, default=default, ge=0, le=1e6)


@model
class Macro:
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
    bias_db: float = decibels("What small cells get on top against co-channel macro cells.", 0.0)
    tx_power_dbm: float = decibels("Transmit power.", 46.0)
    pathloss_at_1km_db: float = decibels("Path loss at 1 km.", 128.1, 0, 300)
    pathloss_exponent: float = parameter("Its exponent.", default=3.76, ge=1.5, le=8)


@model
class RadioSettings:
    """What a UE measures, and how a handover goes once it is decided."""

    measurement_period_ms: float = parameter(
        "The time between measurements.", default=40.0, ge=0.1, le=1e5
    )
    measurement_error_db: float = decibels(
        "The standard deviation of each measurement.", 0.0, 0, 50
    )
    filter_k: float = parameter(
        "Layer-3 filter: 200 ms of new samples weigh 1/2^(k/4).", default=1.0, ge=0, le=19
    )
    shadowing_db: float = decibels("The standard deviation of the shadowing.", 8.0, 0, 20)
    decorrelation_m: float = parameter(
        "Where its correlation has fallen to 1/e.", default=25.0, ge=0.1, le=1e5
    )
    pathloss_exponent: float = parameter(
        "The exponent of the path loss.", default=3.67, ge=1.5, le=8
    )
    pathloss_at_1km_db: float = decibels("Path loss at 1 km.", 140.7, 0, 300)
    tx_power_dbm: float = decibels("Of each site that has no `tx_power_dbm` in a file.", 30.0)
    failures: bool = parameter("Whether links and handovers can fail.", default=True)
    preparation_ms: float | None = milliseconds(
        "From report to command: 50, or 0 without failures.", None
    )
    execution_ms: float | None = milliseconds(
        "From command to completion: 40, or 0 without failures.", None
    )
    q_out_db: float = decibels("Below this SINR, T310 starts.", -8.0)
    q_in_db: float = decibels("Above this SINR, it stops.", -6.0)
    t310_ms: float = milliseconds("When T310 runs out, the link has failed.", 1000.0)
    reestablishment_ms: float = milliseconds(
        "From a failure to a new link with the strongest cell.", 200.0
    )
    noise_dbm: float = decibels("Noise power: 10 MHz at a noise figure of 9 dB.", -95.0)
    load: float = parameter(
        "The share of the time that other cells transmit.", default=1.0, ge=0, le=1
    )
    ping_pong_s: float = parameter("A return within this time is a ping-pong.", default=1.0, ge=0)
    measured_cells: int = parameter(
        "How many of the nearest cells are computed singly.", default=64, ge=4, le=2048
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
        if self.q_in_db < self.q_out_db:
            raise ValueError("q_in_db must not be below q_out_db")


def kernel_parameters(settings: RadioSettings, margin_db: float) -> Parameters:
    def delay_s(given_ms: float | None, usual_ms: float) -> float:
        if given_ms is None:
            given_ms = usual_ms if settings.failures else 0.0
        return given_ms / MS_PER_S

    period_ms = settings.measurement_period_ms
    kept_per_filter_period = 1 - 0.5 ** (settings.filter_k / 4)
    return Parameters(
        period_s=period_ms / MS_PER_S,
        report_period_s=settings.report_period_ms / MS_PER_S,
        filter_weight=1 - kept_per_filter_period ** (period_ms / FILTER_PERIOD_MS),
        error_db=float(settings.measurement_error_db),
        margin_db=float(margin_db),
        preparation_s=delay_s(settings.preparation_ms, PREPARATION_MS),
        execution_s=delay_s(settings.execution_ms, EXECUTION_MS),
        can_fail=bool(settings.failures),
        sinr_weight=1 - math.exp(-period_ms / SINR_MEMORY_MS),
        q_out_db=float(settings.q_out_db),
        q_in_db=float(settings.q_in_db),
        t310_s=settings.t310_ms / MS_PER_S,
        reestablishment_s=settings.reestablishment_ms / MS_PER_S,
        ping_pong_s=float(settings.ping_pong_s),
    )
