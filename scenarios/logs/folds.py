"""Divide recordings into independent folds for cross-validation."""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from estimators.support.errors import InputError
from scenarios.logs.overlaps import shared_trip_ids
from simulator.recording.playback import Recording, Stretch

FEWEST_FOLDS = 3  # Nested cross-validation leaves out two, and learns from the rest.
MOST_FOLDS = 6  # Its time grows with the square of their number.
PIECE_WINDOWS = 10  # A fold that is too long is thinned in pieces of this length.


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
    """Each recording as a few parts that follow one another, and hold equally much of it."""
    parts = []
    for recording in recordings:
        durations_s = [stretch.duration_s for stretch in recording.stretches]
        edges_s = np.linspace(0, sum(durations_s), FEWEST_FOLDS + 1).tolist()
        for from_s, to_s in pairwise(edges_s):
            parts.append(replace(recording, stretches=_between(recording.stretches, from_s, to_s)))
    return parts


def _between(stretches: Sequence[Stretch], from_s: float, to_s: float) -> list[Stretch]:
    """What lies between two readings of a clock that stands still in the gaps."""
    found = []
    clock_s = 0.0
    for stretch in stretches:
        start_s = stretch.start_s + max(from_s - clock_s, 0)
        end_s = min(stretch.start_s + to_s - clock_s, stretch.end_s)
        if start_s < end_s:
            found.append(stretch.part(start_s, end_s))
        clock_s += stretch.duration_s
    return found


def thinned(
    fold: Sequence[Recording], most_s: float, window_s: float
) -> list[tuple[Recording, Stretch]]:
    """The stretches that hold a window or, if they last longer than `most_s`, random pieces."""
    whole = [(each, stretch) for each in fold for stretch in each.stretches]
    whole = [(each, stretch) for each, stretch in whole if stretch.duration_s >= window_s]
    if sum(stretch.duration_s for _, stretch in whole) <= most_s:
        return whole

    pieces = []
    for recording, stretch in whole:
        count = math.ceil(stretch.duration_s / (PIECE_WINDOWS * window_s))
        edges_s = np.linspace(stretch.start_s, stretch.end_s, count + 1).tolist()
        pieces += [(recording, stretch, *times_s) for times_s in pairwise(edges_s)]
    chosen = []
    total_s = 0.0
    for number in np.random.default_rng(0).permutation(len(pieces)):
        recording, stretch, start_s, end_s = pieces[number]
        chosen.append((recording, stretch.part(start_s, end_s)))
        total_s += end_s - start_s
        if total_s >= most_s:
            break
    return chosen
