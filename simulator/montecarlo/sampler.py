"""Sample the handover counts of independent trips over random layouts."""

import inspect
import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from loky import cpu_count

from estimators.support.errors import InputError
from estimators.support.parameters import checked, parameter, window
from simulator.layouts.masts import mast_keys
from simulator.layouts.network import Network
from simulator.mobility.walk import RandomWalk
from simulator.montecarlo.count_sample import CountSample, Measured
from simulator.montecarlo.trips import ModelTrips, StripTrips, TripSource, WalkTrips
from simulator.plugins import blame
from simulator.seeds import stream

__all__ = ["CountSample", "Measured", "sample_counts"]

BATCHES = 32  # Fixed, so that the result does not depend on the number of cores.
CHUNK_TRIPS = 250_000  # Drawn at once; this bounds the memory.


@checked
def sample_counts(
    layout: object,
    mobility: object,
    window_s: float = window("The length of each trip."),
    samples: int = parameter("How many trips.", default=1_000_000, ge=BATCHES, le=10**10),
    seed: int = parameter("Fixes the sample.", default=1, ge=0),
    jobs: int | None = parameter("How many cores; by default all.", default=None, ge=1),
) -> CountSample:
    """Count the handovers of many trips, with the nearest site serving.

    Parameters
    ----------
    layout : object
        A layout that wraps around, such as `Poisson`. Each of 32 batches draws it anew.
        With k `sectors`, every change of cell counts, and the estimator is v̂ = πH / ((4 + k)T√λ).
    mobility : object
        Any waypoint model. Each trip is offered a uniform start, and a model that names
        `group_rng` gets a new leader for each trip.
    window_s : float, default 12
        T: handovers are counted for this long from each trip's first waypoint.
    samples : int, default 1,000,000
        How many trips.
    seed : int, default 1
        Fixes the sample, whatever the number of cores.
    jobs : int, optional
        How many cores compiled movement may use; by default all.

    Returns
    -------
    CountSample
        The law of the count, and the errors of the paper's estimator (Section 5.3).

    Raises
    ------
    InputError
        If the layout is finite or a line, the model is a SimPy process with `move`, or a trip is
        shorter than the window.

    Notes
    -----
    The movement of `Linear` and `RandomWaypoint` is compiled. Any other, a subclass's own too, runs
    in Python on one core and takes a hundred times as long or more, so ask for fewer samples.

    So does a `Linear` with a given `start_m` or `heading_deg`, except on a `Poisson` layout without
    sectors: there each trip has fresh sites, and every start and heading has the same law.
    Elsewhere a fixed route meets only the 32 layouts, and the standard errors show it.

    Examples
    --------
    >>> import cellpace
    >>> layout = cellpace.Poisson(density_per_km2=1000)
    >>> car = cellpace.Linear(speed_kmh=60)
    >>> sample = cellpace.sample_counts(layout, car, window_s=12, samples=20_000)
    >>> round(sample.mean.value), round(sample.rmse_kmh.value)
    (8, 12)
    """
    _require_object("layout", layout)
    _require_object("mobility", mobility)
    _require_waypoints(mobility)
    sampler = _BatchSampler(layout, mobility, window_s, samples, seed)
    if sampler.is_compiled:
        with ThreadPoolExecutor(jobs or cpu_count()) as pool:  # The kernels release the GIL.
            batches = list(pool.map(sampler.sample, range(BATCHES)))
    else:  # Threads would only queue for the GIL, and a user's model need not be safe in them.
        batches = [sampler.sample(number) for number in range(BATCHES)]
    frequencies = _padded_table([batch.frequencies for batch in batches])
    errors_kmh = np.array([(batch.error_sum_kmh, batch.squared_error_sum) for batch in batches])
    return CountSample(frequencies, errors_kmh)


class _Batch(NamedTuple):
    frequencies: np.ndarray  # How many trips had h handovers, from h = 0.
    error_sum_kmh: float
    squared_error_sum: float


class _BatchSampler:
    """Draws each batch in the quickest way that the layout and the model allow."""

    def __init__(
        self, layout: Any, mobility: Any, window_s: float, samples: int, seed: int
    ) -> None:
        self._layout = layout
        self._mobility = mobility
        self._window_s = window_s
        self._samples = samples
        self._seed = seed

        walk = _random_walk_of(mobility)
        is_straight = walk is not None and _is_straight_at_one_speed(walk)
        has_sectors = mast_keys(layout).get("sectors", 1) > 1
        self._uses_strip = is_straight and getattr(layout, "is_poisson", False) and not has_sectors
        # A Poisson layout looks alike from every place and in every direction; others need not.
        if _has_given_start_or_heading(mobility) and not self._uses_strip:
            walk = None
        self._walk = walk

    @property
    def is_compiled(self) -> bool:
        return self._walk is not None

    def sample(self, number: int) -> _Batch:
        rng = stream(self._seed, "sample", number)
        source = self._trip_source(number, rng)
        batch_trips = len(range(number, self._samples, BATCHES))
        frequencies = np.zeros(1, dtype=np.int64)
        error_sum_kmh = 0.0
        squared_error_sum = 0.0
        for first in range(0, batch_trips, CHUNK_TRIPS):
            trips = source.draw(min(CHUNK_TRIPS, batch_trips - first), rng)
            estimates_kmh = trips.counts / source.handovers_per_kmh  # πH/(4T√λ), Section 5.3.
            errors_kmh = estimates_kmh - trips.speeds_kmh
            frequencies = _padded_table([frequencies, np.bincount(trips.counts)]).sum(axis=0)
            error_sum_kmh += errors_kmh.sum()
            squared_error_sum += np.square(errors_kmh).sum()
        return _Batch(frequencies, error_sum_kmh, squared_error_sum)

    def _trip_source(self, number: int, rng: np.random.Generator) -> TripSource:
        if self._walk is None:
            leader_rng = stream(self._seed, "sample", number, "leader")
            return ModelTrips(self._draw_network(rng), self._mobility, self._window_s, leader_rng)
        if self._uses_strip:
            return StripTrips(self._layout.density_per_km2, self._walk.fastest_kmh, self._window_s)
        return WalkTrips(self._draw_network(rng), self._walk, self._window_s)

    def _draw_network(self, rng: np.random.Generator) -> Network:
        with blame(f"layout {type(self._layout).__name__}"):
            network = Network.draw(self._layout, rng)
        if network.area is not None:
            raise InputError(
                "the sampler needs a layout that wraps around; use cellpace.run for a finite one"
            )
        if network.corridor:
            raise InputError(
                "the sampler needs sites all over the plane; use cellpace.run for a line"
            )
        return network


def _require_object(name: str, given: object) -> None:
    if isinstance(given, type):
        raise InputError(f"{name} must be an object, such as {given.__name__}(...)")


def _require_waypoints(mobility: object) -> None:
    who = f"mobility model {type(mobility).__name__}"
    has_waypoints = callable(getattr(mobility, "waypoints", None))
    move = getattr(mobility, "move", None)
    # Beside `waypoints`, a plain method called `move` is only a helper.
    if inspect.isgeneratorfunction(move) or (callable(move) and not has_waypoints):
        raise InputError(
            f"{who} has move(ue), which needs a simulation: the sampler takes only models "
            "with waypoints(start, rng); use cellpace.run"
        )
    if not has_waypoints:
        raise InputError(f"{who} has no method waypoints(start, rng), which the sampler needs")


def _random_walk_of(mobility: Any) -> RandomWalk | None:
    """The model's own word that it is a plain random walk, whatever the network."""
    # The class is asked, since a wrapper may pass the question on to a model that it alters.
    if hasattr(type(mobility), "as_random_walk") and not hasattr(mobility, "on_network"):
        return mobility.as_random_walk()
    return None


def _is_straight_at_one_speed(walk: RandomWalk) -> bool:
    return math.isinf(walk.leg_scale_m) and walk.slowest_kmh == walk.fastest_kmh


def _has_given_start_or_heading(mobility: object) -> bool:
    start_m = getattr(mobility, "start_m", None)
    heading_deg = getattr(mobility, "heading_deg", None)
    return start_m is not None or heading_deg is not None


def _padded_table(rows: list[np.ndarray]) -> np.ndarray:
    """Rows of different lengths as one table, filled up with zeros."""
    table = np.zeros((len(rows), max(map(len, rows))), dtype=np.int64)
    for number, row in enumerate(rows):
        table[number, : len(row)] = row
    return table
