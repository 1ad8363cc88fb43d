import gzip
import json

import numpy as np
import pyproj
import pytest
from helpers import keys, paths_of, straight, write

import scenarios
from estimators import InputError

MONACO = [7.3, 43.6, 7.5, 43.8]


def file_layout(path, **more):
    return {"kind": "file", "path": str(path), **more}


def test_cars_in_melbourne(data):
    local = {"kind": "count", "name": "local", "local_density": True}
    layout = file_layout(data / "sites/melbourne-cbd.csv")
    result = scenarios.run(
        keys(straight(50), layout, count=100, duration_s=300, estimators=["count", local])
    )
    assert result.summary["network"]["density_per_km2"] == pytest.approx(125 / 1.63, rel=0.01)
    assert len(result.sites) == 125
    assert result.summary["totals"]["left_area"] == 0
    assert abs(result.metrics["bias_kmh"]["local"]) < abs(result.metrics["bias_kmh"]["count"]) < 5


def test_opencellid_says_how_to_filter_and_merges_sectors(data):
    path = data / "sites/opencellid-212.csv.gz"
    with pytest.raises(InputError, match=r"regions.*km apart.*bbox = \["):
        scenarios.run(keys(layout=file_layout(path)))
    assert "Keep one with where = {" in " ".join(
        scenarios.run(keys(layout=file_layout(path, bbox=MONACO))).summary["notes"]
    )
    rows = [
        line.split(",")
        for line in gzip.decompress(path.read_bytes()).decode().splitlines()
        if line[:5] != "radio"
    ]
    places = {
        tuple(row[6:8]) for row in rows if row[0] == "UMTS" and row[2] == "10" and float(row[6]) < 8
    }
    for each in (path, write("headless.csv", "\n".join(map(",".join, rows)))):
        network = scenarios.network(
            keys(layout=file_layout(each, bbox=MONACO, where={"radio": "umts", "net": 10}))
        )
        assert len(network.sites) == len(places) > 10


def test_geojson_keeps_ids_and_true_distances():
    points = {"a": [151.2, -33.9], "b": [151.21, -33.9], "c": [151.2, -33.89], "other": [0, 0]}
    features = [
        {
            "type": "Feature",
            "properties": {"id": name, "Owner": len(name)},
            "geometry": {"type": "Point", "coordinates": place},
        }
        for name, place in points.items()
    ]
    path = write("towers.txt", json.dumps({"type": "FeatureCollection", "features": features}))
    sites = scenarios.network(keys(layout=file_layout(path, where={"owner": 1}))).sites
    assert list(sites.ids) == ["a", "b", "c"]
    expected_m = pyproj.Geod(ellps="WGS84").inv(*points["b"], *points["c"])[2]
    assert np.linalg.norm(sites.xy_m[1] - sites.xy_m[2]) == pytest.approx(expected_m, abs=0.01)


def test_geographic_sites_and_tracks_share_a_projection_across_the_date_line():
    sites = write("sites.csv", "id,lat,lon\nwest,10,179.99\neast,10,-179.99\nnorth,10.1,180\n")
    track = write("track.csv", "t,lat,lon\n0,10,179.995\n100,10,-179.985\n")
    scenario = keys({"kind": "track", "path": str(track)}, file_layout(sites), duration_s=None)
    (handover,) = scenarios.run(scenario).handovers.itertuples()
    assert (handover.from_cell, handover.to_cell, handover.t_s) == (
        "west",
        "east",
        pytest.approx(25, abs=0.01),
    )


def test_metres_and_degrees_need_a_crs():
    x_m, y_m = pyproj.Transformer.from_crs(4326, 32755, always_xy=True).transform(145, -38)
    sites = write("sites.csv", f"x,y\n{x_m},{y_m}\n{x_m + 500},{y_m}\n{x_m},{y_m + 500}\n")
    track = {
        "kind": "track",
        "path": str(write("track.csv", "t,lat,lon\n0,-38,145\n60,-38,145.001\n")),
    }
    with pytest.raises(InputError, match="layout.crs"):
        scenarios.run(keys(track, file_layout(sites)))
    assert paths_of(keys(track, file_layout(sites, crs="EPSG:32755")))[0][0, 1:] == pytest.approx(
        (x_m, y_m), abs=0.01
    )


def test_an_outlier_is_pointed_out():
    rows = np.vstack([np.random.default_rng(0).random((60, 2)) * 1000, [9000, 9000]])
    path = write("sites.csv", "x,y\n" + "\n".join(f"{x},{y}" for x, y in rows))
    assert "outliers" in " ".join(scenarios.run(keys(layout=file_layout(path))).notes)
