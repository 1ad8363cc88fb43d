"""Handover policies in Python, and the signals that they, estimators and listeners get."""

import gc
import weakref

import numpy as np
import pandas as pd
import pytest
from helpers import IDEAL_A3, Fixed, contents, keys, poisson, write

import cellpace
from cellpace import InputError, Track
from scenarios.running import sizing

pytestmark = pytest.mark.usefixtures("no_figures")
SMALL = poisson(wrap_sites=2000)
SITES_M = np.array([(0, 0), (200, 0), (100, 300), (900, 900)])
RWP = {"kind": "rwp", "speed_kmh": [30, 120], "xi_per_km2": 30}


class EventA3:
    """TS 36.331 §5.5.4.4, with the built-in's default hysteresis and time-to-trigger."""

    def __init__(self):
        self.entered_s = {}
        self.last_s = 0.0

    def decide(self, measurement, estimates):
        now_s = measurement.t_s
        if now_s - self.last_s > 0.05:  # The link was lost in between.
            self.entered_s = {}
        self.last_s = now_s
        self.entered_s = {
            cell: self.entered_s.get(cell, now_s)
            for cell, rsrp_dbm in measurement.neighbours.items()
            if rsrp_dbm > measurement.rsrp_dbm + 2
        }
        for cell, entered_s in self.entered_s.items():
            if now_s - entered_s > 0.16 - 1e-7:
                self.entered_s = {}
                return cell
        return None


def policy(decide):
    model = type("Own", (), {"decide": lambda self, *given: decide(*given)})
    return {"kind": "radio", "policy": model}


def eastward(ue):
    ue.place(0, 0)
    for _ in range(20):
        yield ue.go_to(5000, ue.rng.normal(0, 3000), 90) | ue.next_handover()


@pytest.mark.parametrize(
    ("radio", "mobility"),
    [
        ({"failures": False}, RWP),
        ({"load": 0.3, "measurement_error_db": 2, "record_signals": True}, RWP),
        ({"failures": False, "macro": {"carrier": "own"}}, RWP),
        ({"load": 0.3}, type("Live", (), {"move": lambda self, ue: eastward(ue)})),
    ],
)
def test_event_a3_as_a_policy_gives_the_built_ins_handovers(radio, mobility):
    radio = radio | {"reported_cells": 66}
    built_in, own = (
        cellpace.run(keys(mobility, SMALL, count=4, handover=radio | rule))
        for rule in ({"kind": "a3"}, {"kind": "radio", "policy": EventA3})
    )
    assert len(built_in.handovers) > 70
    pd.testing.assert_frame_equal(own.handovers, built_in.handovers, atol=1e-6)
    pd.testing.assert_frame_equal(own.trace, built_in.trace, atol=1e-6)
    assert list(own.radio_events["t_s"]) == list(built_in.radio_events["t_s"])
    if "record_signals" in radio:
        pd.testing.assert_frame_equal(own.signals, built_in.signals)


@pytest.mark.parametrize(
    ("decide", "message"),
    [
        (lambda *_: "mast", r"policy \(Own\) answers 'mast' at 0 s, which is no cell"),
        (lambda *_: True, "answers True"),
        (lambda *_: [1], r"answers \[1\]"),
        (lambda *_: 1999, "not among the measured cells"),
        (lambda *_: 1 / 0, r"policy \(Own\) raised ZeroDivisionError.*test_policies.py"),
        (lambda _, estimates: estimates["cuont"], "no estimator is called 'cuont'.*count"),
    ],
)
def test_a_faulty_policy_gets_one_clear_error(decide, message):
    with pytest.raises(InputError, match=message):
        cellpace.run(keys(layout=SMALL, handover=policy(decide)))


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"kind": "radio"}, "handover.policy is missing"),
        ({"kind": "radio", "policy": "skip"}, "handover.policy.kind.*FILE.py:Class"),
        ({"kind": "radio", "policy": Fixed}, "no method 'decide'"),
        ({"kind": "radio", "policy": {"kind": EventA3, "x": 1}}, "handover.policy.x"),
        ({"kind": "radio", "policy": EventA3, "ttt_ms": 0}, "unknown key 'handover.ttt_ms'"),
    ],
)
def test_a_bad_table_is_refused(rule, message):
    with pytest.raises(InputError, match=message):
        cellpace.load(keys(handover=rule))


def test_a_policy_sees_only_estimates_whose_window_has_ended():
    seen = {}
    rule = policy(lambda now, estimates: seen.update({now.t_s: estimates["count"].speed_kmh}))
    trace = cellpace.run(keys(layout=SMALL, handover=rule | {"load": 0})).trace
    times_s = np.array(list(seen))
    answers_kmh = np.append(np.nan, trace["est_kmh"])[trace["t_s"].searchsorted(times_s)]
    assert trace["est_kmh"].nunique() > 1
    assert np.allclose(list(seen.values()), answers_kmh, equal_nan=True)


@pytest.mark.slow
def test_a_policy_from_a_file_runs_alike_on_workers_and_from_its_folder(monkeypatch):
    source = """
class Dice:
    def __init__(self, rng, chance):
        self.rng = rng
        self.chance = chance

    def decide(self, measurement, estimates):
        if self.rng.random() < self.chance:
            return next(iter(measurement.neighbours))
"""
    write("dice.py", source)
    monkeypatch.setattr(sizing, "BATCH_UES", 2)
    rule = {"kind": "radio", "policy": {"kind": "dice.py:Dice", "chance": 0.05}}
    scenario = keys(layout=SMALL, count=4, duration_s=13, handover=rule | {"record_signals": True})
    result = cellpace.run(scenario, out="one")
    cellpace.run("one", out="two", jobs=2)
    for name in ("signals.csv", "handovers.csv"):
        assert contents("one")[name] == contents("two")[name]
    assert result.handovers.groupby("ue")["t_s"].first().nunique() == 4


def test_each_ue_has_its_own_copy_of_a_policy_object():
    given = EventA3()
    simulation = cellpace.start(keys(layout=SMALL, count=2, handover=cellpace.Radio(policy=given)))
    simulation.run_until(1)
    assert len({id(each) for each in (given, *(ue.policy for ue in simulation.ues))}) == 3
    assert given.last_s == 0


def test_signals_are_those_of_the_path_loss_formula():
    rule = IDEAL_A3 | {"record_signals": True, "reported_cells": 2, "load": 0.5}
    track = Track([(0, 20, 10), (16, 180, 10)])
    signals = cellpace.run(keys(track, Fixed(SITES_M), handover=rule)).signals
    times_s = np.arange(81) * 0.2
    xy_m = np.column_stack([20 + 10 * times_s, np.full(81, 10)])
    distances_m = np.linalg.norm(xy_m[:, None] - SITES_M, axis=2)
    levels_dbm = 30 - 140.7 - 36.7 * np.log10(distances_m / 1000)
    rsrp_dbm = levels_dbm - 10 * np.log10(600)
    strongest_dbm = -np.sort(-rsrp_dbm)[:, :3]
    assert np.allclose(signals["rsrp_dbm"], strongest_dbm.ravel(), atol=1e-3)
    assert np.allclose(rsrp_dbm[np.arange(243) // 3, signals["cell"]], signals["rsrp_dbm"], 1e-4)

    serving = signals[signals["serving"]]
    mw = 10 ** (levels_dbm / 10)
    sinr = mw.max(axis=1) / (10**-9.5 + 0.5 * (mw.sum(axis=1) - mw.max(axis=1)))
    assert np.allclose(serving["sinr_db"], 10 * np.log10(sinr), atol=1e-3)
    assert np.allclose(serving[["t_s", "x_m", "y_m"]], np.column_stack([times_s, xy_m]))
    assert set(signals["true_now_kmh"]) == {36}


class Meter:
    """Answers with the newest RSRP, and tells how old that is."""

    detail_names = ("age_s",)

    def measure(self, measurement):
        self.newest = measurement

    def observe(self, handover):
        pass

    def estimate(self, t_s):
        return cellpace.Estimate(-self.newest.rsrp_dbm, details=(t_s - self.newest.t_s,))


def test_estimators_listeners_and_the_table_get_the_same_signals_and_change_nothing():
    measured = []
    failed = []

    def setup(simulation):
        env = simulation.env
        simulation.on_measurement(lambda ue, each: measured.append((env.now, each.rsrp_dbm)))
        simulation.on_failure(lambda ue, failure: failed.append((env.now, failure.kind)))

    rule = {"kind": "a3", "report_period_ms": 400}
    plain = cellpace.run(keys(layout=SMALL, handover=rule))
    estimators = [{"kind": Meter, "step_s": 1}]
    scenario = keys(layout=SMALL, handover=rule | {"record_signals": True}, estimators=estimators)
    result = cellpace.run(scenario, setup=setup)
    assert result.handovers.equals(plain.handovers)

    serving = result.signals.query("serving")
    assert np.allclose(measured, serving[["t_s", "rsrp_dbm"]])
    newest = pd.merge_asof(result.trace, serving[["t_s", "rsrp_dbm"]], on="t_s")
    assert np.allclose(newest["est_kmh"], -newest["rsrp_dbm"])
    assert set(newest["age_s"]) == {0, 0.2}
    failures = result.radio_events[result.radio_events["event"].str.endswith("failure")]
    assert len(failed) == len(failures) > 0
    assert [kind for _, kind in failed] == list(failures["event"])
    assert np.allclose([t_s for t_s, _ in failed], failures["t_s"])


def test_asking_for_signals_where_there_are_none_is_not_silent():
    class Patient(Meter):
        newest = cellpace.Measurement(0, 0, -1, {}, 0)

    (note,) = cellpace.run(keys(layout=SMALL, count=8, estimators=[Patient])).notes[:1]
    assert "'Patient' has a method measure, which was never called" in note
    with pytest.raises(InputError, match="on_measurement needs signals"):
        cellpace.start(keys(layout=SMALL)).on_measurement(print)


GRID = [(x_m, y_m) for x_m in range(-300, 301, 100) for y_m in range(-300, 301, 100)]


class Stay:
    def __init__(self, rng):
        self.rng = rng

    def decide(self, measurement, estimates):
        return None


def test_a_subclass_of_radio_builds_its_policy_which_cannot_be_replaced():
    class Own(cellpace.Radio):
        pass

    simulation = cellpace.start(keys(layout=SMALL, handover=Own(policy={"kind": Stay})))
    simulation.run_until(0)
    (ue,) = simulation.ues
    assert isinstance(ue.policy.rng, np.random.Generator)
    with pytest.raises(AttributeError):
        ue.policy = Stay(None)


def test_signals_name_cells_as_the_sites_do():
    rows = "".join(f"{600 + number},{x_m},{y_m}\n" for number, (x_m, y_m) in enumerate(GRID))
    layout = {"kind": "file", "path": str(write("sites.csv", f"id,x,y\n{rows}"))}
    rule = {"kind": "a3", "record_signals": True, "macro": {"carrier": "own"}}
    result = cellpace.run(keys(layout=layout, duration_s=12, handover=rule))
    assert len(result.signals.merge(result.sites, on="cell")) == len(result.signals)


def test_a_run_under_a_policy_leaves_no_array_behind():
    class Staying:
        def decide(self, measurement, estimates):
            return None

    scenario = keys(layout=SMALL, handover={"kind": "radio", "policy": Staying}, duration_s=700)
    for until_s in (5, 650):  # Left on the first piece of path, and on the second.
        simulation = cellpace.start(scenario, {"handover.measurement_period_ms": 1000})
        simulation.run_until(until_s)
        sites = weakref.ref(simulation.network.sites.grid.sites)
        del simulation
        gc.collect()
        assert sites() is None
