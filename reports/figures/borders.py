"""Where handovers fail: the worst borders of a run, on its map."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from reports.figures.cells import CAUSE_LOOKS, draw_cells
from reports.figures.style import INK, new_figure
from simulator.recording.causes import BORDER_CAUSES

NUMBERED_BORDERS = 10
LARGEST_AREA_PT2 = 260.0
MOST_AREA_A_FAILURE_PT2 = 30.0
SIDE_IN = 6.0


def border_figure(sample_trips: Mapping[str, Any]) -> Figure:
    """A mark for each border, of its commonest cause, whose area grows with its failures."""
    borders = pd.DataFrame(sample_trips["borders"]["worst"])
    figure = new_figure(SIDE_IN, SIDE_IN)
    ax = figure.subplots()
    if _is_in_view(borders, sample_trips["map"]):
        draw_cells(ax, sample_trips["map"])
    else:
        ax.set(xlabel="x (m)", ylabel="y (m)")
        ax.set_aspect("equal", adjustable="datalim")
        ax.locator_params(nbins=5)

    area_pt2 = min(LARGEST_AREA_PT2 / borders["failures"].max(), MOST_AREA_A_FAILURE_PT2)
    commonest = borders[list(BORDER_CAUSES)].idxmax(axis=1)
    handles = []
    for cause in BORDER_CAUSES:
        own = borders[commonest == cause]
        label, marker, shade = CAUSE_LOOKS[cause]
        look = {"marker": marker, "color": shade}
        ax.scatter(own["x_m"], own["y_m"], area_pt2 * own["failures"], alpha=0.7, lw=0, **look)
        handles.append(Line2D([], [], linestyle="", markersize=7, label=label, **look))
    places_m = borders[["x_m", "y_m"]].to_numpy()[:NUMBERED_BORDERS]
    for rank, place_m in enumerate(places_m, start=1):
        ax.annotate(
            str(rank), place_m, (6, 6), textcoords="offset points", color=INK, weight="bold"
        )
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))
    return figure


def _is_in_view(borders: pd.DataFrame, view: Mapping[str, Any]) -> bool:
    offsets_m = borders[["x_m", "y_m"]].to_numpy() - view["centre_m"]
    return bool((np.abs(offsets_m) <= view["side_m"] / 2).all())
