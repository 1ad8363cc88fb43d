"""Mark a model's method as one that extra calls cannot disturb."""

from collections.abc import Callable
from typing import Any, TypeVar

from estimators.support.errors import ArgumentError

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

    Examples
    --------
    >>> from estimators import Estimate, repeatable
    >>> class AlwaysFifty:
    ...     def observe(self, handover):
    ...         pass
    ...
    ...     @repeatable
    ...     def estimate(self, t_s):
    ...         return Estimate(50.0)
    >>> AlwaysFifty.estimate.is_repeatable
    True
    """
    if not callable(method):
        raise ArgumentError(f"repeatable marks a method, not {method!r:.80}")
    method.is_repeatable = True  # type: ignore[attr-defined]
    return method


def is_repeatable(model: object, method_name: str) -> bool:
    """Whether a model has this method, and it is marked `repeatable`."""
    method = getattr(model, method_name, None)
    return getattr(method, "is_repeatable", False)
