"""A built-in estimator that is marked `repeatable` is not disturbed by being asked more often."""

import numpy as np
import pytest

import estimators
from estimators import (
    Adaptive,
    Bayes,
    Calibrated,
    Calibration,
    Count,
    Handover,
    MapBased,
    SiteMap,
    ThreeGpp,
)
from estimators.calibration import FEATURES, STAGE_COUNT, Cell, Entry
from estimators.interface import BaseEstimator
from estimators.support.repeatable import is_repeatable

DENSITY_PER_KM2 = 400
SITES = SiteMap(np.random.default_rng(0).uniform(0, 500, (100, 2)))
OFF_THE_MAP = len(SITES)
HANDOVER_COUNT = 150
WINDOW_S = 12


def neighbours(cell):
    rows, _ = SITES.nearest(SITES.xy_m[cell], count=5)
    return rows[1:].tolist()


def calibration():
    """A model in which every feature counts, and which lacks some of the cells."""
    rng = np.random.default_rng(0)
    cells = {}
    for cell in range(80):
        entry = Entry(
            handovers=3,
            place_m=tuple(SITES.xy_m[cell]),
            spread_m=20,
            offsets_kmh=rng.normal(0, 5, STAGE_COUNT).tolist(),
        )
        entries = {str(other): entry for other in neighbours(cell)}
        speed_kmh = rng.uniform(10, 60)
        cells[str(cell)] = Cell(seen_s=100, speed_kmh=speed_kmh, stay_s=5, entries=entries)
    return Calibration(
        format=1,
        window_s=WINDOW_S,
        density_per_km2=DENSITY_PER_KM2,
        mean_speed_kmh=35,
        projection=None,
        weights=dict.fromkeys(FEATURES, 0.5) | {"constant": 35},
        error_quantiles_kmh=(-10, 10),
        held_out_rmse_kmh=6,
        constant_rmse_kmh=12,
        cells=cells,
    )


ESTIMATORS = {
    "count": Count(density_per_km2=DENSITY_PER_KM2),
    "refined count": Count(
        density_per_km2=DENSITY_PER_KM2,
        local_density=True,
        sites=SITES,
        ping_pong_s=3 * WINDOW_S,  # So that the handover to be cancelled may have expired.
    ),
    "3gpp": ThreeGpp(n_medium=3, n_high=6, window_s=WINDOW_S),
    "adaptive": Adaptive(density_per_km2=DENSITY_PER_KM2, longest_s=60),
    "bayes": Bayes(density_per_km2=DENSITY_PER_KM2),
    "map": MapBased(density_per_km2=DENSITY_PER_KM2, sites=SITES),
    "calibrated": Calibrated(calibration=calibration(), window_s=WINDOW_S),
}


def random_handovers(rng):
    """A walk from cell 0 with returns, long silences, and detours off the map."""
    gaps_s = rng.exponential(2.0, HANDOVER_COUNT)
    is_silence = rng.random(HANDOVER_COUNT) < 0.05
    gaps_s[is_silence] = rng.uniform(20, 200, is_silence.sum())
    times_s = np.cumsum(gaps_s)
    # As in a log, some fall on a whole second: there they meet questions, and one another.
    is_whole = rng.random(HANDOVER_COUNT) < 0.3
    times_s[is_whole] = np.ceil(times_s[is_whole])

    handovers = []
    serving = 0
    last_on_map = 0
    for t_s in sorted(times_s.tolist()):
        if serving != OFF_THE_MAP and rng.random() < 0.05:
            target = OFF_THE_MAP
        else:
            target = int(rng.choice(neighbours(last_on_map)))
            last_on_map = target
        handovers.append(Handover(t_s, serving, target))
        serving = target
    return handovers


def answers_at(ends_s, estimator, handovers, extra_times_s):
    """An extra question comes before a handover of the same time, and a window's end after it."""
    events = [(t_s, "extra", None) for t_s in extra_times_s]
    events += [(handover.t_s, "handover", handover) for handover in handovers]
    events += [(t_s, "end", None) for t_s in ends_s]
    events.sort(key=lambda event: event[0])

    estimator.start(0.0, 0)
    answers = []
    for t_s, kind, handover in events:
        if kind == "handover":
            estimator.observe(handover)
        elif kind == "end":
            answers.append(repr(estimator.estimate(t_s)))  # As text, NaN equals NaN.
        else:
            estimator.estimate(t_s)
    return answers


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", ESTIMATORS)
def test_extra_questions_change_no_answer(name, seed):
    rng = np.random.default_rng(seed)
    handovers = random_handovers(rng)
    duration_s = handovers[-1].t_s + 100
    ends_s = np.arange(WINDOW_S, duration_s, WINDOW_S, dtype=float).tolist()
    extra_times_s = np.arange(duration_s).tolist()
    extra_times_s += rng.uniform(0, duration_s, 300).tolist()
    extra_times_s += [handover.t_s for handover in handovers]

    undisturbed = answers_at(ends_s, ESTIMATORS[name], handovers, [])
    assert len(set(undisturbed)) >= 3
    assert answers_at(ends_s, ESTIMATORS[name], handovers, extra_times_s) == undisturbed


def test_every_marked_estimator_is_tested():
    public = [getattr(estimators, name) for name in estimators.__all__]
    classes = [each for each in public if isinstance(each, type)]
    built_in = [each for each in classes if issubclass(each, BaseEstimator)]
    marked = {each for each in built_in if is_repeatable(each, "estimate")}
    tested = {type(estimator) for estimator in ESTIMATORS.values()}
    assert marked == tested | {estimators.SignalBased}  # That one is in test_signal.py.
