"""Every built-in `kind`, and how a name in a scenario becomes a class."""

import ast
import hashlib
import importlib
import importlib.util
import sys
import types
from contextlib import suppress
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from estimators.support.errors import InputError, suggestion
from simulator.plugins import blame

BUILT_IN = {
    "layout": {
        "poisson": "simulator.layouts.poisson:Poisson",
        "hexagonal": "simulator.layouts.hexagonal:Hexagonal",
        "matern_cluster": "simulator.layouts.matern_cluster:MaternCluster",
        "matern_hardcore": "simulator.layouts.matern_hardcore:MaternHardcore",
        "file": "scenarios.readers.sites:SiteFile",
    },
    "mobility": {
        "linear": "simulator.mobility.linear:Linear",
        "rwp": "simulator.mobility.rwp:RandomWaypoint",
        "train": "simulator.mobility.train:Train",
        "profile": "scenarios.readers.speeds:ProfileFile",
        "gauss_markov": "simulator.mobility.gauss_markov:GaussMarkov",
        "classic_rwp": "simulator.mobility.classic_rwp:ClassicRandomWaypoint",
        "manhattan": "simulator.mobility.manhattan:Manhattan",
        "streets": "scenarios.readers.street_map:StreetFile",
        "track": "scenarios.readers.tracks:TrackFile",
    },
    "handover": {
        "nearest": "simulator.handover.nearest:Nearest",
        "a3": "simulator.handover.a3:A3",
    },
    "estimator": {
        "count": "estimators.count:Count",
        "3gpp": "estimators.three_gpp:ThreeGpp",
        "adaptive": "estimators.adaptive:Adaptive",
        "bayes": "estimators.bayes:Bayes",
        "calibrated": "scenarios.readers.model_file:CalibratedFile",
        "map": "estimators.map_based:MapBased",
    },
}
METHODS = {
    "layout": ("sites",),
    "mobility": ("waypoints",),
    "handover": ("cover",),
    "estimator": ("observe", "estimate"),
}

_neighbour_sources: dict[
    str, dict[Path, bytes]
] = {}  # By module: the files that models have imported.
_model_folders: set[str] = set()  # What we have added to `sys.path`.


def installed(family: str) -> dict[str, str]:
    """The kinds that other packages add through the entry point group `cellpace.<family>`."""
    return {point.name: point.value for point in entry_points(group=f"cellpace.{family}")}


def built_in_kind(family: str, cls: type) -> str | None:
    target = f"{cls.__module__}:{cls.__name__}"
    return next((kind for kind, place in BUILT_IN[family].items() if place == target), None)


def resolve(family: str, kind: str, folder: Path) -> tuple[str, type]:
    """The class that `kind` names, and a name for it that holds from any working folder."""
    if ":" not in kind:
        known = (
            BUILT_IN[family] if kind in BUILT_IN[family] else installed(family) | BUILT_IN[family]
        )
        if kind not in known:
            raise InputError(
                f"unknown kind '{kind}'; {suggestion(kind, known)} (your own: FILE.py:Class)"
            )
        return kind, _load(known[kind], None)
    place, _, name = kind.rpartition(":")
    if place.endswith(".py"):
        file: Path | None = (folder / Path(place).expanduser()).resolve()
    else:  # A module that lies beside the scenario or in the working folder is the same as its file.
        nearby = (base / f"{place}.py" for base in (folder, Path.cwd()))
        file = next((path.resolve() for path in nearby if path.is_file()), None)
    return f"{file}:{name}" if file else kind, _load(kind, file)


def _load(target: str, file: Path | None) -> type:
    place, _, name = target.rpartition(":")
    if file and not file.is_file():
        raise InputError(f"{file}: no such file")
    with blame(f"loading '{target}'"):
        found: Any = _run_file(file) if file else importlib.import_module(place)
    for part in name.split("."):
        if not hasattr(found, part):
            classes = [key for key, value in vars(found).items() if isinstance(value, type)]
            raise InputError(f"{place} has no class '{name}'; {suggestion(name, classes)}")
        found = getattr(found, part)
    if not isinstance(found, type):
        raise InputError(f"'{target}' is not a class")
    return found


def _run_file(file: Path) -> types.ModuleType:
    """Import a file once for each content that it and the files that it imports have."""
    files = with_neighbours(file)
    content = b"".join(bytes(path) + path.read_bytes() for path in files)
    name = f"cellpace_model_{hashlib.blake2b(content, digest_size=8).hexdigest()}"
    if name not in sys.modules:
        _forget_stale_neighbours(file.parent, files[1:])
        module = sys.modules[name] = types.ModuleType(name)
        module.__file__ = str(file)
        try:
            exec(compile(file.read_bytes(), file, "exec"), module.__dict__)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _forget_stale_neighbours(folder: Path, neighbours: list[Path]) -> None:
    """Make `import` find these files as they are now, and not an older text or another project's."""
    for path in neighbours:
        top = path.relative_to(folder).parts[0].removesuffix(".py")
        source = _neighbour_sources.setdefault(top, {})
        is_elsewhere = any(not other.is_relative_to(folder) for other in source)
        if is_elsewhere or source.get(path, path.read_bytes()) != path.read_bytes():
            source.clear()
            for module in [name for name in sys.modules if name.partition(".")[0] == top]:
                del sys.modules[module]
            with suppress(
                OSError
            ):  # Python's own check of this file misses an edit within a second.
                Path(importlib.util.cache_from_source(str(path))).unlink()
    for path in neighbours:
        _neighbour_sources[path.relative_to(folder).parts[0].removesuffix(".py")][path] = (
            path.read_bytes()
        )
    # After all installed packages, but before the folders of earlier models.
    earlier = [entry for entry in sys.path if entry in _model_folders]
    if str(folder) not in sys.path or str(folder) in earlier:
        _model_folders.add(str(folder))
        others = [entry for entry in sys.path if entry not in _model_folders]
        sys.path[:] = dict.fromkeys([*others, str(folder), *earlier])
    importlib.invalidate_caches()


def with_neighbours(file: Path) -> list[Path]:
    """A model's file, and the files and packages beside it that it imports, directly or not."""
    found = [file]
    for path in found:
        try:
            nodes = list(ast.walk(ast.parse(path.read_bytes())))
        except (SyntaxError, ValueError):
            continue
        names = [
            alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names
        ]
        names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module]
        for top in sorted({name.partition(".")[0] for name in names}):
            if top not in ("estimators", "simulator", "reports", "scenarios"):
                beside = [file.parent / f"{top}.py", *sorted((file.parent / top).rglob("*.py"))]
                found += [other for other in beside if other.is_file() and other not in found]
    return found
