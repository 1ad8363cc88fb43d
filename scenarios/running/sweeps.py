"""Run a scenario over a grid of values, with replications."""

import itertools
import json
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from estimators.support.errors import InputError, readable
from reports.pages.sweep_report import SWEEP_FILES, means_over_replications, write_sweep
from reports.result import flat_scores
from reports.storage.folder import check_free, check_inputs_survive, locked, staged_under_lock
from scenarios.config.loading import ScenarioSource, changed, check_stored_inputs, read_keys
from scenarios.config.scenario import Scenario
from scenarios.running.input_bundle import InputBundle
from scenarios.running.progress import Progress
from scenarios.running.runner import score
from scenarios.running.sweep_store import RunStore
from scenarios.running.workers import job_count, open_workers
from scenarios.running.world import World
from simulator.seeds import stream

KIND = "sweep"
MAX_POINTS, MAX_RUNS = 10_000, 100_000
VARIED_SEED = "scenario_seed"
NOT_STORED = (
    "Some runs use a folder, or a Python object that cannot be looked into, so a change in it would go "
    "unnoticed. They were not stored, and the next call runs them again."
)


@dataclass(frozen=True)
class SweepResult:
    table: pd.DataFrame  # A row for each point, replication and estimator: `sweep.csv`.
    by_group: pd.DataFrame  # The same for each group of UEs.
    means: pd.DataFrame  # Over replications, with 95% intervals.
    failures: pd.DataFrame
    reused: int  # Runs that an earlier call had finished.
    notes: Sequence[str] = ()  # Of the runs, with the point where they do not hold for all.


class _Run(NamedTuple):
    number: int
    point: dict[str, Any]  # The varied keys, with their values as the tables show them.
    replication: int
    keys: dict[str, Any]
    name: str
    stored_as: str | None  # None if it is not to be stored.

    @property
    def columns(self) -> dict[str, Any]:
        """`seed` always repeats this very run. A varied seed, from which that derives, stands beside it."""
        varied = {VARIED_SEED if key == "seed" else key: value for key, value in self.point.items()}
        return varied | {"replication": self.replication, "seed": self.keys["seed"]}


def sweep(
    scenario: ScenarioSource,
    vary: Mapping[str, Iterable[Any]],
    *,
    replications: int = 1,
    changes: Mapping[str, Any] | None = None,
    seed: int | None = None,
    out: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> SweepResult:
    """`vary` maps dotted keys to their values. With `out`, the same call goes on where it was stopped.

    A point that fails is listed in `failures`; if all do, that is an error.
    """
    keys, folder, name = read_keys(scenario)
    keys = changed(keys, changes, name, seed)
    cores = job_count(jobs)
    grid = _grid(vary, replications)
    points, failures = _points(keys, folder, name, grid, replications)
    files = list(dict.fromkeys(path for _, each in points for path in each.files()))
    check_stored_inputs(scenario, files)
    with ExitStack() as stack:
        store = None
        if out is not None:
            stack.enter_context(locked(Path(out)))
            check_free(Path(out), KIND, SWEEP_FILES)
            check_inputs_survive(Path(out), files)
            store = RunStore(Path(out), keys, files)
        runs = _runs(points, replications, store)
        scores = {run.number: store.load(run.stored_as) for run in runs if store and run.stored_as}
        scores = {number: found for number, found in scores.items() if found}
        reused = len(scores)
        waiting = [run for run in runs if run.number not in scores]
        errors = {}
        with open_workers(min(cores, len(waiting)), scheduler if waiting else None) as workers:
            bundle = InputBundle(() if workers.share_our_disk else files)
            for run, outcome in workers.as_finished(_score_run, bundle, waiting):
                if isinstance(outcome, Exception):
                    errors[run.number] = (
                        str(outcome) if isinstance(outcome, InputError) else repr(outcome)
                    )
                else:
                    scores[run.number] = outcome
                    if store and run.stored_as:
                        store.save(run.stored_as, outcome)
                if progress:
                    progress(len(scores) + len(errors), len(runs))
        for run in (run for run in runs if run.number in errors):
            failures.append(
                run.point | {"replication": run.replication, "error": readable(errors[run.number])}
            )
        if not scores:
            raise InputError(failures[0]["error"])
        notes = _notes(runs, scores)
        if store and not all(run.stored_as for run in runs):
            notes.append(NOT_STORED)
        fixed = {*(changes or {}), *(() if seed is None else ["seed"])}
        notes += [
            f"Warning: {key} is both set and varied, so it was varied."
            for key in grid
            if key in fixed
        ]
        finished = [run for run in runs if run.number in scores]
        table, by_group = (
            pd.DataFrame(
                [run.columns | row for run in finished for row in scores[run.number][part]]
            )
            for part in ("overall", "by_group")
        )
        failed = pd.DataFrame(failures, columns=[*grid, "replication", "error"])
        by_point = table.assign(seed=table[VARIED_SEED]) if "seed" in grid else table
        result = SweepResult(
            table, by_group, means_over_replications(by_point, list(grid)), failed, reused, notes
        )
        if out is not None:
            with staged_under_lock(Path(out), KIND, SWEEP_FILES, amend=False) as stage:
                write_sweep(
                    stage,
                    readable(Path(name).stem),
                    list(grid),
                    table,
                    by_group,
                    result.means,
                    failed,
                    notes,
                )
    return result


def _grid(vary: Mapping[str, Iterable[Any]], replications: int) -> dict[str, list[Any]]:
    grid = {}
    for key, given in vary.items():
        if isinstance(given, str) or not isinstance(given, Iterable):
            raise InputError(f"the values of '{key}' must be a list")
        grid[key] = [
            value.item() if hasattr(value, "item") else value
            for value in itertools.islice(given, MAX_POINTS + 1)
        ]
        if not grid[key] or len({_label(value) for value in grid[key]}) < len(grid[key]):
            raise InputError(f"'{key}' needs one or more values, each of them once")
    points = math.prod(map(len, grid.values()))
    if not grid or replications < 1:
        raise InputError("a sweep needs a key to vary, and one or more replications")
    if points > MAX_POINTS or points * replications > MAX_RUNS:
        raise InputError(
            f"the sweep is too large: the limits are {MAX_POINTS:,} points and {MAX_RUNS:,} runs"
        )
    return grid


def _label(value: Any) -> Any:
    if isinstance(value, bool | list | tuple | Mapping):
        return json.dumps(value, default=str)
    return value if isinstance(value, int | float) else str(getattr(value, "__name__", value))


def _points(
    keys: dict[str, Any], folder: Path, name: str, grid: dict[str, list[Any]], replications: int
) -> tuple[list[tuple[dict[str, Any], Scenario]], list[dict[str, Any]]]:
    """Each point's labels and scenario, and the failures of those that make no valid scenario."""
    points = []
    failures = []
    for values in itertools.product(*grid.values()):
        point = dict(zip(grid, values, strict=True))
        labels = {key: _label(value) for key, value in point.items()}
        try:
            points.append((labels, Scenario(changed(keys, point, name), folder, name)))
        except InputError as error:
            cause = readable(str(error))
            failures += [
                labels | {"replication": number, "error": cause} for number in range(replications)
            ]
    if not points:
        raise InputError(failures[0]["error"])
    return points, failures


def _runs(
    points: list[tuple[dict[str, Any], Scenario]], replications: int, store: RunStore | None
) -> list[_Run]:
    runs: list[_Run] = []
    for labels, scenario in points:
        fingerprint = store.fingerprint(scenario) if store else None
        keys = scenario.to_dict()
        for number in range(replications):
            # Replication 0 is the plain run. Points share seeds, so their differences are less noisy.
            seed = (
                int(stream(scenario.seed, "replication", number).integers(2**48))
                if number
                else scenario.seed
            )
            stored_as = fingerprint and f"{fingerprint}-{number}"
            runs.append(
                _Run(len(runs), labels, number, keys | {"seed": seed}, scenario.name, stored_as)
            )
    return runs


def _notes(runs: list[_Run], scores: Mapping[int, Mapping[str, Any]]) -> list[str]:
    """Each note once. Notes that differ only in their numbers count as one."""
    alike: dict[str, list[tuple[_Run, str]]] = defaultdict(list)
    for run in runs:
        for note in scores.get(run.number, {}).get("notes", ()):
            alike[re.sub(r"('[^']*')|[\d.,]+", r"\1", note)].append((run, note))
    notes = []
    for cases in alike.values():
        run, note = cases[0]
        count = len({each.number for each, _ in cases})
        if count < len(scores) or len({text for _, text in cases}) > 1:
            point = ", ".join(f"{key}={value}" for key, value in run.point.items())
            note += f" (At {point}; {count:,} of {len(scores):,} runs have such a note.)"
        notes.append(note)
    return notes


def _score_run(bundle: InputBundle, run: _Run) -> dict[str, Any]:
    with bundle.opened(run.keys, run.name) as scenario:
        summary = score(World(scenario))
    overall, by_group = [], []
    for name, entry in summary["estimators"].items():
        own = {
            key: value
            for key, value in flat_scores(entry).items()
            if key != "bound_density_per_km2"
        }
        overall.append({"estimator": name} | own | flat_scores(summary["totals"]))
        by_group += [
            {"estimator": name, "group": group}
            | flat_scores(scores)
            | flat_scores(summary["groups"][group])
            for group, scores in entry["groups"].items()
        ]
    return {"overall": overall, "by_group": by_group, "notes": summary["notes"]}
