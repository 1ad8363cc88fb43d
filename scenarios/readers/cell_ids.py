"""Which of a log's columns identifies the cell, and which values mean "no cell"."""

import pandas as pd

from scenarios.readers.table import MISSING, Chunk, header_key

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
CELL_COLUMNS = {f"cell {name}": (name,) for name in (*UNIQUE_IDS, *LOCAL_IDS)} | {
    "station": STATION_IDS
}

# All ones in 28, 31, 32, 36 and 63 bits is how phones say "unavailable".
_ALL_ONES = [2**bits - 1 for bits in (28, 31, 32, 36, 63)]
NEVER_CELLS = {
    *MISSING,
    "-1",
    "unavailable",
    *map(str, _ALL_ONES),
    *(f"{p}{n:x}" for n in _ALL_ONES for p in ("", "0x")),
}
NO_SERVING_CELL = NEVER_CELLS | {"0", "65535", "ffff", "0xffff"}
USABLE_SHARE = 0.5


def cell_ids(rows: Chunk, column: str, markers: set[str]) -> pd.Series:
    """As text, NA where the cell is unknown."""
    ids = rows.names(column)
    lower = ids.str.lower()
    rounded = lower.str.fullmatch(r"\d[.,]\d{1,5}e\+\d\d").to_numpy(dtype=bool)
    rows.refuse(
        column, rounded, "is an id that a spreadsheet has rounded; export the column as text"
    )
    return ids.mask(lower.isin(markers))


def serving_cells(rows: Chunk) -> tuple[pd.Series, str]:
    """The cell of each row, and the name of the column or columns that it comes from.

    A network-wide id wins if it is filled in. Otherwise, whatever tells the most cells apart does.
    """
    table, found = rows.table, dict[str, pd.Series]()
    if "chosen cell" in table.columns:
        return cell_ids(rows, "chosen cell", NO_SERVING_CELL), table.title("chosen cell")
    for column in (name for name in table.columns if name.startswith("cell ")):
        zero_is_a_cell = column in ("cell pci", "cell psc")
        found[table.title(column)] = cell_ids(
            rows, column, NEVER_CELLS if zero_is_a_cell else NO_SERVING_CELL
        )
        if "station" in table.columns and column.removeprefix("cell ") not in UNIQUE_IDS:
            pair = (
                cell_ids(rows, "station", NO_SERVING_CELL)
                + "/"
                + cell_ids(rows, column, NEVER_CELLS)
            )
            found[f"{table.title('station')} with {table.title(column)}"] = pair
    most = max(ids.count() for ids in found.values())
    usable = [title for title, ids in found.items() if ids.count() >= USABLE_SHARE * most]
    unique = [title for title in usable if header_key(title) in map(header_key, UNIQUE_IDS)]
    title = unique[0] if unique else max(usable, key=lambda title: found[title].nunique())
    return found[title], title
