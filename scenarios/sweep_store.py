"""A sweep's finished points on disk, so that it can go on after a kill."""

import hashlib
import inspect
import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from estimators.errors import InputError
from reports.folder import replacing
from scenarios.scenario import Scenario

POINTS = ".cellpace-points"


def _content(value: Any) -> Any:
    """What identifies an object that was passed in Python."""
    if hasattr(value, "tolist") and not isinstance(value, type):
        return value.tolist()
    if isinstance(value, type):
        with suppress(OSError, TypeError):
            return inspect.getsource(value)
        return value.__qualname__
    return [type(value), vars(value)] if hasattr(value, "__dict__") else repr(value)


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=_content).encode()).hexdigest()[:24]


def _input_digests(scenarios: Iterable[Scenario]) -> dict[str, str]:
    files, installed = set[Path](), dict[str, type]()
    for scenario in scenarios:
        files.update(scenario.files())
        installed |= {each.kind: each.cls for each in scenario.components() if not each.is_built_in}
    digests = {kind: digest(cls) for kind, cls in installed.items()}
    for path in files:
        with path.open("rb") as file:
            digests[str(path)] = hashlib.file_digest(file, "sha256").hexdigest()
    return digests


class PointStore:
    def __init__(self, folder: Path, keys: Mapping[str, Any], scenarios: Iterable[Scenario]) -> None:
        """Refuses a folder that holds points of another scenario, or of other input files."""
        self._points = folder / POINTS
        now = {
            "the scenario": digest(keys),
            "the version of cellpace": version("cellpace"),
            **_input_digests(scenarios),
        }
        earlier = self.load("origin") or {}
        has_points = any(path.stem != "origin" for path in self._points.glob("*.json"))
        changed = next((name for name in now if earlier.get(name, now[name]) != now[name]), None)
        if has_points and (changed or not earlier):
            raise InputError(
                f"{folder} holds points of another sweep: {changed or 'its record'} has changed since. "
                "Choose another folder, or delete this one to start again"
            )
        self.save("origin", earlier | now)

    def load(self, name: str) -> Any:
        """None for a point that is not there, or damaged."""
        try:
            stored = json.loads((self._points / f"{name}.json").read_bytes())
            return stored["content"] if stored["digest"] == digest(stored["content"]) else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def save(self, name: str, content: Any) -> None:
        with replacing(self._points / f"{name}.json") as draft:
            draft.write_text(json.dumps({"digest": digest(content), "content": content}))
