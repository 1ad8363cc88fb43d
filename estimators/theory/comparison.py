"""The three laws side by side, for one speed, window and density."""

from typing import Any

import numpy as np

from estimators.interface import DEFAULT_THRESHOLDS_KMH, check_thresholds, state_of
from estimators.support.errors import InputError
from estimators.support.parameters import (
    MAX_SPEED_KMH,
    checked,
    density,
    parameter,
    sector_count,
    window,
)
from estimators.theory.approximations import Gamma, Gaussian
from estimators.theory.exact import Exact
from estimators.theory.model import CountModel, count_thresholds, mean_handovers, scaled_distance
from estimators.theory.sectored import LAW_NOTE, Sectored

MODELS: dict[str, type[CountModel]] = {"exact": Exact, "gamma": Gamma, "gaussian": Gaussian}
MAX_MEAN_HANDOVERS = 1e5  # The answer lists each PMF from h = 0.


@checked
def overview(
    speed_kmh: float = parameter("The speed.", ge=0, le=MAX_SPEED_KMH),
    window_s: float = window("The window.", ...),
    density_per_km2: float = density(),
    thresholds_kmh: tuple[float, float] = DEFAULT_THRESHOLDS_KMH,
    sectors: int = sector_count(),
) -> dict[str, Any]:
    """What each law says about one setting. `cellpace theory --json` prints this.

    Parameters
    ----------
    speed_kmh, window_s, density_per_km2 : float
        The speed v in km/h, the window T in seconds and the sites λ per km².
    thresholds_kmh : tuple of float, default (40, 80)
        The highest speeds of the low and the medium state, in km/h.
    sectors : int, default 1
        Equal sectors on each site, at a random rotation.

    Returns
    -------
    dict
        The arguments, `true_state`, `s`, `mean_handovers`, `count_thresholds` and `warnings`.
        Under each of `exact`, `gamma` and `gaussian`, what that law's methods give, by their names.
        With sectors, none of them holds, and `sectored` stands in their place.

    Raises
    ------
    InputError
        If an argument is out of range, or a window holds over 100,000 handovers on average.

    Examples
    --------
    >>> from estimators import theory
    >>> answer = theory.overview(speed_kmh=60, window_s=12, density_per_km2=1000)
    >>> answer["true_state"], round(answer["exact"]["p_detect"], 2)
    ('medium', 0.88)
    """
    check_thresholds(thresholds_kmh)
    s = float(scaled_distance(speed_kmh, window_s, density_per_km2))
    mean = float(mean_handovers(speed_kmh, window_s, density_per_km2, sectors))
    if mean > MAX_MEAN_HANDOVERS:
        raise InputError(
            f"{mean:.3g} handovers a window are more than the limit of {MAX_MEAN_HANDOVERS:,.0f}"
        )
    counts = count_thresholds(window_s, density_per_km2, thresholds_kmh, sectors)
    answer: dict[str, Any] = {
        "speed_kmh": speed_kmh,
        "window_s": window_s,
        "density_per_km2": density_per_km2,
        "thresholds_kmh": list(thresholds_kmh),
        "sectors": sectors,
        "true_state": state_of(speed_kmh, thresholds_kmh),
        "s": s,
        "mean_handovers": mean,
        "count_thresholds": counts.tolist(),
        "warnings": [],
    }
    if sectors > 1:
        sectored = Sectored(speed_kmh, window_s, density_per_km2, sectors)
        answer["sectored"] = _describe(sectored, counts, thresholds_kmh)
        answer["warnings"].append(LAW_NOTE)
        return answer
    for name, law in MODELS.items():
        model = law(speed_kmh, window_s, density_per_km2)
        answer[name] = _describe(model, counts, thresholds_kmh)
        if not model.in_range():
            lowest_s, _ = law.valid_s
            answer["warnings"].append(
                f"Warning: the {name} approximation is out of range: "
                f"it needs s ≥ {lowest_s:g}, and s is {s:.3g}."
            )
    return answer


def _describe(
    model: CountModel, counts: np.ndarray, thresholds_kmh: tuple[float, float]
) -> dict[str, Any]:
    h = np.arange(model.support().max() + 1)
    return {
        "pmf": model.pmf(h).tolist(),
        "variance": float(model.variance()),
        "estimator_std_kmh": float(model.estimator_std_kmh()),
        "crlb_std_kmh": float(model.crlb_std_kmh()),
        "state_probabilities": model.state_probabilities(counts).tolist(),
        "p_detect": float(model.p_detect(thresholds_kmh)),
        "p_false_alarm": float(model.p_false_alarm(thresholds_kmh)),
        "in_range": bool(model.in_range()),
    }
