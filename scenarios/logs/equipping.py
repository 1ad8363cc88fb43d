"""Equip the estimators that run on logs, and say where what they were told came from."""

from collections.abc import Iterator, Sequence

from estimators.calibration import Calibration
from estimators.support.notes import Note, warning
from scenarios.config.estimator_choice import EstimatorChoice
from scenarios.logs import advice
from scenarios.logs.knowledge import (
    Options,
    Sources,
    knowledge_of_logs,
    sectors_of_runs,
    uses_models_density,
)
from scenarios.running.equipping import Equipped, equip

FLAGS = {
    "density_per_km2": "--density",
    "window_s": "--window",
    "ping_pong_s": "--ping-pong",
    "sectors": "--sectors",
}


def equip_for_logs(
    choices: Sequence[EstimatorChoice], sources: Sources, notes: list[Note]
) -> list[Equipped]:
    knowledge = knowledge_of_logs(sources)
    estimators = [equip(choice, knowledge, notes) for choice in choices]
    for choice, each in zip(choices, estimators, strict=True):
        calibration = choice.own_calibration or each.told.get("calibration")
        if isinstance(calibration, Calibration):
            notes += advice.model_notes(choice.name, calibration, sources.recordings)

    options = sources.options
    notes += _unused_option_notes(options, choices, estimators)
    if options.sectors is None:
        is_stated = sources.site_list and sources.site_list.has_stated_sectors
        is_of_run = not is_stated and sectors_of_runs(sources.files)
        source = "that run" if is_of_run else "the list of sites"
        notes += advice.guessed_sector_notes(estimators, source)
    if sources.site_list:
        is_density_of_sites = not (options.density_per_km2 or uses_models_density(sources))
        notes += advice.site_list_notes(sources.site_list, estimators, is_density_of_sites)
        if not uses_models_density(sources):
            notes += advice.line_density_notes(sources.site_list, estimators)
    return estimators


def _unused_option_notes(
    options: Options, choices: Sequence[EstimatorChoice], estimators: Sequence[Equipped]
) -> Iterator[Note]:
    """Warn of each option that no estimator goes by."""
    for name, value in options.given().items():
        in_use = [choice.component_with_keys().chosen(name) for choice in choices]
        in_use += [each.told.get(name) for each in estimators]
        if name == "window_s":  # Even one that takes no window is scored on one.
            in_use += [each.slot.window_s for each in estimators]
        is_default = name == "sectors" and value == 1
        if value not in in_use and not is_default:
            yield warning(
                "no_effect", f"{FLAGS[name]} has no effect, as none of these estimators takes it."
            )
