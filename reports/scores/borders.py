"""Handovers, ping-pongs and failures for each pair of cells."""

from typing import Any

import pandas as pd

from simulator.recording.causes import BORDER_CAUSES

CELLS = ["from_cell", "to_cell"]
COUNTS = ["handovers", "ping_pongs", *BORDER_CAUSES]
PLACE = ["x_m", "y_m"]  # Of a border's first failure. A mean could span the laps of a torus.
FEWEST_SUMMED_ROWS = 500_000  # Summing less at a time would be slow.
MOST_SHOWN_BORDERS = 300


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
    ranked = borders.assign(failures=borders[list(BORDER_CAUSES)].sum(axis=1))
    order = ["failures", "ping_pongs", "handovers"]
    return ranked.sort_values(order, ascending=False, kind="stable", ignore_index=True)


def border_table(borders: pd.DataFrame) -> pd.DataFrame:
    """The table `borders` of a result, from sums."""
    return worst_first(borders)[[*CELLS, *COUNTS]]


def shown_borders(borders: pd.DataFrame) -> dict[str, Any]:
    """The columns of the worst borders that have failures, for `showcase.json`."""
    ranked = worst_first(borders)
    failing = ranked[ranked["failures"] > 0]
    shown = failing.head(MOST_SHOWN_BORDERS).astype(dict.fromkeys(CELLS, str)).round(2)
    columns = {str(name): column.tolist() for name, column in shown.items()}
    return {"worst": columns, "with_failures": len(failing)}


class BorderTally:
    """Adds up the `border_rows` of a run's parts. It grows with the network, not with the run."""

    def __init__(self) -> None:
        self._parts: list[pd.DataFrame] = []

    def __bool__(self) -> bool:
        return bool(self._parts)

    def add(self, rows: pd.DataFrame) -> None:
        self._parts.append(rows)
        new_rows = sum(map(len, self._parts[1:]))
        if new_rows > max(FEWEST_SUMMED_ROWS, len(self._parts[0])):
            self._parts = [self.sums()]

    def sums(self) -> pd.DataFrame:
        as_counts = dict.fromkeys(COUNTS, "int64")
        return summed(pd.concat([part.astype(as_counts) for part in self._parts]))
