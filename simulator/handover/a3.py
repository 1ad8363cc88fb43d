"""The settings of the `a3` rule."""

from typing import Any, Literal

from estimators.support.parameters import density, model, parameter
from simulator.handover.base import Coverage
from simulator.layouts.network import Network


def _decibels(meaning: str, default: float, low: float = -200, high: float = 200) -> Any:
    return parameter(meaning, default=default, ge=low, le=high)


def _milliseconds(meaning: str, default: float | None) -> Any:
    return parameter(meaning, default=default, ge=0, le=1e6)


@model
class Macro:
    """A layer of macro cells over the small ones. Their ids are M0, M1, …"""

    carrier: Literal["own", "co-channel"] = parameter(
        "`own`: the UE keeps a link to each tier, as with phantom cells. `co-channel`: the tiers compete.",
        default="co-channel",
    )
    density_per_km2: float = density("Macro sites per km².", default=4.0)
    layout: Literal["poisson", "hexagonal"] = parameter(
        "`poisson` or `hexagonal`.", default="poisson"
    )
    bias_db: float = _decibels("What small cells get on top against co-channel macro cells.", 0.0)
    tx_power_dbm: float = _decibels("Transmit power.", 46.0)
    pathloss_at_1km_db: float = _decibels("Path loss at 1 km.", 128.1, 0, 300)
    pathloss_exponent: float = parameter("Its exponent.", default=3.76, ge=1.5, le=8)


@model
class A3:
    """Measured signals, hysteresis and time-to-trigger (event A3), with failures and ping-pongs."""

    hysteresis_db: float = _decibels(
        "A neighbour must beat the serving cell by this plus `offset_db`.", 2.0, 0
    )
    offset_db: float = _decibels("The A3 offset.", 0.0)
    ttt_ms: float = _milliseconds("Time-to-trigger: for how long it must do so.", 160.0)
    measurement_period_ms: float = parameter(
        "The time between measurements.", default=40.0, ge=0.1, le=1e5
    )
    measurement_error_db: float = _decibels(
        "The standard deviation of each measurement.", 0.0, 0, 50
    )
    filter_k: float = parameter(
        "Layer-3 filter: 200 ms of new samples weigh 1/2^(k/4).", default=1.0, ge=0, le=19
    )
    shadowing_db: float = _decibels("The standard deviation of the shadowing.", 8.0, 0, 20)
    decorrelation_m: float = parameter(
        "Where its correlation has fallen to 1/e.", default=25.0, ge=0.1, le=1e5
    )
    pathloss_exponent: float = parameter(
        "The exponent of the path loss.", default=3.67, ge=1.5, le=8
    )
    pathloss_at_1km_db: float = _decibels("Path loss at 1 km.", 140.7, 0, 300)
    tx_power_dbm: float = _decibels("Of each site that has no `tx_power_dbm` in a file.", 30.0)
    failures: bool = parameter("Whether links and handovers can fail.", default=True)
    preparation_ms: float | None = _milliseconds(
        "From report to command: 50, or 0 without failures.", None
    )
    execution_ms: float | None = _milliseconds(
        "From command to completion: 40, or 0 without failures.", None
    )
    q_out_db: float = _decibels("Below this SINR, T310 starts.", -8.0)
    q_in_db: float = _decibels("Above this SINR, it stops.", -6.0)
    t310_ms: float = _milliseconds("When T310 runs out, the link has failed.", 1000.0)
    reestablishment_ms: float = _milliseconds(
        "From a failure to a new link with the strongest cell.", 200.0
    )
    noise_dbm: float = _decibels("Noise power: 10 MHz at a noise figure of 9 dB.", -95.0)
    load: float = parameter(
        "The share of the time that other cells transmit.", default=1.0, ge=0, le=1
    )
    ping_pong_s: float = parameter("A return within this time is a ping-pong.", default=1.0, ge=0)
    steer: str = parameter(
        "Whose mobility state scales the time-to-trigger: an estimator's name, `truth`, or `fixed` for none.",
        default="fixed",
    )
    sf_medium: float = parameter("The scale in the medium state.", default=0.5, ge=0, le=1)
    sf_high: float = parameter("The scale in the high state.", default=0.25, ge=0, le=1)
    measured_cells: int = parameter(
        "How many of the nearest cells are computed singly.", default=64, ge=4, le=2048
    )
    macro: Macro | None = parameter("A table that adds a macro layer.", default=None)

    def __post_init__(self) -> None:
        if self.q_in_db < self.q_out_db:
            raise ValueError("q_in_db must not be below q_out_db")

    def cover(self, network: Network, seed: int) -> Coverage:
        from simulator.handover.radio import RadioCoverage

        return RadioCoverage(self, network, seed)
