"""The paper's figures that are not plain curves. `scenarios/studies/paper` makes their data."""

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
def layouts_figure(sample_trips_by_title: Mapping[str, Mapping[str, Any]]) -> Figure:
    """Figs. 1 and 15: the maps of several runs side by side, each with its first trip."""
    figure, axes = panels(len(sample_trips_by_title), height_in=4.3)
    for ax, (title, sample_trips) in zip(axes, sample_trips_by_title.items(), strict=True):
        draw_cells(ax, sample_trips["map"])
        draw_trip(ax, sample_trips["trips"][0])
        ax.set_title(title)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
    return figure


@styled()
def gamma_fit_figure(data: pd.DataFrame) -> Figure:
    """Fig. 3: the gamma density, its area from each h to h + 1 (eq. 3), and the simulated PMF."""
    figure, (ax,) = panels()
    h = data["handovers"]
    x = np.linspace(1e-6, len(h), 400)
    density = _gamma_density(x, data["alpha"].iloc[0], data["beta"].iloc[0])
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


def _gamma_density(x: np.ndarray, alpha: float, beta: float) -> np.ndarray:
    """Eq. (2), through its logarithm so that no factor overflows."""
    return np.exp(alpha * np.log(beta) + (alpha - 1) * np.log(x) - beta * x - gammaln(alpha))


@styled()
def state_region_figure(data: pd.DataFrame, thresholds_kmh: tuple[float, float]) -> Figure:
    """Fig. 4: the PMFs of the count and of the estimate, coloured by the state detected."""
    figure, (count_ax, speed_ax) = panels(2, sharey=True)
    kmh_per_handover = data["estimate_kmh"].iloc[1]
    bar_kmh = 0.8 * kmh_per_handover
    for state, shade in zip(STATES, STATE_COLOURS, strict=True):
        rows = data[data["state"] == state]
        label = f"{state}: {rows['probability'].sum():.4f}"
        count_ax.bar(rows["handovers"], rows["probability"], color=shade, label=label)
        speed_ax.bar(rows["estimate_kmh"], rows["probability"], width=bar_kmh, color=shade)
    for threshold_kmh in thresholds_kmh:
        speed_ax.axvline(threshold_kmh, color=INK, linestyle="--", linewidth=0.8)
    count_ax.set(xlabel="handovers", ylabel="probability", xticks=data["handovers"][::2])
    speed_ax.set_xlabel("estimated speed (km/h)")
    count_ax.legend()
    return figure


@styled()
def threshold_figure(data: pd.DataFrame) -> Figure:
    """Fig. 11: mean detection probability for each pair of count thresholds, the best in bold."""
    figure, (ax,) = panels(height_in=4.2)
    grid = data.pivot_table(values="p_detect", index="lower", columns="upper")
    mesh = ax.pcolormesh(grid.columns, grid.index, grid, cmap="Blues")
    best = data["p_detect"].max()
    for pair in data.itertuples():
        ax.text(
            pair.upper,
            pair.lower,
            f"{pair.p_detect:.3f}".removeprefix("0"),
            ha="center",
            va="center",
            fontsize=7,
            color="white" if pair.p_detect > 0.62 else INK,
            weight="bold" if pair.p_detect == best else "normal",
        )
    ax.set(xlabel="upper count threshold", xticks=grid.columns)
    ax.set(ylabel="lower count threshold", yticks=grid.index)
    ax.grid(False)
    figure.colorbar(mesh, label="average detection probability")
    return figure
