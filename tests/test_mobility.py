import itertools
import math

import networkx as nx
import numpy as np
import pytest
from helpers import keys, paths_of, poisson, write
from scipy import stats

import scenarios
from estimators import InputError
from simulator import ClassicRandomWaypoint, Streets


def trace_of(mobility, **more):
    return scenarios.run(
        keys(mobility, estimators=[{"kind": "count", "window_s": 1}], **more)
    ).trace


def speeds_kmh(points):
    steps = np.diff(points, axis=0)[np.diff(points[:, 0]) > 1e-9]
    return np.hypot(steps[:, 1], steps[:, 2]) / steps[:, 0] * 3.6


def test_the_reference_train_follows_its_closed_form():
    trace = trace_of({"kind": "train", "station_gaps_m": [7111]}, duration_s=None)
    t_s, stop_s = trace["t_s"], 10 + 7111 * 3.6 / 120 + 120 / 3.6 / 0.5
    assert len(trace) == 299
    assert np.allclose(
        trace["true_now_kmh"], np.clip(1.8 * np.minimum(t_s - 10, stop_s - t_s), 0, 120), atol=1e-5
    )
    assert trace["true_kmh"].sum() / 3.6 == pytest.approx(7111)


def test_a_short_gap_peaks_below_top_speed():
    train = {
        "kind": "train",
        "accel_mps2": 1,
        "decel_mps2": 0.5,
        "dwell_s": 5,
        "station_gaps_m": [150],
    }
    trace = trace_of(train, duration_s=None)
    assert (trace["true_now_kmh"].max(), trace["t_s"].max()) == (
        36,
        40,
    )  # 10 s up to 10 m/s, and 20 s down.


def test_rwp_legs_are_rayleigh_in_uniform_directions():
    (points,) = paths_of(
        keys({"kind": "rwp", "speed_kmh": [30, 90], "xi_per_km2": 100}, duration_s=9000)
    )
    points = points[points[:, 0] % 600 != 0]  # Not where the path is cut into pieces.
    legs = np.diff(points[:, 1] + 1j * points[:, 2])
    assert stats.kstest(1 - np.exp(-100e-6 * np.pi * np.abs(legs) ** 2), "uniform").pvalue > 0.001
    assert stats.kstest(np.angle(legs), "uniform", (-np.pi, 2 * np.pi)).pvalue > 0.001
    assert stats.kstest(speeds_kmh(points), "uniform", (30, 60)).pvalue > 0.001


def test_gauss_markov_has_its_mean_deviation_and_memory():
    model = {"kind": "gauss_markov", "speed_kmh": 50, "speed_std_kmh": 8, "alpha": 0.8}
    speeds = speeds_kmh(paths_of(keys(model, duration_s=20_000))[0])
    independent = 20_000 * 0.2 / 1.8
    assert speeds.mean() == pytest.approx(50, abs=4 * 8 / math.sqrt(independent))
    assert speeds.std() == pytest.approx(8, abs=4 * 8 / math.sqrt(2 * independent))
    assert np.corrcoef(speeds[1:], speeds[:-1])[0, 1] == pytest.approx(
        0.8, abs=4 * 0.6 / math.sqrt(20_000)
    )


def test_classic_rwp_is_the_same_at_the_start_as_much_later():
    model = ClassicRandomWaypoint(speed_kmh=(5, 70), width_m=300, height_m=100, pause_s=(0, 20))
    rng, states = np.random.default_rng(4), []
    for _ in range(2500):
        points = np.array(list(itertools.islice(model.waypoints((0, 0), rng), 120)))
        x_m, y_m = (
            np.interp([0, 0.01, 500, 500.01], points[:, 0], points[:, axis]) for axis in (1, 2)
        )
        states.append([*np.hypot(np.diff(x_m), np.diff(y_m))[::2].round(9), *np.abs(x_m[::2])])
    first_speed, later_speed, first_place, later_place = np.transpose(states)
    assert stats.ks_2samp(first_speed, later_speed).pvalue > 0.001
    assert stats.ks_2samp(first_place, later_place).pvalue > 0.001
    assert later_place.max() <= 150


def test_a_profile_is_followed_from_points_and_from_a_file():
    points = [[0, 0], [20, 72], [30, 72], [30, 18], [40, 0]]
    path = write(
        "p.csv", "Time (s);Speed (m/s)\n" + "".join(f"{t};{kmh / 3.6}\n" for t, kmh in points)
    )
    for source in ({"points": points}, {"path": str(path)}):
        trace = trace_of({"kind": "profile", **source}, duration_s=None).set_index("t_s")
        assert list(trace["true_now_kmh"][[10, 25, 35]]) == pytest.approx([36, 72, 9])
        assert trace["true_kmh"].sum() / 3.6 == pytest.approx(425)


def test_manhattan_keeps_to_its_streets_and_goes_straight_half_the_time():
    (points,) = paths_of(
        keys({"kind": "manhattan", "speed_kmh": 720, "blocks": 150}, duration_s=599)
    )
    assert (np.abs((points[:, 1:] + 50) % 100 - 50).min(axis=1) < 1e-6).all()
    legs = np.diff(points[:, 1] + 1j * points[:, 2])
    turns = np.abs(np.angle(legs[1:] / legs[:-1], deg=True)).round()
    assert set(turns) == {0, 90}
    assert (turns == 0).mean() == pytest.approx(0.5, abs=4 * 0.5 / math.sqrt(len(turns)))


def test_osmnx_graphml_is_driven_one_way_and_round_its_bends():
    graph, step = nx.MultiDiGraph(crs="epsg:4326"), 0.001
    for node, (lon, lat) in enumerate([(10, 0), (10 + step, 0), (10 + step, step), (10.5, 0.5)]):
        graph.add_node(node, x=str(lon), y=str(lat))
    graph.add_edges_from([(0, 1), (1, 2), (2, 3)], oneway="True")
    graph.add_edge(2, 0, geometry=f"LINESTRING ({10 + step} {step}, 10 {step}, 10 0)")
    nx.write_graphml(graph, "town.graphml")
    scenario = keys({"kind": "streets", "path": "town.graphml", "speed_kmh": 36}, duration_s=300)
    legs = np.diff(paths_of(scenario)[0][1:-1, 1:] @ [1, 1j])
    assert np.allclose(np.abs(legs), 111, atol=1)
    assert np.allclose(np.angle(legs[1:] / legs[:-1], deg=True), 90, atol=0.1)
    assert "3 junctions kept; 1 dropped" in scenarios.run(scenario).summary["notes"][0]


def test_streets_take_any_networkx_graph_and_turn_at_dead_ends():
    graph = nx.path_graph(2)
    nx.set_node_attributes(graph, {0: {"x_m": 0, "y_m": 0}, 1: {"x_m": 100, "y_m": 0}})
    assert set(paths_of(keys(Streets(graph, 36)))[0][1:-1, 1]) == {0, 100}


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("yield 0, 0, 0; yield 1, float('nan'), 0", "NaN"),
        ("yield 0, 0, 0; yield 5, 1, 0; yield 4, 2, 0", "back in time"),
        ("while True: yield 0, 0, 0", "never advances"),
        ("yield 0, 0, 0; yield 0, 9, 9; yield 99, 0, 0", "does not advance"),
        ("yield 0, 0", r"not \(t_s, x_m, y_m\)"),
        ("return iter(())", "no waypoints"),
        ("yield 1 / 0", r"ZeroDivisionError.*mine.py, line 3"),
    ],
)
def test_a_faulty_model_is_named(body, cause):
    write("mine.py", f"class Odd:\n    def waypoints(self, start, rng):\n        {body}\n")
    with pytest.raises(InputError, match=f"Odd.*{cause}"):
        scenarios.run(keys({"kind": "mine.py:Odd"}))


EASTBOUND = """
import itertools
class Eastbound:
    def __init__(self, speed_kmh: float) -> None:
        self.speed_mps = speed_kmh / 3.6
    def waypoints(self, start, rng):
        for t in itertools.count():
            yield t, start[0] + self.speed_mps * t, start[1]
"""


def test_a_model_loads_from_a_file_a_module_an_entry_point_and_an_object(monkeypatch):
    monkeypatch.syspath_prepend(write("lib/eastward.py", EASTBOUND).parent)
    write("lib/east-1.dist-info/METADATA", "Name: east\nVersion: 1\n")
    write(
        "lib/east-1.dist-info/entry_points.txt", "[cellpace.mobility]\neast = eastward:Eastbound\n"
    )
    from eastward import Eastbound

    expected = scenarios.run(
        keys({"kind": "linear", "speed_kmh": 50, "heading_deg": 0}, poisson())
    ).handovers
    tables = [
        {"kind": kind, "speed_kmh": 50}
        for kind in ("lib/eastward.py:Eastbound", "eastward:Eastbound", "east")
    ]
    for mobility in (*tables, Eastbound(50)):
        assert np.allclose(
            scenarios.run(keys(mobility)).handovers["t_s"], expected["t_s"], atol=2e-6
        )


def test_random_waypoint_draws_each_pause_from_its_range():
    (path,) = paths_of(
        keys(
            {"kind": "rwp", "speed_kmh": 60, "xi_per_km2": 1000, "pause_s": [1, 3]}, duration_s=599
        )
    )
    pauses_s = np.diff(path[:, 0])[np.diff(path[:, 1]) == 0][:-1]
    assert (
        pauses_s.mean() == pytest.approx(2, abs=4 * 2 / np.sqrt(12 * len(pauses_s)))
        and 1 <= pauses_s.min() < 1.1
    )
