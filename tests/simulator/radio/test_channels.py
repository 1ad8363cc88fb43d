"""Users' channels and radio maps: what they are asked, what they feed, and their faults."""

import numpy as np
import pandas as pd
import pytest
from helpers import IDEAL_A3, Fixed, coverage_of, keys, poisson, straight, write
from hypothesis import given
from hypothesis import strategies as st

import cellpace
from cellpace import InputError, RadioMap, Track
from reports.storage.map_view import NO_SIGNAL_PIXEL

SITES_M = np.random.default_rng(3).random((20, 2)) * 400
TWO_SITES = Fixed([(0, 0), (100, 0)])
ACROSS = Track([(0, 0, 5), (20, 100, 5)])
SUBCARRIERS_DB = 10 * np.log10(600)


class Law:
    def gain_db(self, t_s, ue_m, cells):
        distance_m = np.linalg.norm(ue_m[:, None] - cells.position_m, axis=2)
        return -140.7 - 36.7 * np.log10(distance_m / 1000)


class Strongest:
    def decide(self, measurement, estimates):
        cell, rsrp_dbm = next(iter(measurement.neighbours.items()))
        return cell if rsrp_dbm > measurement.rsrp_dbm + 2 else None


def events(layout, mobility=None, **rule):
    scenario = keys(mobility, layout, count=6, handover={"kind": "a3", "load": 0.5} | rule)
    result = cellpace.run(scenario)
    both = pd.concat([result.handovers, result.radio_events], ignore_index=True)
    return both[["ue", "t_s", "event", "from_cell", "to_cell"]]


def assert_same_events(found, expected):
    assert {"handover", "handover_failure"} <= set(expected["event"])
    pd.testing.assert_frame_equal(found, expected)


@pytest.mark.parametrize(
    "rule",
    [{}, {"kind": "radio", "policy": Strongest}, {"steer": "count", "fading_branches": 1}],
)
def test_the_law_as_a_class_gives_the_built_in_events(rule):
    layout = {"kind": Fixed(SITES_M), "sectors": 3, "height_m": 10, "tilt_deg": 10}
    expected = events(layout, **rule)
    assert_same_events(events(layout, channel=Law, shadowing_db=8, **rule), expected)


@pytest.mark.parametrize("channel", ["log_distance", type("Sub", (cellpace.LogDistance,), {})])
def test_beside_a_channel_there_is_no_shadowing_unless_it_is_given(channel):
    layout = Fixed(SITES_M)
    expected = events(layout, shadowing_db=0, ttt_ms=1000)
    assert_same_events(events(layout, channel=channel, ttt_ms=1000), expected)


def test_a_fine_map_of_the_law_gives_the_built_in_events():
    y_m, x_m = np.mgrid[0:400:0.5, 0:400:0.5]
    distances_m = [np.sqrt((x_m - x) ** 2 + (y_m - y) ** 2 + 100) for x, y in SITES_M]
    gain_db = -140.7 - 36.7 * np.log10(np.array(distances_m) / 1000)
    channel = RadioMap(gain_db=gain_db, origin_m=(0, 0), step_m=0.5)
    layout = {"kind": Fixed(SITES_M), "height_m": 10}
    assert_same_events(events(layout, channel=channel, shadowing_db=8), events(layout))


@pytest.mark.parametrize(
    "layout",
    [poisson(), poisson(100) | {"sectors": 3}, {"kind": "trackside", "spacing_m": 200}],
)
def test_far_cells_add_about_what_they_add_under_the_built_in_law(layout):
    xy_m = np.random.default_rng(1).uniform(10, [9000, 100], (300, 2))
    rule = {"noise_dbm": -200, "shadowing_db": 0}
    whole = coverage_of(layout, measured_cells=2048, **rule).survey(xy_m)["sinr_db"]
    asked = coverage_of(layout, channel=Law, measured_cells=24, **rule).survey(xy_m)["sinr_db"]
    assert np.quantile(np.abs(asked - whole), 0.9) < 0.1


class Tunnel(Law):
    def gain_db(self, t_s, ue_m, cells):
        is_inside = (t_s > 5) & (t_s < 9)
        return super().gain_db(t_s, ue_m, cells) - 60 * is_inside[:, None]


def test_a_tunnel_weakens_far_cells_too_and_breaks_the_link():
    def run(channel, noise_dbm):
        rule = {"kind": "a3", "channel": channel, "noise_dbm": noise_dbm, "record_signals": True}
        return cellpace.run(keys(straight(3), duration_s=12, handover=rule))

    inside_db, outside_db = (run(each, -200).signals["sinr_db"].dropna() for each in (Tunnel, Law))
    assert list(inside_db) == pytest.approx(list(outside_db), abs=0.05)
    assert "radio_link_failure" in set(run(Tunnel, -80).radio_events["event"])
    assert "radio_link_failure" not in set(run(Law, -80).radio_events["event"])


def test_what_a_channel_is_given():
    made = []

    class Spy(Law):
        def __init__(self, carrier_ghz, rng, shadowing_seed):
            self.given = (carrier_ghz, rng.random(), shadowing_seed)
            self.calls = []
            made.append(self)

        def gain_db(self, t_s, ue_m, cells):
            self.calls.append((t_s, ue_m, cells))
            return super().gain_db(t_s, ue_m, cells)

    sites = pd.DataFrame({"id": ["A", "B"], "x_m": [0, 100], "y_m": [0, 0]})
    layout = {"kind": "file", "path": sites, "height_m": 9, "sectors": 2, "azimuth_deg": 90}
    rule = {"kind": "a3", "channel": Spy, "carrier_ghz": 3.5}
    cellpace.run(keys(ACROSS, layout, count=2, handover=rule, seed=4), {"ues.0.height_m": 2})
    first, second = (each for each in made if each.calls and each.calls[0][0].any())
    assert first.given[::2] == second.given[::2] == (3.5, 4) and first.given != second.given
    ((t_s, ue_m, cells),) = first.calls
    assert t_s == pytest.approx(0.04 * np.arange(501))
    assert ue_m == pytest.approx(np.column_stack([5 * t_s, 0 * t_s + 5, 0 * t_s + 2]))
    assert list(cells.id) == ["A/0", "A/1", "B/0", "B/1"] and len(cells) == 4
    assert cells.position_m.tolist() == [[0, 0, 9]] * 2 + [[100, 0, 9]] * 2
    assert list(cells.azimuth_deg) == [90, 270] * 2


class Turning:
    def move(self, ue):
        while True:
            ue.go_to(*ue.rng.uniform(0, 400, 2), speed_kmh=100)
            yield ue.env.timeout(2.7)


class Noisy(Law):
    def __init__(self, rng):
        self.rng = rng

    def gain_db(self, t_s, ue_m, cells):
        return super().gain_db(t_s, ue_m, cells) + self.rng.normal(0, 9, (len(t_s), len(cells)))


def watch(simulation):
    simulation.on_measurement(lambda ue, measurement: None)


def test_a_watched_ue_that_turns_gets_the_same_signals():
    rule = {"kind": "a3", "channel": Tunnel, "record_signals": True, "measured_cells": 8}
    scenario = keys(Turning, duration_s=30, handover=rule)
    watched, unwatched = (cellpace.run(scenario, setup=each).signals for each in (watch, None))
    pd.testing.assert_frame_equal(watched, unwatched, atol=1e-4)


@pytest.mark.parametrize("rule", [{"kind": "a3"}, {"kind": "radio", "policy": Strongest}])
def test_a_channel_that_draws_at_each_call_leaves_the_handovers_a_chain(rule):
    scenario = keys(Turning, count=3, duration_s=30, handover=rule | {"channel": Noisy})
    result = cellpace.run(scenario, {"handover.failures": False}, setup=watch)
    for ue, first_cell in zip(result.ues["ue"], result.ues["first_cell"], strict=True):
        own = result.handovers[result.handovers["ue"] == ue]
        assert len(own) > 5 and list(own["from_cell"]) == [first_cell, *own["to_cell"][:-1]]


def test_each_tier_has_its_own_channel():
    class Flat:
        includes_antennas = True

        def gain_db(self, t_s, ue_m, cells):
            assert all(cell.startswith("M") for cell in cells.id)
            return np.full((len(t_s), len(cells)), -50)

    macro = {"channel": Flat, "sectors": 3}
    found = coverage_of(Fixed([(0, 0)]), channel=Law, macro=macro).survey([(1, 0), (900, 0)])
    assert list(found["power_dbm"]) == pytest.approx([30 - 140.7 + 3 * 36.7, 46 - 50], abs=0.01)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda gains: gains.T, r"returns the shape \(2, 501\), but it must be \(501, 2\)"),
        (lambda gains: gains[0], r"returns the shape \(2,\)"),
        (lambda gains: None, "must return an array of real numbers, not None"),
        (lambda gains: gains * 1j, "must return an array of real numbers"),
        (lambda gains: np.sqrt(gains), r"answers nan for cell 0 at 0 s, with the UE at \(0.0, 5.0"),
        (lambda gains: -gains, "If that is a path loss, return its negative"),
        (lambda gains: 10 ** (gains / 10), "If that is a linear gain"),
        (lambda gains: gains.wrong, r"raised AttributeError.*test_channels.py, line"),
    ],
)
def test_a_faulty_channel_gets_one_clear_error(answer, words):
    class Faulty(Law):
        def gain_db(self, t_s, ue_m, cells):
            return answer(super().gain_db(t_s, ue_m, cells))

    with pytest.raises(InputError, match=r"handover.channel \(Faulty\).*" + words):
        cellpace.run(keys(ACROSS, TWO_SITES, handover={"kind": "a3", "channel": Faulty}))


def test_a_channel_that_knows_only_the_road_loses_its_picture_and_not_its_run():
    class Road(Law):
        def gain_db(self, t_s, ue_m, cells):
            assert (ue_m[:, 1] == 5).all(), "off the road"
            return super().gain_db(t_s, ue_m, cells)

    result = cellpace.run(keys(ACROSS, TWO_SITES, handover={"kind": "a3", "channel": Road}))
    assert len(result.handovers) == 1 and "off the road" in result.showcase["map"]["no_coverage"]


def test_a_stored_run_repeats_with_its_channels(no_figures):
    write("own.py", "import cellpace\n\nclass Own(cellpace.LogDistance):\n    pass\n")
    macro = {"channel": {"kind": "uma", "los_step_m": 20}, "height_m": 25}
    rule = {"kind": "a3", "channel": "own.py:Own", "macro": macro}
    first = cellpace.run(keys(handover=rule, duration_s=24), out="stored")
    pd.testing.assert_frame_equal(cellpace.run("stored").handovers, first.handovers)
    assert "own.py" in [path.name for path in cellpace.load("stored").files()]


def test_a_loaded_scenario_can_still_be_given_a_channel():
    loaded = cellpace.load(keys(ACROSS, TWO_SITES, handover={"kind": "a3", "record_signals": True}))
    signals = cellpace.run(loaded, {"handover.channel": Law}).signals
    assert signals["rsrp_dbm"][0] == pytest.approx(
        30 - 140.7 - 36.7 * np.log10(0.005) - SUBCARRIERS_DB
    )


def test_subcarriers_move_rsrp_and_nothing_else():
    usual, whole = (
        cellpace.run(keys(handover={"kind": "a3", "record_signals": True} | more)).signals
        for more in ({}, {"subcarriers": 1})
    )
    usual["rsrp_dbm"] += SUBCARRIERS_DB
    pd.testing.assert_frame_equal(usual, whole, rtol=0, atol=2e-6)


def plane_db(cell, x_m, y_m):
    return -70 - 0.2 * np.abs(cell * 100 - x_m) - 0.1 * y_m


def map_table(level="gain_db"):
    cell, y_m, x_m = np.mgrid[0:2, -10:21:10, 0:101:25].reshape(3, -1)
    return pd.DataFrame({"cell": cell, "x_m": x_m, "y_m": y_m, level: plane_db(cell, x_m, y_m)})


def run_on(channel, track=ACROSS, **more):
    rule = {key: value for key, value in IDEAL_A3.items() if key != "shadowing_db"}
    rule |= {"channel": channel, "record_signals": True} | more
    return cellpace.run(keys(track, TWO_SITES, handover=rule))


@given(
    seed=st.integers(0, 99),
    level=st.sampled_from(["gain_db", "rsrp_dbm"]),
    style=st.sampled_from([{}, {"sep": ";", "decimal": ","}, {"sep": "\t", "encoding": "utf-16"}]),
)
def test_a_table_in_any_order_is_interpolated(tmp_path_factory, seed, level, style):
    path = tmp_path_factory.mktemp("map") / "map.csv"
    map_table(level).sample(frac=1, random_state=seed).to_csv(path, index=False, **style)
    xy_m = np.random.default_rng(seed).uniform([0, -10], [100, 20], (50, 2))
    found = coverage_of(TWO_SITES, channel={"kind": "radio_map", "path": str(path)}).survey(xy_m)
    added_db = 30 if level == "gain_db" else SUBCARRIERS_DB
    assert found["power_dbm"] == pytest.approx(
        plane_db(found["cell"], *xy_m.T) + added_db, abs=1e-3
    )
    assert list(found["cell"]) == list(xy_m[:, 0] > 50)


def test_where_a_cell_has_no_value_it_gives_no_signal():
    table = map_table("rsrp_dbm").query("cell == 0 or x_m >= 75")
    signals = run_on(table).signals.query("cell == 1").set_index("x_m")["rsrp_dbm"]
    assert signals.index.min() == 51
    assert signals[60] == pytest.approx(plane_db(1, 75, 5))  # From the points that have one.
    assert signals[90] == pytest.approx(plane_db(1, 90, 5))


def test_off_the_map():
    away = Track([(0, 0, 5), (30, 150, 5)])
    with pytest.raises(InputError, match=r"at 22.52 s a UE is at \(112.6, 5.0\), off the map"):
        run_on(map_table(), away)
    result = run_on({"kind": "radio_map", "path": map_table("rsrp_dbm"), "off_map": "edge"}, away)
    assert result.signals.query("serving")["rsrp_dbm"].iloc[-1] == pytest.approx(
        plane_db(1, 100, 5)
    )
    assert set(result.showcase["map"]["coverage"]["cells"]) == {0, 1, NO_SIGNAL_PIXEL}


def with_value(column, value):
    table = map_table().astype(object)
    table.loc[7, column] = value
    return table


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (with_value("x_m", 57), "map.csv, line 9: x_m 57 is off the grid"),
        (with_value("x_m", 25), r"line 9: cell '0' has a second value at \(25, 0\)"),
        (with_value("gain_db", 95), "line 9: gain_db '95' is too high"),
        (with_value("gain_db", "weak"), "line 9: gain_db 'weak' is not a number"),
        (with_value("cell", "X"), "the layout lacks 1 of the map's cells, such as 'X'"),
        (map_table().assign(gain_db=1e-9), "gain_db holds no negative number"),
        (map_table().assign(gain_db=np.nan), "gain_db holds no value"),
        (map_table().query("cell == 0 or x_m % 50 == 0"), "cell '1' has a value each 50 m"),
        (map_table().eval("x_m = x_m + 12.5 * cell"), "is off the grid"),
        (map_table().eval("x_m = x_m + 5e5"), "set layout.crs to the map's system"),
        (map_table().drop(columns="gain_db"), "gain_db or rsrp_dbm"),
        (map_table().query("y_m == 0"), "needs two or more values of y_m"),
    ],
)
def test_a_faulty_table_gets_one_clear_error(table, words):
    table.to_csv("map.csv", index=False)
    with pytest.raises(InputError, match=words):
        run_on({"kind": "radio_map", "path": "map.csv"})


def test_a_map_says_what_it_lacks_and_overrules():
    notes = run_on(
        map_table("rsrp_dbm").query("cell == 0"), tx_power_dbm=40, antenna_gain_db=3
    ).notes
    for words in ("lacks 1 of the layout's cells", "gives RSRP", "includes the antennas"):
        assert any(words in note for note in notes)
    with pytest.raises(InputError, match="has 3 cells and the layout 2"):
        run_on(RadioMap(gain_db=-np.ones((3, 2, 2)), origin_m=(0, 0), step_m=100))


def test_a_map_that_seems_wrong_gets_a_warning():
    table = map_table()
    doubtful = {
        "strongest at another site": table.assign(cell=1 - table["cell"]),
        "values are 0": table.assign(gain_db=table["gain_db"].where(table["gain_db"] > -85, 0)),
        "lacks 1 of": table.assign(gain_db=table["gain_db"].where(table["cell"] == 0)),
        "not the RSRP": table.assign(rsrp_dbm=-80),
    }
    for words, channel in doubtful.items():
        assert any(words in note for note in run_on(channel).notes), words
    assert not [note for note in run_on(table).notes if note.code == "map_mismatch"]


def test_a_cell_whose_signal_returns_is_compared_at_once():
    late = run_on(map_table().query("cell == 0 or x_m >= 75"), filter_k=12).handovers
    assert list(late["t_s"]) == [pytest.approx(10.04, abs=0.6)]


def test_on_a_small_endless_layout_no_cell_is_asked_about_twice():
    asked = []

    class Spy(Law):
        def gain_db(self, t_s, ue_m, cells):
            asked.extend(cells.id)
            return super().gain_db(t_s, ue_m, cells)

    layout = {"kind": "hexagonal", "density_per_km2": 100, "wrap_sites": 100}
    coverage_of(layout, channel=Spy).survey([(3, 4)])
    assert 64 < len(asked) == len(set(asked))


def test_noise_is_not_taken_for_far_cells():
    assert coverage_of(poisson(), channel=Noisy).share_served_from_afar(0) < 0.03


def test_an_object_that_hides_its_carrier_gets_a_warning_and_not_its_default():
    class Hiding(Law):
        def __init__(self, carrier_ghz=28):
            pass

    rule = {"kind": "a3", "channel": Hiding(3.5), "fading_branches": 1}
    notes = cellpace.run(keys(ACROSS, TWO_SITES, handover=rule)).notes
    assert any("fading and walls are those of 2 GHz" in note for note in notes)
