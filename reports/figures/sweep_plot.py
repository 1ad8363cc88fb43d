"""A sweep's score against one key: colour is the estimator, and each panel a second key's value.

Any further keys set the style of the lines.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from estimators.support.errors import ArgumentError, InputError, suggestion
from reports.figures.curves import MOST_CURVES, Plan, draw_panels, panel_grid, value_label
from reports.figures.style import new_figure, pyplot_figure, styled
from reports.figures.value_labels import labels_of
from reports.scores.targets import CURRENT_SPEED

LOG_AXIS_RATIO = 30  # An axis whose ends differ by this factor or more is logarithmic.
FURTHER_KEYS = "further keys"
LARGEST_LEGEND_ROW = 4
AGAINST_WINDOW_MEAN = {
    "rmse_kmh": "RMSE against window mean (km/h)",
    "bias_kmh": "bias against window mean (km/h)",
}


class SweepPlot(NamedTuple):
    """A table of means, and how its columns are drawn."""

    means: pd.DataFrame
    plan: Plan

    @property
    def panel_count(self) -> int:
        values = self.means[self.plan.panel].nunique() if self.plan.panel else 1
        return min(values, MOST_CURVES)

    @property
    def is_cut(self) -> bool:
        """Whether some column has more values than are drawn."""
        columns = [self.plan.colour, self.plan.style, self.plan.panel]
        return any(self.means[column].nunique() > MOST_CURVES for column in columns if column)

    @styled()
    def figure(self, in_pyplot: bool = False) -> Figure:
        grid = panel_grid(self.panel_count)
        make = pyplot_figure if in_pyplot else new_figure
        figure = make(grid.width_in, grid.height_in)
        handles = draw_panels(grid.axes_on(figure), self.means, self.plan)
        figure.legend(handles=handles, loc="outside upper center", ncols=LARGEST_LEGEND_ROW)
        return figure

    def draw(self, ax: Any) -> np.ndarray:
        """On the user's axes, or without any on a new figure. Returns the axes."""
        if self.is_cut:
            raise InputError(
                f"the plot would need over {MOST_CURVES} panels, colours or line styles; "
                "put the key with the most values on the x axis"
            )
        if ax is None:
            return np.array(self.figure(in_pyplot=True).axes)
        axes = np.ravel(ax)
        if not all(isinstance(each, Axes) for each in axes):
            raise ArgumentError(f"ax must be Matplotlib axes, not {type(ax).__name__}")
        if len(axes) != self.panel_count:
            raise InputError(f"the plot has {self.panel_count} panel(s), but ax has {len(axes)}")
        handles = draw_panels(list(axes), self.means, self.plan)
        axes[0].legend(handles=handles, frameon=False)
        return axes


def sweep_plot(
    means: pd.DataFrame, keys: Sequence[str], x: str | None, y: str, panels: str | None
) -> SweepPlot:
    """`keys` are those that the sweep varies. `x` and `panels` may be the last part of one."""
    panel = None if panels is None else _full_key(panels, keys, "panels")
    free_keys = [key for key in keys if key != panel]
    x = key_on_x_axis(means, free_keys or keys) if x is None else _full_key(x, keys, "x")
    if x == panel:
        raise InputError(f"{x} cannot be both on the x axis and the key of the panels")
    further = [key for key in free_keys if key != x and means[key].astype(str).nunique() > 1]
    if panel is None and further:
        panel = further.pop(0)

    _check_score(means, keys, y)
    means = _with_missing_points(means, keys, x)
    for key in keys:
        if not _is_number(means[key]):
            means[key] = labels_of(means[key])
    if further:
        means[FURTHER_KEYS] = point_labels(means, further)
    style = FURTHER_KEYS if further else None
    log = "x" if _needs_log_axis(means[x]) else ""
    # Where some estimator aims at the current speed, the axis must say which truth it shows.
    y_label = AGAINST_WINDOW_MEAN.get(y) if (means["target"] == CURRENT_SPEED).any() else None
    return SweepPlot(means, Plan(x, y, "estimator", style, panel, log, y_label))


def point_labels(table: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    """Each row's values of these keys, such as `load = 0.1, kind = a3`."""
    columns = [[value_label(key, value) for value in table[key]] for key in keys]
    return [", ".join(column[row] for column in columns) for row in range(len(table))]


def _full_key(given: str, keys: Sequence[str], argument: str) -> str:
    if given in keys:
        return given
    matches = [key for key in keys if key.endswith(f".{given}")]
    if len(matches) != 1:
        raise InputError(
            f"{argument}: '{given}' does not name one of the varied keys, {', '.join(keys)}"
        )
    return matches[0]


def key_on_x_axis(means: pd.DataFrame, keys: Sequence[str]) -> str:
    """The first key that takes several numbers, or failing that the first key."""
    for key in keys:
        if _is_number(means[key]) and means[key].nunique() > 1:
            return key
    return keys[0]


def _check_score(means: pd.DataFrame, keys: Sequence[str], y: str) -> None:
    scores = [name for name in means.select_dtypes("number") if name not in keys]
    if y not in scores:
        raise InputError(f"y: no score is called '{y}'; {suggestion(y, scores)}")
    if means[y].isna().all():
        raise InputError(f"y: no run of this sweep has a value of {y}")


def _with_missing_points(means: pd.DataFrame, keys: Sequence[str], x: str) -> pd.DataFrame:
    """With an empty row wherever a curve lacks a value of `x`, so that no line bridges it."""
    of_curve = [*(key for key in keys if key != x), "estimator"]
    curves = means[of_curve].drop_duplicates()
    points = curves.merge(means[[x]].drop_duplicates(), how="cross")
    return points.merge(means, how="left", on=[*of_curve, x])


def _is_number(values: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values)


def _needs_log_axis(values: pd.Series) -> bool:
    return _is_number(values) and bool(0 < values.min() <= values.max() / LOG_AXIS_RATIO)
