"""Speed from how fast the measured cells' RSRP changes. It needs no map and no dense cells."""

import math
from collections.abc import Hashable
from typing import ClassVar, Self

import numpy as np

from estimators.interface import BaseEstimator, Estimate, Handover, Measurement, state_of
from estimators.level_changes import LevelChanges
from estimators.signal_calibration import find_signal_fit
from estimators.signal_fit import SignalFit
from estimators.support.errors import InputError
from estimators.support.knowledge import CalibrationTrips, NetworkKnowledge
from estimators.support.notes import Note
from estimators.support.parameters import estimator_window, model, parameter, with_arguments
from estimators.support.repeatable import repeatable


@model
class SignalBased(BaseEstimator):
    """Reads speed from how fast the measured cells' RSRP changes, as they pass through shadowing.

    It needs the rule `a3` or `radio`, on which it calibrates itself before the run. Fast fading
    makes it coarser. On real logs it needs a local calibration, from `cellpace calibrate`.

    Notes
    -----
    The estimate is a quadratic in the mean absolute change of RSRP over 1, 2, 4 and 8 report
    periods. It is of the window's mean speed. Without measurements there is no answer.

    Examples
    --------
    >>> import cellpace
    >>> result = cellpace.run(
    ...     {
    ...         "duration_s": 60,
    ...         "layout": {"kind": "poisson", "density_per_km2": 5},
    ...         "handover": "a3",
    ...         "ues": [{"mobility": {"kind": "linear", "speed_kmh": 30}}],
    ...         "estimators": ["signal"],
    ...     }
    ... )
    >>> round(float(result.trace["est_kmh"].mean()), -1)
    30.0
    """

    starts_afresh: ClassVar[bool] = True

    signal_fit: SignalFit | None = parameter("What calibration found.", default=None)
    window_s: float = estimator_window("The window whose mean speed is estimated.")

    @property
    def highest_kmh(self) -> float:
        """The highest speed in km/h that it was calibrated on."""
        return self.signal_fit.highest_kmh if self.signal_fit else math.inf

    @property
    def needs_calibration(self) -> bool:
        """Whether it has no `signal_fit` yet."""
        return self.signal_fit is None

    def calibrated_on(self, trips: CalibrationTrips, notes: list[Note]) -> Self:
        """A copy with the `signal_fit` that `trips` give. It may add to `notes`."""
        if self.signal_fit:
            raise InputError("calibrate is for an estimator without a signal_fit of its own")
        return with_arguments(self, signal_fit=find_signal_fit(trips, self.window_s, notes))

    def check_network(self, knowledge: NetworkKnowledge) -> None:
        """Refuse measurements that are missing, or rarer than those it was calibrated on."""
        if knowledge.report_period_s is None:
            raise InputError(
                'it has no RSRP to go by: use logs that have it, or set handover.kind = "a3"'
            )
        if self.signal_fit and not self.signal_fit.suits(knowledge.report_period_s):
            raise InputError(
                f"it was calibrated on a row each {self.signal_fit.period_s:g} s, and this has "
                "fewer; calibrate on measurements like these"
            )

    def start(self, t_s: float, cell: Hashable = None) -> None:
        """Forget everything: the UE appears at `t_s` seconds, served by `cell`."""
        fit = self.signal_fit
        if fit:
            self._changes = LevelChanges(fit.period_s, self.window_s, fit.cap_db)

    def observe(self, handover: Handover) -> None:
        """Take in a handover, which tells it nothing that the measurements do not."""

    def measure(self, measurement: Measurement) -> None:
        """Take in the RSRP of the serving cell and its neighbours."""
        if self.signal_fit:
            self._changes.add(measurement)

    @repeatable
    def estimate(self, t_s: float) -> Estimate:
        """The mean speed in km/h over the window that ends at `t_s` seconds."""
        if self.signal_fit is None:
            raise InputError("SignalBased has no signal_fit; give one, or let a run calibrate it")
        changes_db = self._changes.means_db(t_s)
        if changes_db is None:
            return Estimate(math.nan)
        (speed_kmh,) = self.signal_fit.speeds_kmh(changes_db[np.newaxis]).tolist()
        lo_kmh, hi_kmh = self.signal_fit.interval_kmh(speed_kmh)
        return Estimate(speed_kmh, lo_kmh, hi_kmh, state_of(speed_kmh, self.thresholds_kmh))
