"""Where the parts of a run go: into memory, or straight into a result folder."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from reports.result import Result, staged_result, stored_tables
from reports.storage.documents import Origin, write_documents
from reports.storage.table_files import TableFormat, TableWriter, check_format, encode, tidy
from simulator.recording.tables import Tables

Part = dict[str, Any]  # Encoded tables by name.


def encode_part(tables: Tables, table_format: TableFormat | None) -> Part:
    frames = {name: getattr(tables, name) for name in ("trace", "handovers", "ues", "radio_events")}
    if not len(
        tables.ues
    ):  # No trip has ended in this part, and an empty table has no column types.
        del frames["ues"]
    return {
        name: encode(frame, table_format) for name, frame in frames.items() if frame is not None
    }


class MemorySink:
    table_format: TableFormat | None = None

    def __init__(self, origin: Origin) -> None:
        self._origin = origin
        self._frames: dict[str, list[pd.DataFrame]] = defaultdict(list)

    def append(self, part: Part) -> None:
        for name, frame in part.items():
            self._frames[name].append(frame)

    def finish(self, summary: dict[str, Any], showcase: Callable[[], dict[str, Any]]) -> Result:
        return Result(
            summary, showcase, self._origin.scenario_toml, self._joined, inputs=self._origin.inputs
        )

    def _joined(self, name: str) -> pd.DataFrame | None:
        return (
            tidy(pd.concat(self._frames.pop(name), ignore_index=True))
            if name in self._frames
            else None
        )


class FolderSink:
    def __init__(self, folder: Path, stage: Path, writer: TableWriter, origin: Origin) -> None:
        self.table_format = writer.table_format
        self.stage = stage
        self._folder = folder
        self._writer = writer
        self._origin = origin

    def append(self, part: Part) -> None:
        for name, encoded in part.items():
            self._writer.append(name, encoded)

    def finish(self, summary: dict[str, Any], showcase: Callable[[], dict[str, Any]]) -> Result:
        showcase = cache(showcase)
        write_documents(self.stage, self._folder, summary, showcase(), self._origin)
        tables = stored_tables(self._folder, summary)
        return Result(
            summary, showcase, self._origin.scenario_toml, tables, self._folder, self._origin.inputs
        )


@contextmanager
def open_sink(
    out: str | Path | None, origin: Origin, table_format: TableFormat = "csv"
) -> Iterator[MemorySink | FolderSink]:
    check_format(table_format)
    if out is None:
        yield MemorySink(origin)
        return
    with (
        staged_result(Path(out), origin, table_format) as stage,
        TableWriter(stage, table_format) as writer,
    ):
        yield FolderSink(Path(out), stage, writer, origin)
