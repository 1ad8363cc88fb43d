"""Sites from a table (OpenCelliD's too) or from GeoJSON points."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from estimators.support.errors import suggestion
from estimators.support.parameters import MAX_SECTORS, density, model, parameter
from estimators.support.sitemap import MAX_SITES, SiteMap
from scenarios.readers.geojson import read_points
from scenarios.readers.header import find_columns, header_key
from scenarios.readers.notes import listed_counts
from scenarios.readers.positions import (
    POSITIONS_WANTED,
    Frame,
    Positions,
    Projection,
    has_positions,
    read_positions,
)
from scenarios.readers.site_cells import of_unused_columns, own_or_given, with_own_sectors
from scenarios.readers.site_checks import check_regions, first_rows, mixed_networks, site_numbers
from scenarios.readers.site_columns import (
    ANTENNA_COLUMNS,
    NETWORK_COLUMNS,
    SITE_COLUMNS,
    distinct_ids,
    geojson_antennas,
    geojson_attributes,
    opencellid_header,
    table_antennas,
    table_attributes,
)
from scenarios.readers.table import Table
from scenarios.readers.text import Source
from simulator.layouts.masts import Masts, with_equal_sectors
from simulator.layouts.network import Network

Value = str | int | float


class _SiteRows(NamedTuple):
    attributes: pd.DataFrame  # Those of the columns in `site_columns` that the file has.
    positions: Positions

    def select(self, rows: np.ndarray) -> "_SiteRows":
        return _SiteRows(self.attributes.iloc[rows], self.positions.select(rows))


@model
class SiteFile(Masts):
    """Sites from a CSV (metres or degrees), an OpenCelliD export or GeoJSON points."""

    path: Path = parameter("The file; it may be gzipped.")
    where: dict[str, Value | list[Value]] | None = parameter(
        "Keep the rows in which each named column has this value, or one of these.", default=None
    )
    bbox: tuple[float, float, float, float] | None = parameter(
        "Keep `[west, south, east, north]`, in the file's coordinates.", default=None
    )
    sectors: Annotated[int, Field(ge=1, le=MAX_SECTORS)] | Literal["file"] = parameter(  # type: ignore[assignment]
        'Equal sectors on each site, or `"file"`: each row is a cell, with its `azimuth_deg` and '
        "any `height_m` and `tilt_deg`.",
        default=1,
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
        if self.sectors == "file" and self.azimuth_deg is not None:
            raise ValueError('azimuth_deg is for equal sectors, not for sectors = "file"')
        if self.bbox:
            _, south, _, north = self.bbox
            if south >= north:
                raise ValueError("bbox must be [west, south, east, north], with south below north")

    def read(self, frame: Frame, rng: np.random.Generator) -> Network:
        """The network in the coordinates of `frame`, which also collects the notes.

        `rng` turns equal sectors.
        """
        source = Source(self.path)
        dropped = Counter[str]()  # Rows, by cause.
        column_notes: list[str] = []
        rows = self._read_rows(source, dropped, column_notes)
        xy_m = self._to_metres(rows.positions, frame, source)
        site = site_numbers(xy_m, self.merge_m)
        site_rows = first_rows(site)

        row_count = len(xy_m) + dropped.total()
        kept = f"{source.path.name}: {len(site_rows):,} sites kept from {row_count:,} rows"
        merged = "are further rows of a" if self.sectors == "file" else "merged into a"
        frame.notes.append(
            f"{kept}; {len(xy_m) - len(site_rows):,} {merged} site at the same place"
            f"{listed_counts(dropped, ', ')}."
        )
        frame.notes += source.notes + column_notes
        frame.notes += mixed_networks(rows.attributes.filter(list(NETWORK_COLUMNS)), source)
        if self.density_per_km2 is None:
            frame.notes += check_regions(xy_m[site_rows], rows.positions.xy[site_rows], source)
        if rows.positions.geographic:
            frame.check_reach(xy_m, str(source.path))

        if self.sectors == "file":
            sites, cells = with_own_sectors(
                rows.attributes, rows.positions.xy, xy_m, site, source, frame
            )
        else:
            cells = rows.attributes.iloc[site_rows]
            ids = distinct_ids(cells["id"], "sites", source, frame) if "id" in cells else None
            sites = SiteMap(xy_m[site_rows], ids=ids)
            sites = with_equal_sectors(sites, self.sectors, self.azimuth_deg, rng)
            cells = cells.iloc[np.arange(len(cells)).repeat(self.sectors)]
        return Network(
            sites,
            self.density_per_km2,
            power_dbm=cells["power"].to_numpy(dtype=float) if "power" in cells else None,
            height_m=own_or_given(cells, "height", self.height_m, source, frame),
            tilt_deg=own_or_given(cells, "tilt", self.tilt_deg, source, frame),
        )

    def places_by_id(self, notes: list[str]) -> dict[str, tuple[float, float]]:
        """For logs: the x and y in metres of each row's site, by the row's id."""
        source = Source(self.path)
        frame = Frame()  # Only distances between sites matter, so the logs need not share it.
        dropped = Counter[str]()
        rows = self._read_rows(source, dropped, notes=[])
        if "id" not in rows.attributes:
            raise source.error("has no column of ids, such as cell or id, to find a log's cells by")
        xy_m = self._to_metres(rows.positions, frame, source)
        if rows.positions.geographic:
            frame.check_reach(xy_m, str(source.path))
        site = site_numbers(xy_m, self.merge_m)
        site_xy_m = xy_m[first_rows(site)].round(2).tolist()

        cells = pd.DataFrame({"id": rows.attributes["id"], "site": site}).drop_duplicates()
        is_unclear = cells["id"].duplicated(keep=False) | (cells["id"] == "")
        dropped["whose id is missing, or also at another place"] += int(is_unclear.sum())
        cells = cells[~is_unclear]
        if cells.empty:
            raise source.error("has no id that belongs to just one place")
        notes.append(
            f"{source.path.name}: {len(cells):,} ids at {cells['site'].nunique():,} sites"
            f"{listed_counts(dropped, '; left out: ')}."
        )
        notes += source.notes
        return {cell: tuple(site_xy_m[site]) for cell, site in cells.itertuples(index=False)}

    def _read_rows(self, source: Source, dropped: Counter[str], notes: list[str]) -> _SiteRows:
        """The rows that pass `where` and `bbox`. Only they count towards the limit."""
        first_character = source.head.lstrip()[:1]
        chunks: Iterable[_SiteRows]
        if first_character in "{[":
            chunks = [self._geojson_rows(source, dropped, notes)]
        else:
            chunks = self._table_rows(source, dropped, notes)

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

    def _table_rows(
        self, source: Source, dropped: Counter[str], notes: list[str]
    ) -> Iterator[_SiteRows]:
        table = Table(source, SITE_COLUMNS, has_positions, POSITIONS_WANTED, opencellid_header)
        if self.sectors == "file":
            table.columns |= find_columns(table.header, ANTENNA_COLUMNS)
        notes += of_unused_columns(table.header, self.sectors == "file", source)
        where = self.where or {}
        for name in where:
            table.add_column(f"where {name}", name)
        for chunk in table.chunks():
            values = {name: chunk.text(f"where {name}") for name in where}
            matching = chunk[self._matches_where(values, len(chunk), dropped)]
            attributes = table_attributes(matching).join(table_antennas(matching))
            yield _SiteRows(attributes, read_positions(matching))

    def _geojson_rows(self, source: Source, dropped: Counter[str], notes: list[str]) -> _SiteRows:
        properties, lon_lat = read_points(source, dropped)
        values = {}
        for name in self.where or {}:
            if header_key(name) not in properties:
                raise source.error(f"has no property '{name}'; {suggestion(name, properties)}")
            values[name] = properties[header_key(name)]
        attributes = geojson_attributes(properties, self.sectors == "file")
        if self.sectors == "file":
            attributes = attributes.join(geojson_antennas(properties, source))
        notes += of_unused_columns(list(properties.columns), self.sectors == "file", source)
        rows = _SiteRows(attributes, Positions(lon_lat, geographic=True))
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
