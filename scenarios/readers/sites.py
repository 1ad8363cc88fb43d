"""Sites from a table (OpenCelliD's too) or from GeoJSON points."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimators.support.errors import suggestion
from estimators.support.parameters import density, model, parameter
from estimators.support.sitemap import MAX_SITES, SiteMap
from scenarios.readers.geojson import read_points
from scenarios.readers.header import first_spelling, header_key
from scenarios.readers.notes import listed_counts
from scenarios.readers.positions import (
    POSITION_COLUMNS,
    POSITIONS_WANTED,
    Frame,
    Positions,
    Projection,
    has_positions,
    read_positions,
)
from scenarios.readers.site_checks import check_regions, first_of_colocated, mixed_networks
from scenarios.readers.table import Chunk, Table
from scenarios.readers.text import Source
from simulator.layouts.network import Network

MAX_POWER_DBM = 200
NETWORK_COLUMNS = {
    "radio": ("radio", "rat", "technology"),
    "mcc": ("mcc",),
    "net": ("net", "mnc"),
    "operator": ("operator", "operator_name"),
}
SITE_COLUMNS = {
    **POSITION_COLUMNS,
    **NETWORK_COLUMNS,
    "id": ("cell", "cell_id", "site_id", "id", "site", "cid", "bs_id", "node_id"),
    "power": ("tx_power_dbm", "power_dbm", "tx_dbm"),
}
OPENCELLID_COLUMNS = (
    "radio",
    "mcc",
    "net",
    "area",
    "cell",
    "unit",
    "lon",
    "lat",
    "range",
    "samples",
    "changeable",
    "created",
    "updated",
    "averageSignal",
)
OPENCELLID_RADIOS = ("GSM", "UMTS", "CDMA", "LTE", "NR", "NBIOT")

_TEXT_COLUMNS = (*NETWORK_COLUMNS, "id")
_INT64_PATTERN = r"0|-?[1-9][0-9]{0,17}"  # Without leading zeros, which `int` would lose.

Value = str | int | float


class _SiteRows(NamedTuple):
    attributes: pd.DataFrame  # Those of the network's columns, `id` and `power` that the file has.
    positions: Positions

    def select(self, rows: np.ndarray) -> "_SiteRows":
        return _SiteRows(self.attributes.iloc[rows], self.positions.select(rows))


@model
class SiteFile:
    """Sites from a CSV (metres or degrees), an OpenCelliD export or GeoJSON points."""

    path: Path = parameter("The file; it may be gzipped.")
    where: dict[str, Value | list[Value]] | None = parameter(
        "Keep the rows in which each named column has this value, or one of these.", default=None
    )
    bbox: tuple[float, float, float, float] | None = parameter(
        "Keep `[west, south, east, north]`, in the file's coordinates.", default=None
    )
    merge_m: float = parameter(
        "Rows this close are sectors of one site.", default=0.01, ge=1e-6, le=1000
    )
    crs: str | None = parameter(
        'The system of a file in metres, such as `"EPSG:32755"`; needed with tracks in degrees.',
        default=None,
    )
    density_per_km2: float | None = density(
        "Used instead of sites per km² of convex hull.", default=None
    )

    def __post_init__(self) -> None:
        if self.bbox:
            _, south, _, north = self.bbox
            if south >= north:
                raise ValueError("bbox must be [west, south, east, north], with south below north")

    def read(self, frame: Frame) -> Network:
        """The network in the coordinates of `frame`, which also collects the notes."""
        source = Source(self.path)
        dropped = Counter[str]()  # Rows, by cause.
        rows = self._read_rows(source, dropped)
        xy_m = self._to_metres(rows.positions, frame, source)
        site_rows = first_of_colocated(xy_m, self.merge_m)
        sites = rows.select(site_rows)

        frame.notes.append(
            f"{source.path.name}: {len(site_rows):,} sites kept from "
            f"{len(xy_m) + dropped.total():,} rows; {len(xy_m) - len(site_rows):,} merged into a "
            f"site at the same place{listed_counts(dropped, ', ')}."
        )
        frame.notes += source.notes
        frame.notes += mixed_networks(rows.attributes.filter(list(NETWORK_COLUMNS)), source)
        if self.density_per_km2 is None:
            frame.notes += check_regions(xy_m[site_rows], sites.positions.xy, source)
        if rows.positions.geographic:
            frame.check_reach(xy_m, str(source.path))

        ids = None
        if "id" in sites.attributes:
            ids = _distinct_ids(sites.attributes["id"], source, frame)
        power_dbm = None
        if "power" in sites.attributes:
            power_dbm = sites.attributes["power"].to_numpy(dtype=float)
        return Network(SiteMap(xy_m[site_rows], ids=ids), self.density_per_km2, power_dbm)

    def _read_rows(self, source: Source, dropped: Counter[str]) -> _SiteRows:
        """The rows that pass `where` and `bbox`. Only they count towards the limit."""
        first_character = source.head.lstrip()[:1]
        chunks: Iterable[_SiteRows]
        if first_character in "{[":
            chunks = [self._geojson_rows(source, dropped)]
        else:
            chunks = self._table_rows(source, dropped)

        parts = []
        row_count = 0
        for chunk in chunks:
            part = chunk.select(self._is_placed_in_bbox(chunk.positions, dropped))
            parts.append(part)
            row_count += len(part.attributes)
            if row_count > MAX_SITES:
                raise source.error(
                    f"has more than the limit of {MAX_SITES:,} sites: cut it with bbox or where"
                )
        if row_count == 0:
            losses = listed_counts(dropped, ", ")
            raise source.error(f"no site is left: of {dropped.total():,} rows{losses}")
        attributes = pd.concat([part.attributes for part in parts], ignore_index=True)
        xy = np.concatenate([part.positions.xy for part in parts])
        return _SiteRows(attributes, Positions(xy, parts[0].positions.geographic))

    def _table_rows(self, source: Source, dropped: Counter[str]) -> Iterator[_SiteRows]:
        table = Table(source, SITE_COLUMNS, has_positions, POSITIONS_WANTED, _opencellid_header)
        where = self.where or {}
        for name in where:
            table.add_column(f"where {name}", name)
        for chunk in table.chunks():
            values = {name: chunk.text(f"where {name}") for name in where}
            matching = chunk[self._matches_where(values, len(chunk), dropped)]
            yield _SiteRows(_table_attributes(matching), read_positions(matching))

    def _geojson_rows(self, source: Source, dropped: Counter[str]) -> _SiteRows:
        properties, lon_lat = read_points(source, dropped)
        values = {}
        for name in self.where or {}:
            if header_key(name) not in properties:
                raise source.error(f"has no property '{name}'; {suggestion(name, properties)}")
            values[name] = properties[header_key(name)]
        rows = _SiteRows(_geojson_attributes(properties), Positions(lon_lat, geographic=True))
        return rows.select(self._matches_where(values, len(lon_lat), dropped))

    def _matches_where(
        self, values: Mapping[str, pd.Series], row_count: int, dropped: Counter[str]
    ) -> np.ndarray:
        """`values` holds the column of each name in `where`."""
        matches = np.ones(row_count, dtype=bool)
        for name, wanted in (self.where or {}).items():
            choices = wanted if isinstance(wanted, list) else [wanted]
            accepted = {_comparable(choice) for choice in choices}
            column = values[name]
            spellings = [value for value in column.unique() if _comparable(value) in accepted]
            matches &= column.isin(spellings).to_numpy(dtype=bool)
        dropped["not matching `where`"] += int((~matches).sum())
        return matches

    def _is_placed_in_bbox(self, positions: Positions, dropped: Counter[str]) -> np.ndarray:
        is_placed = ~np.isnan(positions.xy).any(axis=1)
        dropped["without a position"] += int((~is_placed).sum())
        if not self.bbox:
            return is_placed
        x, y = positions.xy.T
        west, south, east, north = self.bbox
        if positions.geographic and west > east:  # Across the date line.
            is_inside = (x >= west) | (x <= east)
        else:
            is_inside = (x >= west) & (x <= east)
        is_inside &= (y >= south) & (y <= north)
        dropped["outside `bbox`"] += int((is_placed & ~is_inside).sum())
        return is_placed & is_inside

    def _to_metres(self, positions: Positions, frame: Frame, source: Source) -> np.ndarray:
        """Sites are read first, so they set the coordinate system for the other files."""
        if self.crs:
            frame.projection = Projection(self.crs)
        if positions.geographic:
            return frame.to_metres(positions, source.path.name)
        if not self.crs:
            frame.metres_from = source.path.name
        return positions.xy


def _comparable(value: Value) -> float | str:
    """So that 1 matches 01 and 1.0, and lte matches LTE."""
    try:
        return float(value)
    except (ValueError, OverflowError):
        return str(value).strip().lower()


def _opencellid_header(row: list[str]) -> tuple[str, ...] | None:
    """OpenCelliD's exports by country have no header line."""
    if len(row) != len(OPENCELLID_COLUMNS):
        return None
    radio = row[OPENCELLID_COLUMNS.index("radio")]
    return OPENCELLID_COLUMNS if radio.strip().upper() in OPENCELLID_RADIOS else None


def _table_attributes(chunk: Chunk) -> pd.DataFrame:
    attributes = pd.DataFrame(index=chunk.frame.index)
    for column in _TEXT_COLUMNS:
        if chunk.has(column):
            attributes[column] = chunk.names(column)
    if chunk.has("power"):
        attributes["power"] = chunk.numbers("power", limit=MAX_POWER_DBM)
    return attributes


def _geojson_attributes(properties: pd.DataFrame) -> pd.DataFrame:
    attributes = pd.DataFrame(index=properties.index)
    for column in (*_TEXT_COLUMNS, "power"):
        key = first_spelling(SITE_COLUMNS[column], properties.columns)
        if key:
            attributes[column] = properties[key]
    if "power" in attributes:
        attributes["power"] = pd.to_numeric(attributes["power"], errors="coerce")
    return attributes


def _distinct_ids(ids: pd.Series, source: Source, frame: Frame) -> list[Hashable]:
    """The file's ids, as integers if all are. One that repeats or is empty gets a suffix."""
    if ids.is_unique and ids.str.fullmatch(_INT64_PATTERN).all():
        return [int(site_id) for site_id in ids]
    given = set(ids)
    last_suffix = Counter[str]()  # By id; its first use counts as 1.
    distinct: list[Hashable] = []
    for site_id in ids:
        name = site_id
        if site_id and site_id not in last_suffix:
            last_suffix[site_id] = 1
        else:
            while name in given:
                last_suffix[site_id] += 1
                name = f"{site_id}#{last_suffix[site_id]}"
        distinct.append(name)
    renamed = sum(name not in given for name in distinct)
    if renamed:
        frame.notes.append(
            f"{source.path.name}: {renamed:,} sites repeat or lack an id, and got a suffix like #2."
        )
    return distinct
