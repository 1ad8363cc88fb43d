"""A trip's estimates as steps in time, and the true speed beside them."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

GAP_STEPS = 2.5  # Rows that lie further apart than this many steps have a gap between them.


class Line(NamedTuple):
    t_s: np.ndarray
    speed_kmh: np.ndarray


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
        if len(t_s) > 1:
            step_s = max(step_s, np.median(np.diff(t_s)))  # The rows of a long trip are thinned.
        self._shown_window_s = min(step_s, settings["window_s"])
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
        """Each window's true mean speed. Unlike an estimate, it belongs before the window's end."""
        ends_s = np.column_stack([self.t_s - self._shown_window_s, self.t_s])
        return Line(ends_s.ravel(), self.values("true_kmh").repeat(2))


def steps_of_trip(trip: Mapping[str, Any], summary: Mapping[str, Any]) -> dict[str, Steps]:
    """Those of each estimator, for one of the sample trips."""
    end_s = trip["path"]["t_s"][-1] if "path" in trip else math.inf
    return {
        name: Steps(rows, summary["estimators"][name], end_s)
        for name, rows in trip["estimators"].items()
    }


def true_speed(trip: Mapping[str, Any], steps_by_name: Mapping[str, Steps]) -> Line:
    """From the path. A log has none, so there it is the mean speed in the densest windows."""
    if "path" in trip:
        path = trip["path"]
        return Line(np.array(path["t_s"]), np.array(path["speed_kmh"], dtype=float))
    densest = max(steps_by_name.values(), key=lambda steps: len(steps.t_s))
    return densest.true_means()
