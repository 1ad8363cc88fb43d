"""Which cell serves in a log's rows."""

import numpy as np
import pandas as pd
import pytest
from reading import drive, logs, saved

import scenarios
from estimators import InputError


@pytest.mark.parametrize("name", ["Milano cell 7", "macro"])
def test_cells_whose_names_look_like_messages(name):
    log = drive().astype({"cell": object})
    log.loc[log["cell"] == 1002, "cell"] = name
    assert logs(saved(log)).handovers == [4]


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
