"""What a closed loop found: the same trips with fixed settings, and under each kind of steering."""

from collections.abc import Mapping, Sequence

from reports.scores.steering import contests
from reports.scores.targets import Scores, Summary
from reports.scores.trade_off import Stake, stakes_of_steering
from simulator.handover.steering import FIXED, TRUTH

MOST_CONTESTS = 3
MOST_STEERERS = 8


def steering_answer(summary: Summary) -> list[str]:
    """A paragraph for each set of trips, the worst with fixed settings first; or none."""
    stakes = stakes_of_steering(summary["totals"])
    by_trips = contests(summary["groups"], summary.get("steering"))
    compared = {}
    for trips, by_steer in by_trips.items():
        scores = {steer: summary["groups"][group] for steer, group in by_steer.items()}
        is_scored = all(each.get(key) is not None for each in scores.values() for key, *_ in stakes)
        if FIXED in scores and len(scores) > 1 and is_scored:
            compared[trips] = scores
    ranked = sorted(compared, key=lambda trips: -compared[trips][FIXED][stakes[0].key])
    paragraphs = []
    for trips in ranked[:MOST_CONTESTS]:
        sentences = [
            *_of_outcomes(trips, compared[trips], stakes),
            *_of_states(summary, by_trips[trips]),
        ]
        paragraphs.append(" ".join(sentences))
    return paragraphs


def _of_outcomes(trips: str, by_steer: Mapping[str, Scores], stakes: Sequence[Stake]) -> list[str]:
    """Fixed settings against the estimator that lowers the first stake most, and then the rest."""
    if len({_values(scores, stakes) for scores in by_steer.values()}) == 1:
        unchanged = " nor ".join(stake.short_words for stake in stakes[:2])
        return [f"On the '{trips}' trips, steering changes neither {unchanged}."]
    aim = stakes[0]
    estimators = [steer for steer in by_steer if steer not in (FIXED, TRUTH)]
    best = min(estimators or [TRUTH], key=lambda steer: by_steer[steer][aim.key])
    who = _who(best)
    if len(estimators) > 1:
        who += f", the estimator with {aim.lowest},"
    changes = _changes(by_steer[FIXED], by_steer[best], stakes)
    sentences = [f"On the '{trips}' trips, steering by {who} takes {changes}."]
    others = {steer: scores for steer, scores in by_steer.items() if steer not in (FIXED, best)}
    if others:
        sentences.append(_of_other_steerings(others, stakes))
    return sentences


def _changes(fixed: Scores, steered: Scores, stakes: Sequence[Stake]) -> str:
    """Such as "the failures from 9 to 4, and the ping-pongs from 2 to 3"."""
    aim, *costs = stakes
    changes = [f"the {aim.words} {_change(fixed, steered, aim)}"]
    for cost in costs:
        words = cost.words if aim.is_share else cost.short_words  # A rate has said the unit.
        changes.append(f"the {words} {_change(fixed, steered, cost)}")
    *first_changes, last_change = changes
    return f"{', '.join(first_changes)}, and {last_change}"


def _of_other_steerings(by_steer: Mapping[str, Scores], stakes: Sequence[Stake]) -> str:
    clauses: list[str] = []
    for steer in list(by_steer)[:MOST_STEERERS]:
        opening = f"by {_who(steer)}" if clauses else f"Steered by {_who(steer)} they are"
        clauses.append(f"{opening} {_values(by_steer[steer], stakes)}")
    return f"{'; '.join(clauses)}."


def _of_states(summary: Summary, groups_by_steer: Mapping[str, str]) -> list[str]:
    """How often each estimator has the right state on the trips that it steers."""
    shares = []
    for steer, group in groups_by_steer.items():
        if steer in (FIXED, TRUTH):
            continue
        overall = summary["estimators"][steer]
        share = overall["groups"][group]["p_detect_own"]
        if share is not None:
            remark = " (on low or not)" if overall.get("tells_only_low") else ""
            shares.append(f"{share:.0%} for '{steer}'{remark}")
    listed = ", ".join(shares[:MOST_STEERERS])
    return [f"The share of right states is {listed}."] if shares else []


def _who(steer: str) -> str:
    return "the true state" if steer == TRUTH else f"'{steer}'"


def _values(scores: Scores, stakes: Sequence[Stake]) -> str:
    *first, last = (stake.text(scores[stake.key]) for stake in stakes)
    return f"{', '.join(first)} and {last}"


def _change(before: Scores, after: Scores, stake: Stake) -> str:
    key = stake.key
    text = f"from {stake.text(before[key])} to {stake.text(after[key])}"
    if _do_intervals_overlap(before[f"{key}_ci"], after[f"{key}_ci"]):
        return f"{text} (intervals overlap)"
    return text


def _do_intervals_overlap(first: list[float] | None, second: list[float] | None) -> bool:
    if not (first and second):
        return False
    return max(first[0], second[0]) <= min(first[1], second[1])
