"""One choice in a scenario, such as a layout or an estimator, with its arguments."""

import copy
import dataclasses
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pydantic

from estimators.support.arguments import explain
from estimators.support.errors import InputError
from scenarios.config import kinds, path_arguments
from scenarios.config.model_files import with_neighbours
from scenarios.config.validation import as_table, checked_arguments, fields_of, without_none
from scenarios.readers.files.memory import is_in_memory
from simulator.copies import own_copy
from simulator.plugins import blame

_READER_KINDS = {"layout": "file", "mobility": "track"}
_NO_KIND = Mapping | list | int | float  # What a file can hold that is not the name of a kind.


@dataclass(frozen=True)
class Component:
    key: str  # Where it stands in the scenario, for messages.
    kind: str
    cls: type
    arguments: dict[str, Any]
    is_built_in: bool
    instance: Any = None  # A user's object that was passed in Python.
    policy: "Component | None" = None  # Of a handover rule that takes one.

    @classmethod
    def parse(
        cls, family: str, given: Any, key: str, folder: Path, supplied: Collection[str] = ()
    ) -> "Component":
        """`given` is a table with a `kind` (a name, a class or an object), or just the kind.

        The arguments in `supplied` may be missing, as `build` will be offered them.
        """
        table = with_table_as_path(family, with_kind(given, key))
        kind = table.pop("kind", None)
        name, model_class = resolve(family, kind, key, folder)
        is_built_in = kinds.built_in_kind(family, model_class) is not None
        is_object = not isinstance(kind, str | type)
        takes_policy = getattr(model_class, "takes_policy", False)
        if not is_built_in:
            kinds.check_methods(family, model_class, key)
        if is_object and not is_built_in:
            if table:
                extra = next(iter(table))
                raise InputError(f"{key}: an object takes no further keys, such as '{extra}'")
            policy = _parse_policy(kind.policy, key, folder) if takes_policy else None
            return cls(key, name, model_class, {}, is_built_in, instance=kind, policy=policy)
        if is_object:
            table = _arguments_of(kind, supplied) | table

        arguments = checked_arguments(model_class, table, f"{key}.", supplied)
        policy = _parse_policy(arguments.pop("policy"), key, folder) if takes_policy else None
        arguments = path_arguments.anchored(arguments, folder, key)
        return cls(key, name, model_class, arguments, is_built_in, policy=policy)

    @property
    def label(self) -> str:
        """The kind, or for a user's class its bare name."""
        return self.cls.__name__ if ":" in self.kind else self.kind

    @property
    def who(self) -> str:
        return f"{self.key} ({self.cls.__name__})"

    def build(self, **supplied: Any) -> Any:
        """A new object, or the user's own one.

        It gets those of `supplied` that its class names and the scenario does not set.
        """
        if self.instance is not None:
            return self.instance
        with blame(self.who):
            try:
                return self.cls(**self._bound_arguments(supplied))
            except pydantic.ValidationError as error:
                inner = "".join(f".{part}" for part in error.errors()[0]["loc"][:1])
                raise InputError(explain(error, self.key + inner)) from None

    def build_for_one_ue(self, **supplied: Any) -> Any:
        """The same, but never an object that another UE has too."""
        if self.instance is None:
            return self.build(**supplied)
        with blame(self.who):
            return own_copy(self.instance)

    def _bound_arguments(self, supplied: Mapping[str, Any]) -> dict[str, Any]:
        # A user's class might change what it is given.
        arguments = dict(self.arguments) if self.is_built_in else copy.deepcopy(self.arguments)
        for name, value in supplied.items():
            if name in fields_of(self.cls) and arguments.get(name) is None:
                arguments[name] = value
        return arguments

    def to_dict(self) -> dict[str, Any]:
        """With real objects where they were given, so that parsing it again gives the same."""
        table: dict[str, Any] = {"kind": self.kind}
        if self.instance is not None:
            table["kind"] = self.instance
        elif "<locals>" in self.kind or self.kind.startswith("__main__:"):  # No import finds it.
            table["kind"] = self.cls
        table |= _plain(self.arguments) if self.is_built_in else self._users_arguments()
        if self.policy and self.instance is None:
            table["policy"] = self.policy.to_dict()
        return table

    def _users_arguments(self) -> dict[str, Any]:
        """Only an annotation can restore an object from a table, so others stay as they are."""
        arguments = {}
        for name, value in self.arguments.items():
            field = fields_of(self.cls).get(name)
            if value is None and field is not None and field.default is None:
                continue
            is_annotated = field is not None and field.annotation not in (Any, object)
            arguments[name] = _plain(value, keeps_none=True) if is_annotated else _as_given(value)
        return arguments

    @property
    def model_file(self) -> Path | None:
        """The file of a kind that is written `FILE.py:Class`."""
        place = self.kind.rpartition(":")[0]
        return Path(place) if place.endswith(".py") else None

    def names_folder(self) -> bool:
        return path_arguments.has_folder_among(self.arguments)

    def files(self) -> list[Path]:
        """The files that this needs, on whichever machine it runs."""
        code = with_neighbours(self.model_file) if self.model_file else []
        return code + path_arguments.files_among(self.arguments)


def _parse_policy(given: Any, rule_key: str, folder: Path) -> Component:
    return Component.parse("policy", given, f"{rule_key}.policy", folder, supplied=["rng"])


def with_kind(given: Any, key: str) -> dict[str, Any]:
    """A choice as a table, also where only its kind was given."""
    return as_table(given, key) if isinstance(given, _NO_KIND) else {"kind": given}


def with_table_as_path(family: str, table: dict[str, Any]) -> dict[str, Any]:
    """A DataFrame or an array stands for the kind that would read it from a file."""
    if family in _READER_KINDS and is_in_memory(table.get("kind")):
        return table | {"kind": _READER_KINDS[family], "path": table["kind"]}
    return table


def resolve(family: str, kind: Any, key: str, folder: Path) -> tuple[str, type]:
    """The name and the class of a kind that is given as a name, a class or an object."""
    if kind is None or isinstance(kind, _NO_KIND):
        names = ", ".join(kinds.BUILT_IN[family])
        choices = f"one of {names}, or FILE.py:Class" if names else "FILE.py:Class"
        raise InputError(f"{key}.kind must be {choices}")
    if isinstance(kind, str):
        try:
            return kinds.resolve(family, kind, folder)
        except InputError as error:
            raise InputError(f"{key}.kind: {error}") from error
    cls = kind if isinstance(kind, type) else type(kind)
    return kinds.built_in_kind(family, cls) or f"{cls.__module__}:{cls.__qualname__}", cls


def _arguments_of(model: Any, supplied: Collection[str]) -> dict[str, Any]:
    """A built-in object as a table. What it has left at the default can still be supplied."""
    arguments = {}
    cls: type = type(model)
    for name, field in fields_of(cls).items():
        value = getattr(model, name)
        # Validation makes a new object, so a value that was given is never the default itself.
        if name not in supplied or value is not field.default:
            arguments[name] = value
    return arguments


def _as_given(value: Any) -> Any:
    """But a path as text, in which form it can be replaced when the file moves."""
    return str(value) if isinstance(value, Path) else value


def _plain(value: Any, keeps_none: bool = False) -> Any:
    """As TOML holds it: no tuples, paths or unset values. With `keeps_none`, None is a value."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        value = {
            field.name: getattr(value, field.name)
            for field in dataclasses.fields(value)
            if not (field.default is None and getattr(value, field.name) is None)
        }
    if isinstance(value, Mapping):
        items = value if keeps_none else without_none(value)
        return {name: _plain(item, keeps_none) for name, item in items.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, keeps_none) for item in value]
    return _as_given(value)
