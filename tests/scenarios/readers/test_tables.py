"""The one table reader, through site files and tracks."""

import gzip

import numpy as np
import pytest
from helpers import write
from hypothesis import given
from hypothesis import strategies as st
from reading import surroundings

from estimators import InputError
from scenarios.readers.files.source import MAX_FILE_BYTES, Source
from scenarios.readers.sites.site_file import SiteFile
from scenarios.readers.tracks.track_file import TrackFile


def sites_of(content, encoding="utf-8"):
    return SiteFile(path=write("sites.csv", content, encoding)).bound_to(surroundings()).sites


@given(
    points=st.lists(
        st.tuples(*[st.integers(-(10**6), 10**6)] * 2), min_size=1, max_size=5, unique=True
    ),
    separator=st.sampled_from(",;\t|"),
    decimal_comma=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]),
    header=st.sampled_from(
        [("cell", "x_m", "y_m"), ("ID", "X", "Y"), (" Site Id ", "Easting (m)", "Northing (m)")]
    ),
    title=st.sampled_from(["", "Sites of x and y, März 2024\n\n", "sep=;\n", "# comment\n"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    packed=st.booleans(),
)
def test_ordinary_files_read_like_a_clean_one(
    points, separator, decimal_comma, encoding, header, title, newline, packed
):
    def number(value):
        return f'"{value / 4:.2f}"'.replace(".", ",") if decimal_comma else f"{value / 4}"

    rows = [separator.join([f"é{i}", number(x), number(y)]) for i, (x, y) in enumerate(points)]
    text = title + "\n".join([separator.join(header), rows[0], "", separator * 2, *rows[1:], ""])
    content = text.replace("\n", newline).encode(encoding)
    sites = sites_of(gzip.compress(content) if packed else content)
    assert np.array_equal(sites.xy_m, np.array(points) / 4)
    assert list(sites.ids) == [f"é{i}" for i in range(len(points))]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "is empty"),
        ("a,b\n1,2\n", "no header line names x and y"),
        ("x,y\n1,2\n\n3,oops\n", "line 4: y 'oops' is not a number"),
        ("x,y\n1,2\n3,4,5\n", "line 3: 3 values under 2 columns"),
        ("x,y\n1,inf\n", "line 2"),
        ('x,y\n"1,234",2\n', "ambiguous"),
        ("x,x,y\n1,2,3\n", "two columns"),
        ("lat,lon\n144.9,-37.8\n", "line 2: lat '144.9' is not within"),
        ("x,y\n", "no site is left"),
    ],
)
def test_a_bad_table_names_the_file_the_line_and_the_cause(text, words):
    with pytest.raises(InputError, match=f"sites.csv.*{words}"):
        sites_of(text)


@pytest.mark.parametrize(
    "times",
    [
        ("0", "20"),
        ("2024-01-31T23:59:50Z", "2024-02-01T01:00:10+01:00"),
        ("2024.01.31_23.59.50", "2024.02.01_00.00.10"),
        ("31/01/2024 23:59:50", "01/02/2024 00:00:10"),
        ("1/31/2024 11:59:50 PM", "2/1/2024 12:00:10 AM"),
        ("31 Jan 2024 23:59:50", "1 Feb 2024 00:00:10"),
        ("23:59:50", "00:00:10"),
        ("1706745590000", "1706745610000"),
    ],
)
def test_spellings_of_time(times):
    path = write("track.csv", "Time,X,Y\n{},0,0\n{},100,0\n".format(*times))
    assert TrackFile(path=path).bound_to(surroundings())["0"].points.tolist() == [
        [0, 0, 0],
        [20, 100, 0],
    ]


@pytest.mark.slow
def test_a_small_gzip_that_unpacks_past_the_limit_is_refused():
    path = write(
        "bomb.csv.gz",
        gzip.compress(b"x,y\n")
        + gzip.compress((b"1" * 1023 + b"\n") * 2**14) * (MAX_FILE_BYTES // 2**24 + 1),
    )
    assert path.stat().st_size < 5_000_000
    with pytest.raises(InputError, match="more than the limit of 1,024 MB"):
        Source(path)


def test_ids_survive_a_spreadsheet_and_a_stray_byte():
    assert list(sites_of("id,x,y\n1.0,0,0\n2.0,5,5\n").ids) == [1, 2]
    assert list(sites_of("id,x,y\n1.0,0,0\n1.1,5,5\n").ids) == ["1.0", "1.1"]
    assert sites_of("id,x,y,note\nŠárka Čížek,0,0,".encode() + b"\xe9").ids[0] == "Šárka Čížek"
