"""The three laws side by side, for one speed, window and density."""

from typing import Any

import numpy as np

from estimators.interface import DEFAULT_THRESHOLDS_KMH, STATES, check_thresholds
from estimators.support.errors import InputError
from estimators.support.parameters import MAX_SPEED_KMH, checked, density, parameter, window
from estimators.theory.approximations import Gamma, Gaussian
from estimators.theory.exact import Exact
from estimators.theory.model import (
    CountModel,
    count_thresholds,
    mean_handovers,
    scaled_distance,
    state_index,
)

MODELS: dict[str, type[CountModel]] = {"exact": Exact, "gamma": Gamma, "gaussian": Gaussian}
MAX_MEAN_HANDOVERS = 1e5


@checked
def overview(
    speed_kmh: float = parameter("The speed.", ge=0, le=MAX_SPEED_KMH),
    window_s: float = window("The window.", ...),
    density_per_km2: float = density(),
    thresholds_kmh: tuple[float, float] = DEFAULT_THRESHOLDS_KMH,
) -> dict[str, Any]:
    """What `cellpace theory --json` prints."""
    check_thresholds(thresholds_kmh)
    setting = speed_kmh, window_s, density_per_km2
    s, mean = float(scaled_distance(*setting)), float(mean_handovers(*setting))
    if mean > MAX_MEAN_HANDOVERS:
        raise InputError(
            f"{mean:.3g} handovers a window are more than the limit of {MAX_MEAN_HANDOVERS:,.0f}"
        )
    counts = count_thresholds(window_s, density_per_km2, thresholds_kmh)
    answer: dict[str, Any] = {
        "speed_kmh": speed_kmh,
        "window_s": window_s,
        "density_per_km2": density_per_km2,
        "thresholds_kmh": list(thresholds_kmh),
        "true_state": STATES[int(state_index(speed_kmh, thresholds_kmh))],
        "s": s,
        "mean_handovers": mean,
        "count_thresholds": counts.tolist(),
        "warnings": [],
    }
    for name, law in MODELS.items():
        model = law(*setting)
        answer[name] = {
            "pmf": model.pmf(np.arange(model.support().max() + 1)).tolist(),
            "variance": float(model.variance()),
            "estimator_std_kmh": float(model.estimator_std_kmh()),
            "crlb_std_kmh": float(model.crlb_std_kmh()),
            "state_probabilities": model.state_probabilities(counts).tolist(),
            "p_detect": float(model.p_detect(thresholds_kmh)),
            "p_false_alarm": float(model.p_false_alarm(thresholds_kmh)),
            "in_range": bool(model.in_range()),
        }
        if not model.in_range():
            answer["warnings"].append(
                f"Warning: the {name} approximation is out of range: it needs s ≥ {law.valid_s[0]:g}, and s is {s:.3g}."
            )
    return answer
