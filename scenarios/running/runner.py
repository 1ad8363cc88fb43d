"""Run a scenario: its UEs in batches, here or on workers, into memory or a result folder."""

import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from estimators.support.errors import InputError
from reports.result import Result
from reports.scores.accumulator import ScoreAccumulator
from reports.scores.summary import summarise
from reports.scores.sums import Sums
from reports.storage.documents import Origin
from reports.storage.folder import check_inputs_survive
from reports.storage.inputs import InputFile
from reports.storage.sample_trips import SampleTripCollector, sample_trips
from reports.storage.sink import FolderSink, Part, encode_part, open_sink
from reports.storage.table_files import TableFormat, encode
from scenarios.config.loading import ScenarioSource, load, scenario_file
from scenarios.config.scenario import Scenario
from scenarios.running.input_bundle import InputBundle
from scenarios.running.progress import Progress, RunMeter
from scenarios.running.sizing import size_up
from scenarios.running.workers import job_count, open_workers
from scenarios.running.world import World
from simulator.engine.simulation import Simulation
from simulator.mobility.base import Straight
from simulator.recording.recorder import Recorder
from simulator.recording.tables import POSITION_DECIMALS, Tables

BATCHES_WORTH_WORKERS = 6
LARGEST_WORKER_ROWS = 4_000_000  # A longer trip is streamed from this process instead.

Setup = Callable[[Simulation], Any]


class _Outcome(NamedTuple):
    """What some UEs add to a run."""

    part: Part
    sums: Sums
    shown: list[Any]
    ues: int
    ue_seconds: float


class _Job(NamedTuple):
    bundle: InputBundle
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
    cores = job_count(jobs)
    loaded = load(scenario, changes, seed=seed)
    origin = Origin(loaded.to_toml(), [InputFile.of(path) for path in loaded.files()])
    own_scenario = _scenario_in_folder(scenario, loaded, out)
    world = World(loaded)
    size = size_up(world)
    if setup and (scheduler or (jobs or 1) > 1):
        raise InputError(
            "setup needs all UEs in one process, so it goes with neither jobs nor scheduler"
        )
    if setup or size.largest_ue_rows > LARGEST_WORKER_ROWS:
        cores = 1
        scheduler = None
    elif jobs is None and len(size.batches) < BATCHES_WORTH_WORKERS:
        cores = 1
    sums = Sums()
    shown: list[Any] = []
    meter = RunMeter(progress, len(world), size.ue_seconds if size.has_long_trips else None)
    with open_sink(out, origin, table_format) as sink, ExitStack() as stack:
        outcomes: Iterable[_Outcome]
        if scheduler or min(cores, len(size.batches)) > 1:
            workers = stack.enter_context(open_workers(min(cores, len(size.batches)), scheduler))
            bundle = InputBundle(() if workers.share_our_disk else loaded.files())
            job = _Job(bundle, loaded.to_dict(), loaded.name, sink.table_format)
            outcomes = (
                each for batch in workers.in_order(_work, job, size.batches) for each in batch
            )
        else:
            batches = [range(len(world))] if setup else size.batches
            work = partial(
                _outcomes,
                world,
                table_format=sink.table_format,
                setup=setup,
                on_piece=meter.add_seconds,
            )
            outcomes = (each for batch in batches for each in work(batch))
        for outcome in outcomes:
            sink.append(outcome.part)
            sums.merge(outcome.sums)
            shown += outcome.shown
            meter.add_trips(outcome.ues, outcome.ue_seconds)
        sink.append({"sites": encode(_site_table(world), sink.table_format)})
        result = sink.finish(
            _summary(world, sums), partial(sample_trips, shown, world.shown, world.coverage)
        )
        if own_scenario and isinstance(sink, FolderSink):
            shutil.copyfile(own_scenario, sink.stage / own_scenario.name)
        return result


def _scenario_in_folder(
    source: ScenarioSource, scenario: Scenario, out: str | Path | None
) -> Path | None:
    """The scenario's file if it is the result folder's own. It then stays as it is, comments and all."""
    path = scenario_file(source)
    if out is None or path is None or path.resolve() != Path(out, "scenario.toml").resolve():
        return None
    if load(source).to_toml() != scenario.to_toml():
        check_inputs_survive(Path(out), [path], "scenario")
    return path


def score(world: World) -> dict[str, Any]:
    """A run's summary alone: no table is kept."""
    accumulator = ScoreAccumulator(world.slots, world.scenario.thresholds_kmh)
    sums = Sums()
    for batch in size_up(world).batches:
        for tables in simulate(world, batch, world.recorder()):
            sums.merge(accumulator.sums_of(tables))
    return _summary(world, sums)


def simulate(
    world: World, numbers: range, recorder: Recorder, setup: Setup | None = None
) -> Iterator[Tables]:
    """Run some of a world's UEs through the engine, and yield their tables a bounded part at a time."""
    # UEs are independent and SimPy's queue is quickest when short, so they share an environment only on request.
    step = len(numbers) if setup else 1
    for first in range(0, len(numbers), step):
        simulation = world.simulation(world.ues(numbers[first : first + step]), recorder)
        if setup:
            setup(simulation)
        for _ in simulation.run():
            yield recorder.empty()
    yield recorder.empty()


def _outcomes(
    world: World,
    numbers: range,
    table_format: TableFormat | None,
    setup: Setup | None = None,
    on_piece: Callable[[float], None] | None = None,
) -> Iterator[_Outcome]:
    accumulator = ScoreAccumulator(world.slots, world.scenario.thresholds_kmh)
    collector = SampleTripCollector(world.shown)
    recorder = world.recorder(set(world.shown))
    recorder.on_piece = on_piece
    for tables in simulate(world, numbers, recorder, setup):
        collector.add(tables)
        part = encode_part(tables, table_format)
        ue_seconds = float((tables.ues["t_end_s"] - tables.ues["t_start_s"]).sum())
        yield _Outcome(
            part, accumulator.sums_of(tables), collector.take(), len(tables.ues), ue_seconds
        )


_worlds: dict[str, World] = {}  # A worker keeps the world of the run that it last served.


def _work(job: _Job, numbers: range) -> list[_Outcome]:
    with job.bundle.opened(job.keys, job.name) as scenario:
        if (world := _worlds.get(job.bundle.id)) is None:
            _worlds.clear()
            world = _worlds[job.bundle.id] = World(scenario)
        return list(_outcomes(world, numbers, job.table_format))


def _site_table(world: World) -> pd.DataFrame:
    small, macro = world.network.sites, world.coverage.macro
    x_m, y_m = (
        (np.vstack([small.xy_m, macro.xy_m]) if macro else small.xy_m).round(POSITION_DECIMALS).T
    )
    table = pd.DataFrame(
        {"cell": world.coverage.ids_of(np.arange(len(x_m))), "x_m": x_m, "y_m": y_m}
    )
    return (
        table.assign(tier=np.where(table.index < len(small), "small", "macro")) if macro else table
    )


def _summary(world: World, sums: Sums) -> dict[str, Any]:
    scenario, network = world.scenario, world.network
    # The count on any straight line has the paper's law, however the speed varies along it.
    is_straight = all(issubclass(group.mobility.cls, Straight) for group in scenario.groups)
    is_bounded = is_straight and (scenario.layout.kind, scenario.handover.kind) == (
        "poisson",
        "nearest",
    )
    estimators = {}
    for choice in scenario.estimators:
        counts_only = choice.model.kind == "count" and not choice.model.arguments["local_density"]
        bound = (
            {"bound_density_per_km2": network.density_per_km2} if is_bounded and counts_only else {}
        )
        estimators[choice.name] = choice.settings() | bound
        if choice.name in world.corrections:
            estimators[choice.name]["correction"] = world.corrections[choice.name]
    return summarise(
        sums,
        name=Path(scenario.name).stem or scenario.name,
        seed=scenario.seed,
        thresholds_kmh=scenario.thresholds_kmh,
        slots=world.slots,
        settings=estimators,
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
