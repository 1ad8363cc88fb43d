"""The sheets of an Excel workbook, through calamine."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from scenarios.readers.files import archives
from scenarios.readers.files.source import BLOCK_BYTES, Source

MAX_SHEET_CELLS = 50_000_000
LETTERS = 26

# The place of a cell that has content, as in <c r="AB12" t="s">. An empty one ends in />.
_FILLED_CELL = re.compile(rb"""\br=["']([A-Za-z]{1,7})(\d{1,12})["'][^<>]*(?<!/)>""")
_LONGEST_TAG_BYTES = 1000


class Workbook:
    def __init__(self, source: Source) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self._source = source
        if source.is_zipped:
            self._check_extents()
        content = io.BytesIO(source.read_bytes())
        with self._reading():
            self._book = CalamineWorkbook.from_filelike(content)
        sheets = [
            each for each in self._book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet
        ]
        self.sheet_names = [each.name for each in sheets]
        self.hidden_names = {
            each.name for each in sheets if each.visible != SheetVisibleEnum.Visible
        }

    def rows(self, sheet_name: str) -> list[list[Any]]:
        """From cell A1 on, so that rows and columns have the numbers that the user sees."""
        with self._reading():
            sheet = self._book.get_sheet_by_name(sheet_name)
            rows = sheet.to_python(skip_empty_area=False)
            merged_ranges = sheet.merged_cell_ranges or []
        # A value that is merged over several rows, as a site's over its sectors, holds for each.
        for (top, left), (bottom, right) in merged_ranges:
            if left == right and top < len(rows) and left < len(rows[top]):
                for row in rows[top + 1 : bottom + 1]:
                    row[left] = rows[top][left]
        return rows

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # A panic in Rust is no Exception.
            cause = f"is not a workbook that can be read ({error!s:.200}); save it again, or as CSV"
            raise self._source.error(cause) from None

    def _check_extents(self) -> None:
        """A sheet is held as a full rectangle, so one far cell could take all the memory."""
        with self._source.open_zip() as archive:
            for name in archive.namelist():
                rows, columns = _extent(archives.open_member(archive, name))
                if rows * columns > MAX_SHEET_CELLS:
                    raise self._source.error(
                        f"has a sheet of {rows:,} rows by {columns:,} columns, more than the limit "
                        f"of {MAX_SHEET_CELLS:,} cells; save it as CSV"
                    )


def _extent(sheet_xml: IO[bytes]) -> tuple[int, int]:
    """The numbers of the last row and the last column with content."""
    last_row = 0
    column_names: set[bytes] = set()
    block = b""
    while more := sheet_xml.read(BLOCK_BYTES):
        block = block[-_LONGEST_TAG_BYTES:] + more
        places = _FILLED_CELL.findall(block)
        column_names.update(letters for letters, _ in places)
        last_row = max([last_row, *(int(digits) for _, digits in places)])
    return last_row, max(map(_column_number, column_names), default=0)


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = number * LETTERS + letter - ord("A") + 1
    return number
