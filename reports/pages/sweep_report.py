"""A sweep's tables, plots and page."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from reports.pages import scoreboard
from reports.storage.table_files import write_csv

SWEEP_FILES = ("sweep.csv", "means.csv", "by-group.csv", "failures.csv", "report.html")
PLOTTED = ("rmse_kmh", "bias_kmh", "p_detect", "failures_per_hour", "ping_pongs_per_hour")
LOG_AXIS_SPAN = 30


def means_over_replications(table: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """With 95% intervals: from the spread of the replications, or of a lone run from its own windows."""
    metrics = [
        name.removesuffix("_lo") for name in table if name.endswith("_lo") and name not in keys
    ]
    points = table.groupby([*keys, "estimator"], sort=False)
    columns = {"replications": points.size(), "answered": points["answered"].mean()}
    for metric in metrics:
        mean, count = points[metric].mean(), points[metric].count()
        half = stdtrit(count - 1, 0.975) * points[metric].std() / np.sqrt(count)
        half = half.where(half > 0)  # Runs that all agree say nothing of the spread.
        columns[metric] = mean
        least = None if metric.startswith("bias") else 0
        most = 1 if metric.startswith(("p_", "coverage")) or metric.endswith("_rate") else None
        for side, bound in (
            ("lo", (mean - half).clip(least)),
            ("hi", (mean + half).clip(upper=most)),
        ):
            columns[f"{metric}_{side}"] = bound.where(count > 1, points[f"{metric}_{side}"].first())
    return pd.DataFrame(columns).round(6).reset_index()


def means_table(means: pd.DataFrame, keys: Sequence[str]) -> scoreboard.TextTable:
    entries = []
    for row in means.to_dict("records"):
        scores = {str(key): value for key, value in row.items() if value == value}
        scores |= {
            f"{key}_ci": (row[f"{key}_lo"], row[f"{key}_hi"])
            for key in list(scores)
            if f"{key}_lo" in scores
        }
        entries.append(([str(row[key]) for key in (*keys, "estimator")], scores))
    return scoreboard.table(
        [*keys, "estimator"], entries, [*scoreboard.MAIN, *scoreboard.RADIO[1:3]]
    )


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
    from reports.figures.curves import axis_label, curve_figure
    from reports.figures.style import save
    from reports.pages.page import MOST_NOTES, Picture, Section, write_study

    write_csv(table, folder / "sweep.csv")
    write_csv(means, folder / "means.csv")
    if by_group["group"].nunique() > 1:
        write_csv(by_group, folder / "by-group.csv")
    if len(failures):
        write_csv(failures, folder / "failures.csv")
        notes = [
            f"Warning: {len(failures):,} run(s) failed; see failures.csv. First: {failures['error'][0]}",
            *notes,
        ]
    x = next(
        (
            key
            for key in keys
            if pd.api.types.is_numeric_dtype(means[key]) and means[key].nunique() > 1
        ),
        keys[0],
    )
    others, curves = [key for key in keys if key != x], means.copy()
    if len(others) > 1:
        curves["others"] = means[others].astype(str).agg(", ".join, axis=1)
    elif others and means[others[0]].dtype == object:
        curves[others[0]] = means[others[0]].astype(str)
    colour = "estimator" if not others else others[0] if len(others) == 1 else "others"
    style = "estimator" if others else None
    is_wide = (
        pd.api.types.is_numeric_dtype(means[x])
        and 0 < means[x].min() <= means[x].max() / LOG_AXIS_SPAN
    )
    pictures = []
    for metric in (metric for metric in PLOTTED if metric in means and means[metric].notna().any()):
        figure = curve_figure(
            curves, x, metric, colour=colour, style=style, log="x" * bool(is_wide)
        )
        caption = (
            f"{axis_label(metric)} against {x}"
            + f", by {', '.join(others)}" * bool(others)
            + ", with 95% bands."
        )
        pictures.append(Picture(save(figure, folder / "figures", metric), caption))
    lead = (
        f"A sweep of {', '.join(keys)}, with {means['replications'].max()} replication(s) a point."
    )
    sections = [
        Section("Plots", pictures=pictures),
        Section("Means over replications", table=means_table(means, keys)),
    ]
    write_study(folder / "report.html", name, lead, sections, notes[:MOST_NOTES])
