"""One table of `[[estimators]]`: a model, and the keys that all estimators have."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from estimators.calibration import Calibration
from estimators.support.errors import InputError
from estimators.support.parameters import DEFAULT_WINDOW_S, is_made_by_declaration
from scenarios.config import kinds, path_arguments
from scenarios.config.component import Component, resolve, with_kind
from scenarios.config.keys import EstimatorKeys
from scenarios.config.validation import (
    check_keys,
    check_rising,
    checked_arguments,
    fields_of,
    takes_any_key,
    without_none,
)
from scenarios.readers.model_file import calibration_of

# What a UE knows replaces a class's own default for these, so they are not stored with it.
SUPPLIED_TO_ESTIMATORS = (
    "density_per_km2",
    "thresholds_kmh",
    "window_s",
    "sites",
    "sectors",
    "calibration",
    "signal_fit",
)
# A file cannot hold these, or has them among the keys that all estimators have.
NO_KEYS_OF_A_KIND = (*fields_of(EstimatorKeys), "sites", "calibration", "signal_fit")


@dataclass(frozen=True)
class EstimatorChoice:
    """An estimator and the keys that were given beside it. One that was not is None."""

    name: str
    model: Component
    given_window_s: float | None
    given_step_s: float | None
    density_per_km2: float | None
    thresholds_kmh: tuple[float, float] | None
    calibrate: bool | None
    calibration_source: Path | Calibration | None  # The key `model`.

    @property
    def window_s(self) -> float:
        """The length of its windows in a run."""
        return self.window_s_or(usual_s=None)

    @property
    def step_s(self) -> float:
        return self.given_step_s or self.window_s

    def window_s_or(self, usual_s: float | None) -> float:
        """The user's choice, or else its model's window, the usual one, or its class's default."""
        chosen_s = self.given_window_s or self.model.chosen("window_s")
        if chosen_s:
            return float(chosen_s)
        if self.own_calibration:
            return self.own_calibration.window_s
        default_s = self.model.default("window_s")
        if not isinstance(default_s, int | float):
            default_s = DEFAULT_WINDOW_S
        return float(usual_s or default_s)

    @property
    def needs_model(self) -> bool:
        """Whether it cannot do without a model from `calibrate`."""
        return _needs_model(self.model.cls)

    @cached_property
    def own_calibration(self) -> Calibration | None:
        """The model that it was given, which is read on first use."""
        if self.calibration_source is not None:
            return calibration_of(self.calibration_source)
        own = self.model.chosen("calibration")
        return own if isinstance(own, Calibration) else None

    def keys_for_model(self) -> dict[str, Any]:
        """Those of the given keys that an estimator can also have as arguments."""
        keys = {
            "window_s": self.given_window_s,
            "density_per_km2": self.density_per_km2,
            "thresholds_kmh": self.thresholds_kmh,
        }
        return without_none(keys)

    def component_with_keys(self) -> Component:
        """The model with those keys, as far as it takes them. They go before an object's own."""
        keys = self.keys_for_model()
        if self.calibration_source is not None:
            keys["calibration"] = self.own_calibration
        taken = {name: value for name, value in keys.items() if self.model.takes(name)}
        return self.model.with_given(taken)

    @property
    def _may_set_own_window(self) -> bool:
        """Whether it takes no window, and yet may have one once it is built."""
        model = self.model
        if model.is_object or model.takes("window_s"):
            return False
        return hasattr(model.cls, "window_s") or not is_made_by_declaration(model.cls)

    def files(self) -> list[Path]:
        source = self.calibration_source
        return self.model.files() + ([source] if isinstance(source, Path) else [])

    def to_dict(self) -> dict[str, Any]:
        """Its table, with the defaults filled in, as far as they are known before it is built."""
        source = self.calibration_source
        is_window_open = isinstance(source, Path) or self._may_set_own_window
        window_s = self.given_window_s if is_window_open else self.window_s
        shared = {
            "name": self.name,
            "window_s": window_s,
            "step_s": self.given_step_s or window_s,
            "density_per_km2": self.density_per_km2,
            "thresholds_kmh": self.thresholds_kmh and list(self.thresholds_kmh),
            "calibrate": self.calibrate,
            "model": str(source) if isinstance(source, Path) else source,
        }
        table = without_none(shared)
        return table | {
            key: value for key, value in self.model.to_dict().items() if key not in table
        }


def parse_estimator(given: Any, key: str, folder: Path) -> EstimatorChoice:
    table = with_kind(given, key)
    _, cls = resolve("estimator", table.get("kind"), key, folder)
    kinds.check_methods("estimator", cls, key)
    shared_names = [name for name in fields_of(EstimatorKeys) if name != "model"]
    if _needs_model(cls) and "model" not in fields_of(cls):
        shared_names.append("model")
    if not takes_any_key(cls):  # So that a misspelt key is compared with the shared keys too.
        check_keys(table, {"kind", *shared_names, *fields_of(cls)}, f"{key}.")

    shared_table = {name: table.pop(name) for name in shared_names if name in table}
    shared = checked_arguments(EstimatorKeys, shared_table, f"{key}.")
    shared = path_arguments.anchored({"model": shared.pop("model")}, folder, key) | shared
    model = Component.parse("estimator", table, key, folder, SUPPLIED_TO_ESTIMATORS)
    if shared["thresholds_kmh"]:
        check_rising(shared["thresholds_kmh"], f"{key}.")
    if shared["calibrate"] and not hasattr(cls, "calibrated_on"):
        raise InputError(
            f"{key}.calibrate is for an estimator that can calibrate itself, such as count"
        )
    return EstimatorChoice(
        name=shared["name"] or model.label,
        model=model,
        given_window_s=shared["window_s"],
        given_step_s=shared["step_s"],
        density_per_km2=shared["density_per_km2"],
        thresholds_kmh=shared["thresholds_kmh"],
        calibrate=shared["calibrate"],
        calibration_source=shared["model"],
    )


def _needs_model(cls: type) -> bool:
    field = fields_of(cls).get("calibration")
    return field is not None and field.is_required()
