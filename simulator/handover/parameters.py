"""The keys of a radio rule, in the form that kernels use."""

import math
from typing import NamedTuple

from estimators.support.units import MS_PER_S
from simulator.handover.settings import RadioSettings

# TS 36.331 §5.5.3.2: k holds for this period, and the filter keeps its timing at others.
FILTER_PERIOD_MS = 200.0
SINR_MEMORY_MS = 100.0  # The mean age of the 200 ms over which Qout is judged (TS 36.133 §7.6).
PREPARATION_MS = 50.0  # Both after TR 36.839.
EXECUTION_MS = 40.0


class Parameters(NamedTuple):
    period_s: float
    report_period_s: float
    measurements_per_sample: int  # Of the layer-3 filter.
    averages_power: bool  # Whether layer 1 takes its mean in power, and not in dB.
    filter_weight: float  # Of a new sample.
    error_db: float
    subcarriers_db: float  # What RSRP is below the power of the whole carrier.
    margin_db: float  # Offset plus hysteresis; infinite where a policy decides.
    preparation_s: float
    execution_s: float
    can_fail: bool
    sinr_weight: float  # Of a new measurement in the fading mean of the SINR.
    q_out_db: float
    q_in_db: float
    q_out_measurements: int  # Over how many it is judged; 0 for the fading mean.
    q_in_measurements: int
    t310_s: float
    stays_without_command: bool
    reestablishment_s: float
    ping_pong_s: float


def kernel_parameters(settings: RadioSettings, margin_db: float) -> Parameters:
    def delay_s(given_ms: float | None, usual_ms: float) -> float:
        if given_ms is None:
            given_ms = usual_ms if settings.failures else 0.0
        return given_ms / MS_PER_S

    period_ms = settings.measurement_period_ms
    sample_period_ms = settings.filter_period_ms or period_ms
    kept_per_filter_period = 1 - 0.5 ** (settings.filter_k / 4)
    return Parameters(
        period_s=period_ms / MS_PER_S,
        report_period_s=settings.report_period_ms / MS_PER_S,
        measurements_per_sample=round(sample_period_ms / period_ms),
        averages_power=settings.fading_branches > 0,
        filter_weight=1 - kept_per_filter_period ** (sample_period_ms / FILTER_PERIOD_MS),
        error_db=float(settings.measurement_error_db),
        subcarriers_db=10 * math.log10(settings.subcarriers),
        margin_db=float(margin_db),
        preparation_s=delay_s(settings.preparation_ms, PREPARATION_MS),
        execution_s=delay_s(settings.execution_ms, EXECUTION_MS),
        can_fail=bool(settings.failures),
        sinr_weight=1 - math.exp(-period_ms / SINR_MEMORY_MS),
        q_out_db=float(settings.q_out_db),
        q_in_db=float(settings.q_in_db),
        q_out_measurements=settings.measurements_within(settings.q_out_window_ms),
        q_in_measurements=settings.measurements_within(settings.q_in_window_ms),
        t310_s=settings.t310_ms / MS_PER_S,
        stays_without_command=settings.after_lost_command == "stay",
        reestablishment_s=settings.reestablishment_ms / MS_PER_S,
        ping_pong_s=float(settings.ping_pong_s),
    )
