"""Which of a model's arguments name files, and where those are."""

import os
from pathlib import Path
from typing import Any

from estimators.support.errors import InputError
from scenarios.readers.files.formats import other_parts

PATH_NAME_ENDINGS = ("path", "file")


def anchored(arguments: dict[str, Any], folder: Path, key: str) -> dict[str, Any]:
    """The arguments with absolute paths. A text is a path only if something is there."""
    result = dict(arguments)
    for name, value in arguments.items():
        if _is_meant_as_path(name, value):
            path = _absolute(value, folder)
            if os.path.exists(path):  # noqa: PTH110 - `Path.exists` raises for a name too long.
                result[name] = path if isinstance(value, Path) else str(path)
            elif isinstance(value, Path):
                raise InputError(f"{key}.{name}: no such file: {path}")
        elif _looks_like_file_name(value):
            # The model's own `open` would look in the working folder, so that comes first.
            places = (_absolute(value, base) for base in (Path.cwd(), folder))
            result[name] = next((str(path) for path in places if is_file(path)), value)
    return result


def files_among(arguments: dict[str, Any]) -> list[Path]:
    """The files that anchored arguments name."""
    paths = [
        Path(value)
        for name, value in arguments.items()
        if _is_meant_as_path(name, value) or _looks_like_file_name(value)
    ]
    paths += [part for path in paths for part in other_parts(path)]
    return [path for path in paths if path.is_absolute() and is_file(path)]


def has_folder_among(arguments: dict[str, Any]) -> bool:
    return any(
        _is_meant_as_path(name, value) and os.path.isdir(value)  # noqa: PTH112
        for name, value in arguments.items()
    )


def is_file(path: str | os.PathLike[str]) -> bool:
    """Unlike `Path.is_file`, it never raises, however strange the name."""
    return os.path.isfile(path)  # noqa: PTH113


def _is_meant_as_path(name: str, value: Any) -> bool:
    return isinstance(value, Path) or (isinstance(value, str) and name.endswith(PATH_NAME_ENDINGS))


def _looks_like_file_name(value: Any) -> bool:
    return isinstance(value, str) and bool(Path(value).suffix)


def _absolute(value: str | Path, folder: Path) -> Path:
    try:
        return (folder / Path(value).expanduser()).resolve()
    except (OSError, ValueError, RuntimeError):
        return Path(value)
