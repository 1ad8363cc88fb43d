"""Check a table of a scenario against a class's own arguments, and word what is wrong."""

import inspect
import math
import typing
from collections.abc import Callable, Collection, Mapping
from functools import cache
from typing import Any

import pydantic
from pydantic.fields import FieldInfo

from estimators.interface import check_thresholds
from estimators.support.arguments import explain
from estimators.support.errors import InputError, suggestion
from estimators.support.parameters import CONFIG, Default, declared_fields, is_made_by_declaration


@cache
def fields_of(cls: type) -> dict[str, FieldInfo]:
    """A class's keyword arguments: those that it declares, or those of its own constructor.

    A subclass's constructor that takes any key is taken to pass the declared ones on.
    """
    declared = declared_fields(cls)
    if is_made_by_declaration(cls) or "__pydantic_fields__" in vars(cls):
        return declared
    own = _constructor_fields(cls)
    for name in own.keys() & declared.keys():  # They keep their declared limits.
        if own[name].annotation is Any:
            own[name].annotation = declared[name].annotation
            own[name].metadata = declared[name].metadata
    return declared | own if _constructor_takes_any_key(cls) else own


def _constructor_fields(cls: type) -> dict[str, FieldInfo]:
    try:
        hints = typing.get_type_hints(cls.__init__, include_extras=True)  # type: ignore[misc]
    except Exception:  # Annotations that only a type checker can resolve.
        hints = {}
    fields = {}
    for name, given in _parameters_of(cls).items():
        if given.kind in (given.VAR_POSITIONAL, given.VAR_KEYWORD):
            continue
        hint = hints.get(name, Any)
        if given.default is given.empty:
            fields[name] = FieldInfo.from_annotation(hint)
        else:
            fields[name] = FieldInfo.from_annotated_attribute(hint, given.default)
    return fields


def _parameters_of(cls: type) -> Mapping[str, inspect.Parameter]:
    try:
        if declared_fields(cls) and not is_made_by_declaration(cls):
            # The class itself would show the signature that it inherits.
            _, *parameters = inspect.signature(cls.__init__).parameters.items()  # type: ignore[misc]
            return dict(parameters)
        return inspect.signature(cls).parameters
    except ValueError:  # A compiled class may not show them.
        return {}


def inner_model(field: FieldInfo) -> type | None:
    """The declared class of a key whose value is an optional table."""
    choices = typing.get_args(field.annotation)
    return next((each for each in choices if hasattr(each, "__pydantic_fields__")), None)


def takes_any_key(cls: type) -> bool:
    """Whether a key that is none of its fields may still mean something to a class."""
    return not declared_fields(cls) and _constructor_takes_any_key(cls)


def _constructor_takes_any_key(cls: type) -> bool:
    parameters = _parameters_of(cls).values()
    return any(given.kind is given.VAR_KEYWORD for given in parameters)


def as_table(value: Any, key: str) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{key} must be a table of keys and values, not {value!r:.60}")
    return dict(value)


def check_keys(given: Collection[str], known: Collection[str], prefix: str) -> None:
    for name in given:
        if name not in known:
            raise InputError(f"unknown key '{prefix}{name}'; {suggestion(str(name), known)}")


def check_rising(thresholds_kmh: tuple[float, float], prefix: str) -> None:
    try:
        check_thresholds(thresholds_kmh)
    except ValueError as error:
        raise InputError(f"{prefix}{error}") from None


def checked_arguments(cls: type, given: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    """The arguments for `cls`, with the defaults filled in."""
    return with_defaults(cls, checked_values(cls, given, prefix), prefix)


def checked_values(cls: type, given: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    """The given arguments for `cls`, converted to their declared types."""
    fields = fields_of(cls)
    if not takes_any_key(cls):
        check_keys(given, fields, prefix)
    values = dict(given)
    for name, value in given.items():
        if name in fields:
            values[name] = _checked_value(cls, name, value, prefix + name)
        elif _holds(value, _is_nan):
            raise InputError(f"{prefix}{name} must not be NaN")
    return values


def with_defaults(
    cls: type, given: Mapping[str, Any], prefix: str, left_open: Collection[str] = ()
) -> dict[str, Any]:
    """All arguments for `cls` in their declared order, except any of `left_open` not given."""
    arguments = {}
    for name, field in fields_of(cls).items():
        if name in given:
            arguments[name] = given[name]
        elif name not in left_open:
            arguments[name] = _default(field, prefix + name)
    return arguments | dict(given)


def _default(field: FieldInfo, key: str) -> Any:
    if field.is_required():
        meaning = f" ({field.description})" if field.description else ""
        raise InputError(f"{key} is missing{meaning}")
    return field.get_default(call_default_factory=True)


def _checked_value(cls: type, name: str, value: Any, key: str) -> Any:
    field = fields_of(cls)[name]
    if value is None and field.default is None:
        return None
    if _holds(value, _is_nan):
        raise InputError(f"{key} must be a number, not NaN")
    if _wants_numbers(field) and _holds(value, lambda item: isinstance(item, bool)):
        raise InputError(f"{key} must be a number, not true or false")
    inner_class = inner_model(field)
    if inner_class and isinstance(value, Mapping):
        value = checked_arguments(inner_class, value, f"{key}.")
        # Checking a default would strip its mark.
        value = {name: each for name, each in value.items() if not isinstance(each, Default)}
    try:
        return _adapter(cls, name).validate_python(value)
    except pydantic.ValidationError as error:
        raise InputError(explain(error, key, value)) from None


def _holds(value: Any, test: Callable[[Any], bool]) -> bool:
    if isinstance(value, list | tuple):
        return any(_holds(item, test) for item in value)
    return test(value)


def _is_nan(value: Any) -> bool:
    return isinstance(value, float) and math.isnan(value)


def _wants_numbers(field: FieldInfo) -> bool:
    annotation = str(field.annotation)
    return ("float" in annotation or "int" in annotation) and "bool" not in annotation


@cache
def _adapter(cls: type, name: str) -> pydantic.TypeAdapter:
    field = fields_of(cls)[name]
    annotation: Any = field.annotation
    if field.metadata:
        annotation = typing.Annotated[field.annotation, *field.metadata]
    try:
        return pydantic.TypeAdapter(annotation, config=CONFIG)
    except pydantic.PydanticUserError:  # A model with a configuration of its own.
        return pydantic.TypeAdapter(annotation)


def without_none(keys: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if value is not None}
