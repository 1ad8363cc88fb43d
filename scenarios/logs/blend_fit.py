"""Fit the `calibrated` estimator's blend to windows whose true speed is known."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from estimators.interface import INTERVAL_TAIL
from estimators.learned.blend import (
    Blend,
    Evidence,
    cell_terms,
    error_terms,
    general_terms,
    route_terms,
    weighted_sum,
)
from estimators.support.regression import ridge_weights

PENALTY_ROWS = 30.0  # Rows overlap, so this is worth about eight separate windows.
CORRECTION_INTERCEPT_PENALTY = 8.0  # A later stage that is seldom open should correct little.
INTERVAL_MARGIN = 1.05  # New days differ more than the folds of one calibration do; empirical.
ENOUGH_OFF_ROUTE_SHARE = 0.1  # With so many windows off the routes, their errors speak for all.
WEIGHT_DECIMALS = 8


class Examples(NamedTuple):
    """A row for each window."""

    evidence_rows: np.ndarray  # A column for each field of `Evidence`.
    true_kmh: np.ndarray
    folds: np.ndarray

    @classmethod
    def joined(cls, parts: "Sequence[Examples]") -> "Examples":
        return cls(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))

    @property
    def evidence(self) -> Evidence:
        return Evidence(*self.evidence_rows.T)

    def select(self, rows: np.ndarray) -> "Examples":
        return Examples(*(array[rows] for array in self))


def fit_speed(examples: Examples) -> Blend:
    """A blend without an interval. Each stage is fitted to the error that those before it left."""
    evidence = examples.evidence
    speed_kmh = evidence.site_speed_kmh.copy()

    def add_stage(terms: dict, gate: np.ndarray, intercept_penalty: float) -> dict[str, float]:
        weights = _gated_weights(terms, gate, examples.true_kmh - speed_kmh, intercept_penalty)
        speed_kmh[:] += gate * weighted_sum(weights, terms)
        return weights

    penalty = CORRECTION_INTERCEPT_PENALTY
    anywhere = add_stage(general_terms(evidence), np.ones(len(speed_kmh)), 0.0)
    in_known_cells = add_stage(cell_terms(evidence), evidence.known_share, penalty)
    on_route = add_stage(route_terms(evidence, speed_kmh.copy()), evidence.route_trust, penalty)
    return Blend(anywhere=anywhere, in_known_cells=in_known_cells, on_route=on_route)


def fit_blend(examples: Examples) -> Blend:
    """A blend with its interval, from the errors on each fold of weights fitted without it."""
    evidence = examples.evidence
    speeds_kmh = np.empty(len(examples.true_kmh))
    for fold in np.unique(examples.folds):
        is_held_out = examples.folds == fold
        without_fold = fit_speed(examples.select(~is_held_out))
        speeds_kmh[is_held_out] = without_fold.speed_kmh(examples.select(is_held_out).evidence)
    errors_kmh = examples.true_kmh - speeds_kmh

    terms = error_terms(evidence, speeds_kmh)
    weights, _ = nnls(np.column_stack(list(terms.values())), np.abs(errors_kmh))
    blend = fit_speed(examples).model_copy(update={"error_scale": _by_name(terms, weights)})
    scaled_errors = errors_kmh / blend.error_scale_kmh(evidence, speeds_kmh)
    quantiles = INTERVAL_MARGIN * np.quantile(scaled_errors, [INTERVAL_TAIL, 1 - INTERVAL_TAIL])

    off_route_share = np.mean(evidence.route_trust == 0)
    caution = max(1 - off_route_share / ENOUGH_OFF_ROUTE_SHARE, 0.0)
    interval = {"error_quantiles": tuple(quantiles.round(4).tolist()), "caution": float(caution)}
    return blend.model_copy(update=interval)


def _gated_weights(
    terms: dict, gate: np.ndarray, errors_kmh: np.ndarray, intercept_penalty: float
) -> dict[str, float]:
    """The w for which gate · (terms · w) is nearest to the errors."""
    is_open = gate > 0
    if not is_open.any():
        return {}
    x = np.column_stack(list(terms.values()))[is_open]
    y = errors_kmh[is_open] / gate[is_open]
    return _by_name(terms, ridge_weights(x, y, gate[is_open] ** 2, PENALTY_ROWS, intercept_penalty))


def _by_name(terms: dict, weights: np.ndarray) -> dict[str, float]:
    rounded = weights.round(WEIGHT_DECIMALS).tolist()
    return {name: weight for name, weight in zip(terms, rounded, strict=True) if weight}
