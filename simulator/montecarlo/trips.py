"""Three ways to draw trips and count their handovers, from the quickest to the most general."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from estimators.support.errors import InputError
from estimators.support.units import HALF_TICK_S, KMH_PER_MPS
from estimators.theory.model import mean_handovers, scaled_distance
from simulator.copies import own_copy
from simulator.handover.crossings import SiteCells
from simulator.handover.nearest import Nearest
from simulator.layouts.network import Network
from simulator.mobility.base import has_leader, start_waypoints
from simulator.mobility.path import ODOMETER
from simulator.mobility.walk import RandomWalk
from simulator.mobility.waypoints import pieces
from simulator.montecarlo.strip import strip_counts
from simulator.montecarlo.walks import walk_counts
from simulator.plugins import blame

MAX_MEAN_HANDOVERS = 10_000


class Trips(NamedTuple):
    """Each trip's handovers within the window, and its mean speed over the window."""

    counts: np.ndarray
    speeds_kmh: np.ndarray | float


class TripSource(Protocol):
    """Draws the trips of one batch.

    Attributes
    ----------
    handovers_per_kmh : float
        The mean count in a window for each km/h, by the paper's equation (1), or its
        extension to sectors.
    """

    handovers_per_kmh: float

    def draw(self, trips: int, rng: np.random.Generator) -> Trips:
        """Draw this many further trips."""


class StripTrips:
    """Straight trips at one speed, each through a Poisson layout of its own."""

    def __init__(self, density_per_km2: float, speed_kmh: float, window_s: float) -> None:
        self.handovers_per_kmh = float(mean_handovers(1.0, window_s, density_per_km2))
        _refuse_too_many(self.handovers_per_kmh * speed_kmh)
        self._speed_kmh = speed_kmh
        self._length_in_spacings = float(scaled_distance(speed_kmh, window_s, density_per_km2))

    def draw(self, trips: int, rng: np.random.Generator) -> Trips:
        """Draw this many further trips."""
        counts = np.empty(trips, dtype=np.int64)
        strip_counts(self._length_in_spacings, rng, counts)
        return Trips(counts, self._speed_kmh)


class WalkTrips:
    """Random walks from uniform places of one network."""

    def __init__(self, network: Network, walk: RandomWalk, window_s: float) -> None:
        self.handovers_per_kmh = _handovers_per_kmh(window_s, network)
        _refuse_too_many(self.handovers_per_kmh * walk.fastest_kmh)
        self._grid = network.sites.grid
        self._cells = SiteCells.of(network.sites)
        self._walk = walk
        self._window_s = window_s

    def draw(self, trips: int, rng: np.random.Generator) -> Trips:
        """Draw this many further trips."""
        counts, lengths_m = walk_counts(
            self._grid, self._cells, self._walk, self._window_s, trips, rng
        )
        return Trips(counts, lengths_m * (KMH_PER_MPS / self._window_s))


class ModelTrips:
    """The trips of any waypoint model on one network, followed as the engine follows them.

    `leader_rng` runs on from trip to trip, so each trip follows a leader of its own. One leader for
    all would give the same law, but from trips that are not independent.
    """

    def __init__(
        self, network: Network, model: Any, window_s: float, leader_rng: np.random.Generator
    ) -> None:
        self.handovers_per_kmh = _handovers_per_kmh(window_s, network)
        self._who = f"mobility model {type(model).__name__}"
        if hasattr(model, "on_network"):
            with blame(self._who):
                model = own_copy(model)  # It may change itself, and return nothing.
                model = model.on_network(network) or model
        self._model = model
        self._leader_rng = leader_rng if has_leader(model) else None
        self._network = network
        self._coverage = Nearest().cover(network, 0)  # This rule draws nothing from its seed.
        self._window_s = window_s

    def draw(self, trips: int, rng: np.random.Generator) -> Trips:
        """Draw this many further trips."""
        counts = np.empty(trips, dtype=np.int64)
        speeds_kmh = np.empty(trips)
        for trip in range(trips):
            counts[trip], speeds_kmh[trip] = self._follow_one(rng)
        return Trips(counts, speeds_kmh)

    def _follow_one(self, rng: np.random.Generator) -> tuple[int, float]:
        """One trip's handovers and mean speed in km/h, over its first window."""
        start_m = self._network.random_point_m(rng)
        with blame(self._who):
            waypoints = start_waypoints(self._model, start_m, rng, self._leader_rng)
        link = self._coverage.link("sample")
        handovers = 0
        lasted_s = 0.0
        speed_kmh = 0.0
        for path in pieces(waypoints, self._who, span_s=self._window_s):
            lasted_s += path.end_s - path.start_s
            speed_kmh = path.points[-1, ODOMETER] * (KMH_PER_MPS / self._window_s)
            _refuse_too_many(self.handovers_per_kmh * speed_kmh)
            handovers += len(link.advance(path, path.end_s, "low"))
        if lasted_s < self._window_s - HALF_TICK_S:
            raise InputError(
                f"window_s = {self._window_s:.10g} is longer than a trip of {self._who}, "
                f"which lasts {lasted_s:.10g} s"
            )
        return handovers, speed_kmh


def _handovers_per_kmh(window_s: float, network: Network) -> float:
    return float(mean_handovers(1.0, window_s, network.density_per_km2, network.effective_sectors))


def _refuse_too_many(mean_count: float) -> None:
    if mean_count > MAX_MEAN_HANDOVERS:
        raise InputError(
            f"a trip would have more than the limit of {MAX_MEAN_HANDOVERS:,} handovers"
        )
