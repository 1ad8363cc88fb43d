"""A sweep's tables, plots and page. Throughout, `keys` are the scenario keys that it varies."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from estimators.support.notes import Note
from reports.pages import scoreboard
from reports.pages.parts import (
    MOST_UNFOLDED_ROWS,
    Opening,
    Picture,
    Section,
    notebook_html,
    write_study,
)
from reports.pages.sweep_answer import short_names, sweep_answer
from reports.replications import Runs, pool
from reports.scores.declarations import METRICS
from reports.scores.metrics import DECIMALS
from reports.scores.targets import CURRENT_SPEED
from reports.storage.table_files import write_csv

SWEEP_FILES = ("sweep.csv", "means.csv", "by-group.csv", "failures.csv", "report.html")
PLOTTED = {
    "rmse_kmh": "RMSE against the window's mean speed",
    "bias_kmh": "Bias against the window's mean speed",
    "p_detect": "The share of windows with the right mobility state",
    "failures_per_hour": "Failures per UE and hour",
    "ping_pongs_per_hour": "Ping-pongs per UE and hour",
}
OWN_RMSE = "Each estimator's RMSE against what it estimates"
TABULATED = (*scoreboard.MAIN, scoreboard.FAILURES_PER_HOUR, scoreboard.PING_PONGS_PER_HOUR)


def means_over_replications(table: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """The rows of `means.csv`: for each point and estimator, the scores of its runs pooled.

    `replications` counts the runs in which the estimator answered. Of those, `<score>_runs` have
    that score. `no_interval` names the scores that lack their 95% interval, and says why.
    """
    all_runs = {str(score): Runs.of(table, str(score)) for score in table if score in METRICS}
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
        record |= _pooled_columns(own_runs)
        record["target"] = table["target"].iloc[rows[0]]
        records.append(record)
    points = table.loc[~point_numbers.duplicated(), labels].reset_index(drop=True)
    return points.join(pd.DataFrame(records).round(DECIMALS))


def _pooled_columns(runs_by_score: Mapping[str, Runs]) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    scores_by_reason = defaultdict(list)
    for score, runs in runs_by_score.items():
        pooled = pool(runs, METRICS[score].pooling)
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


def means_table(means: pd.DataFrame, keys: Sequence[str]) -> scoreboard.TextTable:
    """The main columns of `means_over_replications`, as text."""
    labels = [*keys, "estimator"]
    rows = []
    for record in means.to_dict("records"):
        names = [str(record[label]) for label in labels]
        rows.append(scoreboard.Row(names, _as_scores(record)))
    return scoreboard.score_table([*short_names(keys), "estimator"], rows, TABULATED)


def _as_scores(record: dict[Any, Any]) -> dict[str, Any]:
    """A row of means in the summary's form: no NaN, and each interval as `…_ci`."""
    scores: dict[str, Any] = {"no_interval": _reasons_by_score(record["no_interval"])}
    for column in TABULATED:
        key = column.key
        if pd.notna(record.get(key)):
            scores[key] = record[key]
        if pd.notna(record.get(f"{key}_lo")):
            scores[f"{key}_ci"] = (record[f"{key}_lo"], record[f"{key}_hi"])
    return scores


def _reasons_by_score(no_interval: str) -> dict[str, str]:
    """Read the column `no_interval` back, as `_pooled_columns` has written it."""
    reasons: dict[str, str] = {}
    for cause in filter(None, no_interval.split("; ")):
        scores, _, reason = cause.partition(": ")
        reasons |= dict.fromkeys(scores.split(", "), reason)
    return reasons


def write_sweep(
    folder: Path,
    name: str,
    keys: list[str],
    table: pd.DataFrame,
    by_group: pd.DataFrame,
    means: pd.DataFrame,
    failures: pd.DataFrame,
    notes: Sequence[Note],
) -> None:
    """Write a sweep's CSV files, its `figures/` and its `report.html` into `folder`."""
    write_csv(table, folder / "sweep.csv")
    write_csv(means, folder / "means.csv")
    if by_group["group"].nunique() > 1:
        write_csv(by_group, folder / "by-group.csv")
    if len(failures):
        write_csv(failures, folder / "failures.csv")

    pictures = _save_plots(folder / "figures", means, keys)
    main_picture = pictures.pop(0) if pictures else None
    opening = Opening(sweep_answer(means, keys), main_picture, notes)
    scores = means_table(means, keys)
    sections = [
        Section(
            "Means over replications",
            table=scores,
            footnote=scoreboard.footnote(scores),
            is_folded=len(scores.rows) > MOST_UNFOLDED_ROWS,
        )
    ]
    if pictures:
        sections.append(Section("Other scores", pictures=pictures))
    write_study(folder / "report.html", name, _lead(keys, table), opening, sections)


def sweep_html(
    keys: Sequence[str],
    table: pd.DataFrame,
    means: pd.DataFrame,
    notes: Sequence[Note],
) -> str:
    """What a notebook shows of a sweep."""
    opening = Opening(sweep_answer(means, keys), notes=notes)
    return notebook_html("Sweep", _lead(keys, table), opening, means_table(means, keys))


def _lead(keys: Sequence[str], table: pd.DataFrame) -> str:
    replications = table["replication"].nunique()
    noun = "replication" if replications == 1 else "replications"
    return f"{' × '.join(keys)}, with {replications} {noun} at each point"


def _save_plots(folder: Path, means: pd.DataFrame, keys: Sequence[str]) -> list[Picture]:
    """Each main score against one key. The first is the page's main figure."""
    # Imported late, so that a sweep that stays in memory never loads Matplotlib.
    from reports.figures.curves import MOST_CURVES, axis_label
    from reports.figures.style import save
    from reports.figures.sweep_plot import sweep_plot

    scores = [score for score in PLOTTED if score in means and means[score].notna().any()]
    if scores and (means["target"] == CURRENT_SPEED).any():
        scores.insert(0, "rmse_own_kmh")
    pictures = []
    for score in scores:
        plot = sweep_plot(means, keys, x=None, y=score, panels=None)
        caption = f"{PLOTTED.get(score, OWN_RMSE)}, by {axis_label(plot.plan.x)}"
        caption += ", with 95% bands." if means[f"{score}_lo"].notna().any() else "."
        if plot.is_cut:
            caption += f" Of each other key, the first {MOST_CURVES} values are drawn."
        pictures.append(Picture(save(plot.figure(), folder, score), caption))
    return pictures
