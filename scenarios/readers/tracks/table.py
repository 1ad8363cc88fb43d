"""Fixes from a table: a time and a position a row, for one UE or many."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from estimators.support.errors import InputError
from estimators.support.units import KMH_PER_MPS
from scenarios.readers.columns import identity, speeds
from scenarios.readers.columns.clock import read_times
from scenarios.readers.columns.position_columns import (
    POSITION_NEED,
    add_position_parts,
    position_columns,
)
from scenarios.readers.columns.positions import (
    as_degrees_if_too_small,
    moves_too_little_for_metres,
    read_positions,
)
from scenarios.readers.columns.time_columns import TIME_COLUMNS, TIME_NEED, add_time_parts
from scenarios.readers.files.source import Source
from scenarios.readers.frame import Positions, has_fix
from scenarios.readers.tables.chunk import Chunk
from scenarios.readers.tables.kind import TableKind
from scenarios.readers.tables.options import TableOptions
from scenarios.readers.tables.table import Table, open_table
from scenarios.readers.tables.titles import Column, header_key
from scenarios.readers.tracks.fixes import MAX_FIXES, SUMO_KINDS, Fixes, Origin
from scenarios.readers.tracks.level_columns import LEVEL_COLUMNS, add_altitude_column, read_levels

ROW_ID_SPELLINGS = ("id", "name")  # These name a UE in some files, and a row in others.
M_PER_DEGREE = 111_000.0
LEAST_CLASH_M = 100.0  # Fixes of one second can be this far apart, on a fast train.
GEOLIFE_TITLES = ("latitude", "longitude", "zero", "altitude_ft", "days", "date", "time")
SUMO_COLUMNS = {"ue": "id", "x": "x", "y": "y", "speed": "speed"}


def _geolife_titles(rows: Sequence[list[str]]) -> tuple[str, ...] | None:
    """A .plt file has six lines of preamble, and no header."""
    pattern = r"(-?[\d.]+,){5}\d{4}[-/]\d\d[-/]\d\d,\d\d:\d\d:\d\d"
    return GEOLIFE_TITLES if re.fullmatch(pattern, ",".join(rows[0])) else None


TRACK_TABLE = TableKind(
    columns={
        **TIME_COLUMNS,
        **position_columns(),
        **speeds.SPEED_COLUMNS,
        "ue": Column((*identity.UE_SPELLINGS, *ROW_ID_SPELLINGS), keys=("ue",)),
        **LEVEL_COLUMNS,
    },
    needs=TIME_NEED | POSITION_NEED,
    known_format=_geolife_titles,
)


def read_table(source: Source, options: TableOptions, crs: str | None) -> Fixes:
    table = open_table(source, TRACK_TABLE, options)
    add_time_parts(table)
    is_sumo = header_key(table.title("time")) == "timesteptime"
    if is_sumo and not options.columns:
        rows = _sumo_rows(table)
    else:
        add_position_parts(table)
        add_altitude_column(table)
        identity.add_ue_candidates(table)
        table.optional_columns.add("speed")
        rows = table.whole(MAX_FIXES)

    times = read_times(rows)
    positions = read_positions(rows, crs)
    is_complete = ~np.isnan(times.seconds) & has_fix(positions)
    names = _ue_names(rows, times.seconds, positions, is_complete)
    ue_numbers = identity.numbered(names, len(rows))
    if moves_too_little_for_metres(times.seconds, positions, ue_numbers):
        positions = as_degrees_if_too_small(positions, True, table)
        names = _ue_names(rows, times.seconds, positions, is_complete)  # Now by true distances.
    ues = pd.Categorical(np.full(len(rows), "0") if names is None else names)

    origin: Origin = "sumo" if is_sumo else "gps" if positions.geographic else "unknown"
    speeds_kmh = _stated_speeds_kmh(rows, is_sumo)
    has_speed_unit = speeds_kmh is not None and speeds.stated_unit(table) is not None
    levels = read_levels(rows)
    fixes = Fixes(ues, times, positions, origin, notes=table.notes())
    return fixes._replace(speeds_kmh=speeds_kmh, has_speed_unit=has_speed_unit, levels=levels)


def _stated_speeds_kmh(rows: Chunk, is_sumo: bool) -> np.ndarray | None:
    """They serve only to check the positions, so a column of something else is no fault."""
    if not rows.has("speed"):
        return None
    try:
        return rows.numbers("speed") * KMH_PER_MPS if is_sumo else speeds.read_speeds_kmh(rows)
    except InputError:
        return None


def _sumo_rows(table: Table) -> Chunk:
    """SUMO's CSV has columns for each kind of thing that moves, and a row for an empty step."""
    keys = [header_key(title) for title in table.titles]
    kinds = [kind for kind in SUMO_KINDS if all(kind + each in keys for each in ("id", "x", "y"))]
    for kind in kinds:
        for column, attribute in SUMO_COLUMNS.items():
            if kind + attribute in keys:
                table.columns[f"{kind} {column}"] = keys.index(kind + attribute)
                table.columns.setdefault(column, keys.index(kind + attribute))
    rows = table.whole(MAX_FIXES)
    frames = []
    for kind in kinds:
        own = rows[~rows.missing(f"{kind} x")].frame
        columns = {column: own.get(f"{kind} {column}", "") for column in SUMO_COLUMNS}
        if kind != "vehicle":  # A person may have the same id as a vehicle.
            columns["ue"] = f"{kind} " + own[f"{kind} ue"]
        frames.append(own.assign(**columns))
    return Chunk(table, pd.concat(frames).sort_index(kind="stable")) if frames else rows


def _ue_names(
    rows: Chunk, t_s: np.ndarray, positions: Positions, is_complete: np.ndarray
) -> pd.Series | None:
    """Whose each row is; None if the table holds one UE."""
    names = identity.named_ues(rows) if rows.has("ue") else None
    if names is not None and "ue" not in rows.table.given_keys:
        numbers_the_rows = rows.table.title("ue").lower() in ROW_ID_SPELLINGS and names.is_unique
        names = None if numbers_the_rows else names
    if names is not None:
        rows.refuse("ue", (names == "").to_numpy(dtype=bool) & is_complete, "is empty")

    def distances(earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
        return np.hypot(*(positions.xy[later] - positions.xy[earlier]).T)

    least_clash = LEAST_CLASH_M / M_PER_DEGREE if positions.geographic else LEAST_CLASH_M
    evidence = identity.Evidence(
        np.flatnonzero(is_complete), t_s, distances, least_clash, has_distances=True
    )
    return identity.settle_ues(rows, names, evidence)
