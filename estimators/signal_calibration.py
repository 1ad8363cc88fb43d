"""Calibrate the `signal` estimator by a short simulation on the scenario's own radio."""

import math

import numpy as np

from estimators.interface import Estimate, Handover, Measurement
from estimators.level_changes import CHANGE_NAMES, LAGS, LevelChanges
from estimators.signal_fit import ERROR_FLOOR_KMH, SignalFit, fit_signal
from estimators.support.errors import InputError
from estimators.support.knowledge import CalibrationTrips
from estimators.support.notes import Note, warning

TRIPS = 160
TOP_SPEED_KMH = 350.0
WINDOWS_A_TRIP = 3
LONGEST_WINDOW_PERIODS = 150  # Longer windows are calibrated as this, so their intervals are wide.
FOLDS = 5
PENALTY_ROWS = 1e-4  # The terms are nearly collinear, and the speed lies in their differences.
FEWEST_WINDOWS = 100
USELESS_ERROR_SHARE = 0.5  # Of the speed; the half-width of an interval that deserves a warning.
# Where line of sight comes and goes, its rare jumps of 20 dB drown the shadowing's small steps.
# So under a channel, the fit also takes changes that are capped.
CAP_DB = 6.0
CAPPED_NAMES = tuple(f"capped_{name}" for name in CHANGE_NAMES)


class _ChangeProbe:
    """Answers with the mean changes of RSRP as its details."""

    def __init__(self, period_s: float, window_s: float, cap_db: float | None) -> None:
        self.detail_names = (*CHANGE_NAMES, *CAPPED_NAMES) if cap_db else CHANGE_NAMES
        self._changes = LevelChanges(period_s, window_s, cap_db)

    def observe(self, handover: Handover) -> None:
        pass

    def measure(self, measurement: Measurement) -> None:
        self._changes.add(measurement)

    def estimate(self, t_s: float) -> Estimate:
        changes_db = self._changes.means_db(t_s)
        if changes_db is None:
            return Estimate(0.0, details=(math.nan,) * len(self.detail_names))
        return Estimate(0.0, details=tuple(changes_db.tolist()))


def find_signal_fit(trips: CalibrationTrips, window_s: float, notes: list[Note]) -> SignalFit:
    """The relation between changes of RSRP and speed, as the trips show it."""
    period_s = trips.report_period_s
    if period_s is None:
        raise InputError('it needs signals. Set handover.kind = "a3" or "radio"')
    if window_s < period_s:
        raise InputError(
            f"it needs a window_s of at least the {period_s:g} s between measurement reports"
        )
    window_s = min(window_s, LONGEST_WINDOW_PERIODS * period_s)
    # Slow trips are closer together, since errors there are smaller.
    speeds_kmh = TOP_SPEED_KMH * np.linspace(0, 1, TRIPS) ** 2
    by_name = {f"signal {number}": speed for number, speed in enumerate(speeds_kmh.tolist())}
    duration_s = WINDOWS_A_TRIP * window_s + max(LAGS) * period_s
    cap_db = CAP_DB if trips.has_channel else None
    probe = _ChangeProbe(period_s, window_s, cap_db)
    windows = trips.trace(probe, by_name, duration_s, window_s, step_s=window_s / 2)
    windows = windows.dropna(subset=list(CHANGE_NAMES))
    if len(windows) < FEWEST_WINDOWS:
        raise InputError("it cannot be calibrated: UEs get too few measurements here")

    true_kmh = windows["true_kmh"].to_numpy()
    row_weights = (true_kmh + ERROR_FLOOR_KMH) ** -2
    trip_numbers, _ = windows["ue"].factorize()
    fit = fit_signal(
        changes_db=windows[list(probe.detail_names)].to_numpy(),
        true_kmh=true_kmh,
        folds=trip_numbers % FOLDS,
        period_s=period_s,
        row_weights=row_weights / row_weights.mean(),
        penalty_rows=PENALTY_ROWS,
        cap_db=cap_db,
    )
    if np.ptp(fit.error_quantiles) / 2 > USELESS_ERROR_SHARE:
        notes.append(
            warning(
                "calibration",
                "changes of RSRP say little about speed here, so it is coarse. It "
                "needs shadowing, and several reports within decorrelation_m.",
            )
        )
    return fit
