"""Which rows belong to which UE."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reading import clock, drive, logs, saved, tracks

from estimators import InputError


@pytest.mark.parametrize(
    "column",
    [
        {"SS": lambda log: -70 - log["time"] % 20},
        {"ims_registered": lambda log: log["time"] < 40},
        {"mobile": lambda log: log["time"] // 25 % 2 == 0},
        {"target": "192.0.2.1"},
    ],
)
def test_a_further_column_changes_nothing(column):
    log = drive().assign(**column)
    log = log.assign(date=clock("2024-05-06 08:00", log["time"])).drop(columns="time")
    read = logs(saved(log))
    assert (read.handovers, read.durations_s) == ([4], [120])


def test_vehicles_as_near_to_each_other_as_to_their_last_fix():
    first = drive(1800, 8, step_s=60).assign(which="A")
    second = drive(1800, 8, start=(10.2, 48.304), step_s=60).assign(which="B")
    both = pd.concat([first, second.assign(time=second["time"] + 30)]).sort_values("time")
    assert tracks(saved(both)).lengths_m == pytest.approx([14_400] * 2)
    with pytest.raises(InputError, match="several UEs"):
        both = pd.concat([first, second]).drop(columns="which")
        tracks(saved(both.rename(columns={"lon": "X", "lat": "Y"})))


# Identity


@given(
    title=st.sampled_from(["handset", "Fahrzeug", "who", "k"]),
    offset_s=st.sampled_from([0, 0.3, 40]),
    apart_deg=st.sampled_from([0.0002, 0.01]),
    order=st.sampled_from(["time", None]),
    count=st.integers(2, 4),
)
def test_ues_are_told_apart_under_any_title(title, offset_s, apart_deg, order, count):
    parts = []
    for n in range(count):
        part = drive(start=(10.2, 48.3 + n * apart_deg), first_cell=1000 + 50 * n)
        parts.append(
            part.assign(
                time=part["time"] + n * offset_s, battery=part["time"] % 3, **{title: f"u{n}"}
            )
        )
    table = pd.concat(parts)
    path = saved(table.sort_values(order, kind="stable") if order else table)
    assert tracks(path).lengths_m == pytest.approx([1200] * count)
    assert logs(path).handovers == [4] * count


@given(seed=st.integers(0, 10**6), repeats=st.sampled_from([1, 2]))
def test_one_ue_is_not_split_by_its_other_columns(seed, repeats):
    rng = np.random.default_rng(seed)
    log = drive(300)
    is_ping_pong = rng.random(len(log)) < 0.15
    log["cell"] += is_ping_pong
    log = log.assign(
        zone=log["cell"] % 2, level=rng.integers(0, 4, len(log)), parity=log["time"] % 2
    )
    log = log.loc[log.index.repeat(repeats)].assign(link=np.tile(range(repeats), len(log)))
    assert len(logs(saved(log)).names) == len(tracks("file.csv").names) == 1


@pytest.mark.parametrize("offset_s", [0, 0.5])
def test_several_ues_without_a_column_are_refused(offset_s):
    other = drive(start=(10.2, 48.31), first_cell=2000)
    path = saved(pd.concat([drive(), other.assign(time=other["time"] + offset_s)]))
    for read in (tracks, logs):
        with pytest.raises(InputError, match="line 123: time .* several UEs"):
            read(path)
    assert len(logs(path, {"ue": ""}).names) == 1


def test_trip_numbers_that_start_again_for_each_user():
    parts = [drive(first_cell=100 * n).assign(trip_id=1, owner=f"o{n}") for n in (1, 2)]
    assert logs(saved(pd.concat(parts))).names == ["o1", "o2"]


def test_a_list_of_handovers_is_split_by_its_chain():
    rows = [(t + ue / 2, ue, 10 * ue + t, 10 * ue + t + 1) for t in range(1, 8) for ue in (1, 2)]
    table = pd.DataFrame(rows, columns=["t_s", "who", "from_cell", "to_cell"])
    assert logs(saved(table)).handovers == [7, 7]
