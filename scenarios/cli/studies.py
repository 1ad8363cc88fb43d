"""Commands that run many scenarios."""

import re
from typing import Annotated, Any

import typer

import scenarios
from estimators.support.errors import InputError
from scenarios.cli import options, terminal
from scenarios.config.loading import parse_value, split_assignment

app = typer.Typer()

SOME_FAILED = 1


def _varied(texts: list[str]) -> dict[str, list[Any]]:
    vary = {}
    for key, text in (split_assignment(each, "--vary") for each in texts):
        if key in vary:
            raise InputError(f"--vary names '{key}' twice")
        values = parse_value(f"[{text}]")  # Where it is not TOML, it is bare words.
        vary[key] = (
            values
            if isinstance(values, list)
            else [parse_value(word) for word in re.findall("[^,]+", text)]
        )
    return vary


@app.command()
def sweep(
    scenario: options.ScenarioName,
    vary: Annotated[
        list[str],
        typer.Option(metavar="KEY=A,B,C", help="A key and its values; repeat for a grid."),
    ],
    replications: Annotated[
        int, typer.Option(metavar="N", help="Runs a point, each on its own layout.")
    ] = 1,
    out: options.Out = None,
    seed: options.Seed = None,
    sets: options.Sets = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Run a scenario over a grid of values. After a kill it goes on where it stopped."""
    from reports.pages.sweep_report import means_table

    folder, grid = options.folder(out, scenario, "-sweep"), _varied(vary)
    with terminal.progress_bar("runs") as progress:
        result = scenarios.sweep(
            scenario,
            grid,
            replications=replications,
            changes=options.changes(sets),
            seed=seed,
            out=folder,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    if result.reused:
        terminal.say(f"{result.reused:,} run(s) were finished already.", "dim")
    terminal.show_notes(list(result.notes))
    terminal.show_table(means_table(result.means, list(grid)))
    terminal.say(f"Table: {folder / 'sweep.csv'}\nReport: {folder / 'report.html'}")
    if len(result.failures):
        first = result.failures.iloc[0]
        point = ", ".join(f"{key}={first[key]}" for key in grid)
        message = f"{len(result.failures):,} run(s) failed; see {folder / 'failures.csv'}. First, {point}: {first['error']}"
        terminal.say(f"error: {message}", stderr=True)
        raise typer.Exit(SOME_FAILED)


@app.command()
def paper(
    out: options.Out = None,
    quick: options.Quick = False,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Fixes every sample.")] = 1,
    jobs: options.Jobs = None,
) -> None:
    """Regenerate the paper's figures, and check the numbers that it states."""
    from scenarios.studies.paper.reproduction import claim_table

    folder = options.folder(out, "paper")
    with terminal.progress_bar("figures") as progress:
        claims = scenarios.reproduce_paper(
            folder, quick=quick, seed=seed, jobs=jobs, progress=progress
        )
    terminal.say(
        f"{claims['agrees'].sum()} of {len(claims)} claims agree. The report explains the others:",
        "bold",
    )
    terminal.show_table(claim_table(claims[~claims["agrees"]]))
    terminal.say(f"Report: {folder / 'report.html'}")


@app.command()
def compare(
    ues: Annotated[int, typer.Option(metavar="N", min=1, help="Trips in each case.")] = 200,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Fixes layouts and trips.")] = 2026,
) -> None:
    """Score every estimator on a fixed set of cases, as Markdown tables."""
    from scenarios.studies.comparison import as_markdown

    with terminal.progress_bar("cases") as progress:
        scores = scenarios.compare_estimators(ues, seed, progress)
    typer.echo(as_markdown(scores))
