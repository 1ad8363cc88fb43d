"""Cells whose positions scatter around their site, as crowd-sourced lists have them."""

import numpy as np
import pandas as pd

from estimators.support.notes import remark, warning
from estimators.support.units import M_PER_KM
from scenarios.readers.tables.fillers import MISSING
from scenarios.readers.tables.table import Table
from scenarios.readers.tables.titles import header_key

# An LTE cell identity is 20 bits of eNB and 8 of cell (3GPP TS 36.413, 9.2.1.38).
CELLS_PER_ENB = 256
LTE_RADIOS = ("LTE", "NBIOT", "NB-IOT", "4G")
FARTHEST_CELL_M = 3 * M_PER_KM  # From the median of its site's cells; others are bad estimates.
MOST_USUAL_CELLS = 30  # With more to an eNB, the ids are just a running number.
# Columns that only a list of observed cells has.
_OBSERVED_KEYS = {"range", "samples", "changeable", "averagesignal", "measurements"}
_AREA_KEYS = {"area", "lac", "tac"}


def at_their_nodes(attributes: pd.DataFrame, xy_m: np.ndarray, table: Table) -> np.ndarray:
    """The positions, with the cells of each base station moved to their mean."""
    if table.options.columns.get("node") == "":
        return xy_m
    nodes = _nodes(attributes, table)
    is_grouped = nodes.notna().to_numpy()
    _warn_of_ungrouped(attributes[~is_grouped], table)
    if not is_grouped.any():
        return xy_m

    keys = [attributes[name] for name in ("operator", "mcc", "net") if name in attributes]
    node_numbers = attributes.groupby([*keys, nodes], sort=False, dropna=False).ngroup().to_numpy()
    cells_m = pd.DataFrame(xy_m[is_grouped])
    by_node = node_numbers[is_grouped]
    medians_m = cells_m.groupby(by_node).transform("median")
    offsets_m = np.hypot(*(cells_m - medians_m).to_numpy().T)
    is_running_number = pd.Series(by_node).value_counts().median() > MOST_USUAL_CELLS
    if "node" not in table.given_keys and (
        is_running_number or np.median(offsets_m) > FARTHEST_CELL_M
    ):
        table.note(
            warning(
                "cells_grouped",
                "its cell ids do not group into base stations, so each cell is a site.",
            )
        )
        return xy_m
    if not offsets_m.any():
        return xy_m

    near_cells_m = cells_m.mask(pd.Series(offsets_m > FARTHEST_CELL_M), axis="index")
    moved_m = xy_m.copy()
    moved_m[is_grouped] = near_cells_m.groupby(by_node).transform("mean").fillna(medians_m)
    rule = f"'{table.title('node')}'" if "node" in attributes else f"eNB (cell // {CELLS_PER_ENB})"
    table.note(
        remark(
            "cells_grouped",
            f"{len(by_node):,} cells were grouped by {rule} into {len(set(by_node)):,} sites, "
            f"each at the mean of its cells. To keep them apart, add {table.setting(node=None)}.",
        )
    )
    return moved_m


def _nodes(attributes: pd.DataFrame, table: Table) -> pd.Series:
    """Each row's base station; NA where it is not known."""
    unknown = pd.Series(pd.NA, index=attributes.index, dtype="Int64")
    if "node" in attributes:
        if _names_each_site(table) and "node" not in table.given_keys:
            return unknown
        return attributes["node"].mask(attributes["node"].str.lower().isin({*MISSING, "0", "-1"}))
    if "id" not in attributes:
        return unknown
    is_lte = pd.Series(header_key(table.title("id")) == "eci", index=attributes.index)
    if "radio" in attributes and _lists_observed_cells(table):
        is_lte = attributes["radio"].str.upper().isin(LTE_RADIOS)
    is_identity = is_lte & attributes["id"].str.fullmatch("[0-9]{1,9}")
    enbs = attributes["id"].where(is_identity).astype("Int64") // CELLS_PER_ENB
    return enbs.mask(enbs.fillna(0) == 0)


def _names_each_site(table: Table) -> bool:
    """Then rows of one base station are its remote radio heads, each at a place of its own."""
    for title, values in zip(table.titles, table.header.values, strict=True):
        if header_key(title) in ("site", "siteid", "sitename") and len(set(values)) == len(values):
            return True
    return False


def _lists_observed_cells(table: Table) -> bool:
    keys = {header_key(title) for title in table.titles}
    has_global_ids = "mcc" in table.columns and not keys.isdisjoint(_AREA_KEYS)
    return has_global_ids or len(keys & _OBSERVED_KEYS) >= 2


def _warn_of_ungrouped(attributes: pd.DataFrame, table: Table) -> None:
    keys = {header_key(title) for title in table.titles}
    if attributes.empty or len(keys & _OBSERVED_KEYS) < 2:
        return
    radios = ", ".join(attributes["radio"].unique()[:6]) if "radio" in attributes else "such"
    table.note(
        warning(
            "cells_grouped",
            f"{len(attributes):,} {radios} cell(s) cannot be grouped into sites by their ids. "
            "Their positions are estimates that scatter around the masts, so the density can be "
            'two to five times too high. Keep where = { radio = "LTE" }, or raise merge_m.',
        )
    )
