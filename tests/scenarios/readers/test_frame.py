"""Coordinate systems."""

import itertools

import numpy as np
import pandas as pd
import pyproj
import pytest
from helpers import keys, poisson, write
from reading import drive, logs, saved, sites, surroundings, tracks

import scenarios
from estimators import InputError
from scenarios.readers.street_map import StreetFile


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
