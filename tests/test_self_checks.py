"""A reading that the rest of a file contradicts is corrected with a note, or refused."""

import itertools

import numpy as np
import pandas as pd
import pyproj
import pytest
from helpers import keys, poisson, straight, write
from hypothesis import given
from hypothesis import strategies as st
from reading import clock, drive, logs, saved, sites, surroundings, tracks

import scenarios
from estimators import InputError
from scenarios.readers.street_map import StreetFile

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


@pytest.mark.parametrize("start", [(10.2, 48.3), (-73.9, 40.7), (151.2, -33.9), (-0.1, 51.5)])
def test_degrees_under_x_and_y(start):
    log = drive(start=start).rename(columns={"lon": "X", "lat": "Y"})
    assert tracks(saved(log)).lengths_m == pytest.approx([1200])
    assert logs("file.csv").speeds_kmh == pytest.approx([36])
    assert np.ptp(sites(saved(log[::10])).xy_m[:, 0]) == pytest.approx(1200, rel=1e-3)


def test_a_small_room_stays_in_metres():
    assert sites(write("s.csv", "x,y\n2,3\n8,3\n5,9\n")).xy_m.tolist() == [[2, 3], [8, 3], [5, 9]]
    assert tracks(write("t.csv", "t,x,y\n0,20,30\n1,20.5,30\n2,21,30\n")).lengths_m == [1]


def test_metres_beside_degrees_need_a_crs():
    trip = drive()
    x_m, y_m = pyproj.Proj("EPSG:32632")(trip["lon"], trip["lat"])
    path = saved(pd.DataFrame({"t": trip["time"], "x": x_m, "y": y_m}), "utm.csv")
    frame = surroundings()
    placed = sites(saved(trip[::30]), frame)
    with pytest.raises(InputError, match="utm.csv is in metres.*km away.*crs ="):
        tracks(path, frame)
    points = tracks(path, frame, crs="EPSG:32632").points["0"]
    assert points[::30, 1:] == pytest.approx(placed.xy_m, abs=0.01)


SYSTEMS = ["EPSG:4326", "EPSG:4258", "EPSG:3857", "EPSG:32632", "+proj=utm +zone=32 +units=ft"]


@pytest.mark.parametrize("crs", [*SYSTEMS, "+init=epsg:4326", "{'init': 'epsg:4326'}"])
def test_streets_and_sites_have_true_lengths_in_any_system(crs):
    ends = drive(1270)[::1270]
    system = crs if crs in SYSTEMS else "EPSG:4326"
    x, y = pyproj.Transformer.from_crs(4326, system, always_xy=True).transform(ends.lon, ends.lat)
    nodes = "".join(
        f'<node id="{n}"><data key="x">{x[n]}</data><data key="y">{y[n]}</data></node>'
        for n in (0, 1)
    )
    declared = "".join(
        f'<key id="{k}" attr.name="{k}" attr.type="string"/>' for k in ("x", "y", "crs")
    )
    path = write(
        "map.graphml",
        f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{declared}<graph edgedefault='
        f'"undirected"><data key="crs">{crs}</data>{nodes}<edge source="0" target="1"/></graph>'
        "</graphml>",
    )
    network = scenarios.network(keys(layout=poisson(wrap_sites=400)))
    streets = StreetFile(path=path, speed_kmh=36).bound_to(surroundings(network))
    waypoints = streets.waypoints((0, 0), np.random.default_rng(0))
    _, at_one_end, at_the_other = itertools.islice(waypoints, 3)
    assert at_the_other[0] - at_one_end[0] == pytest.approx(1270, rel=0.001)
    xy_m = sites(saved(pd.DataFrame({"x": x, "y": y})), crs=system).xy_m
    assert np.linalg.norm(xy_m[1] - xy_m[0]) == pytest.approx(12_700, rel=0.001)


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


@pytest.mark.parametrize(
    "word", ["No Service", "#REF!", "Kein Netz", "无服务", "Searching...", "00"]
)
def test_a_phones_messages_are_no_cells(word):
    log = drive().astype({"cell": object})
    log.loc[5::20, "cell"] = word
    assert logs(saved(log)).handovers == [4]


def test_ids_as_spreadsheets_and_numpy_write_them():
    log = drive()
    for spelling in ("{:.18e}", "{:08d}", "{:,}", "{:.1f}"):
        mixed = [spelling.format(cell) if row % 2 else cell for row, cell in enumerate(log["cell"])]
        if spelling != "{:.18e}":
            assert logs(saved(log.assign(cell=mixed))).handovers == [4]
        assert logs(saved(log.assign(cell=log["cell"].map(spelling.format)))).handovers == [4]
    with pytest.raises(InputError, match="rounded"):
        logs(saved(log.assign(cell="2.6201123457E+14")))


def test_sites_are_found_although_a_spreadsheet_has_stripped_their_zeros(no_figures):
    log = drive(300)
    saved(log.groupby("cell", as_index=False).mean().drop(columns="time"), "sites.csv")
    path = saved(log.assign(cell=log["cell"].map("{:06d}".format)))
    assert "taken as one" in " ".join(scenarios.estimate(path, sites="sites.csv").notes)


@pytest.mark.parametrize(
    ("title", "yes", "no"),
    [
        ("isRegistered", "true", "false"),
        ("serving_cell", 1, 0),
        ("kind", "Serving", "Neighbour"),
        ("is_neighbor", "no", "yes"),
    ],
)
def test_rows_of_neighbours_are_left_out(title, yes, no):
    log = drive().assign(rsrp=-80 - np.arange(121) % 7)
    both = pd.concat([log.assign(**{title: yes}), log.assign(cell=7, rsrp=-110, **{title: no})])
    read = logs(saved(both.sort_values("time", kind="stable")))
    assert read.handovers == [4]
    assert read.recordings[0].samples.rsrp_dbm.min() == -86


def test_neighbours_without_a_flag_lack_the_full_id():
    log = drive().rename(columns={"cell": "eci"}).assign(pci=5)
    others = [log.assign(eci=None, pci=pci) for pci in (6, 7, 8)]
    read = logs(saved(pd.concat([log, *others]).sort_values("time", kind="stable")))
    assert (read.handovers, len(read.recordings[0].samples.t_s)) == ([4], 121)


@pytest.mark.parametrize("title", ["BTS", "eNodeB Id", "base_station", "site name"])
def test_a_sector_number_gets_its_node(title):
    log = drive().rename(columns={"cell": title}).assign(cid=1)
    assert logs(saved(log)).handovers == [4]


def test_changes_of_technology_are_counted_apart():
    names = np.array(["LTE", "LTE-A", "HSPA+", "UMTS", "LTE"])
    log = drive()
    read = logs(saved(log.assign(NetworkType=names[log["cell"] - 1000])))
    assert "2 of the 4 handovers (50%) are changes of radio technology" in read.notes


# Time


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y%m%d%H%M%S",
        "%y%m%d%H%M%S",
        "%Y%m%dT%H%M%SZ",
        "%Y%m%d_%H%M%S",
        "%Y%m%d,%H%M%S",
        "%d%m%y,%H%M%S",
        "%d.%m.%Y,%H:%M:%S",
        "%m/%d/%y,%I:%M:%S %p",
        "%m/%d/%Y %I:%M:%S %p",
        "%Y/%m/%d %I:%M:%S %p",
        "%Y-%m-%d 00:00:00,%H:%M:%S",
        "%m-%d %H:%M:%S.000",
        "%b %d %H:%M:%S",
        "%d-%b-%y %H:%M:%S",
        "%a %b %d %H:%M:%S %Y",
        "%a %b %d %H:%M:%S CET %Y",
        "%B %d %Y %I:%M:%S %p",
        "%Y年%m月%d日 %H:%M:%S",
        "%I:%M:%S %p",
        "%H%M%S",
    ],
)
@pytest.mark.parametrize("start", ["2023-12-31 23:58:30", "2024-05-06 11:58:30"])
def test_spellings_of_time_through_midnight_and_noon(spelling, start):
    times = clock(start, np.arange(0, 200, 5)).strftime(spelling)
    header = "Datum,Uhrzeit" if "," in spelling else "time"
    header = "date,time" if spelling.endswith(",%H%M%S") else header
    rows = "".join(f"{time},{50 * n},0\n" for n, time in enumerate(times))
    points = tracks(write("t.csv", f"{header},x,y\n{rows}")).points["0"]
    assert points[:, 0].tolist() == list(range(0, 200, 5))


def test_a_time_in_six_columns():
    times = clock("2024-02-29 23:59:00", np.arange(121))
    parts = {
        name: getattr(times, name) for name in ["year", "month", "day", "hour", "minute", "second"]
    }
    assert logs(saved(drive().drop(columns="time").assign(**parts))).durations_s == [120]


@pytest.mark.parametrize(
    ("zone", "start_utc"),
    [
        ("Europe/London", "2024-10-27 00:59"),
        ("Europe/London", "2024-03-31 00:59"),
        ("America/New_York", "2024-11-03 05:59"),
        ("America/New_York", "2024-03-10 06:59"),
        ("Australia/Sydney", "2024-04-06 15:59"),
    ],
)
@pytest.mark.parametrize("spelling", ["%Y-%m-%d %H:%M:%S", "%H:%M:%S"])
def test_daylight_saving(zone, start_utc, spelling):
    log = drive(step_s=5)
    local = clock(start_utc, log["time"] + 2).dt.tz_localize("UTC").dt.tz_convert(zone)
    read = logs(saved(log.assign(time=local.dt.strftime(spelling))))
    assert (read.durations_s, read.handovers, "daylight saving" in read.notes) == ([120], [4], True)


@pytest.mark.parametrize("start", ["2024-03-31 13:59:00", "2024-07-07 01:59:00"])
def test_an_hours_pause_is_no_change_of_clock(start):
    log = drive()
    times = clock(start, log["time"] + 3600 * (log["time"] >= 60))
    assert logs(saved(log.assign(time=times))).durations_s == [59, 60]


def test_an_evening_and_the_next_morning():
    log = drive(119)
    times = clock("2024-05-06 19:00", log["time"] + 13 * 3600 * (log["time"] >= 60))
    for rows in (slice(None), slice(None, None, -1)):
        read = logs(saved(log.assign(time=times.dt.strftime("%H:%M:%S"))[rows]))
        assert [each.first_cell for each in read.recordings[0].stretches] == ["1000", "1002"]


def test_one_ues_trips_months_apart():
    parts = [
        drive().assign(time=clock(day, np.arange(121))) for day in ("2023-01-05", "2024-06-01")
    ]
    read = tracks(saved(pd.concat(parts)))
    assert (read.names, read.lengths_m) == (["0", "0#2"], pytest.approx([1200, 1200]))


# Structure


def test_quotes_over_several_lines():
    addresses = 'id,address,x,y\n1,"High St 1,\nTown, 4711, UK",0,0\n2,b,90,0\n'
    assert sites(write("s.csv", addresses)).ids == [1, 2]
    with pytest.raises(InputError, match="line 3: a quote"):
        logs(write("l.csv", 't,cell,note\n0,1,\n1,1,"in\n2,2,\n3,2,out"\n4,3,\n'))


@pytest.mark.parametrize(
    "ending",
    [
        "Total,2800,280",
        ",2800,280",
        "Σ,2800,280",
        "Average,400,40\nMax,700,70",
        "Made by our tool,,",
    ],
)
def test_totals_and_footers_are_no_sites(ending):
    rows = "".join(f"s{n},{100 * n},{10 * n}\n" for n in range(1, 8))
    assert sites(write("s.csv", f"id,x,y\n{rows}{ending}\n")).count == 7


def test_names_that_look_like_totals_or_comments():
    assert sites(write("s.csv", "id,x,y\nTotal,0,0\nb,90,0\nMax,0,90\n")).count == 3
    commented = sites(write("s.csv", "id,x,y\na,0,0\n# b,90,0\nc,0,90\n"))
    assert (commented.ids, "as comments" in commented.notes) == (["a", "c"], True)
    assert tracks(write("t.txt", "# t x y\n0 0 0\n9 90 0\n")).lengths_m == [90]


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


# Sites


def test_cells_are_grouped_only_where_their_ids_allow():
    rng = np.random.default_rng(0)
    cells = pd.DataFrame(
        {
            "radio": "LTE",
            "mcc": 1,
            "net": np.repeat([1, 2], 300),
            "area": 7,
            "range": 1,
            "samples": 1,
        }
    )
    masts = rng.random((200, 2)).repeat(3, axis=0) / 10
    cells[["lon", "lat"]] = masts + rng.normal(0, 1e-3, (600, 2)) + (10, 48)
    cells["cell"] = np.tile(256 * np.arange(1, 101).repeat(3) + np.tile([1, 2, 3], 100), 2)
    assert sites(saved(cells)).count == 200
    assert sites("file.csv", columns={"node": ""}).count == 600
    for other, words in (
        ({"radio": "UMTS"}, "cannot be grouped"),
        ({"cell": range(1000, 1600)}, "do not group"),
    ):
        read = sites(saved(cells.assign(**other)))
        assert (read.count, words in read.notes) == (600, True)


@pytest.mark.parametrize("title", ["Betreiber", "MNO", "carrier", "adm_lb_nom"])
def test_operators_under_other_titles(title):
    table = pd.DataFrame({"x": np.arange(12) * 100, "y": np.arange(12) % 3 * 200})
    table[title] = ["Orange", "Free Mobile"] * 6
    assert f'where = {{ {title} = "' in sites(saved(table)).notes


def test_the_ns2_export_can_be_shifted(cli, no_figures):
    scenarios.run(keys(straight(90), poisson(wrap_sites=400), count=8, duration_s=60), out="run")
    assert "--shift" in cli("export", "run", "--ns2", "plain.tcl")[1]
    for _ in range(2):  # An export replaces an earlier one.
        status, printed, _ = cli("export", "run", "--ns2", "moved.tcl", "--shift")
    plain, moved = (
        np.vstack([*tracks(name).points.values()]) for name in ("plain.tcl", "moved.tcl")
    )
    _, dx_m, dy_m = (moved - plain)[0].round()
    assert (status, plain.min() < 0, moved[:, 1:].min() >= 1) == (0, True, True)
    assert moved == pytest.approx(plain + (0, dx_m, dy_m), abs=1e-4)
    assert f"({dx_m:.0f}, {dy_m:.0f})" in printed
