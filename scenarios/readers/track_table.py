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
from scenarios.readers.table import Table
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
TRACK_COLUMNS = {**TIME_COLUMNS, **POSITION_COLUMNS, "ue": (*UE_SPELLINGS, "id", "name")}


class Fixes(NamedTuple):
    """What every track format is read into, in file order."""

    ues: pd.Categorical
    times: Times
    positions: Positions
    is_measured: bool  # From a GPS receiver, and not from a simulator.


def _fits(columns: Collection[str]) -> bool:
    return "time" in columns and has_positions(columns)


def read_table(source: Source) -> Fixes:
    table = Table(source, TRACK_COLUMNS, _fits, f"a time with {POSITIONS_WANTED}")
    rows = table.whole(MAX_FIXES)
    ues = rows.names("ue") if "ue" in table.columns else None
    if ues is not None and table.title("ue").lower() in ("id", "name") and ues.is_unique:
        ues = None  # It numbers the rows, not the UEs.
    if ues is not None:
        rows.refuse("ue", ((ues == "") & ~rows.missing("time")).to_numpy(dtype=bool), "is empty")
    positions = read_positions(rows)
    names = pd.Categorical(np.full(len(rows), "0") if ues is None else ues)
    return Fixes(names, read_times(rows), positions, is_measured=positions.geographic)
