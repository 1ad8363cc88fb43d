"""Speed from how fast the measured cells' RSRP changes. It needs no map and no dense cells."""

import math
from collections.abc import Hashable

import numpy as np

from estimators.interface import BaseEstimator, Estimate, Handover, Measurement, state_of
from estimators.level_changes import LevelChanges
from estimators.signal_fit import SignalFit
from estimators.support.parameters import model, parameter, window
from estimators.support.repeatable import repeatable


@model
class SignalBased(BaseEstimator):
    """Reads speed from how fast the measured cells' RSRP changes, as they pass through shadowing.

    It needs the rule `a3` or `radio`, on which it calibrates itself before the run. The simulation
    has no fast fading. On real logs it needs a local calibration, from `cellpace calibrate`.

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

    signal_fit: SignalFit = parameter("What calibration found.")
    window_s: float = window("The window whose mean speed is estimated.")

    @property
    def highest_kmh(self) -> float:
        """The highest speed in km/h that it was calibrated on."""
        return self.signal_fit.highest_kmh

    def start(self, t_s: float, cell: Hashable = None) -> None:
        """Forget everything: the UE appears at `t_s` seconds, served by `cell`."""
        self._changes = LevelChanges(self.signal_fit.period_s, self.window_s)

    def observe(self, handover: Handover) -> None:
        """Take in a handover, which tells it nothing that the measurements do not."""

    def measure(self, measurement: Measurement) -> None:
        """Take in the RSRP of the serving cell and its neighbours."""
        self._changes.add(measurement)

    @repeatable
    def estimate(self, t_s: float) -> Estimate:
        """The mean speed in km/h over the window that ends at `t_s` seconds."""
        changes_db = self._changes.means_db(t_s)
        if changes_db is None:
            return Estimate(math.nan)
        (speed_kmh,) = self.signal_fit.speeds_kmh(changes_db[np.newaxis]).tolist()
        lo_kmh, hi_kmh = self.signal_fit.interval_kmh(speed_kmh)
        return Estimate(speed_kmh, lo_kmh, hi_kmh, state_of(speed_kmh, self.thresholds_kmh))
