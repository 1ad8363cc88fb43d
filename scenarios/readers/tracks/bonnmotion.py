"""Fixes from BonnMotion: a line for each node, with the time, x and y of each waypoint in turn."""

import numpy as np
import pandas as pd

from estimators.support.sitemap import MAX_COORDINATE_M
from scenarios.readers.columns.clock import Times
from scenarios.readers.files.source import Source
from scenarios.readers.frame import Positions
from scenarios.readers.tracks.fixes import MAX_FIXES, TOO_MANY_FIXES, Fixes, Levels

FLAT_WIDTH = 3
SPATIAL_WIDTH = 4  # With z.


def is_bonnmotion(source: Source) -> bool:
    """Unlike the rows of a table, each line starts at time 0 and holds several waypoints."""
    if ".movements" in source.path.suffixes or source.head.startswith("#3D"):
        return True
    lines = source.head.splitlines()
    if source.size_bytes > len(source.head) and len(lines) > 1:
        del lines[-1]  # It is cut short.
    rows = [_numbers(line) for line in lines if line.strip()]
    starts_at_zero = all(len(row) and row[0] == 0 for row in rows)
    is_long = max(map(len, rows), default=0) >= 2 * FLAT_WIDTH
    return starts_at_zero and is_long and _width(rows) is not None


def read_bonnmotion(source: Source) -> Fixes:
    numbered = enumerate(source.lines(), 1)
    rows = {}
    number_count = 0
    for line_number, line in numbered:
        if line.strip() and not line.startswith("#"):
            rows[line_number] = _numbers(line)
            number_count += len(rows[line_number])
        if number_count > FLAT_WIDTH * MAX_FIXES:
            raise source.error(TOO_MANY_FIXES)
    if not rows:
        raise source.error("has no nodes")
    is_spatial = source.head.startswith("#3D")
    width = SPATIAL_WIDTH if is_spatial else _width(list(rows.values())) or FLAT_WIDTH
    for line_number, row in rows.items():
        if not _holds_waypoints(row, width):
            raise source.error(
                "expected a time, x and y for each waypoint, in time order", line_number
            )

    tracks = [row.reshape(-1, width) for row in rows.values()]
    end_s = max(track[-1, 0] for track in tracks)
    for node, track in enumerate(tracks):
        if len(track) == 1:  # A node that never moves is there to the end.
            tracks[node] = np.array([track[0], (end_s, *track[0, 1:])])
    nodes = np.repeat(np.arange(len(tracks)), [len(track) for track in tracks])
    ues = pd.Categorical.from_codes(nodes, pd.Index([str(node) for node in range(len(tracks))]))
    waypoints = np.concatenate(tracks)
    times = Times(waypoints[:, 0], is_clock=False)
    positions = Positions(waypoints[:, 1:FLAT_WIDTH], geographic=False)
    levels = [Levels(waypoints[:, -1], "z", is_altitude=False)] if width == SPATIAL_WIDTH else []
    return Fixes(ues, times, positions, origin="waypoints", levels=levels)


def _numbers(line: str) -> np.ndarray:
    """Empty unless the line has only numbers, all within the limit."""
    try:
        numbers = np.array(line.split(), dtype=float)
    except ValueError:
        return np.empty(0)
    return numbers if (np.abs(numbers) <= MAX_COORDINATE_M).all() else np.empty(0)


def _width(rows: list[np.ndarray]) -> int | None:
    for width in (FLAT_WIDTH, SPATIAL_WIDTH):
        if all(_holds_waypoints(row, width) for row in rows):
            return width
    return None


def _holds_waypoints(row: np.ndarray, width: int) -> bool:
    return len(row) > 0 and len(row) % width == 0 and bool((np.diff(row[::width]) >= 0).all())
