"""Offsets for pairs of cells: Ocn of event A3, and the negative of an idle UE's Qoffset."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from estimators.support.errors import InputError
from estimators.support.kernels import kernel
from estimators.support.parameters import parameter
from simulator.radio.blocks import find
from simulator.records import Record, record_type

KEY = "handover.cell_offsets"
COLUMNS = ("from_cell", "to_cell", "offset_db")
MAX_OFFSET_DB = 200.0
OFFSET = record_type(source=np.int64, target=np.int64, offset_db=float)


class CellOffset(NamedTuple):
    """One row of `cell_offsets`."""

    from_cell: Hashable
    to_cell: Hashable
    offset_db: float
    place: str  # Where the user has written it, for messages.


def cell_offsets_key() -> Any:
    return parameter(
        "Rows of `from_cell`, `to_cell` and `offset_db`: a list, or a [table](#offset_table). "
        "While the first cell serves, the offset is added to the second one's level.",
        default=None,
    )


def offset_records(
    given: Any, number_of: Callable[[Hashable], int | None], second_carrier_from: int
) -> np.ndarray:
    """The key's value as `OFFSET` records, in the order of their sources."""
    offsets_db: dict[tuple[int, int], float] = {}
    for row in _rows(given):
        source = _cell_number(row.from_cell, row.place, number_of)
        target = _cell_number(row.to_cell, row.place, number_of)
        pair = f"{row.place}: '{row.from_cell}' to '{row.to_cell}'"
        if source == target:
            raise InputError(f"{pair} is no border; name two different cells")
        if (source >= second_carrier_from) != (target >= second_carrier_from):
            raise InputError(f"{pair} is no border, as the macro cells have a carrier of their own")
        if (source, target) in offsets_db:
            raise InputError(f"{pair} has an offset already")
        offsets_db[source, target] = row.offset_db
    return np.array([(*pair, offsets_db[pair]) for pair in sorted(offsets_db)], OFFSET)


def _rows(given: Any) -> Iterable[CellOffset]:
    if given is None:
        return []
    if not isinstance(given, list | tuple):
        raise InputError(f"{KEY} must be a list of rows, a table or a file, not {given!r:.60}")
    return (_row(each, f"{KEY}.{number}") for number, each in enumerate(given))


def _row(given: Any, place: str) -> CellOffset:
    if isinstance(given, CellOffset):
        return given
    values = given
    if isinstance(given, Mapping) and set(given) == set(COLUMNS):
        values = [given[column] for column in COLUMNS]
    if not isinstance(values, list | tuple) or len(values) != len(COLUMNS):
        raise InputError(f"{place} must have just {', '.join(COLUMNS)}, but is {given!r:.80}")
    from_cell, to_cell, offset_db = values
    is_number = isinstance(offset_db, Real) and not isinstance(offset_db, bool)
    if not (is_number and abs(offset_db) <= MAX_OFFSET_DB):
        raise InputError(
            f"{place}: offset_db must be a number within ±{MAX_OFFSET_DB:g}, not {offset_db!r:.40}"
        )
    return CellOffset(from_cell, to_cell, float(offset_db), place)


def _cell_number(cell: Any, place: str, number_of: Callable[[Hashable], int | None]) -> int:
    """The number of a cell. A table cannot say whether its id 17 is a number or text."""
    spellings = [cell, str(cell)]
    if isinstance(cell, str) and cell.removeprefix("-").isdecimal():
        spellings.append(int(cell))
    for spelling in spellings:
        number = number_of(spelling)
        if number is not None:
            return number
    raise InputError(f"{place}: the network has no cell '{cell!s:.40}'; see a result's sites")


@kernel
def load_offsets(offsets: np.ndarray, link: Record, blocks: np.ndarray) -> None:
    """Give each measured cell its offset as seen from the serving cell."""
    for block in blocks:
        block.offset_db[:] = 0.0
    row = np.searchsorted(offsets["source"], link.serving)
    while row < len(offsets) and offsets[row].source == link.serving:
        number, lane = find(blocks, offsets[row].target)
        if lane >= 0:
            blocks[number].offset_db[lane] = offsets[row].offset_db
        row += 1
    link.offsets_from = link.serving
