"""Check a table of a scenario against a class's own arguments, and word what is wrong."""

import inspect
import typing
from collections.abc import Collection, Mapping
from functools import cache
from typing import Any

import pydantic
from pydantic.fields import FieldInfo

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
        if given.kind not in (given.VAR_POSITIONAL, given.VAR_KEYWORD):
            hint = hints.get(name, Any)
            if given.default is given.empty:
                fields[name] = FieldInfo.from_annotation(hint)
            else:
                fields[name] = FieldInfo.from_annotated_attribute(hint, given.default)
    return fields


def inner_model(field: FieldInfo) -> type | None:
    """The declared class of a key whose value is an optional table."""
    return next(
        (
            each
            for each in typing.get_args(field.annotation)
            if hasattr(each, "__pydantic_fields__")
        ),
        None,
    )


def takes_any_key(cls: type) -> bool:
    return any(
        given.kind is given.VAR_KEYWORD for given in inspect.signature(cls).parameters.values()
    )


@cache
def _adapter(cls: type, name: str) -> pydantic.TypeAdapter:
    field = fields_of(cls)[name]
    annotation: Any = (
        typing.Annotated[field.annotation, *field.metadata] if field.metadata else field.annotation
    )
    try:
        return pydantic.TypeAdapter(annotation, config=CONFIG)
    except pydantic.PydanticUserError:  # A model with a configuration of its own.
        return pydantic.TypeAdapter(annotation)


def as_table(value: Any, key: str) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{key} must be a table of keys and values, not {value!r:.60}")
    return dict(value)


def check_keys(given: Collection[str], known: Collection[str], prefix: str) -> None:
    for name in given:
        if name not in known:
            raise InputError(f"unknown key '{prefix}{name}'; {suggestion(str(name), known)}")


def checked_arguments(
    cls: type, given: Mapping[str, Any], prefix: str, supplied: Collection[str] = ()
) -> dict:
    """The arguments for `cls`, defaults filled in. Those in `supplied` may be left for later."""
    fields, arguments = fields_of(cls), dict(given)
    if not takes_any_key(cls):
        check_keys(given, fields, prefix)
    for name, value in given.items():
        if name in fields:
            arguments[name] = _checked_value(cls, name, value, prefix + name)
        elif _holds(value, lambda item: isinstance(item, float) and item != item):
            raise InputError(f"{prefix}{name} must not be NaN")
    for name, field in fields.items():
        if name not in given and name not in supplied:
            if field.is_required():
                raise InputError(
                    f"{prefix}{name} is missing"
                    + (f" ({field.description})" if field.description else "")
                )
            arguments[name] = field.get_default(call_default_factory=True)
    return {name: arguments[name] for name in (*fields, *given) if name in arguments}


def _holds(value: Any, test: typing.Callable[[Any], bool]) -> bool:
    return (
        any(_holds(item, test) for item in value)
        if isinstance(value, list | tuple)
        else test(value)
    )


def _checked_value(cls: type, name: str, value: Any, key: str) -> Any:
    field = fields_of(cls)[name]
    if value is None and field.default is None:
        return None
    if _holds(value, lambda item: isinstance(item, float) and item != item):
        raise InputError(f"{key} must be a number, not NaN")
    if isinstance(value, Mapping) and (inner := inner_model(field)):
        value = checked_arguments(inner, value, f"{key}.")
    is_number = any(
        word in str(field.annotation) for word in ("float", "int")
    ) and "bool" not in str(field.annotation)
    if is_number and _holds(value, lambda item: isinstance(item, bool)):
        raise InputError(f"{key} must be a number, not true or false")
    try:
        return _adapter(cls, name).validate_python(value)
    except pydantic.ValidationError as error:
        raise InputError(explain(error, key, value)) from None


def explain(error: pydantic.ValidationError, key: str, value: Any = None) -> str:
    """One sentence from pydantic's report. Of a union's branches, the one that got furthest speaks."""
    worst = min(
        error.errors(), key=lambda item: item["type"].endswith("_type") - len(item["loc"]) / 10
    )
    if worst["type"] == "value_error":
        return f"{key}: {worst['ctx']['error']}"
    message = (
        worst["msg"]
        .replace("Input should", "must")
        .replace(", unable to parse string as a number", "")
    )
    if worst["type"] in ("missing", "too_long"):
        message = "has the wrong number of items"
    elif not message.startswith("must"):
        message = f"is not valid ({message[0].lower()}{message[1:]})"
    return f"{key} {message}" + ("" if value is None else f", but is {value!r:.80}")
