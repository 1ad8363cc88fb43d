"""From a tally's sums to the numbers of `summary.json`, each with its 95% confidence interval."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import stdtrit

from estimators.units import M_PER_KM, S_PER_H
from reports import tally as t
from simulator.handover.base import HANDOVER, HANDOVER_FAILURE, PING_PONG, RADIO_LINK_FAILURE, REESTABLISHMENT

FEWEST_CLUSTERS = 3
DECIMALS = 6


def ratio(tops: np.ndarray, bottoms: np.ndarray) -> tuple[float, float]:
    """Σtops / Σbottoms over independent clusters, and the half width of its 95% interval (NaN if unknown)."""
    used, total = int((bottoms > 0).sum()), bottoms.sum()
    if not total:
        return math.nan, math.nan
    value = float(tops.sum() / total)
    if used < FEWEST_CLUSTERS:
        return value, math.nan
    variance = ((tops - value * bottoms) ** 2).sum() / total**2 * used / (used - 1)
    return value, float(stdtrit(used - 1, 0.975) * math.sqrt(variance))


def number(value: float) -> float | None:
    """As JSON can hold it."""
    return round(float(value), DECIMALS) + 0.0 if math.isfinite(value) else None


def _entry(name: str, value: float, low: float, high: float) -> dict[str, Any]:
    return {name: number(value), f"{name}_ci": [number(low), number(high)] if math.isfinite(low + high) else None}


def _mean(name: str, tops: np.ndarray, bottoms: np.ndarray, floor: float = -math.inf) -> dict[str, Any]:
    value, half = ratio(tops, bottoms)
    return _entry(name, value, max(value - half, floor), value + half)


def _rate(name: str, events: np.ndarray, hours: np.ndarray) -> dict[str, Any]:
    if events.any() or not hours.any():
        return _mean(name, events, hours, floor=0)
    return _entry(name, 0.0, 0.0, 3 / hours.sum())  # The rule of three: none seen is not none possible.


def _root_mean(name: str, tops: np.ndarray, bottoms: np.ndarray) -> dict[str, Any]:
    value, half = ratio(tops, bottoms)
    spread = math.exp(half / value / 2) if value > 0 else 1 + half  # On a log scale, as squares are skewed.
    return _entry(name, math.sqrt(value), math.sqrt(value) / spread, math.sqrt(value) * spread)


def _share(name: str, tops: np.ndarray, bottoms: np.ndarray) -> dict[str, Any]:
    """Wilson's interval at the effective sample size, so that it stays open at 0 and 1."""
    value, half = ratio(tops, bottoms)
    if math.isnan(half):
        return _entry(name, value, half, half)
    z2_per_n = half**2 / (value * (1 - value)) if half > 0 else 1.96**2 / (bottoms > 0).sum()
    centre, reach = value + z2_per_n / 2, math.sqrt(z2_per_n * value * (1 - value) + z2_per_n**2 / 4)
    return _entry(name, value, (centre - reach) / (1 + z2_per_n), (centre + reach) / (1 + z2_per_n))


def window_scores(sums: np.ndarray) -> dict[str, Any]:
    column, confusion = sums.T, sums[:, t.CONFUSION :].reshape(-1, 3, 3)
    decided, right = confusion.sum(axis=(1, 2)), confusion.trace(axis1=1, axis2=2)
    mean_kmh, mean_square = (ratio(column[k], column[t.KNOWN])[0] for k in (t.TRUE, t.TRUE2))
    bounded_now = column[t.SCORED_NOW] * (column[t.BOUNDED] > 0)
    return {
        "windows": int(column[t.WINDOWS].sum()),
        **_mean("bias_kmh", column[t.ERROR], column[t.SCORED]),
        **_root_mean("rmse_kmh", column[t.ERROR2], column[t.SCORED]),
        **_mean("bias_now_kmh", column[t.ERROR_NOW], column[t.SCORED_NOW]),
        **_root_mean("rmse_now_kmh", column[t.ERROR2_NOW], column[t.SCORED_NOW]),
        **_share("p_detect", right, decided),
        **_share("p_false_alarm", decided - right, decided),
        **_share("p_detect_now", column[t.RIGHT_NOW], column[t.DECIDED_NOW]),
        **_share("coverage", column[t.COVERED], column[t.BOUNDED]),
        **_share("coverage_now", column[t.COVERED_NOW], bounded_now),
        **_mean("detection_delay_s", column[t.DELAY], column[t.DETECTED], floor=0),
        "state_changes": int(column[t.CHANGES].sum()),
        "state_changes_detected": int(column[t.DETECTED].sum()),
        "mean_handovers": number(ratio(column[t.HANDOVERS], column[t.WINDOWS])[0]),
        "mean_est_kmh": number(ratio(column[t.ESTIMATE], column[t.ANSWERED])[0]),
        "mean_true_kmh": number(mean_kmh),
        "constant_rmse_kmh": number(round(math.sqrt(abs(mean_square - mean_kmh**2)), 3)),
        "confusion": confusion.sum(axis=0).astype(int).tolist(),
    }


def estimator_scores(tally: t.Tally, estimator: str, groups: Sequence[str]) -> dict[str, Any]:
    nothing = np.zeros((t.CLUSTERS, t.CONFUSION + 9))
    sums = {group: tally.sums.get(("windows", estimator, group), nothing) for group in groups}
    window, now = map(_distributions, tally.sums["errors", estimator], tally.sums["by_speed", estimator])
    return {
        **window_scores(np.sum(list(sums.values()), axis=0)),
        "groups": {group: window_scores(its_sums) for group, its_sums in sums.items()},
        **window,
        **{f"{key}_now": value for key, value in now.items()},
    }


def _distributions(errors: np.ndarray, by_speed: np.ndarray) -> dict[str, Any]:
    filled, (windows, true, error, error2) = np.flatnonzero(errors), by_speed[by_speed[:, 0] > 0].T
    return {
        "error_histogram": {
            "error_kmh": ((filled - t.ERROR_BINS // 2) * t.ERROR_BIN_KMH).tolist(),
            "windows": errors[filled].astype(int).tolist(),
        },
        "by_speed": {
            "windows": windows.astype(int).tolist(),
            "true_kmh": (true / windows).round(3).tolist(),
            "bias_kmh": (error / windows).round(3).tolist(),
            "rmse_kmh": np.sqrt(error2 / windows).round(3).tolist(),
        },
    }


def group_scores(tally: t.Tally, groups: Sequence[str]) -> dict[str, Any]:
    column = np.sum([tally.sums["trips", group] for group in groups], axis=0).T
    events, hours = column[t.EVENTS :], column[t.UE_SECONDS] / S_PER_H
    scores = {
        "ues": int(column[t.UES].sum()),
        "ue_seconds": number(column[t.UE_SECONDS].sum()),
        "distance_km": number(column[t.DISTANCE].sum() / M_PER_KM),
        "handovers": int(events[HANDOVER].sum()),
        "left_area": int(column[t.LEFT_AREA].sum()),
    }
    if ("stays", groups[0]) not in tally.sums:
        return scores
    failures = events[RADIO_LINK_FAILURE] + events[HANDOVER_FAILURE]
    completed = events[HANDOVER] - events[REESTABLISHMENT]
    stays = np.sum([tally.sums["stays", group] for group in groups], axis=0)
    return scores | {
        "reestablishments": int(events[REESTABLISHMENT].sum()),
        "ping_pongs": int(events[PING_PONG].sum()),
        "radio_link_failures": int(events[RADIO_LINK_FAILURE].sum()),
        "handover_failures": int(events[HANDOVER_FAILURE].sum()),
        **_rate("handovers_per_hour", completed, hours),
        **_rate("failures_per_hour", failures, hours),
        **_rate("ping_pongs_per_hour", events[PING_PONG], hours),
        **_share("ping_pong_rate", events[PING_PONG], completed),
        **_share("handover_failure_rate", events[HANDOVER_FAILURE], completed + events[HANDOVER_FAILURE]),
        **_mean("time_of_stay_s", column[t.STAY_SECONDS], column[t.STAYS], floor=0),
        "stay_histogram": {
            "up_to_s": t.STAY_EDGES_S[1:][stays > 0].round(4).tolist(),
            "stays": stays[stays > 0].astype(int).tolist(),
        },
    }
