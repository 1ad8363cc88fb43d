"""Errors over all UEs. These draw from sums, so they read the same with one UE and with a million."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from estimators.interface import STATES
from estimators.theory.exact import Exact
from reports.figures.style import FAINT, INK, WIDTH_IN, colour, literal, panels

Scores = Mapping[str, Mapping[str, Any]]

_TRUTHS = ("true speed", "current speed")
TAIL = 0.002
WINDOWS_PER_POINT = 4


def _with_speeds(estimators: Scores) -> list[tuple[str, str, Mapping[str, Any]]]:
    numbered = enumerate(estimators.items())
    return [
        (literal(name), colour(i), scores)
        for i, (name, scores) in numbered
        if None not in (scores["rmse_kmh"], scores["rmse_now_kmh"])
    ]


def error_figure(estimators: Scores, now: bool = False) -> Figure:
    figure, (density, cumulative) = panels(2)
    reach_kmh = 1.0
    for name, shade, scores in _with_speeds(estimators):
        errors, windows = (
            np.array(scores["error_histogram" + "_now" * now][key])
            for key in ("error_kmh", "windows")
        )
        share = windows.cumsum() / windows.sum()
        own_reach_kmh = max(1.0, *np.abs(errors[share.searchsorted([TAIL, 1 - TAIL])]))
        reach_kmh = max(reach_kmh, own_reach_kmh)
        edges = _bin_edges(errors, windows, own_reach_kmh)
        density.stairs(
            np.histogram(errors, edges, weights=windows)[0] / windows.sum() / np.diff(edges),
            edges,
            color=shade,
            linewidth=1.4,
            label=name,
        )
        cumulative.step([-1e4, *errors, 1e4], [0, *share, 1], where="post", color=shade)
    for ax, label in (
        (density, "probability density (per km/h)"),
        (cumulative, "share of windows below"),
    ):
        ax.axvline(0, color=FAINT, linewidth=0.8, zorder=0)
        ax.set(
            xlim=(-1.15 * reach_kmh, 1.15 * reach_kmh),
            xlabel=f"estimated − {_TRUTHS[now]} (km/h)",
            ylabel=label,
        )
    density.legend()
    return figure


def _bin_edges(errors: np.ndarray, windows: np.ndarray, reach_kmh: float) -> np.ndarray:
    """At a constant speed a count's errors lie on a lattice, and then each point of it gets a bin."""
    gaps = np.diff(errors)
    if len(gaps) and gaps.min() > 1 and np.median(gaps) < 1.3 * gaps.min():
        return np.concatenate(
            [errors[:1] - gaps.min() / 2, errors[:-1] + gaps / 2, errors[-1:] + gaps.min() / 2]
        )
    bins = min(25, int(windows.sum() ** (1 / 3)) + 1)
    return (np.arange(-bins - 1, bins + 1) + 0.5) * 0.25 * (2 * math.ceil(2 * reach_kmh / bins) - 1)


def by_speed_figure(estimators: Scores, now: bool = False) -> Figure:
    figure, (bias, rmse) = panels(2, sharex=True)
    for name, shade, scores in _with_speeds(estimators):
        true_kmh, bias_kmh, rmse_kmh = _pooled(scores["by_speed" + "_now" * now])
        bias.plot(true_kmh, bias_kmh, "o-", color=shade)
        rmse.plot(true_kmh, rmse_kmh, "o-", color=shade, label=name)
        if scores.get("bound_density_per_km2") and not now:
            speeds_kmh = np.linspace(0, max(1.2 * true_kmh.max(), 10), 120)
            bound = Exact(
                speeds_kmh, scores["window_s"], scores["bound_density_per_km2"]
            ).crlb_std_kmh()
            rmse.plot(
                speeds_kmh, bound, "--", color=shade, linewidth=1, label=f"Cramér-Rao bound, {name}"
            )
    bias.axhline(0, color=FAINT, linewidth=0.8, zorder=0)
    reach_kmh = 1.1 * max(1.0, *np.abs(bias.get_ylim()))
    bias.set(xlabel=f"{_TRUTHS[now]} (km/h)", ylabel="bias (km/h)", ylim=(-reach_kmh, reach_kmh))
    rmse.set(
        xlabel=f"{_TRUTHS[now]} (km/h)",
        ylabel="RMSE (km/h)",
        ylim=(0, 1.1 * rmse.get_ylim()[1]),
        xlim=(0, 1.05 * rmse.get_xlim()[1]),
    )
    figure.legend(*rmse.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


def _pooled(by_speed: Mapping[str, list[float]]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Neighbouring speeds joined until each point has enough windows to mean something."""
    windows, true, bias, rmse = (
        np.array(by_speed[key]) for key in ("windows", "true_kmh", "bias_kmh", "rmse_kmh")
    )
    point, held, points = np.zeros(len(windows), dtype=int), 0, 0
    for i, count in enumerate(windows):
        point[i], held = points, held + count
        if held >= WINDOWS_PER_POINT and windows[i + 1 :].sum() >= WINDOWS_PER_POINT:
            held, points = 0, points + 1
    means = [
        np.bincount(point, values * windows) / np.bincount(point, windows)
        for values in (true, bias, rmse**2)
    ]
    return means[0], means[1], np.sqrt(means[2])


def confusion_figure(estimators: Scores) -> Figure:
    columns = min(len(estimators), 3)
    rows = math.ceil(len(estimators) / columns)
    figure = Figure(figsize=(WIDTH_IN / 3 * max(columns, 1.3), 2.6 * rows), layout="constrained")
    for place, (name, scores) in enumerate(estimators.items(), 1):
        ax, counts = figure.add_subplot(rows, columns, place), np.array(scores["confusion"])
        shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
        ax.imshow(shares, cmap="Blues", vmin=0, vmax=1)
        for (row, column), share in np.ndenumerate(shares):
            text = f"{share:.0%}\n{counts[row, column]:,}" if counts[row].any() else "–"
            ax.text(
                column,
                row,
                text,
                ha="center",
                va="center",
                fontsize=8,
                color="white" if share > 0.55 else INK,
            )
        ax.set_xticks(range(3), STATES)
        ax.set_yticks(range(3), STATES, rotation=90, va="center")
        ax.set(title=literal(name), xlabel="detected state", ylabel="true state")
        ax.tick_params(length=0)
        ax.spines[:].set_visible(False)
        ax.grid(False)
    return figure
