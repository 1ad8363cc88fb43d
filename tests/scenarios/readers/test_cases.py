"""Each file in `cases/` is a sample of a fault that real files have."""

import re
import tomllib

import numpy as np
import pytest
from helpers import keys, straight
from reading import CASES, logs, sites, tracks
from scipy.spatial.distance import pdist

import scenarios
from estimators import InputError

GRID_M = np.sort(pdist([(x, y) for x in (0, 500, 1000) for y in (0, 500, 1000)]))
ON_THE_GRID = [
    "xy-degrees.csv",
    "opencellid-sectors.csv",
    "long-headers.csv",
    "national-grid.csv",
    "one-position-column.csv",
    "overpass.json",
    "projected.geojson",
    "one-csv.zip",
    "degrees-minutes-seconds.txt",
    "utf8-with-fffd.csv",
]
SITE_COUNTS = {"total-row.csv": 12, "hash-ids.csv": 12, "workbook.xlsx": 12, "gbk.csv": 9}
TRACKS = {  # The length of each UE's trip, and the duration of all.
    "xy-degrees.csv": ([600], 60),
    "two-users.csv": ([1200, 1200], 120),
    "clocks-go-back.csv": ([50 / 3.6 * 119], 119),
    "clocks-go-forward.csv": ([50 / 3.6 * 119], 119),
    "exact-turns.tcl": ([480], 48),
    "sumo-empty-step.csv": ([200], 20),
    "sumo-person.csv": ([150, 15], 15),
    "tracked-at.csv": ([600], 60),
    "geolife.plt": ([600], 60),
    "track.kml": ([600], 60),
    "hemisphere-letters.csv": ([600], 60),
    "bonnmotion.movements": ([500] * 5, 60),
    "months-apart.csv": ([600, 600], 60),
}
LOGS = {  # The handovers of each stretch, its duration, and its speed.
    "speed-in-mps.csv": ([3], 120, 36),
    "knots.csv": ([29], 119, 92.6),
    "three-phones.csv": ([11] * 3, 119, 50),
    "node-and-cell.csv": ([3], 120, 36),
    "spreadsheet-errors.csv": ([2], 119, 50),
    "leading-zeros.csv": ([2], 119, 50),
    "morning-and-evening.csv": ([14, 14], 59, 50),
    "full-width-digit.csv": ([29], 119, 50),
    "neighbour-rows.csv": ([1], 55, 36),
    "compact-time.csv": ([3], 120, 36),
    "measured-at.csv": ([3], 120, 36),
    "no-year.csv": ([3], 120, None),
    "ns3-packets.txt": ([3], 120, None),
    "long-headers.csv": ([3], 120, None),
    "ns3-handovers.txt": ([6], 26.25, None),
    "months-apart.csv": ([1, 1], 60, 36),
}
REFUSED = {
    "sites/infinite-power.geojson": "feature 1: tx_power_dbm 'inf'",
    "tracks/rounded-ids.csv": "line 2: imsi .* a spreadsheet has rounded",
    "tracks/rmc.nmea": "NMEA.*gpsbabel",
    "logs/open-quote.csv": "line 32: a quote",
    "logs/rounded-cells.csv": "a spreadsheet has rounded",
}
READERS = {"sites": sites, "tracks": tracks, "logs": logs}


def advised(text, key):
    """The value that a message tells the user to give to a key."""
    return tomllib.loads(re.search(rf"{key} = (\{{.*?\}}|\[.*?\])", text)[0])[key]


@pytest.mark.parametrize("name", ON_THE_GRID)
def test_nine_sites_on_a_grid(name):
    tolerance_m = 25 if "seconds" in name else 1  # A second of arc is up to 31 m.
    distances_m = np.sort(pdist(sites(CASES / "sites" / name).xy_m))
    assert distances_m == pytest.approx(GRID_M, abs=tolerance_m)


@pytest.mark.parametrize("name", SITE_COUNTS)
def test_number_of_sites(name):
    assert sites(CASES / "sites" / name).count == SITE_COUNTS[name]


@pytest.mark.parametrize("name", TRACKS)
def test_tracks(name):
    lengths_m, duration_s = TRACKS[name]
    read = tracks(CASES / "tracks" / name)
    assert read.lengths_m == pytest.approx(lengths_m, rel=0.002)
    assert read.durations_s == [duration_s] * len(lengths_m)
    assert "Warning" not in read.notes
    assert ("daylight saving" in read.notes) == name.startswith("clocks")


@pytest.mark.parametrize("name", LOGS)
def test_logs(name):
    handovers, duration_s, speed_kmh = LOGS[name]
    read = logs(CASES / "logs" / name)
    assert read.handovers == handovers
    assert read.durations_s == [duration_s] * len(handovers)
    assert read.speeds_kmh == pytest.approx([speed_kmh] * len(handovers) if speed_kmh else [], 1e-3)


@pytest.mark.parametrize("name", REFUSED)
def test_refusals(name):
    with pytest.raises(InputError, match=REFUSED[name]):
        READERS[name.partition("/")[0]](CASES / name)


def test_the_advice_in_a_message_works_as_it_stands():
    def following_advice(read, name, key):
        with pytest.raises(InputError) as refusal:
            read(CASES / name)
        return read(CASES / name, **{key: advised(str(refusal.value), key)})

    grid = following_advice(sites, "sites/no-header.tsv", "columns")
    assert np.sort(pdist(grid.xy_m)) == pytest.approx(GRID_M, abs=1)
    track = following_advice(tracks, "tracks/no-header.txt", "columns")
    assert track.lengths_m == pytest.approx([600], abs=1)
    assert following_advice(sites, "sites/wide-province.csv", "bbox").count >= 5
    for name, count in (("two-licensees.csv", 9), ("utf8-with-fffd.csv", 8)):
        path = CASES / "sites" / name
        assert sites(path, where=advised(sites(path).notes, "where")).count == count


def test_names_and_order():
    assert tracks(CASES / "tracks/shift-jis.gpx").names == ["東京ドライブ"]
    assert sites(CASES / "sites/gbk.csv").ids[0] == "测试站0-0"
    morning, evening = logs(CASES / "logs/morning-and-evening.csv").recordings[0].stretches
    assert (morning.first_cell, evening.first_cell, evening.start_s) == ("100", "115", 13 * 3600)
    (westward,) = tracks(CASES / "tracks/hemisphere-letters.csv").points.values()
    assert westward[-1, 1] < westward[0, 1]


def test_sites_along_a_road(no_figures):
    layout = {"kind": "file", "path": str(CASES / "sites/along-a-road.csv")}
    result = scenarios.run(keys(straight(50), layout, count=20, duration_s=120))
    assert len(result.sites) == 30
    assert abs(result.metrics["bias_kmh"]["count"]) < 3


@pytest.mark.parametrize("table_format", ["csv", "parquet"])
def test_a_runs_cells_may_be_called_na(no_figures, table_format):
    layout = {"kind": "file", "path": str(CASES / "sites/named-na.csv")}
    run = scenarios.run(keys(straight(50), layout, count=3, duration_s=60))
    run.save("run", table_format=table_format)
    again = scenarios.estimate("run", density_per_km2=500)
    assert set(run.handovers["to_cell"]) == {"NA", "b", "0", "-1"}
    assert sorted(again.handovers["to_cell"].astype(str)) == sorted(run.handovers["to_cell"])
