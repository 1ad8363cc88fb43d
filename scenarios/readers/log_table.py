"""The columns of one log file: a serving cell for each sample, or a list of handovers."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimators.support.parameters import MAX_DURATION_S
from scenarios.readers.cell_ids import (
    CELL_COLUMNS,
    CELL_ID_COLUMNS,
    CHOSEN_CELL,
    NEVER_CELLS,
    CellColumn,
    best_column,
    cell_ids,
    serving_cell_columns,
)
from scenarios.readers.clock import EARLIEST_UNIX_S, S_PER_DAY, TIME_COLUMNS, Times, read_times
from scenarios.readers.positions import (
    POSITION_COLUMNS,
    Frame,
    Positions,
    has_fix,
    has_positions,
    read_positions,
)
from scenarios.readers.signals import SIGNAL_COLUMNS, Signals, read_signals
from scenarios.readers.speeds import SPEED_COLUMNS, read_speeds_kmh
from scenarios.readers.table import Chunk, Table
from scenarios.readers.text import Source
from scenarios.readers.track_table import MAX_FIXES, UE_SPELLINGS

LOG_COLUMNS = {
    **TIME_COLUMNS,
    **POSITION_COLUMNS,
    **SPEED_COLUMNS,
    **CELL_COLUMNS,
    # In a log, a node is a base station.
    "ue": tuple(name for name in UE_SPELLINGS if not name.startswith("node")),
    "from": (
        "from_cell",
        "source_cell",
        "source_cell_id",
        "old_cell",
        "src_cell",
        "from",
        "source",
    ),
    "to": ("to_cell", "target_cell", "target_cell_id", "new_cell", "dst_cell", "to", "target"),
    "from_tier": ("from_tier",),
    "to_tier": ("to_tier",),
    "event": ("event",),
}
TRIP_COLUMNS = {name: (name,) for name in ("ue", "t_start_s", "t_end_s", "first_cell")}


class Trip(NamedTuple):
    """When a simulated UE came and went, which its list of handovers cannot say."""

    start_s: float
    end_s: float
    first_cell: str


class HandoverColumns(NamedTuple):
    """What a list of handovers says besides each one's time and target."""

    from_cells: np.ndarray | None
    from_tiers: np.ndarray
    to_tiers: np.ndarray
    after_failure: np.ndarray


@dataclass(frozen=True)
class LogTable:
    """A log file's content. Each array has an entry for each row, in file order."""

    t_s: np.ndarray  # NaN where missing.
    origin_s: float  # The time, as the file writes it, from which `t_s` counts.
    cells: np.ndarray  # The serving cell, or a handover's target; None where unknown.
    cell_title: str  # The column that `cells` come from.
    cell_columns: list[CellColumn]  # All that they could come from.
    ues: np.ndarray | None
    speeds_kmh: np.ndarray | None
    xy_m: np.ndarray | None  # NaN where there is no fix.
    is_gps: bool
    signals: Signals
    day: int | None  # Since 1970, of the earliest row, if the log has dates.
    handovers: HandoverColumns | None  # None if the rows are samples.
    trips: dict[str, Trip]  # By UE; empty unless the log is part of a result folder.

    @property
    def has_truth(self) -> bool:
        return self.speeds_kmh is not None or self.xy_m is not None

    def with_cells(self, column: CellColumn) -> "LogTable":
        return replace(self, cells=_as_objects(column.ids), cell_title=column.title)

    def rows_by_ue(self) -> dict[str | None, np.ndarray]:
        """The numbers of each UE's rows that have a time. The UE is None if the log names none."""
        timed_rows = np.flatnonzero(~np.isnan(self.t_s))
        if self.ues is None:
            return {None: timed_rows}
        no_rows = np.empty(0, dtype=int)  # A UE may have made no handover.
        rows_by_ue: dict[str | None, np.ndarray] = dict.fromkeys(self.trips, no_rows)
        for ue, rows in pd.Series(timed_rows).groupby(self.ues[timed_rows], sort=False):
            rows_by_ue[str(ue)] = rows.to_numpy()
        return rows_by_ue


def read_log_table(source: Source, frame: Frame, cell_column: str | None) -> LogTable:
    """A table with a column of targets is a list of handovers, unless `cell_column` is given."""
    table = _open_table(source, cell_column)
    is_list = "to" in table.columns
    if not is_list:
        table.add_optional_columns(SIGNAL_COLUMNS)
    frame.notes += source.notes
    rows = table.whole(MAX_FIXES)

    times = read_times(rows)
    t_s = times.elapsed_s()
    is_timed = ~np.isnan(t_s)
    trips = _read_trips_beside(source) if is_list and rows.has("ue") else {}
    if not is_timed.any() and not trips:
        raise source.error("has no rows with a time")
    cause = f"is more than the limit of {MAX_DURATION_S:g} s after the start"
    rows.refuse("time", t_s > MAX_DURATION_S, cause)

    cell_columns = [_target_cells(rows)] if is_list else serving_cell_columns(rows)
    cells = best_column(cell_columns)
    if cells.ids[is_timed].isna().all() and not trips:
        raise source.error(f"{cells.title} never holds a known cell")
    handovers = _handover_columns(rows) if is_list else None

    speeds_kmh = read_speeds_kmh(rows) if rows.has("speed") else None
    xy_m = None
    is_gps = False
    if has_positions(table.columns):
        positions = read_positions(rows)
        xy_m = _fixes_to_metres(positions, frame, source)
        is_gps = positions.geographic

    return LogTable(
        t_s=t_s,
        origin_s=times.origin_s(),
        cells=_as_objects(cells.ids),
        cell_title=cells.title,
        cell_columns=cell_columns,
        ues=rows.names("ue").to_numpy() if rows.has("ue") else None,
        speeds_kmh=speeds_kmh,
        xy_m=xy_m,
        is_gps=is_gps,
        signals=read_signals(rows, cells.ids.nunique()),
        day=_first_day(times),
        handovers=handovers,
        trips=trips,
    )


def _open_table(source: Source, cell_column: str | None) -> Table:
    if not cell_column:
        wanted = "a time and a cell (name its column with --cell)"
        return Table(source, LOG_COLUMNS, _has_time_and_cell, wanted)
    overruled = (*CELL_COLUMNS, "to")
    synonyms = {column: names for column, names in LOG_COLUMNS.items() if column not in overruled}
    synonyms[CHOSEN_CELL] = (cell_column,)
    return Table(source, synonyms, _has_time_and_cell, f"a time and '{cell_column}'")


def _has_time_and_cell(columns: Collection[str]) -> bool:
    has_cell = any(column in columns for column in ("to", CHOSEN_CELL, *CELL_ID_COLUMNS))
    return "time" in columns and has_cell


def _read_trips_beside(log: Source) -> dict[str, Trip]:
    """The trips in a result folder's `ues.csv`, if the log is that folder's `handovers.csv`."""
    path = log.path.with_name("ues.csv")
    if log.path.name != "handovers.csv" or not path.is_file():
        return {}
    table = Table(Source(path), TRIP_COLUMNS, set(TRIP_COLUMNS).issubset, ", ".join(TRIP_COLUMNS))
    rows = table.whole(MAX_FIXES)
    starts_s = rows.numbers("t_start_s", limit=MAX_DURATION_S)
    ends_s = rows.numbers("t_end_s", limit=MAX_DURATION_S)
    rows.refuse("t_end_s", ~(starts_s <= ends_s), "is not a time after t_start_s")
    trips = map(Trip, starts_s.tolist(), ends_s.tolist(), rows.text("first_cell"))
    return dict(zip(rows.names("ue"), trips, strict=True))


def _target_cells(rows: Chunk) -> CellColumn:
    return CellColumn(cell_ids(rows, "to", NEVER_CELLS), rows.table.title("to"))


def _handover_columns(rows: Chunk) -> HandoverColumns:
    from_cells = None
    if rows.has("from"):
        from_cells = _as_objects(cell_ids(rows, "from", NEVER_CELLS))
    return HandoverColumns(
        from_cells=from_cells,
        from_tiers=_text_or_default(rows, "from_tier", "small"),
        to_tiers=_text_or_default(rows, "to_tier", "small"),
        after_failure=_text_or_default(rows, "event", "handover") == "reestablishment",
    )


def _text_or_default(rows: Chunk, column: str, default: str) -> np.ndarray:
    if rows.has(column):
        return _as_objects(rows.text(column))
    return np.full(len(rows), default, dtype=object)


def _as_objects(text: pd.Series) -> np.ndarray:
    return text.to_numpy(dtype=object, na_value=None)


def _fixes_to_metres(positions: Positions, frame: Frame, source: Source) -> np.ndarray:
    xy_m = np.full(positions.xy.shape, np.nan)
    is_placed = has_fix(positions)
    if is_placed.any():
        xy_m[is_placed] = frame.to_metres(positions.select(is_placed), source.path.name)
    return xy_m


def _first_day(times: Times) -> int | None:
    earliest_s = times.earliest_s()
    if EARLIEST_UNIX_S < earliest_s < np.inf:
        return int(earliest_s // S_PER_DAY)
    return None
