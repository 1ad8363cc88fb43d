"""What the engine asks of a handover rule."""

from collections.abc import Iterator
from itertools import repeat
from typing import NamedTuple, Protocol

import numpy as np

from estimators.interface import Handover
from estimators.support.sitemap import SiteMap
from simulator.layouts.network import Network
from simulator.mobility.path import Path

# Columns of a table of cell changes, and what each row can be.
TIME, FROM, TO, OUTCOME = range(4)
OUTCOMES = (
    "handover",
    "ping_pong",
    "reestablishment",
    "recovery",
    "radio_link_failure",
    "handover_failure",
)
HANDOVER, PING_PONG, REESTABLISHMENT, RECOVERY, RADIO_LINK_FAILURE, HANDOVER_FAILURE = range(6)
# After a failure, a re-establishment is in another cell and a recovery in the same one. The UE sees
# every change of cell, so its estimators get all outcomes up to this one.
LAST_CHANGE = REESTABLISHMENT


class Steering(NamedTuple):
    """Where a closed loop takes the mobility state from."""

    estimator: str | None  # None: the true state.
    step_s: float = 1.0


class Link(Protocol):
    """One UE's connection. Cells are rows of the small-cell sites, then of the macro sites."""

    first_cell: int

    def advance(self, path: Path, until_s: float, state: str) -> np.ndarray:
        """Rows of (TIME, FROM, TO, OUTCOME) from the last call up to `until_s`, in time order."""


class Coverage:
    """A rule applied to one network: what its `cover(network, seed)` returns."""

    macro: SiteMap | None = None
    has_outcomes = False  # Whether anything but plain handovers can happen.
    measurements_per_s = 0.0

    def __init__(self, network: Network) -> None:
        self.network = network

    def link(self, ue_name: str) -> Link:
        raise NotImplementedError

    def best_cells(self, xy_m: np.ndarray) -> np.ndarray | None:
        """The strongest cell at each point, or None if that is simply the nearest site."""
        return None

    def ids_of(self, cells: np.ndarray) -> np.ndarray:
        return self.network.sites.ids_of(cells)

    def events(self, changes: np.ndarray) -> Iterator[Handover]:
        """Rows as the UE sees them. Made one at a time, since a list of them would keep the garbage collector busy."""
        cells = changes[:, FROM : TO + 1].T.astype(np.int64)
        tiers = (
            np.where(cells >= len(self.network.sites), "macro", "small").tolist()
            if self.macro
            else [repeat("small")] * 2
        )
        after_failure = (changes[:, OUTCOME] == REESTABLISHMENT).tolist()
        rows = zip(
            changes[:, TIME].tolist(),
            *self.ids_of(cells).tolist(),
            *tiers,
            after_failure,
            strict=False,
        )
        return map(
            tuple.__new__, repeat(Handover), rows
        )  # Several times faster than Handover(*row).
