"""What each row of a trace adds to an estimator's sums."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from estimators.interface import STATES
from estimators.theory.model import state_index

# Each score exists twice: against the window's mean speed, and against the speed at its end.
TRUTHS = {"": "true_kmh", "_now": "true_now_kmh"}
ERROR_BIN_KMH = 0.25
ERROR_BINS = 2001
SPEED_BIN_KMH = 5.0
SPEED_BINS = 402
# Without truth, an estimate this near the top of its range is taken as pressed against it.
SATURATED_SHARE = 0.95


def window_terms(
    rows: pd.DataFrame, thresholds_kmh: tuple[float, float], highest_kmh: float
) -> Iterator[tuple[str, np.ndarray]]:
    """Yield the name of each sum, and what each row adds to it. NaN adds nothing."""
    speed_kmh = rows["est_kmh"].to_numpy()
    state = rows["state"].cat.codes.to_numpy()
    true_kmh = rows["true_kmh"].to_numpy()
    has_speed = ~np.isnan(speed_kmh)
    yield "windows", np.ones(len(rows))
    yield "handovers", rows["handovers"].to_numpy()
    yield "with_speed", has_speed
    yield "with_state", state >= 0
    yield "estimate", speed_kmh
    yield "known", ~np.isnan(true_kmh)
    yield "true", true_kmh
    yield "true2", true_kmh**2
    yield (
        "out_of_range",
        np.where(np.isnan(true_kmh), speed_kmh / SATURATED_SHARE, true_kmh) > highest_kmh,
    )
    for suffix, column in TRUTHS.items():
        for name, terms in _error_terms(rows, rows[column].to_numpy(), thresholds_kmh):
            yield name + suffix, terms
    true_state = rows["true_state"].cat.codes.to_numpy()
    for true_code, true_name in enumerate(STATES):
        for code, name in enumerate(STATES):
            yield f"{true_name}_as_{name}", (true_state == true_code) & (state == code)


def _error_terms(
    rows: pd.DataFrame, true_kmh: np.ndarray, thresholds_kmh: tuple[float, float]
) -> Iterator[tuple[str, np.ndarray]]:
    error_kmh = rows["est_kmh"].to_numpy() - true_kmh
    is_scored = ~np.isnan(error_kmh)
    yield "scored", is_scored
    yield "scored_true", true_kmh * is_scored
    yield "scored_true2", true_kmh**2 * is_scored
    yield "error", error_kmh
    yield "error2", np.square(error_kmh)
    yield "error4", np.square(np.square(error_kmh))

    lower_kmh = rows["est_lo_kmh"].to_numpy()
    upper_kmh = rows["est_hi_kmh"].to_numpy()
    yield "bounded", is_scored & ~np.isnan(lower_kmh) & ~np.isnan(upper_kmh)
    yield "covered", is_scored & (lower_kmh <= true_kmh) & (true_kmh <= upper_kmh)

    state = rows["state"].cat.codes.to_numpy()
    is_decided = (state >= 0) & ~np.isnan(true_kmh)
    yield "decided", is_decided
    yield "right", is_decided & (state == state_index(true_kmh, thresholds_kmh))


def error_histograms(rows: pd.DataFrame) -> Iterator[tuple[str, np.ndarray]]:
    """Yield the counts by error, and by true speed the sums of 1, truth, error and its square."""
    for suffix, column in TRUTHS.items():
        error_kmh = (rows["est_kmh"] - rows[column]).to_numpy()
        is_scored = ~np.isnan(error_kmh)
        error_kmh = error_kmh[is_scored]
        true_kmh = rows[column].to_numpy()[is_scored]

        error_bin = np.clip(error_kmh / ERROR_BIN_KMH + ERROR_BINS / 2, 0, ERROR_BINS - 1)
        yield f"errors{suffix}", np.bincount(error_bin.astype(int), minlength=ERROR_BINS)

        speed_bin = np.clip(true_kmh / SPEED_BIN_KMH + 0.5, 0, SPEED_BINS - 1).astype(int)
        weights = (None, true_kmh, error_kmh, error_kmh**2)
        yield (
            f"by_speed{suffix}",
            np.array([np.bincount(speed_bin, each, SPEED_BINS) for each in weights]),
        )
