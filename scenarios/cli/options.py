"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from scenarios.config.loading import parse_value, split_assignment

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
    pairs = (split_assignment(text, "--set") for text in sets or [])
    return {key: parse_value(value) for key, value in pairs}


def folder(out: Path | None, name: str, suffix: str = "") -> Path:
    return out or Path("results", (Path(name).resolve().stem or "run") + suffix)
