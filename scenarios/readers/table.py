"""The one reader of delimited text. Callers say which columns they want; it finds them."""

import csv
import itertools
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from operator import itemgetter

import numpy as np
import pandas as pd

from estimators.support.errors import InputError, suggestion
from scenarios.readers.text import Source

SEPARATORS = (",", ";", "\t", "|", " ")
MAX_TITLE_LINES = 50
CHUNK_ROWS = 50_000
MISSING = ("", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none", "?", "unknown", "\\n")

Synonyms = Mapping[str, Sequence[str]]

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}({re.escape(mark)}\d{{3}})+") for mark in ",."}


def header_key(name: str) -> str:
    """A header without case, spaces and punctuation: `X (m)` and `x_m` are both `xm`."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).lower())


class Table:
    """A table whose header is the first line that `fits`; lines above it are titles.

    `synonyms` gives each column's spellings, best first. `headless` may name the columns of a
    known format from its first row of data.
    """

    def __init__(
        self,
        source: Source,
        synonyms: Synonyms,
        fits: Callable[[Collection[str]], bool],
        wanted: str,
        headless: Callable[[list[str]], Sequence[str] | None] = lambda row: None,
    ) -> None:
        self.source, self._synonyms = source, synonyms
        self.decimal_mark: dict[str, str] = {}
        seen: list[str] = []
        filled = (item for item in enumerate(source.lines()) if item[1].strip(" \t\r\n,;|"))
        for number, line in itertools.islice(filled, MAX_TITLE_LINES):
            for self._separator in sorted(SEPARATORS[:-1], key=line.count, reverse=True) + [" "]:
                fields = (
                    next(self._reader([line.lstrip("\ufeff")]), []) if len(line) < 100_000 else []
                )
                implied = headless(fields)
                self._name_columns(list(implied or fields))
                # A title is prose, and its words can happen to be column names.
                is_prose = self._separator == " " and (
                    any(mark in line for mark in SEPARATORS[:-1])
                    or 2 * len(self.columns) < len(fields)
                )
                if fits(self.columns) and not is_prose:
                    self._skipped_lines = number + (not implied)
                    return
                if self._separator != " " and len(fields) > len(seen):
                    seen = fields
        found = ", ".join(field.strip() for field in seen)[:200]
        raise source.error(f"no header line names {wanted}; the columns seem to be: {found}")

    def _name_columns(self, header: list[str]) -> None:
        while header and not header[-1].strip():
            header.pop()
        self.header, self._keys = (
            [name.strip() for name in header],
            [header_key(name) for name in header],
        )
        self.columns: dict[str, int] = {}
        for column, spellings in self._synonyms.items():
            key = next((key for key in map(header_key, spellings) if key in self._keys), None)
            if key:
                self.columns[column] = self._keys.index(key)

    def _reader(self, lines: Iterator[str] | list[str]) -> "Iterator[list[str]]":
        if self._separator == " ":
            lines = (line.strip() for line in lines)
        return csv.reader(lines, delimiter=self._separator, skipinitialspace=True)

    def title(self, column: str) -> str:
        """A column's name as the file spells it."""
        return self.header[self.columns[column]]

    def add_column(self, column: str, spelling: str) -> None:
        """Also read the column that the user calls `spelling`."""
        if header_key(spelling) not in self._keys:
            raise self.source.error(
                f"has no column '{spelling}'; {suggestion(spelling, self.header)}"
            )
        self.columns[column] = self._keys.index(header_key(spelling))

    def chunks(self) -> Iterator["Chunk"]:
        """The rows, a bounded number at a time. Empty rows, comments and repeated headers are skipped."""
        for column, place in self.columns.items():
            if self._keys.count(self._keys[place]) > 1:
                raise self.source.error(
                    f"two columns are called '{self.title(column)}'", self._skipped_lines
                )
        reader = self._reader(itertools.islice(self.source.lines(), self._skipped_lines, None))
        pick, width = itemgetter(*self.columns.values(), 0), len(self.header)
        rows, lines, any_rows, first_title = [], [], False, self.header[0]
        try:
            for row in reader:
                line = self._skipped_lines + reader.line_num  # type: ignore[attr-defined]
                if len(row) != width or row[0][:1] in "# \t\ufeff" or row[0] == first_title:
                    if self._is_filler(row):
                        continue
                    if any(field.strip() for field in row[width:]):
                        cause = f"{len(row)} values under {width} columns; quote text that holds '{self._separator}'"
                        raise self.source.error(cause, line)
                    row += [""] * (width - len(row))
                rows.append(pick(row))
                lines.append(line)
                if len(rows) == CHUNK_ROWS:
                    yield Chunk.of(self, rows, lines)
                    rows, lines, any_rows = [], [], True
        except csv.Error as error:
            raise self.source.error(
                f"a quote is never closed ({error})", line if lines else None
            ) from None
        if rows or not any_rows:
            yield Chunk.of(self, rows, lines)

    def _is_filler(self, row: list[str]) -> bool:
        if not any(field.strip() for field in row):
            return True
        is_comment = row[0].startswith("#") and (
            row[0].startswith("# ") or len(row) != len(self.header)
        )
        return is_comment or [header_key(field) for field in row[: len(self._keys)]] == self._keys

    def whole(self, max_rows: int) -> "Chunk":
        frames, count = [], 0
        for chunk in self.chunks():
            frames.append(chunk.frame)
            if (count := count + len(chunk)) > max_rows:
                raise self.source.error(f"has more than the limit of {max_rows:,} rows")
        return Chunk(self, pd.concat(frames))


class Chunk:
    """Some rows as text, indexed by their line in the file."""

    def __init__(self, table: Table, frame: pd.DataFrame) -> None:
        self.table, self.frame = table, frame

    @classmethod
    def of(cls, table: Table, rows: list[tuple[str, ...]], lines: list[int]) -> "Chunk":
        columns = {
            name: pd.array(list(map(itemgetter(i), rows)), dtype="string[pyarrow]")
            for i, name in enumerate(table.columns)
        }
        return cls(table, pd.DataFrame(columns, index=np.array(lines, dtype=np.int64)))

    def __len__(self) -> int:
        return len(self.frame)

    def __getitem__(self, rows: np.ndarray) -> "Chunk":
        return Chunk(self.table, self.frame[rows])

    def text(self, column: str) -> pd.Series:
        return self.frame[column].str.strip().str.replace(r"^'(['=+\-@])", r"\1", regex=True)

    def names(self, column: str) -> pd.Series:
        """Ids as text. If all are whole numbers, a spreadsheet's 123.0 is 123."""
        text = self.text(column).str.normalize("NFC").astype("string[pyarrow]")
        if (text.str.fullmatch(r"-?\d+([.,]0+)?") | self.missing(column)).all():
            return text.str.replace(r"[.,]0+$", "", regex=True)
        return text

    def missing(self, column: str) -> np.ndarray:
        return self.text(column).str.lower().isin(MISSING).to_numpy(dtype=bool)

    def error(self, column: str, row: int, cause: str) -> InputError:
        value = self.frame[column].iloc[row].strip()
        return self.table.source.error(
            f"{self.table.title(column)} '{value:.60}' {cause}", self.frame.index[row]
        )

    def refuse(self, column: str, bad: np.ndarray, cause: str) -> None:
        if bad.any():
            raise self.error(column, int(bad.argmax()), cause)

    def numbers(self, column: str, limit: float = 1e300) -> np.ndarray:
        """A column as floats, with NaN where the value is missing."""
        missing = self.missing(column)
        text = self.text(column).mask(missing)
        if not text.str.fullmatch(_NUMBER.pattern).all():
            text = self._plain_numbers(column, text)
            self.refuse(
                column,
                ~text.str.fullmatch(_NUMBER.pattern).to_numpy(bool, na_value=True),
                "is not a number",
            )
        values = (
            text.str.lstrip("+").astype("float64[pyarrow]").to_numpy(dtype=float, na_value=np.nan)
        )
        self.refuse(column, np.abs(values) > limit, f"is not within ±{limit:g}")
        return values

    def _plain_numbers(self, column: str, text: pd.Series) -> pd.Series:
        """Undo local spellings: decimal commas, grouped thousands and typographic signs."""
        text = (
            text.str.normalize("NFKC")
            .str.replace("[−–]", "-", regex=True)
            .str.replace(r"^'|°$", "", regex=True)
        )
        text = text.str.replace(r"(\d)[ '’](\d\d\d)", r"\1\2", regex=True)
        text = text.str.replace(r"(\d)[ '’](\d\d\d)", r"\1\2", regex=True).astype("string[pyarrow]")
        if not text.str.contains(",", regex=False).any():
            return text
        if (mark := self._decimal_mark(column, text)) == ",":
            whole, rest = r"[+-]?(\d*|\d{1,3}(\.\d{3})+)", r"(,\d*)?([eE][+-]?\d+)?"
        else:
            whole, rest = r"[+-]?(\d*|\d{1,3}(,\d{3})+)", r"(\.\d*)?([eE][+-]?\d+)?"
        plain = text.str.replace("." if mark == "," else ",", "", regex=False).str.replace(
            ",", ".", regex=False
        )
        return plain.where(text.str.fullmatch(whole + rest).fillna(True), text)

    def _decimal_mark(self, column: str, text: pd.Series) -> str:
        """Whether commas are decimal, judged by any value in the table that can be read one way only."""
        if column not in self.table.decimal_mark:
            for values in (text, *(self.frame[name].str.strip() for name in self.frame)):
                for mark, other in (",.", ".,"):
                    decimal = values.str.fullmatch(rf"[+-]?[\d{other}]*[{mark}]\d+([eE][+-]?\d+)?")
                    if (decimal & ~values.str.fullmatch(_GROUPED[mark].pattern)).any():
                        return self.table.decimal_mark.setdefault(column, mark)
            if self.table._separator != ";":  # Semicolons are the sign of a decimal-comma locale.
                row = int(
                    text.str.contains(",", regex=False).to_numpy(bool, na_value=False).argmax()
                )
                if _GROUPED[","].fullmatch(text.iloc[row]):
                    raise self.error(
                        column, row, "is ambiguous: write decimals with a point and no grouping"
                    )
        return self.table.decimal_mark.setdefault(column, ",")
