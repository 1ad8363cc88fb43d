"""A unit that the rest of a file contradicts is corrected with a note, or refused."""

import numpy as np
import pandas as pd
import pytest
from helpers import write
from reading import drive, logs, saved, sites, tracks

from estimators import InputError

GRID = pd.DataFrame([(x, y) for x in range(5) for y in range(5)], columns=["x", "y"])


@pytest.mark.parametrize("owner", ["gNB", "serving", "orientation", "anchor"])
def test_a_base_stations_position_is_not_the_phones(owner):
    log = drive(300).drop(columns=["lon", "lat"]).assign(speed=36)
    log[f"{owner}_x"] = (log["cell"] - 1000) * 483
    log[f"{owner}_y"] = 0
    assert logs(saved(log)).speeds_kmh == pytest.approx([36])


def test_speeds_against_positions():
    with pytest.raises(InputError, match="time_ms=time"):
        logs(saved(drive().assign(time=lambda log: log["time"] * 1000, speed_kmh=36)))
    for speed in (0, 10):
        rare = drive(3600, step_s=180).assign(speed=speed)
        assert logs(saved(rare)).speeds_kmh == pytest.approx([36])
    stuck = drive(300).assign(speed=lambda log: 36 * (log["time"] < 150))
    assert "far from what the positions give" in logs(saved(stuck)).notes
    in_feet = pd.DataFrame({"t": range(99), "x": np.arange(99) * 32.8, "y": 0, "speed_kmh": 36})
    assert "3.28 times" in tracks(saved(in_feet)).notes
    unplaced = drive().drop(columns=["lon", "lat"]).assign(speed=10, speed_unit="m/s")
    assert logs(saved(unplaced)).speeds_kmh == pytest.approx([36])


def test_units_of_sites():
    def width_m(table, **keys):
        return np.ptp(sites(saved(table), **keys).xy_m[:, 0])

    feet = (GRID * 1000 + [990_000, 200_000]).add_suffix(" (ft)")
    assert width_m(feet, crs="EPSG:2263") == pytest.approx(1219.2, rel=1e-3)
    assert width_m(GRID.add_suffix(" (mi)")) == pytest.approx(4 * 1609.344)
    radians = (GRID / 1e4).set_axis(["lon (rad)", "lat (rad)"], axis="columns")
    assert width_m(radians) == pytest.approx(4e-4 * 6_378_137, rel=1e-3)
    assert "x_km" in sites(saved(GRID * 5)).notes
    with pytest.raises(InputError, match="x_km"):
        sites(saved(GRID / 2 + [390, 5800]))
    with pytest.raises(InputError, match="packs minutes"):
        sites(write("s.csv", "lat (DD.MMSS),lon (DD.MMSS)\n52.3,13.24\n"))
    cells = saved((GRID * 500).assign(azimuth=0, height_ft=100))
    assert sites(cells, sectors="file").network.height_m == pytest.approx(30.48)


# Units


@pytest.mark.parametrize("kmh_per_unit", [1, 3.6, 1.609344, 1.852])
def test_positions_show_the_unit_of_a_speed_despite_noise(kmh_per_unit):
    log = drive(300, speed_mps=15).assign(speed=54 / kmh_per_unit)
    log[["lon", "lat"]] += np.random.default_rng(0).normal(0, 3e-5, (len(log), 2))
    read = logs(saved(log))
    assert read.speeds_kmh == pytest.approx([54])
    assert ("as the positions show" in read.notes) == (kmh_per_unit != 1)


def test_a_speed_that_the_positions_contradict():
    with pytest.raises(InputError, match="3.6 times.*--column speed_mps=speed_kmh"):
        logs(saved(drive().assign(speed_kmh=10)))
    assert logs("file.csv", {"speed_mps": "speed_kmh"}).speeds_kmh == pytest.approx([36])
    insisted = logs("file.csv", {"speed_kmh": "speed_kmh"})
    assert insisted.speeds_kmh == pytest.approx([10])
    assert "Warning" in insisted.notes
    with pytest.raises(InputError, match="--column speed=$"):
        logs(saved(drive().assign(speed=1000)))
    assert logs("file.csv", {"speed": ""}).speeds_kmh == pytest.approx([36])


def test_a_speed_that_is_always_zero():
    assert logs(saved(drive().assign(speed=0))).speeds_kmh == pytest.approx([36])
    assert logs(saved(drive(speed_mps=0).assign(speed=0))).speeds_kmh == [0]
    unplaced = logs(saved(drive(900).assign(speed=0).drop(columns=["lon", "lat"])))
    assert (unplaced.speeds_kmh, "always 0" in unplaced.notes) == ([], True)


def test_a_log_that_moves_too_little_takes_the_unit_of_its_kind():
    paths = [saved(drive(120, mps).assign(speed=mps), f"{mps}.csv") for mps in (10, 0.5)]
    assert logs(paths).speeds_kmh == pytest.approx([36, 1.8])


def test_units_in_titles_and_in_a_row_of_their_own():
    rows = "0,0,0\n60000,0.6,0\n"
    for header in ("Time (ms),X (km),Y (km)\n", "time,x,y\nms,km,km\n", "t,x,y\n[ms],[km],[km]\n"):
        assert tracks(write("t.csv", header + rows)).points["0"][-1].tolist() == [60, 600, 0]
    assert logs(write("l.csv", "t,cell,speed\ns,,mph\n0,1,10\n9,2,10\n")).speeds_kmh == [
        pytest.approx(16.09344)
    ]


def test_a_track_in_units_that_it_does_not_name():
    t_s = np.arange(61)
    with pytest.raises(InputError, match="x_km"):
        tracks(saved(pd.DataFrame({"t": t_s, "x": t_s / 100, "y": 0.1})))
    assert tracks("file.csv", columns={"x_km": "x", "y_km": 3}).lengths_m == pytest.approx([600])
    in_ms = pd.DataFrame({"t": t_s * 1000, "x": t_s * 10, "y": 0})
    assert "nothing in it moves faster" in tracks(saved(in_ms)).notes
    assert tracks("file.csv", columns={"time_ms": "t"}).durations_s == [60]
