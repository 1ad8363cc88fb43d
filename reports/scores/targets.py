"""Which true speed an estimator aims at, and its scores against that one.

Every score exists against the window's mean speed (`rmse_kmh`) and against the current speed
(`rmse_now_kmh`). The estimator's own (`rmse_own_kmh`) is a copy of whichever it aims at.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from reports.scores.declarations import CURRENT_TRUTH, MEAN_TRUTH, OWN_SUFFIX, WINDOW_METRICS

Summary = Mapping[str, Any]  # The content of summary.json.
Scores = Mapping[str, Any]  # An estimator's or a group's entry in it.

WINDOW_MEAN = "window mean"
CURRENT_SPEED = "current speed"
IN_WORDS = {WINDOW_MEAN: "the window's mean speed", CURRENT_SPEED: "the current speed"}

_SUFFIXES = {WINDOW_MEAN: MEAN_TRUTH.suffix, CURRENT_SPEED: CURRENT_TRUTH.suffix}
_NAME_PATTERNS = (
    *(metric.pattern for metric in WINDOW_METRICS if metric.truth is CURRENT_TRUTH),
    "constant_rmse{}_kmh",
)


def add_own_scores(overall: dict[str, Any], estimates_current_speed: bool) -> None:
    """Add `target` and the scores against it to an estimator's entry in the summary."""
    target = CURRENT_SPEED if estimates_current_speed else WINDOW_MEAN
    overall["target"] = target
    for scores in (overall, *overall["groups"].values()):
        for pattern in _NAME_PATTERNS:
            _copy_score(scores, pattern.format(_SUFFIXES[target]), pattern.format(OWN_SUFFIX))


def common_rmse(targets: Iterable[str]) -> tuple[str, str]:
    """The key of the RMSE by which estimators with these targets are ranked, and its truth."""
    target = CURRENT_SPEED if CURRENT_SPEED in targets else WINDOW_MEAN
    return f"rmse{_SUFFIXES[target]}_kmh", target


def _copy_score(scores: dict[str, Any], source: str, copy: str) -> None:
    scores[copy] = scores.get(source)  # Format 1 lacks some.
    if f"{source}_ci" in scores:
        scores[f"{copy}_ci"] = scores[f"{source}_ci"]
    for by_score in (scores.get("no_interval", {}), scores.get("denominators", {})):
        if source in by_score:
            by_score[copy] = by_score[source]
