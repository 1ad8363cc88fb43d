"""Run a scenario: its UEs in batches, here or on workers, into memory or a result folder."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from estimators.errors import InputError
from reports.result import Result
from reports.showcase import Gatherer, showcase
from reports.sink import Part, encode_part, open_sink
from reports.summary import summarise
from reports.table_files import TableFormat, encode
from reports.tally import LARGE_GROUP_UES, Tally
from scenarios.loading import ScenarioSource, load
from scenarios.parcel import Parcel
from scenarios.progress import Progress
from scenarios.sizing import size_up
from scenarios.workers import job_count, open_workers
from scenarios.world import World
from simulator.engine import Simulation
from simulator.mobility.base import Straight
from simulator.tables import POSITION_DECIMALS, Tables

BATCHES_WORTH_WORKERS = 6
LARGEST_WORKER_ROWS = 4_000_000  # A longer trip is streamed from this process instead.

Setup = Callable[[Simulation], Any]


class _Outcome(NamedTuple):
    """What some UEs add to a run."""

    part: Part
    tally: Tally
    shown: list[Any]
    ues: int


class _Job(NamedTuple):
    parcel: Parcel
    keys: dict[str, Any]
    name: str
    table_format: TableFormat | None


def run(
    scenario: ScenarioSource,
    changes: Mapping[str, Any] | None = None,
    *,
    out: str | Path | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    table_format: TableFormat = "csv",
    setup: Setup | None = None,
    progress: Progress | None = None,
) -> Result:
    """Run a scenario file, a built-in name or a dict; `changes` maps dotted keys to new values.

    With `out`, tables stream into that result folder; without it they stay in memory. Large runs use
    all cores unless `jobs` says otherwise, or the Dask cluster at `scheduler`; results are the same.
    `setup(simulation)` is called before the start, to subscribe or to add SimPy processes.
    """
    cores, world = job_count(jobs), World(load(scenario, changes, seed=seed))
    size = size_up(world)
    if setup and (scheduler or (jobs or 1) > 1):
        raise InputError("setup needs all UEs in one process, so it goes with neither jobs nor scheduler")
    if setup or size.largest_ue_rows > LARGEST_WORKER_ROWS:
        cores, scheduler = 1, None
    elif jobs is None and len(size.batches) < BATCHES_WORTH_WORKERS:
        cores = 1
    tally, shown, done = _new_tally(world), list[Any](), 0
    with open_sink(out, table_format) as sink, ExitStack() as stack:
        outcomes: Iterable[_Outcome]
        if scheduler or min(cores, len(size.batches)) > 1:
            workers = stack.enter_context(open_workers(min(cores, len(size.batches)), scheduler))
            parcel = Parcel(() if workers.share_our_disk else world.scenario.files())
            job = _Job(parcel, world.scenario.to_dict(), world.scenario.name, sink.table_format)
            outcomes = (each for batch in workers.in_order(_work, job, size.batches) for each in batch)
        else:
            batches = [range(len(world))] if setup else size.batches
            outcomes = (each for batch in batches for each in _outcomes(world, batch, sink.table_format, setup))
        for outcome in outcomes:
            sink.append(outcome.part)
            tally.merge(outcome.tally)
            shown += outcome.shown
            if progress:
                progress(done := done + outcome.ues, len(world))
        sink.append({"sites": encode(_site_table(world), sink.table_format)})
        trips = partial(showcase, shown, world.shown, world.coverage)
        return sink.finish(_summary(world, tally), trips, world.scenario.to_toml())


def score(world: World) -> dict[str, Any]:
    """A run's summary alone: no table is kept."""
    tally = _new_tally(world)
    for batch in size_up(world).batches:
        for tables in simulate(world, batch):
            tally.add(tables)
    return _summary(world, tally)


def simulate(world: World, numbers: range, shown: Iterable[str] = (), setup: Setup | None = None) -> Iterator[Tables]:
    """Run some of a world's UEs through the engine, and yield their tables a bounded part at a time."""
    # UEs are independent and SimPy's queue is quickest when short, so they share an environment only on request.
    recorder, step = world.recorder(set(shown)), len(numbers) if setup else 1
    for first in range(0, len(numbers), step):
        simulation = world.simulation(world.ues(numbers[first : first + step]), recorder)
        if setup:
            setup(simulation)
        for _ in simulation.run():
            yield recorder.empty()
    yield recorder.empty()


def _outcomes(
    world: World, numbers: range, table_format: TableFormat | None, setup: Setup | None = None
) -> Iterator[_Outcome]:
    tally, gatherer = _new_tally(world), Gatherer(world.shown)
    for tables in simulate(world, numbers, world.shown, setup):
        tally.add(tables)
        gatherer.add(tables)
        yield _Outcome(encode_part(tables, table_format), tally.take(), gatherer.take(), len(tables.ues))


_worlds: dict[str, World] = {}  # A worker keeps the world of the run that it last served.


def _work(job: _Job, numbers: range) -> list[_Outcome]:
    with job.parcel.opened(job.keys, job.name) as scenario:
        if (world := _worlds.get(job.parcel.id)) is None:
            _worlds.clear()
            world = _worlds[job.parcel.id] = World(scenario)
        return list(_outcomes(world, numbers, job.table_format))


def _new_tally(world: World) -> Tally:
    large = {fleet.group.name for fleet in world.fleets if len(fleet) >= LARGE_GROUP_UES}
    return Tally({slot.name: slot.window_s for slot in world.slots}, world.scenario.thresholds_kmh, large)


def _site_table(world: World) -> pd.DataFrame:
    small, macro = world.network.sites, world.coverage.macro
    x_m, y_m = (np.vstack([small.xy_m, macro.xy_m]) if macro else small.xy_m).round(POSITION_DECIMALS).T
    table = pd.DataFrame({"cell": world.coverage.ids_of(np.arange(len(x_m))), "x_m": x_m, "y_m": y_m})
    return table.assign(tier=np.where(table.index < len(small), "small", "macro")) if macro else table


def _summary(world: World, tally: Tally) -> dict[str, Any]:
    scenario, network = world.scenario, world.network
    # The count on any straight line has the paper's law, however the speed varies along it.
    is_straight = all(issubclass(group.mobility.cls, Straight) for group in scenario.groups)
    is_bounded = is_straight and (scenario.layout.kind, scenario.handover.kind) == ("poisson", "nearest")
    estimators = {}
    for choice in scenario.estimators:
        counts_only = choice.model.kind == "count" and not choice.model.arguments["local_density"]
        bound = {"bound_density_per_km2": network.density_per_km2} if is_bounded and counts_only else {}
        estimators[choice.name] = choice.settings() | bound
        if choice.name in world.corrections:
            estimators[choice.name]["correction"] = world.corrections[choice.name]
    return summarise(
        tally,
        name=Path(scenario.name).stem or scenario.name,
        seed=scenario.seed,
        estimators=estimators,
        groups=[group.name for group in scenario.groups],
        notes=world.frame.notes,
        network={
            "layout": scenario.layout.label,
            "handover": scenario.handover.label,
            "sites": len(network.sites),
            "density_per_km2": network.density_per_km2,
            "periods_m": network.sites.tile and network.sites.tile.periods_m.tolist(),
            "projection": world.frame.crs,
        },
    )
