"""The cells of a site file that says where its antennas point, and how high they are."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from estimators.support.notes import Note, remark, warning
from estimators.support.parameters import MAX_SECTORS
from estimators.support.sectors import Sectors
from estimators.support.sitemap import SiteMap
from scenarios.readers.files.source import Source
from scenarios.readers.sites.checks import first_rows
from scenarios.readers.sites.columns import (
    ANTENNA_COLUMNS,
    ANTENNA_RANGES,
    ANTENNA_WORDS,
    distinct_ids,
)
from scenarios.readers.tables.table import Table
from scenarios.readers.tables.titles import find_spelled
from simulator.layouts.sector_adjacency import pairs_within_sites

AZIMUTH_DECIMALS = 3  # Azimuths that agree to these are one direction.
TWIN_DEG = 5


class CellRows(NamedTuple):
    rows: np.ndarray  # In the order of their sites, and within a site in that of the file.
    notes: list[Note]


def with_own_sectors(
    attributes: pd.DataFrame,
    file_xy: np.ndarray,
    xy_m: np.ndarray,
    site: np.ndarray,
    source: Source,
    notes: list[Note],
) -> tuple[SiteMap, pd.DataFrame]:
    """The map for `sectors = "file"`, and each cell's attributes. `site` is that of each row."""
    if "azimuth" not in attributes:
        if not {"height", "tilt"} & set(attributes):
            raise source.error(
                "has none of the columns azimuth_deg, height_m and tilt_deg, which "
                'sectors = "file" reads; give a number of sectors instead'
            )
        attributes = attributes.assign(azimuth=np.nan)
    azimuth_deg = attributes["azimuth"].to_numpy(dtype=float)
    cell_rows, row_notes = _sector_rows(site, azimuth_deg, file_xy, source)
    notes += row_notes
    cells = attributes.iloc[cell_rows]
    cell_ids = distinct_ids(cells["id"], "cells", source, notes) if "id" in cells else None
    sectors = Sectors(site[cell_rows], azimuth_deg[cell_rows], cell_ids)
    notes += _twin_sector_notes(sectors, source)

    site_rows = first_rows(site)
    site_ids = None
    if "site" in attributes:
        site_ids = distinct_ids(attributes["site"].iloc[site_rows], "sites", source, notes)
    if len(sectors) == len(site_rows) and not np.isnan(sectors.azimuth_deg).all():
        notes.append(
            warning(
                "antennas",
                f"no two sectors of {source.path.name} share a site. If a site's rows have "
                "slightly different positions, raise layout.merge_m.",
            )
        )
    return SiteMap(xy_m[site_rows], site_ids, sectors=sectors), cells


def own_or_given(
    cells: pd.DataFrame, column: str, key_value: float | None, source: Source, notes: list[Note]
) -> float | np.ndarray:
    """Each cell's own value, or the scenario's where the file has none. None becomes NaN."""
    fallback = np.nan if key_value is None else key_value
    if column not in cells:
        return fallback
    values = cells[column].to_numpy(dtype=float)
    key = ANTENNA_COLUMNS[column].keys[0]
    lacking = int(np.isnan(values).sum())
    if lacking:
        given = "none" if key_value is None else f"layout.{key} = {key_value:g}"
        notes.append(
            remark(
                "antennas", f"{source.path.name}: {lacking:,} cell(s) lack {key}, and got {given}."
            )
        )
    elif key_value:
        notes.append(
            warning(
                "no_effect",
                f"layout.{key} has no effect, as each cell of {source.path.name} has its own.",
            )
        )
    return np.where(np.isnan(values), fallback, values)


def unused_column_notes(table: Table, has_sectors: bool) -> list[Note]:
    """A note on the columns that seem to describe antennas, and were not read."""
    titles = table.titles
    source = table.source
    places = table.columns if has_sectors else find_spelled(titles, ANTENNA_COLUMNS)
    known = {titles[places[column]] for column in ANTENNA_RANGES if column in places}
    if has_sectors:
        unused = [
            title
            for title in titles
            if title not in known and any(word in title.lower() for word in ANTENNA_WORDS)
        ]
        advice = "Those that count are azimuth_deg, height_m and tilt_deg, which is the whole tilt."
    else:
        unused = [title for title in titles if title in known]
        advice = 'To make each row a cell with its own antenna, set layout.sectors = "file".'
    listed = ", ".join(f"'{title:.60}'" for title in unused)
    text = f"{source.path.name}: the column(s) {listed:.400} were not used. {advice}"
    note = warning("column_unused", text) if has_sectors else remark("column_unused", text)
    return [note] if unused else []


def _twin_sector_notes(sectors: Sectors, source: Source) -> list[Note]:
    first_deg, next_deg = sectors.azimuth_deg[pairs_within_sites(sectors)].T
    twins = int(((next_deg - first_deg) % 360 <= TWIN_DEG).sum())
    if not twins:
        return []
    return [
        warning(
            "antennas",
            f"{twins:,} sector(s) of {source.path.name} point within {TWIN_DEG}° of another of "
            "their site, and are cells of their own. If they are other bands, keep one with where.",
        )
    ]


def _sector_rows(
    site: np.ndarray, azimuth_deg: np.ndarray, file_xy: np.ndarray, source: Source
) -> CellRows:
    """One row for each direction of each site. The arguments have an entry for each row.

    A UE is on one carrier. So rows that point the same way, as a site's bands do, are one cell.
    """
    direction_deg = np.round(azimuth_deg % 360, AZIMUTH_DECIMALS) % 360
    table = pd.DataFrame({"site": site, "direction": direction_deg})
    is_directed = table["direction"].notna()
    is_beside_sectors = ~is_directed & is_directed.groupby(site).transform("any")
    is_repeat = table.duplicated() & ~is_beside_sectors
    rows = np.flatnonzero(~is_beside_sectors & ~is_repeat)
    rows = rows[np.argsort(site[rows], kind="stable")]
    _refuse_crowded_site(site[rows], file_xy[rows], source)

    counted = {
        "point the same way as an earlier row of their site, and were merged with it": is_repeat,
        "have no azimuth while others of their site do, and were left out": is_beside_sectors,
        "have no azimuth and a site of their own, and send all round": ~is_directed.iloc[rows],
    }
    notes = [
        remark("antennas", f"{source.path.name}: {is_counted.sum():,} row(s) {what}.")
        for what, is_counted in counted.items()
        if is_counted.any()
    ]
    return CellRows(rows, notes)


def _refuse_crowded_site(site: np.ndarray, file_xy: np.ndarray, source: Source) -> None:
    sizes = np.bincount(site)
    if sizes.max() > MAX_SECTORS:
        x, y = file_xy[np.argmax(site == sizes.argmax())]
        raise source.error(
            f"the site at ({x:.10g}, {y:.10g}) has {sizes.max():,} azimuths, more than the limit "
            f"of {MAX_SECTORS}; keep one operator and band with where"
        )
