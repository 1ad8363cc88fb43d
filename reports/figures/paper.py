"""The paper's figures that are not plain curves."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import gammaln

from estimators.interface import STATES
from reports.figures.cells import draw_cells, draw_trip
from reports.figures.style import INK, STATE_COLOURS, colour, panels, styled


@styled()
def layouts_figure(showcases: Mapping[str, Mapping[str, Any]]) -> Figure:
    figure, axes = panels(len(showcases), height_in=4.3)
    for ax, (title, showcase) in zip(axes, showcases.items(), strict=True):
        draw_cells(ax, showcase["map"])
        draw_trip(ax, showcase["trips"][0])
        ax.set_title(title)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
    return figure


@styled()
def gamma_fit_figure(data: pd.DataFrame) -> Figure:
    figure, (ax,) = panels()
    (alpha, beta), h = data[["alpha", "beta"]].iloc[0], data["handovers"]
    x = np.linspace(1e-6, len(h), 400)
    density = np.exp(alpha * np.log(beta) + (alpha - 1) * np.log(x) - beta * x - gammaln(alpha))
    ax.bar(
        h,
        data["gamma"],
        width=1,
        align="edge",
        color=colour(0),
        alpha=0.25,
        edgecolor="white",
        label="its area by bin",
    )
    ax.plot(x, density, color=colour(0), label="gamma density")
    ax.plot(h + 0.5, data["simulated"], "o", color=colour(1), label="simulated P(H = h)")
    ax.set(xlabel="handovers", ylabel="probability", xticks=h)
    ax.legend()
    return figure


@styled()
def state_region_figure(data: pd.DataFrame, thresholds_kmh: tuple[float, float]) -> Figure:
    figure, (counts, speeds) = panels(2, sharey=True)
    for state, shade in zip(STATES, STATE_COLOURS, strict=True):
        own = data[data["state"] == state]
        label = f"{state}: {own['probability'].sum():.4f}"
        counts.bar(own["handovers"], own["probability"], color=shade, label=label)
        speeds.bar(
            own["estimate_kmh"],
            own["probability"],
            width=0.8 * data["estimate_kmh"][1],
            color=shade,
        )
    for threshold_kmh in thresholds_kmh:
        speeds.axvline(threshold_kmh, color=INK, linestyle="--", linewidth=0.8)
    counts.set(xlabel="handovers", ylabel="probability", xticks=data["handovers"][::2])
    speeds.set_xlabel("estimated speed (km/h)")
    counts.legend()
    return figure


@styled()
def threshold_figure(data: pd.DataFrame) -> Figure:
    figure, (ax,) = panels(height_in=4.2)
    grid = data.pivot_table("p_detect", "lower", "upper")
    mesh = ax.pcolormesh(grid.columns, grid.index, grid, cmap="Blues")
    for lower, upper, value in data.itertuples(index=False):
        weight, shade = (
            "bold" if value == data["p_detect"].max() else "normal",
            "white" if value > 0.62 else INK,
        )
        ax.text(
            upper,
            lower,
            f"{value:.3f}"[1:],
            ha="center",
            va="center",
            fontsize=7,
            color=shade,
            weight=weight,
        )
    ax.set(
        xlabel="upper count threshold",
        ylabel="lower count threshold",
        xticks=grid.columns,
        yticks=grid.index,
    )
    ax.grid(False)
    figure.colorbar(mesh, label="average detection probability")
    return figure
