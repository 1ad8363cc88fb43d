"""The map: cells, paths and handovers."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from scipy.spatial import Voronoi

from reports.figures.style import FAINT, INK, colour, literal, panels

SMALL_SHADES = ("#dbe9f4", "#bcd7ec", "#cfe8dd", "#e3ddf0", "#a9cbe6", "#b9dccd", "#d0c9e8")
MACRO_SHADES = ("#fdf3e1", "#f8e6c8", "#fbeee6", "#f3f0da", "#f6dfd0")
MOST_PATHS = 6
RAGGED_SHARE = 0.2  # Of pixels on a border. Beyond it, dark borders would hide the cells.


def map_figure(showcase: Mapping[str, Any]) -> Figure:
    """A close view of the first trip, beside the whole of the shown trips."""
    figure, (close, whole) = panels(2, height_in=5.0, width_ratios=[2, 1])
    trips = showcase["trips"][
        : MOST_PATHS if showcase["area_m"] else 1
    ]  # On an endless layout they lie far apart.
    draw_cells(close, showcase["map"])
    draw_trip(close, trips[0])
    close.set_title(f"cells and handovers of {literal(trips[0]['ue'])}")
    figure.legend(*close.get_legend_handles_labels(), loc="outside lower center", ncols=6)
    for number, trip in enumerate(trips):
        x_m, y_m = trip["path"]["x_m"], trip["path"]["y_m"]
        whole.plot(
            x_m,
            y_m,
            color=colour(number + 1),
            linewidth=0.9,
            marker="o",
            markevery=[0],
            label=literal(trip["ue"]),
        )
    if showcase["area_m"]:
        for ax in (close, whole):
            ax.fill(
                *np.transpose(showcase["area_m"]),
                fill=False,
                edgecolor=FAINT,
                linestyle="--",
                linewidth=0.8,
            )
    (west, east), (south, north) = close.get_xlim(), close.get_ylim()
    whole.fill(
        [west, east, east, west],
        [south, south, north, north],
        fill=False,
        edgecolor=INK,
        linewidth=0.7,
    )
    whole.set_aspect("equal", adjustable="datalim")
    whole.set(title="whole trip" + "s" * (len(trips) > 1), xlabel="x (m)")
    whole.locator_params(nbins=3)
    if len(trips) > 1:
        whole.legend(loc="lower center", ncols=2, fontsize=7)
    return figure


def draw_cells(ax: Axes, view: Mapping[str, Any]) -> None:
    """Real coverage where the view holds it, and Voronoi cells otherwise."""
    centre_m, side_m, sites_m = (
        np.array(view["centre_m"]),
        view["side_m"],
        np.array(view["sites_m"]),
    )
    (west, south), (east, north) = centre_m - side_m / 2, centre_m + side_m / 2
    if "coverage" in view:
        ax.imshow(
            _coverage_picture(view["coverage"]), origin="lower", extent=(west, east, south, north)
        )
    else:
        ax.add_collection(
            LineCollection(_borders(sites_m, centre_m, side_m), colors=FAINT, linewidths=0.5)
        )
    ax.plot(*sites_m.T, ".", color="#56606a", markersize=2, label="site")
    if "macro_m" in view:
        ax.plot(
            *np.transpose(view["macro_m"]), "^", color="#8a5a00", markersize=7, label="macro site"
        )
    ax.set(xlim=(west, east), ylim=(south, north), xlabel="x (m)", ylabel="y (m)", aspect="equal")
    ax.locator_params(nbins=5)
    ax.grid(False)


def draw_trip(ax: Axes, trip: Mapping[str, Any]) -> None:
    path, handovers = trip["path"], trip["handovers"]
    ax.plot(path["x_m"], path["y_m"], color=colour(1), linewidth=1.2, label="path")
    ax.plot(
        handovers["x_m"],
        handovers["y_m"],
        "o",
        color=INK,
        markerfacecolor="white",
        markersize=3.5,
        label="handover",
    )
    if trip.get("failures", {}).get("t_s"):
        ax.plot(
            trip["failures"]["x_m"],
            trip["failures"]["y_m"],
            "x",
            color="#b00020",
            markersize=6,
            label="failure",
        )
    ax.plot(path["x_m"][0], path["y_m"][0], "s", color=colour(1), markersize=6, label="start")


def _borders(sites_m: np.ndarray, centre_m: np.ndarray, side_m: float) -> Sequence[np.ndarray]:
    # Four far corners close every cell, and make one, two or collinear sites an ordinary case.
    reach_m = 10 * (side_m + np.abs(sites_m - centre_m).max())
    corners_m = reach_m * np.array([[1, 1.1], [-1.2, 1], [-1, -1.3], [1.4, -1]])
    diagram = Voronoi(np.vstack([sites_m - centre_m, corners_m]))
    ridges = np.array(diagram.ridge_vertices)[(diagram.ridge_points < len(sites_m)).all(axis=1)]
    return list(diagram.vertices[ridges] + centre_m)


def _coverage_picture(coverage: Mapping[str, list[int]]) -> np.ndarray:
    cells = np.repeat(coverage["cells"], coverage["runs"]).reshape(
        math.isqrt(sum(coverage["runs"])), -1
    )
    small, macro = (
        np.array([to_rgb(shade) for shade in shades]) for shades in (SMALL_SHADES, MACRO_SHADES)
    )
    picture = np.where(
        (cells >= 0)[..., None], small[cells % len(small)], macro[cells % len(macro)]
    )
    borders = (cells[1:, 1:] != cells[:-1, 1:]) | (cells[1:, 1:] != cells[1:, :-1])
    picture[1:, 1:][borders] *= 0.7 if borders.mean() < RAGGED_SHARE else 0.9
    return picture
