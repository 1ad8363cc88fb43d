"""Commands for recorded handovers."""

from pathlib import Path
from typing import Annotated

import typer

import scenarios
from scenarios.cli import options, terminal

app = typer.Typer()

LogPaths = Annotated[
    list[Path], typer.Argument(metavar="LOG...", help="Log files, or folders of them.")
]
CellColumn = Annotated[
    str | None, typer.Option(metavar="COLUMN", help="The cell's column; found by default.")
]
Sites = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A table of cell ids and their positions.")
]


@app.command()
def estimate(
    logs: LogPaths,
    density: Annotated[
        float | None, typer.Option(metavar="PER_KM2", help="Run the count estimator.")
    ] = None,
    model: Annotated[
        Path | None, typer.Option(metavar="MODEL.json", help="Run the calibrated estimator.")
    ] = None,
    window: Annotated[
        float | None, typer.Option(metavar="S", help="The model's; 60 with only sites; or 12.")
    ] = None,
    step: Annotated[float | None, typer.Option(metavar="S", help="By default the window.")] = None,
    estimator: Annotated[
        list[str] | None,
        typer.Option(metavar="KIND", help="In place of count and map; repeatable."),
    ] = None,
    thresholds: options.Thresholds = (40.0, 80.0),
    cell: CellColumn = None,
    ping_pong: Annotated[
        float | None,
        typer.Option(metavar="S", help="Count no return this soon; 3 for samples, 0 for lists."),
    ] = None,
    out: options.Out = None,
    sectors: Annotated[
        float | None, typer.Option(metavar="K", help="The sectors of a site, for the count.")
    ] = None,
    sites: Sites = None,
) -> None:
    """Estimate speed from logs of the serving cell, or from lists of handovers."""
    folder = options.result_folder(out, "estimate")
    result = scenarios.estimate(
        logs,
        density_per_km2=density,
        model=model,
        window_s=window,
        step_s=step,
        estimators=estimator or (),
        thresholds_kmh=thresholds,
        cell_column=cell,
        ping_pong_s=ping_pong,
        out=folder,
        sectors=sectors,
        sites=sites,
    )
    terminal.show_summary(result.summary, folder)


@app.command()
def calibrate(
    logs: LogPaths,
    out: Annotated[Path, typer.Option(metavar="MODEL.json", help="The model file to write.")],
    window: Annotated[
        float, typer.Option(metavar="S", help="The window that estimates will use.")
    ] = 60.0,
    cell: CellColumn = None,
    sites: Sites = None,
) -> None:
    """Learn a network from logs with GPS, for the calibrated estimator."""
    notes: list[str] = []
    learned = scenarios.calibrate(logs, out, window, cell, notes, sites)
    terminal.show_notes(notes)
    terminal.say(
        f"{len(learned.cells):,} cells, an effective density of {learned.density_per_km2:.3g} "
        f"per km², and a mean speed of {learned.mean_speed_kmh:.1f} km/h."
    )
    terminal.say(
        f"RMSE on held-out parts of these logs: {learned.held_out_rmse_kmh:.1f} km/h, "
        f"against {learned.constant_rmse_kmh:.1f} for always the mean."
    )
    privacy = ". It holds the routes that were driven." if learned.routes else ""
    terminal.say(f"Wrote {out}{privacy}")
