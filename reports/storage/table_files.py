"""Result tables on disk, as CSV or Parquet, written a part at a time."""

import csv
import re
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any, Literal

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from estimators.interface import STATES
from estimators.support.errors import InputError

TableFormat = Literal["csv", "parquet"]
TABLE_FORMATS = ("csv", "parquet")

# A spreadsheet runs text that starts like a formula. A leading apostrophe stops that; readers remove it.
_FORMULA, _ESCAPED = r"^(['=+\-@\t\r])", r"^'(['=+\-@\t\r])"
_TEXT_COLUMNS = (
    "ue",
    "group",
    "estimator",
    "state",
    "true_state",
    "from_tier",
    "to_tier",
    "tier",
    "event",
)
_CELL_COLUMNS = ("cell", "from_cell", "to_cell", "first_cell")


def check_format(table_format: str) -> None:
    if table_format not in TABLE_FORMATS:
        raise InputError(f"the table format must be csv or parquet, not '{table_format}'")


def _arrow(frame: pd.DataFrame) -> pa.Table:
    mixed = {name: "string" for name in frame if frame[name].dtype == object}
    return pa.Table.from_pandas(frame.astype(mixed), preserve_index=False).replace_schema_metadata()


def _as_text(column: pa.ChunkedArray) -> tuple[Any, bool]:
    """A column with formulas made harmless, and whether it needs quotes."""
    values = column.combine_chunks()
    if pa.types.is_dictionary(values.type):
        words, quoted = _as_text(pa.chunked_array([values.dictionary]))
        return words.take(values.indices), quoted
    if not (pa.types.is_string(values.type) or pa.types.is_large_string(values.type)):
        return values, False
    quoted = pc.any(pc.match_substring_regex(values, '[",;\r\n\t]')).as_py()
    return pc.replace_substring_regex(values, _FORMULA, r"'\1"), bool(quoted)


def csv_header(frame: pd.DataFrame) -> bytes:
    names = (re.sub(_FORMULA, r"'\1", str(name)) for name in frame)
    return (
        ",".join('"' + n.replace('"', '""') + '"' if re.search('[",\n]', n) else n for n in names)
        + "\n"
    ).encode()


def csv_rows(frame: pd.DataFrame) -> bytes:
    columns, quoted = zip(*map(_as_text, _arrow(frame).columns), strict=True)
    options = pyarrow.csv.WriteOptions(
        include_header=False, quoting_style="needed" if any(quoted) else "none"
    )
    sink = pa.BufferOutputStream()
    pyarrow.csv.write_csv(pa.table(list(columns), names=list(map(str, frame))), sink, options)
    return bytes(sink.getvalue())


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    path.write_bytes(csv_header(frame) + csv_rows(frame))


def encode(frame: pd.DataFrame, table_format: TableFormat | None) -> Any:
    """A part in the form that `TableWriter` takes. Workers do this, so that writing costs little."""
    if table_format == "csv":
        return csv_header(frame), csv_rows(frame)
    return frame


class TableWriter(ExitStack):
    def __init__(self, folder: Path, table_format: TableFormat) -> None:
        super().__init__()
        self._folder = folder
        self.table_format = table_format
        self._files: dict[str, Any] = {}

    def append(self, name: str, encoded: Any) -> None:
        path = self._folder / f"{name}.{self.table_format}"
        if self.table_format == "csv":
            if name not in self._files:
                self._files[name] = self.enter_context(path.open("wb"))
                self._files[name].write(encoded[0])
            self._files[name].write(encoded[1])
            return
        table = _arrow(encoded)
        if name not in self._files:
            plain = [
                column.with_type(pa.string()) if pa.types.is_dictionary(column.type) else column
                for column in table.schema
            ]
            file = self.enter_context(path.open("wb"))  # Arrow itself opens only names in UTF-8.
            self._files[name] = self.enter_context(
                pyarrow.parquet.ParquetWriter(file, pa.schema(plain))
            )
        self._files[name].write_table(table.cast(self._files[name].schema))


def read_table(folder: Path, name: str) -> pd.DataFrame | None:
    """None if the result has no such table."""
    for table_format in TABLE_FORMATS:
        if (path := folder / f"{name}.{table_format}").is_file():
            try:
                with path.open("rb") as file:
                    if table_format == "csv":
                        return tidy(_read_csv(file))
                    return tidy(pyarrow.parquet.read_table(file).to_pandas())
            except (OSError, ValueError, csv.Error) as error:
                raise InputError(f"{path}: is damaged ({error})") from None
    return None


def _read_csv(file: IO[bytes]) -> pd.DataFrame:
    names = next(csv.reader(line.decode() for line in file), [])
    file.seek(0)
    texts = [name for name in names if name in _TEXT_COLUMNS + _CELL_COLUMNS]
    types = {
        name: pa.string() if name in texts else pa.int64() if name == "handovers" else pa.float64()
        for name in names
    }
    table = pyarrow.csv.read_csv(
        file,
        parse_options=pyarrow.csv.ParseOptions(newlines_in_values=True),
        convert_options=pyarrow.csv.ConvertOptions(
            column_types=types, null_values=[""], strings_can_be_null=True
        ),
    )
    for name in texts:
        table = table.set_column(
            names.index(name), name, pc.replace_substring_regex(table[name], _ESCAPED, r"\1")
        )
    return table.to_pandas()


def tidy(frame: pd.DataFrame) -> pd.DataFrame:
    """The same column types, whether a table comes from memory, CSV or Parquet."""
    cells = [
        name
        for name in _CELL_COLUMNS
        if name in frame and not pd.api.types.is_integer_dtype(frame[name])
    ]
    is_whole = all(
        frame[n].astype("string").str.fullmatch(r"0|-?[1-9]\d{0,17}").fillna(False).all()
        for n in cells
    )
    types: dict[str, Any] = dict.fromkeys(cells, "int64" if is_whole else "string")
    types |= {name: "string" for name in _TEXT_COLUMNS if name in frame}
    states = {
        name: pd.CategoricalDtype(STATES) for name in ("state", "true_state") if name in frame
    }
    return frame.astype(types | states)
