"""The notes that say where a run's scores should not be taken at face value."""

from collections.abc import Iterator, Sequence

from estimators.support.notes import Note, remark, warning
from reports.scores.targets import Scores, Summary
from simulator.recording.windows import EstimatorSlot

FEWEST_HANDOVERS_A_TRIP = 3.0
# A phone's log has flicker and missed handovers, so a count needs this many times as many.
LOG_FACTOR = 3.0
NOTED_UNSCORED_SHARE = 0.1  # Of a log's windows, whose true speed is not known.
MOST_NAMED = 3


def caveats(
    summary: Summary, slots: Sequence[EstimatorSlot], first_exit: tuple[float, str] | None
) -> Iterator[Note]:
    """`first_exit` is when the first UE left the area that the sites cover, and its name."""
    if first_exit:
        t_s, ue = first_exit
        yield warning(
            "left_area",
            f"{summary['totals']['left_area']:,} UE(s) leave the area that the sites cover, first "
            f"'{ue}' at {t_s:g} s. Out there handovers do not follow the sites' density, so "
            "estimates can be far off.",
        )
    for slot in slots:
        scores = summary["estimators"][slot.name]
        yield from _unanswered_notes(slot.name, scores, is_compared=len(slots) > 1)
        yield from _range_notes(slot, scores)
        yield from _partial_interval_notes(slot.name, scores)
    yield from _other_time_notes(summary, slots)
    yield from _short_trip_notes(summary)
    yield from _few_handover_notes(summary, slots)
    if summary["network"] is None:
        yield from _unknown_truth_notes(summary)
        yield from _worse_than_constant_notes(summary)


def _named(names: Sequence[str]) -> str:
    more = f" and {len(names) - MOST_NAMED:,} more" if len(names) > MOST_NAMED else ""
    return ", ".join(f"'{name}'" for name in names[:MOST_NAMED]) + more


def _unanswered_notes(name: str, scores: Scores, is_compared: bool) -> Iterator[Note]:
    if scores["answered"] is None or scores["answered"] == 1:
        return
    answered = min(round(scores["answered"] * scores["windows"]), scores["windows"] - 1)
    text = f"'{name}' answered only {answered:,} of {scores['windows']:,} windows"
    if answered:
        text += ", and its scores cover those alone"
    if answered and is_compared:
        text += ". The estimators are scored on different windows, so their errors do not compare"
    yield warning("unanswered", f"{text}.")


def _range_notes(slot: EstimatorSlot, scores: Scores) -> Iterator[Note]:
    if scores["windows_out_of_range"]:
        yield warning(
            "out_of_range",
            f"'{slot.name}' is outside its range in {scores['windows_out_of_range']:,} of "
            f"{scores['windows']:,} windows: it is set up for speeds up to "
            f"{slot.highest_kmh:g} km/h.",
        )


def _partial_interval_notes(name: str, scores: Scores) -> Iterator[Note]:
    scored = sum(scores["by_speed"]["windows"])
    if 0 < scores["windows_with_interval"] < scored:
        yield warning(
            "unanswered",
            f"'{name}' gave an interval with only {scores['windows_with_interval']:,} of its "
            f"{scored:,} scored answers, and its coverage is of those alone.",
        )


def _other_time_notes(summary: Summary, slots: Sequence[EstimatorSlot]) -> Iterator[Note]:
    """A warning if windows of one length end at different times, while speeds change.

    One estimator can then miss the hard moments. Other lengths are plainly meant to differ.
    """
    first = slots[0]
    is_one_length = all(slot.window_s == first.window_s for slot in slots)
    others = [slot.name for slot in slots if slot.step_s != first.step_s]
    speeds_vary = any(
        own["constant_rmse_kmh"]
        for scores in summary["estimators"].values()
        for own in scores["groups"].values()
    )
    if is_one_length and others and speeds_vary:
        yield warning(
            "other_times",
            f"the windows of {_named(others)} end at other times than those of '{first.name}', so "
            "the comparison is rough. For a strict one, give all one step_s.",
        )


def _short_trip_notes(summary: Summary) -> Iterator[Note]:
    for name, scores in summary["estimators"].items():
        groups = [group for group, own in scores["groups"].items() if not own["windows"]]
        if groups:
            yield warning(
                "short_trips",
                f"the trips of {_named(groups)} are shorter than the window of '{name}', whose "
                "scores leave them out.",
            )


def _few_handover_notes(summary: Summary, slots: Sequence[EstimatorSlot]) -> Iterator[Note]:
    """A warning if the whole run has too few handovers. A slow group rightly has few."""
    is_simulated = summary["network"] is not None
    totals = summary["totals"]
    are_trips_quiet = totals["handovers"] < FEWEST_HANDOVERS_A_TRIP * totals["ues"]
    if is_simulated and are_trips_quiet and not all(slot.measures for slot in slots):
        yield warning(
            "few_handovers",
            f"the UEs make under {FEWEST_HANDOVERS_A_TRIP:g} handovers a trip on average, too few "
            "to say much about speed.",
        )
        return
    factor = 1 if is_simulated else LOG_FACTOR
    means = {slot: summary["estimators"][slot.name]["mean_handovers"] for slot in slots}
    starved = [slot for slot in slots if means[slot] < factor * slot.fewest_handovers]
    if starved:
        worst = min(starved, key=means.__getitem__)
        yield warning(
            "few_handovers",
            f"'{worst.name}' is outside its range: a window of {worst.window_s:g} s holds "
            f"{means[worst]:.2g} handovers on average, too few to count on. Lengthen the window.",
        )


def _unknown_truth_notes(summary: Summary) -> Iterator[Note]:
    """One remark for all estimators, as the gaps in a log's truth are the same for each."""
    for name, scores in summary["estimators"].items():
        if 0 < scores["windows_with_truth"] < (1 - NOTED_UNSCORED_SHARE) * scores["windows"]:
            yield remark(
                "true_speed",
                f"The true speed is known in {scores['windows_with_truth']:,} of the "
                f"{scores['windows']:,} windows of '{name}', and only those are scored.",
            )
            return


def _worse_than_constant_notes(summary: Summary) -> Iterator[Note]:
    for name, scores in summary["estimators"].items():
        rmse_kmh = scores["rmse_own_kmh"]
        constant_kmh = scores["constant_rmse_own_kmh"]
        if rmse_kmh is not None and rmse_kmh > constant_kmh > 1:
            yield warning(
                "worse_than_constant",
                f"'{name}' does worse here than always answering the mean speed "
                f"(RMSE {rmse_kmh:.1f} against {constant_kmh:.1f} km/h).",
            )
