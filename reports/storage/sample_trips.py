"""The few trips that figures and the replay show, cut to a size that does not grow with the run."""

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from estimators.support.sitemap import SiteMap
from estimators.support.units import KMH_PER_MPS, spacing_m
from simulator.handover.base import Coverage
from simulator.mobility.path import ODOMETER, Path, T
from simulator.recording.recorder import SHOWN_S
from simulator.recording.tables import Tables

MOST_ESTIMATORS = 8
MOST_ROWS, MOST_HANDOVERS, MOST_SAMPLES = 1000, 2000, 1200
MOST_SPACINGS = 1000  # Of path length.
SITES_AROUND, ALL_SITES = 130, 1500
VIEW_SPACINGS, RASTER_PIXELS = 22, 360


class SampleTripCollector:
    """Keeps the first hour of the shown UEs' rows as the parts of a run go by."""

    def __init__(self, shown: Collection[str]) -> None:
        self._shown, self._ends_s = shown, dict[str, float]()
        self.pieces: list[tuple[str, str, Any]] = []  # UE, what it is, and the content.

    def take(self) -> list[tuple[str, str, Any]]:
        taken, self.pieces = self.pieces, []
        return taken

    def add(self, tables: Tables) -> None:
        for name in (name for name in self._shown if name in tables.groups):
            self.pieces.append((name, "group", tables.groups[name]))
            if name in tables.paths:
                self.pieces.append((name, "path", tables.paths[name]))
                self._ends_s.setdefault(name, tables.paths[name][0, T] + SHOWN_S)
            for kind in ("trace", "handovers", "radio_events"):
                if (table := getattr(tables, kind)) is not None:
                    rows = table[
                        (table["ue"] == name) & (table["t_s"] <= self._ends_s.get(name, math.inf))
                    ]
                    self.pieces.append((name, kind, rows.drop(columns="ue")))


def _listed(values: Any, decimals: int) -> list[float | None]:
    with np.errstate(over="ignore"):
        rounded = np.asarray(values, dtype=float).round(decimals)
    return [value if math.isfinite(value) else None for value in rounded.tolist()]


def _every_nth(rows: pd.DataFrame, most: int) -> pd.DataFrame:
    return rows.iloc[:: max(1, math.ceil(len(rows) / most))]


def sample_trips(
    pieces: Sequence[tuple[str, str, Any]], shown: Sequence[str], coverage: Coverage | None = None
) -> dict[str, Any]:
    trips = []
    for name in shown:
        parts: dict[str, list[Any]] = {}
        for _, kind, content in (piece for piece in pieces if piece[0] == name):
            parts.setdefault(kind, []).append(content)
        if "path" in parts or (parts and coverage is None and any(map(len, parts["trace"]))):
            trips.append(_trip(name, parts, coverage))
    if coverage is None or not trips:
        return {"trips": trips}
    area = coverage.network.area
    return {
        "trips": trips,
        "spacing_m": spacing_m(coverage.network.density_per_km2),
        "area_m": area and area.corners_m.round(2).tolist(),
        "map": _map_view(
            coverage, np.column_stack([trips[0]["path"][axis] for axis in ("x_m", "y_m")])
        ),
    }


def _trip(name: str, parts: dict[str, list[Any]], coverage: Coverage | None) -> dict[str, Any]:
    trace, handovers = pd.concat(parts["trace"]), pd.concat(parts["handovers"])
    end_s = (
        handovers["t_s"].iloc[MOST_HANDOVERS]
        if coverage and len(handovers) > MOST_HANDOVERS
        else math.inf
    )
    trip: dict[str, Any] = {"ue": name, "group": parts["group"][0]}
    if coverage:
        points = np.concatenate(parts["path"])
        reach_m = MOST_SPACINGS * spacing_m(coverage.network.density_per_km2)
        end_s = min(
            end_s, points[0, T] + SHOWN_S, np.interp(reach_m, points[:, ODOMETER], points[:, T])
        )
        trip["path"] = _sampled(Path(points), end_s)
        xy_m = np.column_stack([trip["path"]["x_m"], trip["path"]["y_m"]])
        trip["sites_m"] = _sites_along(
            coverage.network.sites, xy_m, coverage.network.density_per_km2
        )
        trip["macro_m"] = (
            _sites_along(coverage.macro, xy_m, coverage.network.density_per_km2)
            if coverage.macro
            else []
        )
    handovers = handovers[handovers["t_s"] <= end_s + 1e-6].iloc[:MOST_HANDOVERS]
    trip["handovers"] = {key: _listed(handovers[key], 2) for key in ("t_s", "x_m", "y_m")}
    trip["handovers"]["to_cell"] = [str(cell)[:24] for cell in handovers["to_cell"]]
    if "radio_events" in parts:
        events = pd.concat(parts["radio_events"])
        failures = events[
            events["event"].astype(str).str.endswith("failure") & (events["t_s"] <= end_s)
        ]
        trip["failures"] = {
            key: _listed(failures[key][:MOST_HANDOVERS], 2) for key in ("t_s", "x_m", "y_m")
        }
    trip["estimators"] = {}
    for estimator in trace["estimator"].cat.categories[:MOST_ESTIMATORS]:
        rows = _every_nth(
            trace[(trace["estimator"] == estimator) & (trace["t_s"] <= end_s + 1e-6)], MOST_ROWS
        )
        trip["estimators"][estimator] = {
            "t_s": _listed(rows["t_s"], 3),
            **{
                key: _listed(rows[key], 1)
                for key in ("est_kmh", "est_lo_kmh", "est_hi_kmh", "true_kmh")
            },
            **{key: rows[key].cat.codes.tolist() for key in ("state", "true_state")},
        }
    return trip


def _sampled(path: Path, end_s: float) -> dict[str, Any]:
    corners_s = path.points[:, T][path.points[:, T] <= end_s]
    corners_s = corners_s[:: math.ceil(len(corners_s) / MOST_SAMPLES)]
    times_s = np.union1d(corners_s, np.linspace(path.start_s, end_s, MOST_SAMPLES // 2))
    at = path.at(times_s)
    columns = {
        "t_s": times_s,
        "x_m": at.x_m,
        "y_m": at.y_m,
        "speed_kmh": at.speed_mps * KMH_PER_MPS,
    }
    return {key: _listed(values, 2) for key, values in columns.items()}


def _distinct(xy_m: np.ndarray) -> np.ndarray:
    return pd.unique(np.ascontiguousarray(xy_m).view(complex)[:, 0]).view(float).reshape(-1, 2)


def _sites_along(sites: SiteMap, xy_m: np.ndarray, density_per_km2: float) -> list[list[float]]:
    """Every site that a view which follows the UE can show, at its unwrapped place."""
    if sites.tile is None and len(sites) <= ALL_SITES:
        found = sites.xy_m
    else:
        step_m = 2 * spacing_m(density_per_km2)
        stops_m = _distinct((xy_m / step_m).round()) * step_m
        found = np.concatenate([sites.nearest(stop_m, SITES_AROUND)[1] for stop_m in stops_m])
    listed: list[list[float]] = _distinct(found.round(1)).tolist()
    return listed


def _map_view(
    coverage: Coverage, xy_m: np.ndarray, spacings: float = VIEW_SPACINGS
) -> dict[str, Any]:
    """A square around the start of a path, in which single cells can still be told apart."""
    network, side_m = coverage.network, spacings * spacing_m(coverage.network.density_per_km2)
    if network.area and len(network.sites) <= ALL_SITES:
        held_m = network.area.corners_m
        side_m = 1.1 * np.ptp(held_m, axis=0).max()
    else:
        extent_m = (np.maximum.accumulate(xy_m) - np.minimum.accumulate(xy_m)).max(axis=1)
        held_m = xy_m[extent_m <= 0.9 * side_m]
    centre_m = (held_m.min(axis=0) + held_m.max(axis=0)) / 2

    def around(sites: SiteMap) -> list[list[float]]:
        count = 64
        while (
            count < min(len(sites), 20_000)
            and np.hypot(*(sites.nearest(centre_m, count)[1][-1] - centre_m)) < side_m
        ):
            count *= 2
        listed: list[list[float]] = sites.nearest(centre_m, count)[1].round(2).tolist()
        return listed

    view = {
        "centre_m": centre_m.tolist(),
        "side_m": float(side_m),
        "sites_m": around(network.sites),
    }
    if coverage.macro:
        view["macro_m"] = around(coverage.macro)
    offsets_m = ((np.arange(RASTER_PIXELS) + 0.5) / RASTER_PIXELS - 0.5) * side_m
    cells = coverage.best_cells(
        centre_m + np.stack(np.meshgrid(offsets_m, offsets_m), axis=-1).reshape(-1, 2)
    )
    if (
        cells is not None
    ):  # Macro cells are negative. Stored as runs, since neighbouring pixels mostly agree.
        cells = np.where(cells < len(network.sites), cells, len(network.sites) - 1 - cells)
        starts = np.flatnonzero(np.diff(cells, prepend=cells[0] - 1))
        if (
            len(starts) > len(cells) / 6 and spacings == VIEW_SPACINGS
        ):  # Shadowing frays the borders: go closer.
            return _map_view(coverage, xy_m, spacings / 2)
        view["coverage"] = {
            "cells": cells[starts].tolist(),
            "runs": np.diff(starts, append=len(cells)).tolist(),
        }
    return view
