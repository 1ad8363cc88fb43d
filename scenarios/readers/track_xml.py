"""Fixes from GPX and from SUMO's floating car data. Streamed; no entity is expanded or fetched."""

import re
from array import array
from collections.abc import Callable
from xml.parsers import expat

import numpy as np
import pandas as pd

from estimators.support.errors import InputError
from estimators.support.sitemap import MAX_COORDINATE_M
from scenarios.readers.clock import Times, read_dates
from scenarios.readers.positions import Positions
from scenarios.readers.text import Source
from scenarios.readers.track_table import MAX_FIXES, Fixes

MAX_DEPTH = 100
Attributes = dict[str, str]


class XmlStream:
    """Feeds a file to expat, and refuses any document type declaration, where entities would live."""

    def __init__(self, source: Source) -> None:
        self.source, self.parser = source, expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartDoctypeDeclHandler = self._check_doctype
        self.open_tags: list[str] = []

    def _check_doctype(
        self, name: str, system: str | None, public: str | None, has_subset: int
    ) -> None:
        if has_subset or system:
            raise self.error(
                "has a DOCTYPE with entities or an external part, which is not read for safety"
            )

    def error(self, cause: str) -> InputError:
        return self.source.error(cause, self.parser.CurrentLineNumber)

    def number(self, attributes: Attributes, name: str, limit: float) -> float:
        try:
            value = float(attributes[name])
        except (KeyError, ValueError):
            value = np.nan
        if not abs(value) <= limit:
            given = attributes.get(name, "")
            raise self.error(
                f"<{self.open_tags[-1]}> needs {name} within ±{limit:g}, not '{given:.40}'"
            )
        return value

    def parse(
        self, start: Callable[[str, Attributes], None], text: Callable[[str], None] | None = None
    ) -> None:
        def opened(tag: str, attributes: Attributes) -> None:
            self.open_tags.append(tag.rpartition(":")[2].lower())
            if len(self.open_tags) > MAX_DEPTH:
                raise self.error(f"nests deeper than the limit of {MAX_DEPTH} elements")
            start(self.open_tags[-1], attributes)

        self.parser.StartElementHandler = opened
        self.parser.EndElementHandler = lambda tag: self.open_tags.pop()
        self.parser.CharacterDataHandler = text
        try:
            with self.source.open() as stream:
                block = stream.read(2**20).lstrip()
                while block:
                    self.parser.Parse(block)
                    block = stream.read(2**20)
                self.parser.Parse("", True)
        except expat.ExpatError as error:
            raise self.source.error(
                f"is not well-formed XML: {expat.ErrorString(error.code)}", error.lineno
            ) from None


def root_tag(source: Source) -> str | None:
    """The name of an XML file's outermost element, or None for other files."""
    if not source.head.lstrip().startswith(("<?xml", "<!", "<gpx", "<fcd", "<graphml")):
        return None
    found = re.search(r"<(?:\w+:)?([A-Za-z][\w-]*)", re.sub(r"(?s)<!--.*?(-->|$)", "", source.head))
    return found[1].lower() if found else ""


def read_gpx(source: Source) -> Fixes:
    """Each `<trk>` or `<rte>` is one UE, and its segments are joined."""
    xml = XmlStream(source)
    names: list[str] = []
    stamps: list[str] = []
    lon_lat, tracks, lines = array("d"), array("q"), array("q")

    def start(tag: str, attributes: Attributes) -> None:
        if tag in ("trk", "rte"):
            names.append("")
        elif tag in ("trkpt", "rtept") and names:
            lon_lat.extend((xml.number(attributes, "lon", 180), xml.number(attributes, "lat", 90)))
            tracks.append(len(names) - 1)
            lines.append(xml.parser.CurrentLineNumber)
            stamps.append("")
            if len(stamps) > MAX_FIXES:
                raise source.error(f"has more than the limit of {MAX_FIXES:,} fixes")

    def text(content: str) -> None:
        parent, tag = ["", "", *xml.open_tags][-2:]
        if tag == "time" and parent in ("trkpt", "rtept") and stamps:
            stamps[-1] += content.strip()
        elif tag == "name" and parent in ("trk", "rte"):
            names[-1] += content

    xml.parse(start, text)
    if not stamps:
        raise source.error("has no track points (<trkpt>)")
    seconds = read_dates(
        pd.Series([stamp or None for stamp in stamps], dtype="string[pyarrow]"),
        lambda row, cause: source.error(f"time '{stamps[row]:.60}' {cause}", lines[row]),
    )
    labels = [name.strip() or str(number) for number, name in enumerate(names)]
    if len(set(labels)) < len(labels):
        labels = [f"{label}#{number}" for number, label in enumerate(labels)]
    ues = pd.Categorical.from_codes(np.asarray(tracks), pd.Index(labels))
    return Fixes(
        ues,
        Times(seconds, True),
        Positions(np.asarray(lon_lat).reshape(-1, 2), True),
        is_measured=True,
    )


def read_fcd(source: Source) -> Fixes:
    """Vehicles and persons of SUMO's `--fcd-output`, with or without `--fcd-output.geo`."""
    xml = XmlStream(source)
    numbers: dict[str, int] = {}
    rows, ues, now_s = array("d"), array("q"), np.nan

    def start(tag: str, attributes: Attributes) -> None:
        nonlocal now_s
        if tag == "timestep":
            now_s = _sumo_time_s(xml, attributes)
        elif tag in ("vehicle", "person", "container"):
            x, y = (xml.number(attributes, axis, MAX_COORDINATE_M) for axis in "xy")
            speed_mps = xml.number(attributes, "speed", 1e6) if "speed" in attributes else np.nan
            name = attributes.get("id", "")
            ues.append(
                numbers.setdefault(name if tag == "vehicle" else f"{tag} {name}", len(numbers))
            )
            rows.extend((now_s, x, y, speed_mps))
            if len(ues) > MAX_FIXES:
                raise source.error(f"has more than the limit of {MAX_FIXES:,} fixes")

    xml.parse(start)
    if not ues:
        raise source.error("has no <vehicle> or <person> in any <timestep>")
    table, codes = np.asarray(rows).reshape(-1, 4), np.asarray(ues)
    positions = Positions(
        table[:, 1:3], _in_degrees(source, table[np.argsort(codes, kind="stable")])
    )
    names = pd.Categorical.from_codes(codes, pd.Index(list(numbers)))
    return Fixes(names, Times(table[:, 0], False), positions, is_measured=False)


def _sumo_time_s(xml: XmlStream, attributes: Attributes) -> float:
    if re.fullmatch(
        r"(\d{1,4}:){2,3}\d\d?(\.\d+)?", attributes.get("time", "")
    ):  # --human-readable-time
        parts = reversed(attributes["time"].split(":"))
        return sum(
            float(part) * unit_s for part, unit_s in zip(parts, (1, 60, 3600, 86400), strict=False)
        )
    return xml.number(attributes, "time", 1e12)


def _in_degrees(source: Source, table: np.ndarray) -> bool:
    """SUMO calls degrees x and y too. They show as steps far too short for the stated speeds."""
    if np.abs(table[:, 1]).max() > 180 or np.abs(table[:, 2]).max() > 90:
        return False
    steps = np.diff(table, axis=0)
    moved, expected_m = np.hypot(steps[:, 1], steps[:, 2]), steps[:, 0] * table[1:, 3]
    if (expected_m > 0).any():
        return bool(np.median((moved / np.maximum(expected_m, 1e-9))[expected_m > 0]) < 1e-3)
    if 'fcd-output.geo value="true"' in source.head:
        return True
    return bool(moved.any() and np.median(moved[moved > 0]) < 2e-3)
