"""Offsets for pairs of cells, and the counters N310 and N311."""

import numpy as np
import pandas as pd
import pytest
import two_sites
from helpers import IDEAL_A3, keys, poisson, write
from hypothesis import given
from hypothesis import strategies as st
from two_sites import crossing, place_m, time_s

import cellpace
from cellpace import InputError, Track

FINE = IDEAL_A3 | {"hysteresis_db": 3, "measurement_period_ms": 2}
HEADER = "from_cell,to_cell,offset_db\n"


def forms_of_one_offset():
    write("other.csv", "Tuned in May\nA;B;CIO (dB)\n0;1;2,0\n")
    return [
        [(0, 1, 2)],
        [{"from_cell": "0", "to_cell": "1", "offset_db": 2}],
        pd.DataFrame({"from_cell": [0], "to_cell": [1], "handovers": [9], "offset_db": [2]}),
        str(write("offsets.csv", f"{HEADER}0,1,2\n")),
        {"path": "other.csv", "columns": {"from_cell": "A", "to_cell": "B"}},
    ]


def test_an_offset_favours_its_target_in_one_direction():
    for offsets in forms_of_one_offset():
        rule = FINE | {"cell_offsets": offsets}
        (there_s,) = two_sites.run(rule).handovers["t_s"]
        (back_s,) = two_sites.run(rule, crossing(is_back=True)).handovers["t_s"]
        assert (there_s, back_s) == pytest.approx((time_s(1), time_s(3)), abs=0.0021)


def test_a_table_without_rows_gives_no_offsets():
    empty = pd.DataFrame(columns=["from_cell", "to_cell", "offset_db"])
    for offsets in (empty, str(write("none.csv", HEADER))):
        result = two_sites.run(FINE | {"cell_offsets": offsets})
        assert list(result.handovers["t_s"]) == pytest.approx([time_s(3)], abs=0.0021)


def test_a_file_beside_its_scenario_is_an_input_of_the_run(no_figures):
    write("town/sites.csv", "id,x,y\nWest,0,0\n007,2000,0\n")
    write("town/offsets.csv", f"{HEADER}West,007,2\n")
    text = """
        layout = { kind = "file", path = "sites.csv" }
        handover = { kind = "idle", shadowing_db = 0, drx_ms = 10, cell_offsets = "offsets.csv" }
        ues = [{ mobility = { kind = "linear", speed_kmh = 36, start_m = [500, 0], heading_deg = 0 } }]
        duration_s = 100
    """  # noqa: E501
    result = cellpace.run(write("town/town.toml", text), out="out")
    assert list(result.handovers["t_s"]) == pytest.approx([time_s(0) + 2], abs=0.25)
    assert cellpace.run("out").handovers.equals(result.handovers)
    write("town/offsets.csv", f"{HEADER}West,007,3\n")
    with pytest.raises(InputError, match="offsets.csv.*changed"):
        cellpace.run("out")


@given(offset_db=st.integers(-6, 6))
def test_one_offset_on_every_border_equals_the_a3_offset(offset_db):
    """The UE passes more cells than it measures at once, so lanes change hands."""
    sites = two_sites.Fixed([(100 * number, 30 * (number % 2)) for number in range(24)])
    pairs = [(one, other, offset_db) for one in range(24) for other in range(24) if one != other]
    rule = {"kind": "a3", "hysteresis_db": 6, "measured_cells": 6, "load": 0.1, "shadowing_db": 6}
    track = Track([(0, 0, 0), (80, 2300, 0)])
    by_pairs = two_sites.run(rule | {"cell_offsets": pairs}, track, sites).handovers
    as_a3_offset = two_sites.run(rule | {"offset_db": -offset_db}, track, sites).handovers
    assert len(by_pairs) > 10
    assert by_pairs.equals(as_a3_offset)


@pytest.mark.parametrize(
    ("offsets", "message"),
    [
        ([(0, 7, 1)], r"cell_offsets\.0: the network has no cell '7'"),
        ([(0, 1, 1), (1, 1, 1)], r"cell_offsets\.1: '1' to '1' is no border"),
        ([(0, 1, 1), ("0", 1, 2)], "has an offset already"),
        (np.array([(0, 1, 1)]), "an array has no titles"),
        ([(0, 1)], "must have just from_cell, to_cell, offset_db"),
        ([(0, 1, "3 dB")], "offset_db must be a number"),
        ([(0, "M0", 1)], "a carrier of their own"),
        (f"{HEADER}0,1,1\n\n1,x,1\n", r"bad\.csv, line 4: the network has no cell 'x'"),
        (f"{HEADER}0,1,\n", r"bad\.csv, line 2: offset_db '' is missing"),
        ("from_cell,to_cell\n0,1\n", "bad.csv.*offset_db"),
    ],
)
def test_bad_offsets_are_refused_by_their_row(offsets, message):
    given = str(write("bad.csv", offsets)) if isinstance(offsets, str) else offsets
    with pytest.raises(InputError, match=message):
        two_sites.run(FINE | {"cell_offsets": given, "macro": {"carrier": "own"}})


def failure_times_s(levels, **counters):
    """The UE jumps to a SINR for each second, at whose end it measures."""
    sinr_db = {"o": -12, "i": 0, "-": -7}
    places_m = [place_m(-sinr_db[level]) for level in f"i{levels}"]
    track = Track([(t_s, x_m, 0) for t_s, x_m in enumerate(places_m)])
    rule = {"kind": "a3", "hysteresis_db": 50, "measurement_period_ms": 1000, "t310_ms": 3500}
    events = two_sites.run(rule | {"q_out_window_ms": 1, "q_in_window_ms": 1} | counters, track)
    return list(events.radio_events.query("event == 'radio_link_failure'")["t_s"])[:1]


@pytest.mark.parametrize(
    ("levels", "counters", "expected_s"),
    [
        ("oooooooo", {}, [4.5]),
        ("oooooooo", {"n310": 3}, [6.5]),
        ("ooiooooooo", {"n310": 3}, [9.5]),  # An in-sync indication resets the count.
        ("oo-ooooooo", {"n310": 3}, [7.5]),  # No indication resets nothing.
        ("oiiiiiii", {"n311": 3}, []),
        ("oiiiiiii", {"n311": 4}, [4.5]),
        ("oioiiiii", {"n311": 2}, [4.5]),
    ],
)
def test_n310_and_n311_count_indications_in_a_row(levels, counters, expected_s):
    assert failure_times_s(levels, **counters) == expected_s


def test_keys_that_the_rule_leaves_without_effect_are_named():
    rule = {"kind": "cho", "failures": False, "n310": 6, "after_lost_command": "stay"}
    rule["macro"] = {"carrier": "own", "bias_db": 3}
    notes = cellpace.run(keys(layout=poisson(wrap_sites=2000), handover=rule)).notes
    named = [note.split()[1] for note in notes if note.code == "no_effect"]
    assert named == ["handover.macro.bias_db", "handover.n310", "handover.after_lost_command"]
