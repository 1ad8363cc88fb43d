"""Divide recordings into independent folds for cross-validation."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from itertools import pairwise

import numpy as np

from simulator.recording.playback import Recording, Stretch

FEWEST_FOLDS = 3  # Nested cross-validation leaves out two, and learns from the rest.
MOST_FOLDS = 12  # Its time grows with the square of their number.


def make_folds(recordings: Sequence[Recording]) -> list[list[Recording]]:
    """By day, as traffic is alike within one; with few days by log; with few logs by part of one.

    Copies of a log share a fold.
    """
    if len({recording.trip_id for recording in recordings}) < FEWEST_FOLDS:
        recordings = _cut_into_parts(recordings)
    keys = _fold_keys(recordings)
    distinct_keys = dict.fromkeys(keys)
    fold_of_key = {key: number % MOST_FOLDS for number, key in enumerate(distinct_keys)}
    folds = defaultdict(list)
    for key, recording in zip(keys, recordings, strict=True):
        folds[fold_of_key[key]].append(recording)
    return list(folds.values())


def _fold_keys(recordings: Sequence[Recording]) -> Sequence[Hashable]:
    """For each recording, its day or its trip. Those with the same key belong together."""
    day_of_trip = {recording.trip_id: recording.day for recording in recordings}
    days = [day_of_trip[recording.trip_id] for recording in recordings]
    if None not in days and len(set(days)) >= FEWEST_FOLDS:
        return days
    return [recording.trip_id for recording in recordings]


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
