"""A digest of all that a Python value holds, so that a sweep can tell whether it has changed.

A function counts with its code, defaults, closure and the globals that it names; a class with its
members; an object with its state. Installed code counts by name and release. Whatever cannot be
looked into, such as an open file, has no fingerprint.
"""

import copyreg
import dataclasses
import hashlib
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping
from functools import cache, cached_property
from importlib.metadata import distribution, packages_distributions
from pathlib import Path, PurePath
from typing import Any

import numpy as np

OUR_PACKAGES = ("estimators", "simulator", "reports", "scenarios")
_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, type(...))
# What Python and its class builders write into a class, and which says nothing of its behaviour.
_BOOKKEEPING = (
    "__dict__",
    "__weakref__",
    "__doc__",
    "__annotations__",
    "__slotnames__",
    "_abc_impl",
)
_BOOKKEEPING_PREFIXES = (
    "__dataclass_",
    "__pydantic_",
    "__signature__",
    "__firstlineno__",
    "__orig_bases__",
)


def fingerprint(value: Any) -> str | None:
    """None if some part of `value` cannot be looked into."""
    digest = hashlib.sha256()
    try:
        for token in _Walk().tokens(value):
            digest.update(b"%d:%b" % (len(token), token))
    except Exception:  # Users' objects may raise anything when asked for their state.
        return None
    return digest.hexdigest()[:24]


@cache
def our_source() -> str:
    """A digest of cellpace itself, whose version number does not change with each commit."""
    digest = hashlib.sha256()
    for package in OUR_PACKAGES:
        for path in sorted((Path(__file__).parents[2] / package).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


class _Walk:
    def __init__(self) -> None:
        # By id: the order of the first visit, and the object, which keeps its id from being reused.
        self._seen: dict[int, tuple[int, Any]] = {}

    def tokens(self, value: Any) -> Iterator[bytes]:
        if type(value) in _PLAIN or isinstance(value, PurePath):
            yield ascii(value).encode()
        elif isinstance(value, type | types.FunctionType | types.ModuleType) and (
            name := _installed_name(value)
        ):
            yield name.encode()
        elif type(value) is not tuple and id(value) in self._seen:
            yield b"again %d" % self._seen[id(value)][0]
        else:
            if (
                type(value) is not tuple
            ):  # Whether equal tuples are one object is up to the compiler.
                self._seen[id(value)] = (len(self._seen), value)
            yield f"open {type(value).__name__}".encode()
            for part in _parts(value):
                yield from self.tokens(part)
            yield b"close"


def _parts(value: Any) -> list[Any]:
    if type(value) in (list, tuple):
        return list(value)
    if type(value) in (dict, types.MappingProxyType):
        return list(value.items())
    if type(value) in (set, frozenset):
        return sorted(_required_fingerprint(item) for item in value)
    if type(value) is np.ndarray and not value.dtype.hasobject:
        return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()]
    if isinstance(value, types.CodeType):
        return [
            value.co_code,
            value.co_consts,
            value.co_names,
            value.co_varnames,
            value.co_exceptiontable,
        ]
    if isinstance(value, types.FunctionType):
        return _function_parts(value)
    if isinstance(value, types.ModuleType):
        return [(name, item) for name, item in vars(value).items() if not name.startswith("__")]
    if isinstance(value, type):
        return [value.__qualname__, value.__bases__, *_members(value)]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, property):
        return [value.fget, value.fset]
    if isinstance(value, cached_property):
        return [value.func]
    return _pickled_parts(value)


def _required_fingerprint(value: Any) -> str:
    if (found := fingerprint(value)) is None:
        raise TypeError
    return found


def _function_parts(function: types.FunctionType) -> list[Any]:
    names = sorted(_names_in(function.__code__) & function.__globals__.keys())
    return [
        function.__code__,
        function.__defaults__,
        function.__kwdefaults__,
        vars(function),
        [cell.cell_contents for cell in function.__closure__ or ()],
        [(name, function.__globals__[name]) for name in names],
    ]


def _names_in(code: types.CodeType) -> set[str]:
    inner = (constant for constant in code.co_consts if isinstance(constant, types.CodeType))
    return set(code.co_names).union(*map(_names_in, inner))


def _members(cls: type) -> Iterator[tuple[str, Any]]:
    for name, member in vars(cls).items():
        is_slot = isinstance(member, types.MemberDescriptorType)
        is_generated = dataclasses.is_dataclass(cls) and name == "__repr__"
        if not (
            is_slot
            or is_generated
            or name in _BOOKKEEPING
            or name.startswith(_BOOKKEEPING_PREFIXES)
        ):
            yield name, member


def _pickled_parts(value: Any) -> list[Any]:
    """What `pickle` would store: how to make the object, and its state."""
    reducer = copyreg.dispatch_table.get(type(value))
    recipe = reducer(value) if reducer else value.__reduce_ex__(4)
    if isinstance(recipe, str):  # It is stored by name, as a compiled or a decorated function is.
        return [recipe, getattr(value, "__module__", None), getattr(value, "__wrapped__", None)]
    return [type(value), *(list(part) if isinstance(part, Iterator) else part for part in recipe)]


def _installed_name(value: Any) -> str | None:
    """The name and release of what Python, cellpace or an installed package defines."""
    is_module = isinstance(value, types.ModuleType)
    module_name = value.__name__ if is_module else value.__module__
    name = "" if is_module else value.__qualname__
    if "<" in name or hasattr(value, "__wrapped__") and not _installed_name(value.__wrapped__):
        return None  # A library's closure or wrapper may hold the user's values.
    release = _release_of(module_name)
    return release and f"{module_name}.{name} {release}"


@cache
def _release_of(module_name: str) -> str | None:
    package = module_name.partition(".")[0]
    if package in OUR_PACKAGES or package == "cellpace":
        return our_source()
    if package in sys.builtin_module_names:
        return sys.version
    path = Path(getattr(sys.modules.get(package), "__file__", None) or "")
    if "site-packages" in path.parts or "dist-packages" in path.parts:
        # A distribution's RECORD holds a digest of each file, so a reinstall of one version shows too.
        records = [
            distribution(each).read_text("RECORD") for each in _distributions().get(package, ())
        ]
        return (
            hashlib.sha256(ascii(records).encode()).hexdigest()
            if records and all(records)
            else None
        )
    return sys.version if path.is_relative_to(sysconfig.get_path("stdlib")) else None


@cache
def _distributions() -> Mapping[str, list[str]]:
    return packages_distributions()
