"""One table of `[[estimators]]`: a model, and the keys that all estimators have."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from estimators.support.errors import InputError
from estimators.support.parameters import DEFAULT_WINDOW_S
from scenarios.config import kinds
from scenarios.config.component import Component, with_kind
from scenarios.config.keys import EstimatorKeys
from scenarios.config.validation import (
    check_keys,
    check_rising,
    checked_arguments,
    fields_of,
    without_none,
)

# An estimator gets these from the scenario, unless it was given its own.
SUPPLIED_TO_ESTIMATORS = (
    "density_per_km2",
    "thresholds_kmh",
    "sites",
    "calibration",
    "signal_fit",
    "window_s",
)


@dataclass(frozen=True)
class EstimatorChoice:
    name: str
    window_s: float
    step_s: float
    density_per_km2: float | None
    calibrate: bool | None
    model: Component
    thresholds_kmh: tuple[float, float] | None = None
    has_own_step: bool = True  # Otherwise `step_s` follows the window.

    def settings(self) -> dict[str, Any]:
        return {"kind": self.model.label, "window_s": self.window_s, "step_s": self.step_s}

    def to_dict(self) -> dict[str, Any]:
        shared = {
            "name": self.name,
            "window_s": self.window_s,
            "step_s": self.step_s,
            "density_per_km2": self.density_per_km2,
            "thresholds_kmh": self.thresholds_kmh and list(self.thresholds_kmh),
            "calibrate": self.calibrate,
        }
        return without_none(shared) | self.model.to_dict()


def parse_estimator(given: Any, key: str, folder: Path) -> EstimatorChoice:
    table = with_kind(given, key)
    _check_built_in_keys(table, key, folder)
    shared_table = {name: table.pop(name) for name in fields_of(EstimatorKeys) if name in table}
    shared = checked_arguments(EstimatorKeys, shared_table, f"{key}.")
    model = Component.parse("estimator", table, key, folder, SUPPLIED_TO_ESTIMATORS)
    if shared["calibrate"] and (model.kind != "count" or model.arguments["correction"]):
        raise InputError(
            f"{key}.calibrate is for a count estimator without a correction of its own"
        )

    if model.kind == "count" and model.arguments["sites_only"] and model.arguments["sectors"]:
        raise InputError(
            f"{key}: sites_only leaves sectors out of the count; remove one of the two"
        )

    # A built-in object brings its own values. Those in the table go before them.
    for name in ("window_s", "density_per_km2", "thresholds_kmh"):
        own_value = model.arguments.pop(name, None)
        shared[name] = shared[name] or own_value
    if model.is_built_in:
        model.arguments.pop("calibration", None)  # It is read again from the model file.
    if shared["thresholds_kmh"]:
        check_rising(shared["thresholds_kmh"], f"{key}.")
    window_s = float(shared["window_s"] or _own_window_s(model))
    return EstimatorChoice(
        name=shared["name"] or model.label,
        window_s=window_s,
        step_s=shared["step_s"] or window_s,
        density_per_km2=shared["density_per_km2"],
        calibrate=shared["calibrate"],
        model=model,
        thresholds_kmh=shared["thresholds_kmh"],
        has_own_step=shared["step_s"] is not None,
    )


def _check_built_in_keys(table: dict[str, Any], key: str, folder: Path) -> None:
    """So that a misspelt key is compared with the shared keys too."""
    kind = table.get("kind")
    if isinstance(kind, str) and kind in kinds.BUILT_IN["estimator"]:
        _, cls = kinds.resolve("estimator", kind, folder)
        own = [name for name in fields_of(cls) if name not in SUPPLIED_TO_ESTIMATORS]
        if "sites" in table and "sites" in fields_of(cls):  # Only Python can give a map.
            own.append("sites")
        check_keys(table, ["kind", *fields_of(EstimatorKeys), *own], f"{key}.")


def _own_window_s(model: Component) -> float:
    """That of a user's object, or the default of a class."""
    if getattr(model.instance, "window_s", None):
        return model.instance.window_s
    default = getattr(fields_of(model.cls).get("window_s"), "default", None)
    return default if isinstance(default, int | float) else DEFAULT_WINDOW_S
