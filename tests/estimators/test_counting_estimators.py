import copy

import numpy as np
import pytest
from helpers import keys, straight
from hypothesis import given
from hypothesis import strategies as st

import scenarios
from estimators import Adaptive, Bayes, Count, Handover, MapBased, SiteMap, ThreeGpp
from estimators.bayes import chord_hazard
from estimators.theory import Exact
from scenarios.studies.comparison import CASES, ESTIMATORS, score_case
from simulator.montecarlo.strip import chord_lengths

SEED = 777  # Neither tuned on nor reported.


def scores(case, names, ues=60):
    return score_case(CASES[case], {name: ESTIMATORS[name] for name in names}, ues, SEED)


@pytest.mark.slow
def test_targets_on_the_reference_train():
    found = scores("Reference train", ["count", "count, 30 s", "adaptive", "bayes", "map"])
    rmse = found["rmse_kmh"]
    speed_kmh = np.clip(1.8 * np.minimum(np.arange(300) - 10, 290 - np.arange(300)), 0, 120)
    for name, window_s in (
        ("count", 12),
        ("count, 30 s", 30),
    ):  # The error is the window's lag and the count's noise.
        mean_kmh = np.convolve((speed_kmh[1:] + speed_kmh[:-1]) / 2, np.ones(window_s) / window_s)[
            29:299
        ]
        squares = (mean_kmh - speed_kmh[30:]) ** 2 + Exact(
            mean_kmh, window_s, 1000
        ).estimator_std_kmh() ** 2
        assert rmse[name] == pytest.approx(np.sqrt(squares.mean()), abs=4 * 0.3)
    assert rmse["adaptive"] < min(rmse["count"], rmse["count, 30 s"])
    assert rmse["bayes"] <= 0.8 * rmse["count"]
    assert rmse["map"] <= 3


@pytest.mark.slow
def test_targets_at_a_steady_speed():
    assert scores("60 km/h, from 12 s", ["map"])["rmse_kmh"]["map"] <= 2
    found = scores("60 km/h, from 120 s", ["count", "adaptive", "bayes"], ues=150)
    assert (found["rmse_kmh"][["adaptive", "bayes"]] <= 0.7 * found["rmse_kmh"]["count"]).all()
    assert found["coverage"].between(0.85, 0.95).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "name", "share"),
    [("RWP, ξ = 10, λ = 500", "map", 0.6), ("Clusters, 60 km/h", "count, local", 0.75)],
)
def test_targets_against_the_count(case, name, share):
    rmse = scores(case, ["count", name])["rmse_kmh"]
    assert rmse[name] <= share * rmse["count"]


def test_map_gives_the_heading_and_survives_the_wrap_and_late_handovers():
    scenario = keys(
        straight(heading_deg=200),
        {"kind": "poisson", "density_per_km2": 1000, "wrap_sites": 400},
        30,
        120,
    )
    result = scenarios.run(scenario | {"estimators": ["map"]})
    rng = np.random.default_rng(1)
    assert np.median(np.abs(result.trace["heading_deg"] - 200)) < 0.5
    assert result.metrics["rmse_kmh"]["map"] < 2
    estimator = MapBased(sites=scenarios.network(scenario).sites, density_per_km2=1000)
    answers = []
    for _, own in result.handovers.groupby("ue"):
        estimator.start(0)
        for number, event in enumerate(
            zip(
                np.sort(own["t_s"] + rng.normal(0, 0.2, len(own))),
                own["from_cell"],
                own["to_cell"],
                strict=True,
            )
        ):
            estimator.observe(Handover(*event))
            answers += [estimator.estimate(event[0])[:3]] * (number > 8)
    speed, lower, upper = np.transpose(answers)
    assert np.sqrt(np.mean((speed - 60) ** 2)) < 4
    assert np.mean((lower <= 60) & (upper >= 60)) > 0.85
    assert np.median(upper - lower) < 8


def test_map_falls_back_on_the_count_among_unknown_cells():
    estimators = (
        MapBased(sites=SiteMap([(0, 0), (50, 0)]), density_per_km2=1000),
        Count(density_per_km2=1000),
    )
    for estimator in estimators:
        for t_s in range(1, 12):
            estimator.observe(Handover(t_s, "a", "b"))
    assert estimators[0].estimate(12)[:4] == estimators[1].estimate(12)[:4]


@pytest.mark.slow
def test_the_chord_hazard_is_that_of_simulated_chords():
    chords = np.concatenate(
        [chord_lengths(20_000.0, np.random.default_rng(seed)) for seed in range(10)]
    )
    for x in (0.1, 0.5, 1.0, 1.5, 2.0):
        assert np.exp(-chord_hazard(x)[1]) == pytest.approx(
            (chords > x).mean(), abs=0.001 + 4 * 0.5 / np.sqrt(len(chords))
        )


def after_steady_driving(estimator, until_s=120):
    for t_s in scenarios.run(keys(duration_s=until_s)).handovers["t_s"]:
        estimator.observe(Handover(t_s))
    return estimator


def test_for_bayes_silence_is_evidence_and_asking_changes_nothing():
    asked = after_steady_driving(Bayes(density_per_km2=1000))
    unasked = copy.deepcopy(asked)
    answers = [asked.estimate(t_s) for t_s in (120, 123.3, 126, 130, 150)]
    speeds = [answer.speed_kmh for answer in answers]
    assert speeds == sorted(speeds, reverse=True)
    assert speeds[0] == pytest.approx(60, abs=10)
    assert speeds[-1] < 3
    assert (answers[0].state, answers[-1].state, sum(answers[0].details)) == (
        "medium",
        "low",
        pytest.approx(1),
    )
    assert unasked.estimate(150).speed_kmh == pytest.approx(speeds[-1])


def test_the_adaptive_window_grows_and_shrinks():
    estimator = after_steady_driving(Adaptive(density_per_km2=1000), 200)
    assert estimator.estimate(200).details[0] > 100
    assert estimator.estimate(218).details[0] < 25


def states(estimator, times_s, asked_s, cells=None):
    cells = cells or range(len(times_s) + 1)
    found = []
    for t_s, is_question, number in sorted(
        [(t, False, i) for i, t in enumerate(times_s)] + [(t, True, 0) for t in asked_s]
    ):
        if is_question:
            found.append(estimator.estimate(t_s).state)
        else:
            estimator.observe(Handover(t_s, cells[number], cells[number + 1]))
    return found


def test_the_3gpp_rule():
    def rule(**more):
        return ThreeGpp(n_medium=2, n_high=4, window_s=30, hysteresis_s=60, **more)

    assert states(rule(), [1, 2, 3, 4, 5], [1, 2, 3, 4, 5]) == [
        "low",
        "low",
        "medium",
        "medium",
        "high",
    ]
    assert states(rule(standard="nr"), [1, 2, 3, 4, 5], [1, 2, 4, 5]) == [
        "low",
        "medium",
        "medium",
        "high",
    ]
    # Three handovers were last in the window until 33 s, whether or not anyone asked then.
    assert states(rule(), [1, 2, 3, 4, 5], [31.5, 92.9, 93.1]) == ["medium", "medium", "low"]
    assert states(rule(), [1, 2, 3, 4, 5], [5], cells="ababab") == ["low"]
    assert states(ThreeGpp(density_per_km2=1000, window_s=12), range(1, 12), [5, 6, 10, 11]) == [
        "low",
        "medium",
        "medium",
        "high",
    ]


def test_3gpp_counts_no_re_establishment():
    for after_failure, state in ((False, "high"), (True, "low")):
        rule = ThreeGpp(n_medium=1, n_high=2)
        for t_s in range(3):
            rule.observe(Handover(t_s, t_s, t_s + 1, after_failure=after_failure))
        assert rule.estimate(3).state == state


def test_a_state_without_a_speed_is_scored_as_a_state():
    found = scenarios.run(keys(count=5, estimators=["3gpp"])).summary["estimators"]["3gpp"]
    assert found["rmse_kmh"] is None
    assert found["p_detect"] > 0.8


def test_count_filters_ping_pongs_and_weighs_tiers():
    def speed_kmh(events, **options):
        estimator = Count(density_per_km2=(np.pi / 4 * 300) ** 2, **options)  # 1 km/h a handover.
        for event in events:
            estimator.observe(Handover(*event))
        return estimator.estimate(12).speed_kmh

    assert speed_kmh(
        [(1, "a", "b"), (1.5, "b", "a"), (4, "a", "b"), (6, "b", "a")], ping_pong_s=1
    ) == pytest.approx(2)
    assert speed_kmh([(1, "a", "b"), (1.5, "b", "c")], ping_pong_s=1) == pytest.approx(2)
    tiers = [("macro", "macro"), ("macro", "small"), ("small", "small"), ("small", "macro")]
    weights = {"macro_small": 0.45, "small_macro": 0.25, "small_small": 0.1}
    assert speed_kmh([(1, 0, 1, *pair) for pair in tiers], weights=weights) == pytest.approx(1.8)
    assert speed_kmh([(1,), (2,), (3,)], correction=[(1, 2), (2, 6)]) == pytest.approx(10)


gaps_s = st.sampled_from([0, 1e-6, 0.01, 0.7, 3, 50, 900])


@given(st.lists(st.tuples(gaps_s, st.integers(0, 11), gaps_s), max_size=25))
def test_any_events_give_a_finite_speed_within_its_interval(events):
    sites = SiteMap([(x, y) for x in (0, 30, 60) for y in (0, 30, 2000)])
    for estimator in (
        *(kind(density_per_km2=1000) for kind in (Count, Adaptive, Bayes)),
        MapBased(sites=sites, density_per_km2=1000),
    ):
        t_s = 0.0
        serving = 0
        for before_s, cell, after_s in events:
            estimator.observe(Handover(t_s := t_s + before_s, serving, cell))
            answer = estimator.estimate(t_s := t_s + after_s)
            serving = cell
            assert 0 <= answer.lo_kmh <= answer.speed_kmh <= answer.hi_kmh < np.inf
