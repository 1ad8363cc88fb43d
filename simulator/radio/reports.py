"""Measurement reports: the serving cell and its strongest neighbours, after the layer-3 filter."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from estimators.interface import Measurement
from estimators.support.kernels import kernel
from estimators.support.units import TIME_DECIMALS
from simulator.radio.blocks import LANES, NO_CELL
from simulator.records import record_type


class Report(NamedTuple):
    """The serving cell's part of a report."""

    t_s: float
    cell: int
    rsrp_dbm: float
    sinr_db: float
    neighbour_count: int
    is_connected: bool  # False during a handover, and after a failure.
    is_periodic: bool  # False for those in between, which only a policy gets.


REPORT = record_type(**Report.__annotations__)


class Reports(NamedTuple):
    """A row for each report. Those of the neighbours are filled up to `neighbour_count`."""

    serving: np.ndarray
    neighbours: np.ndarray
    neighbour_rsrp_dbm: np.ndarray

    @classmethod
    def room_for(cls, reports: int, neighbours: int) -> "Reports":
        return cls(
            np.zeros(reports, REPORT),
            np.zeros((reports, neighbours), dtype=np.int64),
            np.zeros((reports, neighbours)),
        )

    @classmethod
    def joined(cls, parts: "Sequence[Reports]") -> "Reports":
        if not parts:
            return cls.room_for(0, 1)
        return cls(*(np.concatenate(tables) for tables in zip(*parts, strict=True)))

    def first(self, count: int) -> "Reports":
        """A copy of the first few."""
        return Reports(*(table[:count].copy() for table in self))

    def measurements(self, ids_of: Callable[[np.ndarray], np.ndarray]) -> Iterator[Measurement]:
        """The reports as a UE sees them."""
        rows = zip(
            self.serving["t_s"].round(TIME_DECIMALS).tolist(),
            ids_of(self.serving["cell"]).tolist(),
            self.serving["rsrp_dbm"].tolist(),
            self.serving["sinr_db"].tolist(),
            self.serving["neighbour_count"].tolist(),
            ids_of(self.neighbours).tolist(),
            self.neighbour_rsrp_dbm.tolist(),
            strict=True,
        )
        for t_s, cell, rsrp_dbm, sinr_db, count, cells, levels_dbm in rows:
            neighbours = dict(zip(cells[:count], levels_dbm, strict=False))
            yield Measurement(t_s, cell, rsrp_dbm, neighbours, sinr_db)


@kernel
def list_neighbours(
    blocks: np.ndarray,
    serving: int,
    subcarriers_db: float,
    listed: np.ndarray,
    levels_dbm: np.ndarray,
) -> int:
    """Fill `listed` and `levels_dbm` with the strongest other cells, in order. Returns how many."""
    count = 0
    for block in blocks:
        for lane in range(LANES if block.used else 0):
            cell = block.cell[lane]
            level_dbm = block.filtered_dbm[lane] - subcarriers_db
            is_full = count == len(listed)
            is_heard = block.has_signal[lane] and cell not in (serving, NO_CELL)
            if not is_heard or (is_full and level_dbm <= levels_dbm[-1]):
                continue
            if not is_full:
                count += 1
            place = count - 1
            while place > 0 and levels_dbm[place - 1] < level_dbm:
                listed[place] = listed[place - 1]
                levels_dbm[place] = levels_dbm[place - 1]
                place -= 1
            listed[place] = cell
            levels_dbm[place] = level_dbm
    return count
