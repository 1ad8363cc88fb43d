"""Speed columns, and speed profiles from a table."""

from pathlib import Path

import numpy as np

from estimators.support.parameters import MAX_SPEED_KMH, model, parameter
from estimators.support.units import KMH_PER_MPS
from scenarios.readers.clock import TIME_COLUMNS, read_times
from scenarios.readers.header import header_key
from scenarios.readers.table import Chunk, Table
from scenarios.readers.text import Source
from simulator.mobility.profile import Profile

MAX_PROFILE_ROWS = 1_000_000
KMH_PER_MPH = 1.609344

# By the end of a column's `header_key`. The first match counts, so kmph stands before mph.
_KMH_PER_UNIT = {
    "kmh": 1.0,
    "kph": 1.0,
    "kmph": 1.0,
    "mps": KMH_PER_MPS,
    "ms": KMH_PER_MPS,
    "mph": KMH_PER_MPH,
}
_SPEED_NAMES = ("speed", "gpsspeed", "velocity")
_NAMES_WITH_UNITS = [name + unit for unit in _KMH_PER_UNIT for name in _SPEED_NAMES]
SPEED_COLUMNS = {"speed": (*_NAMES_WITH_UNITS, *_SPEED_NAMES)}


def read_speeds_kmh(chunk: Chunk) -> np.ndarray:
    """The column `speed`, converted from the unit that its title names; km/h if it names none."""
    speeds = chunk.numbers("speed")
    key = header_key(chunk.table.title("speed"))
    for unit, kmh_per_unit in _KMH_PER_UNIT.items():
        if key.endswith(unit):
            return speeds * kmh_per_unit
    return speeds


def is_possible_speed(speeds_kmh: np.ndarray) -> np.ndarray:
    """False for NaN too."""
    return (speeds_kmh >= 0) & (speeds_kmh <= MAX_SPEED_KMH)


@model
class ProfileFile(Profile):
    """A straight line at speeds of your own, which change evenly from one point to the next."""

    path: Path | None = parameter(
        "In place of `points`, a table with a time and a speed.", default=None
    )

    def __post_init__(self) -> None:
        if self.path and self.points:
            raise ValueError("give points or path, not both")
        if self.path:
            self.points = _read_profile(Source(self.path))
        super().__post_init__()


def _read_profile(source: Source) -> list[tuple[float, float]]:
    """Pairs of time (s) and speed (km/h)."""
    columns = TIME_COLUMNS | SPEED_COLUMNS
    table = Table(source, columns, {"time", "speed"}.issubset, "a time and a speed")
    rows = table.whole(MAX_PROFILE_ROWS)
    t_s, is_clock = read_times(rows)
    speeds_kmh = read_speeds_kmh(rows)
    rows.refuse("time", np.isnan(t_s), "is missing")
    rows.refuse("time", np.diff(t_s, prepend=0.0) < 0, "is negative or goes back in time")
    cause = f"is not a speed from 0 to {MAX_SPEED_KMH:g} km/h"
    rows.refuse("speed", ~is_possible_speed(speeds_kmh), cause)
    if len(np.unique(t_s)) < 2:
        raise source.error("needs rows at two or more times")
    if is_clock:
        t_s = t_s - t_s[0]
    return list(zip(t_s.tolist(), speeds_kmh.tolist(), strict=True))
