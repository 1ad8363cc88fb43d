import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import keys, poisson, write

import scenarios
from estimators import InputError

pytestmark = pytest.mark.usefixtures("no_figures")


def replay(path, window_s=12, **more):
    mobility = {"kind": "track", "path": str(path), **more}
    return scenarios.run(
        keys(mobility, duration_s=None, estimators=[{"kind": "count", "window_s": window_s}])
    )


def test_many_ues_enter_and_leave_at_their_own_times():
    result = replay(
        write("t.csv", "ue,t_s,x_m,y_m\nbus,100,0,0\nvan,0,0,0\nbus,130,300,0\nvan,24,0,480\n")
    )
    rows = result.trace[["ue", "t_s", "true_kmh"]].to_numpy().tolist()
    assert rows == [
        ["ue/bus", 112, 36],
        ["ue/bus", 124, 36],
        ["ue/van", 12, 72],
        ["ue/van", 24, 72],
    ]


def test_every_real_gpx_runs_or_names_its_cause(data):
    outcomes = {}
    for path in (data / "tracks").glob("*.gpx"):
        try:
            outcomes[path.name] = replay(path).trace["true_kmh"].max() < 150
        except InputError as error:
            outcomes[path.name] = re.search("no times|times are unusable", str(error))[0]
    assert outcomes["Mojstrovka.gpx"] == "times are unusable"
    assert set(outcomes.values()) == {True, "no times", "times are unusable"}


def test_a_phones_gps_track_replays_at_a_cars_speed(data):
    for path in sorted((data / "drive-logs/driving").iterdir())[::6]:
        result = replay(path, window_s=30)
        assert result.trace["true_now_kmh"].max() < 160
        assert 10 < result.metrics["mean_true_kmh"]["count"] < 60
        assert abs(result.metrics["bias_kmh"]["count"]) < 2


def test_sumo_speeds_and_its_ns2_export(data):
    fcd, ns2 = (
        replay(data / "tracks" / name, window_s=1) for name in ("city.fcd.xml", "city.ns2.tcl")
    )
    stated = {}
    for t_s, body in re.findall(
        r'(?s)<timestep time="([\d.]+)">(.*?)</timestep>',
        (data / "tracks/city.fcd.xml").read_text(),
    ):
        stated |= {
            (f"ue/{ue}", float(t_s)): 3.6 * float(v)
            for ue, v in re.findall(r'id="(\w+)".*? speed="([\d.]+)"', body)
        }
    misses_kmh = (
        (
            fcd.trace.set_index(["ue", "t_s"])["true_kmh"]
            - pd.Series(stated).rename_axis(["ue", "t_s"])
        )
        .dropna()
        .abs()
    )
    assert len(misses_kmh) == len(fcd.trace)
    assert misses_kmh.median() < 0.05
    assert misses_kmh.mean() < 1
    visits = [
        set(map(tuple, each.handovers[["from_cell", "to_cell"]].to_numpy())) for each in (fcd, ns2)
    ]
    assert len(fcd.ues) == len(ns2.ues) == 12
    assert len(visits[0] & visits[1]) > 0.9 * len(visits[0] | visits[1])


def test_geographic_fcd_is_told_from_metres():
    steps = "".join(
        f'<timestep time="{t}">'
        f'<vehicle id="v" x="{13 + t * 1e-4}" y="0.5" speed="11.1"/></timestep>'
        for t in range(30)
    )
    assert replay(write("f.xml", f"<fcd-export>{steps}</fcd-export>")).trace[
        "true_kmh"
    ].to_numpy() == pytest.approx(40.07, abs=0.05)


def test_gps_jumps_are_dropped_and_noise_is_pointed_out():
    t_s = np.arange(200)
    lon = 8 + t_s * 1e-4
    lat = np.zeros(200)

    def run(lon, lat, **more):
        rows = "".join(f"{t},{y + 1},{x}\n" for t, x, y in zip(t_s, lon, lat, strict=True))
        return replay(write("gps.csv", "t,lat,lon\n" + rows), **more)

    jumped = run(lon, np.where((t_s >= 50) & (t_s < 53), 0.01, lat))
    assert jumped.trace["true_kmh"].max() < 41
    assert "3 dropped as jumps" in jumped.summary["notes"][0]
    noisy = np.random.default_rng(0).normal((lon, lat), 6e-5)
    assert "Set smooth_s" in run(*noisy).summary["notes"][1]
    assert run(*noisy, smooth_s=10).trace["true_kmh"].mean() == pytest.approx(40.07, abs=1.5)


@pytest.mark.parametrize("root", ["gpx", "fcd-export", "graphml"])
@pytest.mark.parametrize("entity", ['"aaaaaaaa"', 'SYSTEM "secret.txt"'])
def test_xml_entities_are_never_expanded(root, entity):
    write("secret.txt", "secret")
    path = write(
        "evil.xml",
        f'<?xml version="1.0"?><!DOCTYPE {root} [<!ENTITY a {entity}>]><{root}>&a;</{root}>',
    )
    mobility = {"kind": "streets", "speed_kmh": 30} if root == "graphml" else {"kind": "track"}
    with pytest.raises(InputError, match="DOCTYPE"):
        scenarios.run(keys(mobility | {"path": str(path)}))


def test_exports_give_back_the_movement_and_the_handovers(cli):
    train = {"kind": "train", "station_gaps_m": [600]}
    rwp = {"kind": "rwp", "speed_kmh": [20, 90], "xi_per_km2": 20, "pause_s": 4}
    scenario = keys(layout=poisson(), duration_s=700) | {
        "ues": [{"name": "t", "mobility": train}, {"count": 2, "mobility": rwp}]
    }
    original = scenarios.run(scenario, out="run")
    assert cli("export", "run", "--ns2", "moves.tcl", "--graphml", "graph.graphml")[0] == 0
    again = replay("moves.tcl")
    assert list(again.handovers["to_cell"]) == list(original.handovers["to_cell"])
    assert np.allclose(again.handovers["t_s"], original.handovers["t_s"], atol=0.03)
    assert list(again.ues["t_end_s"]) == pytest.approx(list(original.ues["t_end_s"]))
    graph = nx.read_graphml("graph.graphml")
    first = original.handovers.iloc[0]
    assert graph.size("handovers") == len(original.handovers)
    assert graph.nodes[str(first["to_cell"])]["x_m"] == original.sites["x_m"][first["to_cell"]]
