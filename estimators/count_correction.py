"""Calibrate the count estimator by a short simulation of straight trips at known speeds.

Shadowing adds handovers and time-to-trigger removes them, more so at speed, so the correction is
a curve.
"""

from itertools import pairwise
from statistics import fmean
from typing import TYPE_CHECKING

import numpy as np

from estimators.support.errors import InputError
from estimators.support.knowledge import CalibrationTrips
from estimators.support.notes import Note, remark

if TYPE_CHECKING:
    from estimators.count import Count

SPEEDS_KMH = (3, 10, 20, 30, 45, 60, 80, 100, 120, 150, 200)
TRIPS = 40  # At each speed.
HANDOVERS_A_TRIP = 50
LONGEST_TRIP_S = 600.0
STEPS_PER_WINDOW = 4
LEAST_RISE = 1.03  # A count that grows less from one speed to the next cannot tell them apart.
SMOOTHING = 0.05  # The weight of a change of slope, against a relative bias.
JUDGED_KMH = (30, 120)  # Between these, a bias that is left gets a warning.
NOTED_BIAS = 0.15


class CorrectionCurve:
    """True speed by counted speed: straight between the points, and straight on after them."""

    def __init__(self, points: list[tuple[float, float]]) -> None:
        counted_kmh = [counted for counted, _ in points]
        true_kmh = [true for _, true in points]
        if not points or counted_kmh[0] != 0:
            counted_kmh.insert(0, 0.0)
            true_kmh.insert(0, 0.0)
        counted_rises = all(before < after for before, after in pairwise(counted_kmh))
        true_never_falls = all(before <= after for before, after in pairwise(true_kmh))
        if len(counted_kmh) < 2 or not counted_rises or not true_never_falls:
            raise ValueError(
                "correction must be [counted km/h, true km/h] points that rise in both"
            )
        self._counted_kmh = np.array(counted_kmh)
        self._true_kmh = np.array(true_kmh)
        self._last_slope = (true_kmh[-1] - true_kmh[-2]) / (counted_kmh[-1] - counted_kmh[-2])

    def true_kmh(self, counted_kmh: float) -> float:
        within_kmh = np.interp(counted_kmh, self._counted_kmh, self._true_kmh)
        beyond_kmh = max(counted_kmh - self._counted_kmh[-1], 0.0)
        return float(within_kmh + self._last_slope * beyond_kmh)


def find_correction(
    count: "Count", trips: CalibrationTrips, notes: list[Note]
) -> list[tuple[float, float]]:
    """The points of [counted km/h, true km/h] that take the bias out of an uncorrected count."""
    all_samples_kmh: dict[float, np.ndarray] = {  # The counted speeds, by the true one.
        true_kmh: _counted_kmh(count, trips, true_kmh) for true_kmh in SPEEDS_KMH
    }
    samples_kmh = {}
    last_mean_kmh = 0.0
    for speed_kmh, sample_kmh in all_samples_kmh.items():
        if sample_kmh.mean() > LEAST_RISE * last_mean_kmh:
            samples_kmh[speed_kmh] = sample_kmh
            last_mean_kmh = sample_kmh.mean()
    if len(samples_kmh) < 2:
        raise InputError("it cannot be calibrated: the count does not grow with speed here")
    curve = _unbiased_curve(samples_kmh)
    notes += _bias_notes(curve, all_samples_kmh)
    return curve


def _bias_notes(
    curve: list[tuple[float, float]], samples_kmh: dict[float, np.ndarray]
) -> list[Note]:
    """A remark on the bias that is left where the counts of different speeds overlap."""
    correction = CorrectionCurve(curve)
    lowest_kmh, highest_kmh = JUDGED_KMH
    biases = {
        true_kmh: fmean(map(correction.true_kmh, sample_kmh)) / true_kmh - 1
        for true_kmh, sample_kmh in samples_kmh.items()
        if lowest_kmh <= true_kmh <= highest_kmh
    }
    worst_kmh = max(biases, key=lambda true_kmh: abs(biases[true_kmh]))
    if abs(biases[worst_kmh]) <= NOTED_BIAS:
        return []
    return [
        remark(
            "calibration",
            f"it is off by {biases[worst_kmh]:+.0%} at {worst_kmh:g} km/h even calibrated, "
            "as its count says little about speed here. Try a longer window_s or ping_pong_s.",
        )
    ]


def _unbiased_curve(samples_kmh: dict[float, np.ndarray]) -> list[tuple[float, float]]:
    """A polyline through the origin, with a knot at each sample's mean.

    Counts scatter around their mean, and a bent curve turns scatter into bias. So this solves for
    the slopes that make the corrected mean right at each speed, keeping them smooth.
    """
    from scipy.optimize import lsq_linear  # Slow to import, and seldom needed.

    true_kmh = np.array(list(samples_kmh), dtype=float)
    knots_kmh = np.array([0.0, *(sample.mean() for sample in samples_kmh.values())])
    widths_kmh = np.diff(knots_kmh)
    reaches_kmh = np.append(widths_kmh[:-1], np.inf)  # The last segment goes on for ever.
    # For each speed, how far a count goes along each segment on average.
    mean_runs_kmh = np.array(
        [
            np.clip(sample[:, None] - knots_kmh[:-1], 0, reaches_kmh).mean(axis=0)
            for sample in samples_kmh.values()
        ]
    )
    slope_changes = np.diff(np.eye(len(true_kmh)), axis=0)
    bends = SMOOTHING * slope_changes * (knots_kmh[2:] / true_kmh[1:])[:, None]
    system = np.vstack([mean_runs_kmh / true_kmh[:, None], bends])
    goal = np.append(np.ones(len(true_kmh)), np.zeros(len(bends)))
    slopes = lsq_linear(system, goal, bounds=(0, np.inf)).x
    corrected_kmh = np.cumsum(slopes * widths_kmh)
    return list(zip(knots_kmh[1:].round(4).tolist(), corrected_kmh.round(4).tolist(), strict=True))


def _counted_kmh(count: "Count", trips: CalibrationTrips, speed_kmh: float) -> np.ndarray:
    """The count's answers on trips at one speed."""
    counting_s = min(HANDOVERS_A_TRIP / trips.handovers_per_s(speed_kmh), LONGEST_TRIP_S)
    windows = trips.trace(
        count,
        speeds_kmh={f"{speed_kmh}/{number}": speed_kmh for number in range(TRIPS)},
        duration_s=count.window_s + counting_s,
        window_s=count.window_s,
        step_s=count.window_s / STEPS_PER_WINDOW,
    )
    return windows["est_kmh"].to_numpy()
