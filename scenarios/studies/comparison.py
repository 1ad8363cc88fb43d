"""Every estimator on a fixed set of cases: the table in "Choosing an estimator"."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from estimators.support.arguments import names_bad_arguments
from estimators.theory.model import state_index
from scenarios.running.progress import Progress
from scenarios.running.runner import run

SEED = 2026  # No estimator was tuned on it.
ESTIMATORS: dict[str, dict[str, Any]] = {
    "count": {"kind": "count"},
    "count, 30 s": {"kind": "count", "window_s": 30},
    "count, local": {"kind": "count", "local_density": True},
    "adaptive": {"kind": "adaptive"},
    "bayes": {"kind": "bayes"},
    "map": {"kind": "map"},
    "3gpp": {"kind": "3gpp"},
}
# Added in the cases that name a handover rule, under which the plain count is biased.
WITH_RADIO: dict[str, dict[str, Any]] = {
    "count, calibrated": {"kind": "count", "calibrate": True, "ping_pong_s": 1},
    "signal": {"kind": "signal"},
}


class Case(NamedTuple):
    """The keys of a scenario with one group of UEs."""

    layout: dict[str, Any]
    mobility: dict[str, Any]
    from_s: float  # Earlier rows are not scored.
    duration_s: float | None = None  # None for a trip that ends by itself.
    handover: dict[str, Any] | None = None
    height_m: float | None = None


def _poisson(density_per_km2: float) -> dict[str, Any]:
    return {"kind": "poisson", "density_per_km2": density_per_km2}


def _straight(speed_kmh: float) -> dict[str, Any]:
    return {"kind": "linear", "speed_kmh": speed_kmh}


_HEXAGONS = {"kind": "hexagonal", "density_per_km2": 1000}
_CLUSTERS = {
    "kind": "matern_cluster",
    "clusters_per_km2": 10,
    "in_cluster_per_km2": 500,
    "radius_m": 200,
}
_TRAIN = {"kind": "train", "station_gaps_m": [7111]}
_METRO = {
    "kind": "train",
    "station_gaps_m": [900] * 4,
    "max_speed_kmh": 80,
    "accel_mps2": 1.0,
    "decel_mps2": 1.1,
    "dwell_s": 25,
}
_RWP = {"kind": "rwp", "speed_kmh": 60, "xi_per_km2": 10}
_STOP_AND_GO = {"kind": "rwp", "speed_kmh": [20, 100], "xi_per_km2": 2, "pause_s": [0, 30]}
_WINDING = {"kind": "gauss_markov", "speed_kmh": 50}
_A3 = {"kind": "a3", "failures": False}
_STREETS = _poisson(100) | {"height_m": 10}
_ROOFS = {
    "kind": "hexagonal",
    "density_per_km2": 4.619,
    "sectors": 3,
    "height_m": 25,
    "tilt_deg": 12,
}
_FADING = _A3 | {"carrier_ghz": 3.5, "fading_branches": 2}
_UMI: dict[str, Any] = {"handover": _FADING | {"channel": "umi"}, "height_m": 1.5}
_UMA: dict[str, Any] = {
    "handover": _FADING | {"channel": "uma", "antenna": "tr38901"},
    "height_m": 1.5,
}
CASES = {
    "Reference train": Case(_poisson(1000), _TRAIN, from_s=30),
    "60 km/h, from 12 s": Case(_poisson(1000), _straight(60), from_s=12, duration_s=120),
    "60 km/h, from 120 s": Case(_poisson(1000), _straight(60), from_s=120, duration_s=300),
    "RWP, ξ = 10, λ = 500": Case(_poisson(500), _RWP, from_s=12, duration_s=300),
    "Clusters, 60 km/h": Case(_CLUSTERS, _straight(60), from_s=12, duration_s=300),
    "Hexagons, 60 km/h": Case(_HEXAGONS, _straight(60), from_s=12, duration_s=300),
    "Metro, λ = 500": Case(_poisson(500), _METRO, from_s=30),
    "Stop and go, λ = 500": Case(_poisson(500), _STOP_AND_GO, from_s=30, duration_s=300),
    "Winding, λ = 500": Case(_poisson(500), _WINDING, from_s=30, duration_s=300),
    "4 km/h": Case(_poisson(1000), _straight(4), from_s=30, duration_s=300),
    "`a3`, 4 km/h": Case(_poisson(1000), _straight(4), from_s=30, duration_s=300, handover=_A3),
    "`a3`, 60 km/h": Case(_poisson(1000), _straight(60), from_s=30, duration_s=300, handover=_A3),
    "`a3`, train": Case(_poisson(1000), _TRAIN, from_s=30, handover=_A3),
    "`a3` with failures, train": Case(_poisson(1000), _TRAIN, from_s=30, handover={"kind": "a3"}),
    "`umi`, 4 km/h": Case(_STREETS, _straight(4), from_s=30, duration_s=200, **_UMI),
    "`umi`, 60 km/h": Case(_STREETS, _straight(60), from_s=30, duration_s=200, **_UMI),
    "`umi`, train": Case(_STREETS, _TRAIN, from_s=30, **_UMI),
    "`uma`, 60 km/h": Case(_ROOFS, _straight(60), from_s=30, duration_s=200, **_UMA),
    "`uma`, train": Case(_ROOFS, _TRAIN, from_s=30, **_UMA),
}


@names_bad_arguments
def compare_estimators(
    ues: int = 200, seed: int = SEED, progress: Progress | None = None
) -> pd.DataFrame:
    """Score the built-in estimators on a fixed set of layouts, movements and handover rules.

    Each estimator is asked every second, and judged against the speed at that instant.

    Parameters
    ----------
    ues : int
        How many trips each case has.
    seed : int
        Fixes the layouts and the trips.
    progress : callable, optional
        Called after each case, with the number done and the number in all.

    Returns
    -------
    DataFrame
        A row for each case and estimator. ``rmse_kmh`` is the error, ``coverage`` the share of 90%
        intervals that hold the truth, ``p_detect`` the share of answers with the right state, and
        ``answered`` the share of seconds with an answer.
    """
    scores = {}
    for name, case in CASES.items():
        estimators = ESTIMATORS | WITH_RADIO if case.handover else ESTIMATORS
        scores[name] = score_case(case, estimators, ues, seed)
        if progress:
            progress(len(scores), len(CASES))
    return pd.concat(scores, names=["case"])


def score_case(
    case: Case, estimators: dict[str, dict[str, Any]], ues: int, seed: int = SEED
) -> pd.DataFrame:
    """One case's rows of `compare_estimators`."""
    scenario = {
        "seed": seed,
        "duration_s": case.duration_s,
        "layout": case.layout,
        "handover": case.handover,
        "ues": [{"count": ues, "height_m": case.height_m, "mobility": case.mobility}],
        "estimators": [{"name": name, "step_s": 1, **keys} for name, keys in estimators.items()],
    }
    result = run(scenario)
    rows = result.trace[result.trace["t_s"] >= case.from_s]

    true_kmh = rows["true_now_kmh"]
    true_state = state_index(true_kmh, result.summary["thresholds_kmh"])
    has_state = rows["state"].notna()
    has_right_state = rows["state"].cat.codes == true_state
    has_interval = rows[["est_kmh", "est_lo_kmh", "est_hi_kmh"]].notna().all(axis=1)
    is_covered = true_kmh.between(rows["est_lo_kmh"], rows["est_hi_kmh"])
    terms = pd.DataFrame(
        {
            "squared_error": (rows["est_kmh"] - true_kmh) ** 2,
            "coverage": is_covered.where(has_interval),
            "p_detect": has_right_state.where(has_state),
            "answered": has_state,
        }
    )
    scores = terms.astype(float).groupby(rows["estimator"], sort=False).mean()
    mean_squared_error = scores.pop("squared_error")
    scores.insert(0, "rmse_kmh", mean_squared_error**0.5)
    return scores


def as_markdown(scores: pd.DataFrame) -> str:
    """The scores of `compare_estimators` as two tables: of speeds, and of states."""
    give_speed = [name for name in ESTIMATORS | WITH_RADIO if name != "3gpp"]
    speeds = _markdown_table(
        scores, "RMSE in km/h (interval covers)", give_speed, "{rmse_kmh:.1f} ({coverage:.0%})"
    )
    states = _markdown_table(
        scores, "State right", ["3gpp", "count", "adaptive", "bayes", "map"], "{p_detect:.0%}"
    )
    return f"{speeds}\n\n{states}"


def _markdown_table(
    scores: pd.DataFrame, title: str, estimators: Sequence[str], template: str
) -> str:
    alignments = ["---"] + ["--:"] * len(estimators)
    rows = [[title, *estimators], alignments]
    for case in scores.index.unique("case"):
        row = [case]
        for estimator in estimators:
            if (case, estimator) in scores.index:
                row.append(template.format(**scores.loc[case].loc[estimator]))
            else:
                row.append("")
        rows.append(row)
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
