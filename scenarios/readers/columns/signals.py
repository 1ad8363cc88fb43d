"""A log's columns of received power and signal quality."""

from typing import NamedTuple

import numpy as np

from estimators.support.errors import InputError
from scenarios.readers.tables.chunk import Chunk
from scenarios.readers.tables.titles import Column, any_word

OF_OTHER_CELLS = any_word(
    r"neighbou?r\w*", r"n(b?r|c(ell)?)?\d+", "nbr", "nrx", "s ?cell", "target"
)
SIGNAL_COLUMNS = {
    "rsrp": Column(
        ("rsrp_dbm", "rsrp", "serving_rsrp", "lte_rsrp", "ss_rsrp", "rsrp_watts"),
        words=[any_word("rsrp")],
        unless=OF_OTHER_CELLS,
        keys=("rsrp", "rsrp_dbm", "rsrp_watts"),
    ),
    "sinr": Column(
        ("sinr_db", "sinr", "serving_sinr", "ss_sinr", "rssnr", "snr_db", "snr", "sinr_linear"),
        words=[any_word("sinr")],
        unless=OF_OTHER_CELLS,
        keys=("sinr", "sinr_db", "sinr_linear"),
    ),
}
_DB_OF_ONE = {"watts": 30.0, "linear": 0.0}  # For the units that are not decibels.
# No phone measures these ends or beyond. Loggers write -200, 0 or 2147483647 for "unavailable".
RSRP_RANGE_DBM = (-200, 0)
SINR_RANGE_DB = (-100, 100)
STUCK_CELLS = 5  # One level in so many cells is a placeholder, which would pass for standing still.


class Signals(NamedTuple):
    """The serving cell's, with an entry for each row; NaN where unknown."""

    rsrp_dbm: np.ndarray
    sinr_db: np.ndarray
    faults: list[str]  # They refuse no log, since most estimators need no signal.


def read_signals(rows: Chunk, cell_count: int) -> Signals:
    faults: list[str] = []
    rsrp_dbm = _read_column(rows, "rsrp", RSRP_RANGE_DBM, faults)
    if cell_count >= STUCK_CELLS and len(np.unique(rsrp_dbm[~np.isnan(rsrp_dbm)])) == 1:
        cause = "is the same in every cell, so the whole column is taken as unknown"
        faults.append(str(rows.error("rsrp", int(np.nanargmax(rsrp_dbm)), cause)))
        rsrp_dbm = np.full(len(rows), np.nan)
    sinr_db = _read_column(rows, "sinr", SINR_RANGE_DB, faults)
    return Signals(rsrp_dbm, sinr_db, faults)


def _read_column(
    rows: Chunk, column: str, possible: tuple[float, float], faults: list[str]
) -> np.ndarray:
    unknown = np.full(len(rows), np.nan)
    if not rows.has(column):
        return unknown
    try:
        values = rows.numbers(column)
    except InputError as error:
        faults.append(f"{error}, so the whole column is taken as unknown")
        return unknown
    unit = rows.table.unit_of(column, {unit: any_word(unit) for unit in _DB_OF_ONE})
    if unit:
        values = 10 * np.log10(np.where(values > 0, values, np.nan)) + _DB_OF_ONE[unit]
    lowest, highest = possible
    is_impossible = (values <= lowest) | (values >= highest)
    if is_impossible.any():
        cause = f"is not between {lowest:g} and {highest:g}"
        first = rows.error(column, int(is_impossible.argmax()), cause)
        faults.append(f"{first}; {is_impossible.sum():,} such value(s) are taken as unknown")
    return np.where(is_impossible, np.nan, values)
