"""The true law of the count: a simulated table for short trips, an Edgeworth series beyond it."""

import json
import math
from functools import cache
from importlib.resources import files
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from estimators.interface import INTERVAL_TAIL
from estimators.theory.model import HANDOVERS_PER_SPACING, CountModel

TABLE_FILE = "exact_pmf.json"
RESOLVED_PROBABILITY = 1e-8  # Below this the table holds too few events to give a slope.
TABULATED_INTERVALS = 64


class _Table(NamedTuple):
    step_s: float
    last_s: float
    cubics: np.ndarray  # Coefficient, interval of s, count.
    cumulant_lines: np.ndarray  # Slope and offset in s of the second to fourth cumulants.


@cache
def _table() -> _Table:
    stored = json.loads((files("estimators.theory") / TABLE_FILE).read_text())
    pmf = np.zeros(
        (len(stored["rows"]), 2 + max(first + len(row) for first, row in stored["rows"]))
    )
    for i, (first, row) in enumerate(stored["rows"]):
        pmf[i, first : first + len(row)] = row
    s = np.arange(len(pmf)) * stored["step"]
    deviation = np.arange(pmf.shape[1]) - HANDOVERS_PER_SPACING * s[:, None]
    m2, m3, m4 = ((pmf * deviation**k).sum(axis=1) for k in (2, 3, 4))
    # Cells a few spacings apart are independent, so from there on cumulants grow linearly.
    far = s >= 5
    lines = np.polyfit(s[far], np.column_stack([m2, m3, m4 - 3 * m2**2])[far], 1).T
    return _Table(stored["step"], s[-1], CubicSpline(s, pmf).c, lines)


def _edgeworth(h: np.ndarray, s: np.ndarray) -> np.ndarray:
    k2, k3, k4 = (slope * s + offset for slope, offset in _table().cumulant_lines)
    z = (h - HANDOVERS_PER_SPACING * s) / np.sqrt(k2)
    z2, skew, kurtosis = z * z, k3 / k2**1.5, k4 / k2**2
    series = (
        1
        + skew / 6 * z * (z2 - 3)
        + kurtosis / 24 * (z2 * (z2 - 6) + 3)
        + skew**2 / 72 * (z2 * (z2 * (z2 - 15) + 45) - 15)
    )
    return np.exp(-z2 / 2) / np.sqrt(2 * np.pi * k2) * series


def _pmf_and_slope(h: np.ndarray, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    table = _table()
    near_s, far_s, delta = np.minimum(s, table.last_s), np.maximum(s, table.last_s), 1e-3
    interval = np.minimum((near_s / table.step_s).astype(np.int64), table.cubics.shape[1] - 1)
    a, b, c, d = table.cubics[
        :, interval, np.minimum(h, table.cubics.shape[2] - 1).astype(np.int64)
    ]
    u, near = near_s - interval * table.step_s, s <= table.last_s
    above, below = _edgeworth(h, far_s + delta), _edgeworth(h, far_s - delta)
    pmf = np.where(near, ((a * u + b) * u + c) * u + d, (above + below) / 2)
    slope = np.where(near, (3 * a * u + 2 * b) * u + c, (above - below) / (2 * delta))
    return np.maximum(pmf, 0.0), slope


class Exact(CountModel):
    """The true law of H at any speed, walking included."""

    @staticmethod
    def _pmf(h: np.ndarray, s: np.ndarray) -> np.ndarray:
        return _pmf_and_slope(h, s)[0]

    @staticmethod
    def _score(h: np.ndarray, s: np.ndarray) -> np.ndarray:
        pmf, slope = _pmf_and_slope(h, s)
        resolved = (pmf > RESOLVED_PROBABILITY) | ((h == 1) & (s < 1) & (pmf > 0))
        return np.divide(slope, pmf, out=np.zeros_like(pmf), where=resolved)

    def crlb_std_kmh(self) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return np.where(self.s > 0, super().crlb_std_kmh(), 0.0)


@cache
def _interval_table() -> list[list[float]]:
    """Mid-p limits by bisection. Counting half of P(H = h) keeps the coverage near 90%, not above."""
    h = np.arange(TABULATED_INTERVALS)[:, None]
    below = h - np.arange(24)[:, None, None]
    weight = np.where(below == h, 0.5, 1.0) * (below >= 0)
    target = np.array([1 - INTERVAL_TAIL, INTERVAL_TAIL])
    low = np.maximum(h - 2 - 1.5 * np.sqrt(h), 0) / HANDOVERS_PER_SPACING * np.ones(2)
    high = (h + 3 + 1.5 * np.sqrt(h)) / HANDOVERS_PER_SPACING * np.ones(2)
    for _ in range(22):
        middle = (low + high) / 2
        too_short = (weight * Exact._pmf(np.maximum(below, 0), middle)).sum(axis=0) > target
        low, high = np.where(too_short, middle, low), np.where(too_short, high, middle)
    limits: list[list[float]] = (low * HANDOVERS_PER_SPACING).tolist()
    return limits


def mean_count_interval(count: int) -> tuple[float, float]:
    """A 90% interval for E[H] after seeing `count` handovers. At zero it runs from 0 upwards."""
    if count < TABULATED_INTERVALS:
        lower, upper = _interval_table()[count]
        return lower, upper
    z = NormalDist().inv_cdf(1 - INTERVAL_TAIL)
    (slope, offset), (third_slope, _), _ = _table().cumulant_lines
    fano = slope / HANDOVERS_PER_SPACING
    unskewed = count - third_slope / slope * (z * z - 1) / 6
    half_width = z * math.sqrt(fano * unskewed + offset + (z * fano / 2) ** 2)
    centre = unskewed + z * z * fano / 2
    return float(centre - half_width), float(centre + half_width)
