"""Fixes from KML. GDAL reads a track as a line without its times, so this does not use it."""

import numpy as np
import pandas as pd

from estimators.support.errors import InputError
from scenarios.readers.columns.clock import Times
from scenarios.readers.columns.dates import read_dates
from scenarios.readers.files.source import Source
from scenarios.readers.files.xml_stream import Attributes, XmlStream
from scenarios.readers.frame import Positions
from scenarios.readers.tables.number_formats import TEXT_DTYPE
from scenarios.readers.tracks.fixes import (
    MAX_FIXES,
    TOO_MANY_FIXES,
    Fixes,
    Levels,
    distinct_names,
)

ABOVE_GROUND = "relativeToGround"  # The one <altitudeMode> that gives heights.


def read_kml(source: Source) -> Fixes:
    """Each placemark with a `<gx:Track>` is a UE. Failing those, each folder of timed points."""
    reader = _KmlReader(source)
    reader.xml.parse(reader.on_element, reader.on_text, reader.on_end)
    fixes = reader.track_fixes or reader.point_fixes
    if not fixes:
        raise source.error(
            "has no <gx:Track> and no points with a <TimeStamp>; "
            "a line without times gives no speed"
        )
    table = pd.DataFrame(fixes, columns=["owner", "segment", "line", "when", "lon", "lat", "z"])

    def time_error(row: int, cause: str) -> InputError:
        return source.error(f"time '{table['when'][row]:.60}' {cause}", table["line"][row])

    seconds = read_dates(table["when"].astype(TEXT_DTYPE).replace("", None), time_error)
    codes, owners = pd.factorize(table["owner"])
    names = distinct_names([reader.names[owner] for owner in owners])
    return Fixes(
        pd.Categorical.from_codes(codes, pd.Index(names)),
        Times(seconds, is_clock=True),
        Positions(table[["lon", "lat"]].to_numpy(), geographic=True),
        origin="gps",
        segments=table["segment"].to_numpy(),
        levels=[
            Levels(
                table["z"].to_numpy(),
                "third coordinate",
                is_altitude=reader.modes != {ABOVE_GROUND},
            )
        ],
    )


_Fix = tuple[int, int, int, str, float, float, float]


class _KmlReader:
    def __init__(self, source: Source) -> None:
        self.xml = XmlStream(source)
        self.names = [""]  # Of each folder and placemark, by its number. The first is the file.
        self.track_fixes: list[_Fix] = []
        self.point_fixes: list[_Fix] = []
        self.modes: set[str] = set()  # The values of <altitudeMode>.
        self._open_owners = [0]
        self._segment = 0
        self._text = ""
        self._whens: list[tuple[int, str]] = []  # With their lines.
        self._places: list[tuple[float, float, float]] = []

    def on_element(self, tag: str, attributes: Attributes) -> None:
        self._text = ""
        if tag in ("folder", "placemark"):
            self._open_owners.append(len(self.names))
            self.names.append("")
        if tag in ("placemark", "track"):
            self._whens = []
            self._places = []

    def on_text(self, text: str) -> None:
        self._text += text

    def on_end(self, tag: str, parent: str) -> None:
        if tag == "name" and parent in ("folder", "placemark"):
            self.names[self._open_owners[-1]] = self._text
        elif tag == "when" and parent in ("track", "timestamp"):
            self._whens.append((self.xml.line_number, self._text.strip()))
        elif tag == "coord" or (tag == "coordinates" and parent == "point"):
            self._places.append(self._place())
        elif tag == "altitudemode" and parent in ("track", "multitrack", "point"):
            self.modes.add(self._text.strip())
        elif tag == "track":
            self._end_track()
        elif tag in ("folder", "placemark"):
            self._open_owners.pop()
            if tag == "placemark" and len(self._whens) == len(self._places) == 1:
                self._add(self.point_fixes, segment=0)

    def _place(self) -> tuple[float, float, float]:
        numbers = self._text.replace(",", " ").split()
        if not numbers:  # A track may leave a position out.
            return np.nan, np.nan, np.nan
        named = dict(zip(("lon", "lat"), numbers, strict=False))
        lon = self.xml.number(named, "lon", limit=180)
        lat = self.xml.number(named, "lat", limit=90)
        try:
            return lon, lat, float(numbers[2])
        except (IndexError, ValueError):
            return lon, lat, np.nan

    def _end_track(self) -> None:
        if len(self._whens) != len(self._places):
            raise self.xml.error(
                f"a track has {len(self._whens):,} times for {len(self._places):,} positions"
            )
        self._segment += 1
        self._add(self.track_fixes, self._segment)

    def _add(self, fixes: list[_Fix], segment: int) -> None:
        for (line, when), place in zip(self._whens, self._places, strict=True):
            fixes.append((self._open_owners[-1], segment, line, when, *place))
        self._whens = []
        self._places = []
        if len(fixes) > MAX_FIXES:
            raise self.xml.error(TOO_MANY_FIXES)
