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
from estimators.support.parameters import (
    Default,
    DefaultCount,
    DefaultNumber,
    declared_fields,
    is_chosen,
    is_made_by_declaration,
    with_arguments,
)
from scenarios.config import kinds, path_arguments
from scenarios.config.model_files import with_neighbours
from scenarios.config.validation import (
    as_table,
    checked_values,
    fields_of,
    takes_any_key,
    with_defaults,
    without_none,
)
from scenarios.readers.files.memory import is_in_memory
from simulator.copies import own_copy, separate_copy
from simulator.handover.settings import RadioSettings
from simulator.plugins import blame

_NO_KIND = Mapping | list | int | float  # What a file can hold that is not the name of a kind.


@dataclass(frozen=True)
class Component:
    """A class, or a user's object, and the arguments that were given for it.

    Each argument of what `build` makes has the first of these values:

    1. that in `given`, or else the object's own, unless it is marked as a default: see `chosen`;
    2. that which `build` is offered, for the names in `supplied` and for marked defaults;
    3. the class's default.
    """

    key: str  # Where it stands in the scenario, for messages.
    kind: str
    cls: type
    given: dict[str, Any]
    supplied: Collection[str] = ()  # The arguments whose defaults give way to what `build` gets.
    instance: Any = None  # A user's object that was passed in Python.
    # The choices within a handover rule, by their keys: its policy, channels and offset table.
    parts: dict[str, "Component"] = dataclasses.field(default_factory=dict)

    @classmethod
    def parse(
        cls, family: str, given: Any, key: str, folder: Path, supplied: Collection[str] = ()
    ) -> "Component":
        """Check a table with a `kind` (a name, a class or an object), or just the kind."""
        table = with_table_as_path(family, with_kind(given, key))
        kind = table.pop("kind", None)
        name, model_class = resolve(family, kind, key, folder)
        kinds.check_methods(family, model_class, key)
        instance = None if isinstance(kind, str | type) else kind
        if instance is not None and kinds.name_of(family, model_class):
            # As a name with keys, it can be stored.
            table = _chosen_arguments(instance) | table
            instance = None
        if instance is not None and table and not is_made_by_declaration(model_class):
            extra = next(iter(table))
            raise InputError(f"{key}: an object takes no further keys, such as '{extra}'")

        if family == "handover":
            _refuse_keys_of_other_rules(name, model_class, table, key)
        values = checked_values(model_class, table, f"{key}.")
        if instance is None:
            with_defaults(model_class, values, f"{key}.", supplied)  # Refuses what is missing.
        parts = {}
        for part_key, choice in _given_parts(model_class, values, instance).items():
            part_family = part_key.rpartition(".")[2]
            offered = kinds.SUPPLIED_TO_PARTS[part_family]
            parts[part_key] = cls.parse(part_family, choice, f"{key}.{part_key}", folder, offered)
            values.pop(part_key, None)
        supplied = [*supplied, *parts]
        values = path_arguments.anchored(values, folder, key)
        component = cls(key, name, model_class, values, supplied, instance, parts)
        return component._with_default_paths(folder)

    def _with_default_paths(self, folder: Path) -> "Component":
        """A default that names a file beside the scenario counts as given, with its whole path."""
        defaults = {name: each for name, each in self.arguments.items() if name not in self.given}
        found = path_arguments.anchored(defaults, folder, self.key)
        paths = {name: path for name, path in found.items() if path is not defaults[name]}
        return self.with_given(paths)

    @property
    def policy(self) -> "Component | None":
        """That of a handover rule which takes one."""
        return self.parts.get("policy")

    @property
    def channels(self) -> list["Component"]:
        """Those of a handover rule's tiers."""
        return [part for key, part in self.parts.items() if key.endswith("channel")]

    @property
    def label(self) -> str:
        """The kind, or for a user's class its bare name."""
        return self.cls.__name__ if ":" in self.kind else self.kind

    @property
    def who(self) -> str:
        return f"{self.key} ({self.cls.__name__})"

    @property
    def is_object(self) -> bool:
        return self.instance is not None

    @property
    def arguments(self) -> dict[str, Any]:
        """The given arguments and, unless it is an object, the defaults of the others."""
        if self.is_object:
            return dict(self.given)
        return with_defaults(self.cls, self.given, f"{self.key}.", self.supplied)

    def with_given(self, arguments: Mapping[str, Any]) -> "Component":
        """The same with further arguments, which have been checked already."""
        return dataclasses.replace(self, given=self.given | dict(arguments))

    def takes(self, name: str) -> bool:
        """Whether it can be given this argument. An object can only if its class declares it."""
        return name in (declared_fields(self.cls) if self.is_object else fields_of(self.cls))

    def chosen(self, name: str) -> Any:
        """The value that the user has chosen for an argument, or None."""
        value = self.given.get(name, getattr(self.instance, name, None))
        is_open = isinstance(value, Default) and self.takes(name)
        return None if is_open else value

    def default(self, name: str) -> Any:
        """The class's default for an argument: None if it lacks it, and `...` if it needs it."""
        field = fields_of(self.cls).get(name)
        if field is None:
            return None
        return ... if field.is_required() else field.default

    def missing(self) -> list[str]:
        """The required arguments that `build` must still be given."""
        open_names = [] if self.is_object else self.supplied
        return [name for name in open_names if name not in self.given and self.default(name) is ...]

    def wanted(self, offered: Mapping[str, Any]) -> dict[str, Any]:
        """Those of the offered arguments that it takes, and has no value of its own for."""
        arguments = self.arguments
        return {
            name: value
            for name, value in offered.items()
            if self.takes(name) and self.chosen(name) is None and not is_chosen(arguments.get(name))
        }

    def build(self, **offered: Any) -> Any:
        """A new object, with those of `offered` that it wants.

        A user's object is returned itself, unless some of its arguments change.
        """
        arguments = self.arguments
        with blame(self.who):
            if not is_made_by_declaration(self.cls) and not self.is_object:
                arguments = copy.deepcopy(arguments)  # Its constructor might change them.
            arguments |= self.wanted(offered)
            try:
                if not self.is_object:
                    return self.cls(**self._inherited_defaults() | arguments)
                if not arguments:
                    return self.instance
                return with_arguments(separate_copy(self.instance), **arguments)
            except pydantic.ValidationError as error:
                inner = "".join(f".{part}" for part in error.errors()[0]["loc"][:1])
                raise InputError(explain(error, self.key + inner)) from None

    def _inherited_defaults(self) -> dict[str, Any]:
        """The defaults that a plain dataclass inherits from a `model`, and cannot fill in."""
        if is_made_by_declaration(self.cls) or not dataclasses.is_dataclass(self.cls):
            return {}
        inherited = declared_fields(self.cls).keys() & fields_of(self.cls).keys()
        return {name: self.default(name) for name in inherited}

    def build_for_one_ue(self, **offered: Any) -> Any:
        """As `build`, but never an object that another UE has too."""
        built = self.build(**offered)
        with blame(self.who):
            return own_copy(built) if built is self.instance else built

    def to_dict(self, leaves_open: bool = False) -> dict[str, Any]:
        """Its table, with the defaults filled in. Objects stay, so it parses to the same.

        Marked defaults are left out if it `leaves_open`, and where they give way to a channel.
        """
        leaves_open = leaves_open or bool(self.channels)
        table: dict[str, Any] = {"kind": self.kind}
        if self.is_object:
            table["kind"] = self.instance
        elif "<locals>" in self.kind or self.kind.startswith("__main__:"):  # No import finds it.
            table["kind"] = self.cls
        for name, value in self.arguments.items():
            field = fields_of(self.cls).get(name)
            if value is None and field is not None and field.default is None and not self.is_object:
                continue
            if leaves_open and isinstance(value, Default):
                continue
            # Only an annotation can restore an object from a table, so others stay as they are.
            is_annotated = field is not None and field.annotation not in (Any, object)
            table[name] = _plain(value, leaves_open) if is_annotated else _with_path_as_text(value)
        if not self.is_object or is_made_by_declaration(self.cls):
            for key, part in self.parts.items():
                inner_name, _, name = key.rpartition(".")
                holder = table.get(inner_name) if inner_name else table
                if holder is not None:  # An object keeps its inner table to itself.
                    holder[name] = part.to_dict()
        return table

    @property
    def model_file(self) -> Path | None:
        """The file of a kind that is written `FILE.py:Class`."""
        place = self.kind.rpartition(":")[0]
        return Path(place) if place.endswith(".py") else None

    def names_folder(self) -> bool:
        return path_arguments.has_folder_among(self.given)

    def files(self) -> list[Path]:
        """The files that this needs, on whichever machine it runs."""
        code = with_neighbours(self.model_file) if self.model_file else []
        return code + path_arguments.files_among(self.given)


def with_kind(given: Any, key: str) -> dict[str, Any]:
    """A choice as a table, also where only its kind was given."""
    return as_table(given, key) if isinstance(given, _NO_KIND) else {"kind": given}


def with_table_as_path(family: str, table: dict[str, Any]) -> dict[str, Any]:
    """A DataFrame or an array stands for the kind that would read it from a file."""
    if family in kinds.TABLE_READERS and is_in_memory(table.get("kind")):
        return table | {"kind": kinds.TABLE_READERS[family], "path": table["kind"]}
    return table


def resolve(family: str, kind: Any, key: str, folder: Path) -> tuple[str, type]:
    """The name and the class of a kind that is given as a name, a class or an object."""
    if kind is None or isinstance(kind, _NO_KIND):
        names = ", ".join(kinds.BUILT_IN[family])
        choices = f"one of {names}, or FILE.py:Class" if names else "FILE.py:Class"
        if family == "handover":
            choices = f"one of {names}; for signals and channels, take a3"
        raise InputError(f"{key}.kind must be {choices}")
    if isinstance(kind, str):
        try:
            return kinds.resolve(family, kind, folder)
        except InputError as error:
            raise InputError(f"{key}.kind: {error}") from error
    cls = kind if isinstance(kind, type) else type(kind)
    return kinds.name_of(family, cls) or f"{cls.__module__}:{cls.__qualname__}", cls


def _refuse_keys_of_other_rules(kind: str, cls: type, given: Collection[str], key: str) -> None:
    """Name the rules that have such a key. The most alike of this rule's would be a wrong hint."""
    if takes_any_key(cls):
        return
    for name in given:
        if name in fields_of(cls):
            continue
        rules = kinds.built_in_classes("handover")
        owners = [other for other, rule in rules.items() if name in fields_of(rule)]
        if owners:
            raise InputError(
                f"unknown key '{key}.{name}' for the kind {kind}; it belongs to {', '.join(owners)}"
            )


def _given_parts(cls: type, values: Mapping[str, Any], instance: Any) -> dict[str, Any]:
    """The policy, channels and offset table that a rule has been given, by their dotted keys."""

    def value_of(name: str) -> Any:
        if name in values or instance is not None:
            return values.get(name, getattr(instance, name, None))
        return getattr(fields_of(cls).get(name), "default", None)

    parts = {}
    if getattr(cls, "takes_policy", False):
        parts["policy"] = value_of("policy")
    if issubclass(cls, RadioSettings):
        channels = {
            "channel": value_of("channel"),
            "macro.channel": getattr(value_of("macro"), "channel", None),
        }
        parts |= without_none(channels)
        offsets = value_of("cell_offsets")
        if not isinstance(offsets, list | tuple | None):  # The rule itself takes a list of rows.
            parts["cell_offsets"] = _offset_table(offsets)
    return parts


def _offset_table(given: Any) -> dict[str, Any]:
    """The choice of the one kind that reads offsets, from its keys or just its table."""
    keys = dict(given) if isinstance(given, Mapping) else {"path": given}
    return {"kind": kinds.TABLE_READERS["cell_offsets"]} | keys


def _chosen_arguments(declared: Any) -> dict[str, Any]:
    """The arguments that make an equal object, without the defaults that can give way."""
    values = {name: getattr(declared, name) for name in declared_fields(type(declared))}
    return {name: value for name, value in values.items() if not isinstance(value, Default)}


def _with_path_as_text(value: Any) -> Any:
    """The value, with a path as text, in which form it can be replaced when the file moves."""
    return str(value) if isinstance(value, Path) else value


def _plain(value: Any, leaves_open: bool = False) -> Any:
    """The value as TOML holds it: without tuples, paths, dataclasses and marks on defaults."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        defaults = fields_of(type(value))
        items = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        value = {
            name: item
            for name, item in items.items()
            if item is not None or name not in defaults or defaults[name].default is not None
            if not (leaves_open and isinstance(item, Default))
        }
    if isinstance(value, Mapping):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, DefaultNumber):
        return float(value)
    if isinstance(value, DefaultCount):
        return int(value)
    return _with_path_as_text(value)
