"""A checked scenario, with every default filled in."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from estimators.interface import DEFAULT_THRESHOLDS_KMH, check_thresholds
from estimators.support.errors import InputError
from estimators.support.parameters import density, model, parameter, window
from scenarios.config import kinds
from scenarios.config.component import Component, with_kind
from scenarios.config.stored_runs import PYTHON_OBJECTS_COMMENT
from scenarios.config.validation import as_table, check_keys, checked_arguments, fields_of

FORMAT = 1
MAX_UES = 10_000_000
MAX_GROUPS, MAX_ESTIMATORS = 1000, 100
TABLES = ("layout", "handover", "ues", "estimators", "states")
SUPPLIED_TO_ESTIMATORS = ("density_per_km2", "thresholds_kmh", "sites", "calibration", "window_s")


@model
class TopKeys:
    format: int = parameter("The version of the file format.", default=FORMAT, ge=1)
    seed: int = parameter("Fixes everything that is random.", default=1, ge=0, lt=2**63)
    duration_s: float | None = window(
        "When the run ends; optional if all movement ends by itself.", None
    )


@model
class GroupKeys:
    name: str = parameter(
        "Its UEs are called `<name>/0`, `<name>/1`, …", default="ue", min_length=1, max_length=100
    )
    count: int = parameter("How many UEs.", default=1, ge=1, le=MAX_UES)
    stay_inside: bool | None = parameter(
        "Reflect paths at the border of a file layout. By default random paths are, and given ones are not.",
        default=None,
    )
    steer: str | None = parameter("Replaces `handover.steer` for this group.", default=None)
    trips: str | None = parameter(
        "Groups with one value here make the same trips, for a fair comparison.", default=None
    )


@model
class EstimatorKeys:
    name: str | None = parameter(
        "Its name in results; by default the kind.", default=None, min_length=1, max_length=100
    )
    window_s: float | None = window(
        "The window that each row covers; 12 unless the kind says otherwise.", None
    )
    step_s: float | None = window("The time between rows; by default `window_s`.", None)
    density_per_km2: float | None = density(
        "The density that the UE assumes; by default the layout's.", default=None
    )
    calibrate: bool | None = parameter(
        "For `count`: find its `correction` by a short simulation first.", default=None
    )


@model
class StateKeys:
    thresholds_kmh: tuple[float, float] = parameter(
        "The highest speeds of the low and the medium state.", default=DEFAULT_THRESHOLDS_KMH
    )


@dataclass(frozen=True)
class Group:
    name: str
    count: int
    stay_inside: bool | None
    steer: str | None
    trips: str | None
    mobility: Component


@dataclass(frozen=True)
class EstimatorChoice:
    name: str
    window_s: float
    step_s: float
    density_per_km2: float | None
    calibrate: bool | None
    model: Component

    def settings(self) -> dict[str, Any]:
        return {"kind": self.model.label, "window_s": self.window_s, "step_s": self.step_s}


class Scenario:
    """Built from the keys of a scenario file. In place of any `kind`, a class or an object will do."""

    def __init__(
        self, keys: Mapping[str, Any], folder: str | Path = ".", name: str = "scenario"
    ) -> None:
        self.name = name
        try:
            self._parse(dict(keys), Path(folder).resolve())
        except InputError as error:
            raise self.error(error) from error.__cause__

    def error(self, cause: object) -> InputError:
        return InputError(f"{self.name}: {cause}")

    def _parse(self, keys: dict[str, Any], folder: Path) -> None:
        if isinstance(keys.get("format"), int) and keys["format"] > FORMAT:
            raise InputError(
                f"format {keys['format']} is from a later cellpace; this one reads up to {FORMAT}"
            )
        check_keys(keys, [*fields_of(TopKeys), *TABLES], "")
        top = checked_arguments(TopKeys, {key: keys[key] for key in keys if key not in TABLES}, "")
        self.seed: int = top["seed"]
        self.duration_s: float | None = top["duration_s"]
        states = checked_arguments(StateKeys, as_table(keys.get("states", {}), "states"), "states.")
        self.thresholds_kmh: tuple[float, float] = states["thresholds_kmh"]
        try:
            check_thresholds(self.thresholds_kmh)
        except ValueError as error:
            raise InputError(f"states.{error}") from None
        for required in ("layout", "ues"):
            if not keys.get(required):
                raise InputError(
                    f"'{required}' is missing; `cellpace init linear` writes an example"
                )
        self.layout = Component.parse("layout", keys["layout"], "layout", folder)
        self.handover = Component.parse(
            "handover", keys.get("handover") or "nearest", "handover", folder
        )
        self.groups = [_group(*item, folder) for item in _numbered(keys["ues"], "ues", MAX_GROUPS)]
        estimators = _numbered(keys.get("estimators", ["count"]), "estimators", MAX_ESTIMATORS)
        self.estimators = [parse_estimator(*item, folder) for item in estimators]
        check_names("ues", [group.name for group in self.groups])
        check_names("estimators", [choice.name for choice in self.estimators])

    def components(self) -> list[Component]:
        models = [group.mobility for group in self.groups] + [
            choice.model for choice in self.estimators
        ]
        return [self.layout, self.handover, *models]

    def files(self) -> list[Path]:
        """The input and model files that a run reads."""
        return list(dict.fromkeys(path for each in self.components() for path in each.files()))

    def to_dict(self) -> dict[str, Any]:
        return _without_none(
            format=FORMAT,
            seed=self.seed,
            duration_s=self.duration_s,
            layout=self.layout.to_dict(),
            handover=self.handover.to_dict(),
            ues=[
                _without_none(**vars(group) | {"mobility": group.mobility.to_dict()})
                for group in self.groups
            ],
            estimators=[
                _without_none(**vars(choice) | {"model": None}) | choice.model.to_dict()
                for choice in self.estimators
            ],
            states={"thresholds_kmh": list(self.thresholds_kmh)},
        )

    def to_toml(self) -> str:
        keys, objects = self.to_dict(), list[str]()
        text = tomli_w.dumps(_storable(keys, objects))
        names = ", ".join(sorted(set(objects)))
        return f"{PYTHON_OBJECTS_COMMENT} {names}\n{text}" if names else text


def _without_none(**keys: Any) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if value is not None}


def _storable(value: Any, objects: list[str]) -> Any:
    if isinstance(value, dict):
        return {str(key): _storable(item, objects) for key, item in value.items()}
    if isinstance(value, list):
        return [_storable(item, objects) for item in value]
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, str | int | float):
        return value
    cls = value if isinstance(value, type) else type(value)
    objects.append(cls.__name__)
    return f"{cls.__module__}:{cls.__name__}"


def _numbered(tables: Any, key: str, limit: int) -> Iterator[tuple[Any, str]]:
    if not isinstance(tables, list | tuple):
        raise InputError(f"'{key}' must be a list of tables: write [[{key}]] above each")
    if len(tables) > limit:
        raise InputError(f"'{key}' has {len(tables):,} tables, more than the limit of {limit:,}")
    return ((table, f"{key}.{number}") for number, table in enumerate(tables))


def check_names(key: str, names: list[str]) -> None:
    for number, name in enumerate(names):
        if name in names[:number]:
            raise InputError(f"{key}.{number}.name: '{name}' is used twice; give each its own name")
        if re.search(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", name):
            raise InputError(f"{key}.{number}.name: {name!r} holds a control character")


def _group(given: Any, key: str, folder: Path) -> Group:
    table = as_table(given, key)
    check_keys(table, [*fields_of(GroupKeys), "mobility"], f"{key}.")
    if "mobility" not in table:
        raise InputError(
            f'{key}.mobility is missing, such as {{ kind = "linear", speed_kmh = 60 }}'
        )
    mobility = Component.parse("mobility", table.pop("mobility"), f"{key}.mobility", folder)
    return Group(**checked_arguments(GroupKeys, table, f"{key}."), mobility=mobility)


def parse_estimator(given: Any, key: str, folder: Path) -> EstimatorChoice:
    table = with_kind(given, key)
    shared, kind = fields_of(EstimatorKeys), table.get("kind")
    if isinstance(kind, str) and kind in kinds.BUILT_IN["estimator"]:
        cls = kinds.resolve("estimator", kind, folder)[1]
        own = [name for name in fields_of(cls) if name not in SUPPLIED_TO_ESTIMATORS]
        check_keys(table, ["kind", *shared, *own], f"{key}.")
    common = checked_arguments(
        EstimatorKeys, {name: table.pop(name) for name in shared if name in table}, f"{key}."
    )
    component = Component.parse("estimator", table, key, folder, SUPPLIED_TO_ESTIMATORS)
    if common["calibrate"] and (component.kind != "count" or component.arguments["correction"]):
        raise InputError(
            f"{key}.calibrate is for a count estimator without a correction of its own"
        )
    # An object brings its own window and density; a class brings its default window.
    own_window = component.arguments.pop("window_s", None) or getattr(
        component.instance, "window_s", None
    )
    own_density = component.arguments.pop("density_per_km2", None)
    for name in SUPPLIED_TO_ESTIMATORS:
        component.arguments.pop(name, None)
    default = getattr(fields_of(component.cls).get("window_s"), "default", None)
    window_s = float(
        common["window_s"] or own_window or (default if isinstance(default, int | float) else 12)
    )
    name = common["name"] or component.label
    return EstimatorChoice(
        name,
        window_s,
        common["step_s"] or window_s,
        common["density_per_km2"] or own_density,
        common["calibrate"],
        component,
    )
