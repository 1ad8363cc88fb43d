"""Change a scenario's keys by their dotted names, as `--set` and a sweep do."""

import tomllib
from collections.abc import Mapping
from typing import Any

from estimators.support.errors import InputError

KEYS_OF_KINDS = ("layout", "handover", "mobility", "policy", "channel")


def changed(
    keys: Mapping[str, Any], changes: Mapping[str, Any] | None, name: str, seed: int | None = None
) -> dict[str, Any]:
    """A copy of the keys of the scenario `name`, with new values."""
    result = copied(keys)
    new_values = dict(changes or {})
    if seed is not None:
        new_values["seed"] = seed
    for key, value in new_values.items():
        try:
            _set(result, key, copied(value))
        except InputError as error:
            raise InputError(f"{name}: cannot set '{key}': {error}") from None
    return result


def _set(keys: dict[str, Any], dotted_key: str, value: Any) -> None:
    *parents, last = dotted_key.split(".")
    if parents[:1] == ["estimators"]:
        keys.setdefault("estimators", [{"kind": "count"}])
    node: Any = keys
    for part in parents:
        place = _place(node, part)
        if isinstance(node, dict):
            node.setdefault(place, {})
        names_kind = part in KEYS_OF_KINDS or node is keys.get("estimators")
        if _is_object(node[place]) or (names_kind and isinstance(node[place], str)):
            # As a table, a kind can take further keys.
            node[place] = {"kind": node[place]}
        node = node[place]
    node[_place(node, last)] = value


def _is_object(value: Any) -> bool:
    return not isinstance(value, dict | list | tuple | str | int | float | None)


def _place(node: Any, part: str) -> str | int:
    """In a list of tables, a part is a table's number or its name."""
    if isinstance(node, dict):
        return part
    if not isinstance(node, list):
        raise InputError(f"what comes before '{part}' is a value, not a table")
    if part.isdecimal() and int(part) < len(node):
        return int(part)
    names = [_name_of(item) for item in node]
    if part in names:
        return names.index(part)
    raise InputError(f"'{part}' must be a name or a number from 0 to {len(node) - 1}")


def _name_of(item: Any) -> Any:
    """An estimator without a name is called after its kind."""
    name = item.get("name", item.get("kind")) if isinstance(item, dict) else item
    return name if isinstance(name, str) else None


def copied(value: Any) -> Any:
    """A copy of the tables and lists only; users' objects stay themselves."""
    if isinstance(value, Mapping):
        return {key: copied(item) for key, item in value.items()}
    if isinstance(value, list):
        return [copied(item) for item in value]
    return value


def parse_value(text: str) -> Any:
    """A value from the command line: TOML where it is that, else plain text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text.strip()


def split_assignment(text: str, flag: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        example = "layout.density_per_km2=500"
        raise InputError(f"{flag} needs KEY=VALUE, such as {example}, not '{text}'")
    return key.strip(), value
