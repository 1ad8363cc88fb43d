"""The compiled form of the channels `uma`, `umi` and `rma`.

The sectors of a mast share their gain, so it is computed once for them.
"""

import math
from typing import NamedTuple

import numpy as np

from estimators.support.kernels import kernel
from simulator.radio.blocks import LANES
from simulator.radio.laws import ALWAYS_LOS, LOS_BY_PLACE, Law
from simulator.radio.shadowing import NLOS_SHIFT
from simulator.radio.sheet import Gains
from simulator.radio.town_lanes import (
    MASTS,
    add_shadowing,
    find_distances,
    find_path_gain,
    find_sight,
    find_squares,
    set_height,
)
from simulator.records import lined_zeros


class CompiledModel(NamedTuple):
    """A model of TR 38.901 with its fields, as one UE meets it."""

    law: Law
    sight: np.ndarray  # One `FIELD`, as is `shadowing`.
    shadowing: np.ndarray
    indoor_m: float  # How far the UE is inside a building; NaN outdoors.

    def gains(self, t_s: np.ndarray, ue_m: np.ndarray, placed: np.ndarray) -> Gains:
        """The gains of some `PLACED_CELL` records, at each of the times."""
        groups = lined_zeros((math.ceil(len(placed) / LANES),), MASTS)
        return Gains(*_gains(self, ue_m, placed, groups))


@kernel
def _gains(
    model: CompiledModel, ue_m: np.ndarray, placed: np.ndarray, groups: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    law = model.law
    sight = model.sight[0]
    shadowing = model.shadowing[0]
    sight_squares = find_squares(law.sight_lattice, 0, ue_m)
    if np.isnan(model.indoor_m):
        los_squares = find_squares(law.los_lattice, 0, ue_m)
        nlos_squares = find_squares(law.nlos_lattice, NLOS_SHIFT, ue_m)
    else:
        los_squares = nlos_squares = find_squares(law.indoor_lattice, 0, ue_m)

    groups, columns = _masts(groups, placed, model.indoor_m, law.los == ALWAYS_LOS)
    gains_db = np.empty((len(ue_m), len(groups) * LANES), np.float32)
    for number in range(len(groups)):
        masts = groups[number]
        for row in range(len(ue_m)):
            if row == 0 or ue_m[row, 2] != ue_m[row - 1, 2]:
                set_height(law, masts, ue_m[row, 2])
            find_distances(masts, ue_m[row, 0], ue_m[row, 1])
            if law.los == LOS_BY_PLACE:
                find_sight(sight, masts, sight_squares[row])
            find_path_gain(masts)
            if law.has_shadowing:
                add_shadowing(shadowing, masts, los_squares[row], nlos_squares[row])
            for lane in range(LANES):
                gains_db[row, np.uint64(number * LANES + lane)] = masts.gain_db[lane]
    return gains_db, columns


@kernel
def _masts(
    groups: np.ndarray, placed: np.ndarray, indoor_m: float, is_los: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Put the cells' masts into `MASTS` records. Returns those in use, and each cell's mast."""
    columns = np.empty(len(placed), np.int64)
    count = 0
    for number in range(len(placed)):
        cell = placed[number]
        before = placed[max(number - 1, 0)]
        is_at_same_place = (cell.x_m, cell.y_m) == (before.x_m, before.y_m)
        is_same_site = is_at_same_place and cell.field_offset == before.field_offset
        if number == 0 or not is_same_site or cell.height_m != before.height_m:
            masts = groups[count // LANES]
            masts.x_m[masts.used] = cell.x_m
            masts.y_m[masts.used] = cell.y_m
            masts.height_m[masts.used] = cell.height_m
            masts.field_offset[masts.used] = cell.field_offset
            masts.is_los[masts.used] = is_los
            masts.used += 1
            masts.is_indoors = not np.isnan(indoor_m)
            masts.indoor_m = indoor_m if masts.is_indoors else 0.0
            masts.sight_column = -1
            count += 1
        columns[number] = count - 1
    return groups[: (count + LANES - 1) // LANES], columns
