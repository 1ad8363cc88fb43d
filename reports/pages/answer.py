"""The answer to a scenario's `question`: how far off each estimator is, in a few sentences."""

from collections.abc import Mapping
from itertools import islice
from typing import Any

MOST_GROUPS = 4
MOST_ESTIMATORS = 8
LEAST_SPEED_KMH = 1.0  # Of a slower UE, an error in percent says nothing.

Scores = Mapping[str, Any]


def answer(summary: Mapping[str, Any]) -> list[str]:
    """A paragraph for each group. None without a question."""
    if not summary.get("question"):
        return []
    paragraphs = []
    for group in islice(summary["groups"], MOST_GROUPS):
        scored = {
            name: scores["groups"][group]
            for name, scores in islice(summary["estimators"].items(), MOST_ESTIMATORS)
            if scores["groups"][group]["rmse_kmh"] is not None
        }
        if scored:
            paragraphs.append(_of_group(group, scored))
    return paragraphs


def _of_group(group: str, scored: Mapping[str, Scores]) -> str:
    first, *_ = scored.values()
    readings = "; ".join(f"'{name}' {_reading(scores)}" for name, scores in scored.items())
    text = f"'{group}' goes {first['mean_true_kmh']:.0f} km/h. On average, {readings}."
    if len(scored) == 1:
        return text
    best = min(scored, key=lambda name: scored[name]["rmse_kmh"])
    return f"{text} '{best}' has the lowest RMSE, {scored[best]['rmse_kmh']:.1f} km/h."


def _reading(scores: Scores) -> str:
    true_kmh = scores["mean_est_kmh"] - scores["bias_kmh"]  # On the windows that it answered.
    reading = f"reads {scores['mean_est_kmh']:.0f}"
    if true_kmh < LEAST_SPEED_KMH:
        return reading
    return f"{reading} ({scores['bias_kmh'] / true_kmh:+z.0%})"
