"""Which figures a run's report has, and their captions."""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from reports.figures.cells import map_figure
from reports.figures.errors import (
    Scores,
    by_speed_figure,
    confusion_figure,
    error_figure,
    has_speed_errors,
)
from reports.figures.outcomes import outcome_figure
from reports.figures.speed import speed_figure
from reports.figures.style import styled
from reports.storage.sample_trips import MOST_ESTIMATORS

MOST_TRIPS = 3
MOST_GROUPS = 24


class ReportFigure(NamedTuple):
    name: str  # Of its files.
    figure: Figure
    caption: str


@styled()
def run_figures(summary: Mapping[str, Any], sample_trips: Mapping[str, Any]) -> list[ReportFigure]:
    """Every figure that the run has the data for, in the report's order."""
    estimators = _first(summary["estimators"], MOST_ESTIMATORS)
    limit_note = ""
    if len(estimators) < len(summary["estimators"]):
        limit_note = f" The first {MOST_ESTIMATORS} estimators are drawn."
    return [
        *_speed_figures(summary, sample_trips, limit_note),
        *_map_figures(sample_trips),
        *_error_figures(estimators, limit_note),
        *_confusion_figures(estimators),
        *_outcome_figures(summary["groups"]),
    ]


def _speed_figures(
    summary: Mapping[str, Any], sample_trips: Mapping[str, Any], limit_note: str
) -> Iterator[ReportFigure]:
    trip_by_group: dict[str, Any] = {}
    for trip in sample_trips["trips"]:
        has_estimates = any(rows["t_s"] for rows in trip["estimators"].values())
        if has_estimates:
            trip_by_group.setdefault(trip["group"], trip)
    for number, trip in enumerate(islice(trip_by_group.values(), MOST_TRIPS), start=1):
        name = "speed" if number == 1 else f"speed-{number}"
        caption = (
            f"The trip of {trip['ue']:.99}. "
            f"An estimate is drawn over the step at whose end it is known.{limit_note}"
        )
        yield ReportFigure(name, speed_figure(trip, summary), caption)


def _map_figures(sample_trips: Mapping[str, Any]) -> Iterator[ReportFigure]:
    if "map" not in sample_trips:
        return
    if "coverage" in sample_trips["map"]:
        shading = "The strongest of the nearest cells at each place"
    else:
        shading = "Voronoi cells"
    caption = f"{shading}. On the right, a box marks this view."
    yield ReportFigure("map", map_figure(sample_trips), caption)


def _error_figures(estimators: Mapping[str, Scores], limit_note: str) -> Iterator[ReportFigure]:
    scored = [scores for scores in estimators.values() if has_speed_errors(scores)]
    if not scored:
        return
    caption = f"Errors against the window's mean speed, all UEs.{limit_note}"
    yield ReportFigure("errors", error_figure(estimators), caption)
    caption = "The same errors, by the window's mean speed."
    yield ReportFigure("error-by-speed", by_speed_figure(estimators), caption)

    one_tracks_current_speed = any(scores["rmse_now_kmh"] < scores["rmse_kmh"] for scores in scored)
    if one_tracks_current_speed:
        caption = "Errors against the speed at the window's end."
        yield ReportFigure("errors-now", error_figure(estimators, now=True), caption)
        caption = "The same errors, by that speed."
        yield ReportFigure("error-by-speed-now", by_speed_figure(estimators, now=True), caption)


def _confusion_figures(estimators: Mapping[str, Scores]) -> Iterator[ReportFigure]:
    scored = {name: scores for name, scores in estimators.items() if scores["p_detect"] is not None}
    if scored:
        caption = "Windows by true and detected state; rows sum to 100%."
        yield ReportFigure("confusion", confusion_figure(scored), caption)


def _outcome_figures(groups: Mapping[str, Scores]) -> Iterator[ReportFigure]:
    with_outcomes = {name: scores for name, scores in groups.items() if "ping_pongs" in scores}
    if with_outcomes:
        caption = "Handover outcomes by group, with 95% intervals."
        yield ReportFigure("outcomes", outcome_figure(_first(with_outcomes, MOST_GROUPS)), caption)


def _first(entries: Mapping[str, Scores], count: int) -> dict[str, Scores]:
    return dict(islice(entries.items(), count))
