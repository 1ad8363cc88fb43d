"""What a run found, in two or three sentences. A page opens with them."""

from collections.abc import Iterator, Mapping
from itertools import islice

from estimators.support.units import S_PER_H
from reports.pages.scoreboard import has_truth
from reports.pages.steering_answer import steering_answer
from reports.scores.targets import (
    CURRENT_SPEED,
    IN_WORDS,
    WINDOW_MEAN,
    Scores,
    Summary,
    common_rmse,
)
from reports.scores.trade_off import is_idle

MOST_GROUPS = 4
MOST_ESTIMATORS = 8
LEAST_SPEED_KMH = 1.0  # Of a slower UE, an error in percent says nothing.


def answer(summary: Summary) -> list[str]:
    """The paragraphs of the answer."""
    if not has_truth(summary):
        return [_without_truth(summary)]
    paragraphs = steering_answer(summary)
    if not paragraphs and summary.get("question"):
        paragraphs = _of_groups(summary)
    return paragraphs or [" ".join(_of_estimators(summary))]


def _without_truth(summary: Summary) -> str:
    readings = []
    for name, scores in islice(summary["estimators"].items(), MOST_ESTIMATORS):
        if scores["mean_est_kmh"] is not None:
            readings.append(f"'{name}' reads {scores['mean_est_kmh']:.0f} km/h")
    opening = f"On average, {'; '.join(readings)}. " if readings else ""
    return f"{opening}The logs hold no speed and no position, so the estimates cannot be scored."


def _of_estimators(summary: Summary) -> list[str]:
    """The estimators' errors, and one thing to hold them against."""
    estimators = summary["estimators"]
    with_speed = [name for name in estimators if estimators[name]["rmse_own_kmh"] is not None]
    ranked = sorted(with_speed, key=lambda name: estimators[name]["rmse_own_kmh"])
    if not ranked:
        name, scores = next(iter(estimators.items()))
        sentences = [
            "No estimator gave a speed that could be scored.",
            _of_state(f"'{name}'", scores),
        ]
        return [sentence for sentence in [*sentences, _of_radio(summary["totals"])] if sentence]

    best = estimators[ranked[0]]
    if len(ranked) == 1:
        sentences = [
            f"'{ranked[0]}' estimates {IN_WORDS[best['target']]} with an RMSE of {_rmse(best)} and "
            f"a bias of {best['bias_own_kmh']:+z.1f} km/h.",
            _of_state("It", best),
        ]
    else:
        sentences = list(_by_target({name: estimators[name] for name in ranked[:MOST_ESTIMATORS]}))
    sentences.append(_of_radio(summary["totals"]) or _yardstick(summary, best))
    return [sentence for sentence in sentences if sentence]


def _by_target(ranked: Mapping[str, Scores]) -> Iterator[str]:
    """A sentence for each target. Errors against different truths make no ranking."""
    of_current = {name: each for name, each in ranked.items() if each["target"] == CURRENT_SPEED}
    of_mean = {name: each for name, each in ranked.items() if each["target"] == WINDOW_MEAN}
    if of_current:
        yield f"{_ranking(of_current, CURRENT_SPEED)}."
    if not of_mean:
        return
    sentence = _ranking(of_mean, WINDOW_MEAN)
    best = next(iter(of_mean))
    now_kmh = of_mean[best]["rmse_now_kmh"]
    if of_current and now_kmh is not None:
        sentence += f" (against the current speed, '{best}' has {now_kmh:.1f})"
    yield f"{sentence}."


def _ranking(ranked: Mapping[str, Scores], target: str) -> str:
    best, *others = ranked
    opening = f"Against {IN_WORDS[target]}, '{best}' has"
    if not others:
        return f"{opening} an RMSE of {_rmse(ranked[best])}"
    rest = " and ".join(f"'{name}' has {_rmse(ranked[name])}" for name in others)
    return f"{opening} the lowest RMSE, {_rmse(ranked[best])}; {rest}"


def _rmse(scores: Scores, key: str = "rmse_own_kmh") -> str:
    text = f"{scores[key]:.1f} km/h"
    if scores["answered"] in (1, None):
        return text
    return f"{text} (on the {min(scores['answered'], 0.99):.0%} of windows that it answers)"


def _of_state(subject: str, scores: Scores) -> str | None:
    if scores["p_detect_own"] is None:
        return None
    what = "gives the right mobility state"
    if scores.get("tells_only_low"):
        what = "rightly tells low mobility from the rest"
    return f"{subject} {what} in {scores['p_detect_own']:.1%} of its answers."


def _of_radio(totals: Scores) -> str | None:
    if totals.get("handovers_per_hour") is None:
        return None
    if is_idle(totals):
        return (
            f"In an hour, a UE makes {totals['reselections_per_hour']:,.0f} reselections. It is in "
            f"outage {totals['outage_share']:.1%} of the time."
        )
    reestablishments = totals.get("reestablishments_per_hour")
    after_failures = f"{reestablishments:,.0f} re-establishments, " if reestablishments else ""
    return (
        f"In an hour, a UE has {totals['handovers_per_hour']:,.0f} handovers, {after_failures}"
        f"{totals['failures_per_hour']:,.1f} failures and "
        f"{totals['ping_pongs_per_hour']:,.1f} ping-pongs."
    )


def _yardstick(summary: Summary, best: Scores) -> str:
    if summary["network"]:
        totals = summary["totals"]
        mean_kmh = totals["distance_km"] / totals["ue_seconds"] * S_PER_H
        return f"The true speed averages {mean_kmh:.0f} km/h."
    sentence = f"In the scored windows the true speed averages {best['mean_true_kmh']:.0f} km/h"
    constant_kmh = best["constant_rmse_own_kmh"]
    if constant_kmh is None:
        return f"{sentence}."
    return f"{sentence}, and always answering that has an RMSE of {constant_kmh:.1f} km/h."


def _of_groups(summary: Summary) -> list[str]:
    """For a scenario with a `question`: what each estimator reads for each group."""
    paragraphs = []
    for group in islice(summary["groups"], MOST_GROUPS):
        scored = {
            name: scores["groups"][group] | {"target": scores["target"]}
            for name, scores in islice(summary["estimators"].items(), MOST_ESTIMATORS)
            if scores["groups"][group]["rmse_own_kmh"] is not None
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
    key, target = common_rmse(scores["target"] for scores in scored.values())
    best = min(scored, key=lambda name: scored[name][key])
    rmse = _rmse(scored[best], key)
    return f"{text} Against {IN_WORDS[target]}, '{best}' has the lowest RMSE, {rmse}."


def _reading(scores: Scores) -> str:
    true_kmh = scores["mean_est_kmh"] - scores["bias_own_kmh"]  # On the windows that it answered.
    reading = f"reads {scores['mean_est_kmh']:.0f}"
    if true_kmh < LEAST_SPEED_KMH:
        return reading
    return f"{reading} ({scores['bias_own_kmh'] / true_kmh:+z.0%})"
