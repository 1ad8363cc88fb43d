"""Fixes from a table: a time and a position a row, for one UE or many."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd

from scenarios.readers.clock import TIME_COLUMNS, Times, read_times
from scenarios.readers.positions import (
    POSITION_COLUMNS,
    POSITIONS_WANTED,
    Positions,
    has_positions,
    read_positions,
)
from scenarios.readers.table import Chunk, Table
from scenarios.readers.text import Source

MAX_FIXES = 10_000_000
UE_SPELLINGS = (
    "ue",
    "ue_id",
    "track_id",
    "vehicle_id",
    "vehicle",
    "track",
    "trip_id",
    "trip",
    "user_id",
    "user",
    "device_id",
    "device",
    "node",
    "node_id",
    "imsi",
)
ROW_ID_SPELLINGS = ("id", "name")  # These name a UE in some files, and a row in others.
TRACK_COLUMNS = {**TIME_COLUMNS, **POSITION_COLUMNS, "ue": (*UE_SPELLINGS, *ROW_ID_SPELLINGS)}


class Fixes(NamedTuple):
    """What every track format is read into, in file order."""

    ues: pd.Categorical
    times: Times
    positions: Positions
    is_measured: bool  # From a GPS receiver, and not from a simulator.


def read_table(source: Source) -> Fixes:
    table = Table(source, TRACK_COLUMNS, _has_time_and_position, f"a time with {POSITIONS_WANTED}")
    rows = table.whole(MAX_FIXES)
    ues = _ue_names(rows)
    positions = read_positions(rows)
    return Fixes(ues, read_times(rows), positions, is_measured=positions.geographic)


def _has_time_and_position(columns: Collection[str]) -> bool:
    return "time" in columns and has_positions(columns)


def _ue_names(rows: Chunk) -> pd.Categorical:
    """Whose each row is. A table without a column of UEs holds one, called 0."""
    if rows.has("ue"):
        names = rows.names("ue")
        numbers_the_rows = rows.table.title("ue").lower() in ROW_ID_SPELLINGS and names.is_unique
        if not numbers_the_rows:
            is_unnamed = (names == "").to_numpy(dtype=bool)
            rows.refuse("ue", is_unnamed & ~rows.missing("time"), "is empty")
            return pd.Categorical(names)
    return pd.Categorical(np.full(len(rows), "0"))
