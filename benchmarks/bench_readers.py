"""What reading a track costs, by how its times are spelled."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from baselines import Row, best_times_s

from scenarios.readers.frame import Frame
from scenarios.readers.surroundings import Surroundings
from scenarios.readers.tracks.track_file import TrackFile

ROWS = 200_000
ISO = "%Y-%m-%d %H:%M:%S"
SPELLINGS = {"AM/PM": "%m/%d/%Y %I:%M:%S %p", "month names": "%d-%b-%Y %H:%M:%S"}


def _write_track(path: Path, spelling: str) -> Path:
    times = pd.date_range("2024-05-20 08:00", periods=ROWS, freq="s")
    track = pd.DataFrame({"time": times.strftime(spelling), "x": np.arange(ROWS) * 10, "y": 0})
    track.to_csv(path, index=False)
    return path


def _read(path: Path) -> None:
    surroundings = Surroundings(Frame([]), [], np.random.default_rng(0))
    (track,) = TrackFile(path=path).bound_to(surroundings).values()
    assert track.points[-1, 0] == ROWS - 1


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        iso_path = _write_track(Path(folder, "iso.csv"), ISO)
        for name, spelling in SPELLINGS.items():
            path = _write_track(Path(folder, "other.csv"), spelling)
            iso_s, other_s = best_times_s(partial(_read, iso_path), partial(_read, path))
            yield Row(
                f"Reading dates with {name} over ISO 8601",
                f"{other_s / iso_s:.1f}×",
                "",
                f"{ROWS:,} rows in {other_s:.2f} s against {iso_s:.2f} s",
            )
