"""Size a run before it starts: refuse what cannot work, and cut the rest into batches.

A row is a handover, an estimate, a waypoint or a recorded signal. A measurement is less work.
"""

from dataclasses import dataclass
from statistics import fmean

from estimators.support.errors import InputError
from estimators.support.repeatable import is_repeatable
from estimators.support.units import HALF_TICK_S, KMH_PER_MPS, spacing_m
from estimators.theory.model import handovers_per_spacing
from scenarios.running.fleets import Fleet
from scenarios.running.world import World
from simulator.mobility.path import ODOMETER

MAX_ROWS = 1_000_000_000
MAX_MEASUREMENTS = 100_000_000_000
MAX_ROWS_PER_S = 5_000  # Of one UE; a piece of its path must fit in memory.
MAX_UES_AT_ONCE = 250_000  # In one environment, where each takes some 25 kB.
SHORTEST_RATED_S = 60.0  # A shorter trip fits whatever its rate.
BATCH_WORK = 200_000
ROWS_OF_WORK_PER_MEASUREMENT = 0.15
BATCH_UES = 2_000
TRIED_UES = 3
TRIED_PIECES = 3
# The trip that is assumed of a model which must not be tried.
ASSUMED_SPEED_KMH = 30.0
ASSUMED_SPAN_S = 3600.0


@dataclass(frozen=True)
class Size:
    # They depend on the scenario alone, so results do not depend on the workers.
    batches: list[range]
    largest_ue_rows: float
    ue_seconds: float  # Of all trips together, as far as a few of them tell.
    has_long_trips: bool  # Whether a single trip is more work than a batch.


@dataclass(frozen=True)
class _Trip:
    span_s: float
    distance_m: float
    waypoints: float
    is_assumed: bool = False


def size_up(world: World, is_watched: bool = False) -> Size:
    """A run's size. If it `is_watched` by a script, all UEs are in memory at once."""
    try:
        if (is_watched or world.is_live) and len(world) > MAX_UES_AT_ONCE:
            raise InputError(
                f"{len(world):,} UEs are more than the limit of {MAX_UES_AT_ONCE:,} for a run with "
                "live models, setup or start, which holds them all at once"
            )
        return _size_up(world)
    except InputError as error:
        raise world.scenario.error(error) from error.__cause__


def _size_up(world: World) -> Size:
    measurements_per_s = world.coverage.measurements_per_s
    radio_work_per_s = measurements_per_s * ROWS_OF_WORK_PER_MEASUREMENT
    batches: list[range] = []
    all_trips: list[_Trip] = []
    rows = 0.0
    ue_seconds = 0.0
    for fleet, numbers in world.spans():
        trips = _typical_trips(world, fleet)
        all_trips += trips
        mean_span_s = fmean(trip.span_s for trip in trips)
        mean_rows = fmean(_rows(world, trip) for trip in trips)
        if mean_rows > MAX_ROWS_PER_S * max(mean_span_s, SHORTEST_RATED_S):
            raise InputError(
                f"group '{fleet.group.name}' needs more than the limit of "
                f"{MAX_ROWS_PER_S:,} events a second"
            )
        rows += mean_rows * len(fleet)
        ue_seconds += mean_span_s * len(fleet)
        _check_totals(rows, ue_seconds * measurements_per_s)
        ue_work = mean_rows + mean_span_s * radio_work_per_s
        batch_ues = min(BATCH_UES, int(BATCH_WORK / (ue_work + 1)))
        step = max(batch_ues // fleet.seats, 1) * fleet.seats  # Passengers stay together.
        batches += [numbers[first : first + step] for first in range(0, len(numbers), step)]

    longest_s = max(trip.span_s for trip in all_trips)
    is_open_ended = world.scenario.duration_s is None and any(trip.is_assumed for trip in all_trips)
    if not is_open_ended:
        _check_windows(world, longest_s)
    largest_rows = max(_rows(world, trip) for trip in all_trips)
    has_long_trips = largest_rows + longest_s * radio_work_per_s > BATCH_WORK
    return Size(batches, largest_rows, ue_seconds, has_long_trips)


def _rows(world: World, trip: _Trip) -> float:
    network = world.network
    spacings = trip.distance_m / spacing_m(network.true_density_per_km2)
    handovers = spacings * handovers_per_spacing(network.effective_sectors)
    rows_per_s = sum(1 / slot.step_s for slot in world.slots)
    if world.coverage.records_signals:
        rows_per_s += world.coverage.reported_cells_per_s
    return handovers + trip.span_s * rows_per_s + trip.waypoints


def _check_totals(rows: float, measurements: float) -> None:
    if rows > MAX_ROWS:
        raise InputError(
            f"the run is too large: over {rows:.2g} handovers, estimates, waypoints and signals, "
            f"and the limit is {MAX_ROWS:.0e}; lower count or duration_s, or raise step_s"
        )
    if measurements > MAX_MEASUREMENTS:
        raise InputError(
            "the run is too large: it needs more than the limit of "
            f"{MAX_MEASUREMENTS:.0e} measurements"
        )


def _check_windows(world: World, longest_s: float) -> None:
    for number, slot in enumerate(world.slots):
        if slot.window_s > longest_s + HALF_TICK_S:
            raise InputError(
                f"estimators.{number}.window_s = {slot.window_s:g} is longer than the trip, "
                f"which lasts {longest_s:g} s"
            )


def _typical_trips(world: World, fleet: Fleet) -> list[_Trip]:
    duration_s = world.scenario.duration_s
    if duration_s is None and getattr(fleet.first_model, "endless", False):
        raise InputError(
            f"duration_s is missing, and the movement of '{fleet.group.name}' never ends"
        )
    if not _may_be_tried(fleet):
        span_s = duration_s or ASSUMED_SPAN_S
        distance_m = span_s * ASSUMED_SPEED_KMH / KMH_PER_MPS
        return [_Trip(span_s, distance_m, waypoints=0, is_assumed=True)]
    if len(fleet.models) > 1:  # One UE for each track.
        numbers = range(0, fleet.trips, fleet.group.count)
    else:
        numbers = range(min(TRIED_UES, fleet.trips))
    return [_try_trip(world, fleet, number) for number in numbers]


def _may_be_tried(fleet: Fleet) -> bool:
    """Whether a trial run leaves the model as it was.

    A subclass must mark a method of its own, as it can change what `waypoints` calls.
    """
    model = fleet.first_model
    own_methods = vars(type(model))
    has_own_mark = any(is_repeatable(type(model), name) for name in own_methods)
    return has_own_mark and is_repeatable(model, "waypoints")


def _try_trip(world: World, fleet: Fleet, number: int) -> _Trip:
    """Follow a UE without handovers. An endless trip is judged by its start."""
    duration_s = world.scenario.duration_s
    ue = fleet.ue(number)
    may_be_endless = getattr(ue.mobility, "endless", True)
    trip = _Trip(span_s=0.0, distance_m=0.0, waypoints=0)
    start_s = 0.0
    for pieces, path in enumerate(ue.paths(world.network, world.scenario.seed, duration_s), 1):
        if pieces == 1:
            start_s = path.start_s
        waypoints = trip.waypoints + len(path.points)
        trip = _Trip(path.end_s - start_s, path.points[-1, ODOMETER], waypoints)
        if duration_s and may_be_endless and pieces >= TRIED_PIECES:
            scale = (duration_s - start_s) / trip.span_s
            return _Trip(trip.span_s * scale, trip.distance_m * scale, trip.waypoints * scale)
    return trip
