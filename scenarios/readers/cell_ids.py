"""Which of a log's columns identifies the cell, and which values mean "no cell"."""

from typing import NamedTuple

import pandas as pd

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

_PHYSICAL_ID_COLUMNS = ("cell pci", "cell psc")
_UNIQUE_KEYS = {header_key(spelling) for spelling in UNIQUE_IDS}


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


def serving_cells(rows: Chunk) -> CellColumn:
    """The cell of each row.

    A network-wide id wins if it is filled in. Otherwise, whatever tells the most cells apart does.
    """
    if rows.has(CHOSEN_CELL):
        ids = cell_ids(rows, CHOSEN_CELL, NO_SERVING_CELL)
        return CellColumn(ids, rows.table.title(CHOSEN_CELL))
    candidates = _candidates(rows)
    most_values = max(each.ids.count() for each in candidates)
    filled_in = [each for each in candidates if each.ids.count() >= USABLE_SHARE * most_values]
    for candidate in filled_in:
        if header_key(candidate.title) in _UNIQUE_KEYS:
            return candidate
    return max(filled_in, key=lambda candidate: candidate.ids.nunique())


def _candidates(rows: Chunk) -> list[CellColumn]:
    """Each column of cell ids, and each local one joined with the base station's id."""
    candidates = []
    for column in CELL_ID_COLUMNS:
        if not rows.has(column):
            continue
        title = rows.table.title(column)
        markers = NEVER_CELLS if column in _PHYSICAL_ID_COLUMNS else NO_SERVING_CELL
        candidates.append(CellColumn(cell_ids(rows, column, markers), title))
        if rows.has("station") and header_key(title) not in _UNIQUE_KEYS:
            stations = cell_ids(rows, "station", NO_SERVING_CELL)
            sectors = cell_ids(rows, column, NEVER_CELLS)
            joint_title = f"{rows.table.title('station')} with {title}"
            candidates.append(CellColumn(stations + "/" + sectors, joint_title))
    return candidates
