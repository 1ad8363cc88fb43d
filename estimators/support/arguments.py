"""Turn the failure that a bad argument causes into an `InputError` that names the argument.

These errors are also of the classes that Python or pydantic would raise, so code that catches
those keeps working.
"""

import functools
import inspect
import numbers
import os
import types
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any, Literal, TypeVar, Union, cast, get_args, get_origin

import numpy as np
import pydantic
from numpy.typing import ArrayLike
from pydantic_core import InitErrorDetails, PydanticCustomError

from estimators.support.docstrings import type_name
from estimators.support.errors import ArgumentError, InputError, suggestion

F = TypeVar("F", bound=Callable[..., Any])

_ALSO_ACCEPTED: dict[Any, type] = {int: numbers.Integral, float: numbers.Real, Path: os.PathLike}


class ModelArgumentError(InputError, pydantic.ValidationError):
    """A model was made with an argument that breaks its declaration."""

    message = ""

    @classmethod
    def of(cls, error: pydantic.ValidationError, names: Collection[str]) -> "ModelArgumentError":
        """`names` are the model's arguments."""
        faults = [
            InitErrorDetails(
                type=PydanticCustomError(fault["type"], fault["msg"], fault.get("ctx")),
                loc=fault["loc"],
                input=fault["input"],
            )
            for fault in error.errors()
        ]
        own = cls.from_exception_data(error.title, faults)
        own.message = f"{error.title}: {_cause(error, names)}"
        return own

    def __str__(self) -> str:
        return self.message

    def __repr__(self) -> str:
        return f"InputError({self.message!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, (self.message,)  # Pydantic cannot rebuild faults of our making.


def _cause(error: pydantic.ValidationError, names: Collection[str]) -> str:
    faults = error.errors()
    for fault in faults:  # A misspelt argument also makes the right one seem missing.
        place = fault["loc"]
        if place and isinstance(place[0], int):
            return f"give each argument by name; they are {', '.join(names)}"
        if fault["type"] == "unexpected_keyword_argument" and len(place) == 1:
            return f"unknown argument '{place[0]}'; {suggestion(str(place[0]), names)}"
    first = faults[0]
    if not first["loc"]:
        return first["msg"].removeprefix("Value error, ")
    name, *inner = first["loc"]
    if first["type"] == "missing" and not inner:
        return f"{name} is missing"
    if first["type"] == "unexpected_keyword_argument":
        return f"{name} has no key '{inner[-1]}'"
    return explain(error, str(name), first["input"])


def explain(error: pydantic.ValidationError, key: str, value: Any = None) -> str:
    """One sentence from pydantic's report."""
    fault = min(error.errors(), key=_vagueness)
    if fault["type"] == "value_error":
        return f"{key}: {fault['ctx']['error']}"
    message = fault["msg"].replace("Input should", "must")
    message = message.replace(", unable to parse string as a number", "")
    if fault["type"] in ("missing", "too_long"):
        message = "has the wrong number of items"
    elif not message.startswith("must"):
        message = f"is not valid ({message[0].lower()}{message[1:]})"
    if value is None:
        return f"{key} {message}"
    return f"{key} {message}, but is {value!r:.80}"


def _vagueness(fault: Mapping[str, Any]) -> tuple[bool, int]:
    """Each branch of a union reports a fault. The one that got furthest says most."""
    is_wrong_type = fault["type"].endswith("_type")
    return is_wrong_type, -len(fault["loc"])


def names_bad_arguments(function: F) -> F:
    """If a call fails and an argument does not fit its annotation, say so.

    Types are looked at only after a failure, so whatever works is accepted.
    """

    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        try:
            return function(*arguments, **keywords)
        except (TypeError, ValueError, AttributeError, IndexError) as error:
            if isinstance(error, InputError) and not isinstance(error, ArgumentError):
                raise
            cause = _misfit(inspect.signature(function), arguments, keywords)
            if cause is None:
                raise
            caller = function.__qualname__.removesuffix(".__init__")
            raise ArgumentError(f"{caller}: {cause}") from error

    return cast(F, call)


def _misfit(
    signature: inspect.Signature, arguments: tuple[Any, ...], keywords: dict[str, Any]
) -> str | None:
    """What is wrong with the first bad argument; None if all seem right."""
    for name in keywords:
        if name not in signature.parameters:
            known = [each for each in signature.parameters if each != "self"]
            return f"unknown argument '{name}'; {suggestion(name, known)}"
    try:
        given = signature.bind(*arguments, **keywords).arguments
    except TypeError as error:
        return str(error)
    for name, value in given.items():
        annotation = signature.parameters[name].annotation
        if annotation is not inspect.Parameter.empty and not _fits(value, annotation):
            return f"{name} must be {type_name(annotation)}, but is {value!r:.80}"
    return None


def _fits(value: Any, annotation: Any) -> bool:
    if annotation == ArrayLike or annotation == ArrayLike | None:
        return annotation != ArrayLike if value is None else _is_numeric_array(value)
    origin = get_origin(annotation) or annotation
    parts = get_args(annotation)
    if origin in (Union, types.UnionType):
        return any(_fits(value, option) for option in parts)
    if origin is Literal:
        return any(value is option or str(value) == option for option in parts)
    if origin is tuple:
        return _is_numeric_array(value) and np.shape(value) == (len(parts),)
    if origin is Any or not isinstance(origin, type):  # Such as a name in quotes.
        return True
    if not isinstance(value, _ALSO_ACCEPTED.get(origin, origin)):
        return False
    has_item_type = parts and issubclass(origin, Collection)  # A mapping's items are its keys.
    return not has_item_type or all(_fits(item, parts[0]) for item in cast(Any, value))


def _is_numeric_array(value: Any) -> bool:
    try:
        np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        return False
    return True
