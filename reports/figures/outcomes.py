"""Failures, ping-pongs and times of stay, where handovers follow measured signals."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from reports.figures.style import COLOURS, INK, colour, panels, plain_label
from reports.scores.steering import Steering, contests
from reports.scores.targets import Scores


class Bar(NamedTuple):
    label: str
    shade: str
    scores: Scores


def outcome_figure(groups: Mapping[str, Scores], steering: Steering | None = None) -> Figure:
    """Rates of failures and ping-pongs, and the distribution of the times of stay.

    Where groups make the same trips under different steering, each set of trips has a row.
    """
    by_trips = contests(groups, steering)
    if by_trips:
        rows = _rows_by_trips(groups, by_trips)
        legend_title = "time-to-trigger steered by"
    else:
        bars = [Bar(name, colour(place), groups[name]) for place, name in enumerate(groups)]
        rows = {"": bars}
        legend_title = "group"

    most_bars = max(len(bars) for bars in rows.values())
    height_in = (0.7 + 0.2 * most_bars) if len(rows) > 1 else max(2.8, 1.2 + 0.2 * most_bars)
    figure, axes = panels(3, len(rows), height_in=height_in, sharex="col")
    for number, (title, bars) in enumerate(rows.items()):
        failure_ax, ping_pong_ax, stay_ax = axes[3 * number : 3 * number + 3]
        _draw_bars(failure_ax, bars, "failures_per_hour")
        _draw_bars(ping_pong_ax, bars, "ping_pongs_per_hour")
        _draw_stays(stay_ax, bars[: len(COLOURS)])  # Further curves would repeat a colour.
        failure_ax.set_title(plain_label(title), weight="bold")
        ping_pong_ax.tick_params(labelleft=False)
    failure_ax.set(xlabel="failures per UE and hour", xlim=(0, None))
    ping_pong_ax.set(xlabel="ping-pongs per UE and hour", xlim=(0, None))
    stay_ax.set_xlabel("time of stay in a cell (s)")

    shades = {bar.label: bar.shade for bars in rows.values() for bar in bars[: len(COLOURS)]}
    handles = [Patch(color=shade, label=plain_label(label)) for label, shade in shades.items()]
    figure.legend(handles=handles, title=legend_title, loc="outside upper center", ncols=5)
    return figure


def _rows_by_trips(
    groups: Mapping[str, Scores], by_trips: Mapping[str, Mapping[str, str]]
) -> dict[str, list[Bar]]:
    """A kind of steering has the same colour in every row."""
    steers = list(dict.fromkeys(steer for by_steer in by_trips.values() for steer in by_steer))
    rows = {}
    for trips, by_steer in by_trips.items():
        rows[trips] = [
            Bar(steer, colour(steers.index(steer)), groups[group])
            for steer, group in by_steer.items()
        ]
    return rows


def _draw_bars(ax: Axes, bars: Sequence[Bar], score: str) -> None:
    """Each with its confidence interval."""
    for place, bar in enumerate(bars):
        ax.barh(place, bar.scores[score] or 0, color=bar.shade, height=0.65)
        interval = bar.scores[f"{score}_ci"]
        if interval:
            ax.plot(interval, [place, place], "|-", color=INK, linewidth=1)
    ax.set_yticks(range(len(bars)), [plain_label(bar.label) for bar in bars])
    ax.set_ylim(len(bars) - 0.4, -0.6)
    ax.grid(False, axis="y")


def _draw_stays(ax: Axes, bars: Sequence[Bar]) -> None:
    for bar in bars:
        histogram = bar.scores["stay_histogram"]
        if histogram["stays"]:
            share_below = np.cumsum(histogram["stays"]) / sum(histogram["stays"])
            ax.step(histogram["up_to_s"], share_below, where="post", color=bar.shade)
    ax.set(xscale="log", xlim=(0.03, 300), ylim=(0, 1.02), ylabel="share below")
