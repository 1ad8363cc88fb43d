"""Read a column of times: seconds, times of day, or dates in the usual spellings."""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimators.support.errors import InputError
from estimators.support.units import MS_PER_S, S_PER_H, TIME_DECIMALS
from scenarios.readers.header import header_key
from scenarios.readers.table import Chunk

TIME_SPELLINGS = (
    "t_s",
    "time_s",
    "timestamp",
    "datetime",
    "time",
    "t",
    "time_stamp_s",
    "seconds",
    "sec",
    "time_sec",
    "time_seconds",
    "elapsed",
    "elapsed_s",
    "time_utc",
    "utc",
    "timestamp_utc",
    "gps_time",
    "epoch",
    "unix_time",
    "t_ms",
    "time_ms",
    "timestamp_ms",
    "timestep_time",
    "date",
)
TIME_COLUMNS = {"time": TIME_SPELLINGS, "date": ("date", "day")}

S_PER_MIN = 60
S_PER_DAY = 24 * S_PER_H
US_PER_S = 1e6
MONTHS_PER_YEAR = 12

# Larger numbers are Unix time, in seconds or in a finer unit. Both limits fall in 1973.
EARLIEST_UNIX_S = 1e8
EARLIEST_UNIX_MS = 1e11
# A spreadsheet counts days from 1900, so its dates from 1982 to 2064 lie between these.
FIRST_SPREADSHEET_DAY = 30_000
LAST_SPREADSHEET_DAY = 60_000
LONGEST_SPREADSHEET_STEP = 0.005  # As days, 7 minutes; as seconds, too short for a log.

_NOT_A_NUMBER = r"\d[:/_T-]\d|\d[.]\d+[.]\d|[A-Za-z]{3}"
_TIME_OF_DAY = (
    r"(?P<hours>\d{1,3}):(?P<minutes>\d\d)(?::(?P<seconds>\d\d(?:\.\d+)?))?"
    r"\s*(?P<half>[AaPp])?\.?[Mm]?\.?Z?"
)
# Year, month, day, hours and minutes, as in G-NetTrack's 2019.11.20_16.55.16.
_YEAR_FIRST = r"^(\d{4})[./-](\d\d?)[./-](\d\d?)(?:[ _T]+|, )(\d\d?)[.:-](\d\d)"
# Day and month in either order, then the year.
_YEAR_LAST = r"^(\d\d?)[./-](\d\d?)[./-](\d{4}|\d\d),?[ _T]+"
_YEAR_AND_TIME = r"\d{4}.*\d:\d\d|\d:\d\d.*\d{4}"
_ZONE_NAME = r"\d [A-Z]{2,4}T\b"

ErrorAtRow = Callable[[int, str], InputError]  # Makes the error for a row and a cause.


class Times(NamedTuple):
    seconds: np.ndarray  # NaN where missing.
    is_clock: bool  # Clock times have no meaningful zero.

    def earliest_s(self) -> float:
        """Infinite if every time is missing."""
        return float(self.seconds[~np.isnan(self.seconds)].min(initial=np.inf))

    def origin_s(self) -> float:
        """Clock times and negative ones count from the earliest; others from their own zero."""
        earliest_s = self.earliest_s()
        return earliest_s if self.is_clock or earliest_s < 0 else 0.0

    def elapsed_s(self) -> np.ndarray:
        """The times of a simulation, which starts at `origin_s`."""
        return (self.seconds - self.origin_s()).round(TIME_DECIMALS)


def read_times(chunk: Chunk) -> Times:
    """The column `time`, whose first value shows its format, with `date` if that is separate."""
    is_missing = chunk.missing("time")
    text = chunk.text("time").mask(is_missing)
    if is_missing.all():
        return Times(np.full(len(chunk), np.nan), is_clock=False)
    first_row = int(is_missing.argmin())
    if not re.search(_NOT_A_NUMBER, text.iloc[first_row]):
        return _numeric_times(chunk, first_row)

    error_at = partial(chunk.error, "time")
    text = text.str.replace(r"(:\d\d),(\d)", r"\1.\2", regex=True)  # A decimal comma.
    if re.fullmatch(_TIME_OF_DAY, text.iloc[first_row]):
        columns = chunk.table.columns
        has_date_column = "date" in columns and columns["date"] != columns["time"]
        if not has_date_column:
            return Times(_times_of_day_s(text, error_at), is_clock=True)
        text = chunk.text("date") + " " + text
    return Times(read_dates(text, error_at), is_clock=True)


def _numeric_times(chunk: Chunk, first_row: int) -> Times:
    title = chunk.table.title("time")
    seconds = chunk.numbers("time", limit=1e20)
    if header_key(title).endswith("ms"):
        seconds = seconds / MS_PER_S
    while np.nanmin(seconds) > EARLIEST_UNIX_MS:  # Milli-, micro- or nanoseconds.
        seconds = seconds / MS_PER_S
    if title.lower() not in ("t_s", "time_s") and _are_spreadsheet_days(seconds):
        cause = (
            "looks like a spreadsheet's day number: "
            "save the column as dates, or call it t_s if it is seconds"
        )
        raise chunk.error("time", first_row, cause)
    return Times(seconds, is_clock=bool((seconds > EARLIEST_UNIX_S).any()))


def _are_spreadsheet_days(values: np.ndarray) -> bool:
    distinct = np.unique(values[~np.isnan(values)])
    if len(distinct) < 2 or not FIRST_SPREADSHEET_DAY < distinct[0] < LAST_SPREADSHEET_DAY:
        return False
    return bool(np.median(np.diff(distinct)) < LONGEST_SPREADSHEET_STEP)


def _times_of_day_s(text: pd.Series, error_at: ErrorAtRow) -> np.ndarray:
    """Seconds since the midnight before the first time."""
    parts = text.str.extract(f"^{_TIME_OF_DAY}$")
    is_unread = (parts["hours"].isna() & text.notna()).to_numpy()
    if is_unread.any():
        raise error_at(int(is_unread.argmax()), "is not a time of day")
    hours = _floats(parts["hours"])
    minutes = _floats(parts["minutes"])
    seconds = _floats(parts["seconds"])
    if np.isnan(seconds).all():
        first_row = int(text.notna().argmax())
        raise error_at(first_row, "could be hours or minutes: write H:MM:SS, or seconds")

    half_of_day = parts["half"].str.lower().fillna("").to_numpy(dtype=str)
    hours = np.where(half_of_day == "a", hours % 12, hours)
    hours = np.where(half_of_day == "p", hours % 12 + 12, hours)
    total_s = hours * S_PER_H + minutes * S_PER_MIN + np.nan_to_num(seconds)
    is_known = ~np.isnan(total_s)
    total_s[is_known] = np.unwrap(total_s[is_known], period=S_PER_DAY)  # Past midnight.
    return total_s


def _floats(digits: pd.Series) -> np.ndarray:
    return digits.astype("Float64").to_numpy(dtype=float, na_value=np.nan)


def read_dates(text: pd.Series, error_at: ErrorAtRow) -> np.ndarray:
    """Dates with times, as Unix seconds. Times without a zone are taken as they stand."""
    text = text.str.replace(r"\s*(UTC|GMT)$", "Z", regex=True)
    if text.str.match(_YEAR_LAST).any():
        return _read_year_last(text, error_at)
    # Rewrite as ISO 8601: first up to the minutes, then the mark before the seconds.
    text = text.str.replace(_YEAR_FIRST, r"\1-\2-\3 \4:\5", regex=True)
    text = text.str.replace(r"( \d\d?:\d\d)[.-](\d\d)", r"\1:\2", regex=True)
    return _parse_dates(text, error_at)


def _read_year_last(text: pd.Series, error_at: ErrorAtRow) -> np.ndarray:
    """Read dates such as 01/02/2024, day first or month first.

    Only differences of time matter, so doubt is an error only if the readings give different
    spans, and both are over a day.
    """
    two_digit_year = r"^(\d\d?[./-]\d\d?[./-])(\d\d)\b"
    text = text.str.replace(two_digit_year, r"\g<1>20\2", regex=True)
    parts = text.str.extract(_YEAR_LAST).astype("Float64")
    parts.columns = pd.Index(["first", "second", "year"])
    first_is_no_month = (parts["first"] > MONTHS_PER_YEAR).fillna(False)
    second_is_no_month = (parts["second"] > MONTHS_PER_YEAR).fillna(False)

    readings_s = []
    if not second_is_no_month.any():
        day_first = text.str.replace(_YEAR_LAST, r"\3-\2-\1 ", regex=True)
        readings_s.append(_parse_dates(day_first, error_at))
    if not first_is_no_month.any():
        month_first = text.str.replace(_YEAR_LAST, r"\3-\1-\2 ", regex=True)
        readings_s.append(_parse_dates(month_first, error_at))
    if not readings_s:
        raise error_at(int(second_is_no_month.argmax()), "mixes day-first and month-first dates")

    spans_s = [np.nanmax(seconds) - np.nanmin(seconds) for seconds in readings_s]
    if min(spans_s) > S_PER_DAY and max(spans_s) - min(spans_s) > 1:
        first_row = int(text.notna().argmax())
        raise error_at(first_row, "may be day-first or month-first: write dates as 2024-01-31")
    return readings_s[int(np.argmin(spans_s))]


def _parse_dates(text: pd.Series, error_at: ErrorAtRow) -> np.ndarray:
    """ISO 8601 all at once; month names and 12-hour clocks one by one, which is slow."""
    stamps = pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce")
    seconds = _unix_s(stamps)
    for row in np.flatnonzero(stamps.isna() & text.notna()):
        try:
            seconds[row] = _parse_free_form_s(text.iloc[row])
        except (ValueError, OverflowError):
            cause = "is not a time; write seconds or a date like 2024-01-31 08:00:00"
            raise error_at(int(row), cause) from None
    return seconds


def _parse_free_form_s(text: str) -> float:
    # pandas would guess a missing year or time, and a zone's name such as IST is ambiguous.
    if not re.search(_YEAR_AND_TIME, text) or re.search(_ZONE_NAME, text):
        raise ValueError(text)
    stamp = pd.to_datetime(text, utc=True)
    return float(_unix_s(pd.Series([stamp])).item())


def _unix_s(stamps: pd.Series) -> np.ndarray:
    moments = stamps.dt.tz_localize(None).to_numpy(dtype="datetime64[us]")
    return np.where(np.isnat(moments), np.nan, moments.astype(np.int64) / US_PER_S)
