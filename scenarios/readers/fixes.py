"""Clean one track's fixes, so that faults of the recording do not pass for speed."""

from collections import Counter

import numpy as np
import pandas as pd

from estimators.support.units import KMH_PER_MPS

FEWEST_HELD_MOVES = 4
SUDDEN_START_MPS2 = 5.0
JUMP_FACTOR, JUMP_FLOOR_MPS = (
    3.0,
    150 / KMH_PER_MPS,
)  # A GPS jump: this fast, and this far above nearby legs.
JUMP_CONTEXT_LEGS = 21
NOISY_LENGTH_RATIO = 1.1
NOISY_STEP_S = 5.0


def leg_lengths_m(points: np.ndarray) -> np.ndarray:
    return np.hypot(np.diff(points[:, 1]), np.diff(points[:, 2]))


def clean(
    points: np.ndarray, max_speed_kmh: float, is_gps: bool, changes: Counter[str]
) -> np.ndarray:
    """Rows of (t_s, x_m, y_m) in file order, made fit to replay. `changes` counts what was done."""
    changes["put in time order"] += int((np.diff(points[:, 0]) < 0).sum())
    points = points[np.argsort(points[:, 0], kind="stable")]
    for cause, select in (
        ("dropped for repeating a time", lambda rows: np.append(np.diff(rows[:, 0]) > 0, True)),
        ("dropped as a held position between two updates", _fresh),
        (
            "dropped as jumps",
            lambda rows: _without_jumps(rows, max_speed_kmh / KMH_PER_MPS, is_gps),
        ),
    ):
        if len(points) > 1:
            keep = select(points)
            changes[cause] += int((~keep).sum())
            points = points[keep]
    return points


def _fresh(points: np.ndarray) -> np.ndarray:
    """Many loggers repeat the last fix until a new one comes. Taken literally, that is stop and leap."""
    lengths_m, steps_s = leg_lengths_m(points), np.diff(points[:, 0])
    moves = lengths_m > 0
    leaps = moves[1:] & ~moves[:-1] & (lengths_m[1:] > SUDDEN_START_MPS2 / 2 * steps_s[1:] ** 2)
    if leaps.sum() < max(FEWEST_HELD_MOVES, moves.sum() / 2):
        return np.ones(len(points), dtype=bool)
    return np.concatenate([[True], moves[:-1], [True]])


def _without_jumps(points: np.ndarray, max_mps: float, is_gps: bool) -> np.ndarray:
    """Bridge each jump by dropping as few fixes around it as will make the speed plausible."""
    speeds = leg_lengths_m(points) / np.diff(points[:, 0])
    limits = np.full(len(speeds), max_mps)
    if is_gps and len(speeds) > 4:
        usual = (
            pd.Series(speeds)
            .rolling(JUMP_CONTEXT_LEGS, center=True, min_periods=1)
            .quantile(0.6, "lower")
        )
        limits = np.minimum(limits, np.maximum(JUMP_FACTOR * usual.to_numpy(), JUMP_FLOOR_MPS))
    keep, settled = np.ones(len(points), dtype=bool), 0
    for leg in np.flatnonzero(speeds > limits):
        if leg >= settled:
            before, settled = _bridge(points, keep, int(leg), limits[leg])
            keep[before + 1 : settled] = False
    return keep


def _bridge(points: np.ndarray, keep: np.ndarray, leg: int, limit_mps: float) -> tuple[int, int]:
    """The fixes to join across a jump; -1 or len(points) where an end of the track goes instead."""
    reach = 4
    while True:
        # Wide searches look at fewer places, to stay quick.
        offsets = np.unique(np.linspace(0, reach, min(reach + 1, 65)).astype(int))
        before, after = (
            np.maximum(leg - offsets, -1)[:, None],
            np.minimum(leg + 1 + offsets, len(points))[None, :],
        )
        gap = points[np.minimum(after, len(points) - 1)] - points[np.maximum(before, 0)]
        plausible = np.hypot(gap[..., 1], gap[..., 2]) <= limit_mps * gap[..., 0]
        usable = (before < 0) | (after == len(points)) | plausible
        usable &= (before < 0) | keep[before]
        if usable.any():
            row, column = np.unravel_index(
                np.where(usable, after - before, np.inf).argmin(), usable.shape
            )
            return int(before[row, 0]), int(after[0, column])
        reach *= 2


def smooth(points: np.ndarray, span_s: float) -> np.ndarray:
    """Each fix as the mean of those within `span_s` around it; the span narrows towards the ends."""
    t_s = points[:, 0]
    reach_s = np.minimum(span_s / 2, np.minimum(t_s - t_s[0], t_s[-1] - t_s)) + 1e-9
    first, last = t_s.searchsorted(t_s - reach_s), t_s.searchsorted(t_s + reach_s, "right")
    sums = np.vstack([np.zeros(3), (points - points[0]).cumsum(axis=0)])
    means = (
        points[0] + (sums[last] - sums[first]) / (last - first)[:, None]
    )  # Times too, for uneven steps.
    means = means[np.unique(means[:, 0].round(6), return_index=True)[1]]
    return means if len(means) > 1 else points


def jitter_kmh(points: np.ndarray) -> float:
    """The speed that zigzag adds to a densely sampled track, or 0 if that is little."""
    step_s = np.median(np.diff(points[:, 0]))
    if len(points) < 20 or step_s > NOISY_STEP_S:
        return 0.0
    raw_m, calm_m = leg_lengths_m(points).sum(), leg_lengths_m(smooth(points, 4 * step_s)).sum()
    added_kmh = float((raw_m - calm_m) / np.ptp(points[:, 0]) * KMH_PER_MPS)
    return added_kmh if raw_m > NOISY_LENGTH_RATIO * calm_m and added_kmh > 0.5 else 0.0
