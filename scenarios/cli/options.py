"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from scenarios.config.changes import parse_value, split_assignment

ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or a built-in name.")
]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The result folder; by default under results/.")
]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Replaces the scenario's seed.")]
Sets = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, such as ues.0.count=100."),
]
Mute = Annotated[
    list[str] | None,
    typer.Option(metavar="CODE", help="Hide the notes with this code; repeatable."),
]
Jobs = Annotated[
    int | None, typer.Option(metavar="N", help="How many cores to use; by default all.")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Quick = Annotated[bool, typer.Option("--quick", help="Fewer samples, and wider error bars.")]
Thresholds = Annotated[
    tuple[float, float], typer.Option(metavar="LOW HIGH", help="The state thresholds in km/h.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def changes(sets: list[str] | None) -> dict[str, Any]:
    """The new value of each key that a `--set KEY=VALUE` names."""
    values = {}
    for assignment in sets or []:
        key, text = split_assignment(assignment, "--set")
        values[key] = parse_value(text)
    return values


def result_folder(out: Path | None, name: str, suffix: str = "") -> Path:
    """The folder of `--out`, or by default one under results/ that is named after the scenario."""
    if out is not None:
        return out
    stem = Path(name).resolve().stem or "run"
    return Path("results", stem + suffix)
