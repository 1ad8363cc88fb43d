"""Turn recordings with positions into the routes that a model keeps."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from estimators.calibration import Route
from estimators.learned.follower import FRESH_RSRP_S
from estimators.support.parameters import MAX_SPEED_KMH
from simulator.recording.playback import Recording, Samples, Stretch

MOST_ROUTE_S = 500_000  # A model keeps no more: 139 hours, and about 12 MB.
PIECE_S = 3600  # Longer stretches are cut, so that any log can be thinned evenly.
SHORTEST_ROUTE_S = 5


def routes_of(recording: Recording, kept_share: float = 1.0) -> list[Route]:
    """Its parts with a position and a speed. Only `kept_share` of each hour is kept."""
    if recording.fixes is None:
        return []
    routes: list[Route] = []
    rng = np.random.default_rng(recording.trip_id)
    for stretch in recording.stretches:
        for start_s in np.arange(stretch.start_s, stretch.end_s, PIECE_S):
            seconds = int(min(stretch.end_s - start_s, PIECE_S))
            # Each drive keeps another part, so that together they still cover the whole road.
            first = int(rng.integers(max(seconds, 1)))
            kept = np.sort((first + np.arange(int(seconds * kept_share))) % max(seconds, 1))
            routes += _routes_at(start_s + kept, stretch, recording)
    return routes


def share_that_fits(recordings: Sequence[Recording]) -> float:
    """The `kept_share` with which all their routes are within the limit."""
    placed = [recording for recording in recordings if recording.fixes is not None]
    total_s = sum(stretch.duration_s for each in placed for stretch in each.stretches)
    return MOST_ROUTE_S / max(total_s, MOST_ROUTE_S)


def _routes_at(t_s: np.ndarray, stretch: Stretch, recording: Recording) -> Iterator[Route]:
    assert recording.truth is not None
    xy_m = recording.positions_m(t_s.tolist())
    speeds_kmh = recording.truth.mean_kmh(t_s, t_s + 1).clip(0, MAX_SPEED_KMH)
    cells = stretch.cells_at(t_s)
    rsrp_dbm = _fresh_rsrp_dbm(recording.samples, t_s, cells)

    known = np.flatnonzero(~np.isnan(xy_m[:, 0]) & ~np.isnan(speeds_kmh))
    for run in np.split(known, np.flatnonzero(np.diff(t_s[known]) > 1.5) + 1):
        if len(run) < SHORTEST_ROUTE_S:
            continue
        x_m, y_m = xy_m[run].round().astype(int).T
        levels_dbm = [None if np.isnan(level) else round(level) for level in rsrp_dbm[run].tolist()]
        yield Route(
            x_m=x_m.tolist(),
            y_m=y_m.tolist(),
            speed_kmh=speeds_kmh[run].round(1).tolist(),
            rsrp_dbm=[] if np.isnan(rsrp_dbm[run]).all() else levels_dbm,
            stays=[(str(cell), len(list(seconds))) for cell, seconds in groupby(cells[run])],
        )


def _fresh_rsrp_dbm(samples: Samples | None, t_s: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """The latest measurement at each time, as the filter would have it; NaN if there is none."""
    if samples is None:
        return np.full(len(t_s), np.nan)
    rows = samples.t_s.searchsorted(t_s, "right") - 1
    is_fresh = (t_s - samples.t_s[rows] <= FRESH_RSRP_S) & (samples.cells[rows] == cells)
    return np.where(is_fresh, samples.rsrp_dbm[rows], np.nan)
