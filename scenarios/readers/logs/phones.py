"""Whose each row of a log is."""

import numpy as np
import pandas as pd

from estimators.support.notes import warning
from scenarios.readers.columns import identity, ids
from scenarios.readers.tables.chunk import Chunk

FEWEST_RETURNS = 20
RETURN_SHARE = 0.3  # Of the rows. A phone in the worst ping-pong stays far below.
QUICKEST_HANDOVER_S = 0.04


def phones_of(
    rows: Chunk, t_s: np.ndarray, cells: pd.Series, from_cells: pd.Series | None, is_list: bool
) -> pd.Series | None:
    """The name of each row's UE; None if all rows are of one, which has no name."""
    both = pd.concat([cells, cells if from_cells is None else from_cells])
    both = ids.respelled(both, ids.one_spelling_each(both.dropna().unique()))
    entered, left = np.split(pd.factorize(both)[0], 2)

    def breaks_the_chain(earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
        """In a list a UE leaves the cell that it entered last. Among samples it mostly stays."""
        return ((entered[earlier] != left[later]) & (left[later] >= 0)).astype(float)

    known_rows = np.flatnonzero(~np.isnan(t_s) & (entered >= 0))
    evidence = identity.Evidence(
        known_rows, t_s, breaks_the_chain, least_clash=1, needs_even_steps=from_cells is None
    )
    names = identity.named_ues(rows) if rows.has("ue") else None
    names = identity.settle_ues(rows, names, evidence)
    if not is_list and not (names is None and "ue" in rows.table.given_keys):
        _check_returns(rows, known_rows, t_s, entered, identity.numbered(names, len(rows)))
    return names


def _check_returns(
    rows: Chunk, known_rows: np.ndarray, t_s: np.ndarray, cells: np.ndarray, ues: np.ndarray
) -> None:
    """UEs that take turns, without a column for them, show as a cell that flips with each row."""
    order = known_rows[np.lexsort((t_s[known_rows], ues[known_rows]))]
    flips = np.flatnonzero((np.diff(cells[order]) != 0) & (np.diff(ues[order]) == 0))
    distinct_moves = len(set(zip(cells[order[flips]], cells[order[flips + 1]], strict=True)))
    steps_s = t_s[order[flips + 1]] - t_s[order[flips]]
    repeated_moves = len(flips) - distinct_moves
    if repeated_moves < max(FEWEST_RETURNS, RETURN_SHARE * len(order)):
        return
    table = rows.table
    cause = (
        "the cell changes back and forth with most rows, as if they were of several UEs. If a "
        f"column tells them apart, name it with {table.options.columns_setting({'ue': 'TITLE'})}"
    )
    if np.median(steps_s) < QUICKEST_HANDOVER_S:
        raise table.error(f"{cause}; an RNTI does not, since it changes at each handover")
    all_steps_s = np.diff(t_s[order])
    # A log with a row only at each change has uneven steps, and flips with each row by nature.
    sampling_step_s = np.quantile(all_steps_s[all_steps_s > 0], 0.1)
    if np.median(steps_s) <= 2 * sampling_step_s:
        table.note(warning("several_phones", f"{cause}."))
