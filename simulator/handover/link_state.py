"""The state of one UE's link on one carrier, which the kernels of this package work on."""

import numpy as np

from estimators.support.kernels import inlined
from simulator.handover.parameters import MOST_JUDGED_MEASUREMENTS, Parameters
from simulator.radio.blocks import NO_CELL
from simulator.records import Record, one_record, record_type

CONNECTED, PREPARING, EXECUTING, DETACHED, STRANDED = range(5)  # The phases of the procedure.

# The times at which timers end are infinite while they do not run.
LINK = record_type(
    start_s=float,
    now_s=float,
    measurements=np.int64,  # How many have been taken.
    next_report_s=float,
    noise_key=np.int64,  # Selects this UE's measurement errors.
    # The procedure.
    first_cell=np.int64,
    serving=np.int64,
    target=np.int64,
    just_left=np.int64,
    arrived_s=float,  # In the serving cell.
    phase=np.int64,
    phase_ends_s=float,
    # The candidates of a conditional handover.
    has_candidates=np.bool_,  # Whether any has been asked for in this cell.
    next_command_s=float,
    # Event A3. The mobility state sets the first two.
    margin_db=float,
    trigger_s=float,
    entered_s=float,  # When the time-to-trigger that counts started.
    offsets_from=np.int64,  # The serving cell whose offsets the blocks hold.
    # Radio link monitoring.
    t310_ends_s=float,
    out_of_sync=np.int64,  # Indications since the last of the other kind.
    in_sync=np.int64,
    monitored=np.int64,  # How often the SINR has been measured in this cell.
    fading_sinr_db=float,
    # Totals for the scores.
    cells_prepared=np.int64,
    outages=np.int64,  # Measurements without a link, or below Qout.
    on_macro=np.int64,  # Measurements in a macro cell.
    recent_sinr_db=(np.float32, MOST_JUDGED_MEASUREMENTS),  # A ring.
)


def new_link(start_s: float, noise_key: int) -> np.ndarray:
    """An array of one link that has not measured yet."""
    return one_record(
        LINK,
        start_s=start_s,
        now_s=start_s,
        next_report_s=start_s,
        noise_key=noise_key,
        first_cell=NO_CELL,
        serving=NO_CELL,
        target=NO_CELL,
        just_left=NO_CELL,
        arrived_s=start_s,
        phase=CONNECTED,
        phase_ends_s=np.inf,
        next_command_s=np.inf,
        entered_s=np.inf,
        offsets_from=NO_CELL,
        t310_ends_s=np.inf,
    )


@inlined
def measurement_s(rule: Parameters, link: Record, number: int) -> float:
    """When the link takes a measurement. The first has the number 0."""
    return link.start_s + number * rule.period_s
