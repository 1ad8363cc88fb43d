"""Whose each row is. Rows of several UEs that pass for one would give a speed that nobody had.

So a table is checked against itself. Where splitting its rows by some column makes consecutive
rows far more alike, that column names the UEs, whatever its title. The cells 7, 52, 7, 52 under
`who` = a, b, a, b change with each row; split by `who`, they never do.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimators.support.notes import remark, warning
from scenarios.readers.columns import ids
from scenarios.readers.tables.chunk import Chunk
from scenarios.readers.tables.refusal import listed_columns
from scenarios.readers.tables.table import Table
from scenarios.readers.tables.titles import any_word, mostly, title_words

UE_SPELLINGS = (
    "ue",
    "ue_id",
    "track_id",
    "vehicle_id",
    "vehicle",
    "track",
    "trip_id",
    "trip",
    "user_id",
    "user",
    "device_id",
    "device",
    "node",
    "node_id",
    "imsi",
)
MOST_CANDIDATES = 12
LEAST_GAIN = 1.5  # By which a split must lessen the mean difference between consecutive rows.
FEWEST_ROWS_EACH = 3
FEWEST_CLASHES = 3
CLASH_SHARE = 0.2  # Loggers repeat a time now and then, and the cell can change within it.
OWN_STEP_FACTOR = 1.5  # A step of up to this many usual ones is even.
FEWEST_ROWS_PER_RESTART = 10  # With more steps back in time, the rows are merely unsorted.
LEAST_STRAIGHTENING = 0.1  # By which a split must raise the share of the way that is gained.
MOST_EMPTY_SHARE = 0.1  # Of a column that names UEs.

_UE_WORDS = (
    "uid|uuid|ue|user|phone|handset|mobile|device|terminal|modem|imei|imsi|msisdn|sim|subscriber|"
    "taxi|cab|car|veh|vehicle|bus|train|tram|bike|drone|uav|ship|mmsi|driver|person|agent|"
    "participant|object|trip|track|traj|trajectory|fahrzeug|车辆|用户|"
    "plate|medallion|kennzeichen|车牌号?"
)
_NAMES_A_UE = rf"^({_UE_WORDS}) ?(id|no|nr|num|number|name|code|serial|hash|ref)?$"
# These go with the cell or with the quality of a fix, so a split by them would seem a gain too.
_NEVER_A_UE = any_word(
    "pci|psc|tac|lac\\w*|e?ci|cid|\\w*cell\\w*|rnti|\\w*arfcn|freq\\w*|band\\w*|channel|rs[rs][pqi]|"
    "s[i]?nr|cqi|ta|asu|signal|rat|radio|tech\\w*|act|networkmode|mode|provider|accuracy|hdop|"
    "sat\\w*|speed|heading|bearing|course|angle|direction|alt\\w*|ele\\w*|lane|edge|status|state"
)
_is_measurement = mostly(r"[+-]?\d*[.,]\d*[1-9]\d*")

_FLAGS = {"0", "1", "true", "false", "yes", "no"}

Difference = Callable[[np.ndarray, np.ndarray], np.ndarray]  # Between two arrays of row numbers.


def add_ue_candidates(table: Table, also: tuple[int, ...] = ()) -> None:
    """Also read the columns that could turn out to name UEs, the likeliest first."""
    if "ue" in table.given_keys:
        return
    words = {place: title_words(table.titles[place]) for place in (*table.free_places(), *also)}
    places = [
        place
        for place in words
        if not re.search(_NEVER_A_UE, words[place])
        and not _is_measurement(table.header.values[place])
    ]
    places.sort(key=lambda place: not re.search(_NAMES_A_UE, words[place]))
    for place in places[:MOST_CANDIDATES]:
        table.add_optional_column(f"maybe ue {place}", place)


def named_ues(rows: Chunk) -> pd.Series:
    """The column `ue`, with one spelling for each."""
    names = ids.written_in_full(rows.names("ue"))
    new_spellings = ids.one_spelling_each(names.unique())
    if new_spellings and not _has_repeated_times(ids.respelled(names, new_spellings), rows):
        rows.table.note(remark("ids", ids.spelling_note(new_spellings)))
        return ids.respelled(names, new_spellings)
    return names


def _has_repeated_times(names: pd.Series, rows: Chunk) -> bool:
    return bool(
        pd.DataFrame({"ue": names, "time": rows.frame["time"]}).duplicated().mean() > CLASH_SHARE
    )


@dataclass(frozen=True)
class Evidence:
    """What a table's rows say, for those that have a time and a position or a cell."""

    rows: np.ndarray
    t_s: np.ndarray  # Of all rows.
    difference: Difference  # A distance, or whether the cell changes.
    least_clash: float  # The difference that one UE cannot have at one time.
    needs_even_steps: bool = False  # Two cells in ping-pong look like two UEs, but for this.
    has_distances: bool = False


class _Split:
    """The rows as series in time, one for each UE. `ues` numbers the UE of every row."""

    def __init__(self, evidence: Evidence, ues: np.ndarray) -> None:
        self.evidence = evidence
        self.ues = ues
        rows = evidence.rows
        self.ue_count = len(pd.unique(ues[rows]))
        self.earlier, self.later = self._pairs(rows[np.lexsort((evidence.t_s[rows], ues[rows]))])
        self.steps_s = evidence.t_s[self.later] - evidence.t_s[self.earlier]
        self.differences = evidence.difference(self.earlier, self.later)
        self.mean_difference = self.differences.sum() / max(len(self.differences), 1)

    def _pairs(self, ordered_rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        is_same_ue = self.ues[ordered_rows[:-1]] == self.ues[ordered_rows[1:]]
        return ordered_rows[:-1][is_same_ue], ordered_rows[1:][is_same_ue]

    @cached_property
    def clashes(self) -> np.ndarray:
        """The rows that put a UE somewhere else than another row of the same time."""
        return self.later[(self.steps_s == 0) & (self.differences >= self.evidence.least_clash)]

    def is_contradictory(self) -> bool:
        """Whether one UE is often in two places at once, or lives through its time twice."""
        has_clashes = len(self.clashes) >= max(FEWEST_CLASHES, CLASH_SHARE * len(self.later))
        return has_clashes or self._repeats_its_time()

    def _repeats_its_time(self) -> bool:
        """Whether time starts again, and sorting by it would make the way three times as long."""
        rows = self.evidence.rows
        earlier, later = self._pairs(rows[np.argsort(self.ues[rows], kind="stable")])
        restarts = np.count_nonzero(self.evidence.t_s[later] < self.evidence.t_s[earlier])
        if not 0 < restarts <= len(later) / FEWEST_ROWS_PER_RESTART:
            return False
        in_file_order = self.evidence.difference(earlier, later).sum()
        added = self.differences.sum() - in_file_order
        return bool(added > 2 * in_file_order and added > 10 * self.evidence.least_clash)

    def explains(self, merged: "_Split") -> bool:
        """Whether this finer split shows that `merged` holds several UEs at once."""
        is_switch = self.ues[merged.earlier] != self.ues[merged.later]
        if is_switch.sum() < 2 * (self.ue_count - merged.ue_count) + FEWEST_CLASHES:
            return False  # The parts merely follow one another.
        if self.evidence.needs_even_steps:
            is_even = self.steps_s <= OWN_STEP_FACTOR * np.median(self.steps_s)
            is_interrupted = np.isin(self.later, merged.later[is_switch])
            if (is_even & is_interrupted).sum() < is_switch.sum() / 2:
                return False
        is_steadier = merged.mean_difference > LEAST_GAIN * self.mean_difference
        return is_steadier or self._ends_a_zigzag(merged) or self._travel_together(merged)

    def _ends_a_zigzag(self, merged: "_Split") -> bool:
        """With rare fixes, UEs can be as near to each other as to their own last fix."""
        if not self.evidence.has_distances or merged.mean_difference < self.evidence.least_clash:
            return False
        return self._straightness() > merged._straightness() + LEAST_STRAIGHTENING

    def _straightness(self) -> float:
        """The distance from each row to the next but one, over the way through the row between."""
        goes_on = self.later[:-1] == self.earlier[1:]
        direct = self.evidence.difference(self.earlier[:-1][goes_on], self.later[1:][goes_on])
        way = (self.differences[:-1] + self.differences[1:])[goes_on].sum()
        return float(direct.sum() / way) if way else 0.0

    def _travel_together(self, merged: "_Split") -> bool:
        """Such UEs differ little, but each has one row at every time."""
        is_simultaneous = merged.steps_s == 0
        differ = (merged.differences[is_simultaneous] > 0).sum() >= FEWEST_CLASHES
        return bool(differ and is_simultaneous.mean() > 1 / 3 and self.steps_s.all())


class _Candidate(NamedTuple):
    """A column that could name the UEs, with the names and the split that it gives."""

    column: str
    names: pd.Series
    split: _Split
    has_fitting_title: bool

    def badness(self) -> tuple[bool, bool, float, int]:
        split = self.split
        lacks_title = not self.has_fitting_title
        return split.is_contradictory(), lacks_title, split.mean_difference, split.ue_count


def settle_ues(rows: Chunk, names: pd.Series | None, evidence: Evidence) -> pd.Series | None:
    """The UE of each row, or None if all are one's. `names` are those that a title promises."""
    table = rows.table
    if table.given_keys.get("ue") and not rows.has("ue"):  # The user says that there is one.
        return None
    split = _Split(evidence, numbered(names, len(rows)))
    found = _find_ue_column(rows, names, split)
    if found:
        column, names, split, _ = found
        table.note(
            remark(
                "column_chosen",
                f"'{table.title(column):.60}' tells {split.ue_count:,} UEs apart. "
                f"If all rows are of one, add {table.setting(ue=None)}.",
            )
        )
    is_rounded = ids.is_rounded(rows.names("ue")) if rows.has("ue") else np.zeros(0, dtype=bool)
    if split.is_contradictory():
        rows.refuse("ue", is_rounded, ids.ROUNDED_ID)
        _refuse_mixture(rows, split)
    if is_rounded.any():
        table.note(
            warning("ids", "a spreadsheet has rounded the ids of UEs, and may have merged some.")
        )
    return names


def numbered(names: pd.Series | None, row_count: int) -> np.ndarray:
    return np.zeros(row_count, dtype=int) if names is None else pd.factorize(names)[0]


def _find_ue_column(rows: Chunk, names: pd.Series | None, merged: _Split) -> _Candidate | None:
    """The column that splits the rows best."""
    if names is not None and merged.ue_count > 1 and not merged.is_contradictory():
        return None
    columns = [column for column in rows.table.columns if column.startswith("maybe ue")]
    candidates = [_candidate(rows, column, names, merged) for column in columns]
    best = min(filter(None, candidates), key=_Candidate.badness, default=None)
    if best and best.split.is_contradictory() and not merged.is_contradictory():
        return None
    return best


def _candidate(
    rows: Chunk, column: str, names: pd.Series | None, merged: _Split
) -> _Candidate | None:
    """None unless its title or the split that it gives speaks for the column."""
    if rows.frame[column].nunique() < 2:
        return None
    values = rows.names(column)
    used = values.iloc[merged.evidence.rows]
    if not 2 <= used.nunique() <= len(used) / 2 or (used == "").mean() > MOST_EMPTY_SHARE:
        return None
    finer_names = values if names is None or merged.ue_count == 1 else names + "/" + values
    split = _Split(merged.evidence, numbered(finer_names, len(rows)))
    if split.ue_count <= merged.ue_count:
        return None

    title = title_words(rows.table.title(column))
    is_flag = {value.lower() for value in used.unique()} <= _FLAGS and not title.endswith("id")
    has_fitting_title = names is None and not is_flag and re.search(_NAMES_A_UE, title) is not None
    has_enough_rows = split.ue_count * FEWEST_ROWS_EACH <= len(used)
    if has_fitting_title or (has_enough_rows and split.explains(merged)):
        return _Candidate(column, finer_names, split, has_fitting_title)
    return None


def _refuse_mixture(rows: Chunk, split: _Split) -> None:
    table = rows.table
    if len(split.clashes):
        row = int(split.clashes.min())
    else:
        row = int(np.argmax(np.diff(split.evidence.t_s) < 0)) + 1
    raise rows.error(
        "time",
        row,
        "comes again with another cell or place, as do many: the rows are of several UEs, or of "
        f"neighbour cells. Name the column that tells UEs apart with "
        f"{table.options.columns_setting({'ue': 'TITLE'})}, or insist on one UE with "
        f"{table.setting(ue=None)}. {listed_columns(table.header)}",
    )
