"""Repeat the run of a result folder on the very inputs that it had, or say what has changed."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from estimators.support.errors import InputError
from reports.storage.inputs import InputFile, read_record, with_paths_replaced

PYTHON_OBJECTS_COMMENT = "# Passed from Python, so this file alone does not repeat the run:"


def is_stored_scenario(path: Path) -> bool:
    return path.name == "scenario.toml" and path.with_name("summary.json").is_file()


def with_inputs_found(keys: dict[str, Any], folder: Path) -> dict[str, Any]:
    """A stored scenario's keys, their paths pointing at where the inputs are now."""
    new_paths = {stored.relative: str(stored.file.path) for stored in read_record(folder)}
    return dict(with_paths_replaced(keys, new_paths))


def check_inputs_unchanged(folder: Path, used: Collection[Path]) -> None:
    """Inputs that are not `used` have been replaced on purpose, and may hold anything."""
    for stored in read_record(folder):
        path = stored.file.path
        if path in used and InputFile.of(path) != stored.file:
            raise InputError(
                f"{path} has changed since {folder} was written, so that run cannot be repeated. "
                "Put the file back, or start a new run from your own scenario file"
            )
