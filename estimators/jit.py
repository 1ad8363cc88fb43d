"""Compile kernels with Numba, cached on disk wherever a cache can be written."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def _compile(function: F, **options: Any) -> F:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Neither the install nor the home folder is writable.
        return cast(F, numba.njit(**options)(function))


def kernel(function: F) -> F:
    return _compile(function)


def inlined(function: F) -> F:
    """A small helper of a hot loop, where the cost of passing arrays to a call would show."""
    return _compile(function, inline="always")
