"""Read a column of times: seconds, times of day, or dates in the usual spellings."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimators.support.errors import InputError
from estimators.support.units import MS_PER_S, S_PER_H
from scenarios.readers.table import Chunk, header_key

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

DAY_S = 24 * S_PER_H
EPOCH_S, EPOCH_MS = 1e8, 1e11  # Numbers above these are Unix time.
SPREADSHEET_DAYS = (30_000, 60_000)

_TIME_OF_DAY = r"(\d{1,3}):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*([AaPp])?\.?[Mm]?\.?Z?"
_YEAR_FIRST = r"^(\d{4})[./-](\d\d?)[./-](\d\d?)(?:[ _T]+|, )(\d\d?)[.:-](\d\d)"
_YEAR_LAST = r"^(\d\d?)[./-](\d\d?)[./-](\d{4}|\d\d),?[ _T]+"

Complain = Callable[[int, str], InputError]


class Times(NamedTuple):
    seconds: np.ndarray  # NaN where missing.
    is_clock: bool  # Clock times have no meaningful zero: the caller counts from the first.


def read_times(chunk: Chunk) -> Times:
    table, missing = chunk.table, chunk.missing("time")
    text = chunk.text("time").mask(missing)
    if missing.all() or not re.search(
        r"\d[:/_T-]\d|\d[.]\d+[.]\d|[A-Za-z]{3}", text[~missing].iloc[0]
    ):
        seconds = chunk.numbers("time", limit=1e20)
        if (
            header_key(table.title("time")).endswith("ms")
            and header_key(table.title("time")) != "timestamps"
        ):
            seconds = seconds / MS_PER_S
        while np.nanmin(seconds, initial=np.inf, where=~missing) > EPOCH_MS and not missing.all():
            seconds = seconds / MS_PER_S  # Unix time in milli-, micro- or nanoseconds.
        steps = np.diff(np.unique(seconds[~missing]))
        in_days = len(steps) and SPREADSHEET_DAYS[0] < np.nanmin(seconds) < SPREADSHEET_DAYS[1]
        if (
            in_days
            and np.median(steps) < 0.005
            and table.title("time").lower() not in ("t_s", "time_s")
        ):
            cause = "looks like a spreadsheet's day number: save the column as dates, or call it t_s if it is seconds"
            raise chunk.error("time", int(missing.argmin()), cause)
        return Times(seconds, bool((seconds > EPOCH_S).any()))
    text = text.str.replace(r"(:\d\d),(\d)", r"\1.\2", regex=True)
    if re.fullmatch(_TIME_OF_DAY, text[~missing].iloc[0]):
        if table.columns.get("date", table.columns["time"]) == table.columns["time"]:
            return Times(
                _times_of_day(text, lambda row, cause: chunk.error("time", row, cause)), True
            )
        text = chunk.text("date") + " " + text
    return Times(read_dates(text, lambda row, cause: chunk.error("time", row, cause)), True)


def _times_of_day(text: pd.Series, complain: Complain) -> np.ndarray:
    parts = text.str.extract(f"^{_TIME_OF_DAY}$")
    if (bad := (parts[0].isna() & text.notna()).to_numpy()).any():
        raise complain(int(bad.argmax()), "is not a time of day")
    hours, minutes, seconds = (
        parts[k].astype("Float64").to_numpy(float, na_value=np.nan) for k in range(3)
    )
    if np.isnan(seconds).all():
        raise complain(
            int(text.notna().argmax()), "could be hours or minutes: write H:MM:SS, or seconds"
        )
    half = parts[3].str.lower().fillna("").to_numpy(dtype=str)
    hours = np.where(half == "", hours, hours % 12 + 12 * (half == "p"))
    total_s = hours * S_PER_H + minutes * 60 + np.nan_to_num(seconds)
    known = ~np.isnan(total_s)
    total_s[known] = np.unwrap(total_s[known], period=DAY_S)  # Past midnight.
    return total_s


def read_dates(text: pd.Series, complain: Complain) -> np.ndarray:
    """Dates with times, as Unix seconds. Times without a zone are taken as they stand."""
    text = text.str.replace(r"\s*(UTC|GMT)$", "Z", regex=True)
    if text.str.match(_YEAR_LAST).any():
        return _day_or_month_first(text, complain)
    text = text.str.replace(_YEAR_FIRST, r"\1-\2-\3 \4:\5", regex=True)
    return _parse(text.str.replace(r"( \d\d?:\d\d)[.-](\d\d)", r"\1:\2", regex=True), complain)


def _parse(text: pd.Series, complain: Complain) -> np.ndarray:
    stamps = pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce")
    seconds = _unix_s(stamps)
    # Month names and 12-hour clocks are read one by one. A zone's name is ambiguous and stays unread.
    for row in np.flatnonzero(stamps.isna() & text.notna()):
        value = text.iloc[row]
        try:
            if not re.search(r"\d{4}.*\d:\d\d|\d:\d\d.*\d{4}", value) or re.search(
                r"\d [A-Z]{2,4}T\b", value
            ):
                raise ValueError(value)
            seconds[row] = _unix_s(pd.Series([pd.to_datetime(value, utc=True)]))[0]
        except (ValueError, OverflowError):
            raise complain(
                int(row), "is not a time; write seconds or a date like 2024-01-31 08:00:00"
            ) from None
    return seconds


def _unix_s(stamps: pd.Series) -> np.ndarray:
    moments = stamps.dt.tz_localize(None).to_numpy(dtype="datetime64[us]")
    return np.where(np.isnat(moments), np.nan, moments.astype(np.int64) / 1e6)


def _day_or_month_first(text: pd.Series, complain: Complain) -> np.ndarray:
    """Only differences matter, so 01/02/2024 is a problem only if the two readings give other ones."""
    text = text.str.replace(r"^(\d\d?[./-]\d\d?[./-])(\d\d)\b", r"\g<1>20\2", regex=True)
    parts = text.str.extract(_YEAR_LAST).astype("Float64")
    orders = [
        order
        for order, month in ((r"\3-\2-\1 ", 1), (r"\3-\1-\2 ", 0))
        if not (parts[month] > 12).any()
    ]
    readings = [
        _parse(text.str.replace(_YEAR_LAST, order, regex=True), complain) for order in orders
    ]
    if not readings:
        raise complain(
            int((parts[1] > 12).fillna(False).argmax()), "mixes day-first and month-first dates"
        )
    spans = [np.nanmax(seconds) - np.nanmin(seconds) for seconds in readings]
    if min(spans) > DAY_S and max(spans) - min(spans) > 1:
        raise complain(
            int(text.notna().argmax()), "may be day-first or month-first: write dates as 2024-01-31"
        )
    return readings[int(np.argmin(spans))]
