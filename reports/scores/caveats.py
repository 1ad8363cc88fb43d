"""The notes that say where a run's scores should not be taken at face value."""

import math
from collections.abc import Iterator, Sequence

from estimators.support.units import HALF_TICK_S
from reports.scores.targets import Scores, Summary
from simulator.recording.windows import EstimatorSlot

NOT_COUNTING = ("calibrated", "map", "signal")
FEWEST_HANDOVERS_A_TRIP = 3.0
# A phone's log has flicker and missed handovers, so it needs more of them than a simulation.
FEWEST_HANDOVERS_IN_A_LOGS_WINDOW = 3.0
MOST_NAMED = 3


def caveats(summary: Summary, slots: Sequence[EstimatorSlot]) -> Iterator[str]:
    is_simulated = summary["network"] is not None
    for slot in slots:
        scores = summary["estimators"][slot.name]
        yield from _unanswered(slot.name, scores, is_compared=len(slots) > 1)
        yield from _out_of_range(slot, scores)
        yield from _without_intervals(slot.name, scores)
    yield from _asked_at_other_times(summary, slots)
    yield from _without_windows(summary)
    if is_simulated:
        yield from _sparse_simulation(summary, slots)
    else:
        yield from _sparse_logs(summary)
        yield from _unknown_truth(summary)
        yield from _worse_than_constant(summary)
    yield from _missing_intervals(summary)


def _named(names: Sequence[str]) -> str:
    more = f" and {len(names) - MOST_NAMED:,} more" if len(names) > MOST_NAMED else ""
    return ", ".join(f"'{name}'" for name in names[:MOST_NAMED]) + more


def _unanswered(name: str, scores: Scores, is_compared: bool) -> Iterator[str]:
    if scores["answered"] is None or scores["answered"] == 1:
        return
    answered = min(round(scores["answered"] * scores["windows"]), scores["windows"] - 1)
    note = f"Warning: '{name}' answered only {answered:,} of {scores['windows']:,} windows"
    if answered:
        note += ", and its scores cover those alone"
    if answered and is_compared:
        note += ". The estimators are scored on different windows, so their errors do not compare"
    yield f"{note}."


def _out_of_range(slot: EstimatorSlot, scores: Scores) -> Iterator[str]:
    if scores["windows_out_of_range"]:
        yield (
            f"Warning: '{slot.name}' is outside its range in {scores['windows_out_of_range']:,} of "
            f"{scores['windows']:,} windows: it is set up for speeds up to "
            f"{slot.highest_kmh:g} km/h."
        )


def _without_intervals(name: str, scores: Scores) -> Iterator[str]:
    scored = sum(scores["by_speed"]["windows"])
    if 0 < scores["windows_with_interval"] < scored:
        yield (
            f"Warning: '{name}' gave an interval with only {scores['windows_with_interval']:,} of "
            f"its {scored:,} scored answers, and its coverage is of those alone."
        )


def _asked_at_other_times(summary: Summary, slots: Sequence[EstimatorSlot]) -> Iterator[str]:
    """It matters only where speeds change: one estimator can then miss the hard moments."""
    others = [slot.name for slot in slots if not _end_together(slots[0], slot)]
    speeds_vary = any(
        own["constant_rmse_kmh"]
        for scores in summary["estimators"].values()
        for own in scores["groups"].values()
    )
    if not (others and speeds_vary):
        return
    # Windows of different lengths are plainly meant to differ, so they need no alarm.
    is_one_length = len({slot.window_s for slot in slots}) == 1
    yield (
        f"{'Warning: the' if is_one_length else 'The'} windows of {_named(others)} end at other "
        f"times than those of '{slots[0].name}', so the comparison is rough. For a strict one, "
        "give all one step_s that divides their window_s."
    )


def _end_together(first: EstimatorSlot, second: EstimatorSlot) -> bool:
    offset_s = math.remainder(first.window_s - second.window_s, first.step_s)
    return first.step_s == second.step_s and abs(offset_s) < HALF_TICK_S


def _without_windows(summary: Summary) -> Iterator[str]:
    for name, scores in summary["estimators"].items():
        groups = [group for group, own in scores["groups"].items() if not own["windows"]]
        if groups:
            yield (
                f"Warning: the trips of {_named(groups)} are shorter than the window of '{name}', "
                "whose scores leave them out."
            )


def _sparse_simulation(summary: Summary, slots: Sequence[EstimatorSlot]) -> Iterator[str]:
    """Any estimator needs some handovers on a trip, and one that counts needs them in a window."""
    quiet = [
        group
        for group, totals in summary["groups"].items()
        if totals["handovers"] < FEWEST_HANDOVERS_A_TRIP * totals["ues"]
    ]
    if quiet and any(each["kind"] != "signal" for each in summary["estimators"].values()):
        yield (
            f"Warning: the UEs of {_named(quiet)} make under {FEWEST_HANDOVERS_A_TRIP:g} handovers "
            "a trip on average, too few to say much about speed."
        )
    for slot in slots:
        means = {
            group: scores["mean_handovers"]
            for group, scores in summary["estimators"][slot.name]["groups"].items()
            if scores["windows"]
            and scores["mean_handovers"] < slot.fewest_handovers
            and group not in quiet
        }
        if means:
            yield (
                f"Warning: '{slot.name}' is outside its range for {_named(list(means))}: a window "
                f"of {slot.window_s:g} s holds as few as {min(means.values()):.2g} handovers on "
                "average, too few to count on. Lengthen window_s."
            )


def _sparse_logs(summary: Summary) -> Iterator[str]:
    """Only for the estimators that go by the number of handovers, or may do so."""
    counting = [each for each in summary["estimators"].values() if each["kind"] not in NOT_COUNTING]
    sparsest = min(counting, key=lambda scores: scores["mean_handovers"], default=None)
    if sparsest and sparsest["mean_handovers"] < FEWEST_HANDOVERS_IN_A_LOGS_WINDOW:
        yield (
            f"Warning: a window of {sparsest['window_s']:g} s holds "
            f"{sparsest['mean_handovers']:.2f} handovers on average, "
            "too few to say much about speed."
        )


def _unknown_truth(summary: Summary) -> Iterator[str]:
    for name, scores in summary["estimators"].items():
        if 0 < scores["windows_with_truth"] < scores["windows"]:
            yield (
                f"The true speed is known in {scores['windows_with_truth']:,} of the "
                f"{scores['windows']:,} windows of '{name}', and only those are scored."
            )


def _worse_than_constant(summary: Summary) -> Iterator[str]:
    for name, scores in summary["estimators"].items():
        rmse_kmh = scores["rmse_own_kmh"]
        constant_kmh = scores["constant_rmse_own_kmh"]
        if rmse_kmh is not None and rmse_kmh > constant_kmh > 1:
            yield (
                f"Warning: '{name}' does worse here than always answering the mean speed "
                f"(RMSE {rmse_kmh:.1f} against {constant_kmh:.1f} km/h)."
            )


def _missing_intervals(summary: Summary) -> Iterator[str]:
    """One note for each reason, with the first score that it holds for."""
    owners = {f"'{name}'": scores for name, scores in summary["estimators"].items()}
    owners["the run"] = summary["totals"]
    for group, totals in summary["groups"].items():
        owners[f"group '{group}'"] = totals
        for name, scores in summary["estimators"].items():
            owners[f"'{name}' on group '{group}'"] = scores["groups"][group]
    examples: dict[str, str] = {}
    for owner, scores in owners.items():
        for key, reason in scores.get("no_interval", {}).items():
            examples.setdefault(reason, f"{key} of {owner}")
    for reason, example in examples.items():
        yield f"Some scores, such as {example}, have no 95% interval: {reason}."
