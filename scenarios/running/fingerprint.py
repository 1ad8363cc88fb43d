"""A digest of all that a Python value holds, so that a sweep can tell whether it has changed.

A function counts with its code, defaults, closure, imports and the globals that it names; a class
with its members; an object with its state; the name of a file with that file's content. Installed
code counts by name and release. Whatever cannot be looked into, such as an open file or a folder,
has no fingerprint.
"""

import ast
import copyreg
import dataclasses
import dis
import hashlib
import os
import sys
import types
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import numpy as np

from reports.storage.inputs import InputFile
from scenarios.config.model_files import imported_packages, syntax_nodes, with_neighbours
from scenarios.config.path_arguments import is_file
from scenarios.readers.files.memory import MemoryTable
from scenarios.running.releases import locations_of, release_of

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, type(...))
# What Python and its class builders write into a class, and which says nothing of its behaviour.
_BOOKKEEPING = (
    "__dict__",
    "__weakref__",
    "__doc__",
    "__module__",
    "__annotations__",
    "__slotnames__",
    "_abc_impl",
    "__dataclass_",
    "__pydantic_",
    "__signature__",
    "__firstlineno__",
    "__orig_bases__",
)


class SourceFile(NamedTuple):
    """It counts with its text, what it imports, and the files that it names."""

    path: Path


class _Import(NamedTuple):
    package: str


class _Opaque(Exception):
    """A value cannot be looked into."""


def fingerprint(value: Any) -> str | None:
    """None if some part of `value` cannot be looked into."""
    digest = hashlib.sha256()
    try:
        for token in _Walk().tokens(value):
            digest.update(b"%d:%b" % (len(token), token))
    except Exception:  # Users' objects may raise anything when asked for their state.
        return None
    return digest.hexdigest()[:24]


class _Walk:
    def __init__(self) -> None:
        # By id: the order of the first visit, and the object, which keeps its id from being reused.
        self._seen: dict[int, tuple[int, Any]] = {}
        self._seen_code: set[SourceFile | _Import] = set()

    def tokens(self, value: Any) -> Iterator[bytes]:
        if type(value) in _PLAIN or isinstance(value, PurePath):
            yield ascii(value).encode()
            if isinstance(value, str | PurePath):
                yield _content_named(value)
            return
        installed_name = _installed_name(value)
        if installed_name:
            yield installed_name.encode()
            return
        earlier_visit = self._visit(value)
        if earlier_visit:
            yield earlier_visit
            return
        yield f"open {type(value).__name__}".encode()
        for part in _parts(value):
            yield from self.tokens(part)
        yield b"close"

    def _visit(self, value: Any) -> bytes | None:
        """A token that refers to an earlier visit, or None at the first."""
        if isinstance(value, SourceFile | _Import):
            if value in self._seen_code:
                return b"code again"
            self._seen_code.add(value)
        elif type(value) is not tuple:  # Whether equal tuples are one object is up to the compiler.
            if id(value) in self._seen:
                order, _ = self._seen[id(value)]
                return b"again %d" % order
            self._seen[id(value)] = (len(self._seen), value)
        return None


def _content_named(name: str | PurePath) -> bytes:
    """Any text may be the name of a file that the model will read."""
    if isinstance(name, PurePath) and os.path.isdir(name):  # noqa: PTH112 - It never raises.
        raise _Opaque
    return InputFile.of(Path(name)).sha256.encode() if is_file(name) else b""


def _parts(value: Any) -> list[Any]:
    if isinstance(value, SourceFile):
        return _source_parts(value.path)
    if isinstance(value, MemoryTable):
        return [value.digest]
    if isinstance(value, _Import):
        return _import_parts(value.package)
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
    found = fingerprint(value)
    if found is None:
        raise _Opaque
    return found


def _source_parts(file: Path) -> list[Any]:
    """No part holds the file's own place, as a project may move."""
    sources = with_neighbours(file)
    beside = {path.relative_to(file.parent).parts[0].removesuffix(".py") for path in sources}
    parts: list[Any] = []
    for path in sources:
        parts.append(path.read_bytes())
        parts += [_Import(package) for package in imported_packages(path) if package not in beside]
        for node in syntax_nodes(path):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                parts.append(_content_named(node.value))
                parts.append(_content_named(str(path.parent / node.value)))
    return parts


def _import_parts(package: str) -> list[Any]:
    """A user's module counts as it is on disk and, since that may be newer, as it is loaded."""
    release = release_of(package)
    if release:
        return [package, release]
    parts: list[Any] = [package, sys.modules.get(package)]
    for place in locations_of(package):
        files = sorted(place.rglob("*.py")) if place.is_dir() else [place]
        parts += [SourceFile(file) for file in files]
    return parts


def _function_parts(function: types.FunctionType) -> list[Any]:
    codes = list(_with_inner_code(function.__code__))
    names = {name for code in codes for name in code.co_names}
    instructions = (each for code in codes for each in dis.get_instructions(code))
    imported = [each.argval for each in instructions if each.opname == "IMPORT_NAME"]
    if imported and function.__globals__.get("__package__"):  # They may be relative.
        imported.append(function.__globals__["__package__"])
    return [
        function.__code__,
        function.__defaults__,
        function.__kwdefaults__,
        vars(function),
        [cell.cell_contents for cell in function.__closure__ or ()],
        [
            (name, function.__globals__[name])
            for name in sorted(names & function.__globals__.keys())
        ],
        [_Import(module.partition(".")[0]) for module in imported if module],
    ]


def _with_inner_code(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _with_inner_code(constant)


def _members(cls: type) -> Iterator[tuple[str, Any]]:
    for name, member in vars(cls).items():
        is_slot = isinstance(member, types.MemberDescriptorType)
        is_generated = dataclasses.is_dataclass(cls) and name == "__repr__"
        if not (is_slot or is_generated or name.startswith(_BOOKKEEPING)):
            yield name, member


def _pickled_parts(value: Any) -> list[Any]:
    """What `pickle` would store: how to make the object, and its state."""
    reducer = copyreg.dispatch_table.get(type(value))
    recipe = reducer(value) if reducer else value.__reduce_ex__(4)
    if isinstance(recipe, str):  # It is stored by name, as a compiled or a decorated function is.
        return [recipe, getattr(value, "__module__", None), getattr(value, "__wrapped__", None)]
    return [type(value), *(list(part) if isinstance(part, Iterator) else part for part in recipe)]


def _installed_name(value: Any) -> str | None:
    """The name and release of a module, class or function that is not the user's own."""
    if isinstance(value, types.ModuleType):
        module = value.__name__
        name = ""
    elif isinstance(value, types.FunctionType):
        # `functools.wraps` can give a user's function the `__module__` of a library's.
        module = value.__globals__.get("__name__", "__main__")
        name = value.__qualname__
    elif isinstance(value, type):
        module = value.__module__
        name = value.__qualname__
    else:
        return None
    wraps_users_code = hasattr(value, "__wrapped__") and not _installed_name(value.__wrapped__)
    if "<" in name or wraps_users_code:  # A library's closure may hold the user's values.
        return None
    release = release_of(module.partition(".")[0])
    return f"{module}.{name} {release}" if release else None
