"""Find recordings that are trimmed or overlapping copies of one log.

Copies are not independent evidence: a model that is tested on a copy of what it learned from
seems better than it is, and intervals come out too narrow.

Each short passage of a recording gets a digest, and recordings that share one are one trip. A
passage holds its times as the log wrote them, so a second drive on the same route shares none.
"""

import hashlib
import heapq
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from estimators.support.units import MS_PER_S
from simulator.recording.playback import Recording

# A passage is this many handovers in a row. Without dates it takes more to rule out chance,
# because every drive on a route starts at 0 s.
DATED_HANDOVERS = 3
UNDATED_HANDOVERS = 5
# Where handovers are rare, a minute of rows is a passage too. Times and cells alone would be the
# same for all phones in a cell, so it includes the RSRP, which must vary.
BLOCK_MS = 60_000
FEWEST_BLOCK_ROWS = 10
FEWEST_RSRP_LEVELS = 3

DIGEST_BYTES = 8
MOST_REMEMBERED_PASSAGES = 100_000  # About 2 MB of a model file.


def shared_trip_ids(recordings: Sequence[Recording]) -> list[int]:
    """For each recording, an id that it shares with all that overlap it, directly or in a chain."""
    trips = DisjointSet(recording.trip_id for recording in recordings)
    first_trip_with: dict[str, int] = {}
    for recording in recordings:
        for passage in passages(recording):
            first_trip = first_trip_with.setdefault(passage, recording.trip_id)
            if first_trip != recording.trip_id:
                trips.merge(first_trip, recording.trip_id)
    return [trips[recording.trip_id] for recording in recordings]


def digests_to_remember(recordings: Sequence[Recording]) -> list[str]:
    """What a model stores of its logs, for `is_remembered`."""
    labels = {recording.label for recording in recordings}
    all_passages = {passage for recording in recordings for passage in passages(recording)}
    # Digests are as good as random, so the smallest are an even sample.
    return sorted(labels) + heapq.nsmallest(MOST_REMEMBERED_PASSAGES, all_passages)


def is_remembered(recording: Recording, digests: set[str]) -> bool:
    """Whether a model was learned from this recording, or from one that overlaps it."""
    return recording.label in digests or not digests.isdisjoint(passages(recording))


def passages(recording: Recording) -> Iterator[str]:
    """Models store these digests, so the text that is hashed is part of their format."""
    yield from _handover_passages(recording)
    yield from _signal_passages(recording)


def _handover_passages(recording: Recording) -> Iterator[str]:
    length = UNDATED_HANDOVERS if recording.day is None else DATED_HANDOVERS
    handovers = recording.handovers()
    times_ms = _written_times_ms(recording, np.array([each.t_s for each in handovers]))
    lines = [f"{t_ms} {each.to_cell}" for t_ms, each in zip(times_ms, handovers, strict=True)]
    for first in range(len(lines) - length + 1):
        yield _digest(lines[first : first + length])


def _signal_passages(recording: Recording) -> Iterator[str]:
    samples = recording.samples
    if samples is None:
        return
    rows = np.flatnonzero(~np.isnan(samples.rsrp_dbm))
    times_ms = _written_times_ms(recording, samples.t_s)
    # Blocks follow the clock, so that they are the same wherever a copy starts.
    block_starts = np.flatnonzero(np.diff(times_ms[rows] // BLOCK_MS)) + 1
    for block in np.split(rows, block_starts):
        rsrp_dbm = samples.rsrp_dbm[block]
        if len(block) >= FEWEST_BLOCK_ROWS and len(set(rsrp_dbm)) >= FEWEST_RSRP_LEVELS:
            columns = zip(times_ms[block], samples.cells[block], rsrp_dbm, strict=True)
            yield _digest(f"{t_ms} {cell} {dbm:.1f}" for t_ms, cell, dbm in columns)


def _written_times_ms(recording: Recording, t_s: np.ndarray) -> np.ndarray:
    return np.round((recording.origin_s + t_s) * MS_PER_S).astype(np.int64)


def _digest(lines: Iterable[str]) -> str:
    text = "\n".join(lines).encode(errors="replace")
    return hashlib.blake2b(text, digest_size=DIGEST_BYTES).hexdigest()
