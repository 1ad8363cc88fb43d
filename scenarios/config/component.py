"""One choice in a scenario (a layout, a mobility model, a rule, an estimator) with its arguments."""

import copy
import dataclasses
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pydantic

from estimators.support.errors import InputError
from scenarios.config import kinds
from scenarios.config.validation import as_table, checked_arguments, explain, fields_of
from simulator.plugins import blame

PATH_SUFFIXES = ("path", "file")


@dataclass(frozen=True)
class Component:
    key: str  # Where it stands in the scenario, for messages.
    kind: str
    cls: type
    arguments: dict[str, Any]
    is_built_in: bool
    instance: Any = None  # An object that was passed in Python.

    @classmethod
    def parse(
        cls, family: str, given: Any, key: str, folder: Path, supplied: Collection[str] = ()
    ) -> "Component":
        """`given` is a table with a `kind` (a name, a class or an object), or just the kind."""
        table = with_kind(given, key)
        kind = table.pop("kind", None)
        if kind is None or isinstance(kind, Mapping | list | int | float):
            raise InputError(
                f"{key}.kind must be one of {', '.join(kinds.BUILT_IN[family])}, or FILE.py:Class"
            )
        instance = None
        if isinstance(kind, str):
            try:
                name, model = kinds.resolve(family, kind, folder)
            except InputError as error:
                raise InputError(f"{key}.kind: {error}") from error
        else:
            model = kind if isinstance(kind, type) else type(kind)
            name = kinds.built_in_kind(family, model) or f"{model.__module__}:{model.__qualname__}"
            if kind is not model and kinds.built_in_kind(family, model):
                table = {field: getattr(kind, field) for field in fields_of(model)} | table
            elif kind is not model:
                instance = kind
        is_built_in = kinds.built_in_kind(family, model) is not None
        for method in () if is_built_in else kinds.METHODS[family]:
            if not callable(getattr(model, method, None)):
                raise InputError(
                    f"{key}: {model.__name__} has no method '{method}', which a {family} needs"
                )
        if instance is not None and table:
            raise InputError(
                f"{key}: an object takes no further keys, such as '{next(iter(table))}'"
            )
        arguments = (
            {} if instance is not None else checked_arguments(model, table, f"{key}.", supplied)
        )
        return cls(key, name, model, _anchored(arguments, folder, key), is_built_in, instance)

    @property
    def label(self) -> str:
        """The kind, or for a user's class its bare name."""
        return self.cls.__name__ if ":" in self.kind else self.kind

    @property
    def who(self) -> str:
        return f"{self.key} ({self.cls.__name__})"

    def build(self, **supplied: Any) -> Any:
        """A new object. It gets those of `supplied` that its class names and the scenario does not set."""
        if self.instance is not None:
            return self.instance
        with blame(self.who):
            try:
                return self.cls(**self.bound_arguments(supplied))
            except pydantic.ValidationError as error:
                inner = "".join(f".{part}" for part in error.errors()[0]["loc"][:1])
                raise InputError(explain(error, self.key + inner)) from None

    def bound_arguments(self, supplied: Mapping[str, Any]) -> dict[str, Any]:
        fields = fields_of(self.cls)
        own = self.arguments if self.is_built_in else copy.deepcopy(self.arguments)
        return own | {
            name: value
            for name, value in supplied.items()
            if name in fields and own.get(name) is None
        }

    def to_dict(self) -> dict[str, Any]:
        """With real objects where they were given, so that parsing it again gives the same."""
        named = (
            self.instance is None
            and "<locals>" not in self.kind
            and not self.kind.startswith("__main__:")
        )
        kind = self.kind if named else self.cls if self.instance is None else self.instance
        return {"kind": kind} | _plain(self.arguments)

    @property
    def model_file(self) -> Path | None:
        """The file of a kind that is written `FILE.py:Class`."""
        place = self.kind.rpartition(":")[0]
        return Path(place) if place.endswith(".py") else None

    def names_folder(self) -> bool:
        return any(
            _may_be_path(name, value) and Path(value).is_dir()
            for name, value in self.arguments.items()
        )

    def files(self) -> list[Path]:
        """The files that this needs, on whichever machine it runs."""
        code = kinds.with_neighbours(self.model_file) if self.model_file else []
        return code + [
            Path(value) for name, value in self.arguments.items() if _names_file(name, value)
        ]


def with_kind(given: Any, key: str) -> dict[str, Any]:
    """A choice as a table, also where only its kind was given."""
    return (
        as_table(given, key) if isinstance(given, Mapping | list | int | float) else {"kind": given}
    )


def _may_be_path(name: str, value: Any) -> bool:
    return isinstance(value, Path) or (isinstance(value, str) and name.endswith(PATH_SUFFIXES))


def _names_file(name: str, value: Any) -> bool:
    return _may_be_path(name, value) and Path(value).is_absolute() and Path(value).is_file()


def _anchored(arguments: dict[str, Any], folder: Path, key: str) -> dict[str, Any]:
    """Make paths absolute. In a user's class, a text argument called `…path` or `…file` is one if it exists."""
    for name, value in arguments.items():
        if _may_be_path(name, value):
            try:
                path = (folder / Path(value).expanduser()).resolve()
                exists = path.exists()
            except (OSError, ValueError, RuntimeError):
                path, exists = Path(value), False
            if exists:
                arguments[name] = path if isinstance(value, Path) else str(path)
            elif isinstance(value, Path):
                raise InputError(f"{key}.{name}: no such file: {path}")
    return arguments


def _plain(value: Any) -> Any:
    """As TOML holds it: no tuples, paths or unset values."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {name: _plain(item) for name, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, Path) else value
