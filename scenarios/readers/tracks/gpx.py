"""Fixes from GPX."""

from array import array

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

_TRACK_TAGS = ("trk", "rte")
_POINT_TAGS = ("trkpt", "rtept")


def read_gpx(source: Source) -> Fixes:
    """Each `<trk>` or `<rte>` is one UE."""
    return _GpxReader(source).read()


class _GpxReader:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._xml = XmlStream(source)
        self._track_names: list[str] = []
        self._segment = 0
        # One entry for each point. Arrays take a quarter of the memory of lists.
        self._stamps: list[str] = []
        self._elevations: list[str] = []
        self._lon = array("d")
        self._lat = array("d")
        self._track_numbers = array("q")
        self._segments = array("q")
        self._line_numbers = array("q")

    def read(self) -> Fixes:
        self._xml.parse(self._on_element, self._on_text)
        if not self._stamps:
            raise self._source.error("has no track points (<trkpt>)")
        stamps = pd.Series([stamp or None for stamp in self._stamps], dtype=TEXT_DTYPE)
        times = Times(read_dates(stamps, self._time_error), is_clock=True)
        names = pd.Index(distinct_names(self._track_names))
        ues = pd.Categorical.from_codes(np.asarray(self._track_numbers), names)
        positions = Positions(np.column_stack([self._lon, self._lat]), geographic=True)
        altitudes_m = pd.to_numeric(self._elevations, errors="coerce").astype(float)
        levels = Levels(altitudes_m, "<ele>", is_altitude=True)
        return Fixes(ues, times, positions, "gps", np.asarray(self._segments), levels=[levels])

    def _on_element(self, tag: str, attributes: Attributes) -> None:
        if tag in _TRACK_TAGS:
            self._track_names.append("")
        elif tag == "trkseg":
            self._segment += 1
        elif tag in _POINT_TAGS and self._track_names:
            self._add_point(attributes)

    def _add_point(self, attributes: Attributes) -> None:
        self._lon.append(self._xml.number(attributes, "lon", limit=180))
        self._lat.append(self._xml.number(attributes, "lat", limit=90))
        self._track_numbers.append(len(self._track_names) - 1)
        self._segments.append(self._segment)
        self._line_numbers.append(self._xml.line_number)
        self._stamps.append("")
        self._elevations.append("")
        if len(self._stamps) > MAX_FIXES:
            raise self._source.error(TOO_MANY_FIXES)

    def _on_text(self, text: str) -> None:
        """An element's text can come in several pieces."""
        if len(self._xml.open_tags) < 2:
            return
        parent, tag = self._xml.open_tags[-2:]
        if tag == "time" and parent in _POINT_TAGS and self._stamps:
            self._stamps[-1] += text.strip()
        elif tag == "ele" and parent in _POINT_TAGS and self._stamps:
            self._elevations[-1] += text.strip()
        elif tag == "name" and parent in _TRACK_TAGS:
            self._track_names[-1] += text

    def _time_error(self, point: int, cause: str) -> InputError:
        message = f"time '{self._stamps[point]:.60}' {cause}"
        return self._source.error(message, self._line_numbers[point])
