"""A scenario's estimators made real, so that each UE or log can get its own."""

import copy
import math
from functools import partial
from typing import Any

from estimators.support.repeatable import is_repeatable
from scenarios.config.estimator_choice import EstimatorChoice
from scenarios.config.validation import fields_of
from simulator.plugins import CheckedEstimator, blame, has_method
from simulator.recording.windows import EstimatorSlot


def make_slot(
    choice: EstimatorChoice,
    thresholds_kmh: tuple[float, float],
    density_per_km2: float | None,
    **offered: Any,
) -> EstimatorSlot:
    """Check that the estimator can be built from what is offered, and say how to make more."""
    component = choice.model
    thresholds_kmh = choice.thresholds_kmh or thresholds_kmh
    supplied = {
        "density_per_km2": choice.density_per_km2 or density_per_km2,
        "thresholds_kmh": thresholds_kmh,
        "window_s": choice.window_s,
        **offered,
    }
    first = component.build(**supplied)

    def make_users_estimator() -> CheckedEstimator:
        with blame(component.who):
            if component.instance is None:
                estimator = component.build(**supplied)
            else:
                estimator = copy.deepcopy(component.instance)
        return CheckedEstimator(estimator, component.who, thresholds_kmh)

    # `start` gives a built-in estimator new state, so copies can share all that was set up.
    make = partial(copy.copy, first) if component.is_built_in else make_users_estimator
    declines_measurements = not getattr(first, "uses_measurements", True)
    takes_density = "density_per_km2" in fields_of(component.cls)
    with blame(component.who):
        return EstimatorSlot(
            choice.name,
            make,
            choice.window_s,
            choice.step_s,
            detail_names=tuple(getattr(first, "detail_names", ())),
            highest_kmh=float(getattr(first, "highest_kmh", math.inf)),
            fewest_handovers=float(getattr(first, "fewest_handovers", 0.0)),
            measures=has_method(first, "measure", arguments=1) and not declines_measurements,
            is_repeatable=is_repeatable(first, "estimate"),
            estimates_current_speed=bool(getattr(first, "estimates_current_speed", False)),
            density_per_km2=supplied["density_per_km2"] if takes_density else None,
        )
