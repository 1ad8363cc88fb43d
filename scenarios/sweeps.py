"""Run a scenario over a grid of values, with replications."""

import itertools
import json
import math
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from estimators.errors import InputError
from reports.folder import check_free, locked, staged_under_lock
from reports.result import flat_scores
from reports.sweep_report import SWEEP_FILES, means_over_replications, write_sweep
from scenarios.loading import ScenarioSource, changed, read_keys
from scenarios.parcel import Parcel
from scenarios.progress import Progress
from scenarios.runner import score
from scenarios.scenario import Scenario
from scenarios.sweep_store import PointStore, digest
from scenarios.workers import job_count, open_workers
from scenarios.world import World
from simulator.seeds import stream

KIND = "sweep"
MAX_POINTS, MAX_RUNS = 10_000, 100_000


@dataclass(frozen=True)
class SweepResult:
    table: pd.DataFrame  # A row for each point, replication and estimator: `sweep.csv`.
    by_group: pd.DataFrame  # The same for each group of UEs.
    means: pd.DataFrame  # Over replications, with 95% intervals.
    failures: pd.DataFrame
    reused: int  # Runs that an earlier call had finished.


class _Run(NamedTuple):
    id: str
    labels: dict[str, Any]
    keys: dict[str, Any]
    name: str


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
    keys, cores = changed(keys, changes, name, seed), job_count(jobs)
    grid = _grid(vary, replications)
    scenarios, runs, failures = _plan(keys, folder, name, grid, replications)
    with ExitStack() as stack:
        store = None
        if out is not None:
            stack.enter_context(locked(Path(out)))
            check_free(Path(out), KIND, SWEEP_FILES)
            store = PointStore(Path(out), keys, scenarios)
        scores = {run.id: found for run in runs if store and (found := store.load(run.id))}
        reused, waiting, errors = len(scores), [run for run in runs if run.id not in scores], {}
        with open_workers(min(cores, len(waiting)), scheduler if waiting else None) as workers:
            parcel = Parcel(() if workers.share_our_disk else {path for each in scenarios for path in each.files()})
            for run, outcome in workers.as_finished(_score_run, parcel, waiting):
                if isinstance(outcome, Exception):
                    errors[run.id] = str(outcome) if isinstance(outcome, InputError) else repr(outcome)
                else:
                    scores[run.id] = outcome
                    if store:
                        store.save(run.id, outcome)
                if progress:
                    progress(len(scores) + len(errors), len(runs))
        failures += [run.labels | {"error": errors[run.id]} for run in runs if run.id in errors]
        if not scores:
            raise InputError(failures[0]["error"])
        table, by_group = (
            pd.DataFrame([run.labels | row for run in runs if run.id in scores for row in scores[run.id][part]])
            for part in ("overall", "by_group")
        )
        failed = pd.DataFrame(failures, columns=[*grid, "replication", "error"])
        result = SweepResult(table, by_group, means_over_replications(table, list(grid)), failed, reused)
        if out is not None:
            notes = list(dict.fromkeys(note for run in runs for note in scores.get(run.id, {}).get("notes", ())))
            with staged_under_lock(Path(out), KIND, SWEEP_FILES, amend=False) as stage:
                write_sweep(stage, Path(name).stem, list(grid), table, by_group, result.means, failed, notes)
    return result


def _grid(vary: Mapping[str, Iterable[Any]], replications: int) -> dict[str, list[Any]]:
    grid = {}
    for key, given in vary.items():
        if isinstance(given, str) or not isinstance(given, Iterable):
            raise InputError(f"the values of '{key}' must be a list")
        grid[key] = [
            value.item() if hasattr(value, "item") else value for value in itertools.islice(given, MAX_POINTS + 1)
        ]
        if not grid[key] or len({_label(value) for value in grid[key]}) < len(grid[key]):
            raise InputError(f"'{key}' needs one or more values, each of them once")
    points = math.prod(map(len, grid.values()))
    if not grid or replications < 1:
        raise InputError("a sweep needs a key to vary, and one or more replications")
    if points > MAX_POINTS or points * replications > MAX_RUNS:
        raise InputError(f"the sweep is too large: the limits are {MAX_POINTS:,} points and {MAX_RUNS:,} runs")
    return grid


def _label(value: Any) -> Any:
    if isinstance(value, bool | list | tuple | Mapping):
        return json.dumps(value, default=str)
    return value if isinstance(value, int | float) else str(getattr(value, "__name__", value))


def _plan(
    keys: dict[str, Any], folder: Path, name: str, grid: dict[str, list[Any]], replications: int
) -> tuple[list[Scenario], list[_Run], list[dict[str, Any]]]:
    scenarios, runs, failures = [], [], []
    for values in itertools.product(*grid.values()):
        point = dict(zip(grid, values, strict=True))
        labels = {key: _label(value) for key, value in point.items()}
        try:
            scenarios.append(Scenario(changed(keys, point, name), folder, name))
        except InputError as error:
            failures += [labels | {"replication": number, "error": str(error)} for number in range(replications)]
            continue
        filled = scenarios[-1].to_dict()
        for number in range(replications):
            # Replication 0 is the plain run. Points share seeds, so their differences are less noisy.
            seed = int(stream(filled["seed"], "replication", number).integers(2**48)) if number else filled["seed"]
            own = filled | {"seed": seed}
            columns = labels | {"replication": number, "seed": labels.get("seed", seed)}
            runs.append(_Run(digest([own, labels]), columns, own, name))
    if not runs:
        raise InputError(failures[0]["error"])
    return scenarios, runs, failures


def _score_run(parcel: Parcel, run: _Run) -> dict[str, Any]:
    with parcel.opened(run.keys, run.name) as scenario:
        summary = score(World(scenario))
    overall, by_group = [], []
    for name, entry in summary["estimators"].items():
        own = {key: value for key, value in flat_scores(entry).items() if key != "bound_density_per_km2"}
        overall.append({"estimator": name} | own | flat_scores(summary["totals"]))
        by_group += [
            {"estimator": name, "group": group} | flat_scores(scores) | flat_scores(summary["groups"][group])
            for group, scores in entry["groups"].items()
        ]
    return {"overall": overall, "by_group": by_group, "notes": summary["notes"]}
