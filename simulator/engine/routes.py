"""Where a trip gets its path from, a piece at a time."""

from collections.abc import Generator, Iterator
from typing import Any

import simpy

from estimators.interface import Handover
from simulator.mobility.path import Path

Process = Generator[simpy.Event, Any, None]


class Route:
    """What a trip asks of its movement."""

    # Whether a piece can be abandoned half-way. The route then interrupts the trip's process.
    can_change = False

    def next_path(self) -> Path | None:
        """The next piece, which starts where the last one was left. None when the trip is over."""
        raise NotImplementedError

    def leave(self, path: Path) -> Process:
        """The trip has come to the end of `path`: the last piece, or the first part of it."""
        yield from ()

    def observe(self, handover: Handover) -> None:
        """A route that can change hears of the UE's handovers."""


class WaypointRoute(Route):
    """Movement that nothing can disturb."""

    def __init__(self, paths: Iterator[Path]) -> None:
        self._paths = paths

    def next_path(self) -> Path | None:
        return next(self._paths, None)
