"""Curves from a tidy table: the one plot behind sweeps and the paper's figures."""

import itertools
import math
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from reports.figures.style import COLOURS, INK, literal, panels, styled

SIMULATED = "simulated"
LINE_STYLES, MARKERS = ("-", "--", ":", "-."), "os^Dv"
MOST_CURVES = 24
Curve = tuple[pd.DataFrame, dict[str, Any]]  # Its rows, and how they look.
_UNITS = {
    "_per_km2": " (per km²)",
    "_kmh": " (km/h)",
    "_per_hour": " per hour",
    "_ms": " (ms)",
    "_db": " (dB)",
}
_UNITS |= {"_s": " (s)", "_m": " (m)"}
_WORDS = {
    "rmse": "RMSE",
    "crlb": "CRLB",
    "mse": "MSE",
    "p": "P",
    "xi": "ξ",
    "rho": "ρ",
    "ttt": "TTT",
}


def axis_label(column: str) -> str:
    """`layout.density_per_km2` as `density (per km²)`."""
    name = column.rpartition(".")[2]
    suffix = next((suffix for suffix in _UNITS if name.endswith(suffix)), "")
    words = (_WORDS.get(word, word) for word in name.removesuffix(suffix).split("_"))
    return literal(" ".join(words)) + _UNITS.get(suffix, "")


def _value_label(column: str, value: Any) -> str:
    if isinstance(value, str):
        return f"{axis_label(column)} = {literal(value)}" if "." in column else literal(value)
    name, _, unit = axis_label(column).partition(" (")
    return f"{name} = {value:g} {unit.rstrip(')')}".rstrip()


def _split(frame: pd.DataFrame, column: str | None) -> dict[Any, pd.DataFrame]:
    return dict(list(frame.groupby(column, sort=False))[:MOST_CURVES]) if column else {None: frame}


def curve_figure(
    frame: pd.DataFrame,
    x: str,
    y: str,
    *,
    colour: str | None = None,
    style: str | None = None,
    panel: str | None = None,
    log: str = "",
    same_y: bool = True,
) -> Figure:
    """`colour`, `style` and `panel` name the columns that tell curves apart; `log` names the log axes.

    Columns `<y>_lo` and `<y>_hi` give a band, and `standard_error` gives error bars. The style
    "simulated" is drawn as points.
    """
    with styled():
        parts, shades = _split(frame, panel), list(_split(frame, colour))
        columns = len(parts) if len(parts) <= 3 else 2
        rows = math.ceil(len(parts) / columns)
        figure, axes = panels(columns, rows, height_in=3.6 if rows == 1 else 2.8, sharey=same_y)
        many = matplotlib.colormaps["viridis"](np.linspace(0, 0.9, len(shades)))
        palette: dict[Any, Any] = dict(
            zip(shades, COLOURS if len(shades) <= len(COLOURS) else many, strict=False)
        )
        lines = [name for name in _split(frame, style) if name != SIMULATED]
        looks: dict[Any, Any] = {
            name: {"linestyle": LINE_STYLES[i % len(LINE_STYLES)]} for i, name in enumerate(lines)
        }
        if f"{y}_lo" in frame:
            for look, marker in zip(looks.values(), itertools.cycle(MARKERS), strict=False):
                look["marker"] = marker
        looks[SIMULATED] = {"linestyle": "none" if lines else "-", "marker": "o", "markersize": 3.5}
        for ax, (title, part) in zip(axes, parts.items(), strict=False):
            curves = [
                (curve, {"color": palette[shade], **looks[look]})
                for shade, coloured in _split(part, colour).items()
                for look, curve in _split(coloured, style).items()
                if shade in palette and look in looks
            ]
            if not pd.api.types.is_numeric_dtype(frame[x]):
                curves = _side_by_side(ax, curves, x, list(frame[x].unique()))
            for curve, look in curves:
                _draw(ax, curve.sort_values(x), x, y, look)
            ax.set(xlabel=axis_label(x), title=_value_label(panel, title) if panel else "")
            ax.set_ylabel(axis_label(y) if ax.get_subplotspec().is_first_col() else "")
            if log:
                ax.set(**{f"{axis}scale": "log" for axis in log})
        handles = [
            Line2D([], [], color=palette[name], label=_value_label(colour, name))
            for name in shades
            if colour
        ]
        if style and frame[style].nunique() > 1:
            names = [name for name in _split(frame, style) if name in looks]
            handles += [
                Line2D([], [], color=INK, label=literal(name), **looks[name]) for name in names
            ]
        if handles:
            figure.legend(
                handles=handles, loc="outside upper center", ncols=4 if columns > 1 else 3
            )
    return figure


def _side_by_side(ax: Any, curves: list[Curve], x: str, names: list[Any]) -> list[Curve]:
    """Named values become places on the axis, and each curve is shifted a little so that none hides another."""
    ax.set_xticks(range(len(names)), [literal(name) for name in names])
    ax.set_xlim(-0.5, len(names) - 0.5)
    shifts = 0.4 * ((np.arange(len(curves)) + 0.5) / len(curves) - 0.5)
    return [
        (
            curve.assign(**{x: [names.index(name) + shift for name in curve[x]]}),
            look | {"linestyle": "none"},
        )
        for (curve, look), shift in zip(curves, shifts, strict=True)
    ]


def _draw(ax: Any, curve: pd.DataFrame, x: str, y: str, look: dict[str, Any]) -> None:
    places = curve[x]
    if f"{y}_lo" in curve:
        if look["linestyle"] == "none" or len(curve) == 1:
            ax.vlines(
                places,
                curve[f"{y}_lo"],
                curve[f"{y}_hi"],
                color=look["color"],
                alpha=0.5,
                linewidth=3,
            )
        else:
            ax.fill_between(
                places,
                curve[f"{y}_lo"],
                curve[f"{y}_hi"],
                color=look["color"],
                alpha=0.18,
                linewidth=0,
            )
    if "standard_error" in curve and curve["standard_error"].notna().any():
        reach = 1.96 * curve["standard_error"]
        ax.vlines(places, curve[y] - reach, curve[y] + reach, color=look["color"], linewidth=0.8)
    ax.plot(places, curve[y], **look)
