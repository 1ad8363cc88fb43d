"""Ask a channel's `gain_db`, and check its answer."""

from collections.abc import Callable
from typing import Any

import numpy as np

from estimators.support.errors import InputError
from simulator.layouts.network import Network
from simulator.plugins import blame
from simulator.radio.carrier import Tier
from simulator.radio.channels.interface import NO_SIGNAL_DB, Cells
from simulator.radio.sheet import Gains

PATH_LOSS_FROM_DB = 20.0  # An answer whose gains are all above this has the wrong sign.


class AskedChannel:
    """One UE's channel object for one tier. `ids_of` takes cells numbered through both tiers."""

    def __init__(
        self,
        channel: Any,
        who: str,
        network: Network,
        tier: Tier,
        ids_of: Callable[[np.ndarray], np.ndarray],
    ) -> None:
        self._channel = channel
        self._who = who
        self._sectors = network.sites.sectors
        self._tier = tier
        self._ids_of = ids_of

    def gains(self, t_s: np.ndarray, ue_m: np.ndarray, placed: np.ndarray) -> Gains:
        """The gains of some `PLACED_CELL` records, at each of the times."""
        # Positions go column by column in memory. NumPy then finds distances twice as fast.
        cells = self._cells(placed)
        try:
            with blame(self._who), np.errstate(divide="ignore", invalid="ignore"):
                answer = self._channel.gain_db(t_s.copy(), ue_m.copy(order="F"), cells)
        except InputError as error:
            if str(error).startswith(self._who):
                raise
            raise InputError(f"{self._who}: {error}") from None
        gains_db = self._as_array(answer, (len(t_s), len(placed)))
        lowest_db = gains_db.min()
        highest_db = gains_db.max()
        if not highest_db < np.inf:  # The largest of numbers with a NaN is NaN.
            row, column = np.argwhere(~(gains_db < np.inf))[0]
            x_m, y_m, height_m = ue_m[row]
            raise InputError(
                f"{self._who}: gain_db answers {gains_db[row, column]} for cell "
                f"{cells.id[column]} at {t_s[row]:g} s, with the UE at ({x_m:.1f}, {y_m:.1f}, "
                f"{height_m:.1f}). It must be a number, or -inf for no signal"
            )
        if lowest_db > PATH_LOSS_FROM_DB:
            raise InputError(
                f"{self._who}: gain_db answers {lowest_db:.0f} dB or more for every cell. "
                "If that is a path loss, return its negative"
            )
        if lowest_db >= 0 and 0 < highest_db < 1:
            raise InputError(
                f"{self._who}: gain_db answers between 0 and 1 for every cell. If that is a "
                "linear gain, return 10·log10 of it"
            )
        values_db = np.maximum(gains_db, NO_SIGNAL_DB).astype(np.float32, order="C")
        return Gains(values_db, np.arange(len(placed)))

    def _as_array(self, answer: Any, shape: tuple[int, int]) -> np.ndarray:
        try:
            gains_db = np.asarray(answer)
        except (TypeError, ValueError):
            gains_db = np.array(None)
        if gains_db.dtype.kind not in "fiu":
            raise InputError(
                f"{self._who}: gain_db must return an array of real numbers, not {answer!r:.60}"
            )
        if gains_db.shape != shape:
            raise InputError(
                f"{self._who}: gain_db returns the shape {gains_db.shape}, but it must be {shape}: "
                "a row for each time, and a column for each cell"
            )
        if np.ma.isMaskedArray(answer):
            return np.where(np.ma.getmaskarray(answer), -np.inf, gains_db)
        return gains_db.astype(float, copy=False)

    def _cells(self, placed: np.ndarray) -> Cells:
        tier = self._tier
        sectors = self._sectors
        numbers = placed["number"].copy()
        return Cells(
            id=self._ids_of(tier.first_cell + numbers),
            position_m=np.array([placed["x_m"], placed["y_m"], placed["height_m"]]).T,
            azimuth_deg=sectors.azimuth_deg[numbers] if sectors else np.full(len(numbers), np.nan),
            number=numbers,
            site=tier.first_site + (sectors.site[numbers] if sectors else numbers),
        )
