"""A UE on the line between two sites without shadowing, where every time has a closed form."""

from helpers import Fixed, keys

import cellpace

APART_M = 2000
START_M = 500
END_M = 1900
EXPONENT = 3.67
SPEEDS_MPS = {"low": 10, "medium": 16, "high": 30}
SITES = Fixed([(0, 0), (APART_M, 0)])
EXACT = {"shadowing_db": 0, "filter_k": 0, "noise_dbm": -200}


def place_m(lead_db):
    """Where the second site is so much stronger than the first."""
    return APART_M / (1 + 10 ** (-lead_db / (10 * EXPONENT)))


def time_s(lead_db, speed_mps=10):
    return (place_m(lead_db) - START_M) / speed_mps


def crossing(speed_mps=10, is_back=False):
    start_m, end_m = (APART_M - START_M, APART_M - END_M) if is_back else (START_M, END_M)
    return cellpace.Track([(0, start_m, 0), ((END_M - START_M) / speed_mps, end_m, 0)])


def run(rule, track=None, layout=SITES):
    estimators = [{"kind": "count", "window_s": 1}]
    scenario = keys(track or crossing(), layout, duration_s=None, estimators=estimators)
    return cellpace.run(scenario | {"handover": EXACT | rule})
