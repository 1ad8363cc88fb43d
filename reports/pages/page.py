"""Self-contained HTML pages: a run's report, and the plain page of a study."""

import base64
import io
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
from PIL import Image

from reports.figures.run import run_figures
from reports.figures.style import COLOURS, STATE_COLOURS, save
from reports.pages import scoreboard

MAX_REPLAY_BYTES = 2_000_000
MOST_NOTES, MOST_SCENARIO_CHARACTERS = 100, 50_000

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("reports.pages"), autoescape=True, trim_blocks=True
)
_TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":")}


class Picture(NamedTuple):
    png: Path
    caption: str

    @property
    def data_url(self) -> str:
        """With 256 colours a plot looks the same at a third of the size."""
        packed = io.BytesIO()
        with Image.open(self.png) as image:
            image.convert("RGB").quantize(
                method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE
            ).save(packed, "PNG")
        return "data:image/png;base64," + base64.b64encode(packed.getvalue()).decode()

    @property
    def width_px(self) -> int:
        with Image.open(self.png) as image:
            return round(image.width * 0.8)


class Section(NamedTuple):
    title: str
    text: str = ""
    table: scoreboard.TextTable | None = None
    pictures: Sequence[Picture] = ()


def write_study(
    path: Path, title: str, lead: str, sections: Sequence[Section], notes: Sequence[str] = ()
) -> None:
    page = _TEMPLATES.get_template("study.html").render(
        title=title, lead=lead, sections=sections, notes=notes
    )
    path.write_text(page, encoding="utf-8")


def write_report(
    folder: Path, summary: Mapping[str, Any], showcase: Mapping[str, Any], scenario: str | None
) -> None:
    figures = run_figures(summary, showcase)
    pictures = [
        Picture(save(figure, folder / "figures", name), caption)
        for name, figure, caption in figures
    ]
    columns = (
        [scoreboard.SPEED, scoreboard.STATE]
        if scoreboard.has_truth(summary)
        else [scoreboard.WITHOUT_TRUTH]
    )
    page = _TEMPLATES.get_template("report.html").render(
        title=summary["name"],
        lead=scoreboard.headline(summary),
        notes=[note[:2000] for note in summary["notes"][:MOST_NOTES]],
        summary=summary,
        has_truth=scoreboard.has_truth(summary),
        scores=[scoreboard.estimator_table(summary, each) for each in columns],
        groups=[table for each in columns if (table := scoreboard.group_table(summary, each))],
        radio=scoreboard.radio_table(summary),
        speed_pictures=[picture for picture in pictures if picture.png.stem.startswith("speed")],
        other_pictures=[
            picture for picture in pictures if not picture.png.stem.startswith("speed")
        ],
        replay=_replay(summary, showcase),
        scenario=scenario and scenario[:MOST_SCENARIO_CHARACTERS],
    )
    (folder / "report.html").write_text(page, encoding="utf-8")


def _replay(summary: Mapping[str, Any], showcase: Mapping[str, Any]) -> dict[str, Any] | None:
    trips, size = [], 0
    for trip in showcase["trips"]:
        size += len(json.dumps(trip))
        if (
            size <= MAX_REPLAY_BYTES
        ):  # As pairs, since a script reorders keys that look like numbers.
            trips.append({**trip, "estimators": list(trip["estimators"].items())})
    settings = {
        "colours": COLOURS,
        "stateColours": STATE_COLOURS,
        "thresholds": summary["thresholds_kmh"],
    }
    return {"trips": trips, "spacing": showcase.get("spacing_m"), **settings} if trips else None
