"""Where the parts of a run go: into memory, or straight into a result folder."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from estimators.errors import InputError
from reports.folder import staged
from reports.result import KIND, Result, expected_files, stored_tables, write_documents
from reports.table_files import TABLE_FORMATS, TableFormat, TableWriter, encode, tidy
from simulator.tables import Tables

Part = dict[str, Any]  # Encoded tables by name.


def encode_part(tables: Tables, table_format: TableFormat | None) -> Part:
    frames = {name: getattr(tables, name) for name in ("trace", "handovers", "ues", "radio_events")}
    if not len(tables.ues):  # No trip has ended in this part, and an empty table has no column types.
        del frames["ues"]
    return {name: encode(frame, table_format) for name, frame in frames.items() if frame is not None}


class MemorySink:
    table_format: TableFormat | None = None

    def __init__(self) -> None:
        self._frames: dict[str, list[pd.DataFrame]] = defaultdict(list)

    def append(self, part: Part) -> None:
        for name, frame in part.items():
            self._frames[name].append(frame)

    def finish(
        self, summary: dict[str, Any], showcase: Callable[[], dict[str, Any]], scenario_toml: str | None
    ) -> Result:
        return Result(summary, showcase, scenario_toml, self._joined)

    def _joined(self, name: str) -> pd.DataFrame | None:
        return tidy(pd.concat(self._frames.pop(name), ignore_index=True)) if name in self._frames else None


class FolderSink:
    def __init__(self, folder: Path, stage: Path, writer: TableWriter, table_format: TableFormat) -> None:
        self._folder, self._stage, self._writer, self.table_format = folder, stage, writer, table_format

    def append(self, part: Part) -> None:
        for name, encoded in part.items():
            self._writer.append(name, encoded)

    def finish(
        self, summary: dict[str, Any], showcase: Callable[[], dict[str, Any]], scenario_toml: str | None
    ) -> Result:
        showcase = cache(showcase)
        write_documents(self._stage, summary, showcase(), scenario_toml)
        return Result(summary, showcase, scenario_toml, stored_tables(self._folder, summary), self._folder)


@contextmanager
def open_sink(out: str | Path | None, table_format: TableFormat = "csv") -> Iterator[MemorySink | FolderSink]:
    if table_format not in TABLE_FORMATS:
        raise InputError(f"the table format must be csv or parquet, not '{table_format}'")
    if out is None:
        yield MemorySink()
        return
    with staged(Path(out), KIND, expected_files(table_format)) as stage, TableWriter(stage, table_format) as writer:
        yield FolderSink(Path(out), stage, writer, table_format)
