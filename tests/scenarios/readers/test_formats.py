"""Workbooks, archives, GIS layers, code pages and ns-3's traces; and `columns` for any table."""

import bz2
import io
import json
import lzma
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import pytest
from helpers import keys, write
from hypothesis import given
from hypothesis import strategies as st
from reading import LON_LAT, layer, logs, sites, tracks, workbook, zipped
from scipy.spatial.distance import pdist

import scenarios
from estimators import InputError
from scenarios.readers.files.source import Source

LOG = "time,cell\n" + "".join(f"{t},{1 + t // 20}\n" for t in range(61))
SIDES_M = [
    pyproj.Geod(ellps="WGS84").inv(*LON_LAT[a], *LON_LAT[b])[2] for a, b in ((0, 1), (0, 2), (1, 2))
]


@given(
    cells=st.lists(st.integers(1, 10**14 - 1), min_size=2, max_size=6, unique=True),
    margin=st.integers(0, 2),
    title_rows=st.sampled_from([[], [["Drive of 6 May: time and cell"], []]]),
    as_text=st.booleans(),
    has_date_column=st.booleans(),
)
def test_a_workbook_reads_like_a_clean_log(cells, margin, title_rows, as_text, has_date_column):
    cells = [cell * 10 + 2 for cell in cells]  # None of these means "unknown", or has 16 digits.
    rows = [["Date", "Time", "Cell ID"] if has_date_column else ["Time", "Cell ID"]]
    for step, cell in enumerate(cells):
        time = pd.Timestamp("2024-05-06 23:59:57.5") + pd.Timedelta(seconds=2.5 * step)
        parts = [time.date(), time.time()] if has_date_column else [time]
        rows.append([*parts, str(cell) if as_text and step % 2 else cell])
    rows = [[None] * margin + row for row in [*title_rows, *rows]]
    (recording,) = logs(workbook(About=[["Notes"]], Log=rows)).recordings
    expected = [(2.5 * step, str(cell)) for step, cell in enumerate(cells)][1:]
    assert [(each.t_s, each.to_cell) for each in recording.handovers()] == expected


def test_a_workbooks_faults_name_the_sheet_and_the_row():
    good = [["x", "y"], [0, 0], [90, 0]]
    path = workbook(North=good, South=[*good, [5, "?!"]])
    with pytest.raises(InputError, match=r'several sheets.*\(North, South\).*sheet = "North"'):
        sites(path)
    assert sites(path, sheet="north").count == sites(path, sheet=1).count == 2
    with pytest.raises(InputError, match="sheet 'South', row 4: y '\\?!'"):
        sites(path, sheet="South")
    with pytest.raises(InputError, match="rounded"):
        logs(workbook(Log=[["t", "cell"], [0, 2.62011234567890123e17], [1, 5]]))


def test_limits_hold_for_archives_and_workbooks():
    with zipfile.ZipFile(workbook(Sites=[["x", "y"], [0, 0]])) as book:
        parts = {name: book.read(name).replace(b"B2", b"XFD1048576") for name in book.namelist()}
    zipped(parts, "far.xlsx")
    with pytest.raises(InputError, match="limit of 50,000,000 cells"):
        sites(Path("far.xlsx"))
    filling = "0\n" * 2**20
    for members in ({"a.csv": filling}, {"xl/workbook.xml": filling}, {"a.shp": filling}):
        with pytest.raises(InputError, match="limit of 1 MB"):
            Source(zipped(members), max_bytes=2**20)


def test_packed_tables():
    beside = {"README.txt": "x", "__MACOSX/._log.csv": "x", "data/": ""}
    book = workbook(Log=[line.split(",") for line in LOG.split()]).read_bytes()
    pd.read_csv(io.StringIO(LOG)).to_parquet("log.parquet")
    for path in (
        zipped({"data/log.csv": LOG, **beside}),
        zipped({"log.xlsx": book}, "book.zip"),
        write("a.bz2", bz2.compress(LOG.encode())),
        write("a.xz", lzma.compress(LOG.encode())),
        "log.parquet",
        write("a.json", pd.read_csv(io.StringIO(LOG)).to_json(orient="records")),
    ):
        assert logs(path).handovers == [3]
    with pytest.raises(InputError, match=r"2 data files.*a.csv, b.csv.*unpack"):
        logs(zipped({"a.csv": LOG, "b.csv": LOG}))


def test_nested_folders_of_logs(no_figures):
    for folder in ("a/mon", "b/mon", ".hidden"):
        Path("logs", folder).mkdir(parents=True)
        write(f"logs/{folder}/log.csv", LOG)
    write("logs/sites.csv", "id,x,y\n1,0,0\n")
    scenarios.estimate("logs/a", density_per_km2=9, out="logs/result")
    read = logs("logs")
    assert read.names == ["a/mon/log.csv", "b/mon/log.csv"]
    assert "1 file(s) are not logs" in read.notes


@pytest.mark.parametrize(
    ("name", "crs"),
    [
        ("s.shp", "EPSG:32632"),
        ("s.gpkg", "EPSG:3857"),
        ("s.geojson", "EPSG:25832"),
        ("s.kml", "EPSG:4326"),
        ("s.shp.zip", "EPSG:4258"),
        ("s.fgb", "EPSG:31468"),
        ("s.tab", "EPSG:4326"),
    ],
)
def test_gis_layers_keep_ids_and_true_distances(name, crs):
    read = sites(layer(name, crs, **({"encoding": "utf-8"} if name == "s.tab" else {})))
    order = np.argsort(read.ids)
    assert pdist(read.xy_m[order]) == pytest.approx(SIDES_M, rel=1e-3)
    assert sorted(read.ids) == ["a", "b", "ç"]


def test_a_shapefiles_other_parts_count_as_input():
    scenario = scenarios.load(keys(layout={"kind": "file", "path": str(layer("s.shp"))}))
    assert {path.suffix for path in scenario.files()} >= {".shp", ".shx", ".dbf", ".prj"}


def test_kmz_and_layers_and_the_missing_extra(monkeypatch):
    assert sites(zipped({"doc.kml": layer("s.kml").read_bytes(), "files/pin.png": "x"})).count == 3
    layer("s.gpkg", layer="old")
    with pytest.raises(InputError, match="several sheets or layers"):
        sites(layer("s.gpkg", layer="new"))
    assert sites(Path("s.gpkg"), sheet="new").count == 3
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match=r"\.\[gis\]"):
        sites(Path("s.gpkg"))


def test_overpass_ways_count_by_their_centre():
    elements = [
        {"type": "way", "id": 1, "center": {"lon": 10.2, "lat": 48.3}, "tags": {"operator": "A"}},
        {"type": "node", "id": 2, "lon": 10.21, "lat": 48.3, "tags": {"operator": "B"}},
        {"type": "node", "id": 3, "lon": 10.2001, "lat": 48.3},
    ]
    path = write("o.json", json.dumps({"elements": elements}))
    assert (sites(path).ids, sites(path, where={"operator": "A"}).ids) == ([1, 2], [1])


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("kind,geom", "mast,POINT ({0} {1})"),
        ("Geo Point", '"{1}, {0}"'),
        ("kind,lon/lat", "mast,{0} {1}"),
        ("lat,NS,lon,EW", "{1},N,{0},E"),
        ("Breite,Länge", "N {1},E {0}"),
        ("lat,lon", "48°{3}'0.0\"N,10°{2}'E"),
        ("lat_deg,lat_min,lon_deg,lon_min", "48,{3},10,{2}"),
    ],
)
def test_spellings_of_a_position(header, spelling):
    rows = [spelling.format(*row, *(row % 1 * 60).round(6)) for row in LON_LAT]
    assert pdist(sites(write("s.csv", "\n".join([header, *rows]))).xy_m) == pytest.approx(SIDES_M)


def test_a_pair_whose_order_is_open():
    path = write("s.csv", "id;coordinates\n" + "".join(f"{y};{y}, {x}\n" for x, y in LON_LAT))
    with pytest.raises(InputError, match='lat_lon = "coordinates"'):
        sites(path)
    assert pdist(sites(path, columns={"lat_lon": 2}).xy_m) == pytest.approx(SIDES_M)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", ["北京路", "海淀"]),
        ("cp932", ["大阪駅前", "さくら通り"]),
        ("cp1251", ["Север", "ул. Ленина"]),
        ("koi8_r", ["Север", "улица Ленина"]),
        ("big5", ["台北市", "中華電信"]),
        ("cp1252", ["Télé", "Größe"]),
    ],
)
def test_code_pages_are_guessed_with_a_note(encoding, names):
    read = sites(write("s.csv", "id,x,y\n{},0,0\n{},90,0\n".format(*names), encoding))
    assert (read.ids, "encoding =" in read.notes) == (names, True)


def test_an_encoding_is_used_or_refused():
    path = write("s.csv", "id,x,y\nŁódź,0,0\n", "cp1250")
    assert sites(path, encoding="windows-1250").ids == ["Łódź"]
    for encoding, words in (
        ("utf-8", "not UTF-8"),
        ("rot13", "not known"),
        ("klingon", "not known"),
    ):
        with pytest.raises(InputError, match=words):
            sites(path, encoding=encoding)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"%PDF-1.7\n", "a PDF"),
        (b"MATLAB 5.0 MAT-file\0", "writetable"),
        (b"SQLite format 3\0" + bytes(99), "sqlite3"),
        (b"<!DOCTYPE html><html>", "web page"),
        (b'<?xml version="1.0"?><TrainingCenterDatabase/>', "TCX.*gpsbabel"),
        (b'<?xml version="1.0"?><osm/>', "OpenStreetMap"),
    ],
)
def test_a_format_that_is_not_read_is_named(content, words):
    for read in (sites, tracks, logs):
        with pytest.raises(InputError, match=words):
            read(write("file", content))


def test_ns3_traces():
    printed = "".join(
        f"+{t}.5s /NodeList/4/HandoverStart eNB CellId {t}: start handover of UE with IMSI 7 "
        f"RNTI 1 to CellId {t + 1}\n{t}.6 UE IMSI 7: successful handover\n"
        for t in (1, 2, 3)
    )
    assert logs(write("out.txt", printed)).durations_s == [3.5]
    rows = "".join(f"{t}\t{1 + t // 5}\t1\t1\t1e-12\t100\t0\n" for t in range(9))
    header = "% time\tcellId\tIMSI\tRNTI\trsrp\tsinr\tComponentCarrierId\n"
    samples = logs(write("DlRsrpSinrStats.txt", header + rows)).recordings[0].samples
    assert (samples.rsrp_dbm[0], samples.sinr_db[0]) == pytest.approx((-90, 20))
    rows = "".join(f"DL\t{n / 1000}\t1\t{1 + n % 2}\t{1 + n % 2}\n" for n in range(200))
    with pytest.raises(InputError, match="several UEs.*RNTI"):
        logs(write("RxPacketTrace.txt", "\ttime\t1stSym\tcellId\trnti\n" + rows))


def test_bonnmotion_in_three_dimensions_and_at_rest():
    read = tracks(write("a.movements", "#3D\n0 0 0 5 10 30 40 5\n0 7 7 1\n"))
    assert (read.lengths_m, read.durations_s) == ([50, 0], [10, 10])


def test_a_missing_column_shows_what_is_there_and_what_to_add(cli, no_figures):
    path = write("log.csv", "stamp,antenna,v\n" + "".join(f"{t},A{t // 9},10\n" for t in range(40)))
    status, _, error = cli("estimate", path, "--density", 9)
    error = " ".join(error.split())
    assert (status, "2 'antenna' (A0)" in error, "--column time=stamp" in error) == (2, True, True)
    flags = ["--column", "time=1", "--column", "cell=antenna", "--column", "speed_mps=v"]
    assert cli("estimate", path, "--density", 9, "--out", "out", *flags)[0] == 0
    assert set(pd.read_csv("out/trace.csv")["true_kmh"]) == {36}
    write("sites.txt", "".join(f"A{n} {n * 90} {n % 2 * 70}\n" for n in range(5)))
    flags += ["--sites", "sites.txt", "--window", 20]
    assert "--site-column" in cli("estimate", path, *flags)[2]
    flags += [word for pair in ("id=1", "x=2", "y=3") for word in ("--site-column", pair)]
    assert cli("estimate", path, *flags)[0] == 0


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"tiem": "t"}, "did you mean 'time'"),
        ({"time": "when"}, "no column 'when'.*1 't' \\(0\\)"),
        ({"time": 9}, "no column '9'"),
        ({"time": 1, "time_ms": 1}, "name it once"),
        ({"x": 2, "y": 2}, "both"),
        ({"lon": "x"}, "lat"),
    ],
)
def test_columns_are_used_or_refused(columns, words):
    with pytest.raises(InputError, match=words):
        tracks(write("t.csv", "t,x,y\n0,0,0\n9,90,0\n"), columns=columns)


def test_columns_choose_among_what_a_table_has(no_figures):
    path = write("t.csv", "A title, here\nt,lat,lon,x,y\n0,1,1,0,0\n9,1,1.001,90,0\n")
    assert tracks(path, columns={"x": 4, "y": 5}).lengths_m == [90]
    profile = {"kind": "profile", "path": str(write("p.txt", "0 10\n30 10\n"))}
    scenario = keys(profile | {"columns": {"time": 1, "speed_mps": 2}}, duration_s=None)
    scenarios.run(scenario, out="run")
    assert list(scenarios.run("run").ues["distance_m"]) == pytest.approx([300])


def test_a_models_own_cell_column_is_found_again(no_figures):
    rng = np.random.default_rng(0)
    for n in range(6):
        speed = rng.uniform(20, 90)
        rows = "".join(f"{t},Z{int(t * speed / 400)},{speed}\n" for t in range(200))
        write(f"{n}.csv", "time,zone,speed\n" + rows)
    scenarios.calibrate(".", "model.json", window_s=20, columns={"cell": "zone"})
    listed = write("list.txt", "t_s,to_cell\n5,Z1\n15,Z2\n30,Z3\n")
    assert len(scenarios.estimate(["0.csv", listed], model="model.json").ues) == 2
