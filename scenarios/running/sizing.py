"""Size a run before it starts: refuse what cannot work, and cut the rest into batches."""

import math
from dataclasses import dataclass

from estimators.support.errors import InputError
from estimators.support.parameters import MAX_DURATION_S
from estimators.support.units import HALF_TICK_S, spacing_m
from estimators.theory.model import HANDOVERS_PER_SPACING
from scenarios.running.world import Fleet, World
from simulator.mobility.path import ODOMETER
from simulator.mobility.track import Track

MAX_ROWS = 1_000_000_000  # Handovers, trace rows and waypoints of a run.
MAX_MEASUREMENTS = 100_000_000_000
MAX_ROWS_PER_S = 5_000  # Of one UE; a piece of its path must fit in memory.
MAX_OPEN_ENDED_WAYPOINTS = 500_000
PROBE_PIECES, PROBE_UES = 3, 3
BATCH_ROWS, BATCH_UES = 200_000, 2_000


@dataclass(frozen=True)
class Size:
    batches: list[
        range
    ]  # They depend on the scenario alone, so results do not depend on the workers.
    largest_ue_rows: float
    ue_seconds: float  # Of all trips together, as far as a few of them tell.
    has_long_trips: bool  # Whether a single trip is more work than a batch.


@dataclass(frozen=True)
class _Trip:
    span_s: float
    distance_m: float
    waypoints: float


def size_up(world: World) -> Size:
    try:
        return _size_up(world)
    except InputError as error:
        raise world.scenario.error(error) from error.__cause__


def _size_up(world: World) -> Size:
    batches: list[range] = []
    rows = largest = longest_s = ue_seconds = 0.0
    handovers_per_m = HANDOVERS_PER_SPACING / spacing_m(world.network.density_per_km2)
    rows_per_s = sum(1 / slot.step_s for slot in world.slots)
    for fleet, numbers in world.spans():
        trips = _probe(world, fleet)
        sizes = [
            trip.distance_m * handovers_per_m + trip.span_s * rows_per_s + trip.waypoints
            for trip in trips
        ]
        span_s, ue_rows = sum(trip.span_s for trip in trips) / len(trips), sum(sizes) / len(sizes)
        if ue_rows > MAX_ROWS_PER_S * max(span_s, 60):
            raise InputError(
                f"group '{fleet.group.name}' needs more than the limit of {MAX_ROWS_PER_S:,} events a second"
            )
        rows, ue_seconds = rows + ue_rows * len(fleet), ue_seconds + span_s * len(fleet)
        largest, longest_s = max(largest, *sizes), max(longest_s, *(trip.span_s for trip in trips))
        work = ue_rows + span_s * world.coverage.measurements_per_s
        step = max(1, min(BATCH_UES, int(BATCH_ROWS / (work + 1))))
        if rows > MAX_ROWS:
            raise InputError(
                f"the run is too large: over {rows:.2g} handovers, estimates and waypoints, and the limit is "
                f"{MAX_ROWS:.0e}; lower count or duration_s, or raise step_s"
            )
        batches += [numbers[first : first + step] for first in range(0, len(numbers), step)]
    if ue_seconds * world.coverage.measurements_per_s > MAX_MEASUREMENTS:
        raise InputError(
            f"the run is too large: it needs more than the limit of {MAX_MEASUREMENTS:.0e} measurements"
        )
    for number, slot in enumerate(world.slots):
        if slot.window_s > longest_s + HALF_TICK_S:
            raise InputError(
                f"estimators.{number}.window_s = {slot.window_s:g} is longer than the trip, which lasts {longest_s:g} s"
            )
    has_long_trips = largest + longest_s * world.coverage.measurements_per_s > BATCH_ROWS
    return Size(batches, largest, ue_seconds, has_long_trips)


def _probe(world: World, fleet: Fleet) -> list[_Trip]:
    """Follow a few of a group's UEs, without handovers."""
    duration_s, model = world.scenario.duration_s, fleet.models[0][1]
    if duration_s is None and getattr(model, "endless", False):
        raise InputError(
            f"duration_s is missing, and the movement of '{fleet.group.name}' never ends"
        )
    if isinstance(model, Track):
        return [_follow(world, fleet, number) for number in range(0, len(fleet), fleet.group.count)]
    return [_follow(world, fleet, number) for number in range(min(PROBE_UES, len(fleet)))]


def _follow(world: World, fleet: Fleet, number: int) -> _Trip:
    duration_s, ue = world.scenario.duration_s, fleet.ue(number)
    is_own = not fleet.group.mobility.is_built_in
    start_s, span_s, distance_m, waypoints = math.inf, 0.0, 0.0, 0
    for pieces, path in enumerate(ue.paths(world.network, world.scenario.seed, duration_s), 1):
        start_s, waypoints = min(start_s, path.start_s), waypoints + len(path.points)
        span_s, distance_m = path.end_s - start_s, path.points[-1, ODOMETER]
        if (
            duration_s
            and pieces >= PROBE_PIECES
            and (is_own or getattr(ue.mobility, "endless", False))
        ):
            scale = (duration_s - start_s) / span_s
            return _Trip(span_s * scale, distance_m * scale, waypoints * scale)
        if is_own and (waypoints > MAX_OPEN_ENDED_WAYPOINTS or path.end_s >= MAX_DURATION_S):
            raise InputError(
                f"duration_s is missing, and {fleet.group.mobility.who} does not seem to end"
            )
    return _Trip(span_s, distance_m, waypoints)
