"""What a release offered and computed. In its checkout, this prints its `released.json`."""

import importlib
import inspect
import json
import zlib

import typer

import scenarios
from scenarios.cli import app

PACKAGES = ("estimators", "estimators.theory", "simulator", "reports", "scenarios")
UNDER_NEAREST = ("clustered", "compare", "hardcore", "linear", "rwp", "train")


def arguments(function):
    """In order. A keyword-only one has "*" in front, and one with a default "=" behind."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        "*" * (each.kind is each.KEYWORD_ONLY) + each.name + "=" * (each.default is not each.empty)
        for each in parameters
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD) and each.name != "self"
    ]


def python_surface():
    """Each public name and public member, with its arguments."""
    surface = {}
    for package_name in PACKAGES:
        package = importlib.import_module(package_name)
        for name in package.__all__:
            value = getattr(package, name)
            surface[f"{package_name}.{name}"] = arguments(value)
            if inspect.isclass(value):
                for member in _own_members(value):
                    found = arguments(getattr(value, member, None))
                    surface[f"{package_name}.{name}.{member}"] = found
    return surface


def _own_members(cls):
    ours = [base for base in cls.__mro__ if base.__module__.startswith(PACKAGES)]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    return sorted(name for name in names if not name.startswith("_"))


def flags():
    commands = typer.main.get_command(app).commands
    return {
        name: sorted(flag for each in command.params for flag in each.opts if flag[0] == "-")
        for name, command in commands.items()
    }


def outcome(name, seed):
    """Checksums of a built-in scenario's handovers and count estimates."""
    keys = scenarios.load(name, seed=seed).to_dict()
    keys["estimators"] = [each for each in keys["estimators"] if each["kind"] == "count"]
    result = scenarios.run(keys, jobs=1)
    cells = result.handovers[["ue", "from_cell", "to_cell"]].to_csv(index=False, lineterminator=";")
    return {
        "handovers": len(result.handovers),
        "cells_crc": zlib.crc32(cells.encode()),
        "sum_t_s": round(result.handovers["t_s"].sum(), 6),
        "counts_crc": zlib.crc32(str(result.trace["handovers"].tolist()).encode()),
        "sum_est_kmh": round(result.trace["est_kmh"].sum(), 4),
    }


if __name__ == "__main__":
    outcomes = {f"{name} {seed}": outcome(name, seed) for name in UNDER_NEAREST for seed in (1, 2)}
    sections = {"python": python_surface(), "flags": flags(), "outcomes": outcomes}
    texts = []
    for section, entries in sections.items():
        lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
        texts.append(f'"{section}": {{\n' + ",\n".join(lines) + "\n}")
    print("{\n" + ",\n".join(texts) + "\n}")
