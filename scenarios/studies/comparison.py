"""Every estimator on a fixed set of cases: the table in "Choosing an estimator"."""

from typing import Any, NamedTuple

import pandas as pd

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
CALIBRATED_COUNT = {"count, calibrated": {"kind": "count", "calibrate": True, "ping_pong_s": 1}}


class Case(NamedTuple):
    layout: dict[str, Any]
    mobility: dict[str, Any]
    duration_s: float | None
    from_s: float  # Earlier rows are not scored.
    handover: dict[str, Any] | None = None


def _poisson(density_per_km2: float) -> dict[str, Any]:
    return {"kind": "poisson", "density_per_km2": density_per_km2}


def _straight(speed_kmh: float) -> dict[str, Any]:
    return {"kind": "linear", "speed_kmh": speed_kmh}


_TRAIN = {"kind": "train", "station_gaps_m": [7111]}
_METRO = _TRAIN | {
    "max_speed_kmh": 80,
    "accel_mps2": 1.0,
    "decel_mps2": 1.1,
    "dwell_s": 25,
    "station_gaps_m": [900] * 4,
}
_CLUSTERS = {
    "kind": "matern_cluster",
    "clusters_per_km2": 10,
    "in_cluster_per_km2": 500,
    "radius_m": 200,
}
_STOP_AND_GO = {"kind": "rwp", "speed_kmh": [20, 100], "xi_per_km2": 2, "pause_s": [0, 30]}
_A3 = {"kind": "a3", "failures": False}
CASES = {
    "Reference train": Case(_poisson(1000), _TRAIN, None, 30),
    "60 km/h, from 12 s": Case(_poisson(1000), _straight(60), 120, 12),
    "60 km/h, from 120 s": Case(_poisson(1000), _straight(60), 300, 120),
    "RWP, ξ = 10, λ = 500": Case(
        _poisson(500), {"kind": "rwp", "speed_kmh": 60, "xi_per_km2": 10}, 300, 12
    ),
    "Clusters, 60 km/h": Case(_CLUSTERS, _straight(60), 300, 12),
    "Hexagons, 60 km/h": Case(
        {"kind": "hexagonal", "density_per_km2": 1000}, _straight(60), 300, 12
    ),
    "Metro, λ = 500": Case(_poisson(500), _METRO, None, 30),
    "Stop and go, λ = 500": Case(_poisson(500), _STOP_AND_GO, 300, 30),
    "Winding, λ = 500": Case(_poisson(500), {"kind": "gauss_markov", "speed_kmh": 50}, 300, 30),
    "4 km/h": Case(_poisson(1000), _straight(4), 300, 30),
    "`a3`, 4 km/h": Case(_poisson(1000), _straight(4), 300, 30, _A3),
    "`a3`, 60 km/h": Case(_poisson(1000), _straight(60), 300, 30, _A3),
    "`a3`, train": Case(_poisson(1000), _TRAIN, None, 30, _A3),
    "`a3` with failures, train": Case(_poisson(1000), _TRAIN, None, 30, {"kind": "a3"}),
}


def score_case(
    case: Case, estimators: dict[str, dict[str, Any]], ues: int, seed: int = SEED
) -> pd.DataFrame:
    """Each estimator's error against the current speed, asked every second."""
    keys = {
        "seed": seed,
        "duration_s": case.duration_s,
        "layout": case.layout,
        "handover": case.handover,
        "ues": [{"count": ues, "mobility": case.mobility}],
        "estimators": [{"name": name, "step_s": 1, **table} for name, table in estimators.items()],
    }
    result = run(keys)
    rows = result.trace[result.trace["t_s"] >= case.from_s]
    true_kmh, true_state = (
        rows["true_now_kmh"],
        state_index(rows["true_now_kmh"], result.summary["thresholds_kmh"]),
    )
    has_interval = rows[["est_kmh", "est_lo_kmh", "est_hi_kmh"]].notna().all(axis=1)
    scores = {
        "rmse_kmh": (rows["est_kmh"] - true_kmh) ** 2,
        "coverage": true_kmh.between(rows["est_lo_kmh"], rows["est_hi_kmh"]).where(has_interval),
        "p_detect": (rows["state"].cat.codes == true_state).where(rows["state"].notna()),
        "answered": rows["state"].notna(),
    }
    means = pd.DataFrame(scores).astype(float).groupby(rows["estimator"], sort=False).mean()
    return means.assign(rmse_kmh=means["rmse_kmh"] ** 0.5)


def compare_estimators(
    ues: int = 200, seed: int = SEED, progress: Progress | None = None
) -> pd.DataFrame:
    """RMSE, interval coverage and detection probability, by case and estimator."""
    scores = {}
    for name, case in CASES.items():
        scores[name] = score_case(
            case, ESTIMATORS | (CALIBRATED_COUNT if case.handover else {}), ues, seed
        )
        if progress:
            progress(len(scores), len(CASES))
    return pd.concat(scores, names=["case"])


def as_markdown(scores: pd.DataFrame) -> str:
    def row(cells: list[str]) -> str:
        return f"| {' | '.join(cells)} |"

    def table(title: str, names: list[str], spelling: str) -> str:
        lines = [row([title, *names]), row(["---", *["--:"] * len(names)])]
        for case in scores.index.unique("case"):
            own = scores.loc[case]
            lines.append(
                row(
                    [
                        case,
                        *(
                            spelling.format(**own.loc[name]) if name in own.index else ""
                            for name in names
                        ),
                    ]
                )
            )
        return "\n".join(lines)

    with_speed = [name for name in ESTIMATORS | CALIBRATED_COUNT if name != "3gpp"]
    errors = table("RMSE in km/h (interval covers)", with_speed, "{rmse_kmh:.1f} ({coverage:.0%})")
    return (
        errors
        + "\n\n"
        + table("State right", ["3gpp", "count", "adaptive", "bayes", "map"], "{p_detect:.0%}")
    )
