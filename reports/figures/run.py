"""Which figures a run's report has, and what they say."""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

from matplotlib.figure import Figure

from reports.figures.cells import map_figure
from reports.figures.errors import by_speed_figure, confusion_figure, error_figure
from reports.figures.outcomes import outcome_figure
from reports.figures.speed import speed_figure
from reports.figures.style import styled
from reports.storage.sample_trips import MOST_ESTIMATORS

MOST_TRIPS, MOST_GROUPS = 3, 24


def run_figures(
    summary: Mapping[str, Any], showcase: Mapping[str, Any]
) -> list[tuple[str, Figure, str]]:
    """Each figure's file name, the figure, and its caption."""
    with styled():
        return list(_figures(summary, showcase))


def _figures(
    summary: Mapping[str, Any], showcase: Mapping[str, Any]
) -> Iterator[tuple[str, Figure, str]]:
    estimators = dict(islice(summary["estimators"].items(), MOST_ESTIMATORS))
    cut = (
        f" The first {MOST_ESTIMATORS} estimators are drawn."
        if len(estimators) < len(summary["estimators"])
        else ""
    )
    firsts: dict[str, Any] = {}
    for trip in showcase["trips"]:
        if any(rows["t_s"] for rows in trip["estimators"].values()):
            firsts.setdefault(trip["group"], trip)
    for number, trip in enumerate(islice(firsts.values(), MOST_TRIPS), 1):
        caption = f"The trip of {trip['ue']:.99}. An estimate is drawn over the step at whose end it is known.{cut}"
        yield "speed" if number == 1 else f"speed-{number}", speed_figure(trip, summary), caption
    if "map" in showcase:
        shading = (
            "The strongest of the nearest cells at each place"
            if "coverage" in showcase["map"]
            else "Voronoi cells"
        )
        yield "map", map_figure(showcase), f"{shading}. On the right, a box marks this view."
    pairs = [(scores["rmse_kmh"], scores["rmse_now_kmh"]) for scores in estimators.values()]
    if scored := [pair for pair in pairs if None not in pair]:
        yield (
            "errors",
            error_figure(estimators),
            f"Errors against the window's mean speed, all UEs.{cut}",
        )
        yield (
            "error-by-speed",
            by_speed_figure(estimators),
            "The same errors, by the window's mean speed.",
        )
        if any(
            now_kmh < window_kmh for window_kmh, now_kmh in scored
        ):  # Some estimator aims at the current speed.
            yield (
                "errors-now",
                error_figure(estimators, now=True),
                "Errors against the speed at the window's end.",
            )
            yield (
                "error-by-speed-now",
                by_speed_figure(estimators, now=True),
                "The same errors, by that speed.",
            )
    if decided := {
        name: scores for name, scores in estimators.items() if scores["p_detect"] is not None
    }:
        yield (
            "confusion",
            confusion_figure(decided),
            "Windows by true and detected state; rows sum to 100%.",
        )
    radio = (
        (group, scores) for group, scores in summary["groups"].items() if "ping_pongs" in scores
    )
    if groups := dict(islice(radio, MOST_GROUPS)):
        yield "outcomes", outcome_figure(groups), "Handover outcomes by group, with 95% intervals."
