"""The relation between changes of RSRP and speed in one network, and how it is found."""

from functools import cache
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from estimators.interface import INTERVAL_TAIL
from estimators.level_changes import mean_count
from estimators.support.parameters import MAX_DURATION_S, MAX_SPEED_KMH
from estimators.support.regression import Record, Weight, interval_around, ridge_weights

ERROR_FLOOR_KMH = 8.0  # Errors grow about in proportion to the speed plus this; empirical.
LONGEST_PERIOD_RATIO = 1.5  # Rarer reports lack pairs as close as those that were calibrated.


class SignalFit(Record):
    """A quadratic from the mean changes of RSRP to the speed.

    Attributes
    ----------
    period_s : float
        The time between reports, in seconds. The lags are multiples of it.
    least_changes_db, most_changes_db : list of float
        For each lag, the range that was seen. A quadratic must not be used beyond it.
    weights : list of float
        Of the constant, the changes, and their products.
    error_quantiles : tuple of float
        The 5% and 95% quantiles of (true - estimated) / (estimated + 8 km/h) on held-out trips.
    highest_kmh : float
        The highest speed that was seen.
    cap_db : float or None
        If given, each lag comes a second time, with larger changes counted as this.
    """

    period_s: Annotated[float, Field(gt=0, le=MAX_DURATION_S)]
    least_changes_db: list[Weight]
    most_changes_db: list[Weight]
    weights: list[Weight]
    error_quantiles: tuple[Weight, Weight] = (0.0, 0.0)
    highest_kmh: Annotated[float, Field(ge=0, le=MAX_SPEED_KMH)]
    cap_db: Annotated[float, Field(gt=0, le=100)] | None = None

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        means = mean_count(self.cap_db)
        terms = _terms(np.zeros((1, means))).size
        lengths = (len(self.least_changes_db), len(self.most_changes_db), len(self.weights))
        if lengths != (means, means, terms):
            raise ValueError(f"it needs {means} least and most changes, and {terms} weights")
        return self

    def suits(self, report_period_s: float) -> bool:
        """Whether reports come often enough for this fit."""
        return report_period_s <= LONGEST_PERIOD_RATIO * self.period_s

    def speeds_kmh(self, changes_db: np.ndarray) -> np.ndarray:
        """The speed for each row of changes."""
        within_range_db = changes_db.clip(self.least_changes_db, self.most_changes_db)
        return (_terms(within_range_db) @ self.weights).clip(0, self.highest_kmh)

    def interval_kmh(self, speed_kmh: float) -> tuple[float, float]:
        """The 90% interval around an estimate."""
        return interval_around(speed_kmh, self.error_quantiles, speed_kmh + ERROR_FLOOR_KMH)


def fit_signal(
    changes_db: np.ndarray,
    true_kmh: np.ndarray,
    folds: np.ndarray,
    period_s: float,
    row_weights: np.ndarray,
    penalty_rows: float,
    cap_db: float | None = None,
) -> SignalFit:
    """The fit to windows of known speed. Its interval is from fits that each lack one fold."""

    def fit(rows: np.ndarray) -> SignalFit:
        terms = _terms(changes_db[rows])
        weights = ridge_weights(terms, true_kmh[rows], row_weights[rows], penalty_rows)
        return SignalFit(
            period_s=period_s,
            least_changes_db=changes_db[rows].min(axis=0).tolist(),
            most_changes_db=changes_db[rows].max(axis=0).tolist(),
            weights=weights.tolist(),
            cap_db=cap_db,
            highest_kmh=float(np.ceil(true_kmh[rows].max())),
        )

    held_out_kmh = np.empty(len(true_kmh))
    for fold in np.unique(folds):
        held_out_kmh[folds == fold] = fit(folds != fold).speeds_kmh(changes_db[folds == fold])
    errors = (true_kmh - held_out_kmh) / (held_out_kmh + ERROR_FLOOR_KMH)
    quantiles = np.quantile(errors, [INTERVAL_TAIL, 1 - INTERVAL_TAIL])
    whole = fit(np.ones(len(true_kmh), dtype=bool))
    return whole.model_copy(update={"error_quantiles": tuple(quantiles.tolist())})


def _terms(changes_db: np.ndarray) -> np.ndarray:
    first, second = _pairs(changes_db.shape[1])
    products = changes_db[:, first] * changes_db[:, second]
    return np.column_stack([np.ones(len(changes_db)), changes_db, products])


@cache
def _pairs(means: int) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of means that the quadratic multiplies."""
    return np.triu_indices(means)
