"""One UE: who it is and how it moves."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from estimators.support.errors import InputError
from simulator.handover.base import Steering
from simulator.layouts.area import Mirror
from simulator.layouts.network import Network
from simulator.mobility.base import Mobility
from simulator.mobility.path import Path, X, Y
from simulator.mobility.waypoints import pieces
from simulator.plugins import blame
from simulator.seeds import stream, trip_id


@dataclass(eq=False)
class UE:
    name: str
    group: str
    mobility: Mobility
    confined: bool = False  # Whether to reflect the path at the border of a finite layout.
    steering: Steering | None = None
    trip_name: str | None = None  # Seeds the trip in place of `name`.
    path: Path | None = None  # The piece that the UE is on now.
    trip_id: int = field(default=0, init=False)  # Known once the trip has begun.

    def paths(self, network: Network, seed: int, end_s: float | None) -> Iterator[Path]:
        """The trip, in bounded pieces. The same seed and name give the same trip."""
        rng = stream(seed, "ue", self.trip_name or self.name)
        who = f"mobility model {type(self.mobility).__name__} of UE '{self.name}'"
        self.trip_id = trip_id((self.trip_name or self.name).encode(errors="replace"))
        random_start_m = network.random_point_m(rng)
        unused_rng_state = rng.bit_generator.state
        with blame(who):  # On a copy, so a model may keep one UE's state on itself.
            waypoints = copy.copy(self.mobility).waypoints(random_start_m, rng)
        mirror = None
        for number, path in enumerate(pieces(waypoints, who, end_s)):
            if number == 0:
                start_m = path.points[0, X : Y + 1]
                if tuple(start_m) != random_start_m and rng.bit_generator.state == unused_rng_state:
                    # The seed has no say in this route, so other UEs may take the very same one.
                    self.trip_id = trip_id(path.points[:, X : Y + 1].tobytes())
                if self.confined and network.area and network.area.contains(start_m):
                    mirror = Mirror(network.area, start_m)
            yield mirror(path) if mirror else path

    def position_m(self, t_s: float) -> tuple[float, float]:
        """Where the UE is; `t_s` is the simulation's current time."""
        samples = self._current().at(np.array([t_s], dtype=float))
        return float(samples.x_m[0]), float(samples.y_m[0])

    def _current(self) -> Path:
        if self.path is None:
            raise InputError(
                f"UE '{self.name}' is not in the network now; check `ue.path is not None`"
            )
        return self.path
