"""The one reader of delimited text. Callers say which columns they want; it finds them."""

import csv
import itertools
import re
from collections.abc import Iterator
from operator import itemgetter

import numpy as np
import pandas as pd

from estimators.support.errors import InputError, suggestion
from scenarios.readers import number_formats
from scenarios.readers.header import (
    BYTE_ORDER_MARK,
    ColumnCheck,
    ImpliedHeader,
    Synonyms,
    find_columns,
    find_header,
    header_key,
    split_lines,
)
from scenarios.readers.number_formats import TEXT_DTYPE
from scenarios.readers.text import Source

CHUNK_ROWS = 50_000
MISSING = ("", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none", "?", "unknown", "\\n")

_FILLER_STARTS = ("", "#", " ", "\t", BYTE_ORDER_MARK)


class Table:
    """A table whose header is the first line that `fits`; lines above it are titles.

    Parameters
    ----------
    source : Source
        The file.
    synonyms : mapping
        The spellings of each wanted column, best first.
    fits : callable
        Given the wanted columns that a line names, whether they are enough.
    wanted : str
        What `fits` asks for, in words, for the message that no line has it.
    headless : callable, optional
        Given a row of data in a known format without a header, the names of its columns.
    """

    def __init__(
        self,
        source: Source,
        synonyms: Synonyms,
        fits: ColumnCheck,
        wanted: str,
        headless: ImpliedHeader | None = None,
    ) -> None:
        header = find_header(source, synonyms, fits, wanted, headless)
        self.source = source
        self.separator = header.separator
        self.header = header.titles
        self.columns = header.columns
        self.optional_columns: set[str] = set()
        self.decimal_marks: dict[str, str] = {}  # By column, so that all chunks agree.
        self._keys = [header_key(title) for title in header.titles]
        self._lines_before_data = header.lines_before_data

    def title(self, column: str) -> str:
        """A column's name as the file spells it."""
        return self.header[self.columns[column]]

    def add_column(self, column: str, spelling: str) -> None:
        """Also read the column that the user calls `spelling`."""
        key = header_key(spelling)
        if key not in self._keys:
            hint = suggestion(spelling, self.header)
            raise self.source.error(f"has no column '{spelling}'; {hint}")
        self.columns[column] = self._keys.index(key)

    def add_optional_columns(self, synonyms: Synonyms) -> None:
        """Also read these columns, if present. They have no bearing on how the others are read."""
        found = find_columns(self.header, synonyms)
        self.columns.update(found)
        self.optional_columns.update(found)

    def whole(self, max_rows: int) -> "Chunk":
        """All rows as one chunk."""
        frames = []
        row_count = 0
        for chunk in self.chunks():
            frames.append(chunk.frame)
            row_count += len(chunk)
            if row_count > max_rows:
                raise self.source.error(f"has more than the limit of {max_rows:,} rows")
        return Chunk(self, pd.concat(frames))

    def chunks(self) -> Iterator["Chunk"]:
        """The rows, a bounded number at a time. A table without rows gives one empty chunk."""
        self._check_titles_are_distinct()
        # The spare 0 makes `itemgetter` return a tuple even for a single column.
        pick_wanted = itemgetter(*self.columns.values(), 0)
        rows = []
        line_numbers = []
        is_first_chunk = True
        for line_number, row in self._data_rows():
            rows.append(pick_wanted(row))
            line_numbers.append(line_number)
            if len(rows) == CHUNK_ROWS:
                yield Chunk.of(self, rows, line_numbers)
                rows = []
                line_numbers = []
                is_first_chunk = False
        if rows or is_first_chunk:
            yield Chunk.of(self, rows, line_numbers)

    def _check_titles_are_distinct(self) -> None:
        for column, place in self.columns.items():
            is_repeated = self._keys.count(self._keys[place]) > 1
            if is_repeated and column not in self.optional_columns:
                cause = f"two columns are called '{self.title(column)}'"
                raise self.source.error(cause, self._lines_before_data)

    def _data_rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row of data, at least as wide as the header, with its line number."""
        lines = itertools.islice(self.source.lines(), self._lines_before_data, None)
        reader = split_lines(lines, self.separator)
        width = len(self.header)
        first_title = self.header[0]
        has_data = False
        try:
            for row in reader:
                line_number = self._lines_before_data + reader.line_num
                # A cheap test first, since nearly all rows are ordinary.
                if len(row) != width or row[0][:1] in _FILLER_STARTS or row[0] == first_title:
                    if self._is_filler(row):
                        continue
                    row = self._padded(row, line_number)
                has_data = True
                yield line_number, row
        except csv.Error as error:
            last_good_line = line_number if has_data else None
            raise self.source.error(f"a quote is never closed ({error})", last_good_line) from None

    def _is_filler(self, row: list[str]) -> bool:
        """Whether a row is empty, a comment, or the header again."""
        width = len(self.header)
        if not any(field.strip() for field in row):
            return True
        if row[0].startswith("# "):
            return True
        if row[0].startswith("#") and len(row) != width:  # At full width, #12 is an id.
            return True
        return [header_key(field) for field in row[:width]] == self._keys

    def _padded(self, row: list[str], line_number: int) -> list[str]:
        width = len(self.header)
        if any(field.strip() for field in row[width:]):
            raise self.source.error(
                f"{len(row)} values under {width} columns; "
                f"quote text that holds '{self.separator}'",
                line_number,
            )
        return row + [""] * (width - len(row))


class Chunk:
    """Some rows of a table as text, indexed by their line in the file."""

    def __init__(self, table: Table, frame: pd.DataFrame) -> None:
        self.table = table
        self.frame = frame

    @classmethod
    def of(cls, table: Table, rows: list[tuple[str, ...]], line_numbers: list[int]) -> "Chunk":
        """From rows that hold the table's wanted columns, in their order."""
        columns = {}
        for place, column in enumerate(table.columns):
            columns[column] = pd.array([row[place] for row in rows], dtype=TEXT_DTYPE)
        index = np.array(line_numbers, dtype=np.int64)
        return cls(table, pd.DataFrame(columns, index=index))

    def __len__(self) -> int:
        return len(self.frame)

    def __getitem__(self, rows: np.ndarray) -> "Chunk":
        return Chunk(self.table, self.frame[rows])

    def has(self, column: str) -> bool:
        return column in self.table.columns

    def text(self, column: str) -> pd.Series:
        """A column without the quote that keeps a spreadsheet from taking text for a formula."""
        stripped = self.frame[column].str.strip()
        return stripped.str.replace(r"^'(['=+\-@])", r"\1", regex=True)

    def names(self, column: str) -> pd.Series:
        """Ids as text. If all are whole numbers, a spreadsheet's 123.0 is 123."""
        text = self.text(column).str.normalize("NFC").astype(TEXT_DTYPE)
        is_whole_number = text.str.fullmatch(r"-?\d+([.,]0+)?")
        if (is_whole_number | self.missing(column)).all():
            return text.str.replace(r"[.,]0+$", "", regex=True)
        return text

    def missing(self, column: str) -> np.ndarray:
        return self.text(column).str.lower().isin(MISSING).to_numpy(dtype=bool)

    def error(self, column: str, row: int, cause: str) -> InputError:
        """An error that quotes the value in the `row`-th row of this chunk, and names its line."""
        value = self.frame[column].iloc[row].strip()
        message = f"{self.table.title(column)} '{value:.60}' {cause}"
        return self.table.source.error(message, self.frame.index[row])

    def refuse(self, column: str, is_bad: np.ndarray, cause: str) -> None:
        """Raise an error for the first bad row, if there is one."""
        if is_bad.any():
            raise self.error(column, int(is_bad.argmax()), cause)

    def numbers(self, column: str, limit: float = 1e300) -> np.ndarray:
        """A column as floats within ±`limit`, with NaN where the value is missing."""
        text = self.text(column).mask(self.missing(column))
        if not number_formats.is_plain(text).all():
            text = number_formats.without_typography(text)
            if text.str.contains(",", regex=False).any():
                text = number_formats.with_decimal_point(text, self._decimal_mark(column, text))
            self.refuse(column, ~number_formats.is_plain(text), "is not a number")
        values = number_formats.to_floats(text)
        self.refuse(column, np.abs(values) > limit, f"is not within ±{limit:g}")
        return values

    def _decimal_mark(self, column: str, text: pd.Series) -> str:
        if column not in self.table.decimal_marks:
            self.table.decimal_marks[column] = self._judge_decimal_mark(column, text)
        return self.table.decimal_marks[column]

    def _judge_decimal_mark(self, column: str, text: pd.Series) -> str:
        """For a column with commas: by its own values, then by the other columns'."""
        evidence = [text]
        for other in self.table.columns:
            if other not in self.table.optional_columns:
                evidence.append(self.frame[other].str.strip())
        mark = number_formats.evident_decimal_mark(evidence)
        if mark:
            return mark
        if self.table.separator == ";":  # The sign of a locale with decimal commas.
            return ","
        has_comma = text.str.contains(",", regex=False).to_numpy(dtype=bool, na_value=False)
        row = int(has_comma.argmax())
        if re.fullmatch(number_formats.grouped_pattern(","), text.iloc[row]):
            cause = "is ambiguous: write decimals with a point and no grouping"
            raise self.error(column, row, cause)
        return ","
