"""Make a local clock run on: past midnight, and through a change to or from summer time."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from estimators.support.units import S_PER_H
from scenarios.readers.columns.dates import HALF_DAY_H, S_PER_DAY, S_PER_MIN

ORDERED_SHARE = 0.9  # Of its steps go one way, if a file is in time order.
LONGEST_STEP_BACK_S = 2 * S_PER_H  # In such a file, a time that is earlier still is the next day's.
CHANGE_STEPS = 3  # A change of clock lies within this many usual steps of a full hour.
LEAST_TOLERANCE_S = 5.0
MOST_TOLERANCE_S = 15 * S_PER_MIN
# Where and when clocks change (IANA time zone database).
CHANGE_HOURS = (22, 23, 0, 1, 2, 3)
CHANGE_MONTHS = (3, 4, 9, 10, 11)
SUNDAY = 6


class ClockChanges(NamedTuple):
    seconds: np.ndarray  # With the changes undone.
    rows: np.ndarray  # The first after each change.


def past_midnight(times_of_day_s: np.ndarray, ues: np.ndarray) -> np.ndarray:
    """Seconds since the midnight before the first time. The arguments have no missing values."""
    steps_s = np.diff(times_of_day_s)
    if _runs_backwards(steps_s):
        return past_midnight(times_of_day_s[::-1], ues[::-1])[::-1]
    if not _is_ordered(steps_s):
        return np.unwrap(times_of_day_s, period=S_PER_DAY)
    # Another UE's rows can start earlier on the same day.
    longest_back_s = np.where(ues[1:] == ues[:-1], LONGEST_STEP_BACK_S, S_PER_DAY / 2)
    is_next_day = steps_s < -longest_back_s
    is_day_before = steps_s > S_PER_DAY - LONGEST_STEP_BACK_S
    days = np.append(0, np.cumsum(is_next_day.astype(int) - is_day_before))
    return times_of_day_s + days * S_PER_DAY


def _is_ordered(steps_s: np.ndarray) -> bool:
    most_backward = max(1, (1 - ORDERED_SHARE) * int(np.count_nonzero(steps_s)))
    return int(np.count_nonzero(steps_s < 0)) <= most_backward


def _runs_backwards(steps_s: np.ndarray) -> bool:
    """Some loggers write the newest row first."""
    nearest_s = steps_s[np.abs(steps_s) < S_PER_DAY / 2]
    return bool(np.count_nonzero(nearest_s < 0) > ORDERED_SHARE * np.count_nonzero(nearest_s))


def undo_clock_changes(seconds: np.ndarray, ues: np.ndarray, has_dates: bool) -> ClockChanges:
    """For times without a zone, in file order. Each UE's are taken on their own."""
    rows = np.flatnonzero(~np.isnan(seconds))
    rows = rows[np.argsort(ues[rows], kind="stable")]
    if _runs_backwards(np.diff(seconds[rows])):
        rows = rows[::-1]
    before_s = seconds[rows[:-1]]
    after_s = seconds[rows[1:]]
    is_same_ue = ues[rows[:-1]] == ues[rows[1:]]
    if not _is_ordered((after_s - before_s)[is_same_ue]):
        return ClockChanges(seconds, rows[:0])

    leaps_s = np.where(is_same_ue, _leaps_s(before_s, after_s, has_dates), 0.0)
    offsets_s = pd.Series(leaps_s).groupby(ues[rows[1:]]).cumsum().to_numpy()
    corrected_s = seconds.copy()
    corrected_s[rows[1:]] -= offsets_s
    return ClockChanges(corrected_s, rows[1:][leaps_s != 0])


def _leaps_s(before_s: np.ndarray, after_s: np.ndarray, has_dates: bool) -> np.ndarray:
    """By how much the clock was set forward at each step."""
    steps_s = after_s - before_s
    leaps_s = np.zeros(len(steps_s))
    short_steps_s = steps_s[(steps_s > 0) & (steps_s < MOST_TOLERANCE_S)]
    if len(short_steps_s) < len(steps_s[steps_s != 0]) / 2 or len(short_steps_s) == 0:
        return leaps_s
    usual_s = float(np.median(short_steps_s))
    tolerance_s = np.clip(CHANGE_STEPS * usual_s, LEAST_TOLERANCE_S, MOST_TOLERANCE_S)

    for step in np.flatnonzero(np.abs(steps_s) > S_PER_MIN).tolist():
        hours = int(np.floor(steps_s[step] / S_PER_H))
        rest_s = steps_s[step] - hours * S_PER_H
        passes_full_hour = before_s[step] % S_PER_H + rest_s >= S_PER_H
        is_seamless = 0 < rest_s <= tolerance_s and passes_full_hour
        if hours in (-1, 1) and _is_change(before_s[step], hours, is_seamless, has_dates):
            leaps_s[step] = hours * S_PER_H
        elif is_seamless and abs(hours) == HALF_DAY_H and _hour(before_s[step]) % HALF_DAY_H == 0:
            leaps_s[step] = hours * S_PER_H  # From 12:59 to 1:00, without AM and PM.
    return leaps_s


def _is_change(before_s: float, hours: int, is_seamless: bool, has_dates: bool) -> bool:
    """`is_seamless` says that the rows go on as usual, but for whole hours."""
    if _hour(before_s) not in CHANGE_HOURS:
        return False
    if not has_dates:
        return is_seamless
    moment = np.datetime64(int(before_s), "s").item()
    if moment.month not in CHANGE_MONTHS:
        return False
    # An hour that comes again on a Sunday needs no seam. A missing one could be a pause.
    return is_seamless or (hours < 0 and moment.weekday() == SUNDAY and moment.hour in (1, 2, 3))


def _hour(clock_s: float) -> int:
    return int(clock_s % S_PER_DAY // S_PER_H)
