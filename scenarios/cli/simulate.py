"""Commands around one scenario."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import reports
import scenarios
from estimators.support.errors import InputError, suggestion
from reports.pages.scoreboard import TextTable
from scenarios.cli import options, terminal

app = typer.Typer()


class Format(StrEnum):
    CSV = "csv"
    PARQUET = "parquet"


@app.command()
def run(
    scenario: options.ScenarioName,
    out: options.Out = None,
    seed: options.Seed = None,
    sets: options.Sets = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    table_format: Annotated[
        Format, typer.Option("--format", help="How tables are stored.")
    ] = Format.CSV,
) -> None:
    """Run a scenario and write its result folder."""
    folder = options.folder(out, scenario)
    with terminal.progress_bar() as progress:
        result = scenarios.run(
            scenario,
            options.changes(sets),
            out=folder,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            table_format="csv" if table_format == Format.CSV else "parquet",
            progress=progress,
        )
    terminal.show_summary(result.summary, folder)


@app.command("list")
def list_(
    kind: Annotated[
        str | None, typer.Argument(metavar="[KIND]", help="Explain this kind's keys.")
    ] = None,
    markdown: Annotated[
        bool, typer.Option("--markdown", help="Print the whole scenario reference.")
    ] = False,
) -> None:
    """List the built-in scenarios and every kind of model."""
    from scenarios.config.catalogue import reference_page

    if markdown:
        typer.echo(reference_page(), nl=False)
        return
    every = scenarios.list_kinds()
    if kind:
        if not (chosen := [each for each in every if each.name == kind]):
            raise InputError(
                f"unknown kind '{kind}'; {suggestion(kind, (each.name for each in every))}"
            )
        for each in chosen:
            terminal.say(f"{each.name} ({each.family}): {each.description}")
            terminal.show_table(
                TextTable(["key", "default", "range", "meaning"], list(map(list, each.keys)), 4),
                most_rows=99,
            )
        return
    terminal.show_table(
        TextTable(["scenario", ""], list(map(list, scenarios.builtin_scenarios().items())), 2)
    )
    for family in dict.fromkeys(each.family for each in every):
        rows = [
            [
                each.name,
                each.description.partition("\n")[0],
                ", ".join(key.name for key in each.keys if key.default == "required"),
            ]
            for each in every
            if each.family == family
        ]
        terminal.show_table(TextTable([family, "", "required keys"], rows, 3))
    terminal.say("`cellpace list KIND` explains a kind's keys.")


@app.command()
def init(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="A built-in scenario, or a new name.")
    ],
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="By default NAME.toml.")] = None,
) -> None:
    """Write a scenario file to start from."""
    path = scenarios.init(name, out)
    terminal.say(f"Wrote {path}. Edit it, then: cellpace run {path}")


@app.command()
def report(folder: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Draw a result folder's page and figures again."""
    terminal.show_summary(reports.report(folder).summary, folder)


@app.command()
def export(
    source: Annotated[str, typer.Argument(metavar="RUN", help="A result folder, or a scenario.")],
    ns2: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the movement for ns-2 and ns-3.")
    ] = None,
    graphml: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the handover graph.")
    ] = None,
) -> None:
    """Export a run's movement or its handover graph."""
    if not (ns2 or graphml):
        raise InputError("say what to write: --ns2 FILE, --graphml FILE, or both")
    if ns2 and graphml and ns2.resolve() == graphml.resolve():
        raise InputError(f"--ns2 and --graphml both name {ns2}; give each a file of its own")
    if ns2:
        terminal.say(f"Wrote {scenarios.export_ns2(source, ns2):,} node(s) to {ns2}")
    if graphml:
        terminal.say(f"Wrote {scenarios.export_graphml(source, graphml):,} edge(s) to {graphml}")
