"""One UE: who it is and how it moves."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from estimators.errors import InputError
from simulator.area import Mirror
from simulator.handover.base import Steering
from simulator.mobility.base import Mobility
from simulator.network import Network
from simulator.path import Path, X, Y
from simulator.plugins import blame
from simulator.seeds import stream
from simulator.waypoints import pieces


@dataclass(eq=False)
class UE:
    name: str
    group: str
    mobility: Mobility
    confined: bool = False  # Whether to reflect the path at the border of a finite layout.
    steering: Steering | None = None
    trip_name: str | None = None  # Seeds the trip in place of `name`.
    path: Path | None = None  # The piece that the UE is on now.

    def paths(self, network: Network, seed: int, end_s: float | None) -> Iterator[Path]:
        """The trip, in bounded pieces. The same seed and name give the same trip."""
        rng = stream(seed, "ue", self.trip_name or self.name)
        who = f"mobility model {type(self.mobility).__name__} of UE '{self.name}'"
        with blame(who):  # On a copy, so a model may keep one UE's state on itself.
            waypoints = copy.copy(self.mobility).waypoints(network.random_point_m(rng), rng)
        mirror = None
        for number, path in enumerate(pieces(waypoints, who, end_s)):
            if number == 0 and self.confined and network.area:
                start_m = path.points[0, X : Y + 1]
                mirror = Mirror(network.area, start_m) if network.area.contains(start_m) else None
            yield mirror(path) if mirror else path

    def position_m(self, t_s: float) -> tuple[float, float]:
        """Where the UE is; `t_s` is the simulation's current time."""
        samples = self._current().at(np.array([t_s], dtype=float))
        return float(samples.x_m[0]), float(samples.y_m[0])

    def _current(self) -> Path:
        if self.path is None:
            raise InputError(f"UE '{self.name}' is not in the network now; check `ue.path is not None`")
        return self.path
