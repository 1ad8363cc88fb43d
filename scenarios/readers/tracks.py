"""Recorded movement from a file, whose format is told by its content."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from estimators.support.parameters import MAX_DURATION_S, MAX_SPEED_KMH, model, parameter
from scenarios.readers.fixes import GPS_JUMP_KMH, clean, jitter_kmh, smooth
from scenarios.readers.notes import listed_counts
from scenarios.readers.positions import Frame, has_fix
from scenarios.readers.text import Source
from scenarios.readers.track_fcd import read_fcd
from scenarios.readers.track_gpx import read_gpx
from scenarios.readers.track_ns2 import is_ns2, read_ns2
from scenarios.readers.track_table import Fixes, read_table
from scenarios.readers.xml_stream import root_tag
from simulator.mobility.track import Track
from simulator.recording.playback import Trajectory

LEAST_TIMED_SHARE = 0.1
STUCK_FIXES_PER_TIME = 50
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
        default=GPS_JUMP_KMH,
        gt=0,
        le=MAX_SPEED_KMH,
    )
    smooth_s: float = parameter(
        "Average positions over this time, against GPS noise.", default=0.0, ge=0
    )

    def read(self, frame: Frame) -> dict[str, Track]:
        """Each UE's track in the coordinates of `frame`, which also collects the notes."""
        source = Source(self.path)
        fixes = read_fixes(source)
        changes = Counter[str]()  # Fixes, by what was done to them.
        raw_tracks = _raw_tracks(fixes, source, frame, changes)
        tracks = self._cleaned(raw_tracks, fixes.is_measured, changes)
        if not tracks:
            first_track = next(iter(raw_tracks.values()))
            raise source.error(self._why_unusable(first_track))

        if fixes.positions.geographic:
            for track in tracks.values():
                frame.check_reach(track.xy_m, str(source.path))
        if max(track.t_s.max() for track in tracks.values()) > MAX_DURATION_S:
            raise source.error(
                f"its times span more than the limit of {MAX_DURATION_S:g} s; is a date wrong?"
            )

        fix_count = sum(len(track) for track in tracks.values())
        frame.notes.append(
            f"{source.path.name}: {len(tracks):,} track(s), "
            f"{fix_count:,} fixes kept{listed_counts(changes, '; ')}."
        )
        frame.notes += source.notes
        frame.notes += _jitter_warning(tracks, source)
        return {ue: Track(np.column_stack([each.t_s, each.xy_m])) for ue, each in tracks.items()}

    def _cleaned(
        self, raw_tracks: dict[str, Trajectory], is_gps: bool, changes: Counter[str]
    ) -> dict[str, Trajectory]:
        tracks = {}
        for ue, raw in raw_tracks.items():
            track = clean(raw, self.max_speed_kmh, is_gps, changes)
            if len(track) < 2 or _has_stuck_clock(raw):
                changes["dropped in tracks too short to use"] += len(track)
            elif self.smooth_s:
                tracks[ue] = smooth(track, self.smooth_s)
            else:
                tracks[ue] = track
        return tracks

    def _why_unusable(self, raw: Trajectory) -> str:
        if len(raw) == 1:
            return "a track needs at least two fixes"
        span_s = np.ptp(raw.t_s)
        if span_s < 1:
            return (
                f"its times are unusable: all {len(raw):,} fixes of a track "
                f"fall within {span_s:.3g} s"
            )
        return (
            f"every step needs more than max_speed_kmh = {self.max_speed_kmh:g}; "
            "are the times and units right?"
        )


def _raw_tracks(
    fixes: Fixes, source: Source, frame: Frame, changes: Counter[str]
) -> dict[str, Trajectory]:
    """Each UE's fixes that have both a time and a position, in file order."""
    is_timed = ~np.isnan(fixes.times.seconds)
    is_placed = has_fix(fixes.positions)
    is_complete = is_timed & is_placed
    untimed_count = int((~is_timed).sum())
    if len(is_timed) == 0:
        raise source.error("has no rows of data")
    if is_timed.mean() < LEAST_TIMED_SHARE:
        raise source.error(
            f"{untimed_count:,} of its {len(is_timed):,} points have no times, "
            "so they give no speed"
        )
    if not is_complete.any():
        raise source.error("no row has both a time and a position")
    changes["dropped without a time"] += untimed_count
    changes["dropped without a position"] += int((is_timed & ~is_placed).sum())

    t_s = fixes.times.elapsed_s()[is_complete]
    xy_m = frame.to_metres(fixes.positions.select(is_complete), source.path.name)
    all_fixes = Trajectory(t_s, xy_m)
    row_numbers = pd.Series(range(len(all_fixes)))
    rows_by_ue = row_numbers.groupby(fixes.ues[is_complete], observed=True, sort=False)
    return {str(ue): all_fixes[rows.to_numpy()] for ue, rows in rows_by_ue}


def _has_stuck_clock(raw: Trajectory) -> bool:
    """Whether a great many fixes share one or two times, to a tenth of a second."""
    distinct_times = len(np.unique(raw.t_s.round(1)))
    return distinct_times <= 2 and len(raw) >= STUCK_FIXES_PER_TIME * distinct_times


def _jitter_warning(tracks: dict[str, Trajectory], source: Source) -> list[str]:
    added_kmh, noisiest = max((jitter_kmh(track), ue) for ue, track in tracks.items())
    if not added_kmh:
        return []
    return [
        f"Warning: positions in {source.path.name} are noisy. Zigzag adds about "
        f"{added_kmh:.1f} km/h to the true speed of track '{noisiest}', and handovers with it. "
        "Set smooth_s, such as 10, to average it out."
    ]
