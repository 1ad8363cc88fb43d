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
from estimators.support.parameters import CONFIG


@cache
def fields_of(cls: type) -> dict[str, FieldInfo]:
    """A class's keyword arguments, from its declaration or else from its signature."""
    declared = getattr(cls, "__pydantic_fields__", None)
    if declared is not None:
        return dict(declared)
    try:
        hints = typing.get_type_hints(cls.__init__, include_extras=True)  # type: ignore[misc]
    except Exception:  # Annotations that only a type checker can resolve.
        hints = {}
    fields = {}
    for name, given in inspect.signature(cls).parameters.items():
        if given.kind in (given.VAR_POSITIONAL, given.VAR_KEYWORD):
            continue
        hint = hints.get(name, Any)
        if given.default is given.empty:
            fields[name] = FieldInfo.from_annotation(hint)
        else:
            fields[name] = FieldInfo.from_annotated_attribute(hint, given.default)
    return fields


def inner_model(field: FieldInfo) -> type | None:
    """The declared class of a key whose value is an optional table."""
    choices = typing.get_args(field.annotation)
    return next((each for each in choices if hasattr(each, "__pydantic_fields__")), None)


def takes_any_key(cls: type) -> bool:
    parameters = inspect.signature(cls).parameters.values()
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


def checked_arguments(
    cls: type, given: Mapping[str, Any], prefix: str, supplied: Collection[str] = ()
) -> dict:
    """The arguments for `cls`, defaults filled in. Those in `supplied` may be left for later."""
    fields = fields_of(cls)
    if not takes_any_key(cls):
        check_keys(given, fields, prefix)
    arguments = dict(given)
    for name, value in given.items():
        if name in fields:
            arguments[name] = _checked_value(cls, name, value, prefix + name)
        elif _holds(value, _is_nan):
            raise InputError(f"{prefix}{name} must not be NaN")
    for name, field in fields.items():
        if name not in given and name not in supplied:
            arguments[name] = _default(field, prefix + name)
    declared_first = (*fields, *given)
    return {name: arguments[name] for name in declared_first if name in arguments}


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
