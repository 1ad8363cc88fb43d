"""What `help` shows of a declared model: its "Parameters" section and a plain signature."""

import functools
import inspect
import operator
import re
import textwrap
import types
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from numpy.typing import ArrayLike
from pydantic.fields import FieldInfo

WIDTH = 96
INDENT = "    "
# A NumPy section begins with its title over a line of hyphens.
_SECTION = re.compile(r"^(\w[\w ]*)\n-{3,}$", re.MULTILINE)


def with_parameters(docstring: str, fields: Mapping[str, FieldInfo]) -> str:
    """The docstring with the described fields as its first section, unless it has its own list."""
    text = inspect.cleandoc(docstring)
    entries = [_entry(name, field) for name, field in fields.items() if field.description]
    if not entries or "Parameters" in _SECTION.findall(text):
        return docstring
    first_section = _SECTION.search(text)
    split = first_section.start() if first_section else len(text)
    parameters = "\n".join(["Parameters", "----------", *entries])
    parts = [text[:split].rstrip(), parameters, text[split:]]
    return "\n\n".join(part for part in parts if part)


def _entry(name: str, field: FieldInfo) -> str:
    heading = f"{name} : {type_name(field.annotation)}"
    if field.default is None or field.default_factory is not None:
        heading += ", optional"
    elif not field.is_required():
        heading += f", default {field.default!r}"
    meaning = textwrap.fill(
        field.description or "", WIDTH, initial_indent=INDENT, subsequent_indent=INDENT
    )
    return f"{heading}\n{meaning}"


class _Required:
    """Shown as the default of an argument whose declaration takes the place of one."""

    def __repr__(self) -> str:
        return "<required>"


def plain_signature(signature: inspect.Signature) -> inspect.Signature:
    """With defaults in the place of declarations, and types without their limits."""
    parameters = []
    for each in signature.parameters.values():
        default = each.default
        if isinstance(default, FieldInfo):
            default = _Required() if default.is_required() else default.default
        parameters.append(each.replace(annotation=_plain_type(each.annotation), default=default))
    return signature.replace(parameters=parameters)


def _plain_type(annotation: Any) -> Any:
    origin = get_origin(annotation)
    if origin is Annotated:
        return _plain_type(get_args(annotation)[0])
    parts = tuple(map(_plain_type, get_args(annotation)))
    if origin in (Union, types.UnionType):
        return functools.reduce(operator.or_, parts)
    return origin[parts] if origin in (tuple, list, dict) and parts else annotation


def type_name(annotation: Any) -> str:
    """A short name for a type, without its limits and the types of its items."""
    if annotation in (ArrayLike, ArrayLike | None):
        return "array_like"
    if getattr(annotation, "__name__", "") == "MemoryTable":
        return "DataFrame"
    origin = get_origin(annotation)
    arguments = get_args(annotation)
    if origin is Annotated:
        return type_name(arguments[0])
    if origin is Literal:
        return "{" + ", ".join(map(repr, arguments)) + "}"
    if origin in (Union, types.UnionType):
        names = [type_name(option) for option in arguments if option is not types.NoneType]
        return " or ".join(dict.fromkeys(names))
    if origin is Mapping:
        return f"a mapping with keys of {type_name(arguments[0])}"
    return getattr(origin or annotation, "__name__", "object")
