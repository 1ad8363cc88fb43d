"""Declare a model's parameters once. Checks, `help`, `cellpace list` and the reference follow."""

import copy
import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast, dataclass_transform

import pydantic
from pydantic.fields import FieldInfo

from estimators.support.arguments import ModelArgumentError
from estimators.support.docstrings import plain_signature, with_parameters
from estimators.support.errors import InputError

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])

MAX_SPEED_KMH = 2000.0
MAX_HEIGHT_M = 30_000.0
MIN_DENSITY_PER_KM2 = 1e-4
MAX_DENSITY_PER_KM2 = 1e6
DEFAULT_WINDOW_S = 12.0  # The paper's.
MIN_WINDOW_S = 1e-3
MAX_DURATION_S = 1e7
MAX_SECTORS = 12  # On one site.

CONFIG = pydantic.ConfigDict(extra="forbid", allow_inf_nan=False, arbitrary_types_allowed=True)


class Default:
    """The mark on a parameter's default that says that the user has not chosen it.

    The value carries the mark, so it survives pickling and `dataclasses.replace`.
    """

    __slots__ = ()


class DefaultNumber(Default, float):
    __slots__ = ()


class DefaultCount(Default, int):
    __slots__ = ()


class DefaultPair(Default, tuple[float, float]):
    __slots__ = ()


def is_chosen(value: Any) -> bool:
    """Whether an object's value of a parameter was given to it."""
    return value is not None and not isinstance(value, Default)


def parameter(meaning: str, *, default: Any = ..., **limits: Any) -> Any:
    """One field of a `model`: what it means, its default, and pydantic limits such as `gt=0`."""
    return pydantic.Field(default, description=meaning, **limits)


@dataclass_transform(kw_only_default=True, field_specifiers=(parameter,))
def model(cls: type[T]) -> type[T]:
    """Make a keyword-only dataclass that checks its arguments, and list them in its docstring."""
    docstring = cls.__doc__
    declared: Any = pydantic.dataclasses.dataclass(cls, config=CONFIG, kw_only=True, eq=False)
    if docstring:
        declared.__doc__ = with_parameters(docstring, declared.__pydantic_fields__)
    declared.__signature__ = plain_signature(inspect.signature(declared))
    declared.__init__ = _raising_input_errors(declared.__init__, declared.__pydantic_fields__)
    return cast(type[T], declared)


def _raising_input_errors(initialise: Callable[..., None], fields: Mapping[str, FieldInfo]) -> Any:
    def __init__(self: Any, *arguments: Any, **keywords: Any) -> None:
        """Check the arguments, which the class's own help lists, or raise `InputError`."""
        for name, value in list(keywords.items()):
            if isinstance(value, Default) and name in fields and value == fields[name].default:
                del keywords[name]  # Checking it would strip its mark.
        try:
            initialise(self, *arguments, **keywords)
        except pydantic.ValidationError as error:
            raise ModelArgumentError.of(error, fields) from None
        if "__pydantic_fields__" not in vars(type(self)):
            _remember_adjustments(self, fields, keywords)

    __init__.is_declared = True  # type: ignore[attr-defined]
    return __init__


def _remember_adjustments(
    made: Any, fields: Mapping[str, FieldInfo], arguments: Mapping[str, Any]
) -> None:
    """Keep the numbers that a subclass's `__post_init__` has changed, as given and as changed."""
    adjustments = {}
    for name, field in fields.items():
        given = arguments.get(name, field.default)
        given = tuple(given) if isinstance(given, list) else given
        value = getattr(made, name)
        are_numbers = all(isinstance(each, int | float | tuple) for each in (given, value))
        if are_numbers and value != given:
            adjustments[name] = (given, value)
    if adjustments:
        made._adjustments = adjustments


def declared_fields(cls: type) -> dict[str, FieldInfo]:
    """The parameters that a class declares or inherits, each of which is an attribute too."""
    return dict(getattr(cls, "__pydantic_fields__", {}))


def is_made_by_declaration(cls: type) -> bool:
    """Whether a class is a `model`, or a subclass of one without a constructor of its own."""
    return getattr(cls.__init__, "is_declared", False)  # type: ignore[misc]


def with_arguments(declared: T, **changes: Any) -> T:
    """A copy of a `model` object with other values, which have been checked already.

    Unlike `dataclasses.replace`, it keeps what a subclass or a script has added to the object.
    """
    changed: Any = copy.copy(declared)
    for name, (given, adjusted) in getattr(declared, "_adjustments", {}).items():
        if getattr(declared, name) == adjusted:  # `__post_init__` is about to adjust it again.
            vars(changed)[name] = given
    vars(changed).update(changes)
    if hasattr(changed, "__post_init__"):
        fields = changed.__pydantic_fields__
        arguments = {name: getattr(changed, name) for name in fields}
        changed.__post_init__()
        _remember_adjustments(changed, fields, arguments)
    return changed


def checked(function: F) -> F:
    """Check a function's arguments against their `parameter` limits, or raise one `InputError`."""
    validated = pydantic.validate_call(config=CONFIG)(function)
    names = list(inspect.signature(function).parameters)

    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        try:
            return validated(*arguments, **keywords)
        except pydantic.ValidationError as error:
            raise InputError(_first_fault(error, names)) from None

    call.__signature__ = plain_signature(inspect.signature(function))  # type: ignore[attr-defined]
    return cast(F, call)


def _first_fault(error: pydantic.ValidationError, names: list[str]) -> str:
    fault = error.errors()[0]
    argument = fault["loc"][0]
    if isinstance(argument, int):  # It was given by position.
        argument = names[min(argument, len(names) - 1)]
    cause = fault["msg"].replace("Input should", "must")
    return f"{argument}: {cause}"


def density(meaning: str = "Sites per km².", **options: Any) -> Any:
    """A `parameter` with the limits of a site density λ, per km²."""
    return parameter(meaning, ge=MIN_DENSITY_PER_KM2, le=MAX_DENSITY_PER_KM2, **options)


def sector_count() -> Any:
    """A `parameter` for the number of equal sectors on each site."""
    return parameter("Equal sectors on each site.", default=1, ge=1, le=MAX_SECTORS)


def counted_sectors() -> Any:
    """The same as an estimator takes it. Uneven sectors and lines of sites give other numbers."""
    return parameter(
        "The sectors a site that it allows for; by default the layout's. 1 is the paper's formula.",
        default=None,
        ge=1,
        le=4 * MAX_SECTORS,
    )


def window(meaning: str, default: Any = DEFAULT_WINDOW_S) -> Any:
    """A `parameter` with the limits of a window T, in seconds."""
    return parameter(meaning, default=default, ge=MIN_WINDOW_S, le=MAX_DURATION_S)


def estimator_window(meaning: str, default_s: float = DEFAULT_WINDOW_S) -> Any:
    """An estimator's `window`, whose default gives way to that of a model or of logs."""
    return window(meaning, DefaultNumber(default_s))


def ping_pong_time(meaning: str) -> Any:
    """A `parameter` for the longest ping-pong, whose default gives way to that of logs."""
    return parameter(meaning, default=DefaultNumber(0.0), ge=0)
