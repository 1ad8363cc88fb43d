"""Find a scenario by name or path, and read it."""

import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from estimators.support.arguments import names_bad_arguments
from estimators.support.errors import ArgumentError, InputError, suggestion
from scenarios.config.changes import changed, copied
from scenarios.config.path_arguments import is_file
from scenarios.config.stored_runs import (
    PYTHON_OBJECTS_COMMENT,
    check_inputs_unchanged,
    is_stored_scenario,
    with_inputs_found,
)
from scenarios.readers.files.source import Source

if TYPE_CHECKING:
    from scenarios.config.scenario import Scenario

BUILT_IN_FOLDER = Path(__file__).parents[1] / "builtin"
MAX_SCENARIO_BYTES = 2**22

ScenarioSource: TypeAlias = "str | Path | Mapping[str, Any] | Scenario"


def builtin_scenarios() -> dict[str, str]:
    """List the scenarios that can be run by name.

    Returns
    -------
    dict
        A one-line description of each, by name.

    Examples
    --------
    >>> import cellpace
    >>> "train" in cellpace.builtin_scenarios()
    True
    """
    descriptions = {}
    for path in sorted(BUILT_IN_FOLDER.glob("*.toml")):
        first_line = path.read_text("utf-8").partition("\n")[0]
        descriptions[path.stem] = first_line.removeprefix("# ")
    return descriptions


@names_bad_arguments
def init(name: str, path: str | Path | None = None) -> Path:
    """Write a built-in scenario to a file, as a start for your own.

    Parameters
    ----------
    name : str
        Which one. A name that is not built in gets a copy of `linear`.
    path : str or Path, optional
        The new file; by default NAME.toml. One that exists is never replaced.

    Returns
    -------
    Path
        The file.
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
    if is_file(path):
        return path
    if str(source) in builtin_scenarios():
        return BUILT_IN_FOLDER / f"{source}.toml"
    if is_file(path / "scenario.toml"):
        return path / "scenario.toml"
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"{source}: no such file")
    hint = suggestion(str(source), builtin_scenarios())
    raise InputError(f"'{source}' is no file and no built-in scenario; {hint}")


def read_keys(source: ScenarioSource) -> tuple[dict[str, Any], Path, str]:
    """A scenario's keys, the folder that its paths start from, and its name."""
    # Here, so that commands which only list or copy scenarios start quickly.
    from scenarios.config.groups import with_groups_as_tables
    from scenarios.config.scenario import Scenario

    if isinstance(source, Mapping):
        return with_groups_as_tables(copied(source)), Path.cwd(), "scenario"
    if not isinstance(source, str | Path):
        if not isinstance(source, Scenario):
            raise ArgumentError(
                "a scenario must be a name, a path, a mapping of keys or a Scenario, "
                f"not {type(source).__name__}"
            )
        keys = source.to_dict()
        keys["handover"] = source.handover.to_dict(leaves_open=True)  # A channel may yet come.
        for table, choice in zip(keys["estimators"], source.estimators, strict=True):
            if choice.given_step_s is None:  # So that it still follows a window that is changed.
                table.pop("step_s", None)
        return keys, Path.cwd(), source.name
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
    folder = Path.cwd() if path.parent == BUILT_IN_FOLDER else path.parent
    return keys, folder, str(source)


@names_bad_arguments
def load(
    source: ScenarioSource,
    changes: Mapping[str, Any] | None = None,
    *,
    seed: int | None = None,
) -> "Scenario":
    """Read and check a scenario.

    Parameters
    ----------
    source : str, Path, mapping or Scenario
        A scenario file, a result folder, the name of a built-in scenario, or the keys themselves.
    changes : mapping, optional
        New values by dotted key, such as ``{"ues.0.mobility.speed_kmh": 90}``.
    seed : int, optional
        Replaces the scenario's seed.

    Returns
    -------
    Scenario

    Examples
    --------
    >>> import cellpace
    >>> cellpace.load("linear", {"duration_s": 30}).duration_s
    30.0
    """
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
