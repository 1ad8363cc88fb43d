"""A digest of all that decides a run's result: its keys, its files, and the code that it imports.

Python objects are not looked into. A run that is given one has no digest, and is never reused.
"""

import ast
import hashlib
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from reports.storage.inputs import InputFile, with_paths_replaced
from scenarios.config.component import Component
from scenarios.config.model_files import imported_packages, syntax_nodes, with_neighbours
from scenarios.config.path_arguments import is_file
from scenarios.config.scenario import Scenario
from scenarios.readers.files.memory import MemoryTable
from scenarios.running.releases import our_source, release_of

DIGEST_CHARACTERS = 24


class _NotText(Exception):
    """Something that decides the result cannot be read as text or as a file."""


def run_digest(scenario: Scenario, file_digests: Mapping[str, str]) -> str | None:
    """None if a change could go unnoticed. `file_digests` are those of its files, by path."""
    components = scenario.components()
    if any(each.names_folder() for each in components):
        return None
    keys = {key: value for key, value in scenario.to_dict().items() if key != "mute"}
    try:
        parts = [
            with_paths_replaced(keys, file_digests),  # A project may move.
            [file_digests[str(path)] for path in scenario.files()],
            [list(_code_digests(each)) for each in components],
            [list(_argument_digests(each)) for each in components],
            our_source(),
        ]
        text = json.dumps(parts, default=_as_plain_data)
    except (_NotText, TypeError):  # JSON refuses a mapping whose keys are objects.
        return None
    return hashlib.sha256(text.encode()).hexdigest()[:DIGEST_CHARACTERS]


def _as_plain_data(value: Any) -> Any:
    if isinstance(value, MemoryTable):
        return value.digest
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise _NotText


def _argument_digests(component: Component) -> Iterator[str]:
    """Digests of the files that any text among a user's arguments names, however deep it lies."""
    folder = component.model_file.parent if component.model_file else Path.cwd()
    for text in _texts_in(component.arguments):
        yield from (InputFile.of(named).sha256 for named in _files_called(text, folder))


def _texts_in(value: Any) -> Iterator[str]:
    if isinstance(value, str | Path):
        yield str(value)
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _texts_in(item)


def _files_called(name: str, folder: Path) -> Iterator[Path]:
    """The files of this name in the working folder, and in another."""
    return filter(is_file, (Path(name), folder / name))


def _code_digests(component: Component) -> Iterator[str]:
    """Digests of what a model's code depends on, beyond its own file and those beside it."""
    file = component.model_file
    if file is None:
        yield _release(component.cls.__module__.partition(".")[0])
        return
    sources = with_neighbours(file)
    beside = {path.relative_to(file.parent).parts[0].removesuffix(".py") for path in sources}
    for path in sources:
        yield from (_release(name) for name in imported_packages(path) if name not in beside)
        yield from (InputFile.of(named).sha256 for named in _files_named_in(path))


def _release(package: str) -> str:
    release = release_of(package)
    if release is None:  # A user's module, which may have been loaded before its last edit.
        raise _NotText
    return release


def _files_named_in(source: Path) -> Iterator[Path]:
    """The files whose names stand as text in a source file, which may well read them."""
    for node in syntax_nodes(source):
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield from _files_called(node.value, source.parent)
