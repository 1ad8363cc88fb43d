"""Failures, ping-pongs and times of stay, where handovers follow measured signals."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from reports.figures.style import colour, panels, plain_label

Groups = Mapping[str, Mapping[str, Any]]  # Entries of the summary, by the name of their group.


def outcome_figure(groups: Groups) -> Figure:
    """Each group's rates of failures and ping-pongs, and the distribution of its times of stay."""
    height_in = max(2.6, 0.8 + 0.2 * len(groups))
    figure, (failure_ax, ping_pong_ax, stay_ax) = panels(3, height_in=height_in)
    _draw_bars(failure_ax, groups, "failures_per_hour")
    failure_ax.set_xlabel("failures per UE and hour")
    _draw_bars(ping_pong_ax, groups, "ping_pongs_per_hour")
    ping_pong_ax.set_xlabel("ping-pongs per UE and hour")
    ping_pong_ax.tick_params(labelleft=False)
    _draw_stays(stay_ax, groups)
    return figure


def _draw_bars(ax: Axes, groups: Groups, score: str) -> None:
    """A bar for each group, with its confidence interval."""
    for place, scores in enumerate(groups.values()):
        ax.barh(place, scores[score] or 0, color=colour(place), height=0.65)
        interval = scores[f"{score}_ci"]
        if interval:
            ax.plot(interval, [place, place], "|-", color="black", linewidth=1)
    ax.set_yticks(range(len(groups)), [plain_label(name) for name in groups])
    ax.set(ylim=(len(groups) - 0.4, -0.6), xlim=(0, None))
    ax.grid(False, axis="y")


def _draw_stays(ax: Axes, groups: Groups) -> None:
    for number, scores in enumerate(groups.values()):
        histogram = scores["stay_histogram"]
        if histogram["stays"]:
            share_below = np.cumsum(histogram["stays"]) / sum(histogram["stays"])
            ax.step(histogram["up_to_s"], share_below, where="post", color=colour(number))
    ax.set(xscale="log", xlim=(0.03, 300), ylim=(0, 1.02))
    ax.set(xlabel="time of stay (s)", ylabel="share of stays below")
