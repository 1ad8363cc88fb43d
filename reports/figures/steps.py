"""A trip's estimates as steps in time, and the true speed beside them."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from reports.scores.targets import CURRENT_SPEED
from reports.storage.sample_trips import MOST_TRACE_ROWS

GAP_STEPS = 2.5  # Rows that lie further apart than this many steps have a gap between them.
FEWEST_THINNED_ROWS = MOST_TRACE_ROWS // 2  # A long sample trip keeps only every nth row.


class Line(NamedTuple):
    t_s: np.ndarray
    speed_kmh: np.ndarray
    label: str = "true speed"


class Steps:
    """An estimator's rows, each held from its own time until the next row's.

    The last row before a gap holds for one step, and a blank row fills the rest of the gap.

    Attributes
    ----------
    t_s : ndarray
        When each row begins, blank ones included.
    edges_s : ndarray
        The same, and then the end of the last row, which is no later than the trip's `end_s`.
    """

    def __init__(self, rows: Any, settings: Mapping[str, Any], end_s: float = math.inf) -> None:
        self._rows = rows
        t_s = np.array(rows["t_s"], dtype=float)
        step_s = settings["step_s"]
        if len(t_s) >= FEWEST_THINNED_ROWS:
            step_s = max(step_s, np.median(np.diff(t_s)))
        self._step_s = step_s
        self._window_s = settings["window_s"]
        self.estimates_current_speed = settings["target"] == CURRENT_SPEED
        self._rows_after_gaps = np.flatnonzero(np.diff(t_s) > GAP_STEPS * step_s) + 1
        gap_starts_s = t_s[self._rows_after_gaps - 1] + step_s
        self.t_s = np.insert(t_s, self._rows_after_gaps, gap_starts_s)
        last_s = t_s[-1:]
        self.edges_s = np.append(self.t_s, np.minimum(last_s + step_s, np.maximum(end_s, last_s)))

    def values(self, column: str) -> np.ndarray:
        """The value between each two edges."""
        values = np.array(self._rows[column], dtype=float)
        return np.insert(values, self._rows_after_gaps, np.nan)

    def line(self, column: str) -> Line:
        """A point at each edge, for Matplotlib's draw style "steps-post"."""
        values = self.values(column)
        return Line(self.edges_s, np.append(values, values[-1:]))

    def staircase(self, column: str) -> Line:
        """A line through both ends of each step."""
        return Line(self.edges_s.repeat(2)[1:-1], self.values(column).repeat(2))

    def true_means(self) -> Line:
        """Each window's true mean speed, drawn around the window's middle."""
        middles_s = self.t_s - self._window_s / 2
        reach_s = min(self._step_s, self._window_s) / 2
        ends_s = np.column_stack([middles_s - reach_s, middles_s + reach_s])
        return Line(ends_s.ravel(), self.values("true_kmh").repeat(2), "true window mean")

    def true_speeds(self) -> Line | None:
        """The speed at the end of each window, unless the rows are too old to have it."""
        return Line(self.t_s, self.values("true_now_kmh")) if "true_now_kmh" in self._rows else None


def steps_of_trip(trip: Mapping[str, Any], summary: Mapping[str, Any]) -> dict[str, Steps]:
    """Those of each estimator, for one of the sample trips."""
    end_s = trip["path"]["t_s"][-1] if "path" in trip else math.inf
    return {
        name: Steps(rows, summary["estimators"][name], end_s)
        for name, rows in trip["estimators"].items()
    }


def true_speed(trip: Mapping[str, Any], steps_by_name: Mapping[str, Steps]) -> Line:
    return speed_on_path(trip["path"]) if "path" in trip else speed_in_log(steps_by_name)


def speed_on_path(path: Mapping[str, Any]) -> Line:
    return Line(np.array(path["t_s"]), np.array(path["speed_kmh"], dtype=float))


def speed_in_log(steps_by_name: Mapping[str, Steps]) -> Line:
    """A log has no path, so this is the truth that its estimates are scored on."""
    steps = densest(steps_by_name)
    wants_current = any(each.estimates_current_speed for each in steps_by_name.values())
    current = steps.true_speeds() if wants_current else None
    return current or steps.true_means()


def densest(steps_by_name: Mapping[str, Steps]) -> Steps:
    return max(steps_by_name.values(), key=lambda steps: len(steps.t_s))
