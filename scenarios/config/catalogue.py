"""What a scenario can hold, read from the classes' own declarations."""

import inspect
from pathlib import Path
from typing import Any, NamedTuple

from pydantic.fields import FieldInfo

from scenarios.config import kinds
from scenarios.config.scenario import (
    SUPPLIED_TO_ESTIMATORS,
    EstimatorKeys,
    GroupKeys,
    StateKeys,
    TopKeys,
)
from scenarios.config.validation import fields_of, inner_model

_SIGNS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}
_TITLES = {
    "layout": "`[layout]`",
    "mobility": "`mobility`",
    "handover": "`[handover]`",
    "estimator": "`[[estimators]]`",
}


class Key(NamedTuple):
    name: str
    default: str
    limits: str
    meaning: str


class Kind(NamedTuple):
    family: str
    name: str
    description: str
    keys: list[Key]


def list_kinds() -> list[Kind]:
    """Every built-in and installed layout, mobility model, handover rule and estimator."""
    found = []
    for family, built_in in kinds.BUILT_IN.items():
        for name in built_in:
            cls = kinds.resolve(family, name, Path())[1]
            hidden = SUPPLIED_TO_ESTIMATORS if family == "estimator" else ()
            found.append(Kind(family, name, inspect.getdoc(cls) or "", _keys(cls, hidden)))
        added = kinds.installed(family).items()
        found += [
            Kind(family, name, f"Installed: {target}", [])
            for name, target in added
            if name not in built_in
        ]
    return found


def _keys(cls: type, hidden: tuple[str, ...] = (), prefix: str = "") -> list[Key]:
    keys = []
    for name, field in sorted(fields_of(cls).items(), key=lambda item: not item[1].is_required()):
        if name not in hidden:
            keys.append(
                Key(prefix + name, _default(field), _limits(field), field.description or "")
            )
        if inner := inner_model(field):
            keys += _keys(inner, prefix=f"{name}.")
    return keys


def _default(field: FieldInfo) -> str:
    return (
        "required"
        if field.is_required()
        else ""
        if field.default is None
        else _as_toml(field.default)
    )


def _as_toml(value: Any) -> str:
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_as_toml, value))}]"
    return (
        str(value).lower()
        if isinstance(value, bool)
        else f'"{value}"'
        if isinstance(value, str)
        else f"{value:g}"
    )


def _limits(field: FieldInfo) -> str:
    limits = [
        (sign, getattr(rule, key))
        for key, sign in _SIGNS.items()
        for rule in field.metadata
        if hasattr(rule, key)
    ]
    return ", ".join(f"{sign} {value:g}" for sign, value in limits)


def reference_page() -> str:
    """The text of `docs/scenario-reference.md`."""
    lines = [
        "# Scenario reference",
        "`cellpace list --markdown` writes this page from the models' own declarations. Paths are relative to the\n"
        "scenario file. Any `kind` may also be `FILE.py:Class` or `module:Class`: see [your own models](models.md).",
    ]
    shared = {"Top level": TopKeys, "`[states]`": StateKeys, "`[[ues]]`": GroupKeys}
    for title, cls in shared.items():
        lines += [f"## {title}", _table(_keys(cls))]
    every = list_kinds()
    for family, title in _TITLES.items():
        lines += [f"## {title}", *([_table(_keys(EstimatorKeys))] if family == "estimator" else [])]
        for kind in (
            kind for kind in every if kind.name in kinds.BUILT_IN[family] and kind.family == family
        ):
            lines += [
                f"### `{kind.name}`",
                kind.description,
                *([_table(kind.keys)] if kind.keys else []),
            ]
    return "\n\n".join(lines) + "\n"


def _table(keys: list[Key]) -> str:
    rows = [f"| `{key.name}` | {key.default} | {key.limits} | {key.meaning} |" for key in keys]
    return "\n".join(["| Key | Default | Range | Meaning |", "|---|---|---|---|", *rows])
