"""What an estimator with `measure` hears from a log."""

import numpy as np
import pytest
from helpers import write

import scenarios
from estimators import InputError
from estimators.interface import Handover, Measurement

HEARD = []  # Estimators are copied, so they report here.


class Listener:
    def observe(self, handover):
        HEARD.append(handover)

    def measure(self, measurement):
        HEARD.append(measurement)

    def estimate(self, t_s):
        HEARD.append(t_s)
        return 1.0


class Failing(Listener):
    def measure(self, measurement):
        raise KeyError("no signal")


def warnings_of(text, kind=Listener):
    HEARD.clear()
    result = scenarios.estimate(
        write("phone.csv", text), density_per_km2=100, window_s=2, estimators=[kind]
    )
    return [note for note in result.notes if note.startswith("Warning")]


def measurements():
    return [event for event in HEARD if isinstance(event, Measurement)]


def test_each_row_is_heard_in_order_and_never_before_its_time():
    rows = ["0,a,-80,1", "2,a,-82,3", "1,a,-81,2", "2,b,-83,4", "2.5,-,-84,5", "3,c,-85,6"]
    warnings_of("\n".join(["time,cell,RSRP,SNR", *rows]))
    assert [
        Measurement(0, "a", -80, {}, 1),
        Measurement(1, "a", -81, {}, 2),
        Measurement(2, "a", -82, {}, 3),
        Handover(2, "a", "b"),
        Measurement(2, "b", -83, {}, 4),
        2.0,
        Measurement(2.5, None, -84, {}, 5),
        Handover(3, "b", "c"),
        Measurement(3, "c", -85, {}, 6),
    ] == HEARD


def test_rows_stay_with_their_ue_and_their_side_of_a_gap():
    times_s = [0, 1, 2, 100, 101, 102]
    rows = [f"{ue},{t_s},{ue}{t_s // 100}" for t_s in times_s for ue in "ab"]
    warnings_of("\n".join(["ue,time,cell", *rows]))
    heard = [(each.t_s, each.cell) for each in measurements()]
    assert heard == [(t_s, f"{ue}{t_s // 100}") for ue in "ab" for t_s in times_s]
    assert np.isnan([(each.rsrp_dbm, each.sinr_db) for each in measurements()]).all()


@pytest.mark.parametrize(
    ("value", "expected_dbm", "words"),
    [
        ("-", [-80.5, np.nan, -82], None),
        ("2147483647", [-80.5, np.nan, -82], "line 3: RSRP (dBm) '2147483647' is not between"),
        ("weak", [np.nan] * 3, "line 3: RSRP (dBm) 'weak' is not a number"),
    ],
)
def test_unusable_signals_are_unknown_and_concern_only_who_measures(value, expected_dbm, words):
    text = f"time;cell;RSRP (dBm)\n0;a;-80,5\n1;a;{value}\n2;a;-82\n"
    warnings = [warning for warning in warnings_of(text) if "RSRP" in warning]
    np.testing.assert_equal([each.rsrp_dbm for each in measurements()], expected_dbm)
    assert [words in warning for warning in warnings] == ([True] if words else [])
    assert "RSRP" not in str(warnings_of(text, "count"))


def test_a_list_of_handovers_has_nothing_to_measure():
    text = "t_s,from_cell,to_cell\n1,a,b\n2,b,c\n"
    assert "no rows to measure" in str(warnings_of(text))
    assert [Handover(1, "a", "b"), Handover(2, "b", "c"), 2.0] == HEARD
    assert "no rows to measure" not in str(warnings_of(text, "count"))


def test_a_fault_in_measure_is_reported_as_the_users():
    with pytest.raises(InputError, match="Failing.*raised KeyError"):
        warnings_of("time,cell\n0,a\n2,a\n", Failing)
