"""The figure of TR 38.901's calibration."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from reports.figures.style import colour, panels

DRAWN_PERCENTS = np.linspace(0.5, 99.5, 199)


def calibration_figure(dropped: pd.DataFrame, percentiles: pd.DataFrame) -> Figure:
    """A panel for each quantity: its distribution among our UEs, and the companies' points."""
    quantities = percentiles["quantity"].unique()
    figure, axes = panels(len(quantities), sharey=True)
    for ax, quantity in zip(axes, quantities, strict=True):
        for number, (channel, ues) in enumerate(dropped.groupby("channel")):
            ours_db = np.percentile(ues[quantity], DRAWN_PERCENTS)
            ax.plot(ours_db, DRAWN_PERCENTS, color=colour(number), label=f"{channel}: cellpace")
            is_own = (percentiles["channel"] == channel) & (percentiles["quantity"] == quantity)
            ax.plot(
                "companies_db",
                "percent",
                data=percentiles[is_own],
                linestyle="",
                marker="os"[number % 2],
                markersize=5,
                markerfacecolor="white",
                color=colour(number),
                label=f"{channel}: mean of 21 companies",
            )
        ax.set(xlabel=f"{quantity} (dB)", ylim=(0, 100))
    axes[0].set_ylabel("UEs at or below (%)")
    figure.legend(handles=axes[0].lines, loc="outside upper center", ncols=4)
    return figure
