"""Keys with a value for each mobility state."""

import pytest
import two_sites
from helpers import IDEAL_A3, Fixed, keys, poisson, straight
from two_sites import SPEEDS_MPS, crossing, time_s

import cellpace
from cellpace import InputError, Track

TTT_MS = {"low": 640, "medium": 256, "high": 40}
HYSTERESIS_DB = {"low": 3, "medium": 2, "high": 0.5}
OFFSET_DB = {"low": 1, "medium": 0, "high": -2}
TUNED = {"ttt_ms": TTT_MS, "hysteresis_db": HYSTERESIS_DB, "offset_db": OFFSET_DB}


@pytest.mark.parametrize("kind", ["a3", "cho"])
@pytest.mark.parametrize("state", SPEEDS_MPS)
def test_each_state_has_its_own_trigger_hysteresis_and_offset(kind, state):
    rule = {"kind": kind, "steer": "truth", "failures": False, "measurement_period_ms": 2}
    rule |= {"cell_offsets": [(0, 1, -1.5)]} | ({"prepare_offset_db": -6} if kind == "cho" else {})
    speed_mps = SPEEDS_MPS[state]
    result = two_sites.run(rule | TUNED, crossing(speed_mps))
    lead_db = HYSTERESIS_DB[state] + OFFSET_DB[state] + 1.5
    expected_s = time_s(lead_db, speed_mps) + TTT_MS[state] / 1000
    assert result.handovers["t_s"].iloc[0] - expected_s == pytest.approx(0.001, abs=0.0011)


def test_without_steering_the_low_state_holds_and_a_warning_says_so():
    rule = IDEAL_A3 | {"ttt_ms": TTT_MS, "measurement_period_ms": 2}
    result = two_sites.run(rule, crossing(30))
    assert list(result.handovers["t_s"]) == pytest.approx([time_s(0, 30) + 0.64], abs=0.0021)
    (note,) = [note for note in result.notes if note.code == "no_effect"]
    assert "handover.ttt_ms" in note and "handover.steer" in note


@pytest.mark.parametrize("state", SPEEDS_MPS)
def test_each_state_has_its_own_bias(state):
    """A macro site stands at the origin, with the law and the power of the small one."""
    biases_db = {"low": 6, "medium": 0, "high": -9}
    macro = {"layout": "hexagonal", "density_per_km2": 0.001, "tx_power_dbm": 30}
    macro |= {"pathloss_at_1km_db": 140.7, "pathloss_exponent": 3.67, "bias_db": biases_db}
    rule = IDEAL_A3 | {"macro": macro, "steer": "truth", "measurement_period_ms": 2}
    speed_mps = SPEEDS_MPS[state]
    result = two_sites.run(rule, crossing(speed_mps), Fixed([(two_sites.APART_M, 0)]))
    expected_s = time_s(-biases_db[state], speed_mps)
    assert list(result.handovers["t_s"]) == pytest.approx([expected_s], abs=0.0021)
    trip_s = result.ues["t_end_s"].item()
    assert result.summary["totals"]["macro_share"] == pytest.approx(expected_s / trip_s, abs=1e-3)


def test_a_live_ue_that_is_watched_is_tuned_like_one_that_is_not():
    class Turning:
        def move(self, ue):
            ue.place(0, 0)
            for leg in range(12):
                speed_kmh = (20, 60, 120)[leg % 3]
                ue.go_to(ue.rng.normal(0, 3000), ue.rng.normal(0, 3000), speed_kmh)
                yield ue.env.timeout(4.3)

    macro = {"bias_db": {"low": 6, "medium": 0, "high": -9}}
    rule = {"kind": "cho", "steer": "truth", "load": 0.5, "macro": macro} | TUNED
    scenario = keys(Turning, poisson(wrap_sites=2000), count=3, duration_s=50, handover=rule)
    behind = cellpace.run(scenario)
    watched = cellpace.run(scenario, setup=lambda simulation: simulation.on_handover(lambda *_: 0))
    assert len(behind.handovers) > 50
    columns = ["ue", "t_s", "to_cell", "event"]
    assert watched.handovers[columns].equals(behind.handovers[columns])
    assert watched.borders.equals(behind.borders)
    assert watched.summary["totals"] == behind.summary["totals"]


def test_tables_survive_the_result_folder(no_figures):
    rule = cellpace.A3(steer="truth", macro=cellpace.Macro(bias_db=OFFSET_DB), **TUNED)
    first = cellpace.run(keys(straight(90), poisson(wrap_sites=2000), handover=rule), out="first")
    assert cellpace.run("first").handovers.equals(first.handovers)
    changed = cellpace.load("first", {"handover.ttt_ms.high": 80}).to_dict()
    assert changed["handover"]["ttt_ms"] == TTT_MS | {"high": 80}


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"ttt_ms": {"low": 1, "high": 2}}, "ttt_ms: a table needs the keys low, medium, high"),
        ({"ttt_ms": TTT_MS | {"high": -1}}, "handover.ttt_ms must be greater than or equal to 0"),
        ({"ttt_ms": TTT_MS | {"high": True}}, "not true or false"),
        ({"offset_db": OFFSET_DB | {"low": float("nan")}}, "handover.offset_db must be"),
        ({"ttt_ms": TTT_MS, "sf_high": 0.75}, "for each state already; remove sf_high"),
        ({"kind": "idle", "hysteresis_db": 3}, "'handover.hysteresis_db'.*belongs to a3, cho"),
        ({"kind": Fixed}, r"cannot be a rule.*make it a policy.*make it a channel"),
    ],
)
def test_a_bad_rule_is_refused(rule, message):
    with pytest.raises(InputError, match=message):
        cellpace.run(keys(Track([(0, 0, 0), (13, 9, 9)]), handover={"kind": "a3"} | rule))


def test_scales_without_steering_and_a_steer_that_no_group_takes_are_named():
    rule = {"kind": "idle", "sf_high": 0.75, "steer": "truth"}
    scenario = keys(layout=poisson(100, 400), handover=rule)
    scenario["ues"][0]["steer"] = "fixed"
    notes = cellpace.run(scenario).notes
    named = [note.split()[1] for note in notes if note.code == "no_effect"]
    assert named == ["handover.sf_high", "handover.steer"]


def test_the_first_keys_keep_the_order_of_release_0_2():
    assert cellpace.A3(80, 160).measurement_period_ms == 80
