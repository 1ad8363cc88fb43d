"""Which rows of a site file are sites."""

import numpy as np
import pandas as pd
import pytest
from helpers import write
from reading import saved, sites, tracks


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


GRID = pd.DataFrame([(x, y) for x in range(5) for y in range(5)], columns=["x", "y"])


def test_rows_that_stay_sites():
    table = GRID * 500
    names = [f"Suma {n}" for n in range(25)]
    assert sites(saved(table.assign(enb_id="N/A"))).count == 25
    assert sites(saved(table.assign(site=names, enb_id=1 + np.arange(25) // 2))).count == 25
    assert sites(saved(table.set_axis(names).reset_index(names="id"))).count == 25
