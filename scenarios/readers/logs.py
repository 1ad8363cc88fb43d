"""Find the log files that the user names, and read them into named recordings."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimators.support.errors import InputError, readable
from scenarios.readers.cell_ids import CellColumn
from scenarios.readers.cell_kinds import Choices
from scenarios.readers.log_recordings import RecordingBuilder
from scenarios.readers.log_table import LogTable, read_log_table
from scenarios.readers.notes import listed_counts
from scenarios.readers.positions import Frame
from scenarios.readers.text import Source
from simulator.recording.playback import Recording

LOG_SUFFIXES = (".csv", ".tsv", ".txt", ".gz")

LogPaths = Sequence[str | Path] | str | Path


class Logs(NamedTuple):
    recordings: list[Recording]
    cell_title: str | None  # Of the first log of samples. None if all are lists of handovers.
    signal_faults: list[str]  # Of interest only if an estimator measures.


def read_logs(
    paths: LogPaths,
    frame: Frame,
    cell_column: str | None = None,
    choose_cells: Callable[[Choices], Mapping[str, CellColumn]] | None = None,
    needs_truth: bool = False,
) -> Logs:
    """Each file, or each UE in a file, is one recording. A folder stands for the tables in it.

    `choose_cells` picks the column of ids in each log of samples. By default each uses its best.
    With `needs_truth`, logs without a speed or positions have no say in that.
    """
    files = log_files(paths)
    logs = {str(path): read_log_table(Source(path), frame, cell_column) for path in files}
    deciding = [
        path
        for path, log in logs.items()
        if log.handovers is None and (log.has_truth or not needs_truth)
    ]
    if choose_cells:
        choices = {path: logs[path].cell_columns for path in deciding}
        logs |= {path: logs[path].with_cells(each) for path, each in choose_cells(choices).items()}

    recordings = []
    signal_faults = []
    row_count = 0
    changes = Counter[str]()  # Rows, by what was done to them.
    cell_titles = Counter(logs[path].cell_title for path in deciding)
    for log, log_name in zip(logs.values(), _log_names(files), strict=True):
        row_count += len(log.t_s)
        signal_faults += log.signals.faults
        _count_incomplete_rows(log, changes)
        builder = RecordingBuilder(log, frame.notes, changes)
        for ue, rows in log.rows_by_ue().items():
            name = _recording_name(log_name, ue, is_only_log=len(files) == 1)
            recording = builder.build(name, ue, rows)
            if recording is not None:
                recordings.append(recording)
    _check_names_are_distinct(recordings)

    if cell_titles:
        has_lists = cell_titles.total() < len(files)
        frame.notes.append(_cell_column_note(cell_titles, has_lists))
    details = listed_counts(changes, "; ")
    frame.notes.append(f"{len(files):,} log(s), {row_count:,} rows read{details}.")
    return Logs(recordings, next(iter(cell_titles), None), signal_faults)


def log_files(paths: LogPaths) -> list[Path]:
    """The files that the paths stand for, each once."""
    if isinstance(paths, str | Path):
        paths = [paths]
    files: dict[Path, Path] = {}  # As given, by where they really are.
    for path in paths:
        for file in _files_at(Path(path)):
            files[file.resolve()] = file
    if not files:
        raise InputError("name one or more logs")
    return list(files.values())


def _files_at(path: Path) -> list[Path]:
    if (path / "summary.json").is_file():  # A result folder.
        return [path / "handovers.csv"]
    if not path.is_dir():
        return [path]
    files = sorted(each for each in path.iterdir() if each.suffix.lower() in LOG_SUFFIXES)
    if not files:
        raise InputError(f"{path}: holds no log ({', '.join(LOG_SUFFIXES)})")
    return files


def _log_names(files: Sequence[Path]) -> list[str]:
    """Each file's stem, or its folder and whole name if another file has the same stem."""
    stem_counts = Counter(_stem(path) for path in files)
    names = []
    for path in files:
        name = _stem(path)
        if stem_counts[name] > 1:
            name = f"{path.resolve().parent.name}/{path.name}"
        names.append(readable(name))
    return names


def _stem(path: Path) -> str:
    stem, _, _ = path.name.removesuffix(".gz").rpartition(".")
    return stem or path.name


def _recording_name(log_name: str, ue: str | None, is_only_log: bool) -> str:
    if ue is None:
        return log_name
    return ue if is_only_log else f"{log_name}/{ue}"


def _count_incomplete_rows(log: LogTable, changes: Counter[str]) -> None:
    is_timed = ~np.isnan(log.t_s)
    changes["without a time"] += int((~is_timed).sum())
    changes["with an unknown cell"] += int((is_timed & pd.isna(log.cells)).sum())


def _check_names_are_distinct(recordings: Sequence[Recording]) -> None:
    for name, count in Counter(recording.name for recording in recordings).items():
        if count > 1:
            raise InputError(f"two logs are both called '{name}'; rename one")


def _cell_column_note(cell_titles: Counter[str], has_lists: bool) -> str:
    """It says how many logs use each column, unless all use the same."""
    uses = list(cell_titles)
    if len(cell_titles) > 1 or has_lists:
        uses = [f"{title} ({count} logs)" for title, count in cell_titles.items()]
    return f"The cell is identified by {', '.join(uses)}."
