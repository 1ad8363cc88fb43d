"""Estimators side by side: a bar for each one's error against its own target."""

from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from reports.figures.style import INK, WIDTH_IN, colour, new_figure, plain_label
from reports.scores.targets import Scores

MOST_PANELS = 4


def rmse_figure(estimators: Mapping[str, Scores]) -> Figure:
    """A panel for each of a few groups, or else one for all UEs."""
    with_speed = [name for name, scores in estimators.items() if scores["rmse_own_kmh"] is not None]
    groups = list(estimators[with_speed[0]]["groups"])
    panel_groups = groups if 1 < len(groups) <= MOST_PANELS else [None]
    figure = new_figure(WIDTH_IN, 0.9 + 0.45 * len(with_speed))
    axes = figure.subplots(1, len(panel_groups), sharex=True, sharey=True, squeeze=False)

    for ax, group in zip(axes.flat, panel_groups, strict=True):
        for place, name in enumerate(with_speed):
            scores = estimators[name] if group is None else estimators[name]["groups"][group]
            _draw_bar(ax, place, scores, colour(list(estimators).index(name)))
        ax.set(xlabel="RMSE (km/h)", title="" if group is None else plain_label(group))
        ax.margins(x=0.2)
        ax.grid(False, axis="y")

    labels = [f"{plain_label(name)}\n({estimators[name]['target']})" for name in with_speed]
    first_ax = axes[0, 0]
    first_ax.set_yticks(range(len(labels)), labels)
    first_ax.invert_yaxis()
    return figure


def _draw_bar(ax: Axes, place: int, scores: Scores, shade: str) -> None:
    rmse_kmh = scores["rmse_own_kmh"]
    if rmse_kmh is None:
        return
    ax.barh(place, rmse_kmh, color=shade, height=0.6)
    right_kmh = rmse_kmh
    interval_kmh = scores["rmse_own_kmh_ci"]
    if interval_kmh:
        ax.plot(interval_kmh, [place, place], "|-", color=INK, linewidth=1)
        _, right_kmh = interval_kmh
    ax.annotate(
        f"{rmse_kmh:.1f}", (right_kmh, place), (4, 0), textcoords="offset points", va="center"
    )
