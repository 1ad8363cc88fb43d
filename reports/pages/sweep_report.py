"""A sweep's tables, plots and page. Throughout, `keys` are the scenario keys that it varies."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from reports.pages import scoreboard
from reports.replications import REASONS, Runs, kind_of, pool
from reports.storage.table_files import write_csv

if TYPE_CHECKING:
    from reports.pages.page import Picture

SWEEP_FILES = ("sweep.csv", "means.csv", "by-group.csv", "failures.csv", "report.html")
PLOTTED = ("rmse_kmh", "bias_kmh", "p_detect", "failures_per_hour", "ping_pongs_per_hour")
TABULATED = (*scoreboard.MAIN, scoreboard.FAILURES_PER_HOUR, scoreboard.PING_PONGS_PER_HOUR)
DECIMALS = 6
LOG_AXIS_RATIO = 30  # An axis whose ends differ by this factor or more is logarithmic.


def means_over_replications(table: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """The rows of `means.csv`: for each point and estimator, the scores of its runs pooled.

    `replications` counts the runs in which the estimator answered. Of those, `<score>_runs` have
    that score. `no_interval` names the scores that lack their 95% interval, and says why.
    """
    scores = [name.removesuffix("_lo") for name in table if name.endswith("_lo")]
    all_runs = {score: Runs.of(table, score) for score in scores if score in table}
    labels = [*keys, "estimator"]
    point_numbers = table.groupby(labels, sort=False).ngroup()
    windows = table["windows"].to_numpy(float)
    answered_windows = windows * table["answered"].fillna(0).to_numpy(float)

    records = []
    for rows in table.groupby(point_numbers).indices.values():
        window_count = windows[rows].sum()
        record = {
            "replications": np.count_nonzero(answered_windows[rows]),
            "answered": answered_windows[rows].sum() / window_count if window_count else math.nan,
        }
        own_runs = {score: runs.scored_among(rows) for score, runs in all_runs.items()}
        records.append(record | _pooled_columns(own_runs))
    points = table.loc[~point_numbers.duplicated(), labels].reset_index(drop=True)
    return points.join(pd.DataFrame(records).round(DECIMALS))


def _pooled_columns(runs_by_score: Mapping[str, Runs]) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    scores_by_reason = defaultdict(list)
    for score, runs in runs_by_score.items():
        pooled = pool(runs, kind_of(score))
        columns[score] = pooled.value
        columns[f"{score}_lo"] = pooled.low
        columns[f"{score}_hi"] = pooled.high
        if pooled.reason:
            scores_by_reason[pooled.reason].append(score)
    for score, runs in runs_by_score.items():
        columns[f"{score}_runs"] = len(runs.values)
    causes = [f"{', '.join(scores)}: {reason}" for reason, scores in scores_by_reason.items()]
    columns["no_interval"] = "; ".join(causes)
    return columns


def notes_on_means(means: pd.DataFrame) -> list[str]:
    """Why intervals are missing from `means_over_replications`."""
    notes = []
    for reason in REASONS:
        count = means["no_interval"].str.contains(reason, regex=False).sum()
        if count:
            notes.append(
                f"In {count:,} of {len(means):,} rows of means.csv, the scores named under "
                f"no_interval have no 95% interval: {reason}."
            )
    return notes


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
    notes = [*notes_on_means(means), *notes]
    if len(failures):
        write_csv(failures, folder / "failures.csv")
        first = failures["error"].iloc[0]
        warning = f"Warning: {len(failures):,} run(s) failed; see failures.csv. First: {first}"
        notes = [warning, *notes]

    replications = table["replication"].nunique()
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
            bands = ", with 95% bands" if means[f"{score}_lo"].notna().any() else ""
            caption = f"{axis_label(score)} against {x}{by_other_keys}{bands}."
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
