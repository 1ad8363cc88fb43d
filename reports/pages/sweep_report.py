"""A sweep's tables, plots and page. Throughout, `keys` are the scenario keys that it varies."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from reports.pages import scoreboard
from reports.storage.table_files import write_csv

if TYPE_CHECKING:
    from reports.pages.page import Picture

SWEEP_FILES = ("sweep.csv", "means.csv", "by-group.csv", "failures.csv", "report.html")
PLOTTED = ("rmse_kmh", "bias_kmh", "p_detect", "failures_per_hour", "ping_pongs_per_hour")
TABULATED = (*scoreboard.MAIN, scoreboard.FAILURES_PER_HOUR, scoreboard.PING_PONGS_PER_HOUR)
LOG_AXIS_RATIO = 30  # An axis whose ends differ by this factor or more is logarithmic.


class Limits(NamedTuple):
    """The values that a score can take. None stands for no limit."""

    least: float | None
    most: float | None


def means_over_replications(table: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Each score's mean for each point and estimator, with its 95% confidence interval.

    The interval is Student's, from the spread of the replications. A lone run keeps its own.
    """
    lower_columns = [name for name in table if name.endswith("_lo") and name not in keys]
    points = table.groupby([*keys, "estimator"], sort=False)
    columns = {"replications": points.size(), "answered": points["answered"].mean()}
    for lower_column in lower_columns:
        score = lower_column.removesuffix("_lo")
        mean = points[score].mean()
        count = points[score].count()
        t_quantile = stdtrit(count - 1, 0.975)
        half_width = t_quantile * points[score].std() / np.sqrt(count)
        half_width = half_width.where(half_width > 0)  # Equal runs say nothing of the spread.

        limits = _limits(score)
        lower = (mean - half_width).clip(lower=limits.least)
        upper = (mean + half_width).clip(upper=limits.most)
        columns[score] = mean
        columns[f"{score}_lo"] = lower.where(count > 1, points[f"{score}_lo"].first())
        columns[f"{score}_hi"] = upper.where(count > 1, points[f"{score}_hi"].first())
    return pd.DataFrame(columns).round(6).reset_index()


def _limits(score: str) -> Limits:
    is_share = score.startswith(("p_", "coverage")) or score.endswith("_rate")
    return Limits(least=None if score.startswith("bias") else 0, most=1 if is_share else None)


def means_table(means: pd.DataFrame, keys: Sequence[str]) -> scoreboard.TextTable:
    """The main columns of `means_over_replications`, as text."""
    labels = [*keys, "estimator"]
    rows = []
    for record in means.to_dict("records"):
        names = [str(record[label]) for label in labels]
        rows.append(scoreboard.Row(names, _as_scores(record)))
    return scoreboard.score_table(labels, rows, TABULATED)


def _as_scores(record: dict[Any, Any]) -> dict[str, Any]:
    """A row of means in the summary's form: no NaN, and each interval as `…_ci`."""
    scores: dict[str, Any] = {}
    for column in TABULATED:
        key = column.key
        if pd.notna(record.get(key)):
            scores[key] = record[key]
        if pd.notna(record.get(f"{key}_lo")):
            scores[f"{key}_ci"] = (record[f"{key}_lo"], record[f"{key}_hi"])
    return scores


def write_sweep(
    folder: Path,
    name: str,
    keys: list[str],
    table: pd.DataFrame,
    by_group: pd.DataFrame,
    means: pd.DataFrame,
    failures: pd.DataFrame,
    notes: Sequence[str],
) -> None:
    """Write a sweep's CSV files, its `figures/` and its `report.html` into `folder`."""
    # Imported late, so that a sweep that stays in memory never loads Matplotlib.
    from reports.pages.page import MOST_NOTES, Section, write_study

    write_csv(table, folder / "sweep.csv")
    write_csv(means, folder / "means.csv")
    if by_group["group"].nunique() > 1:
        write_csv(by_group, folder / "by-group.csv")
    if len(failures):
        write_csv(failures, folder / "failures.csv")
        first = failures["error"].iloc[0]
        warning = f"Warning: {len(failures):,} run(s) failed; see failures.csv. First: {first}"
        notes = [warning, *notes]

    replications = means["replications"].max()
    lead = f"A sweep of {', '.join(keys)}, with {replications} replication(s) a point."
    sections = [
        Section("Plots", pictures=_save_plots(folder / "figures", means, keys)),
        Section("Means over replications", table=means_table(means, keys)),
    ]
    write_study(folder / "report.html", name, lead, sections, notes[:MOST_NOTES])


def _save_plots(folder: Path, means: pd.DataFrame, keys: Sequence[str]) -> "list[Picture]":
    """Each score against one key. The other keys set the colours, or else the estimators do."""
    from reports.figures.curves import axis_label, curve_figure
    from reports.figures.style import save
    from reports.pages.page import Picture

    x = _key_on_x_axis(means, keys)
    log = "x" if _needs_log_axis(means[x]) else ""
    other_keys = [key for key in keys if key != x]
    curves, colour = _with_colour_column(means, other_keys)
    style = "estimator" if other_keys else None
    by_other_keys = f", by {', '.join(other_keys)}" if other_keys else ""

    pictures = []
    for score in PLOTTED:
        if score in means and means[score].notna().any():
            figure = curve_figure(curves, x, score, colour=colour, style=style, log=log)
            caption = f"{axis_label(score)} against {x}{by_other_keys}, with 95% bands."
            pictures.append(Picture(save(figure, folder, score), caption))
    return pictures


def _key_on_x_axis(means: pd.DataFrame, keys: Sequence[str]) -> str:
    """The first key that takes several numbers, or failing that the first key."""
    for key in keys:
        if pd.api.types.is_numeric_dtype(means[key]) and means[key].nunique() > 1:
            return key
    return keys[0]


def _needs_log_axis(values: pd.Series) -> bool:
    if not pd.api.types.is_numeric_dtype(values):
        return False
    return bool(0 < values.min() <= values.max() / LOG_AXIS_RATIO)


def _with_colour_column(means: pd.DataFrame, other_keys: list[str]) -> tuple[pd.DataFrame, str]:
    """The table to plot, and the name of its column that sets the colours."""
    if not other_keys:
        return means, "estimator"
    if len(other_keys) > 1:
        joined = means[other_keys].astype(str).agg(", ".join, axis=1)
        return means.assign(others=joined), "others"
    (key,) = other_keys
    if means[key].dtype == object:  # Its values may be of several types.
        return means.astype({key: str}), key
    return means, key
