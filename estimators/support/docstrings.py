"""Write the "Parameters" section of a model's docstring from the declarations of its fields."""

import inspect
import re
import textwrap
import types
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Union, get_args, get_origin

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
    heading = f"{name} : {_type_name(field.annotation)}"
    if field.default is None or field.default_factory is not None:
        heading += ", optional"
    elif not field.is_required():
        heading += f", default {field.default!r}"
    meaning = textwrap.fill(
        field.description or "", WIDTH, initial_indent=INDENT, subsequent_indent=INDENT
    )
    return f"{heading}\n{meaning}"


def _type_name(annotation: Any) -> str:
    """A short name for a type, without its limits and the types of its items."""
    origin = get_origin(annotation)
    arguments = get_args(annotation)
    if origin is Annotated:
        return _type_name(arguments[0])
    if origin is Literal:
        return "{" + ", ".join(map(repr, arguments)) + "}"
    if origin in (Union, types.UnionType):
        names = [_type_name(option) for option in arguments if option is not types.NoneType]
        return " or ".join(dict.fromkeys(names))
    return getattr(origin or annotation, "__name__", "object")
