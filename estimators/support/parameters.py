"""Declare a model's parameters once; validation, `cellpace list` and the reference page follow."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast, dataclass_transform

import pydantic

from estimators.support.errors import InputError

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])

MAX_SPEED_KMH = 2000.0
MIN_DENSITY_PER_KM2, MAX_DENSITY_PER_KM2 = 1e-4, 1e6
MIN_WINDOW_S, MAX_DURATION_S = 1e-3, 1e7

CONFIG = pydantic.ConfigDict(extra="forbid", allow_inf_nan=False, arbitrary_types_allowed=True)


def parameter(meaning: str, *, default: Any = ..., **limits: Any) -> Any:
    """One field of a `model`: what it means, its default, and pydantic limits such as `gt=0`."""
    return pydantic.Field(default, description=meaning, **limits)


@dataclass_transform(kw_only_default=True, field_specifiers=(parameter,))
def model(cls: type[T]) -> type[T]:
    """Make a keyword-only dataclass that checks its arguments."""
    return cast(type[T], pydantic.dataclasses.dataclass(cls, config=CONFIG, kw_only=True, eq=False))


def checked(function: F) -> F:
    """Check a function's arguments against their `parameter` limits; a fault becomes one `InputError`."""
    validated, names = (
        pydantic.validate_call(config=CONFIG)(function),
        list(inspect.signature(function).parameters),
    )

    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        try:
            return validated(*arguments, **keywords)
        except pydantic.ValidationError as error:
            first = error.errors()[0]
            name = first["loc"][0]
            cause = first["msg"].replace("Input should", "must")
            raise InputError(
                f"{names[min(name, len(names) - 1)] if isinstance(name, int) else name}: {cause}"
            ) from None

    return cast(F, call)


def density(meaning: str = "Sites per km².", **options: Any) -> Any:
    return parameter(meaning, ge=MIN_DENSITY_PER_KM2, le=MAX_DENSITY_PER_KM2, **options)


def window(meaning: str, default: Any = 12.0) -> Any:
    return parameter(meaning, default=default, ge=MIN_WINDOW_S, le=MAX_DURATION_S)
