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
from reports.pages.answer import answer

# Limits that keep a page small, however large the run.
MAX_REPLAY_BYTES = 2_000_000
MOST_NOTES = 100
MOST_NOTE_CHARACTERS = 2000
MOST_SCENARIO_CHARACTERS = 50_000

PICTURE_SCALE = 0.8  # Shown below its full size, a picture stays sharp on a dense screen.

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("reports.pages"), autoescape=True, trim_blocks=True
)
_TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":")}


class Picture(NamedTuple):
    """A saved figure as a page embeds it."""

    png: Path
    caption: str

    @property
    def data_url(self) -> str:
        """With 256 colours a plot looks the same at a third of the size."""
        with Image.open(self.png) as image:
            rgb = image.convert("RGB")
        reduced = rgb.quantize(method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
        buffer = io.BytesIO()
        reduced.save(buffer, "PNG")
        return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()

    @property
    def width_px(self) -> int:
        with Image.open(self.png) as image:
            return round(image.width * PICTURE_SCALE)


class Section(NamedTuple):
    """A heading on a study's page, and what stands under it."""

    title: str
    text: str = ""
    table: scoreboard.TextTable | None = None
    pictures: Sequence[Picture] = ()


def write_study(
    path: Path, title: str, lead: str, sections: Sequence[Section], notes: Sequence[str] = ()
) -> None:
    """Write the page of a sweep or of the paper's reproduction."""
    template = _TEMPLATES.get_template("study.html")
    page = template.render(title=title, lead=lead, sections=sections, notes=notes)
    path.write_text(page, encoding="utf-8")


def write_report(
    folder: Path, summary: Mapping[str, Any], sample_trips: Mapping[str, Any], scenario: str | None
) -> None:
    """Write a run's `report.html` and `figures/` into `folder`."""
    speed_pictures = []
    other_pictures = []
    for name, figure, caption in run_figures(summary, sample_trips):
        picture = Picture(save(figure, folder / "figures", name), caption)
        if name.startswith("speed"):
            speed_pictures.append(picture)
        else:
            other_pictures.append(picture)

    has_truth = scoreboard.has_truth(summary)
    column_sets = [scoreboard.SPEED, scoreboard.STATE] if has_truth else [scoreboard.WITHOUT_TRUTH]
    estimator_tables = [scoreboard.estimator_table(summary, columns) for columns in column_sets]
    group_tables = [scoreboard.group_table(summary, columns) for columns in column_sets]

    page = _TEMPLATES.get_template("report.html").render(
        title=summary["name"],
        lead=scoreboard.headline(summary),
        question=summary.get("question"),
        answer=answer(summary),
        notes=[note[:MOST_NOTE_CHARACTERS] for note in summary["notes"][:MOST_NOTES]],
        summary=summary,
        has_truth=has_truth,
        scores=estimator_tables,
        footnote=scoreboard.footnote(estimator_tables),
        groups=[table for table in group_tables if table is not None],
        radio=scoreboard.radio_table(summary),
        speed_pictures=speed_pictures,
        other_pictures=other_pictures,
        replay=_replay_data(summary, sample_trips),
        scenario=scenario[:MOST_SCENARIO_CHARACTERS] if scenario else None,
    )
    (folder / "report.html").write_text(page, encoding="utf-8")


def _replay_data(
    summary: Mapping[str, Any], sample_trips: Mapping[str, Any]
) -> dict[str, Any] | None:
    """What `templates/replay.js` reads: as many trips as fit, or None if none does."""
    trips = []
    size_bytes = 0
    for trip in sample_trips["trips"]:
        size_bytes += len(json.dumps(trip))
        if size_bytes > MAX_REPLAY_BYTES:
            break
        # As pairs, since JavaScript reorders an object's keys if they look like numbers.
        trips.append({**trip, "estimators": list(trip["estimators"].items())})
    if not trips:
        return None
    return {
        "trips": trips,
        "spacing": sample_trips.get("spacing_m"),
        "colours": COLOURS,
        "stateColours": STATE_COLOURS,
        "thresholds": summary["thresholds_kmh"],
    }
