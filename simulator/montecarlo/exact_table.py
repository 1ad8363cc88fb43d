"""Build the table behind the `Exact` model from one very long trip."""

import json
from pathlib import Path

import numpy as np

from estimators.support.kernels import kernel
from simulator.montecarlo.strip import chord_lengths

STEP, STEPS = 0.05, 320
MOST_HANDOVERS = 48
PIECE_LENGTH = 20_000.0  # Longer pieces would lose precision in a² + b².
MEAN_CHORD = np.pi / 4


@kernel
def _tally_spans(chords: np.ndarray, number: np.ndarray, total: np.ndarray) -> None:
    """Bin the sums of k successive chords, for every k. The chords are taken as a ring."""
    for first in range(len(chords)):
        span, i = 0.0, first
        for k in range(MOST_HANDOVERS + 2):
            cell = int(span / STEP) + 1
            if cell > STEPS:
                break
            number[k, cell] += 1
            total[k, cell] += span
            span += chords[i]
            i = i + 1 if i + 1 < len(chords) else 0


def simulate_pmf_table(crossings: int, seed: int = 0) -> np.ndarray:
    """P(H = h) for s = 0, 0.05, … 16 (rows), averaged over every start point of the trip.

    With S_k the sum of k successive chords, P(H = h) is the second difference over k of
    E[max(s - S_k, 0)], divided by the mean chord.
    """
    rng = np.random.default_rng(seed)
    number, total = np.zeros((2, MOST_HANDOVERS + 2, STEPS + 1))
    while number[0].sum() < crossings:
        pieces = min(100, int(crossings * MEAN_CHORD / PIECE_LENGTH) + 1)
        chords = np.concatenate([chord_lengths(PIECE_LENGTH, rng) for _ in range(pieces)])
        _tally_spans(
            chords * (MEAN_CHORD / chords.mean()), number, total
        )  # The mean is known exactly.
    s = np.arange(STEPS + 1) * STEP
    excess = (s * number.cumsum(axis=1) - total.cumsum(axis=1)) / (number[0].sum() * MEAN_CHORD)
    at_least = np.vstack([np.ones_like(s), -np.diff(excess, axis=0)])
    return np.maximum(-np.diff(at_least, axis=0).T, 0)


def write_exact_table(path: str | Path, crossings: int = 1_000_000_000, seed: int = 0) -> None:
    """Rebuild `exact_pmf.json`. Each row holds its first count, then the probabilities from there."""
    rows = []
    for pmf in simulate_pmf_table(crossings, seed).round(10):
        first, last = np.flatnonzero(pmf)[[0, -1]]
        rows.append(json.dumps([int(first), pmf[first : last + 1].tolist()], separators=(",", ":")))
    head = f'{{"crossings": {crossings}, "seed": {seed}, "step": {STEP}, "rows": [\n'
    Path(path).write_text(head + ",\n".join(rows) + "\n]}\n")
