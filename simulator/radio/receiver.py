"""One UE's radio on one carrier: the records that kernels work on, and the channels to ask."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from estimators.support.kernels import kernel
from simulator.radio.blocks import BLOCK, HELD_CELLS, LANES, RECEIVER, SHEET_ROW, silence
from simulator.radio.carrier import NEPERS_PER_DB, Carrier
from simulator.radio.sheet import GainSource, SheetFiller
from simulator.records import lined_zeros, one_record

MOST_ASKED_TIMES = 512  # At once.
_NO_SHEET = np.zeros((0, 0), SHEET_ROW)


class Receiver:
    """`records` has the one `RECEIVER`, and `sheet` the gains that channels have given in advance.

    A kernel stops at a measurement that the sheet lacks, and goes on after `fill_sheet`.
    """

    def __init__(
        self,
        carrier: Carrier,
        shelter_db: Sequence[float],
        sources: Mapping[int, GainSource],
        with_far_cells: bool = True,
    ) -> None:
        """`shelter_db` (the loss of a car or building) and `sources` (channels) are by tier.

        A tier under the log-distance law has no source.
        """
        self.carrier = carrier
        self.records = one_record(
            RECEIVER,
            refresh_m2=-1,
            noise_mw=carrier.noise_mw,
            load=carrier.load,
            needs_sheet=bool(sources),
        )
        tier_numbers = []
        for number, tier in enumerate(carrier.tiers):
            if tier.measured_cells:
                tier_numbers += [number] * math.ceil((tier.measured_cells + HELD_CELLS) / LANES)
        self.blocks = lined_zeros((len(tier_numbers),), BLOCK)
        self.blocks["tier"] = tier_numbers
        self.blocks["shelter_db"] = [shelter_db[number] for number in tier_numbers]
        _set_up(carrier, self.blocks)
        self.sheet = _NO_SHEET
        self._fillers = []
        for number, source in sources.items():
            tier = carrier.tiers[number]
            first = tier_numbers.index(number)
            own_blocks = slice(first, first + tier_numbers.count(number))
            has_far_cells = with_far_cells and tier.has_far_cells
            self._fillers.append(SheetFiller(source, tier, own_blocks, has_far_cells))
        self._saved: tuple[np.ndarray, np.ndarray] | None = None
        self._answers: dict[int, np.ndarray] = {}  # Since `save`, by their first measurement.

    def make_room(self, times: int) -> None:
        """Take a sheet for so many measurements, or with 0 give it up."""
        if self._fillers:
            self.sheet = lined_zeros((times, len(self.blocks)), SHEET_ROW)
            self.records["sheet_end"] = 0

    def fill_sheet(self, first: int, t_s: np.ndarray, ue_m: np.ndarray) -> None:
        """Ask about the measurements from number `first` on, which must be of the same cells."""
        count = len(t_s)
        rows = self.sheet[:count]
        if first in self._answers:  # A channel that draws random numbers would now draw others.
            rows[:] = self._answers[first][:count]
        else:
            for filler in self._fillers:
                filler.fill(rows, first, self.records[0], self.blocks, t_s, ue_m)
        if self._saved:
            self._answers[first] = rows.copy()
        self.records["sheet_first"] = first
        self.records["sheet_end"] = first + count

    def save(self) -> None:
        """Keep the state, and from now on the channels' answers, for `restore`."""
        self._saved = (self.records.copy(), self.blocks.copy())
        self._answers = {}

    def restore(self) -> None:
        """Go back to the saved state. The same answers then come again, until `forget`."""
        assert self._saved
        self.records[:], self.blocks[:] = self._saved
        self._saved = None

    def forget(self) -> None:
        self._saved = None
        self._answers = {}


@kernel
def _set_up(carrier: Carrier, blocks: np.ndarray) -> None:
    for block in blocks:
        tier = carrier.tiers[block.tier]
        block.has_sheet = tier.has_sheet
        block.bias_db = tier.bias_db
        block.wavelength_m = tier.wavelength_m
        block.loss_db_per_log_m2 = tier.far.exponent / (2 * NEPERS_PER_DB)
        block.own_shadowing_db = tier.own_shadowing_db
        block.shared_shadowing_db = tier.shared_shadowing_db
        block.shelter_share = math.exp(-NEPERS_PER_DB * block.shelter_db)
        block.is_directed = tier.is_directed
        block.is_tilted = tier.is_tilted
        for lane in range(LANES):
            silence(block, lane)
