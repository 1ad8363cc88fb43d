"""Mobility state detection."""

from functools import partial
from itertools import product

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

SAMPLED_KMH, CURVE_KMH = (10, 20, 30, 40, 50, 60, 70, 80, 90, 100, 110, 120), np.arange(10.0, 121.0)
STATED = (0.047, 0.8821, 0.0709)
PAPER_SLACK = 0.001  # Its rounding, and three standard errors of a million trips.


def _probability(lab: Lab, speed_kmh: float, density_per_km2: float, state: int) -> Measured:
    found = partial(np.searchsorted, count_thresholds(WINDOW_S, density_per_km2))
    return lab.straight(speed_kmh, density_per_km2).expect(lambda h: found(h) == state)


def regions(lab: Lab) -> Finding:
    pmf, counts = lab.straight(60, 1000).pmf, count_thresholds(WINDOW_S, 1000)
    h = np.arange(len(pmf))
    speeds_kmh, states = (
        h / mean_handovers(1, WINDOW_S, 1000),
        np.array(STATES)[counts.searchsorted(h)],
    )
    data = pd.DataFrame(
        {"handovers": h, "estimate_kmh": speeds_kmh, "state": states, "probability": pmf}
    )
    ours, sums = (
        [_probability(lab, 60, 1000, state) for state in range(3)],
        lab.gaussian(60, WINDOW_S, 1000).state_probabilities(),
    )
    claims = []
    for state, name in enumerate(STATES):
        what = f"P({name}) at 60 km/h, λ = 1000"
        claims.append(Claim.near(f"{what}, simulated", STATED[state], PAPER_SLACK, ours[state]))
        why = "The paper credits its Gaussian sums with this number, but it is the simulated one."
        claims.append(
            Claim.near(
                f"{what}, by the Gaussian sums", STATED[state], PAPER_SLACK, sums[state], why
            )
        )
    false_alarm = Measured(1 - ours[1].value, ours[1].standard_error)
    claims.append(
        Claim.near("False-alarm probability there, simulated", 0.1179, PAPER_SLACK, false_alarm)
    )
    caption = (
        "The PMF of the count and of the estimate at 60 km/h and λ = 1000, by the state detected."
    )
    return Finding(
        "state-regions",
        caption,
        data,
        partial(state_region_figure, data, DEFAULT_THRESHOLDS_KMH),
        claims,
    )


def probabilities(lab: Lab) -> Finding:
    rows = []
    for density, (state, name) in product(DENSITIES_PER_KM2, enumerate(STATES)):
        keys = {"density_per_km2": density, "state": name}
        for speed in SAMPLED_KMH:
            rows.append(
                keys
                | {"speed_kmh": speed}
                | simulated("probability", _probability(lab, speed, density, state))
            )
        curve = zip(
            CURVE_KMH,
            lab.gaussian(CURVE_KMH, WINDOW_S, density).state_probabilities()[:, state],
            strict=True,
        )
        rows += [
            keys | {"speed_kmh": speed, "source": "Gaussian sums", "probability": value}
            for speed, value in curve
        ]
    data = pd.DataFrame(rows)
    draw = partial(
        curve_figure,
        data,
        "speed_kmh",
        "probability",
        colour="state",
        style="source",
        panel="density_per_km2",
    )
    return Finding(
        "state-probabilities", "The probability of each state against speed, T = 12 s.", data, draw
    )


def detection(lab: Lab) -> Finding:
    rows = []
    for density in DENSITIES_PER_KM2:
        truths = state_index(SAMPLED_KMH, DEFAULT_THRESHOLDS_KMH)
        found = [
            ("simulated", v, *_probability(lab, v, density, state))
            for v, state in zip(SAMPLED_KMH, truths, strict=True)
        ]
        curve = zip(CURVE_KMH, lab.gaussian(CURVE_KMH, WINDOW_S, density).p_detect(), strict=True)
        for source, speed, value, error in found + [
            ("Gaussian sums", v, p, np.nan) for v, p in curve
        ]:
            keys = {
                "density_per_km2": density,
                "speed_kmh": speed,
                "source": source,
                "standard_error": error,
            }
            rows += [
                keys | {"of": of, "probability": p}
                for of, p in (("detection", value), ("false alarm", 1 - value))
            ]
    data = pd.DataFrame(rows)
    draw = partial(
        curve_figure,
        data,
        "speed_kmh",
        "probability",
        colour="density_per_km2",
        style="source",
        panel="of",
    )
    at_thresholds = [
        _probability(lab, speed, density, state)
        for state, speed in enumerate(DEFAULT_THRESHOLDS_KMH)
        for density in DENSITIES_PER_KM2
    ]
    why = "A count threshold is a whole number, so it can lie up to one handover below the speed's mean count."
    claim = Claim.all_near(
        "Detection at a threshold, with our tolerance", 0.5, 0.05, at_thresholds, why
    )
    return Finding(
        "detection", "Detection and false alarm against speed, T = 12 s.", data, draw, [claim]
    )


def thresholds(lab: Lab) -> Finding:
    model, (lower, upper) = (
        lab.gaussian(CURVE_KMH, WINDOW_S, 500),
        np.mgrid[0:10, 1:14].reshape(2, -1),
    )
    data = pd.DataFrame(
        {"lower": lower, "upper": upper, "p_detect": average_detection(model, lower, upper)}
    ).dropna()
    best, exact = best_thresholds(model), best_thresholds(lab.exact(CURVE_KMH, WINDOW_S, 500))
    # The paper's formula is the floor of the mean count at each speed threshold.
    nominal = np.floor(HANDOVERS_PER_SPACING * lab.exact(DEFAULT_THRESHOLDS_KMH, WINDOW_S, 500).s)
    claims = [
        Claim.near(
            "Best average detection at λ = 500, Gaussian sums in steps of 1 km/h",
            0.797,
            0.0005,
            best.p_detect,
        ),
        Claim.near(
            "The same by the exact law",
            0.797,
            0.0005,
            exact.p_detect,
            "The stated figure is that of the Gaussian fit; real detection is slightly better.",
        ),
        Claim.near("Best lower count threshold", 3, 0, best.lower),
        Claim.near("Best upper count threshold", 7, 0, best.upper),
        Claim.near("Lower count threshold by the formula", 3, 0, nominal[0]),
        Claim.near("Upper count threshold by the formula", 7, 0, nominal[1]),
        Claim.near(
            "Best lower count threshold with speeds in steps of 10 km/h",
            3,
            0,
            best_thresholds(lab.gaussian(SAMPLED_KMH, WINDOW_S, 500)).lower,
            "The optimum is flat, and depends on a grid of speeds that the paper does not state.",
        ),
    ]
    caption = "Detection averaged over 10 to 120 km/h for each pair of count thresholds, λ = 500."
    return Finding("thresholds", caption, data, partial(threshold_figure, data), claims)
