"""From one estimator that is ready for use to a slot, which gives each UE or log its own."""

import copy
import math
from collections.abc import Callable
from functools import partial
from typing import Any

from estimators.support.repeatable import is_repeatable
from simulator.copies import separate_copy
from simulator.plugins import CheckedEstimator, blame, has_method
from simulator.recording.windows import EstimatorSlot


def make_slot(
    estimator: Any,
    *,
    name: str,
    who: str,
    window_s: float,
    step_s: float,
    thresholds_kmh: tuple[float, float],
    build_anew: Callable[[], Any] | None = None,
) -> EstimatorSlot:
    """The slot of `estimator`. Each UE gets a copy of it, or else what `build_anew` returns."""
    make_unchecked = build_anew or partial(separate_copy, estimator)

    def make_checked() -> CheckedEstimator:
        with blame(who):
            return CheckedEstimator(make_unchecked(), who, thresholds_kmh)

    starts_afresh = vars(type(estimator)).get("starts_afresh", False)  # It is not inherited.
    with blame(who):
        wants_measurements = getattr(estimator, "uses_measurements", True)
        return EstimatorSlot(
            name,
            partial(copy.copy, estimator) if starts_afresh else make_checked,
            window_s,
            step_s,
            detail_names=tuple(getattr(estimator, "detail_names", ())),
            highest_kmh=float(getattr(estimator, "highest_kmh", math.inf)),
            fewest_handovers=float(getattr(estimator, "fewest_handovers", 0.0)),
            measures=has_method(estimator, "measure", arguments=1) and wants_measurements,
            is_repeatable=is_repeatable(estimator, "estimate"),
            estimates_current_speed=bool(getattr(estimator, "estimates_current_speed", False)),
            tells_only_low=bool(getattr(estimator, "tells_only_low", False)),
        )
