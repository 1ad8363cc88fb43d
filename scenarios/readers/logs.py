"""Recorded handovers: a serving cell for each sample, or a list of handovers."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimators.interface import Handover
from estimators.support.errors import InputError, readable
from estimators.support.parameters import MAX_DURATION_S, MAX_SPEED_KMH
from estimators.support.units import KMH_PER_MPS, TIME_DECIMALS
from scenarios.readers.cell_ids import CELL_COLUMNS, NEVER_CELLS, cell_ids, serving_cells
from scenarios.readers.clock import DAY_S, EPOCH_S, TIME_COLUMNS, read_times
from scenarios.readers.fixes import clean, leg_lengths_m
from scenarios.readers.positions import (
    POSITION_COLUMNS,
    Frame,
    Positions,
    has_fix,
    has_positions,
    read_positions,
)
from scenarios.readers.speeds import SPEED_COLUMNS, read_speeds_kmh
from scenarios.readers.table import Table
from scenarios.readers.text import Source
from scenarios.readers.track_table import MAX_FIXES, UE_SPELLINGS
from simulator.recording.playback import Recording, Stretch, Truth

LOG_COLUMNS = {
    **TIME_COLUMNS,
    **POSITION_COLUMNS,
    **SPEED_COLUMNS,
    **CELL_COLUMNS,
    "ue": tuple(name for name in UE_SPELLINGS if not name.startswith("node")),
    "from": (
        "from_cell",
        "source_cell",
        "source_cell_id",
        "old_cell",
        "src_cell",
        "from",
        "source",
    ),
    "to": ("to_cell", "target_cell", "target_cell_id", "new_cell", "dst_cell", "to", "target"),
    "from_tier": ("from_tier",),
    "to_tier": ("to_tier",),
    "event": ("event",),
}
TRIP_COLUMNS = {name: (name,) for name in ("ue", "t_start_s", "t_end_s", "first_cell")}
LOG_SUFFIXES = (".csv", ".tsv", ".txt", ".gz")
SHORTEST_GAP_S, GAP_STEPS = 15.0, 5
CHANGES_ONLY_SHARE = 0.9  # A log whose rows nearly all change the cell has no samples in between.
LATE_START_S = 3600.0
JUMP_KMH = 600.0

LogPaths = Sequence[str | Path] | str | Path


class Logs(NamedTuple):
    recordings: list[Recording]
    are_samples: bool  # Whether any is a serving cell for each sample, and not a list of handovers.


def read_logs(paths: LogPaths, frame: Frame, cell_column: str | None = None) -> Logs:
    """Each file, or each UE in a file, is one recording. A folder stands for the tables in it."""
    files = log_files(paths)
    stems = [path.name.removesuffix(".gz").rpartition(".")[0] or path.name for path in files]
    uses, changes, columns, recordings = Counter(stems), Counter[str](), Counter[str](), []
    for path, stem in zip(files, stems, strict=True):
        name = stem if uses[stem] == 1 else f"{path.resolve().parent.name}/{path.name}"
        name = readable(name)
        reader = _LogFile(Source(path), frame, cell_column, changes)
        for ue, recording in reader.recordings():
            recording.name = name if ue is None else ue if len(files) == 1 else f"{name}/{ue}"
            recordings.append(recording)
        columns[reader.cell_title] += 1
    if twice := [
        name for name, count in Counter(each.name for each in recordings).items() if count > 1
    ]:
        raise InputError(f"two logs are both called '{twice[0]}'; rename one")
    used = ", ".join(
        title + f" ({count} logs)" * (len(columns) > 1) for title, count in columns.items() if title
    )
    if used:
        frame.notes.append(f"The cell is identified by {used}.")
    details = "".join(
        f"; {count:,} {cause}" for cause, count in changes.items() if count and cause != "rows"
    )
    frame.notes.append(f"{len(files):,} log(s), {changes['rows']:,} rows read{details}.")
    return Logs(recordings, bool(used))


def log_files(paths: LogPaths) -> list[Path]:
    files: dict[Path, Path] = {}
    for path in map(Path, [paths] if isinstance(paths, str | Path) else paths):
        inside = [path]
        if (path / "summary.json").is_file():
            inside = [path / "handovers.csv"]
        elif path.is_dir():
            inside = sorted(each for each in path.iterdir() if each.suffix.lower() in LOG_SUFFIXES)
        if not inside:
            raise InputError(f"{path}: holds no log ({', '.join(LOG_SUFFIXES)})")
        files |= {each.resolve(): each for each in inside}
    if not files:
        raise InputError("name one or more logs")
    return list(files.values())


def _fits(columns: Collection[str]) -> bool:
    return "time" in columns and any(
        name in ("to", "chosen cell") or name.startswith("cell ") for name in columns
    )


class _LogFile:
    def __init__(
        self, source: Source, frame: Frame, cell_column: str | None, changes: Counter[str]
    ) -> None:
        wanted = (
            f"a time and '{cell_column}'"
            if cell_column
            else "a time and a cell (name its column with --cell)"
        )
        columns = {
            key: names
            for key, names in LOG_COLUMNS.items()
            if not (cell_column and key in (*CELL_COLUMNS, "to"))
        }
        table = Table(
            source,
            columns | ({"chosen cell": (cell_column,)} if cell_column else {}),
            _fits,
            wanted,
        )
        self._source, self._frame, self._changes = source, frame, changes
        frame.notes += source.notes
        self._rows = rows = table.whole(MAX_FIXES)
        seconds, self._is_clock = read_times(rows)
        self._is_list, timed = "to" in table.columns, ~np.isnan(seconds)
        self._trips = self._trips_beside() if self._is_list else None
        if not timed.any() and not self._trips:
            raise source.error("has no rows with a time")
        first_s = seconds[timed].min(initial=np.inf)
        self._day = int(first_s // DAY_S) if EPOCH_S < first_s < np.inf else None
        self._t_s = (seconds - (first_s if self._is_clock or first_s < 0 else 0)).round(
            TIME_DECIMALS
        )
        rows.refuse(
            "time",
            self._t_s > MAX_DURATION_S,
            f"is more than the limit of {MAX_DURATION_S:g} s after the start",
        )
        cells, self.cell_title = (
            (cell_ids(rows, "to", NEVER_CELLS), "") if self._is_list else serving_cells(rows)
        )
        if cells[timed].isna().all() and not self._trips:
            raise source.error(f"{self.cell_title or table.title('to')} never holds a known cell")
        self._cells = _objects(cells)
        self._sources = (
            _objects(cell_ids(rows, "from", NEVER_CELLS))
            if self._is_list and "from" in table.columns
            else None
        )
        self._extras = [
            _objects(rows.text(name))
            if name in table.columns
            else np.full(len(rows), "small", dtype=object)
            for name in ("from_tier", "to_tier", "event")
        ]
        self._speeds_kmh = read_speeds_kmh(rows) if "speed" in table.columns else None
        self._xy_m: np.ndarray | None
        self._xy_m, self._is_gps = (
            self._positions() if has_positions(table.columns) else (None, False)
        )
        changes.update({"rows": len(rows), "without a time": int((~timed).sum())})
        changes["with an unknown cell"] += int((timed & cells.isna().to_numpy()).sum())

    def _positions(self) -> tuple[np.ndarray, bool]:
        positions = read_positions(self._rows)
        xy_m, placed = np.full(positions.xy.shape, np.nan), has_fix(positions)
        if placed.any():
            xy_m[placed] = self._frame.to_metres(
                Positions(positions.xy[placed], positions.geographic), self._source.path.name
            )
        return xy_m, positions.geographic

    def _trips_beside(self) -> dict[str, tuple[float, float, str]] | None:
        """A result folder says when each UE came and went, which its list of handovers cannot."""
        path = self._source.path.with_name("ues.csv")
        if (
            self._source.path.name != "handovers.csv"
            or not path.is_file()
            or "ue" not in self._rows.table.columns
        ):
            return None
        rows = Table(
            Source(path), TRIP_COLUMNS, set(TRIP_COLUMNS).issubset, ", ".join(TRIP_COLUMNS)
        ).whole(MAX_FIXES)
        spans_s = [rows.numbers(name, limit=MAX_DURATION_S) for name in ("t_start_s", "t_end_s")]
        rows.refuse("t_end_s", ~(spans_s[0] <= spans_s[1]), "is not a time after t_start_s")
        trips = zip(*(each.tolist() for each in spans_s), rows.text("first_cell"), strict=True)
        return dict(zip(rows.names("ue"), trips, strict=True))

    def recordings(self) -> Iterator[tuple[str | None, Recording]]:
        timed = np.flatnonzero(~np.isnan(self._t_s))
        groups: dict[str | None, np.ndarray] = {None: timed}
        if "ue" in self._rows.table.columns:
            groups = dict.fromkeys(self._trips or (), timed[:0])
            by_ue = pd.Series(timed).groupby(self._rows.names("ue").to_numpy()[timed], sort=False)
            groups |= {str(name): own.to_numpy() for name, own in by_ue}
        for ue, rows in groups.items():
            self._changes["put in time order"] += int((np.diff(self._t_s[rows]) < 0).sum())
            rows = rows[np.argsort(self._t_s[rows], kind="stable")]
            known = rows[pd.notna(self._cells[rows])]
            if self._is_list and (len(known) or ue in (self._trips or ())):
                yield ue, self._recording(rows, [self._listed(ue, known)], np.inf)
            elif len(known):
                gap_s = self._gap_s(rows, known)
                parts = np.split(known, np.flatnonzero(np.diff(self._t_s[known]) > gap_s) + 1)
                self._changes["gap(s), which no window spans"] += len(parts) - 1
                yield ue, self._recording(rows, [self._sampled(part) for part in parts], gap_s)

    def _gap_s(self, rows: np.ndarray, known: np.ndarray) -> float:
        cells, steps_s = self._cells[known], np.diff(np.unique(self._t_s[rows]))
        if not len(steps_s) or (
            len(cells) > 2
            and (cells[1:] != cells[:-1]).mean() > CHANGES_ONLY_SHARE
            and np.ptp(steps_s) > 0
        ):
            return np.inf
        return max(SHORTEST_GAP_S, GAP_STEPS * float(np.median(steps_s)))

    def _sampled(self, rows: np.ndarray) -> Stretch:
        t_s, cells = self._t_s[rows].tolist(), self._cells[rows]
        handovers = [
            Handover(t_s[i + 1], cells[i], cells[i + 1])
            for i in np.flatnonzero(cells[1:] != cells[:-1])
        ]
        return Stretch(t_s[0], t_s[-1], cells[0], handovers)

    def _listed(self, ue: str | None, rows: np.ndarray) -> Stretch:
        targets = self._cells[rows].tolist()
        sources = [None, *targets[:-1]] if self._sources is None else self._sources[rows].tolist()
        from_tiers, to_tiers, kinds = (each[rows] for each in self._extras)
        columns = (
            self._t_s[rows].tolist(),
            sources,
            targets,
            from_tiers,
            to_tiers,
            (kinds == "reestablishment").tolist(),
        )
        events = list(map(Handover, *columns))
        events = [event for event in events if event.from_cell != event.to_cell]
        if self._trips and ue in self._trips:
            return Stretch(*self._trips[ue], events)
        first_s, last_s = self._t_s[rows[[0, -1]]].tolist()
        self._frame.notes.append(
            "A list of handovers does not say when a UE came and went: each is taken to start at 0 s (or, if its first "
            "handover is over an hour later, then) and to end at its last handover."
        )
        return Stretch(0.0 if first_s < LATE_START_S else first_s, last_s, sources[0], events)

    def _recording(self, rows: np.ndarray, stretches: list[Stretch], gap_s: float) -> Recording:
        recording, t_s = Recording("", stretches, day=self._day), self._t_s[rows]
        if self._xy_m is not None:
            fixes = np.column_stack([t_s, self._xy_m[rows]])
            placed_s = (fixes := fixes[~np.isnan(fixes).any(axis=1)])[:, 0]
            if (
                len(
                    fixes := clean(
                        fixes, JUMP_KMH if self._is_gps else MAX_SPEED_KMH, self._is_gps, Counter()
                    )
                )
                > 1
            ):
                legs_kmh = leg_lengths_m(fixes) / np.diff(fixes[:, 0]) * KMH_PER_MPS
                silent_s = placed_s[:-1][np.diff(placed_s) > gap_s]
                legs_kmh[
                    np.clip(fixes[:, 0].searchsorted(silent_s, "right") - 1, 0, len(legs_kmh) - 1)
                ] = np.nan
                recording.fixes, recording.truth = fixes, Truth(fixes[:, 0], legs_kmh)
        if self._speeds_kmh is not None:
            kmh = self._speeds_kmh[rows]
            valid = (kmh >= 0) & (kmh <= MAX_SPEED_KMH)
            self._changes["without a usable speed"] += int((~valid).sum())
            by_time = pd.Series(kmh[valid]).groupby(t_s[valid]).mean()
            if len(by_time) > 1:
                t_s, kmh = by_time.index.to_numpy(), by_time.to_numpy()
                recording.truth = Truth(
                    t_s, np.where(np.diff(t_s) > gap_s, np.nan, (kmh[1:] + kmh[:-1]) / 2), kmh
                )
        elif recording.truth and self._is_list:
            self._frame.notes.append(
                "True speeds come from the positions at handovers, so they cut corners and stops."
            )
        return recording


def _objects(text: pd.Series) -> np.ndarray:
    return text.to_numpy(dtype=object, na_value=None)
