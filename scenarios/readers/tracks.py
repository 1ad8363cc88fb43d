"""Recorded movement from a file, whose format is told by its content."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from estimators.support.parameters import MAX_DURATION_S, MAX_SPEED_KMH, model, parameter
from estimators.support.units import TIME_DECIMALS
from scenarios.readers.fixes import clean, jitter_kmh, smooth
from scenarios.readers.positions import Frame, Positions, has_fix
from scenarios.readers.text import Source
from scenarios.readers.track_ns2 import is_ns2, read_ns2
from scenarios.readers.track_table import Fixes, read_table
from scenarios.readers.track_xml import read_fcd, read_gpx, root_tag
from simulator.mobility.track import Track

LEAST_TIMED_SHARE = 0.1
XML_READERS = {"gpx": read_gpx, "fcd-export": read_fcd}


def read_fixes(source: Source) -> Fixes:
    tag = root_tag(source)
    if tag is None:
        return read_ns2(source) if is_ns2(source) else read_table(source)
    if tag not in XML_READERS:
        raise source.error(
            f"is XML with the root <{tag}>; tracks are read from <gpx> and <fcd-export>"
        )
    return XML_READERS[tag](source)


@model
class TrackFile:
    """Recorded movement: CSV, GPX, SUMO FCD or ns-2. Each track in the file is one UE."""

    path: Path = parameter("The file; it may be gzipped.")
    max_speed_kmh: float = parameter(
        "Fixes that need more than this are jumps, and are dropped.",
        default=600.0,
        gt=0,
        le=MAX_SPEED_KMH,
    )
    smooth_s: float = parameter(
        "Average positions over this time, against GPS noise.", default=0.0, ge=0
    )

    def read(self, frame: Frame) -> dict[str, Track]:
        source = Source(self.path)
        fixes, changes = read_fixes(source), Counter[str]()
        points, ues = _points(fixes, source, frame, changes)
        tracks, causes = {}, []
        for name, rows in pd.Series(range(len(ues))).groupby(ues, observed=True, sort=False):
            raw = points[rows.to_numpy()]
            track = clean(raw, self.max_speed_kmh, fixes.is_measured, changes)
            if len(track) > 1 and len(np.unique(raw[:, 0].round(1))) > min(2, len(raw) / 50):
                tracks[str(name)] = smooth(track, self.smooth_s) if self.smooth_s else track
            else:
                causes.append(self._why_unusable(raw))
                changes["dropped in tracks too short to use"] += len(track)
        if not tracks:
            raise source.error(causes[0])
        kept = np.concatenate(list(tracks.values()))
        if fixes.positions.geographic:
            frame.check_reach(kept[:, 1:], str(source.path))
        if kept[:, 0].max() > MAX_DURATION_S:
            raise source.error(
                f"its times span more than the limit of {MAX_DURATION_S:g} s; is a date wrong?"
            )
        details = "".join(f"; {count:,} {cause}" for cause, count in changes.items() if count)
        frame.notes.append(
            f"{source.path.name}: {len(tracks):,} track(s), {len(kept):,} fixes kept{details}."
        )
        frame.notes += source.notes + _jitter_note(tracks, source)
        return {name: Track(track) for name, track in tracks.items()}

    def _why_unusable(self, raw: np.ndarray) -> str:
        span_s = np.ptp(raw[:, 0])
        if len(raw) == 1:
            return "a track needs at least two fixes"
        if span_s < 1:
            return f"its times are unusable: all {len(raw):,} fixes of a track fall within {span_s:.3g} s"
        return f"every step needs more than max_speed_kmh = {self.max_speed_kmh:g}; are the times and units right?"


def _points(
    fixes: Fixes, source: Source, frame: Frame, changes: Counter[str]
) -> tuple[np.ndarray, pd.Categorical]:
    """The complete fixes as rows of (t_s, x_m, y_m), and whose they are."""
    seconds, (xy, geographic) = fixes.times.seconds, fixes.positions
    timed, placed = ~np.isnan(seconds), has_fix(fixes.positions)
    if not len(seconds):
        raise source.error("has no rows of data")
    if timed.mean() < LEAST_TIMED_SHARE:
        raise source.error(
            f"{(~timed).sum():,} of its {len(seconds):,} points have no times, so they give no speed"
        )
    if not (keep := timed & placed).any():
        raise source.error("no row has both a time and a position")
    changes["dropped without a time"] += int((~timed).sum())
    changes["dropped without a position"] += int((timed & ~placed).sum())
    first_s = np.nanmin(seconds)
    seconds = (seconds[keep] - (first_s if fixes.times.is_clock or first_s < 0 else 0)).round(
        TIME_DECIMALS
    )
    xy_m = frame.to_metres(Positions(xy[keep], geographic), source.path.name)
    return np.column_stack([seconds, xy_m]), fixes.ues[keep]


def _jitter_note(tracks: dict[str, np.ndarray], source: Source) -> list[str]:
    added_kmh, name = max((jitter_kmh(track), name) for name, track in tracks.items())
    if not added_kmh:
        return []
    return [
        f"Warning: positions in {source.path.name} are noisy. Zigzag adds about {added_kmh:.1f} km/h to the true "
        f"speed of track '{name}', and handovers with it. Set smooth_s, such as 10, to average it out."
    ]
