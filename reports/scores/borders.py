"""Handovers, ping-pongs and failures for each pair of cells."""

from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from simulator.recording.causes import BORDER_CAUSES

CELLS = ["from_cell", "to_cell"]
COUNTS = ["handovers", "ping_pongs", *BORDER_CAUSES]
PLACE = ["x_m", "y_m"]  # Of a border's first failure. A mean could span the laps of a torus.
FEWEST_SUMMED_ROWS = 500_000  # Summing less at a time would be slow.
MOST_SHOWN_BORDERS = 60


class BorderEvents(NamedTuple):
    """What one part of a run adds to its borders."""

    handovers: pd.DataFrame
    failures: pd.DataFrame


def border_rows(handovers: pd.DataFrame, failures: pd.DataFrame | None = None) -> pd.DataFrame:
    """A row for each handover, and for each failure that is blamed on a border."""
    events = handovers["event"] if "event" in handovers else pd.Series("", handovers.index)
    rows = handovers[CELLS].assign(handovers=True, ping_pongs=events == "ping_pong")
    rows = rows[events != "reestablishment"].assign(**dict.fromkeys(BORDER_CAUSES, False))
    if failures is None:
        return rows
    blamed = failures[failures["cause"].isin(BORDER_CAUSES)]
    causes = {cause: blamed["cause"] == cause for cause in BORDER_CAUSES}
    blamed = blamed[[*CELLS, *PLACE]].assign(handovers=False, ping_pongs=False, **causes)
    return pd.concat([rows, blamed], ignore_index=True)


def summed(rows: pd.DataFrame) -> pd.DataFrame:
    """One row for each pair of cells."""
    by_border = rows.groupby(CELLS, sort=False)
    sums = by_border[COUNTS].sum().astype("int64")
    if set(PLACE) <= set(rows):
        sums[PLACE] = by_border[PLACE].first()
    return sums.reset_index()


def worst_first(borders: pd.DataFrame) -> pd.DataFrame:
    """Lots break a tie in failures: going by handovers would favour the causes that follow one."""
    failures = borders[list(BORDER_CAUSES)].sum(axis=1)
    failing = borders[failures > 0]
    names = failing["from_cell"].astype(str) + " to " + failing["to_cell"].astype(str)
    lots = pd.util.hash_pandas_object(names, index=False).astype(float)
    ranked = borders.assign(failures=failures, lot=lots)
    order = ["failures", "lot", "ping_pongs", "handovers"]
    ranked = ranked.sort_values(order, ascending=False, kind="stable", ignore_index=True)
    return ranked.drop(columns="lot")


def border_table(ranked: pd.DataFrame) -> pd.DataFrame:
    """The table `borders` of a result, from what `worst_first` returns."""
    return ranked[[*CELLS, *COUNTS]]


def shown_borders(ranked: pd.DataFrame) -> dict[str, Any]:
    """The columns of the worst borders that have failures, for `showcase.json`."""
    failing = ranked[ranked["failures"] > 0]
    shown = failing.head(MOST_SHOWN_BORDERS).astype(dict.fromkeys(CELLS, str)).round(2)
    columns = {str(name): column.tolist() for name, column in shown.items()}
    return {"worst": columns, "with_failures": len(failing)}


class BorderTally:
    """Adds up a run's parts, once enough have come. It grows with the network, not with the run."""

    def __init__(self) -> None:
        self._sums: pd.DataFrame | None = None
        self._waiting: list[BorderEvents] = []
        self._waiting_rows = 0

    def add(self, events: BorderEvents) -> None:
        self._waiting.append(events)
        self._waiting_rows += len(events.handovers)
        summed_rows = 0 if self._sums is None else len(self._sums)
        if self._waiting_rows > max(FEWEST_SUMMED_ROWS, summed_rows):
            self._sum_up()

    @cached_property
    def ranked(self) -> pd.DataFrame:
        """The sums, worst first. Ask only after the last part."""
        return worst_first(self._sum_up())

    def _sum_up(self) -> pd.DataFrame:
        as_counts = dict.fromkeys(COUNTS, "int64")
        tables = [border_rows(*events).astype(as_counts) for events in self._waiting]
        if self._sums is not None:
            tables.insert(0, self._sums)
        self._sums = summed(pd.concat(tables))
        self._waiting = []
        self._waiting_rows = 0
        return self._sums
