"""Whatever is done to a file, the outcome is a result or an `InputError`."""

import gzip
import shutil
import zipfile
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT, keys, poisson, write
from hypothesis import given, settings
from hypothesis import strategies as st
from reading import CASES, layer, logs, sites, zipped

import reports
import scenarios
from estimators import InputError

FIXTURES = ROOT / "tests" / "format-1"
STEPS = range(0, 40, 4)
GRAPHML = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="x" for="node" attr.name="x" attr.type="string"/>
<key id="y" for="node" attr.name="y" attr.type="double"/>
<key id="g" for="edge" attr.name="geometry" attr.type="string"/>
<graph edgedefault="undirected"><node id="1"><data key="x">0</data><data key="y">0</data></node>
<node id="2"><data key="x">300</data><data key="y">40</data></node>
<edge source="1" target="2"><data key="g">LINESTRING (0 0, 90 80, 300 40)</data></edge>
</graph></graphml>"""
SCENARIO = """seed = 1
duration_s = 30
layout = { kind = "matern_hardcore", density_per_km2 = 500, rho = 0.5, wrap_sites = 400 }
handover = { kind = "a3", shadowing_db = 0, ttt_ms = 80, macro = { bias_db = 3 } }
ues = [{ name = "a", count = 2, mobility = { kind = "rwp", speed_kmh = [5, 60], xi_per_km2 = 9 } },
  { mobility = { kind = "train", station_gaps_m = [90, 40], dwell_s = 2 } }]
estimators = [{ kind = "count", window_s = 9, step_s = 3 }, { kind = "3gpp", n_high = 9 },
  { kind = "adaptive" }]
states = { thresholds_kmh = [30, 70] }
"""


def with_sites(path):
    return scenarios.run(keys(layout={"kind": "file", "path": path}, duration_s=12))


def moving(kind, **more):
    return lambda path: scenarios.run(
        keys({"kind": kind, "path": path, **more}, poisson(wrap_sites=400), duration_s=30)
    )


def with_log(path):
    scenarios.estimate(path, density_per_km2=100, estimators=["count", "adaptive"])
    scenarios.calibrate(path, window_s=2)


READERS = {
    "scenario": (SCENARIO, scenarios.run),
    "sites": (
        "id;x;y;tx_power_dbm\n" + "".join(f"s{t};{t * 7},5;{t * t % 90};30\n" for t in STEPS),
        with_sites,
    ),
    "opencellid": (
        "".join(f"LTE,1,1,2,{t},0,7.4{t},43.7{t % 9},1,1,1,1,1,0\n" for t in STEPS),
        with_sites,
    ),
    "geojson": (
        '{"features": [{"id": 1, "properties": {"net": 1}, "geometry": {"type": "MultiPoint", '
        '"coordinates": [[7.1, 43.2], [7.2, 43.1], [7.3, 43.4]]}}]}',
        with_sites,
    ),
    "track": (
        "ue,time,lat,lon\n" + "".join(f"a,2024-03-01 08:00:{t:02},51.{t:04},-8.5\n" for t in STEPS),
        moving("track"),
    ),
    "gpx": (
        "<gpx><trk><name>a</name><trkseg>"
        + "".join(
            f'<trkpt lat="5.{t:04}" lon="3"><time>2024-03-01T08:00:{t:02}Z</time></trkpt>'
            for t in STEPS
        )
        + "</trkseg></trk></gpx>",
        moving("track"),
    ),
    "fcd": (
        "<fcd-export>"
        + "".join(
            f'<timestep time="{t}"><vehicle id="a" x="{t * 9}" y="1" speed="9"/></timestep>'
            for t in STEPS
        )
        + "</fcd-export>",
        moving("track"),
    ),
    "ns2": (
        "$node_(0) set X_ 1\n$node_(0) set Y_ 2\n"
        + "".join(f'$ns_ at {t} "$node_(0) setdest {t * 9} 5 8"\n' for t in STEPS),
        moving("track"),
    ),
    "graphml": (GRAPHML, moving("streets", speed_kmh=40)),
    "profile": ("t_s,speed_kmh\n" + "".join(f"{t},{t * 2}\n" for t in STEPS), moving("profile")),
    "log": (
        "Timestamp,Speed,lat,lon,CellID,NODEHEX\n"
        + "".join(f"2019.11.20_16.55.{t:02},30,51.{t:04},8,1,A{t // 9}\n" for t in STEPS),
        with_log,
    ),
    "handovers": (
        "ue,t_s,from_cell,to_cell,x_m,y_m\n"
        + "".join(f"a,{t},{t},{t + 4},{t * 9},0\n" for t in STEPS),
        with_log,
    ),
    "model": (
        (FIXTURES / "model.json").read_text(),
        lambda path: scenarios.estimate(FIXTURES / "result", model=path),
    ),
}

CASE_READERS = {
    "sites/overpass.json": with_sites,
    "sites/projected.geojson": with_sites,
    "sites/one-csv.zip": with_sites,
    "sites/workbook.xlsx": with_sites,
    "sites/gbk.csv": with_sites,
    "sites/degrees-minutes-seconds.txt": with_sites,
    "sites/one-position-column.csv": with_sites,
    "tracks/track.kml": moving("track"),
    "tracks/geolife.plt": moving("track"),
    "tracks/bonnmotion.movements": moving("track"),
    "tracks/sumo-person.csv": moving("track"),
    "tracks/shift-jis.gpx": moving("track"),
    "logs/ns3-packets.txt": logs,
    "logs/no-year.csv": logs,
    "logs/neighbour-rows.csv": logs,
    "logs/three-phones.csv": logs,
}
READERS |= {name: ((CASES / name).read_bytes(), use) for name, use in CASE_READERS.items()}
READERS["ns3-printed"] = (
    "".join(
        f"+{t}.5s eNB CellId {t}: start handover of UE with IMSI 7 RNTI 1 to CellId {t + 4}\n"
        for t in STEPS[1:]
    ),
    logs,
)

JUNK = [
    b"",
    b"9" * 30,
    *b"nan inf 1e308 1e-320 -1 {} [] null true".split(),
    *map(bytes, zip(b'-0",;\n\0\xff[<. ')),
]
edits = st.lists(
    st.tuples(
        st.integers(0, 9999), st.sampled_from([0, 1, 2, 5, 40, 10**6]), st.sampled_from(JUNK)
    ),
    min_size=1,
    max_size=3,
)


def damaged(content, changes):
    for place, length, junk in changes:
        start = place * 7919 % (len(content) + 1)
        content = content[:start] + junk + content[start + length :]
    return content


def result_or_input_error(use, path):
    try:
        use(str(path))
    except InputError as error:
        assert str(error)
        assert " raised " not in str(error)


@pytest.mark.slow
@pytest.mark.parametrize("name", READERS)
def test_damaged_files(name):
    content, use = READERS[name]
    content = content.encode() if isinstance(content, str) else content
    use(str(write("input", content)))

    @given(edits, st.sampled_from([False] * 9 + [True]))
    def check(changes, is_packed):
        original = gzip.compress(content, mtime=0) if is_packed else content
        result_or_input_error(use, write("input", damaged(original, changes)))

    check()


@pytest.mark.parametrize("name", ["s.gpkg", "s.shp", "s.fgb", "s.kml", "s.parquet"])
def test_damaged_layers(name):
    if name == "s.parquet":
        pd.DataFrame({"id": ["a", "b"], "x": [0, 90], "y": [0, 50]}).to_parquet(name)
    else:
        layer(name)
    content = Path(name).read_bytes()

    @given(edits)
    def check(changes):
        result_or_input_error(sites, write(name, damaged(content, changes)))

    check()


@given(st.integers(0, 99), edits)
def test_damage_inside_a_workbook(number, changes):
    with zipfile.ZipFile(CASES / "sites" / "workbook.xlsx") as book:
        parts = {name: book.read(name) for name in book.namelist() if name.startswith("xl/")}
    name = sorted(parts)[number % len(parts)]
    result_or_input_error(sites, zipped(parts | {name: damaged(parts[name], changes)}))


@pytest.mark.slow
@settings(max_examples=5)
@given(st.sampled_from(["summary.json", "showcase.json", "trace.csv", ".cellpace.json"]), edits)
def test_damaged_result_folders(name, changes):
    shutil.rmtree("old", ignore_errors=True)
    path = Path(shutil.copytree(FIXTURES / "result", "old"), name)
    path.write_bytes(damaged(path.read_bytes(), changes))
    with suppress(InputError):
        assert list(reports.report("old").trace)
