"""Find a scenario by name or path, read it, and apply `--set`."""

import os
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from estimators.support.errors import InputError, suggestion
from scenarios.config.stored_runs import (
    PYTHON_OBJECTS_COMMENT,
    check_inputs_unchanged,
    is_stored_scenario,
    with_inputs_found,
)
from scenarios.readers.text import Source

if TYPE_CHECKING:
    from scenarios.config.scenario import Scenario

BUILT_IN_FOLDER = Path(__file__).parents[1] / "builtin"
MAX_SCENARIO_BYTES = 2**22

ScenarioSource: TypeAlias = "str | Path | Mapping[str, Any] | Scenario"


def builtin_scenarios() -> dict[str, str]:
    """The name of each built-in scenario, with its one-line description."""
    files = sorted(BUILT_IN_FOLDER.glob("*.toml"))
    return {
        path.stem: path.read_text("utf-8").partition("\n")[0].removeprefix("# ") for path in files
    }


def init(name: str, path: str | Path | None = None) -> Path:
    """Write a built-in scenario to `path` (by default NAME.toml) as a start for your own.

    A name that is not built in gets a copy of `linear`.
    """
    stem = name.removesuffix(".toml")
    template = BUILT_IN_FOLDER / f"{stem if stem in builtin_scenarios() else 'linear'}.toml"
    target = Path(path or f"{stem}.toml")
    try:
        with target.open("x", encoding="utf-8") as file:
            file.write(template.read_text("utf-8"))
    except FileExistsError:
        raise InputError(f"{target} exists already and was left as it is") from None
    except OSError as error:
        raise InputError(f"{target} cannot be written: {error.strerror}") from None
    return target


def scenario_file(source: ScenarioSource) -> Path | None:
    """The file that a path, a result folder or a built-in name stands for."""
    if not isinstance(source, str | Path):
        return None
    path = Path(source)
    if os.path.isfile(path):  # noqa: PTH113 - `Path.is_file` raises for a name that is too long.
        return path
    if str(source) in builtin_scenarios():
        return BUILT_IN_FOLDER / f"{source}.toml"
    if os.path.isfile(path / "scenario.toml"):  # noqa: PTH113
        return path / "scenario.toml"
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"{source}: no such file")
    raise InputError(
        f"'{source}' is no file and no built-in scenario; {suggestion(str(source), builtin_scenarios())}"
    )


def read_keys(source: ScenarioSource) -> tuple[dict[str, Any], Path, str]:
    """A scenario's keys, the folder that its paths start from, and its name."""
    if isinstance(source, Mapping):
        return _copied(source), Path.cwd(), "scenario"
    if not isinstance(source, str | Path):
        return source.to_dict(), Path.cwd(), source.name
    path = scenario_file(source)
    assert path is not None
    text = Source(path, MAX_SCENARIO_BYTES).read()
    try:
        keys = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid TOML: {error}") from None
    if text.startswith(PYTHON_OBJECTS_COMMENT):
        names = text.partition("\n")[0].removeprefix(PYTHON_OBJECTS_COMMENT).strip()
        raise InputError(
            f"{path}: cannot repeat its run, which was given Python objects ({names}). "
            "Run your script again, or fill in their keys and delete the first line"
        )
    if is_stored_scenario(path):
        keys = with_inputs_found(keys, path.parent)
    return keys, Path.cwd() if path.parent == BUILT_IN_FOLDER else path.parent, str(source)


def load(
    source: ScenarioSource,
    changes: Mapping[str, Any] | None = None,
    *,
    seed: int | None = None,
) -> "Scenario":
    """A scenario from a file, a built-in name or a dict. `changes` maps dotted keys to new values."""
    from scenarios.config.scenario import Scenario

    if isinstance(source, Scenario) and not changes and seed is None:
        return source
    keys, folder, name = read_keys(source)
    scenario = Scenario(changed(keys, changes, name, seed), folder, name)
    check_stored_inputs(source, scenario.files())
    return scenario


def check_stored_inputs(source: ScenarioSource, used: Collection[Path]) -> None:
    """Refuse a result folder's scenario if a file that it uses has changed since."""
    path = scenario_file(source)
    if path and is_stored_scenario(path):
        check_inputs_unchanged(path.parent, used)


def changed(
    keys: Mapping[str, Any], changes: Mapping[str, Any] | None, name: str, seed: int | None = None
) -> dict[str, Any]:
    result = _copied(keys)
    for key, value in {**(changes or {}), **({} if seed is None else {"seed": seed})}.items():
        *parents, last = key.split(".")
        if parents[:1] == ["estimators"]:
            result.setdefault("estimators", [{"kind": "count"}])
        node = result
        for part in parents:
            place = _place(node, part, key, name)
            node = node.setdefault(place, {}) if isinstance(node, dict) else node[place]
        node[_place(node, last, key, name)] = _copied(value)
    return result


def _place(node: Any, part: str, key: str, name: str) -> Any:
    if isinstance(node, dict):
        return part
    if not isinstance(node, list):
        raise InputError(
            f"{name}: cannot set '{key}': what comes before '{part}' is a value, not a table"
        )
    names = [item.get("name") if isinstance(item, dict) else None for item in node]
    if part.isdecimal() and int(part) < len(node):
        return int(part)
    if part in names:
        return names.index(part)
    raise InputError(
        f"{name}: cannot set '{key}': '{part}' must be a name or a number from 0 to {len(node) - 1}"
    )


def _copied(value: Any) -> Any:
    """A copy of the tables and lists only; users' objects stay themselves."""
    if isinstance(value, Mapping):
        return {key: _copied(item) for key, item in value.items()}
    return [_copied(item) for item in value] if isinstance(value, list) else value


def parse_value(text: str) -> Any:
    """A value from the command line: TOML where it is that, else plain text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text.strip()


def split_assignment(text: str, flag: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(
            f"{flag} needs KEY=VALUE, such as layout.density_per_km2=500, not '{text}'"
        )
    return key.strip(), value
