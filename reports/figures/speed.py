"""Estimated against true speed over one trip."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from estimators.interface import STATES
from estimators.theory.model import state_index
from reports.figures.style import FAINT, INK, STATE_COLOURS, WIDTH_IN, colour, literal

GAP_STEPS = 2.5


def speed_figure(trip: Mapping[str, Any], summary: Mapping[str, Any]) -> Figure:
    """A panel for each estimator that gives a speed, above a strip for each one's state."""
    series = {
        name: {key: np.array(values, dtype=float) for key, values in rows.items()}
        for name, rows in trip["estimators"].items()
    }
    speeds = [name for name, rows in series.items() if np.isfinite(rows["est_kmh"]).any()] or list(
        series
    )[:1]
    heights = [1.9 if len(speeds) < 3 else 1.35] * len(speeds) + [0.2 * (len(series) + 1)]
    figure = Figure(
        figsize=(WIDTH_IN, sum(heights) + 1.1 + 0.2 * len(speeds)), layout="constrained"
    )
    *axes, strips = figure.subplots(
        len(heights), 1, sharex=True, height_ratios=heights, squeeze=False
    ).flat
    truth = _truth(trip, series, summary)
    highest = np.concatenate(
        [truth[1], *(series[name]["est_kmh"] for name in speeds), summary["thresholds_kmh"]]
    )
    bars = []
    for number, (name, rows) in enumerate(series.items()):
        edges_s, held = _held(rows, summary["estimators"][name])
        bars.append((literal(name), edges_s, held["state"]))
        if name in speeds:
            ax = axes[speeds.index(name)]
            _draw_estimate(ax, edges_s, held, colour(number))
            ax.plot(*truth, color=INK, linewidth=1.2)
            ax.set(ylim=(0, 1.25 * np.nanmax(highest)), ylabel="speed (km/h)", title=literal(name))
            ax.grid(False)
            for threshold_kmh in summary["thresholds_kmh"]:
                ax.axhline(threshold_kmh, color=FAINT, linewidth=0.8, linestyle="--", zorder=0)
    has_truth = np.isfinite(truth[1]).any()
    if has_truth:
        states = np.where(np.isnan(truth[1]), -1, state_index(truth[1], summary["thresholds_kmh"]))
        bars.insert(0, ("true", truth[0], states[1:]))
    _draw_strips(strips, bars)
    strips.set_xlabel(f"time (s) on the trip of {literal(trip['ue'])}")
    handles = [
        *([Line2D([], [], color=INK, label="true speed")] if has_truth else []),
        Line2D([], [], color=colour(0), label="estimate"),
        Patch(color=colour(0), alpha=0.2, linewidth=0, label="90% interval"),
        Line2D([], [], color=FAINT, linestyle="--", linewidth=0.8, label="thresholds"),
        *(
            Patch(color=shade, label=state)
            for state, shade in zip(STATES, STATE_COLOURS, strict=True)
        ),
    ]
    figure.legend(handles=handles, loc="outside upper center", ncols=len(handles))
    return figure


def _truth(
    trip: Mapping[str, Any], series: Mapping[str, Any], summary: Mapping[str, Any]
) -> tuple[np.ndarray, np.ndarray]:
    if "path" in trip:
        return np.array(trip["path"]["t_s"]), np.array(trip["path"]["speed_kmh"], dtype=float)
    name = max(series, key=lambda name: len(series[name]["t_s"]))
    edges_s, rows = _held(series[name], summary["estimators"][name])
    return edges_s.repeat(2)[1:-1], rows["true_kmh"].repeat(2)


def _held(
    rows: Mapping[str, np.ndarray], settings: Mapping[str, Any]
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Each value over the step that ends at its time, with a blank wherever a log has a gap."""
    t_s = rows["t_s"]
    step_s = (
        max(settings["step_s"], np.median(np.diff(t_s))) if len(t_s) > 1 else settings["step_s"]
    )
    gaps = np.flatnonzero(np.diff(t_s) > GAP_STEPS * step_s) + 1
    edges_s = np.concatenate(
        [t_s[:1] - min(step_s, settings["window_s"]), np.insert(t_s, gaps, t_s[gaps] - step_s)]
    )
    return edges_s, {key: np.insert(values, gaps, np.nan) for key, values in rows.items()}


def _draw_estimate(
    ax: Axes, edges_s: np.ndarray, rows: Mapping[str, np.ndarray], shade: str
) -> None:
    t_s, (speed, lower, upper) = (
        edges_s.repeat(2)[1:-1],
        (rows[f"est{k}_kmh"].repeat(2) for k in ("", "_lo", "_hi")),
    )
    ax.fill_between(t_s, lower, upper, color=shade, alpha=0.2, linewidth=0)
    ax.plot(t_s, speed, color=shade, linewidth=1.2)


def _draw_strips(ax: Axes, bars: list[tuple[str, np.ndarray, np.ndarray]]) -> None:
    for place, (_, edges_s, states) in enumerate(bars):
        if len(states):
            known = np.ma.masked_where(~(states >= 0), states)[None]
            shades = ListedColormap(STATE_COLOURS)
            ax.pcolormesh(
                edges_s,
                [place - 0.4, place + 0.4],
                known,
                cmap=shades,
                vmin=0,
                vmax=2,
                rasterized=True,
            )
    ax.set_yticks(range(len(bars)), [bar[0] for bar in bars])
    ax.set(ylim=(len(bars) - 0.5, -0.5), title="mobility state")
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.grid(False)
