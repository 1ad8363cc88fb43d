"""Give each UE its own copy of a model, so that no UE changes what another one does."""

import copy
import random
from typing import Any, TypeVar

import numpy as np

Model = TypeVar("Model")

RANDOM_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)


def own_copy(model: Model) -> Model:
    """A deep copy. It shares what `_shared_values` and `uncopyable_attributes` name."""
    shared = _shared_values(model)
    try:
        return _deep_copy(model, shared)
    except Exception:  # Each class refuses in its own way.
        shared += [_attributes(model)[name] for name in uncopyable_attributes(model)]
        return _deep_copy(model, shared)


def separate_copy(model: Model) -> Model:
    """A deep copy that shares only what `_shared_values` names. What cannot be copied raises."""
    return _deep_copy(model, _shared_values(model))


def _shared_values(model: object) -> list[Any]:
    """Read-only arrays, and the attributes that the model lists in `shared_attributes`."""
    names = getattr(model, "shared_attributes", ())
    attributes = _attributes(model).items()
    return [value for name, value in attributes if name in names or _is_read_only(value)]


def copied_attributes(model: object) -> dict[str, Any]:
    shared_ids = {id(value) for value in _shared_values(model)}
    attributes = _attributes(model).items()
    return {name: value for name, value in attributes if id(value) not in shared_ids}


def objects_in_copy(value: object, model: object) -> int:
    """About how many objects a deep copy of a model's attribute makes; 0 if there can be none."""
    copies = {id(model): model}
    try:
        copy.deepcopy(value, copies)
    except Exception:
        return 0
    return len(copies)


def uncopyable_attributes(model: object) -> list[str]:
    """The attributes that Python cannot copy, such as an open file or a generator."""
    names = []
    for name, value in copied_attributes(model).items():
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
