"""Mark a model's method as one that extra calls cannot disturb."""

from collections.abc import Callable
from typing import Any, TypeVar

Method = TypeVar("Method", bound=Callable[..., Any])


def repeatable(method: Method) -> Method:
    """Promise that calling a method once more changes none of its later answers.

    A closed loop asks a repeatable `estimate` each second, and not only at the end of each window.
    A repeatable `waypoints` is tried before the run, to size the work. A subclass that overrides
    the method must make the promise anew.

    Parameters
    ----------
    method : callable
        An estimator's `estimate`, or a mobility model's `waypoints`.

    Returns
    -------
    callable
        The same method, marked.
    """
    method.is_repeatable = True  # type: ignore[attr-defined]
    return method


def is_repeatable(model: object, method_name: str) -> bool:
    return getattr(getattr(model, method_name, None), "is_repeatable", False)
