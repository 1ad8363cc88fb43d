"""Fixes from SUMO's floating car data (FCD)."""

import math
import re
from array import array

import numpy as np
import pandas as pd

from estimators.support.sitemap import MAX_COORDINATE_M
from estimators.support.units import KMH_PER_MPS, S_PER_DAY, S_PER_H, S_PER_MIN
from scenarios.readers.columns.clock import Times
from scenarios.readers.files.source import Source
from scenarios.readers.files.xml_stream import Attributes, XmlStream
from scenarios.readers.frame import Positions
from scenarios.readers.tracks.fixes import MAX_FIXES, SUMO_KINDS, TOO_MANY_FIXES, Fixes, Levels

MAX_TIME_S = 1e12
MAX_SPEED_MPS = 1e6
# A metre of travel changes a coordinate by 1 if that is in metres, and by about 1e-5 in degrees.
MOST_DEGREES_PER_M = 1e-3
LONGEST_STEP_DEG = 2e-3  # About 200 m; as metres, it would be 2 mm.

_HUMAN_READABLE_TIME = r"(\d{1,4}:){2,3}\d\d?(\.\d+)?"  # [days:]hours:minutes:seconds


def read_fcd(source: Source) -> Fixes:
    """Vehicles and persons of SUMO's `--fcd-output`, with or without `--fcd-output.geo`."""
    return _FcdReader(source).read()


class _FcdReader:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._xml = XmlStream(source)
        self._now_s = math.nan
        self._number_of_ue: dict[str, int] = {}
        # One entry for each fix. Arrays take a quarter of the memory of lists.
        self._ue_numbers = array("q")
        self._t_s = array("d")
        self._x = array("d")
        self._y = array("d")
        self._z_m = array("d")
        self._speeds_mps = array("d")

    def read(self) -> Fixes:
        self._xml.parse(self._on_element)
        if not self._ue_numbers:
            raise self._source.error("has no <vehicle> or <person> in any <timestep>")
        ue_names = pd.Index(list(self._number_of_ue))
        ues = pd.Categorical.from_codes(np.asarray(self._ue_numbers), ue_names)
        times = Times(np.asarray(self._t_s), is_clock=False)
        positions = Positions(np.column_stack([self._x, self._y]), self._is_in_degrees())
        speeds_kmh = np.asarray(self._speeds_mps) * KMH_PER_MPS
        levels = Levels(np.asarray(self._z_m), "z", is_altitude=True)  # That of the road.
        return Fixes(ues, times, positions, origin="sumo", speeds_kmh=speeds_kmh, levels=[levels])

    def _on_element(self, tag: str, attributes: Attributes) -> None:
        if tag == "timestep":
            self._now_s = self._time_s(attributes)
        elif tag in SUMO_KINDS:
            self._add_fix(tag, attributes)

    def _time_s(self, attributes: Attributes) -> float:
        text = attributes.get("time", "")
        if not re.fullmatch(_HUMAN_READABLE_TIME, text):
            return self._xml.number(attributes, "time", MAX_TIME_S)
        seconds_first = reversed(text.split(":"))
        parts = zip(seconds_first, (1, S_PER_MIN, S_PER_H, S_PER_DAY), strict=False)
        return sum(float(part) * unit_s for part, unit_s in parts)

    def _add_fix(self, tag: str, attributes: Attributes) -> None:
        self._t_s.append(self._now_s)
        self._x.append(self._xml.number(attributes, "x", MAX_COORDINATE_M))
        self._y.append(self._xml.number(attributes, "y", MAX_COORDINATE_M))
        has_z = "z" in attributes
        self._z_m.append(self._xml.number(attributes, "z", MAX_COORDINATE_M) if has_z else math.nan)
        if "speed" in attributes:
            self._speeds_mps.append(self._xml.number(attributes, "speed", MAX_SPEED_MPS))
        else:
            self._speeds_mps.append(math.nan)
        name = attributes.get("id", "")
        if tag != "vehicle":  # A person may have the same id as a vehicle.
            name = f"{tag} {name}"
        if name not in self._number_of_ue:
            self._number_of_ue[name] = len(self._number_of_ue)
        self._ue_numbers.append(self._number_of_ue[name])
        if len(self._ue_numbers) > MAX_FIXES:
            raise self._source.error(TOO_MANY_FIXES)

    def _is_in_degrees(self) -> bool:
        """SUMO calls degrees x and y too. They show as steps far too short for the speeds."""
        if np.abs(self._x).max() > 180 or np.abs(self._y).max() > 90:
            return False
        by_ue = np.argsort(self._ue_numbers, kind="stable")
        t_s = np.asarray(self._t_s)[by_ue]
        x = np.asarray(self._x)[by_ue]
        y = np.asarray(self._y)[by_ue]
        speeds_mps = np.asarray(self._speeds_mps)[by_ue]

        steps = np.hypot(np.diff(x), np.diff(y))
        expected_m = np.diff(t_s) * speeds_mps[1:]
        is_moving = expected_m > 0
        if is_moving.any():
            units_per_m = steps[is_moving] / np.maximum(expected_m[is_moving], 1e-9)
            return bool(np.median(units_per_m) < MOST_DEGREES_PER_M)
        if 'fcd-output.geo value="true"' in self._source.head:  # SUMO quotes its own options.
            return True
        return bool(steps.any() and np.median(steps[steps > 0]) < LONGEST_STEP_DEG)
