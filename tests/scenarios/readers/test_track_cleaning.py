"""Gaps, teleports and noise in tracks."""

import numpy as np
import pandas as pd
import pytest
from helpers import write
from reading import clock, drive, saved, tracks


def gpx(*segments):
    def point(row):
        time = clock("2024-05-06 08:00", row.time).isoformat()
        return f'<trkpt lat="{row.lat}" lon="{row.lon}"><time>{time}Z</time></trkpt>'

    body = "".join(
        f"<trkseg>{''.join(map(point, each.itertuples()))}</trkseg>" for each in segments
    )
    return write("t.gpx", f"<gpx><trk><name>a</name>{body}</trk></gpx>")


def test_gpx_segments_are_joined_only_where_the_way_between_is_known():
    walk = drive(60, speed_mps=1.4)
    for pause_s in (100, 300, 3600):
        elsewhere = walk.assign(time=walk["time"] + pause_s, lat=48.35)
        assert tracks(gpx(walk, elsewhere)).lengths_m == pytest.approx([84, 84], rel=0.01)
    car = drive(200, speed_mps=20)
    assert tracks(gpx(car[:50], car[110:])).lengths_m == pytest.approx([4000])  # A tunnel.
    after_lunch = car[50:].assign(time=car["time"] + 3600)
    assert tracks(gpx(car[:51], after_lunch)).lengths_m == pytest.approx([4000])


@pytest.mark.parametrize("absent_s", [0, 20])
def test_a_sumo_teleport_is_not_driven(absent_s):
    fixes = [(t, 5 * t) for t in range(21)] + [(21 + absent_s + t, 220 + 5 * t) for t in range(21)]
    steps = "".join(
        f'<timestep time="{t}"><vehicle id="v" x="{x}" y="200" speed="5"/></timestep>'
        for t, x in fixes
    )
    rows = "".join(f"{t};v;5;{x};200\n" for t, x in fixes)
    for text in (
        f"<fcd-export>{steps}</fcd-export>",
        f"timestep_time;vehicle_id;vehicle_speed;vehicle_x;vehicle_y\n{rows}",
    ):
        read = tracks(write("fcd", text))
        assert (read.lengths_m, "1 teleport" in read.notes) == ([100, 100], True)


def test_exact_turns_in_a_table_are_not_noise():
    rng = np.random.default_rng(0)
    xy_m = np.cumsum(10 * np.exp(2j * np.pi * rng.random(200)))
    table = pd.DataFrame({"t": range(200), "x": xy_m.real, "y": xy_m.imag}).round(3)
    assert "noisy" not in tracks(saved(table)).notes
    x_m, y_m = rng.normal(0, 5, (2, 200))
    assert "noisy" in tracks(saved(table.assign(x=x_m, y=y_m))).notes
