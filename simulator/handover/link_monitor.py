"""Radio link monitoring (TS 36.133 §7.6), which starts and stops T310 (TS 36.331 §5.3.11)."""

import numpy as np

from estimators.support.kernels import inlined
from simulator.handover.parameters import MOST_JUDGED_MEASUREMENTS, Parameters
from simulator.records import Record


@inlined
def monitor_link(rule: Parameters, link: Record, sinr_db: float) -> None:
    """Each measurement can give an indication: out of sync below Qout, or in sync above Qin."""
    if link.monitored == 0:
        link.fading_sinr_db = sinr_db
    link.fading_sinr_db += rule.sinr_weight * (sinr_db - link.fading_sinr_db)
    link.recent_sinr_db[link.monitored % MOST_JUDGED_MEASUREMENTS] = sinr_db
    link.monitored += 1

    if _mean_sinr_db(link, rule.q_out_measurements) < rule.q_out_db:
        link.out_of_sync += 1
        link.in_sync = 0
        if link.out_of_sync >= rule.n310:
            link.t310_ends_s = min(link.t310_ends_s, link.now_s + rule.t310_s)
    elif _mean_sinr_db(link, rule.q_in_measurements) > rule.q_in_db:
        link.in_sync += 1
        link.out_of_sync = 0
        if link.in_sync >= rule.n311:
            link.t310_ends_s = np.inf


@inlined
def stop_monitoring(link: Record) -> None:
    """Forget the cell that the UE has left or lost."""
    link.t310_ends_s = np.inf
    link.out_of_sync = 0
    link.in_sync = 0
    link.monitored = 0


@inlined
def is_t310_running(link: Record) -> bool:
    """While it runs, no command gets through."""
    return link.t310_ends_s < np.inf


@inlined
def _mean_sinr_db(link: Record, measurements: int) -> float:
    """The mean over the last few measurements in this cell, or for 0 the fading mean."""
    if measurements == 0:
        return link.fading_sinr_db
    count = min(measurements, link.monitored)
    total_db = 0.0
    for number in range(link.monitored - count, link.monitored):
        total_db += link.recent_sinr_db[number % MOST_JUDGED_MEASUREMENTS]
    return total_db / count
