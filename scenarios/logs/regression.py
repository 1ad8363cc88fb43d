"""Fit the `calibrated` estimator's weights, and find its error by nested cross-validation."""

from collections.abc import Collection, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from estimators.calibrated import Calibrated
from estimators.calibration import CLUES, Calibration
from estimators.interface import INTERVAL_TAIL
from estimators.support.errors import InputError
from estimators.support.parameters import MAX_SPEED_KMH
from scenarios.logs.cell_tables import Visit, learn_tables, visits_of
from scenarios.logs.folds import make_folds
from scenarios.logs.overlaps import digests_to_remember
from simulator.recording.playback import Recording

STEPS_PER_WINDOW = 4  # Training windows overlap.
FEWEST_WINDOWS = 10
MOST_WINDOWS = 100_000
RIDGE_WINDOWS = 2.0  # The penalty weighs as much as this many separate windows.
LEAST_PENALTY = 1e-9  # Keeps the normal equations solvable.
UNVARYING_VARIANCE = 1e-12
UNVARYING_PENALTY = 1e6

_INTERCEPT = CLUES.index("constant")


class _Examples(NamedTuple):
    """Windows whose true speed is known."""

    features: np.ndarray  # A row for each window, and a column for each of `CLUES`.
    speeds_kmh: np.ndarray


class Predictions(NamedTuple):
    """The windows of one fold, answered by what was learned without it."""

    true_kmh: np.ndarray
    model_kmh: np.ndarray
    constant_kmh: float  # The mean speed of the other folds.


def fit(
    recordings: Sequence[Recording], window_s: float, projection: str | None = None
) -> Calibration:
    """Learn the cell tables and the weights from recordings whose true speed is known.

    The tables come from all recordings. The weights are fitted to out-of-fold features, from
    tables that have not seen the window's own fold, since that is what a new log will give.
    """
    folds = Folds(recordings, window_s, projection)
    held_out = folds.held_out_examples()
    window_count = sum(len(examples.speeds_kmh) for examples in held_out.values())
    if window_count < FEWEST_WINDOWS or len(held_out) < 2:
        raise InputError(
            f"the logs are too short to learn from: only {window_count} windows of "
            f"{window_s:g} s have a speed, in {len(held_out)} independent part(s)"
        )
    predictions = nested_predictions(folds, held_out)
    errors_kmh = np.concatenate([each.true_kmh - each.model_kmh for each in predictions])
    constant_errors_kmh = np.concatenate(
        [each.true_kmh - each.constant_kmh for each in predictions]
    )
    quantiles_kmh = np.quantile(errors_kmh, [INTERVAL_TAIL, 1 - INTERVAL_TAIL])
    quantiles_kmh = quantiles_kmh.clip(-MAX_SPEED_KMH, MAX_SPEED_KMH)
    weights = _ridge_weights(_joined(held_out.values()))
    fitted = {
        "weights": dict(zip(CLUES, weights.round(6).tolist(), strict=True)),
        "error_quantiles_kmh": tuple(quantiles_kmh.round(2).tolist()),
        "held_out_rmse_kmh": round(_rms(errors_kmh), 2),
        "constant_rmse_kmh": round(_rms(constant_errors_kmh), 2),
        "learned_from": digests_to_remember(recordings),
    }
    return learn_tables(recordings, window_s, projection).model_copy(update=fitted)


class Folds:
    """The folds of a cross-validation, by number, and the examples that they give."""

    def __init__(
        self, recordings: Sequence[Recording], window_s: float, projection: str | None
    ) -> None:
        self._folds = make_folds(recordings)
        self._window_s = window_s
        self._projection = projection
        total_s = sum(stretch.duration_s for each in recordings for stretch in each.stretches)
        self._step_s = max(window_s / STEPS_PER_WINDOW, total_s / MOST_WINDOWS)

    def held_out_examples(self) -> dict[int, _Examples]:
        """The examples of each fold that has any, by the tables of all other folds."""
        held_out = {}
        for number in range(len(self._folds)):
            examples = self.examples(number, self.estimator_without(number))
            if len(examples.speeds_kmh) > 0:
                held_out[number] = examples
        return held_out

    def estimator_without(self, *left_out: int) -> Calibrated:
        """One with the tables of the other folds, as far as those left out will look them up."""
        training = []
        needed: set[Visit] = set()
        for number, fold in enumerate(self._folds):
            if number in left_out:
                needed.update(visits_of(fold))
            else:
                training += fold
        tables = learn_tables(training, self._window_s, self._projection, needed)
        return Calibrated(calibration=tables, window_s=self._window_s)

    def examples(self, number: int, estimator: Calibrated) -> _Examples:
        """The windows of one fold, with the features that the estimator finds in them."""
        features = []
        speeds_kmh = []
        for recording in self._folds[number]:
            assert recording.truth is not None
            for stretch in recording.stretches:
                ends_s = stretch.window_ends_s(self._window_s, self._step_s)
                estimator.start(stretch.start_s, stretch.first_cell)
                for t_s in stretch.play(estimator, ends_s):
                    features.append(estimator.clues(t_s))
                speeds_kmh += recording.truth.mean_kmh(ends_s - self._window_s, ends_s).tolist()
        is_known = ~np.isnan(speeds_kmh)
        feature_matrix = np.reshape(features, (-1, len(CLUES)))
        return _Examples(feature_matrix[is_known], np.array(speeds_kmh)[is_known])


def nested_predictions(folds: Folds, held_out: dict[int, _Examples]) -> list[Predictions]:
    """Answer each fold by tables, weights and a constant that were all learned without it."""
    # The weights for a test fold are fitted on each other fold, by tables that have seen neither.
    # One set of tables serves both members of such a pair.
    training_for: dict[int, list[_Examples]] = {number: [] for number in held_out}
    for first, second in combinations(held_out, 2):
        estimator = folds.estimator_without(first, second)
        training_for[first].append(folds.examples(second, estimator))
        training_for[second].append(folds.examples(first, estimator))

    predictions = []
    for number, test in held_out.items():
        training = _joined(training_for[number])
        estimates_kmh = np.maximum(test.features @ _ridge_weights(training), 0)
        predictions.append(Predictions(test.speeds_kmh, estimates_kmh, training.speeds_kmh.mean()))
    return predictions


def _joined(parts: Collection[_Examples]) -> _Examples:
    features = np.concatenate([part.features for part in parts])
    speeds_kmh = np.concatenate([part.speeds_kmh for part in parts])
    return _Examples(features, speeds_kmh)


def _ridge_weights(examples: _Examples) -> np.ndarray:
    """Ridge regression (Hoerl and Kennard, 1970): w = (XᵀX + Λ)⁻¹ Xᵀy, with a diagonal Λ.

    Each feature's penalty is in proportion to its variance, so its unit does not matter. The
    intercept is free, and any other feature that never varies gets no weight.
    """
    x = examples.features
    y = examples.speeds_kmh
    variances = x.var(axis=0)
    penalties = STEPS_PER_WINDOW * RIDGE_WINDOWS * variances + LEAST_PENALTY
    penalties[variances < UNVARYING_VARIANCE] += UNVARYING_PENALTY
    penalties[_INTERCEPT] = 0
    return np.linalg.solve(x.T @ x + np.diag(penalties), x.T @ y)


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))
