"""Divide recordings into independent folds for cross-validation."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from itertools import pairwise

import numpy as np

from estimators.support.errors import InputError
from scenarios.logs.overlaps import shared_trip_ids
from simulator.recording.playback import Recording, Stretch

FEWEST_FOLDS = 3  # Nested cross-validation leaves out two, and learns from the rest.
MOST_FOLDS = 12  # Its time grows with the square of their number.


def make_folds(recordings: Sequence[Recording]) -> list[list[Recording]]:
    """By day, as traffic is alike within one; with few days by log; with few logs by part of one.

    Copies of a log share a fold, even if they are trimmed.
    """
    trip_ids = shared_trip_ids(recordings)
    if len(set(trip_ids)) < FEWEST_FOLDS:
        _check_copies_are_whole(recordings, trip_ids)
        recordings = _cut_into_parts(recordings)
        trip_ids = [part.trip_id for part in recordings]
    keys = _fold_keys(recordings, trip_ids)
    distinct_keys = dict.fromkeys(keys)
    fold_of_key = {key: number % MOST_FOLDS for number, key in enumerate(distinct_keys)}
    folds = defaultdict(list)
    for key, recording in zip(keys, recordings, strict=True):
        folds[fold_of_key[key]].append(recording)
    return list(folds.values())


def _check_copies_are_whole(recordings: Sequence[Recording], trip_ids: Sequence[int]) -> None:
    """Trimmed copies would be cut at different times, and so the same rows fall in two folds."""
    first_of_trip: dict[int, Recording] = {}
    for trip_id, recording in zip(trip_ids, recordings, strict=True):
        first = first_of_trip.setdefault(trip_id, recording)
        if recording.trip_id != first.trip_id:
            raise InputError(
                f"{first.name} and {recording.name} overlap: they are parts of one log. That "
                f"leaves {len(set(trip_ids))} independent log(s), too few to test a model on. "
                "Give each log only once, or add other logs"
            )


def _fold_keys(recordings: Sequence[Recording], trip_ids: Sequence[int]) -> Sequence[Hashable]:
    """For each recording, its day or its trip. Those with the same key belong together."""
    day_of_trip = dict(zip(trip_ids, (recording.day for recording in recordings), strict=True))
    days = [day_of_trip[trip_id] for trip_id in trip_ids]
    if None not in days and len(set(days)) >= FEWEST_FOLDS:
        return days
    return trip_ids


def _cut_into_parts(recordings: Sequence[Recording]) -> list[Recording]:
    parts = []
    for recording in recordings:
        for stretch in recording.stretches:
            for part in _equal_parts(stretch):
                parts.append(Recording(recording.name, [part], recording.truth, recording.fixes))
    return parts


def _equal_parts(stretch: Stretch) -> list[Stretch]:
    edges_s = np.linspace(stretch.start_s, stretch.end_s, FEWEST_FOLDS + 1).tolist()
    parts = []
    cell = stretch.first_cell
    for start_s, end_s in pairwise(edges_s):
        handovers = [each for each in stretch.handovers if start_s < each.t_s <= end_s]
        parts.append(Stretch(start_s, end_s, cell, handovers))
        if handovers:
            cell = handovers[-1].to_cell
    return parts
