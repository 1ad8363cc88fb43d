"""Build the table behind the `Exact` model from one very long trip.

Lengths are in site spacings, 1/√λ. A chord is the part of the trip within one cell, and a span is
the sum of successive chords.
"""

import json
from pathlib import Path

import numpy as np

from estimators.support.kernels import kernel
from estimators.theory.model import MEAN_CHORD_SPACINGS
from simulator.montecarlo.strip import chord_lengths

# The table has a row for each trip length s = 0, STEP, … STEPS·STEP.
STEP = 0.05
STEPS = 320
MOST_HANDOVERS = 48
DECIMALS = 10

PIECE_LENGTH = 20_000.0  # Longer pieces would lose precision in a² + b².
MOST_PIECES_AT_ONCE = 100


def simulate_pmf_table(crossings: int, seed: int = 0) -> np.ndarray:
    """Find the law of the handover count H, averaged over every start point of one long trip.

    Parameters
    ----------
    crossings : int
        The trip has at least this many handovers.
    seed : int, default 0
        Fixes the sites.

    Returns
    -------
    numpy.ndarray
        P(H = h), with a row for each s = 0, 0.05, … 16 and a column for each h from 0.

    Notes
    -----
    With S_k the sum of k successive chords, P(H = h) is the second difference over k of
    E[max(s - S_k, 0)], divided by the mean chord.
    """
    rng = np.random.default_rng(seed)
    span_counts = np.zeros((MOST_HANDOVERS + 2, STEPS + 1))  # By k, and by the bin of S_k.
    span_sums = np.zeros_like(span_counts)
    pieces = min(MOST_PIECES_AT_ONCE, int(crossings * MEAN_CHORD_SPACINGS / PIECE_LENGTH) + 1)
    chord_count = 0
    while chord_count < crossings:
        chords = np.concatenate([chord_lengths(PIECE_LENGTH, rng) for _ in range(pieces)])
        chords *= MEAN_CHORD_SPACINGS / chords.mean()  # The mean is known exactly.
        _bin_spans(chords, span_counts, span_sums)
        chord_count += len(chords)

    s = np.arange(STEPS + 1) * STEP
    summed_excess = s * span_counts.cumsum(axis=1) - span_sums.cumsum(axis=1)
    excess = summed_excess / (chord_count * MEAN_CHORD_SPACINGS)
    p_at_least = np.vstack([np.ones_like(s), -np.diff(excess, axis=0)])
    pmf = -np.diff(p_at_least, axis=0).T
    return np.maximum(pmf, 0)


def write_exact_table(path: str | Path, crossings: int = 1_000_000_000, seed: int = 0) -> None:
    """Rebuild `exact_pmf.json`. A row holds its first count, then the probabilities from there.

    Parameters
    ----------
    path : str or pathlib.Path
        The file to write.
    crossings, seed : int
        As for `simulate_pmf_table`.
    """
    rows = []
    for pmf in simulate_pmf_table(crossings, seed).round(DECIMALS):
        possible_counts = np.flatnonzero(pmf)
        first = int(possible_counts[0])
        last = int(possible_counts[-1])
        row = [first, pmf[first : last + 1].tolist()]
        rows.append(json.dumps(row, separators=(",", ":")))
    head = f'{{"crossings": {crossings}, "seed": {seed}, "step": {STEP}, "rows": [\n'
    Path(path).write_text(head + ",\n".join(rows) + "\n]}\n")


@kernel
def _bin_spans(chords: np.ndarray, span_counts: np.ndarray, span_sums: np.ndarray) -> None:
    """Bin the sums of k successive chords, for every k. The chords are taken as a ring."""
    for first in range(len(chords)):
        span = 0.0
        chord = first
        for k in range(MOST_HANDOVERS + 2):
            step = int(span / STEP) + 1  # The first s above the span.
            if step > STEPS:
                break
            span_counts[k, step] += 1
            span_sums[k, step] += span
            span += chords[chord]
            chord += 1
            if chord == len(chords):
                chord = 0
