"""The keys of a radio rule, in the form that kernels use."""

import math
from typing import NamedTuple

MOST_JUDGED_MEASUREMENTS = 256  # In a window for Qout or Qin.


class Parameters(NamedTuple):
    """What holds for all UEs of a run. The defaults are those of a UE that moves at once."""

    # Measuring.
    period_s: float
    report_period_s: float
    measurements_per_sample: int  # Of the layer-3 filter.
    averages_power: bool  # Whether layer 1 takes its mean in power, and not in dB.
    filter_weight: float  # Of a new sample.
    error_db: float
    subcarriers_db: float  # What RSRP is below the power of the whole carrier.
    q_out_db: float
    ping_pong_s: float
    first_macro_cell: int = 0  # The coverage knows it.
    counts_outages: bool = False

    # Deciding.
    least_stay_s: float = 0.0
    waits_for_best: bool = False  # Whether only the best neighbour's time-to-trigger counts.
    candidates: int = 0  # The most cells that a conditional handover prepares; 0 without one.
    prepare_offset_db: float = 0.0

    # The procedure.
    needs_command: bool = False  # Otherwise the UE leaves by itself.
    preparation_s: float = 0.0
    execution_s: float = 0.0
    stays_without_command: bool = False
    reestablishment_s: float = 0.0

    # Radio link monitoring.
    can_fail: bool = False
    sinr_weight: float = 1.0  # Of a new measurement in the fading mean of the SINR.
    q_in_db: float = 0.0
    q_out_measurements: int = 0  # Over how many it is judged; 0 for the fading mean.
    q_in_measurements: int = 0
    n310: int = 1
    n311: int = 1
    t310_s: float = math.inf


class Trigger(NamedTuple):
    """When a UE in one mobility state leaves: once a neighbour has led by so much for so long."""

    margin_db: float
    time_s: float


NO_TRIGGER = Trigger(margin_db=math.inf, time_s=0.0)  # Where a policy decides.
