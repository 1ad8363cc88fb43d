"""Commands that run many scenarios."""

from typing import Annotated, Any

import typer

import scenarios
from estimators.support.errors import InputError
from estimators.support.notes import unmuted
from scenarios.cli import options, terminal
from scenarios.config.changes import parse_value, split_assignment

app = typer.Typer()

EXIT_SOME_FAILED = 1


def _grid(assignments: list[str]) -> dict[str, list[Any]]:
    """The values of each key that a `--vary KEY=A,B,C` names."""
    grid = {}
    for assignment in assignments:
        key, text = split_assignment(assignment, "--vary")
        if key in grid:
            raise InputError(f"--vary names '{key}' twice")
        values = parse_value(f"[{text}]")
        if not isinstance(values, list):  # It is no TOML array, so it holds bare words.
            values = [parse_value(word) for word in text.split(",") if word]
        grid[key] = values
    return grid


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
    mute: options.Mute = None,
) -> None:
    """Run a scenario over a grid of values. After a kill it goes on where it stopped."""
    from reports.pages.sweep_answer import sweep_answer
    from reports.pages.sweep_report import main_tables

    folder = options.result_folder(out, scenario, "-sweep")
    grid = _grid(vary)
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
            mute=mute or (),
            progress=progress,
        )
    if result.reused:
        terminal.say(f"{result.reused:,} run(s) were finished already.", "dim")
    terminal.say("\n".join(["", *sweep_answer(result.means, result.outcomes, list(grid)), ""]))
    terminal.show_notes(unmuted(result.notes, ["runs_failed"]))  # Those end the output.
    for table in main_tables(result.means, result.outcomes, list(grid)).values():
        terminal.show_table(table)
    terminal.say(f"Table: {folder / 'sweep.csv'}\nReport: {folder / 'report.html'}")
    if len(result.failures):
        first = result.failures.iloc[0]
        point = ", ".join(f"{key}={first[key]}" for key in grid)
        terminal.say(
            f"error: {len(result.failures):,} run(s) failed; see {folder / 'failures.csv'}. "
            f"First, {point}: {first['error']}",
            stderr=True,
        )
        raise typer.Exit(EXIT_SOME_FAILED)


@app.command()
def paper(
    out: options.Out = None,
    quick: options.Quick = False,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Fixes every sample.")] = 1,
    jobs: options.Jobs = None,
) -> None:
    """Regenerate the paper's figures, and check the numbers that it states."""
    from scenarios.studies.paper.reproduction import claim_table

    folder = options.result_folder(out, "paper")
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


@app.command()
def channels(
    out: options.Out = None,
    ues: Annotated[
        int, typer.Option(metavar="N", min=100, max=10**7, help="For each channel.")
    ] = 50_000,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Fixes the town and the UEs.")] = 1,
) -> None:
    """Draw TR 38.901's calibration of uma and umi, against that of 21 companies."""
    from scenarios.studies.channel_check import check_channels

    folder = options.result_folder(out, "channels")
    with terminal.progress_bar("UEs") as progress:
        differences = check_channels(folder, ues, seed, progress)
    terminal.show_table(differences)
    terminal.say(f"Figure: {folder / 'calibration.png'}")
