"""Radio link monitoring: T310 starts below Qout, and stops above Qin (TS 36.133 §7.6)."""

import numpy as np

from estimators.support.kernels import inlined
from simulator.handover.parameters import Parameters
from simulator.handover.settings import MOST_JUDGED_MEASUREMENTS
from simulator.records import Record


@inlined
def monitor_link(rule: Parameters, link: Record, sinr_db: float) -> None:
    if link.monitored == 0:
        link.fading_sinr_db = sinr_db
    link.fading_sinr_db += rule.sinr_weight * (sinr_db - link.fading_sinr_db)
    link.recent_sinr_db[link.monitored % MOST_JUDGED_MEASUREMENTS] = sinr_db
    link.monitored += 1

    if _mean_sinr_db(link, rule.q_out_measurements) < rule.q_out_db:
        link.t310_ends_s = min(link.t310_ends_s, link.now_s + rule.t310_s)
    elif _mean_sinr_db(link, rule.q_in_measurements) > rule.q_in_db:
        link.t310_ends_s = np.inf


@inlined
def _mean_sinr_db(link: Record, measurements: int) -> float:
    """Over the last few measurements in this cell, or for 0 the fading mean."""
    if measurements == 0:
        return link.fading_sinr_db
    count = min(measurements, link.monitored)
    total_db = 0.0
    for number in range(link.monitored - count, link.monitored):
        total_db += link.recent_sinr_db[number % MOST_JUDGED_MEASUREMENTS]
    return total_db / count
