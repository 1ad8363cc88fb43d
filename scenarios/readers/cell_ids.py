"""Which of a log's columns identifies the cell, and which values mean "no cell"."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from estimators.support.cell_sites import NODE_SEPARATOR
from scenarios.readers.header import header_key
from scenarios.readers.table import MISSING, Chunk

# Ids that are unique in a whole network.
UNIQUE_IDS = (
    "rawcellid",
    "ecgi",
    "ncgi",
    "cgi",
    "eci",
    "nci",
    "global_cell_id",
    "cell_identity",
    "long_cid",
)
# Ids that may be unique only within one base station.
LOCAL_IDS = (
    "serving_cell",
    "serving_cell_id",
    "cell",
    "cell_id",
    "cid",
    "ci",
    "cellhex",
    "cell_name",
    "pci",
    "psc",
)
STATION_IDS = (
    "nodehex",
    "enb",
    "enb_id",
    "enodeb",
    "enodeb_id",
    "gnb",
    "gnb_id",
    "gnodeb_id",
    "site_id",
    "site",
    "node",
)
# Each spelling is a column of its own, so that all those in a log can be compared.
CELL_ID_COLUMNS = {f"cell {spelling}": (spelling,) for spelling in (*UNIQUE_IDS, *LOCAL_IDS)}
CELL_COLUMNS = {**CELL_ID_COLUMNS, "station": STATION_IDS}
JOINT_TITLE = " with "  # Between the titles of a base station's column and a cell's.
CHOSEN_CELL = "chosen cell"  # The column that the user names.

# Phones say "unavailable" with an id of all ones.
_ALL_ONES = [2**bits - 1 for bits in (28, 31, 32, 36, 63)]
NEVER_CELLS = {
    *MISSING,
    "-1",
    "unavailable",
    *(f"{number}" for number in _ALL_ONES),
    *(f"{number:x}" for number in _ALL_ONES),
    *(f"0x{number:x}" for number in _ALL_ONES),
}
# These are valid as a physical id or a sector number, but otherwise mean "no service".
NO_SERVING_CELL = NEVER_CELLS | {"0", "65535", "ffff", "0xffff"}
USABLE_SHARE = 0.5  # A column is filled in if it has this share of the fullest one's values.

PHYSICAL_KEYS = ("pci", "psc")
UNIQUE_KEYS = {header_key(spelling) for spelling in UNIQUE_IDS}


class CellColumn(NamedTuple):
    ids: pd.Series  # Text; NA where the cell is unknown.
    title: str  # The column or columns that the ids come from, as the file spells them.


def cell_ids(rows: Chunk, column: str, unknown_markers: set[str]) -> pd.Series:
    """As text, NA where the cell is unknown."""
    ids = rows.names(column)
    lower_case = ids.str.lower()
    is_rounded = lower_case.str.fullmatch(r"\d[.,]\d{1,5}e\+\d\d").to_numpy(dtype=bool)
    cause = "is an id that a spreadsheet has rounded; export the column as text"
    rows.refuse(column, is_rounded, cause)
    return ids.mask(lower_case.isin(unknown_markers))


def serving_cell_columns(rows: Chunk) -> list[CellColumn]:
    """The columns that could give the cell of each row: the user's, or all that are filled in."""
    if rows.has(CHOSEN_CELL):
        return [_serving_cells(rows, CHOSEN_CELL)]
    candidates = _candidates(rows)
    most_values = max(each.ids.count() for each in candidates)
    return [each for each in candidates if each.ids.count() >= USABLE_SHARE * most_values]


def best_column(columns: Sequence[CellColumn]) -> CellColumn:
    """A network-wide id if there is one. Otherwise, whatever tells the most cells apart."""
    for column in columns:
        if header_key(column.title) in UNIQUE_KEYS:
            return column
    return max(columns, key=lambda column: column.ids.nunique())


def is_found_unasked(title: str) -> bool:
    """Whether a column of this title is among the `serving_cell_columns` without being named."""
    spellings = (*UNIQUE_IDS, *LOCAL_IDS)
    return JOINT_TITLE in title or header_key(title) in map(header_key, spellings)


def _serving_cells(rows: Chunk, column: str) -> CellColumn:
    title = rows.table.title(column)
    markers = NEVER_CELLS if header_key(title) in PHYSICAL_KEYS else NO_SERVING_CELL
    return CellColumn(cell_ids(rows, column, markers), title)


def _candidates(rows: Chunk) -> list[CellColumn]:
    """Each column of cell ids, and each local one joined with the base station's id."""
    candidates = []
    for column in CELL_ID_COLUMNS:
        if not rows.has(column):
            continue
        title = rows.table.title(column)
        candidates.append(_serving_cells(rows, column))
        if rows.has("station") and header_key(title) not in UNIQUE_KEYS:
            stations = cell_ids(rows, "station", NO_SERVING_CELL)
            sectors = cell_ids(rows, column, NEVER_CELLS)
            joint_title = rows.table.title("station") + JOINT_TITLE + title
            candidates.append(CellColumn(stations + NODE_SEPARATOR + sectors, joint_title))
    return candidates
