"""A finished run, in memory or in its folder."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from estimators.support.errors import InputError
from reports.storage.documents import (
    Origin,
    read_json,
    read_origin,
    read_scenario,
    read_summary,
    write_documents,
)
from reports.storage.folder import check_inputs_survive, finish_pending, staged
from reports.storage.inputs import InputFile
from reports.storage.table_files import TableFormat, TableWriter, check_format, encode, read_table

if TYPE_CHECKING:
    import networkx as nx
    from matplotlib.figure import Figure

KIND = "result"
TABLES = ("trace", "handovers", "ues", "sites", "radio_events")


@contextmanager
def staged_result(folder: Path, origin: Origin, table_format: TableFormat) -> Iterator[Path]:
    """Stage a result folder, after refusing all that would fail only once the run is over."""
    check_format(table_format)
    origin.scenario_for(folder)
    check_inputs_survive(folder, [each.path for each in origin.inputs])
    tables = [f"{name}.{table_format}" for name in TABLES[:4]]
    documents = [
        "summary.json",
        "showcase.json",
        "scenario.toml",
        "report.html",
        "figures/speed.png",
    ]
    with staged(folder, KIND, [*tables, *documents]) as stage:
        yield stage


class Result:
    """Tables are DataFrames, and are read from the folder only when asked for."""

    def __init__(
        self,
        summary: dict[str, Any],
        showcase: Callable[[], dict[str, Any]],
        scenario_toml: str | None,
        table: Callable[[str], pd.DataFrame | None],
        folder: Path | None = None,
        inputs: Sequence[InputFile] = (),
    ) -> None:
        self._inputs = inputs
        self.summary, self.scenario_toml, self.folder = summary, scenario_toml, folder
        self._showcase, self._table = cache(showcase), cache(table)

    def __repr__(self) -> str:
        counts = f"{self.summary['ues']:,} UEs, {self.summary['handovers']:,} handovers"
        warnings = "".join(f"\n{note}" for note in self.notes if note.startswith("Warning"))
        return f"<Result of '{self.summary['name']}': {counts}, estimators {list(self.summary['estimators'])}>{warnings}"

    def __reduce__(self) -> tuple[Any, ...]:
        """So that a worker of your own can send a result back."""
        tables = {name: self._table(name) for name in TABLES}
        showcase: Callable[[], dict[str, Any]] = partial(dict, self.showcase)
        return Result, (
            self.summary,
            showcase,
            self.scenario_toml,
            tables.get,
            self.folder,
            self._inputs,
        )

    @property
    def notes(self) -> list[str]:
        """What was done to the inputs, and warnings about the scores. Read them before you quote one."""
        return list(self.summary["notes"])

    @property
    def showcase(self) -> dict[str, Any]:
        """The few trips that figures and the replay draw."""
        return self._showcase()

    def _required(self, name: str) -> pd.DataFrame:
        if (table := self._table(name)) is None:
            raise InputError(f"{self.folder or self.summary['name']} has no table '{name}'")
        return table

    @property
    def trace(self) -> pd.DataFrame:
        """One row for each UE, estimator and window."""
        return self._required("trace")

    @property
    def handovers(self) -> pd.DataFrame:
        return self._required("handovers")

    @property
    def ues(self) -> pd.DataFrame:
        """One row for each trip."""
        return self._required("ues")

    @property
    def sites(self) -> pd.DataFrame:
        return self._required("sites")

    @property
    def radio_events(self) -> pd.DataFrame:
        """Ping-pongs, failures and re-establishments under the `a3` rule."""
        return self._required("radio_events")

    @property
    def metrics(self) -> pd.DataFrame:
        """The scores of each estimator over all UEs."""
        rows = {name: flat_scores(scores) for name, scores in self.summary["estimators"].items()}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("estimator")

    @property
    def group_metrics(self) -> pd.DataFrame:
        """The scores of each estimator on each group, beside the group's own totals."""
        rows = {
            (name, group): flat_scores(scores) | flat_scores(self.summary["groups"][group])
            for name, entry in self.summary["estimators"].items()
            for group, scores in entry["groups"].items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["estimator", "group"])

    def handover_graph(self) -> "nx.DiGraph":
        """The cells that were visited, with `x_m` and `y_m` if known, and `handovers` on each edge."""
        import networkx as nx

        counts = (
            self.handovers.groupby(["from_cell", "to_cell"])
            .size()
            .rename("handovers")
            .reset_index()
        )
        graph = nx.from_pandas_edgelist(
            counts.astype(object), "from_cell", "to_cell", "handovers", nx.DiGraph
        )
        if (sites := self._table("sites")) is not None:
            visited = sites.set_index(sites["cell"].astype(str))[["x_m", "y_m"]].loc[
                list(map(str, graph))
            ]
            nx.set_node_attributes(graph, dict(zip(graph, visited.to_dict("records"), strict=True)))
        return graph

    def figures(self) -> "dict[str, Figure]":
        """The report's figures as Matplotlib objects."""
        from reports.figures.run import run_figures

        return {name: figure for name, figure, _ in run_figures(self.summary, self.showcase)}

    def save(self, folder: str | Path, table_format: TableFormat = "csv") -> Path:
        """Write the result folder, report included."""
        origin = Origin(self.scenario_toml, self._inputs)
        with staged_result(Path(folder), origin, table_format) as stage:
            with TableWriter(stage, table_format) as writer:
                for name in TABLES:
                    if (table := self._table(name)) is not None:
                        writer.append(name, encode(table, table_format))
            write_documents(stage, Path(folder), self.summary, self.showcase, origin)
        self.folder = Path(folder)
        return self.folder


def flat_scores(scores: Mapping[str, Any]) -> dict[str, Any]:
    """The plain numbers of an entry of the summary, each interval as `…_lo` and `…_hi`."""
    flat: dict[str, Any] = {}
    for key, value in scores.items():
        if key.endswith("_ci"):
            flat[f"{key[:-3]}_lo"], flat[f"{key[:-3]}_hi"] = value or (float("nan"),) * 2
        elif not isinstance(value, dict | list):
            flat[key] = float("nan") if value is None else value
    return flat


def stored_tables(folder: Path, summary: Mapping[str, Any]) -> Callable[[str], pd.DataFrame | None]:
    """Tables are read late, so make sure that the folder still holds the same run."""
    folder, expected = folder.resolve(), json.dumps(summary)

    def read(name: str) -> pd.DataFrame | None:
        if json.dumps(read_summary(folder)) != expected:
            raise InputError(f"{folder} now holds another run; give each run a folder of its own")
        return read_table(folder, name)

    return read


def open_result(folder: str | Path) -> Result:
    """A result folder of this or any earlier release."""
    folder = Path(folder)
    finish_pending(folder)
    summary = read_summary(folder)
    origin = read_origin(folder)
    showcase = read_json(folder / "showcase.json")
    tables = stored_tables(folder, summary)
    return Result(summary, lambda: showcase, origin.scenario_toml, tables, folder, origin.inputs)


@contextmanager
def _damage_named(folder: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise InputError(
            f"{folder}: summary.json or showcase.json is damaged ({error!r:.100})"
        ) from error


def report(folder: str | Path) -> Result:
    """Draw a result folder's page and figures again, without running anything."""
    from reports.pages.page import write_report

    result = open_result(folder)
    with staged(Path(folder), KIND, amend=True) as stage, _damage_named(Path(folder)):
        write_report(stage, result.summary, result.showcase, read_scenario(Path(folder)))
    return result
