"""Files that come close to setting a check off, on either side of it."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import write
from reading import clock, drive, logs, saved, sites, tracks, workbook

from estimators import InputError

GRID = pd.DataFrame([(x, y) for x in range(5) for y in range(5)], columns=["x", "y"])


@pytest.mark.parametrize("owner", ["gNB", "serving", "orientation", "anchor"])
def test_a_base_stations_position_is_not_the_phones(owner):
    log = drive(300).drop(columns=["lon", "lat"]).assign(speed=36)
    log[f"{owner}_x"] = (log["cell"] - 1000) * 483
    log[f"{owner}_y"] = 0
    assert logs(saved(log)).speeds_kmh == pytest.approx([36])


@pytest.mark.parametrize("name", ["Milano cell 7", "macro"])
def test_cells_whose_names_look_like_messages(name):
    log = drive().astype({"cell": object})
    log.loc[log["cell"] == 1002, "cell"] = name
    assert logs(saved(log)).handovers == [4]


@pytest.mark.parametrize(
    "column",
    [
        {"SS": lambda log: -70 - log["time"] % 20},
        {"ims_registered": lambda log: log["time"] < 40},
        {"mobile": lambda log: log["time"] // 25 % 2 == 0},
        {"target": "192.0.2.1"},
    ],
)
def test_a_further_column_changes_nothing(column):
    log = drive().assign(**column)
    log = log.assign(date=clock("2024-05-06 08:00", log["time"])).drop(columns="time")
    read = logs(saved(log))
    assert (read.handovers, read.durations_s) == ([4], [120])


@pytest.mark.parametrize(
    ("start", "spelling", "step_s"),
    [
        ("2024-05-06 08:00", "%H:%M:%S", 90),
        ("2024-10-27 02:00", "%Y-%m-%d %H:%M:%S", 5),
    ],
)
def test_swapped_halves_are_put_in_order(start, spelling, step_s):
    trip = drive(120 * step_s, step_s=step_s)
    trip["time"] = clock(start, trip["time"]).dt.strftime(spelling)
    assert tracks(saved(pd.concat([trip[60:], trip[:60]]))).durations_s == [120 * step_s]


def test_no_clock_changes_on_a_tuesday():
    log = drive(3000, step_s=300)
    times = clock("2024-04-16 01:32", log["time"] + 3600 * (log["time"] >= 1800))
    assert sum(tracks(saved(log.assign(time=times))).durations_s) == 6600


@pytest.mark.parametrize(
    ("header", "spelling", "start", "step_s"),
    [
        ("time", "%H%M%S", "14:45", 60),
        ("time", "%H:%M:%S:000", "10:55", 1),
        ("Time (mm:ss)", "%M:%S", "00:00", 5),
        ("date,time", "2024-05-06,%H:%M:%S", "23:59", 5),
        ("Date,Hour,Minute,Second", "%Y-%m-%d,%H,%M,%S", "23:59", 5),
    ],
)
def test_further_spellings_of_time(header, spelling, start, step_s):
    times = clock(f"2024-05-06 {start}", np.arange(30) * step_s).strftime(spelling)
    rows = "".join(f"{time},{50 * n},0\n" for n, time in enumerate(times))
    assert tracks(write("t.csv", f"{header},x,y\n{rows}")).durations_s == [29 * step_s]


def test_vehicles_as_near_to_each_other_as_to_their_last_fix():
    first = drive(1800, 8, step_s=60).assign(which="A")
    second = drive(1800, 8, start=(10.2, 48.304), step_s=60).assign(which="B")
    both = pd.concat([first, second.assign(time=second["time"] + 30)]).sort_values("time")
    assert tracks(saved(both)).lengths_m == pytest.approx([14_400] * 2)
    with pytest.raises(InputError, match="several UEs"):
        both = pd.concat([first, second]).drop(columns="which")
        tracks(saved(both.rename(columns={"lon": "X", "lat": "Y"})))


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


@pytest.mark.parametrize(
    ("title", "yes", "no"),
    [("Serving/Neighbour", "Serving", "Neighbour"), ("connectionStatus", 1, 2)],
)
def test_further_marks_of_neighbours(title, yes, no):
    both = pd.concat([drive().assign(**{title: yes}), drive().assign(cell=7, **{title: no})])
    assert logs(saved(both.sort_values("time", kind="stable"))).handovers == [4]


def test_attempts_are_no_handovers():
    rows = [(10 * n + late_s, n, to) for n in range(1, 9) for late_s, to in ((0, 99), (1, n + 1))]
    assert logs(saved(pd.DataFrame(rows, columns=["t", "from_cell", "to_cell"]))).handovers == [8]


def test_one_pci_on_several_frequencies():
    log = drive().rename(columns={"cell": "EARFCN"}).assign(PCI=5)
    assert "--column node=EARFCN" in logs(saved(log)).notes
    assert logs("file.csv", {"node": "EARFCN"}).handovers == [4]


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


def test_rows_that_stay_sites():
    table = GRID * 500
    names = [f"Suma {n}" for n in range(25)]
    assert sites(saved(table.assign(enb_id="N/A"))).count == 25
    assert sites(saved(table.assign(site=names, enb_id=1 + np.arange(25) // 2))).count == 25
    assert sites(saved(table.set_axis(names).reset_index(names="id"))).count == 25


def test_merged_cells_hold_for_each_row():
    rows = [["x", "y", "azimuth"], [0, 0, 0], [None, None, 180], [500, 0, 0], [0, 500, 0]]
    book = openpyxl.load_workbook(workbook(Cells=rows))
    for cells in ("A2:A3", "B2:B3"):
        book.active.merge_cells(cells)
    book.save("book.xlsx")
    assert sites(Path("book.xlsx"), sectors="file").network.sites.cell_count == 4


def test_columns_that_differ_only_in_case():
    pd.DataFrame({"t": [0, 9], "T": [20, 21], "x": [0, 90], "y": 0}).to_parquet("t.parquet")
    with pytest.raises(InputError, match="two columns are called"):
        tracks("t.parquet")
