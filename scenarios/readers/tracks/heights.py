"""A track's heights above the ground, from a file's heights or from its altitudes."""

from dataclasses import replace

import numpy as np

from estimators.support.notes import Note, remark, warning
from estimators.support.parameters import MAX_HEIGHT_M
from scenarios.readers.files.source import Source
from scenarios.readers.tracks.fixes import Levels
from simulator.recording.playback import Trajectory

NOISE_BELOW_GROUND_M = 10.0  # A receiver on the ground can seem to be this far below it.


def heights_of(
    levels: Levels | None, ground_altitude_m: float | None, source: Source, notes: list[Note]
) -> np.ndarray | None:
    """The height at each fix, or None if the file gives none that can be used."""
    # Programs that work in a plane write a third coordinate of 0.
    if levels is None or not np.nan_to_num(levels.values_m).any():
        if ground_altitude_m is not None:
            raise source.error("has no altitudes, so ground_altitude_m does not apply")
        return None
    if ground_altitude_m is None and levels.is_altitude:
        notes.append(
            remark(
                "heights",
                f"its {levels.title} was left out, as an altitude is no height above the ground. "
                "To use it, give the ground's altitude as ground_altitude_m, or 0 if it is a "
                "height.",
            )
        )
        return None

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
    elif levels.title != "height_m" and ground_altitude_m is None:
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
