"""A track's heights above the ground, from a file's heights or from its altitudes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from estimators.support.notes import Note, remark, warning
from estimators.support.parameters import MAX_HEIGHT_M
from estimators.support.units import KMH_PER_MPS
from scenarios.readers.files.source import Source
from scenarios.readers.tracks.fixes import Levels
from simulator.recording.playback import Trajectory

NOISE_BELOW_GROUND_M = 10.0  # A receiver on the ground can seem to be this far below it.


def heights_of(
    all_levels: Sequence[Levels], ground_altitude_m: float | None, source: Source, notes: list[Note]
) -> np.ndarray | None:
    """The height at each fix, or None if the file gives none that can be used."""
    # Programs that work in a plane write a third coordinate of 0.
    usable = [each for each in all_levels if each.fault or np.nan_to_num(each.values_m).any()]
    if not usable:
        if ground_altitude_m is not None:
            raise source.error("has no altitudes, so ground_altitude_m does not apply")
        return None
    wants_altitudes = ground_altitude_m is not None
    levels = next((each for each in usable if each.is_altitude == wants_altitudes), usable[0])
    if levels.is_altitude and not wants_altitudes:
        notes.append(
            remark(
                "heights",
                f"its {levels.title} was left out, as an altitude is no height above the ground. "
                "To use it, give the ground's altitude as ground_altitude_m, or 0 if it is a "
                "height.",
            )
        )
        return None

    if levels.fault:
        raise levels.fault
    heights_m = levels.values_m - (ground_altitude_m or 0.0)
    lowest_m = np.nanmin(heights_m)
    highest_m = np.nanmax(heights_m)
    if highest_m > MAX_HEIGHT_M:
        raise source.error(
            f"its {levels.title} gives a height of {highest_m:g} m, and the limit is "
            f"{MAX_HEIGHT_M:g}"
        )
    text = (
        f"its {levels.title} gives heights of {lowest_m:.4g} to {highest_m:.4g} m above the ground"
    )
    if lowest_m < 0:
        note = warning if lowest_m < -NOISE_BELOW_GROUND_M else remark
        notes.append(note("heights", f"{text}; those below it were taken as 0."))
    elif wants_altitudes:
        notes.append(remark("heights", f"{text}."))
    elif levels.title != "height_m":
        notes.append(remark("heights", f"{text}. If it is an altitude, give ground_altitude_m."))
    return np.maximum(heights_m, 0.0)


def with_all_heights(track: Trajectory) -> Trajectory:
    """A track in time order, with any missing heights filled in from the fixes around them."""
    if track.heights_m is None:
        return track
    is_known = ~np.isnan(track.heights_m)
    if not is_known.any():
        return replace(track, heights_m=None)
    between_m = np.interp(track.t_s, track.t_s[is_known], track.heights_m[is_known])
    return replace(track, heights_m=np.where(is_known, track.heights_m, between_m))


def without_height_jumps(
    track: Trajectory, max_speed_kmh: float, source: Source, changes: Counter[str]
) -> Trajectory:
    """A track with rising times, whose lone wild heights are bridged. Other jumps are refused."""
    if track.heights_m is None:
        return track
    is_jump = _is_height_jump(track, max_speed_kmh)
    is_wild = np.append(True, is_jump) & np.append(is_jump, True)
    if is_wild.any() and not is_wild.all():
        changes["given the height of their neighbours"] += int(is_wild.sum())
        bridged_m = np.where(is_wild, np.nan, track.heights_m)
        track = with_all_heights(replace(track, heights_m=bridged_m))
        is_jump = _is_height_jump(track, max_speed_kmh)
    if is_jump.any():
        raise source.error(
            f"its height jumps at {track.t_s[is_jump.argmax()]:g} s, by more than max_speed_kmh = "
            f"{max_speed_kmh:g} allows; mend those heights, or leave them empty"
        )
    return track


def _is_height_jump(track: Trajectory, max_speed_kmh: float) -> np.ndarray:
    assert track.heights_m is not None
    reach_m = max_speed_kmh / KMH_PER_MPS * track.leg_durations_s()
    return np.abs(np.diff(track.heights_m)) > reach_m
