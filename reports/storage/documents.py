"""What a result folder holds beside its tables: summary, showcase, scenario and page."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from estimators.support.errors import InputError
from reports.scores.summary import FORMAT
from reports.storage.inputs import (
    InputFile,
    read_record,
    relative_path,
    toml_with_paths_replaced,
    write_record,
)

MAX_JSON_BYTES = 2**28
SCENARIO = "scenario.toml"
FORMAT_1_NOTE = (
    "This result has format 1, whose 95% intervals are too narrow with under 30 UEs or shared trips, and "
    "whose times of stay and detection delays run across failures and gaps. Run it again before you quote them."
)


class Origin(NamedTuple):
    """What a result was made from. Its paths are absolute."""

    scenario_toml: str | None
    inputs: Sequence[InputFile] = ()

    def scenario_for(self, folder: Path) -> str | None:
        """The scenario as `folder` stores it."""
        if self.scenario_toml is None:
            return None
        paths = {str(each.path): relative_path(each.path, folder) for each in self.inputs}
        text = toml_with_paths_replaced(self.scenario_toml, paths)
        if line := re.search(".*[\ud800-\udfff].*", text):
            raise InputError(
                f"{SCENARIO} cannot hold a name that is not UTF-8, so rename it: {line[0]}"
            )
        return text


def write_documents(
    stage: Path, folder: Path, summary: dict[str, Any], showcase: dict[str, Any], origin: Origin
) -> None:
    """Write into `stage` the documents that will stand in `folder`."""
    from reports.pages.page import write_report

    scenario_toml = origin.scenario_for(folder)
    (stage / "summary.json").write_text(json.dumps(summary, indent=1, allow_nan=False) + "\n")
    (stage / "showcase.json").write_text(
        json.dumps(showcase, separators=(",", ":"), allow_nan=False)
    )
    if scenario_toml:
        (stage / SCENARIO).write_text(scenario_toml, encoding="utf-8")
    write_record(stage, folder, origin.inputs)
    write_report(stage, summary, showcase, scenario_toml)


def read_json(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size > MAX_JSON_BYTES:
            raise ValueError(f"it is larger than {MAX_JSON_BYTES // 2**20} MB")
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(
            f"{path.parent} is not a whole result folder: {path.name}: {error.strerror}"
        ) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is damaged ({error})") from None
    if not isinstance(content, dict):
        raise InputError(f"{path}: is damaged (it holds no JSON object)")
    return content


def read_scenario(folder: Path) -> str | None:
    """The scenario's text as it is stored."""
    path = folder / SCENARIO
    return path.read_text("utf-8", errors="replace") if path.is_file() else None


def read_origin(folder: Path) -> Origin:
    stored = read_record(folder)
    text = read_scenario(folder)
    paths = {each.relative: str(each.file.path) for each in stored}
    return Origin(text and toml_with_paths_replaced(text, paths), [each.file for each in stored])


def read_summary(folder: Path) -> dict[str, Any]:
    """A summary of this or any earlier format, with the keys of this one that can be recovered."""
    path = folder / "summary.json"
    summary = read_json(path)
    if not isinstance(summary.get("format"), int) or not isinstance(
        summary.get("estimators"), dict
    ):
        raise InputError(f"{path}: is not a summary written by cellpace")
    if summary["format"] > FORMAT:
        raise InputError(
            f"{folder}: format {summary['format']} is from a later cellpace; this one reads {FORMAT}"
        )
    if summary["format"] == 1:
        try:
            _upgrade_format_1(summary)
        except (LookupError, TypeError, AttributeError) as error:
            raise InputError(f"{path}: is damaged ({error!r:.100})") from None
    return summary


def _upgrade_format_1(summary: dict[str, Any]) -> None:
    """In a simulation every answered window is in the confusion matrix. In a log it need not be."""
    for overall in summary["estimators"].values():
        for scores in (overall, *overall["groups"].values()):
            is_known = summary["network"] and scores["windows"]
            scores["answered"] = (
                sum(map(sum, scores["confusion"])) / scores["windows"] if is_known else None
            )
    if FORMAT_1_NOTE not in summary["notes"]:
        summary["notes"].append(FORMAT_1_NOTE)
