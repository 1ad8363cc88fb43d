"""Speed columns, and speed profiles from a table."""

from pathlib import Path

import numpy as np

from estimators.support.parameters import MAX_SPEED_KMH, model, parameter
from estimators.support.units import KMH_PER_MPS
from scenarios.readers.clock import TIME_COLUMNS, read_times
from scenarios.readers.table import Chunk, Table, header_key
from scenarios.readers.text import Source
from simulator.mobility.profile import Profile

MAX_PROFILE_ROWS = 1_000_000
_KMH_PER_UNIT = {
    "kmh": 1.0,
    "kph": 1.0,
    "kmph": 1.0,
    "mps": KMH_PER_MPS,
    "ms": KMH_PER_MPS,
    "mph": 1.609344,
    "": 1.0,
}
SPEED_COLUMNS = {
    "speed": tuple(
        name + unit for unit in _KMH_PER_UNIT for name in ("speed", "gpsspeed", "velocity")
    )
}


def read_speeds_kmh(chunk: Chunk) -> np.ndarray:
    """In the unit that the header names, or km/h if it names none."""
    key = header_key(chunk.table.title("speed"))
    return chunk.numbers("speed") * next(
        factor for unit, factor in _KMH_PER_UNIT.items() if key.endswith(unit)
    )


@model
class ProfileFile(Profile):
    """A straight line at speeds of your own, which change evenly from one point in time to the next."""

    path: Path | None = parameter(
        "In place of `points`, a table with a time and a speed.", default=None
    )

    def __post_init__(self) -> None:
        if self.path and self.points:
            raise ValueError("give points or path, not both")
        if self.path:
            columns = TIME_COLUMNS | SPEED_COLUMNS
            table = Table(
                Source(self.path), columns, {"time", "speed"}.issubset, "a time and a speed"
            )
            rows = table.whole(MAX_PROFILE_ROWS)
            (t_s, is_clock), kmh = read_times(rows), read_speeds_kmh(rows)
            rows.refuse("time", np.isnan(t_s), "is missing")
            rows.refuse("time", np.diff(t_s, prepend=0.0) < 0, "is negative or goes back in time")
            rows.refuse(
                "speed",
                ~((kmh >= 0) & (kmh <= MAX_SPEED_KMH)),
                f"is not a speed from 0 to {MAX_SPEED_KMH:g} km/h",
            )
            if len(np.unique(t_s)) < 2:
                raise table.source.error("needs rows at two or more times")
            self.points = list(zip((t_s - is_clock * t_s[0]).tolist(), kmh.tolist(), strict=True))
        super().__post_init__()
