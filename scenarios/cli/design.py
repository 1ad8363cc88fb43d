"""Commands around the theory of the count."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from estimators import theory as laws
from estimators.interface import DEFAULT_THRESHOLDS_KMH, STATES
from estimators.support.parameters import DEFAULT_WINDOW_S
from reports.pages.scoreboard import TextTable
from scenarios.cli import options, terminal

if TYPE_CHECKING:
    from estimators.theory.planning import RrcSetting

app = typer.Typer()

Density = Annotated[float, typer.Option(metavar="PER_KM2", help="Sites per km².")]
Sectors = Annotated[int, typer.Option(metavar="K", help="Equal sectors on each site.")]

LAWS = ("exact", "gamma", "gaussian", "sectored")
LEAST_SHOWN_PROBABILITY = 0.002
MOST_SHOWN_COUNTS = 21
EXACT_TABLE_MARK = rb'^{"crossings": '  # How an earlier table is known.


@app.command()
def theory(
    speed: Annotated[float, typer.Option(metavar="KMH", help="The speed in km/h.")],
    density: Density,
    window: Annotated[
        float, typer.Option(metavar="S", help="The window in seconds.")
    ] = DEFAULT_WINDOW_S,
    thresholds: options.Thresholds = DEFAULT_THRESHOLDS_KMH,
    as_json: options.AsJson = False,
    sectors: Sectors = 1,
) -> None:
    """Show the exact law of the count beside the paper's two fits, or the law among sectors."""
    answer = laws.overview(speed, window, density, thresholds, sectors)
    if as_json:
        typer.echo(json.dumps(answer))
        return
    terminal.say(
        f"s = vT√λ = {answer['s']:.4g}, and {answer['mean_handovers']:.4g} handovers on average",
        "bold",
    )
    lower, upper = answer["count_thresholds"]
    terminal.say(
        f"A count up to {lower} means low and up to {upper} medium; "
        f"the true state is {answer['true_state']}."
    )
    table = _law_table(answer)
    terminal.show_table(table, most_rows=len(table.rows))
    terminal.show_notes(answer["warnings"])


def _law_table(overview: dict[str, Any]) -> TextTable:
    """A column for each law of the count."""
    laws_given = [law for law in LAWS if law in overview]
    answers = [overview[law] for law in laws_given]

    def row(title: str, values: list[float], decimals: int) -> list[str]:
        return [title, *(f"{value:.{decimals}f}" for value in values)]

    spreads = {
        "variance": "variance of the count",
        "estimator_std_kmh": "estimator's deviation, km/h",
        "crlb_std_kmh": "Cramér-Rao bound (CRLB), km/h",
    }
    rows = []
    for key, title in spreads.items():
        rows.append(row(title, [answer[key] for answer in answers], decimals=2))
    for index, state in enumerate(STATES):
        probabilities = [answer["state_probabilities"][index] for answer in answers]
        rows.append(row(f"P({state})", probabilities, decimals=4))
    rows.append(row("P(detection)", [answer["p_detect"] for answer in answers], decimals=4))
    for h in _shown_counts(answers[0]["pmf"]):
        rows.append(row(f"P(H = {h})", [answer["pmf"][h] for answer in answers], decimals=4))
    return TextTable(["", *laws_given], rows)


def _shown_counts(pmf: list[float]) -> list[int]:
    likely = [h for h, probability in enumerate(pmf) if probability > LEAST_SHOWN_PROBABILITY]
    stride = len(likely) // MOST_SHOWN_COUNTS + 1
    return likely[::stride]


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
    thresholds: options.Thresholds = DEFAULT_THRESHOLDS_KMH,
    as_json: options.AsJson = False,
    sectors: Sectors = 1,
) -> None:
    """Find the shortest window for a target, and the nearest 3GPP setting."""
    if speed is not None:
        speeds = (speed, speed)
    found = laws.plan(density, rmse, detect, speeds, thresholds, sectors)
    if as_json:
        typer.echo(json.dumps(asdict(found)))
        return
    terminal.say(f"Shortest window: {found.window_s:g} s", "bold")
    lower, upper = found.count_thresholds
    terminal.say(f"Count thresholds: low up to {lower}, medium up to {upper}, high above")
    lowest_kmh, highest_kmh = speeds
    span = f"averaged over {lowest_kmh:g} to {highest_kmh:g} km/h" if speed is None else "there"
    terminal.say(
        f"RMSE {found.rmse_kmh:.2f} km/h at {highest_kmh:g} km/h; "
        f"detection probability {found.p_detect:.3f} {span}"
    )
    terminal.say(f"LTE RRC: {_describe_rrc(found.lte)}")
    terminal.say(f"NR RRC: {_describe_rrc(found.nr)}")
    terminal.show_notes(found.notes)


def _describe_rrc(rrc: "RrcSetting | None") -> str:
    if rrc is None:
        return "none exists; no time from 30 to 240 s has count thresholds within 1 to 16"
    verdict = "meets" if rrc.meets_target else "misses"
    return (
        f"t-Evaluation {rrc.window_s:g} s, n-CellChangeMedium {rrc.n_medium}, "
        f"n-CellChangeHigh {rrc.n_high} "
        f"(RMSE {rrc.rmse_kmh:.2f} km/h, detection {rrc.p_detect:.3f}; {verdict} the target)"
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

    check_replaceable(out, "a table of the exact law", EXACT_TABLE_MARK)
    with replacing(out) as draft:
        write_exact_table(draft, crossings)
    terminal.say(f"Wrote {out}")
