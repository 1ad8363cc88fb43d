"""Conditional handover, built in and as a user's policy."""

import pandas as pd
import pytest
import two_sites
from helpers import keys, poisson, straight
from two_sites import time_s

import cellpace
from cellpace import Execute, InputError, Prepare

SMALL = poisson(200, wrap_sites=2000)
RWP = {"kind": "rwp", "speed_kmh": [30, 120], "xi_per_km2": 30}


def run(rule, count=4, **more):
    return cellpace.run(keys(RWP, SMALL, count=count, handover=rule, **more))


@pytest.mark.parametrize(
    "radio",
    [
        {"failures": False, "execution_ms": 40, "macro": {"carrier": "own"}},
        {"failures": False, "ttt_ms": 0, "steer": "count", "macro": {"bias_db": 4}},
        # T310 ends as it starts, so links fail, and yet no command is lost.
        {"t310_ms": 0, "load": 0.3, "measurement_error_db": 2},
    ],
)
def test_with_all_cells_prepared_it_is_a3_without_preparation(radio):
    radio = radio | {"preparation_ms": 0}
    a3 = run({"kind": "a3"} | radio)
    cho = run({"kind": "cho", "prepare_offset_db": -200, "candidates": 200} | radio)
    assert len(a3.handovers) > 100
    assert ("t310_ms" in radio) == (a3.summary["totals"]["failures_per_hour"] > 0)
    pd.testing.assert_frame_equal(cho.handovers, a3.handovers)
    assert list(cho.radio_events["t_s"]) == list(a3.radio_events["t_s"])


def test_it_has_far_fewer_failures_than_a3_and_prepares_more_cells():
    radio = {"hysteresis_db": 3, "load": 0.3, "site_correlation": 0.5}
    scenario = keys(straight(60), poisson(100), count=20, duration_s=300)
    a3, cho = (
        cellpace.run(scenario | {"handover": {"kind": kind} | radio}).summary["totals"]
        for kind in ("a3", "cho")
    )
    assert cho["failures_per_hour_ci"][1] < 0.6 * a3["failures_per_hour_ci"][0]
    assert cho["cells_prepared"] > 2 * a3["cells_prepared"] > 2 * a3["handovers"] - 40


@pytest.mark.parametrize(
    ("prepare_offset_db", "expected_s"),
    [(-2, time_s(3) + 0.2), (5, time_s(5) + 0.05 + 0.2)],  # The trigger waits for the command.
)
def test_the_ue_leaves_at_its_closed_form(prepare_offset_db, expected_s):
    rule = {"kind": "cho", "hysteresis_db": 3, "measurement_period_ms": 1}
    result = two_sites.run(rule | {"prepare_offset_db": prepare_offset_db})
    assert list(result.handovers["t_s"]) == pytest.approx([expected_s], abs=0.0021)
    assert result.summary["totals"]["cells_prepared"] == 1


def test_the_ue_leaves_while_t310_runs_but_gets_no_command_then():
    def events(**rule):
        rule |= {"hysteresis_db": 9, "t310_ms": 20_000}
        result = two_sites.run(rule)
        return list(pd.concat([result.radio_events, result.handovers])["event"])[0]

    assert events(kind="a3") == "handover_failure"
    assert events(kind="cho") == "handover"
    assert events(kind="cho", prepare_offset_db=8.5) == "radio_link_failure"


class Conditional:
    """The rule `cho` at its defaults, but for the number of candidates."""

    def __init__(self, candidates):
        self.candidates = candidates
        self.asked_for = set()
        self.prepared = set()
        self.entered_s = {}

    def on_outcome(self, event):
        if event.kind == "prepared":
            self.prepared.add(event.target)
        elif event.kind == "released":
            self.prepared.remove(event.target)
        else:
            self.asked_for = set()
            self.entered_s = {}

    def decide(self, measurement, estimates):
        now_s = measurement.t_s
        leads_db = {
            cell: rsrp_dbm - measurement.rsrp_dbm
            for cell, rsrp_dbm in measurement.neighbours.items()
        }
        wanted = [cell for cell in leads_db if cell in self.asked_for or leads_db[cell] > -2]
        self.asked_for = set(wanted[: self.candidates])
        self.entered_s = {
            cell: self.entered_s.get(cell, now_s)
            for cell in leads_db
            if cell in self.prepared & self.asked_for and leads_db[cell] > 2
        }
        for cell, entered_s in self.entered_s.items():
            if now_s - entered_s > 0.16 - 1e-7:
                return Execute(cell)
        return Prepare(self.asked_for)


@pytest.mark.parametrize("candidates", [1, 2, 8])
def test_the_same_rule_as_a_policy_gives_the_same_handovers(candidates):
    radio = {"reported_cells": 66, "load": 0.7}
    built_in = run({"kind": "cho", "candidates": candidates} | radio)
    policy = {"kind": Conditional, "candidates": candidates}
    own = run({"kind": "radio", "policy": policy} | radio)
    assert built_in.summary["totals"]["failures_per_hour"] > 0
    pd.testing.assert_frame_equal(own.handovers, built_in.handovers, atol=1e-6)
    assert list(own.radio_events["t_s"]) == list(built_in.radio_events["t_s"])
    # The policy cannot also prepare at the measurement at which it leaves.
    prepared = [each.summary["totals"]["cells_prepared"] for each in (own, built_in)]
    assert 0 <= prepared[1] - prepared[0] < len(own.handovers)


def test_a_policy_hears_every_outcome():
    heard = []

    class Listening:
        def decide(self, measurement, estimates):
            cell, rsrp_dbm = next(iter(measurement.neighbours.items()))
            return cell if rsrp_dbm > measurement.rsrp_dbm + 7 else None

        def on_outcome(self, event):
            heard.append(event)

    result = run({"kind": "radio", "policy": Listening}, count=1)
    columns = ["t_s", "event", "from_cell", "to_cell"]
    tables = [result.handovers[columns], result.radio_events[columns]]
    events = pd.concat(tables).drop_duplicates().sort_values("t_s")
    assert events["event"].nunique() >= 3
    assert heard == list(events.itertuples(index=False, name=None))


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (Execute, "is not prepared; answer Prepare first"),
        (Prepare, "Prepare takes a list of cells"),
        (lambda cell: Prepare([cell, "mast"]), "answers 'mast' at 0 s, which is no cell"),
        (lambda cell: Execute([cell]), "is not prepared"),
        (lambda cell: (Prepare([cell]), None), "which is no cell"),
    ],
)
def test_a_wrong_step_gets_one_clear_error(answer, message):
    class Hasty:
        def decide(self, measurement, estimates):
            return answer(next(iter(measurement.neighbours)))

    with pytest.raises(InputError, match=message):
        run({"kind": "radio", "policy": Hasty})


def test_an_answer_to_an_outcome_is_refused():
    class Impatient:
        def decide(self, measurement, estimates):
            return Prepare(list(measurement.neighbours))

        def on_outcome(self, event):
            return Execute(event.target)

    with pytest.raises(InputError, match="only decide can act"):
        run({"kind": "radio", "policy": Impatient})
