"""Calibrate the count estimator by a short simulation of straight trips at known speeds.

Shadowing adds handovers and time-to-trigger removes them, more so at speed, so the correction is
a curve.
"""

from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from estimators.count import CorrectionCurve
from estimators.support.errors import InputError
from estimators.theory.model import mean_handovers
from scenarios.running.calibration_trips import CalibrationTrips
from simulator.recording.windows import EstimatorSlot

SPEEDS_KMH = (3, 10, 20, 30, 45, 60, 80, 100, 120, 150, 200)
TRIPS = 40  # At each speed.
HANDOVERS_A_TRIP = 50
LONGEST_TRIP_S = 600.0
STEPS_PER_WINDOW = 4
LEAST_RISE = 1.03  # A count that grows less from one speed to the next cannot tell them apart.
SMOOTHING = 0.05  # The weight of a change of slope, against a relative bias.
JUDGED_KMH = (30, 120)  # Between these, a bias that is left gets a warning.
NOTED_BIAS = 0.15


class Correction(NamedTuple):
    curve: list[tuple[float, float]]  # Points of [counted km/h, true km/h].
    notes: list[str]


def find_correction(trips: CalibrationTrips, slot: EstimatorSlot) -> Correction:
    """Calibrate the uncorrected estimator in `slot`."""
    slot = replace(slot, step_s=slot.window_s / STEPS_PER_WINDOW)
    all_samples_kmh: dict[float, np.ndarray] = {  # The counted speeds, by the true one.
        true_kmh: _counted_kmh(trips, slot, true_kmh) for true_kmh in SPEEDS_KMH
    }
    samples_kmh = {}
    last_mean_kmh = 0.0
    for speed_kmh, sample_kmh in all_samples_kmh.items():
        if sample_kmh.mean() > LEAST_RISE * last_mean_kmh:
            samples_kmh[speed_kmh] = sample_kmh
            last_mean_kmh = sample_kmh.mean()
    if len(samples_kmh) < 2:
        raise InputError(
            f"estimator '{slot.name}' cannot be calibrated: the count does not grow with speed here"
        )
    curve = _unbiased_curve(samples_kmh)
    return Correction(curve, _of_bias_left(slot.name, curve, all_samples_kmh))


def _of_bias_left(
    name: str, curve: list[tuple[float, float]], samples_kmh: dict[float, np.ndarray]
) -> list[str]:
    """No rising curve is right at all speeds if their counts overlap too much."""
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
        f"Warning: even calibrated, '{name}' is off by {biases[worst_kmh]:+.0%} at {worst_kmh:g} "
        "km/h, as its count says little about speed here. Try a longer window_s or ping_pong_s."
    ]


def _unbiased_curve(samples_kmh: dict[float, np.ndarray]) -> list[tuple[float, float]]:
    """A polyline through the origin, with a knot at each sample's mean.

    Counts scatter around their mean, and a bent curve turns scatter into bias. So this solves for
    the slopes that make the corrected mean right at each speed, keeping them smooth.
    """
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


def _counted_kmh(trips: CalibrationTrips, slot: EstimatorSlot, speed_kmh: float) -> np.ndarray:
    network = trips.coverage.network
    handovers_per_s = float(
        mean_handovers(speed_kmh, 1.0, network.density_per_km2, network.effective_sectors)
    )
    duration_s = slot.window_s + min(HANDOVERS_A_TRIP / handovers_per_s, LONGEST_TRIP_S)
    speeds_kmh = {f"{speed_kmh}/{number}": speed_kmh for number in range(TRIPS)}
    return trips.trace(slot, speeds_kmh, duration_s)["est_kmh"].to_numpy()
