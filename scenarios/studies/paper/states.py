"""Mobility state detection (Sections 6 and 7.4). A state is given by its place in `STATES`."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from estimators.interface import DEFAULT_THRESHOLDS_KMH, STATES
from estimators.theory.detection import average_detection, best_thresholds
from estimators.theory.model import (
    HANDOVERS_PER_SPACING,
    count_thresholds,
    mean_handovers,
    state_index,
)
from reports.figures.curves import curve_figure
from reports.figures.paper import state_region_figure, threshold_figure
from scenarios.studies.paper.claims import Claim
from scenarios.studies.paper.lab import DENSITIES_PER_KM2, WINDOW_S, Finding, Lab, simulated
from simulator.montecarlo.sampler import Measured

SAMPLED_KMH = (10, 20, 30, 40, 50, 60, 70, 80, 90, 100, 110, 120)
CURVE_KMH = np.arange(10.0, 121.0)

# The worked example of Section 6.2, at 60 km/h and λ = 1000.
STATED_PROBABILITIES = {"low": 0.047, "medium": 0.8821, "high": 0.0709}
STATED_FALSE_ALARM = 0.1179
PAPER_SLACK = 0.001  # Its rounding, and three standard errors of a million trips.

# The optimum of Fig. 11, at λ = 500.
STATED_LOWER_COUNT = 3
STATED_UPPER_COUNT = 7
STATED_BEST_DETECTION = 0.797

_probability_figure = partial(curve_figure, x="speed_kmh", y="probability", style="source")


def regions(lab: Lab) -> Finding:
    """Fig. 4."""
    pmf = lab.straight(speed_kmh=60, density_per_km2=1000).pmf
    h = np.arange(len(pmf))
    handovers_per_kmh = mean_handovers(1, WINDOW_S, 1000)
    data = pd.DataFrame(
        {
            "handovers": h,
            "estimate_kmh": h / handovers_per_kmh,  # Eq. (20).
            "state": np.array(STATES)[_detected_state(h, density_per_km2=1000)],
            "probability": pmf,
        }
    )
    caption = (
        "The PMF of the count and of the estimate at 60 km/h and λ = 1000, by the state detected."
    )
    draw = partial(state_region_figure, thresholds_kmh=DEFAULT_THRESHOLDS_KMH)
    return Finding("state-regions", caption, data, draw, _worked_example_claims(lab))


def _worked_example_claims(lab: Lab) -> list[Claim]:
    gaussian_sums = lab.gaussian(60, WINDOW_S, 1000).state_probabilities()
    why = "The paper credits its Gaussian sums with this number, but it is the simulated one."
    claims = []
    for state, name in enumerate(STATES):
        what = f"P({name}) at 60 km/h, λ = 1000"
        stated = STATED_PROBABILITIES[name]
        ours = _state_probability(lab, 60, 1000, state)
        by_sums = gaussian_sums[state]
        claims += [
            Claim.near(f"{what}, simulated", stated, PAPER_SLACK, ours),
            Claim.near(f"{what}, by the Gaussian sums", stated, PAPER_SLACK, by_sums, why),
        ]
    detected = _state_probability(lab, 60, 1000, STATES.index("medium"))
    false_alarm = Measured(1 - detected.value, detected.standard_error)
    what = "False-alarm probability at 60 km/h, λ = 1000, simulated"
    claims.append(Claim.near(what, STATED_FALSE_ALARM, PAPER_SLACK, false_alarm))
    return claims


def probabilities(lab: Lab) -> Finding:
    """Fig. 9: the Gaussian sums of eqs. (27) to (29), beside simulation."""
    rows = []
    for density_per_km2 in DENSITIES_PER_KM2:
        gaussian_sums = lab.gaussian(CURVE_KMH, WINDOW_S, density_per_km2).state_probabilities()
        for state, name in enumerate(STATES):
            keys = {"density_per_km2": density_per_km2, "state": name}
            for speed_kmh in SAMPLED_KMH:
                ours = _state_probability(lab, speed_kmh, density_per_km2, state)
                rows.append(keys | {"speed_kmh": speed_kmh} | simulated("probability", ours))
            for curve_kmh, value in zip(CURVE_KMH, gaussian_sums[:, state], strict=True):
                point = {"speed_kmh": curve_kmh, "source": "Gaussian sums", "probability": value}
                rows.append(keys | point)
    caption = "The probability of each state against speed, T = 12 s."
    draw = partial(_probability_figure, colour="state", panel="density_per_km2")
    return Finding("state-probabilities", caption, pd.DataFrame(rows), draw)


def detection(lab: Lab) -> Finding:
    """Fig. 10: the detection probability of eq. (31), and its complement, the false alarm."""
    rows = []
    for density_per_km2 in DENSITIES_PER_KM2:
        for speed_kmh in SAMPLED_KMH:
            ours = _detection_probability(lab, speed_kmh, density_per_km2)
            rows += _detection_rows(density_per_km2, speed_kmh, "simulated", ours)
        gaussian_sums = lab.gaussian(CURVE_KMH, WINDOW_S, density_per_km2).p_detect()
        for curve_kmh, value in zip(CURVE_KMH, gaussian_sums, strict=True):
            computed = Measured(value, standard_error=np.nan)
            rows += _detection_rows(density_per_km2, curve_kmh, "Gaussian sums", computed)

    at_thresholds = [
        _detection_probability(lab, speed_kmh, density_per_km2)
        for speed_kmh, density_per_km2 in product(DEFAULT_THRESHOLDS_KMH, DENSITIES_PER_KM2)
    ]
    claim = Claim.all_near(
        "Detection at a threshold",
        stated=0.5,
        slack=0.05,
        cases=at_thresholds,
        explanation="A count threshold is a whole number, "
        "so it can lie up to one handover below the speed's mean count.",
    )
    caption = "Detection and false alarm against speed, T = 12 s."
    draw = partial(_probability_figure, colour="density_per_km2", panel="of")
    return Finding("detection", caption, pd.DataFrame(rows), draw, [claim])


def _detection_rows(
    density_per_km2: float, speed_kmh: float, source: str, p_detect: Measured
) -> list[dict[str, Any]]:
    keys = {
        "density_per_km2": density_per_km2,
        "speed_kmh": speed_kmh,
        "source": source,
        "standard_error": p_detect.standard_error,
    }
    return [
        keys | {"of": "detection", "probability": p_detect.value},
        keys | {"of": "false alarm", "probability": 1 - p_detect.value},
    ]


def thresholds(lab: Lab) -> Finding:
    """Fig. 11."""
    law = lab.gaussian(CURVE_KMH, WINDOW_S, 500)
    lower, upper = np.transpose(list(product(range(10), range(1, 14))))
    p_detect = average_detection(law, lower, upper)  # NaN unless lower < upper.
    data = pd.DataFrame({"lower": lower, "upper": upper, "p_detect": p_detect}).dropna()
    caption = "Detection averaged over 10 to 120 km/h for each pair of count thresholds, λ = 500."
    return Finding("thresholds", caption, data, threshold_figure, _threshold_claims(lab))


def _threshold_claims(lab: Lab) -> list[Claim]:
    best = best_thresholds(lab.gaussian(CURVE_KMH, WINDOW_S, 500))
    best_exact = best_thresholds(lab.exact(CURVE_KMH, WINDOW_S, 500))
    best_coarse = best_thresholds(lab.gaussian(SAMPLED_KMH, WINDOW_S, 500))
    # Eq. (30): the floor of the mean count at each speed threshold.
    s_at_thresholds = lab.exact(DEFAULT_THRESHOLDS_KMH, WINDOW_S, 500).s
    formula_lower, formula_upper = np.floor(HANDOVERS_PER_SPACING * s_at_thresholds)
    return [
        Claim.near(
            "Best average detection at λ = 500, Gaussian sums in steps of 1 km/h",
            stated=STATED_BEST_DETECTION,
            slack=0.0005,
            ours=best.p_detect,
        ),
        Claim.near(
            "Best average detection at λ = 500, by the exact law",
            stated=STATED_BEST_DETECTION,
            slack=0.0005,
            ours=best_exact.p_detect,
            explanation="The stated figure is that of the Gaussian fit; "
            "real detection is slightly better.",
        ),
        Claim.equal("Best lower count threshold", STATED_LOWER_COUNT, best.lower),
        Claim.equal("Best upper count threshold", STATED_UPPER_COUNT, best.upper),
        Claim.equal("Lower count threshold by the formula", STATED_LOWER_COUNT, formula_lower),
        Claim.equal("Upper count threshold by the formula", STATED_UPPER_COUNT, formula_upper),
        Claim.equal(
            "Best lower count threshold with speeds in steps of 10 km/h",
            stated=STATED_LOWER_COUNT,
            ours=best_coarse.lower,
            explanation="The optimum is flat, "
            "and depends on a grid of speeds that the paper does not state.",
        ),
    ]


def _detected_state(h: np.ndarray, density_per_km2: float) -> np.ndarray:
    """Eq. (24), with the speed thresholds turned into counts by eq. (30)."""
    return np.searchsorted(count_thresholds(WINDOW_S, density_per_km2), h)


def _state_probability(lab: Lab, speed_kmh: float, density_per_km2: float, state: int) -> Measured:
    """The share of simulated trips on which `state` is detected."""
    sample = lab.straight(speed_kmh, density_per_km2)
    return sample.expect(lambda h: _detected_state(h, density_per_km2) == state)


def _detection_probability(lab: Lab, speed_kmh: float, density_per_km2: float) -> Measured:
    true_state = int(state_index(speed_kmh, DEFAULT_THRESHOLDS_KMH))
    return _state_probability(lab, speed_kmh, density_per_km2, true_state)
