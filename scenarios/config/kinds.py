"""Every built-in `kind`, and how a name in a scenario becomes a class."""

import importlib
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from estimators.support.errors import InputError, suggestion
from scenarios.config.model_files import import_file
from simulator.plugins import blame

BUILT_IN = {
    "layout": {
        "poisson": "simulator.layouts.poisson:Poisson",
        "hexagonal": "simulator.layouts.hexagonal:Hexagonal",
        "matern_cluster": "simulator.layouts.matern_cluster:MaternCluster",
        "matern_hardcore": "simulator.layouts.matern_hardcore:MaternHardcore",
        "trackside": "simulator.layouts.trackside:Trackside",
        "file": "scenarios.readers.sites.site_file:SiteFile",
    },
    "mobility": {
        "linear": "simulator.mobility.linear:Linear",
        "rwp": "simulator.mobility.rwp:RandomWaypoint",
        "train": "simulator.mobility.train:Train",
        "profile": "scenarios.readers.speed_profile:ProfileFile",
        "gauss_markov": "simulator.mobility.gauss_markov:GaussMarkov",
        "classic_rwp": "simulator.mobility.classic_rwp:ClassicRandomWaypoint",
        "manhattan": "simulator.mobility.manhattan:Manhattan",
        "streets": "scenarios.readers.street_map:StreetFile",
        "track": "scenarios.readers.tracks.track_file:TrackFile",
    },
    "handover": {
        "nearest": "simulator.handover.nearest:Nearest",
        "a3": "simulator.handover.a3:A3",
        "cho": "simulator.handover.cho:ConditionalHandover",
        "idle": "simulator.handover.idle:Idle",
        "radio": "simulator.handover.policies:Radio",
    },
    "channel": {
        "uma": "simulator.radio.channels.urban:UMa",
        "umi": "simulator.radio.channels.urban:UMi",
        "rma": "simulator.radio.channels.rural:RMa",
        "log_distance": "simulator.radio.channels.log_distance:LogDistance",
        "radio_map": "scenarios.readers.radio_map_file:RadioMapFile",
    },
    "cell_offsets": {"offset_table": "scenarios.readers.offset_table:OffsetTable"},
    "policy": {},
    "estimator": {
        "count": "estimators.count:Count",
        "3gpp": "estimators.three_gpp:ThreeGpp",
        "low_mobility": "estimators.low_mobility:LowMobility",
        "adaptive": "estimators.adaptive:Adaptive",
        "bayes": "estimators.bayes:Bayes",
        "calibrated": "estimators.calibrated:Calibrated",
        "map": "estimators.map_based:MapBased",
        "signal": "estimators.signal_based:SignalBased",
    },
}
# Given in Python, these go by the name of their class, as they did when they were released.
CALLED_BY_CLASS = ("calibrated",)
# The kind that reads a DataFrame or an array, where one stands in place of a model.
TABLE_READERS = {
    "layout": "file",
    "mobility": "track",
    "channel": "radio_map",
    "cell_offsets": "offset_table",
}
# The arguments that the parts of a handover rule are given, if they name them.
SUPPLIED_TO_PARTS: dict[str, list[str]] = {
    "policy": ["rng"],
    "channel": ["rng", "carrier_ghz", "shadowing_seed"],
    "cell_offsets": [],
}
# A class needs one method of each tuple.
METHODS: dict[str, list[tuple[str, ...]]] = {
    "layout": [("sites", "bound_to")],
    "mobility": [("waypoints", "move", "bound_to")],
    "handover": [("cover",)],
    "channel": [("gain_db", "bound_to")],
    "cell_offsets": [("bound_to",)],
    "policy": [("decide",)],
    "estimator": [("observe",), ("estimate",)],
}
# The families that take no class of a user's, and what to do instead.
CLOSED_FAMILIES = {
    "handover": (
        "cannot be a rule. To decide handovers yourself, make it a policy, with a method "
        'decide(measurement, estimates): handover = { kind = "radio", policy = "FILE.py:Class" }. '
        "For signals of your own, make it a channel, with a method gain_db(t_s, ue_m, cells): "
        'handover = { kind = "a3", channel = "FILE.py:Class" }'
    ),
    "cell_offsets": "is no table; give a file, a DataFrame or a list of rows",
}


def installed(family: str) -> dict[str, str]:
    """The kinds that other packages add through the entry point group `cellpace.<family>`."""
    return {point.name: point.value for point in entry_points(group=f"cellpace.{family}")}


def built_in_classes(family: str) -> dict[str, type]:
    return {kind: _load(target, None) for kind, target in BUILT_IN[family].items()}


def name_of(family: str, cls: type) -> str | None:
    """The name by which a scenario file can give this very class, if it is listed above."""
    target = f"{cls.__module__}:{cls.__name__}"
    names = (kind for kind, place in BUILT_IN[family].items() if place == target)
    return next((name for name in names if name not in CALLED_BY_CLASS), None)


def check_methods(family: str, cls: type, key: str) -> None:
    for choices in METHODS[family]:
        if any(callable(getattr(cls, name, None)) for name in choices):
            continue
        if family in CLOSED_FAMILIES:
            raise InputError(f"{key}: {cls.__name__} {CLOSED_FAMILIES[family]}")
        names = " or ".join(f"'{name}'" for name in choices if name != "bound_to")
        raise InputError(f"{key}: {cls.__name__} has no method {names}, which a {family} needs")


def resolve(family: str, kind: str, folder: Path) -> tuple[str, type]:
    """The class that `kind` names, and a name for it that holds from any working folder."""
    if ":" not in kind:
        return kind, _load(_target_of(family, kind), None)
    place, _, name = kind.rpartition(":")
    file = _file_of(place, folder)
    return f"{file}:{name}" if file else kind, _load(kind, file)


def _target_of(family: str, kind: str) -> str:
    """A bare name as `module:Class`."""
    if kind in BUILT_IN[family]:  # Looking for installed kinds takes time.
        return BUILT_IN[family][kind]
    known = installed(family) | BUILT_IN[family]
    if kind not in known:
        hint = suggestion(kind, known)
        if family not in CLOSED_FAMILIES:
            hint += " (your own: FILE.py:Class)"
        raise InputError(f"unknown kind '{kind}'; {hint if known else 'write FILE.py:Class'}")
    return known[kind]


def _file_of(place: str, folder: Path) -> Path | None:
    """A module beside the scenario or in the working folder is the same as its file."""
    if place.endswith(".py"):
        return (folder / Path(place).expanduser()).resolve()
    nearby = (base / f"{place}.py" for base in (folder, Path.cwd()))
    return next((path.resolve() for path in nearby if path.is_file()), None)


def _load(target: str, file: Path | None) -> type:
    place, _, name = target.rpartition(":")
    if file and not file.is_file():
        raise InputError(f"{file}: no such file")
    with blame(f"loading '{target}'"):
        found: Any = import_file(file) if file else importlib.import_module(place)
    for part in name.split("."):
        if not hasattr(found, part):
            classes = [key for key, value in vars(found).items() if isinstance(value, type)]
            raise InputError(f"{place} has no class '{name}'; {suggestion(name, classes)}")
        found = getattr(found, part)
    if not isinstance(found, type):
        raise InputError(f"'{target}' is not a class")
    return found
