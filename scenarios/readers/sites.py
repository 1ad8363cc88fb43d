"""Sites from a table (OpenCelliD's too) or from GeoJSON points."""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from estimators.support.errors import InputError, suggestion
from estimators.support.parameters import density, model, parameter
from estimators.support.sitemap import MAX_SITES, SiteMap
from scenarios.readers.positions import (
    POSITION_COLUMNS,
    POSITIONS_WANTED,
    Frame,
    Positions,
    Projection,
    has_positions,
    read_positions,
)
from scenarios.readers.site_checks import check_regions, colocated, mixed_networks
from scenarios.readers.table import Chunk, Table, header_key
from scenarios.readers.text import Source
from simulator.layouts.network import Network

MAX_GEOJSON_BYTES = 2**27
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

Value = str | int | float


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
        if self.bbox and self.bbox[1] >= self.bbox[3]:
            raise ValueError("bbox must be [west, south, east, north], with south below north")

    def read(self, frame: Frame) -> Network:
        source, dropped = Source(self.path), Counter[str]()
        is_json = source.head.lstrip()[:1] in "{["
        parts, total, geographic = [], 0, True
        for rows, positions in (
            self._features(source, dropped) if is_json else self._rows(source, dropped)
        ):
            geographic = positions.geographic
            usable = _usable(positions, self.bbox, dropped)
            parts.append(rows[usable].assign(x=positions.xy[usable, 0], y=positions.xy[usable, 1]))
            if (total := total + len(parts[-1])) > MAX_SITES:
                raise source.error(
                    f"has more than the limit of {MAX_SITES:,} sites: cut it with bbox or where"
                )
        losses = "".join(f", {count:,} {cause}" for cause, count in dropped.items() if count)
        if not total:
            raise source.error(f"no site is left: of {dropped.total():,} rows{losses}")
        rows = pd.concat(parts, ignore_index=True)
        if self.crs:
            frame.projection = Projection(self.crs)
        elif not geographic:
            frame.metres_from = source.path.name
        given = rows[["x", "y"]].to_numpy()
        xy_m = frame.to_metres(Positions(given, True), source.path.name) if geographic else given
        first = colocated(xy_m, self.merge_m)
        frame.notes.append(
            f"{source.path.name}: {len(first):,} sites kept from {total + dropped.total():,} rows; "
            f"{total - len(first):,} merged into a site at the same place{losses}."
        )
        frame.notes += source.notes + mixed_networks(
            rows[[name for name in NETWORK_COLUMNS if name in rows]], source
        )
        if self.density_per_km2 is None:
            frame.notes += check_regions(xy_m[first], given[first], source)
        if geographic:
            frame.check_reach(xy_m, str(source.path))
        rows = rows.iloc[first]
        sites = SiteMap(
            xy_m[first], ids=_distinct_ids(rows["id"], source, frame) if "id" in rows else None
        )
        power_dbm = rows["power"].to_numpy(dtype=float) if "power" in rows else None
        return Network(sites, self.density_per_km2, power_dbm)

    def _rows(
        self, source: Source, dropped: Counter[str]
    ) -> Iterator[tuple[pd.DataFrame, Positions]]:
        table = Table(source, SITE_COLUMNS, has_positions, POSITIONS_WANTED, _opencellid_header)
        for name in self.where or {}:
            table.add_column(f"where {name}", name)
        for chunk in table.chunks():
            keep = self._matches(
                {name: chunk.text(f"where {name}") for name in self.where or {}}, len(chunk)
            )
            dropped["not matching `where`"] += int((~keep).sum())
            yield _describe(chunk[keep]), read_positions(chunk[keep])

    def _features(
        self, source: Source, dropped: Counter[str]
    ) -> Iterator[tuple[pd.DataFrame, Positions]]:
        properties, lon_lat = _geojson_points(source, dropped)
        for name in self.where or {}:
            if header_key(name) not in properties:
                raise source.error(f"has no property '{name}'; {suggestion(name, properties)}")
        keep = self._matches(
            {name: properties[header_key(name)] for name in self.where or {}}, len(lon_lat)
        )
        dropped["not matching `where`"] += int((~keep).sum())
        rows = pd.DataFrame(index=properties.index)
        for column in (*NETWORK_COLUMNS, "id", "power"):
            if key := next(
                (key for key in map(header_key, SITE_COLUMNS[column]) if key in properties), None
            ):
                rows[column] = (
                    pd.to_numeric(properties[key], errors="coerce")
                    if column == "power"
                    else properties[key]
                )
        yield rows[keep], Positions(lon_lat[keep], True)

    def _matches(self, columns: Mapping[str, pd.Series], rows: int) -> np.ndarray:
        keep = np.ones(rows, dtype=bool)
        for name, wanted in (self.where or {}).items():
            accepted = {
                _comparable(value) for value in (wanted if isinstance(wanted, list) else [wanted])
            }
            matching = [value for value in columns[name].unique() if _comparable(value) in accepted]
            keep &= columns[name].isin(matching).to_numpy(dtype=bool)
        return keep


def _comparable(value: Value) -> float | str:
    """So that 1 matches 01 and 1.0, and lte matches LTE."""
    try:
        return float(value)
    except (ValueError, OverflowError):
        return str(value).strip().lower()


def _opencellid_header(row: list[str]) -> tuple[str, ...] | None:
    is_data = len(row) == len(OPENCELLID_COLUMNS) and row[0].strip().upper() in OPENCELLID_RADIOS
    return OPENCELLID_COLUMNS if is_data else None


def _describe(chunk: Chunk) -> pd.DataFrame:
    columns = {
        name: chunk.names(name) for name in (*NETWORK_COLUMNS, "id") if name in chunk.table.columns
    }
    rows = pd.DataFrame(columns, index=chunk.frame.index)
    return (
        rows.assign(power=chunk.numbers("power", limit=200))
        if "power" in chunk.table.columns
        else rows
    )


def _usable(
    positions: Positions, bbox: tuple[float, ...] | None, dropped: Counter[str]
) -> np.ndarray:
    x, y = positions.xy.T
    usable = ~np.isnan(x + y)
    dropped["without a position"] += int((~usable).sum())
    if bbox:
        west, south, east, north = bbox
        across_date_line = positions.geographic and west > east
        inside = ((x >= west) | (x <= east) if across_date_line else (x >= west) & (x <= east)) & (
            y >= south
        )
        inside &= y <= north
        dropped["outside `bbox`"] += int((usable & ~inside).sum())
        usable &= inside
    return usable


def _geojson_points(source: Source, dropped: Counter[str]) -> tuple[pd.DataFrame, np.ndarray]:
    if source.size_bytes > MAX_GEOJSON_BYTES:
        raise source.error(
            f"is larger than the limit for GeoJSON, {MAX_GEOJSON_BYTES // 2**20} MB: use CSV"
        )
    document = source.read_json()
    features = document.get("features", [document]) if isinstance(document, dict) else document
    if not isinstance(features, list):
        raise source.error("'features' must be a list, as in a GeoJSON FeatureCollection")
    rows, points = [], []
    for number, feature in enumerate(features, 1):
        try:
            geometry: dict[str, Any] = feature.get("geometry", feature) or {}
            if geometry.get("type") not in ("Point", "MultiPoint"):
                dropped["that are not points"] += 1
                continue
            row = {"id": feature.get("id"), **(feature.get("properties") or {})}
            for lon, lat, *_ in (
                [geometry["coordinates"]]
                if geometry["type"] == "Point"
                else geometry["coordinates"]
            ):
                if not (abs(lon) <= 180 and abs(lat) <= 90):
                    raise source.error(
                        f"feature {number}: [{lon}, {lat}] is not [longitude, latitude] in degrees"
                    )
                points.append((lon, lat))
                rows.append(
                    {header_key(key): str(value) for key, value in row.items() if value is not None}
                )
        except InputError:
            raise
        except (AttributeError, KeyError, TypeError, ValueError):
            raise source.error(
                f"feature {number} is not a GeoJSON feature with coordinates"
            ) from None
    return pd.DataFrame(rows, index=range(len(rows))).fillna(""), np.array(
        points, dtype=float
    ).reshape(-1, 2)


def _distinct_ids(ids: pd.Series, source: Source, frame: Frame) -> list[Hashable]:
    if ids.is_unique and ids.str.fullmatch(r"0|-?[1-9][0-9]{0,17}").all():
        return [int(cell) for cell in ids]
    taken, repeats, distinct = set(ids), Counter[str](), []
    for cell in ids:
        name = cell
        while (repeats[cell] or not cell) and name in taken:
            repeats[cell] += 1
            name = f"{cell}#{repeats[cell]}"
        repeats[cell] = max(repeats[cell], 1)
        distinct.append(name)
    if renamed := sum(name not in taken for name in distinct):
        frame.notes.append(
            f"{source.path.name}: {renamed:,} sites repeat or lack an id, and got a suffix like #2."
        )
    return distinct
