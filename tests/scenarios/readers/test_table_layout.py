"""Quotes, merged cells and titles."""

from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from helpers import write
from reading import logs, sites, tracks, workbook

from estimators import InputError

# Structure


def test_quotes_over_several_lines():
    addresses = 'id,address,x,y\n1,"High St 1,\nTown, 4711, UK",0,0\n2,b,90,0\n'
    assert sites(write("s.csv", addresses)).ids == [1, 2]
    with pytest.raises(InputError, match="line 3: a quote"):
        logs(write("l.csv", 't,cell,note\n0,1,\n1,1,"in\n2,2,\n3,2,out"\n4,3,\n'))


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
