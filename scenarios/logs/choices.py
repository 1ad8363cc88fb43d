"""Which estimators run on logs, and what `estimate`'s options do to those that have own values."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from estimators.calibration import Calibration
from estimators.support.notes import Note, warning
from scenarios.config.component import with_kind
from scenarios.config.estimator_choice import EstimatorChoice, parse_estimator
from scenarios.config.scenario import check_names
from scenarios.config.validation import without_none
from scenarios.logs.knowledge import Options


def choose_estimators(
    estimators: Any,
    options: Options,
    step_s: float | None,
    calibration: Calibration | None,
    has_sites: bool,
    notes: list[Note],
) -> list[EstimatorChoice]:
    """Those that the user has listed, or else one for each thing that the call has to go by."""
    is_one = isinstance(estimators, str | Mapping) or not isinstance(estimators, Iterable | None)
    listed = [estimators] if is_one else list(estimators or ())
    if not listed:
        if options.density_per_km2 is not None:
            listed.append("count")
        if has_sites and not (calibration and calibration.sites_m):
            listed.append("map")

    def parsed(given: Any, number: int) -> EstimatorChoice:
        key = f"estimators.{number}"
        table = without_none({"step_s": step_s}) | with_kind(given, key)
        choice = parse_estimator(table, key, Path.cwd())
        return _with_options(choice, table.keys(), options, notes)

    choices = [parsed(given, number) for number, given in enumerate(listed)]
    is_model_used = any(each.needs_model and not each.own_calibration for each in choices)
    if calibration and not is_model_used:
        choices.append(parsed("calibrated", len(choices)))
    check_names("estimators", [choice.name for choice in choices])
    return choices


def _with_options(
    choice: EstimatorChoice, own_keys: Iterable[str], options: Options, notes: list[Note]
) -> EstimatorChoice:
    """The choice with each option that contradicts a value of its object's, or of its model's.

    A key in the estimator's table stands. The other options reach it as knowledge.
    """
    own_values = {
        name: choice.model.chosen(name) for name in Options._fields if name not in own_keys
    }
    for name, value in options.given().items():
        own_value = own_values.get(name)
        is_own_default = name in own_values and own_value is None and choice.model.takes(name)
        if is_own_default and name not in choice.model.supplied:
            choice = replace(choice, model=choice.model.with_given({name: value}))
        if own_value in (None, value):
            continue
        if choice.model.takes(name):
            choice = replace(choice, model=choice.model.with_given({name: value}))
            outcome = f"runs with the call's {name} = {value:g}"
        else:
            outcome = f"keeps it, and not the call's {value:g}"
        text = f"the object '{choice.name}' has {name} = {own_value}, but {outcome}."
        notes.append(warning("overruled", text))
    if "window_s" in own_values and options.window_s and choice.own_calibration:
        return replace(choice, given_window_s=options.window_s)
    return choice
