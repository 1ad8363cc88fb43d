"""Give each UE its own copy of a model, so that no UE changes what another one does."""

import copy
from typing import Any, TypeVar

import numpy as np

Model = TypeVar("Model")


def own_copy(model: Model) -> Model:
    """A deep copy. It shares read-only arrays, and what `uncopyable_attributes` names."""
    shared = [value for value in _attributes(model).values() if _is_read_only(value)]
    try:
        return _deep_copy(model, shared)
    except Exception:  # Each class refuses in its own way.
        shared += [_attributes(model)[name] for name in uncopyable_attributes(model)]
        return _deep_copy(model, shared)


def uncopyable_attributes(model: object) -> list[str]:
    """The attributes that Python cannot copy, such as an open file or a generator."""
    names = []
    for name, value in _attributes(model).items():
        try:
            _deep_copy(value, shared=[model])
        except Exception:
            names.append(name)
    return names


def _deep_copy(model: Model, shared: list[Any]) -> Model:
    already_copied = {id(value): value for value in shared}
    return copy.deepcopy(model, already_copied)


def _attributes(model: object) -> dict[str, Any]:
    return getattr(model, "__dict__", {})


def _is_read_only(value: object) -> bool:
    return isinstance(value, np.ndarray) and not value.flags.writeable
