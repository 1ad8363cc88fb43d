"""One score from the replications of a sweep's point, with a 95% confidence interval.

A score is pooled, as if the replications were one large run: each counts by its number of windows
or events, and an RMSE is the root of the pooled mean square.

The spread of a few runs is a poor guide when each has only a few trips: they easily miss the rare
bad trip, and then agree too well. So an interval comes about in one of two ways.

- Every run has an interval of its own. Then it is Student's, from the spread between the runs,
  but never narrower than their own intervals imply.
- Otherwise each run counts as one trip, under the rules of `reports.scores.intervals`.

`test_replications.py` measures the coverage.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from reports.scores import intervals
from reports.scores.declarations import Pooling
from reports.scores.intervals import FEWEST_TRIPS, UPPER_QUANTILE, Score

TOO_FEW_RUNS = (
    f"it takes {FEWEST_TRIPS} replications of similar size, or runs that each have an interval "
    f"of their own, which takes {FEWEST_TRIPS} independent trips"
)
NO_SPREAD = "all replications gave the same value, which says nothing of its spread"
DENOMINATOR = " denominator"  # After a score's name, the column of what it is a mean over.

_REASON_FOR_RUNS = {intervals.TOO_FEW_TRIPS: TOO_FEW_RUNS, intervals.NO_SPREAD: NO_SPREAD}


class Runs(NamedTuple):
    """One score in several runs. Each field has an entry for each run."""

    values: np.ndarray
    lows: np.ndarray  # With `highs`, the run's own interval. NaN if it has none.
    highs: np.ndarray
    sizes: np.ndarray  # The windows, events or hours that the value is a mean over.

    @classmethod
    def of(cls, table: pd.DataFrame, score: str) -> "Runs":
        """A score in the rows of ``sweep.csv``, beside which stand its denominators."""
        return cls(
            values=table[score].to_numpy(float),
            lows=table[f"{score}_lo"].to_numpy(float),
            highs=table[f"{score}_hi"].to_numpy(float),
            sizes=table[score + DENOMINATOR].to_numpy(float),
        )

    def scored_among(self, rows: np.ndarray) -> "Runs":
        """Those of the runs at the places `rows` that have the score."""
        scored = rows[~np.isnan(self.values[rows])]
        return Runs(*(field[scored] for field in self))


def pool(runs: Runs, pooling: Pooling) -> Score:
    """The score over all `runs`, with its interval or the reason why it has none."""
    if len(runs.values) == 0:
        return Score(math.nan)
    if np.isnan(runs.lows).any():
        score = _with_runs_as_trips(runs, pooling)
        if score.reason in _REASON_FOR_RUNS:
            return Score(score.value, reason=_REASON_FOR_RUNS[score.reason])
        return score
    if np.ptp(runs.values) == 0:
        # A lone run, or runs that may be copies of one, which add nothing to it.
        return Score(runs.values[0], runs.lows.min(), runs.highs.max())
    if pooling is Pooling.ROOT_MEAN_SQUARE:
        return _root_mean_square(runs)
    return _mean(runs, pooling)


def _with_runs_as_trips(runs: Runs, pooling: Pooling) -> Score:
    means = runs.values**2 if pooling is Pooling.ROOT_MEAN_SQUARE else runs.values
    return intervals.pooled(pooling, means * runs.sizes, runs.sizes)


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


def _mean(runs: Runs, pooling: Pooling) -> Score:
    margins = _Margins.of(runs)
    low = margins.mean - max(margins.between_runs, margins.own_below)
    high = margins.mean + max(margins.between_runs, margins.own_above)
    if pooling is not Pooling.SIGNED_MEAN:
        low = max(low, 0.0)
    if pooling in (Pooling.SHARE_OF_WINDOWS, Pooling.SHARE_OF_EVENTS):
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
