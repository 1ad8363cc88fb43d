"""Times, dates and changes of the clock."""

import numpy as np
import pandas as pd
import pytest
from helpers import write
from reading import clock, drive, logs, saved, tracks


@pytest.mark.parametrize(
    ("start", "spelling", "step_s"),
    [
        ("2024-05-06 08:00", "%H:%M:%S", 90),
        ("2024-10-27 02:00", "%Y-%m-%d %H:%M:%S", 5),
    ],
)
def test_swapped_halves_are_put_in_order(start, spelling, step_s):
    trip = drive(120 * step_s, step_s=step_s)
    trip["time"] = clock(start, trip["time"]).dt.strftime(spelling)
    assert tracks(saved(pd.concat([trip[60:], trip[:60]]))).durations_s == [120 * step_s]


def test_no_clock_changes_on_a_tuesday():
    log = drive(3000, step_s=300)
    times = clock("2024-04-16 01:32", log["time"] + 3600 * (log["time"] >= 1800))
    assert sum(tracks(saved(log.assign(time=times))).durations_s) == 6600


@pytest.mark.parametrize(
    ("header", "spelling", "start", "step_s"),
    [
        ("time", "%H%M%S", "14:45", 60),
        ("time", "%H:%M:%S:000", "10:55", 1),
        ("Time (mm:ss)", "%M:%S", "00:00", 5),
        ("date,time", "2024-05-06,%H:%M:%S", "23:59", 5),
        ("Date,Hour,Minute,Second", "%Y-%m-%d,%H,%M,%S", "23:59", 5),
    ],
)
def test_further_spellings_of_time(header, spelling, start, step_s):
    times = clock(f"2024-05-06 {start}", np.arange(30) * step_s).strftime(spelling)
    rows = "".join(f"{time},{50 * n},0\n" for n, time in enumerate(times))
    assert tracks(write("t.csv", f"{header},x,y\n{rows}")).durations_s == [29 * step_s]


# Time


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y%m%d%H%M%S",
        "%y%m%d%H%M%S",
        "%Y%m%dT%H%M%SZ",
        "%Y%m%d_%H%M%S",
        "%Y%m%d,%H%M%S",
        "%d%m%y,%H%M%S",
        "%d.%m.%Y,%H:%M:%S",
        "%m/%d/%y,%I:%M:%S %p",
        "%m/%d/%Y %I:%M:%S %p",
        "%Y/%m/%d %I:%M:%S %p",
        "%Y-%m-%d 00:00:00,%H:%M:%S",
        "%m-%d %H:%M:%S.000",
        "%b %d %H:%M:%S",
        "%d-%b-%y %H:%M:%S",
        "%a %b %d %H:%M:%S %Y",
        "%a %b %d %H:%M:%S CET %Y",
        "%B %d %Y %I:%M:%S %p",
        "%Y年%m月%d日 %H:%M:%S",
        "%I:%M:%S %p",
        "%H%M%S",
    ],
)
@pytest.mark.parametrize("start", ["2023-12-31 23:58:30", "2024-05-06 11:58:30"])
def test_spellings_of_time_through_midnight_and_noon(spelling, start):
    times = clock(start, np.arange(0, 200, 5)).strftime(spelling)
    header = "Datum,Uhrzeit" if "," in spelling else "time"
    header = "date,time" if spelling.endswith(",%H%M%S") else header
    rows = "".join(f"{time},{50 * n},0\n" for n, time in enumerate(times))
    points = tracks(write("t.csv", f"{header},x,y\n{rows}")).points["0"]
    assert points[:, 0].tolist() == list(range(0, 200, 5))


def test_a_time_in_six_columns():
    times = clock("2024-02-29 23:59:00", np.arange(121))
    parts = {
        name: getattr(times, name) for name in ["year", "month", "day", "hour", "minute", "second"]
    }
    assert logs(saved(drive().drop(columns="time").assign(**parts))).durations_s == [120]


@pytest.mark.parametrize(
    ("zone", "start_utc"),
    [
        ("Europe/London", "2024-10-27 00:59"),
        ("Europe/London", "2024-03-31 00:59"),
        ("America/New_York", "2024-11-03 05:59"),
        ("America/New_York", "2024-03-10 06:59"),
        ("Australia/Sydney", "2024-04-06 15:59"),
    ],
)
@pytest.mark.parametrize("spelling", ["%Y-%m-%d %H:%M:%S", "%H:%M:%S"])
def test_daylight_saving(zone, start_utc, spelling):
    log = drive(step_s=5)
    local = clock(start_utc, log["time"] + 2).dt.tz_localize("UTC").dt.tz_convert(zone)
    read = logs(saved(log.assign(time=local.dt.strftime(spelling))))
    assert (read.durations_s, read.handovers, "daylight saving" in read.notes) == ([120], [4], True)


@pytest.mark.parametrize("start", ["2024-03-31 13:59:00", "2024-07-07 01:59:00"])
def test_an_hours_pause_is_no_change_of_clock(start):
    log = drive()
    times = clock(start, log["time"] + 3600 * (log["time"] >= 60))
    assert logs(saved(log.assign(time=times))).durations_s == [59, 60]


def test_an_evening_and_the_next_morning():
    log = drive(119)
    times = clock("2024-05-06 19:00", log["time"] + 13 * 3600 * (log["time"] >= 60))
    for rows in (slice(None), slice(None, None, -1)):
        read = logs(saved(log.assign(time=times.dt.strftime("%H:%M:%S"))[rows]))
        assert [each.first_cell for each in read.recordings[0].stretches] == ["1000", "1002"]


def test_one_ues_trips_months_apart():
    parts = [
        drive().assign(time=clock(day, np.arange(121))) for day in ("2023-01-05", "2024-06-01")
    ]
    read = tracks(saved(pd.concat(parts)))
    assert (read.names, read.lengths_m) == (["0", "0#2"], pytest.approx([1200, 1200]))
