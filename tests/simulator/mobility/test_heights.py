"""Height along a trip, from each kind of movement to the signals, the export and the report."""

import numpy as np
import pandas as pd
import pytest
from helpers import IDEAL_A3, Fixed, keys, poisson, write

import cellpace
from cellpace import InputError, Track, Waypoint

pytestmark = pytest.mark.usefixtures("no_figures")

# Straight up, a slant that outlasts a piece of path, level flight, and down.
CLIMB = pd.DataFrame(
    [
        (0, 60, 80, 0),
        (20, 60, 80, 50),
        (620, 660, 80, 200),
        (640, 660, 280, 200),
        (660, 660, 280, 9),
    ],
    columns=["t_s", "x_m", "y_m", "height_m"],
    dtype=float,
)
MAST = {"kind": Fixed([(0, 0)]), "height_m": 30, "tilt_deg": 10}
RADIO = {
    "record_signals": True,
    "report_period_ms": 1000,
    "tx_power_dbm": 40,
    "antenna_gain_db": 10,
    "pathloss_at_1km_db": 130,
    "pathloss_exponent": 3.5,
    "vertical_beamwidth_deg": 10,
    "max_vertical_attenuation_db": 20,
}


class ByWaypoints:
    def waypoints(self, start, rng):
        for t_s, x_m, y_m, height_m in CLIMB.to_numpy():
            yield (t_s, x_m, y_m) if t_s == 640 else Waypoint(t_s, x_m, y_m, height_m=height_m)


class ByOrders:
    def move(self, ue):
        ue.place(60, 80, height_m=0)
        yield ue.go_to(60, 80, in_s=20, height_m=50)
        yield ue.go_to(660, 80, speed_kmh=3.6, height_m=200)
        yield ue.go_to(660, 280, speed_kmh=36)
        yield ue.go_to(660, 280, in_s=20, height_m=9)


class Stay:
    def decide(self, measurement, estimates):
        return None


def true_at(t_s, column):
    return np.interp(t_s, CLIMB["t_s"], CLIMB[column])


def closed_form_dbm(t_s):
    ground_m = np.hypot(true_at(t_s, "x_m"), true_at(t_s, "y_m"))
    below_m = 30 - true_at(t_s, "height_m")
    loss_db = 130 + 35 * np.log10(np.hypot(ground_m, below_m) / 1000)
    off_deg = np.degrees(np.arctan2(below_m, ground_m)) - 10
    return 40 - 10 * np.log10(600) + 10 - loss_db - np.minimum(12 * (off_deg / 10) ** 2, 20)


def track(path, **more):
    return {"kind": "track", "path": path, **more}


def flown(mobility, rule=IDEAL_A3, **group):
    ues = [{"mobility": mobility, **group}]
    return cellpace.run({"layout": MAST, "handover": rule | RADIO, "ues": ues})


def notes_of(result, code):
    return [note for note in result.notes if note.code == code]


SOURCES = {
    "waypoints": lambda: ByWaypoints,
    "live": lambda: ByOrders,
    "Track": lambda: Track(CLIMB),
    "DataFrame": lambda: CLIMB,
    "file": lambda: track(write("climb.csv", CLIMB.to_csv(index=False))),
    "z_m": lambda: track(CLIMB.rename(columns={"height_m": "z_m"})),
    "feet": lambda: track(CLIMB.assign(height_ft=CLIMB["height_m"] / 0.3048).iloc[:, [0, 1, 2, 4]]),
    "altitude": lambda: track(
        CLIMB.assign(alt=CLIMB["height_m"] + 400).drop(columns="height_m"), ground_altitude_m=400
    ),
    "BonnMotion": lambda: track(
        write("a.movements", "#3D\n" + " ".join(map(str, CLIMB.values.flat)))
    ),
}


@pytest.mark.parametrize("source", SOURCES)
def test_rsrp_along_a_climb_is_its_closed_form(source):
    signals = flown(SOURCES[source]()).signals
    assert len(signals) == 661
    assert signals["height_m"].to_numpy() == pytest.approx(true_at(signals["t_s"], "height_m"))
    assert signals["rsrp_dbm"].to_numpy() == pytest.approx(
        closed_form_dbm(signals["t_s"]), abs=0.01
    )
    assert set(signals.query("t_s <= 20")["true_now_kmh"]) == {0}


def test_a_policy_is_given_the_same_signals():
    rule = {"kind": "radio", "policy": Stay, "shadowing_db": 0, "filter_k": 0, "failures": False}
    signals = flown(ByOrders, rule | {"measurement_period_ms": 1000}).signals
    assert signals["rsrp_dbm"].to_numpy() == pytest.approx(
        closed_form_dbm(signals["t_s"]), abs=0.01
    )


def test_after_a_climb_the_interference_is_that_of_a_ue_that_was_always_there():
    def last_sinr_db(first_height_m):
        hover = Track([(0, 5, 5), (12, 5, 5), (13, 5, 5)], heights_m=[first_height_m, 300, 300])
        rule = IDEAL_A3 | {"record_signals": True, "measured_cells": 4}
        result = cellpace.run(keys(hover, poisson(wrap_sites=400), handover=rule))
        return result.signals.query("serving")["sinr_db"].iloc[-1]

    assert last_sinr_db(0) == pytest.approx(last_sinr_db(300), abs=1e-4)


def test_a_leg_stays_straight_while_it_accelerates_and_where_it_is_reflected():
    slant = Track([Waypoint(0, 50, 50, height_m=0), Waypoint(20, 450, 50, 2, height_m=100)])
    square = Fixed([(0, 0), (0, 100), (100, 0), (100, 100)])
    ues = [{"mobility": slant, "stay_inside": True}]
    simulation = cellpace.start({"layout": square, "ues": ues})
    for t_s in (3, 10, 17, 20):
        simulation.run_until(t_s)
        assert simulation.ues[0].height_m == pytest.approx(100 * t_s**2 / 400)


@pytest.mark.parametrize("model", [cellpace.Linear(speed_kmh=5), ByOrders])
def test_a_height_that_is_set_is_used_or_refused(model):
    class Hovering(ByOrders):
        def move(self, ue):
            yield ue.env.timeout(30)

    mobility = Hovering if model is ByOrders else model
    simulation = cellpace.start(keys(mobility, MAST, duration_s=12, handover=IDEAL_A3 | RADIO))
    (ue,) = simulation.ues
    ue.height_m = 70
    simulation.run_until(1)
    with pytest.raises(InputError, match="height_m="):
        ue.height_m = 80
    assert set(simulation.finish().signals["height_m"]) == {70}


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (Waypoint(20, 0, 0, height_m=-5), "not from 0"),
        (Waypoint(0, 0, 0, height_m=5), "moves while"),
    ],
)
def test_an_impossible_height_is_refused(second, message):
    with pytest.raises(InputError, match=message):
        flown(Track([Waypoint(0, 0, 0), second, Waypoint(30, 0, 0)]))


def test_the_groups_height_holds_until_the_movement_gives_one():
    rising = Track([Waypoint(0, 9, 9), Waypoint(10, 9, 9), Waypoint(20, 9, 9, height_m=12)])
    result = flown(rising, height_m=2)
    assert list(result.signals["height_m"][[0, 10, 15, 20]]) == [2, 2, 7, 12]
    assert not notes_of(result, "overruled")
    assert notes_of(flown(ByWaypoints, height_m=2), "overruled")


def test_under_nearest_a_note_says_that_heights_have_no_effect():
    assert notes_of(cellpace.run(keys(ByOrders, poisson(wrap_sites=400))), "no_effect")


POINTS = [(f"2026-01-01T10:00:{10 * n:02}Z", 14 + n / 1000, 46, 500 + 10 * n) for n in range(4)]
GPX = "<gpx><trk><trkseg>{}</trkseg></trk></gpx>".format(
    "".join(
        f'<trkpt lon="{lon}" lat="{lat}"><ele>{z}</ele><time>{t}</time></trkpt>'
        for t, lon, lat, z in POINTS
    )
)
KML = "<kml><Placemark><Track>{}{}</Track></Placemark></kml>".format(
    "<altitudeMode>absolute</altitudeMode>",
    "".join(f"<when>{t}</when><coord>{lon} {lat} {z}</coord>" for t, lon, lat, z in POINTS),
)
TABLE = pd.DataFrame(POINTS, columns=["time", "lon", "lat", "height"]).to_csv(index=False)


@pytest.mark.parametrize(("name", "text"), [("a.gpx", GPX), ("a.kml", KML), ("a.csv", TABLE)])
def test_an_altitude_is_left_out_until_the_ground_is_known(name, text):
    path = write(name, text)
    result = flown(track(path), height_m=1.5)
    (note,) = notes_of(result, "heights")
    assert "left out" in note and "ground_altitude_m" in note
    assert set(result.signals["height_m"]) == {1.5}
    signals = flown(track(path, ground_altitude_m=490)).signals
    assert signals["height_m"].to_numpy() == pytest.approx(10 + signals["t_s"].to_numpy())


@pytest.mark.parametrize(
    ("columns", "ground_m", "height_m"),
    [
        ({"height_cm": 700}, 0, 7),
        ({"z_km": 0.5}, 400, 100),
        ({"height_m": 9, "altitude_m": 420}, 400, 20),
        ({"height_m": 9, "altitude_m": 420}, None, 9),
        ({"height_m": 0, "altitude_m": 420}, 400, 20),
        ({"height_m": [100, 100, 9999, 100, 100]}, None, 100),
        ({"agl_source": "baro", "agl_accuracy": 4}, None, 2),
        ({"altitude_gps": "401 m", "altitude_baro": 400}, None, 2),
    ],
)
def test_columns_of_all_sorts(columns, ground_m, height_m):
    table = pd.DataFrame({"t_s": range(0, 20, 4), "x_m": range(0, 200, 40), "y_m": 9, **columns})
    result = flown(track(table, ground_altitude_m=ground_m), height_m=2)
    assert result.signals["height_m"].to_numpy() == pytest.approx(height_m)
    assert ("left out" in str(result.notes)) == ("altitude_gps" in columns)


def test_a_track_takes_a_third_coordinate_of_zero_as_a_file_does():
    flat = CLIMB.iloc[:2, :3].assign(z_m=0)
    assert set(flown(Track(flat), height_m=30).signals["height_m"]) == {30}


def test_a_timed_height_in_ns2_does_not_act_long_before_its_time():
    lines = [f"$node_(0) set {axis}_ 0" for axis in "XYZ"]
    lines += ['$ns_ at 0 "$node_(0) setdest 1000 0 10"', '$ns_ at 90 "$node_(0) set Z_ 90"']
    heights_m = flown(track(write("a.tcl", "\n".join(lines)))).signals["height_m"]
    assert list(heights_m[[45, 89, 90, 99]]) == [0, 0, 90, 90]


def test_kml_can_give_heights():
    path = write("a.kml", KML.replace("absolute", "relativeToGround"))
    assert flown(track(path)).signals["height_m"].iloc[0] == 500


def test_gaps_in_a_column_of_heights_are_bridged_and_faults_refused():
    path = write("a.csv", "t_s,x_m,y_m,height_m\n0,9,9,0\n5,9,9,\n20,9,9,40\n")
    assert flown(track(path)).signals["height_m"][5] == 10
    with pytest.raises(InputError, match="line 3.*'high' is not a number"):
        flown(track(write("b.csv", path.read_text().replace("5,9,9,", "5,9,9,high"))))
    with pytest.raises(InputError, match="has no altitudes"):
        flown(track(CLIMB.iloc[:, :3], ground_altitude_m=3))


@pytest.mark.parametrize("model", [ByWaypoints, ByOrders])
def test_a_climb_comes_back_from_an_ns2_export(model):
    cellpace.export_ns2({"layout": MAST, "ues": [{"mobility": model}]}, "climb.tcl")
    signals = flown(track("climb.tcl")).signals
    for column in ("x_m", "y_m", "height_m"):
        assert signals[column].to_numpy() == pytest.approx(
            true_at(signals["t_s"], column), abs=1e-4
        )


def test_an_ns2_export_has_a_steady_height_once():
    ues = [{"mobility": cellpace.Linear(speed_kmh=5), "height_m": 100}]
    path = write("level.tcl", "# node 0 is ")
    cellpace.export_ns2({"layout": MAST, "ues": ues, "duration_s": 30}, path)
    assert [line for line in path.read_text().splitlines() if "Z_" in line] == [
        "$node_(0) set Z_ 100"
    ]


def test_the_report_draws_the_height():
    figure = flown(ByOrders).figures()["speed"]
    (panel,) = [ax for ax in figure.axes if ax.get_ylabel() == "height (m)"]
    t_s, heights_m = panel.lines[0].get_data()
    assert heights_m == pytest.approx(true_at(t_s, "height_m"), abs=0.1)


def test_the_offset_that_a_note_gives_brings_tracks_onto_the_sites():
    sites = {"kind": "file", "path": 5000 + 100.0 * np.mgrid[:9, :9].reshape(2, -1).T}
    remark, _ = notes_of(cellpace.run(keys(track(CLIMB), sites)), "left_area")
    assert "offset_m = [5040, 5220]" in remark
    moved = cellpace.run(keys(track(CLIMB, offset_m=[5040, 5220]), sites, duration_s=660))
    assert not notes_of(moved, "left_area")


def test_offset_moves_all_tracks():
    two = pd.concat([CLIMB.assign(ue="a"), CLIMB.assign(ue="b", y_m=CLIMB["y_m"] + 500)])
    plain = flown(track(two)).signals
    moved = flown(track(two, offset_m=[-30, 12])).signals
    shifts_m = moved[["x_m", "y_m"]] - plain[["x_m", "y_m"]]
    assert np.allclose(shifts_m, (-30, 12)) and moved["ue"].nunique() == 2
