"""Handover performance under a radio rule."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from reports.figures.style import colour, literal, panels


def draw_bars(ax: Axes, entries: Sequence[tuple[str, Mapping[str, Any]]], key: str) -> None:
    """A bar for each named entry of scores, with its confidence interval."""
    for place, (_, scores) in enumerate(entries):
        ax.barh(place, scores[key] or 0, color=colour(place), height=0.65)
        if scores[f"{key}_ci"]:
            ax.plot(scores[f"{key}_ci"], [place, place], "|-", color="black", linewidth=1)
    ax.set_yticks(range(len(entries)), [literal(name) for name, _ in entries])
    ax.set(ylim=(len(entries) - 0.4, -0.6), xlim=(0, None))
    ax.grid(False, axis="y")


def outcome_figure(groups: Mapping[str, Mapping[str, Any]]) -> Figure:
    figure, (failures, ping_pongs, stays) = panels(3, height_in=max(2.6, 0.8 + 0.2 * len(groups)))
    for ax, key in ((failures, "failures"), (ping_pongs, "ping_pongs")):
        draw_bars(ax, list(groups.items()), f"{key}_per_hour")
        ax.set_xlabel(f"{key.replace('_', '-')} per UE and hour")
    ping_pongs.tick_params(labelleft=False)
    for number, scores in enumerate(groups.values()):
        if counts := scores["stay_histogram"]["stays"]:
            stays.step(
                scores["stay_histogram"]["up_to_s"],
                np.cumsum(counts) / sum(counts),
                where="post",
                color=colour(number),
            )
    stays.set(
        xscale="log",
        xlim=(0.03, 300),
        ylim=(0, 1.02),
        xlabel="time of stay (s)",
        ylabel="share of stays below",
    )
    return figure
