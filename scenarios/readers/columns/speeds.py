"""A column of speeds, its unit, and whether the positions beside it agree."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from estimators.support.parameters import MAX_SPEED_KMH
from estimators.support.units import KMH_PER_MPS
from scenarios.readers.tables.chunk import Chunk
from scenarios.readers.tables.table import Table
from scenarios.readers.tables.titles import Column, any_word, mostly
from simulator.recording.playback import Trajectory

KMH_PER_UNIT = {"km/h": 1.0, "m/s": KMH_PER_MPS, "mph": 1.609344, "knots": 1.852}
SPEED_KEYS = {"km/h": "speed_kmh", "m/s": "speed_mps", "mph": "speed_mph", "knots": "speed_knots"}

# Speeds are compared over blocks, in which noise in the positions and bends both matter little.
BLOCK_S = 10.0
LONGEST_BLOCK_S = 120.0
SLOWEST_JUDGED_KMH = 3.0
FEWEST_BLOCKS = 2
LEAST_TRAVEL_M = 200.0  # Less can be the drift of a receiver at rest.
STEADY_SPREAD = 0.25  # The ratio's interquartile range, over its median.
AGREEING_RATIOS = (0.7, 1.4)
UNIT_TOLERANCE = 0.15
STRAIGHT_SHARE = 0.8  # Of a block's path. Less is gained only in a sharp turn, or from noise.

# The first match counts, so kmph stands before mph.
_UNIT_WORDS = {
    "km/h": r"(km ?(p|per )?hr?|kph|км ч)\b",
    "mph": r"(mph|mi h)\b",
    "m/s": r"(mps|m ?s(ec)?( 1)?|m(et(er|re)s)? per s(econd)?|м с)\b",
    "knots": r"\b(kn|kts?)\b|knots?\b",
}
_NAMES = ("speed", "gpsspeed", "velocity")
_SUFFIXES = ("kmh", "kph", "kmph", "mps", "ms", "mph")
_OWNER = "(gps|gnss|ground|vehicle|veh|car|ue|device|true|horizontal|location|obd) "
_SPEED = "speed|spd|vel|velocity|geschwindigkeit|vitesse|velocidade?|скорость|速度|车速"
_ANY_UNIT = "|".join(_UNIT_WORDS.values())
SPEED_COLUMNS = {
    "speed": Column(
        (*(name + suffix for suffix in _SUFFIXES for name in _NAMES), *_NAMES),
        # Nothing else may be in the title: a log also has download speeds.
        words=[rf"^({_OWNER})*({_SPEED})( over ground)?( in)? ?({_ANY_UNIT})?$"],
        holds=mostly(r"[+-]?[\d.,]*\d([eE][+-]?\d+)?"),
        keys=("speed", *SPEED_KEYS.values()),
    )
}
SPEED_WORDS = any_word(_SPEED)


class Agreement(NamedTuple):
    """How the speed from positions compares with a column's numbers."""

    ratio: float  # The km/h that one unit of the column seems to be. Infinite if it stays 0.
    is_steady: bool  # Whether that holds all along, as a wrong unit would.

    def unit(self) -> str | None:
        """The unit that the ratio shows, if any."""
        misfits = {unit: abs(self.ratio / kmh - 1) for unit, kmh in KMH_PER_UNIT.items()}
        nearest = min(misfits, key=lambda unit: misfits[unit])
        return nearest if misfits[nearest] <= UNIT_TOLERANCE else None

    def agrees_with(self, unit: str) -> bool:
        lowest, highest = AGREEING_RATIOS
        return lowest <= self.ratio / KMH_PER_UNIT[unit] <= highest


def stated_unit(table: Table) -> str | None:
    return table.unit_of("speed", _UNIT_WORDS)


def read_speeds_kmh(chunk: Chunk) -> np.ndarray:
    """The column `speed`, converted from the unit that is stated; km/h if none is."""
    return chunk.numbers("speed") * KMH_PER_UNIT[stated_unit(chunk.table) or "km/h"]


def is_possible_speed(speeds_kmh: np.ndarray) -> np.ndarray:
    """False for NaN too."""
    return (speeds_kmh >= 0) & (speeds_kmh <= MAX_SPEED_KMH)


def compare_speeds(trips: Iterable[tuple[Trajectory, np.ndarray]]) -> Agreement | None:
    """Each trip has its fixes in time order, and the column's number at each.

    None if the UEs move too little to tell.
    """
    blocks = [_block_speeds(fixes, stated) for fixes, stated in trips if len(fixes) > 1]
    if not blocks:
        return None
    moved_kmh, stated = np.concatenate(blocks, axis=1)
    if len(stated) < FEWEST_BLOCKS:
        return None
    if not stated.any():
        has_travelled = moved_kmh.sum() / KMH_PER_MPS * BLOCK_S >= LEAST_TRAVEL_M
        return Agreement(np.inf, is_steady=True) if has_travelled else None
    ratios = moved_kmh[stated > 0] / stated[stated > 0]
    low, median, high = np.quantile(ratios, [0.25, 0.5, 0.75])
    return Agreement(float(median), is_steady=bool(high - low <= STEADY_SPREAD * median))


def _block_speeds(fixes: Trajectory, stated: np.ndarray) -> np.ndarray:
    """Two rows, for the blocks in which the UE moves on: its km/h, and the column's mean."""
    is_known = stated >= 0
    _, is_first_at_time = np.unique(fixes.t_s[is_known], return_index=True)
    fixes = fixes[is_known][is_first_at_time]
    stated = stated[is_known][is_first_at_time]
    if len(fixes) < 2:
        return np.empty((2, 0))
    _, ends = np.unique((fixes.t_s - fixes.t_s[0]) // BLOCK_S, return_index=True)
    durations_s = fixes[ends].leg_durations_s()
    chords_m = fixes[ends].leg_lengths_m()
    paths_m = np.diff(np.append(0, fixes.leg_lengths_m().cumsum())[ends])
    leg_sums = (stated[1:] + stated[:-1]) / 2 * fixes.leg_durations_s()
    means = np.diff(np.append(0, leg_sums.cumsum())[ends]) / durations_s
    moved_kmh = chords_m / durations_s * KMH_PER_MPS
    is_telling = (moved_kmh > SLOWEST_JUDGED_KMH) & (durations_s <= LONGEST_BLOCK_S)
    is_telling &= chords_m >= STRAIGHT_SHARE * paths_m
    return np.array([moved_kmh[is_telling], means[is_telling]])
