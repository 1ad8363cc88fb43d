"""One score from the replications of a sweep's point, with a 95% confidence interval.

A score is pooled, as if the replications were one large run: each counts by its number of windows
or events, and an RMSE is the root of the pooled mean square.

The spread of a few runs is a poor guide when each has only a few trips: they easily miss the rare
bad trip, and then agree too well. So an interval comes about in one of two ways.

- Every run has an interval of its own. Then it is Student's, from the spread between the runs,
  but never narrower than their own intervals imply.
- Otherwise each run counts as one trip, under the rules of `reports.scores.intervals`.

`tests/test_replications.py` measures the coverage.
"""

import math
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from estimators.support.units import S_PER_H
from reports.scores import intervals
from reports.scores.intervals import FEWEST_TRIPS, UPPER_QUANTILE, Score

TOO_FEW_RUNS = (
    f"it takes {FEWEST_TRIPS} replications of similar size, or runs that each have an interval "
    f"of their own, which takes {FEWEST_TRIPS} independent trips"
)
NO_SPREAD = "all replications gave the same value, which says nothing of its spread"
REASONS = (TOO_FEW_RUNS, NO_SPREAD, intervals.FEW_LARGE_ERRORS)

_REASON_FOR_RUNS = {intervals.TOO_FEW_TRIPS: TOO_FEW_RUNS, intervals.NO_SPREAD: NO_SPREAD}


class Kind(Enum):
    """What sort of number a score is."""

    SIGNED_MEAN = auto()
    POSITIVE_MEAN = auto()
    ROOT_MEAN_SQUARE = auto()
    SHARE_OF_WINDOWS = auto()
    SHARE_OF_EVENTS = auto()
    RATE = auto()


class Runs(NamedTuple):
    """One score in several runs. Each field has an entry for each run."""

    values: np.ndarray
    lows: np.ndarray  # With `highs`, the run's own interval. NaN if it has none.
    highs: np.ndarray
    sizes: np.ndarray  # The windows, events or hours that the value is a mean over.

    @classmethod
    def of(cls, table: pd.DataFrame, score: str) -> "Runs":
        """From the rows of ``sweep.csv``."""
        return cls(
            values=table[score].to_numpy(float),
            lows=table[f"{score}_lo"].to_numpy(float),
            highs=table[f"{score}_hi"].to_numpy(float),
            sizes=_sizes(table, score).to_numpy(float),
        )

    def scored_among(self, rows: np.ndarray) -> "Runs":
        """Those of the runs at the places `rows` that have the score."""
        scored = rows[~np.isnan(self.values[rows])]
        return Runs(*(field[scored] for field in self))


def kind_of(score: str) -> Kind:
    """By the name that the score has in a summary."""
    if score.startswith("bias"):
        return Kind.SIGNED_MEAN
    if score.startswith("rmse"):
        return Kind.ROOT_MEAN_SQUARE
    if score.startswith(("p_", "coverage")):
        return Kind.SHARE_OF_WINDOWS
    if score.endswith("_rate"):
        return Kind.SHARE_OF_EVENTS
    if score.endswith("_per_hour"):
        return Kind.RATE
    return Kind.POSITIVE_MEAN


def _sizes(table: pd.DataFrame, score: str) -> pd.Series:
    """The denominator of a score in each run, as in `reports.scores.metrics`."""
    if kind_of(score) is Kind.RATE:
        return table["ue_seconds"] / S_PER_H
    if score == "detection_delay_s":
        return table["state_changes_detected"]
    if score == "handover_failure_rate":
        return table["handovers"] - table["reestablishments"] + table["handover_failures"]
    if score in ("ping_pong_rate", "short_stay_rate", "time_of_stay_s"):
        # The table does not count stays, but a completed handover ends each of them.
        return table["handovers"] - table["reestablishments"]
    scored_windows = table["windows_with_truth"] * table["answered"]
    return scored_windows.clip(lower=1)  # A tiny share is rounded to 0.


def pool(runs: Runs, kind: Kind) -> Score:
    """The score over all `runs`, with its interval or the reason why it has none."""
    if len(runs.values) == 0:
        return Score(math.nan)
    if np.isnan(runs.lows).any():
        score = _with_runs_as_trips(runs, kind)
        if score.reason in _REASON_FOR_RUNS:
            return Score(score.value, reason=_REASON_FOR_RUNS[score.reason])
        return score
    if np.ptp(runs.values) == 0:
        # A lone run, or runs that may be copies of one, which add nothing to it.
        return Score(runs.values[0], runs.lows.min(), runs.highs.max())
    if kind is Kind.ROOT_MEAN_SQUARE:
        return _root_mean_square(runs)
    return _mean(runs, kind)


def _with_runs_as_trips(runs: Runs, kind: Kind) -> Score:
    sums = runs.values * runs.sizes
    match kind:
        case Kind.SIGNED_MEAN:
            return intervals.mean(sums, runs.sizes)
        case Kind.POSITIVE_MEAN:
            return intervals.mean(sums, runs.sizes, least=0)
        case Kind.ROOT_MEAN_SQUARE:
            squares = runs.values**2 * runs.sizes
            fourth_powers = runs.values**4 * runs.sizes  # As if a run's errors were all alike.
            return intervals.root_mean_square(squares, fourth_powers, runs.sizes)
        case Kind.SHARE_OF_WINDOWS:
            return intervals.share_of_windows(sums, runs.sizes)
        case Kind.SHARE_OF_EVENTS:
            return intervals.share_of_events(sums, runs.sizes)
        case Kind.RATE:
            return intervals.rate(sums, runs.sizes)


class _Margins(NamedTuple):
    """A weighted mean, and how far its interval reaches on each side."""

    mean: float
    between_runs: float  # On either side, from the spread of the runs.
    own_below: float  # From the runs' own intervals.
    own_above: float

    @classmethod
    def of(cls, runs: Runs) -> "_Margins":
        weights = runs.sizes / runs.sizes.sum()
        mean = float(weights @ runs.values)
        count = max(1 / np.square(weights).sum(), 2)  # Kish's effective number of runs.
        # The variance of a ratio in cluster sampling. With equal sizes it is s² / n.
        variance = np.square(weights * (runs.values - mean)).sum() * count / (count - 1)
        return cls(
            mean=mean,
            between_runs=stdtrit(count - 1, UPPER_QUANTILE) * math.sqrt(variance),
            # The runs are independent, so their errors add in quadrature.
            own_below=math.hypot(*(weights * (runs.values - runs.lows))),
            own_above=math.hypot(*(weights * (runs.highs - runs.values))),
        )


def _mean(runs: Runs, kind: Kind) -> Score:
    margins = _Margins.of(runs)
    low = margins.mean - max(margins.between_runs, margins.own_below)
    high = margins.mean + max(margins.between_runs, margins.own_above)
    if kind is not Kind.SIGNED_MEAN:
        low = max(low, 0.0)
    if kind in (Kind.SHARE_OF_WINDOWS, Kind.SHARE_OF_EVENTS):
        high = min(high, 1.0)
    return Score(margins.mean, low, high)


def _root_mean_square(runs: Runs) -> Score:
    """Student's interval is for the logarithm of the mean square, as squares are skewed."""
    squares = Runs(runs.values**2, runs.lows**2, runs.highs**2, runs.sizes)
    margins = _Margins.of(squares)
    mean_square = margins.mean
    factor = math.exp(margins.between_runs / mean_square)
    low = min(mean_square / factor, mean_square - margins.own_below)
    high = max(mean_square * factor, mean_square + margins.own_above)
    return Score(math.sqrt(mean_square), math.sqrt(low), math.sqrt(high))
