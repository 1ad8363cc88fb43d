"""The few trips that figures and the replay show, cut to a size that does not grow with the run.

`sample_trips` returns the content of `showcase.json`:

- `trips`: for each UE its `handovers`, any `failures`, and the rows of its `estimators`, each as a
  list a column. A simulated trip also has its `path`, with `height_m` if it leaves the
  ground, and the sites along it.
- `spacing_m`, `area_m`, `map` and `map_height_m`, for a simulation only.

Under a radio rule, a run adds its worst `borders`.
"""

import math
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from estimators.support.units import KMH_PER_MPS, TICK_S, spacing_m
from reports.storage.map_view import map_view, sites_along
from simulator.handover.base import Coverage
from simulator.mobility.path import ODOMETER, Path, T, joined_path
from simulator.recording.recorder import SHOWN_S
from simulator.recording.tables import Tables

# What one trip keeps at most.
MOST_ESTIMATORS = 8
MOST_TRACE_ROWS = 1000  # For each estimator.
MOST_HANDOVERS = 2000
MOST_WAYPOINTS = 1200
LONGEST_PATH_SPACINGS = 1000
LONGEST_CELL_ID = 24

EVEN_SAMPLES = 600  # Of the path, beside its waypoints, so that acceleration shows.


class TripPiece(NamedTuple):
    """One UE's share of one part of a run."""

    ue: str
    group: str
    path: Path | None  # None for a log, and after the first hour.
    trace: pd.DataFrame
    handovers: pd.DataFrame
    radio_events: pd.DataFrame | None


class SampleTripCollector:
    """Keeps the first hour of the shown UEs' rows as the parts of a run go by."""

    def __init__(self, shown: Collection[str]) -> None:
        self._shown = shown
        self._ends_s: dict[str, float] = {}
        self._pieces: list[TripPiece] = []

    def add(self, tables: Tables) -> None:
        for ue in self._shown:
            if ue in tables.groups:
                self._pieces.append(self._piece(ue, tables))

    def take(self) -> list[TripPiece]:
        """Hand over the pieces that were added since the last call."""
        taken = self._pieces
        self._pieces = []
        return taken

    def _piece(self, ue: str, tables: Tables) -> TripPiece:
        path = tables.paths.get(ue)
        if path is not None:
            self._ends_s.setdefault(ue, path.start_s + SHOWN_S)
        end_s = self._ends_s.get(ue, math.inf)

        def own_rows(table: pd.DataFrame) -> pd.DataFrame:
            names = table["ue"].cat
            is_own = names.codes.to_numpy() == names.categories.get_loc(ue)
            rows = np.flatnonzero(is_own)
            return table.take(rows[table["t_s"].to_numpy()[rows] <= end_s])

        return TripPiece(
            ue=ue,
            group=tables.groups[ue],
            path=path,
            trace=own_rows(tables.trace),
            handovers=own_rows(tables.handovers),
            radio_events=None if tables.radio_events is None else own_rows(tables.radio_events),
        )


def sample_trips(
    pieces: Sequence[TripPiece],
    shown: Sequence[str],
    coverage: Coverage | None = None,
) -> dict[str, Any]:
    """Join the collected pieces into the trips of the UEs in `shown`.

    Logs have no `coverage`.
    """
    trips = []
    for ue in shown:
        own_pieces = [piece for piece in pieces if piece.ue == ue]
        has_path = any(piece.path is not None for piece in own_pieces)
        has_estimates = any(len(piece.trace) for piece in own_pieces)
        if has_path or (coverage is None and has_estimates):
            trips.append(_trip(own_pieces, coverage))
    if coverage is None or not trips:
        return {"trips": trips}
    area = coverage.network.area
    height_m = float(np.median(trips[0]["path"].get("height_m", 0.0)))
    return {
        "trips": trips,
        "spacing_m": spacing_m(coverage.network.true_density_per_km2),
        "area_m": area.corners_m.round(2).tolist() if area else None,
        "map": map_view(coverage, _positions_m(trips[0]["path"]), height_m),
        "map_height_m": height_m,
    }


def _trip(pieces: Sequence[TripPiece], coverage: Coverage | None) -> dict[str, Any]:
    trace = pd.concat([piece.trace for piece in pieces])
    handovers = pd.concat([piece.handovers for piece in pieces])
    radio_events = [piece.radio_events for piece in pieces if piece.radio_events is not None]

    trip: dict[str, Any] = {"ue": pieces[0].ue, "group": pieces[0].group}
    end_s = math.inf
    if coverage:
        path = joined_path([piece.path for piece in pieces if piece.path is not None])
        end_s = _shown_until_s(path, handovers, coverage.network.true_density_per_km2)
        trip |= _path_and_sites(path, end_s, coverage)
    trip["handovers"] = _handover_columns(handovers, end_s)
    if radio_events:
        trip["failures"] = _failure_columns(pd.concat(radio_events), end_s)
    trip["estimators"] = {}
    for estimator in trace["estimator"].cat.categories[:MOST_ESTIMATORS]:
        own_rows = trace[trace["estimator"] == estimator]
        trip["estimators"][estimator] = _estimate_columns(own_rows, end_s)
    return trip


def _shown_until_s(path: Path, handovers: pd.DataFrame, density_per_km2: float) -> float:
    """When a trip first reaches the limit on its duration, its length or its handovers."""
    longest_m = LONGEST_PATH_SPACINGS * spacing_m(density_per_km2)
    limits_s = [
        path.start_s + SHOWN_S,
        np.interp(longest_m, path.points[:, ODOMETER], path.points[:, T]),
    ]
    if len(handovers) > MOST_HANDOVERS:
        limits_s.append(handovers["t_s"].iloc[MOST_HANDOVERS])
    return float(min(limits_s))


def _path_and_sites(path: Path, end_s: float, coverage: Coverage) -> dict[str, Any]:
    columns = _path_columns(path, end_s)
    xy_m = _positions_m(columns)
    density_per_km2 = coverage.network.true_density_per_km2
    return {
        "path": columns,
        "sites_m": sites_along(coverage.network.sites, xy_m, density_per_km2),
        "macro_m": sites_along(coverage.macro, xy_m, density_per_km2) if coverage.macro else [],
    }


def _path_columns(path: Path, end_s: float) -> dict[str, Any]:
    waypoints_s = path.points[:, T]
    waypoints_s = waypoints_s[waypoints_s <= end_s]
    stride = _stride(len(waypoints_s), MOST_WAYPOINTS)
    times_s = np.union1d(waypoints_s[::stride], np.linspace(path.start_s, end_s, EVEN_SAMPLES))
    samples = path.at(times_s)
    columns = {
        "t_s": json_list(times_s, decimals=2),
        "x_m": json_list(samples.x_m, decimals=2),
        "y_m": json_list(samples.y_m, decimals=2),
        "speed_kmh": json_list(samples.speed_mps * KMH_PER_MPS, decimals=2),
    }
    if path.heights_m.any():
        columns["height_m"] = json_list(path.heights_at(times_s), decimals=2)
    return columns


def _handover_columns(handovers: pd.DataFrame, end_s: float) -> dict[str, Any]:
    shown = handovers[handovers["t_s"] <= end_s + TICK_S].head(MOST_HANDOVERS)
    columns = _json_columns(shown, ["t_s", "x_m", "y_m"], decimals=2)
    columns["to_cell"] = [str(cell)[:LONGEST_CELL_ID] for cell in shown["to_cell"]]
    return columns


def _failure_columns(radio_events: pd.DataFrame, end_s: float) -> dict[str, Any]:
    is_failure = radio_events["event"].astype(str).str.endswith("failure")
    shown = radio_events[is_failure & (radio_events["t_s"] <= end_s)].head(MOST_HANDOVERS)
    columns = _json_columns(shown, ["t_s", "x_m", "y_m"], decimals=2)
    columns["cause"] = shown["cause"].cat.codes.tolist()  # Its place in `CAUSES`, or -1.
    return columns


def _estimate_columns(trace: pd.DataFrame, end_s: float) -> dict[str, Any]:
    """States are stored as their place in `STATES`, and as -1 where there is none."""
    shown = trace[trace["t_s"] <= end_s + TICK_S]
    shown = shown.iloc[:: _stride(len(shown), MOST_TRACE_ROWS)]
    speeds = ["est_kmh", "est_lo_kmh", "est_hi_kmh", "true_kmh", "true_now_kmh"]
    return {
        "t_s": json_list(shown["t_s"], decimals=3),
        **_json_columns(shown, speeds, decimals=1),
        "state": shown["state"].cat.codes.tolist(),
        "true_state": shown["true_state"].cat.codes.tolist(),
    }


def _positions_m(path_columns: dict[str, Any]) -> np.ndarray:
    return np.column_stack([path_columns["x_m"], path_columns["y_m"]])


def _stride(count: int, most: int) -> int:
    """The step that thins `count` items to at most `most`."""
    return max(1, math.ceil(count / most))


def _json_columns(table: pd.DataFrame, names: Iterable[str], decimals: int) -> dict[str, Any]:
    return {name: json_list(table[name], decimals) for name in names}


def json_list(values: np.ndarray | pd.Series, decimals: int) -> list[float | None]:
    """Rounded, and with None for NaN and infinity, which JSON lacks."""
    with np.errstate(over="ignore"):
        rounded = np.asarray(values, dtype=float).round(decimals)
    return [value if math.isfinite(value) else None for value in rounded.tolist()]
