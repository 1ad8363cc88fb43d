"""Commands that answer from theory, without a simulation."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from estimators import theory as laws
from reports.pages.scoreboard import TextTable
from scenarios.cli import options, terminal

app = typer.Typer()

Density = Annotated[float, typer.Option(metavar="PER_KM2", help="Sites per km².")]
SHOWN_PROBABILITY, SHOWN_COUNTS = 0.002, 21


@app.command()
def theory(
    speed: Annotated[float, typer.Option(metavar="KMH", help="The speed in km/h.")],
    density: Density,
    window: Annotated[float, typer.Option(metavar="S", help="The window in seconds.")] = 12.0,
    thresholds: options.Thresholds = (40.0, 80.0),
    as_json: options.AsJson = False,
) -> None:
    """Show the exact law of the count beside the paper's two fits."""
    answer = laws.overview(speed, window, density, thresholds)
    if as_json:
        typer.echo(json.dumps(answer))
        return
    lower, upper = answer["count_thresholds"]
    terminal.say(
        f"s = vT√λ = {answer['s']:.4g}, and {answer['mean_handovers']:.4g} handovers on average",
        "bold",
    )
    terminal.say(
        f"A count up to {lower} means low and up to {upper} medium; the true state is {answer['true_state']}."
    )
    models = {name: answer[name] for name in ("exact", "gamma", "gaussian")}
    values = {
        "variance of the count": [each["variance"] for each in models.values()],
        "estimator's deviation, km/h": [each["estimator_std_kmh"] for each in models.values()],
        "Cramér-Rao bound (CRLB), km/h": [each["crlb_std_kmh"] for each in models.values()],
    }
    for state, name in enumerate(("low", "medium", "high")):
        values[f"P({name})"] = [each["state_probabilities"][state] for each in models.values()]
    values["P(detection)"] = [each["p_detect"] for each in models.values()]
    likely = [
        h for h, probability in enumerate(answer["exact"]["pmf"]) if probability > SHOWN_PROBABILITY
    ]
    for h in likely[:: len(likely) // SHOWN_COUNTS + 1]:
        values[f"P(H = {h})"] = [each["pmf"][h] for each in models.values()]
    rows = [
        [name, *(f"{value:.{4 if name[0] == 'P' else 2}f}" for value in row)]
        for name, row in values.items()
    ]
    terminal.show_table(TextTable(["", *models], rows), most_rows=len(rows))
    terminal.show_notes(answer["warnings"])


@app.command()
def plan(
    density: Density,
    rmse: Annotated[
        float | None, typer.Option(metavar="KMH", help="The RMSE wanted at the highest speed.")
    ] = None,
    detect: Annotated[
        float | None, typer.Option(metavar="P", help="The mean detection probability wanted.")
    ] = None,
    speeds: Annotated[
        tuple[float, float], typer.Option(metavar="LOW HIGH", help="The range in km/h.")
    ] = (10, 120),
    speed: Annotated[
        float | None, typer.Option(metavar="KMH", help="One speed in place of the range.")
    ] = None,
    thresholds: options.Thresholds = (40.0, 80.0),
    as_json: options.AsJson = False,
) -> None:
    """Find the shortest window for a target, and the nearest 3GPP setting."""
    speeds = speeds if speed is None else (speed, speed)
    found = laws.plan(density, rmse, detect, speeds, thresholds)
    if as_json:
        typer.echo(json.dumps(asdict(found)))
        return
    terminal.say(f"Shortest window: {found.window_s:g} s", "bold")
    terminal.say(
        "Count thresholds: low up to {}, medium up to {}, high above".format(
            *found.count_thresholds
        )
    )
    span = f"averaged over {speeds[0]:g} to {speeds[1]:g} km/h" if speed is None else "there"
    terminal.say(
        f"RMSE {found.rmse_kmh:.2f} km/h at {speeds[1]:g} km/h; detection probability {found.p_detect:.3f} {span}"
    )
    for name, rrc in (("LTE", found.lte), ("NR", found.nr)):
        if rrc is None:
            terminal.say(
                f"{name} RRC: none exists; no time from 30 to 240 s has count thresholds within 1 to 16"
            )
        else:
            terminal.say(
                f"{name} RRC: t-Evaluation {rrc.window_s:g} s, n-CellChangeMedium {rrc.n_medium}, n-CellChangeHigh "
                f"{rrc.n_high} (RMSE {rrc.rmse_kmh:.2f} km/h, detection {rrc.p_detect:.3f}; "
                f"{'meets' if rrc.meets_target else 'misses'} the target)"
            )


@app.command()
def exact_table(
    out: Annotated[
        Path,
        typer.Option(metavar="FILE", help="The package's own is estimators/theory/exact_pmf.json."),
    ],
    crossings: Annotated[
        int, typer.Option(metavar="N", min=10_000, help="How many to simulate.")
    ] = 1_000_000_000,
) -> None:
    """Rebuild the table behind the exact law (about five minutes)."""
    from reports.storage.folder import check_replaceable, replacing
    from simulator.montecarlo.exact_table import write_exact_table

    check_replaceable(out, "a table of the exact law", rb'^{"crossings": ')
    with replacing(out) as draft:
        write_exact_table(draft, crossings)
    terminal.say(f"Wrote {out}")
