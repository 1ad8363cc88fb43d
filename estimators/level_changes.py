"""How fast the measured cells' RSRP changes. Shadowing is fixed to the ground, so that is speed."""

import math
from collections import deque
from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np

from estimators.interface import Measurement
from estimators.support.units import HALF_TICK_S

# In report periods. Measurement error adds the same to each lag, and movement adds more to the
# longer ones, so together they tell the two apart.
LAGS = (1, 2, 4, 8)
CHANGE_NAMES = tuple(f"change_{lag}_db" for lag in LAGS)
MOST_REPORTS_A_PERIOD = 2  # Loggers repeat rows. Further ones add cost and nothing else.


class _Report(NamedTuple):
    t_s: float
    levels_dbm: Mapping[Hashable, float]


class _Totals(NamedTuple):
    """For each mean, over all reports up to a time."""

    t_s: float
    changes_db: list[float]
    pairs: list[int]


def mean_count(cap_db: float | None) -> int:
    """How many means `LevelChanges` gives."""
    return 2 * len(LAGS) if cap_db else len(LAGS)


class LevelChanges:
    """The mean absolute change of a cell's RSRP over each lag, within a sliding window.

    With `cap_db` the same means follow again, of changes that count as that much at most.
    """

    def __init__(self, period_s: float, window_s: float, cap_db: float | None = None) -> None:
        self._cap_db = cap_db
        self._period_s = period_s
        self._window_s = window_s
        self._reports: deque[_Report] = deque()
        count = mean_count(cap_db)
        self._totals = deque([_Totals(-math.inf, [0.0] * count, [0] * count)])

    def add(self, measurement: Measurement) -> None:
        t_s = measurement.t_s
        if measurement.cell is None or math.isnan(measurement.rsrp_dbm):
            return
        if t_s - self._totals[-1].t_s < self._period_s / MOST_REPORTS_A_PERIOD:
            return
        levels_dbm = {measurement.cell: measurement.rsrp_dbm, **measurement.neighbours}

        changes_db = self._totals[-1].changes_db.copy()
        pairs = self._totals[-1].pairs.copy()
        for number, lag in enumerate(LAGS):
            earlier_dbm = self._levels_near(t_s - lag * self._period_s)
            steps_db = [
                abs(level_dbm - earlier_dbm[cell])
                for cell, level_dbm in levels_dbm.items()
                if cell in earlier_dbm
            ]
            changes_db[number] += sum(steps_db)
            pairs[number] += len(steps_db)
            if self._cap_db:
                changes_db[len(LAGS) + number] += sum(min(each, self._cap_db) for each in steps_db)
                pairs[len(LAGS) + number] += len(steps_db)
        self._totals.append(_Totals(t_s, changes_db, pairs))
        self._reports.append(_Report(t_s, levels_dbm))

        while self._reports[0].t_s < t_s - (max(LAGS) + 1) * self._period_s:
            self._reports.popleft()
        self._forget_before(t_s - self._window_s)

    def means_db(self, t_s: float) -> np.ndarray | None:
        """For the window that ends at `t_s`. None unless each lag has a pair of reports in it."""
        self._forget_before(t_s - self._window_s)
        before = self._totals[0]
        latest = self._totals[-1]
        pairs = np.subtract(latest.pairs, before.pairs)
        if not pairs.all():
            return None
        return np.subtract(latest.changes_db, before.changes_db) / pairs

    def _levels_near(self, t_s: float) -> Mapping[Hashable, float]:
        """Those of a report within half a period of that time, if there is one."""
        for report in reversed(self._reports):
            if report.t_s <= t_s + self._period_s / 2:
                return report.levels_dbm if report.t_s > t_s - self._period_s / 2 else {}
        return {}

    def _forget_before(self, t_s: float) -> None:
        """Keep the last totals from before the window, to subtract."""
        while len(self._totals) > 1 and self._totals[1].t_s <= t_s + HALF_TICK_S:
            self._totals.popleft()
