import itertools
import math
import pickle
import tracemalloc

import networkx as nx
import numpy as np
import pytest
from helpers import keys, paths_of, poisson, write
from scipy import stats

import scenarios
from estimators import InputError
from simulator import ClassicRandomWaypoint, Hexagonal, Manhattan, Network, Profile, Streets, Track
from simulator.copies import own_copy


def trace_of(mobility, **more):
    each_second = [{"kind": "count", "window_s": 1}]
    return scenarios.run(keys(mobility, estimators=each_second, **more)).trace


def waypoints_of(mobility, **more):
    """One UE's times, and its places as complex numbers x + iy."""
    (points,) = paths_of(keys(mobility, **more))
    t_s, x_m, y_m = points.T
    return t_s, x_m + 1j * y_m


def speeds_kmh(t_s, places_m):
    takes_time = np.diff(t_s) > 1e-9
    return np.abs(np.diff(places_m))[takes_time] / np.diff(t_s)[takes_time] * 3.6


def test_the_reference_train_follows_its_closed_form():
    trace = trace_of({"kind": "train", "station_gaps_m": [7111]}, duration_s=None)
    stop_s = 10 + 7111 * 3.6 / 120 + 120 / 3.6 / 0.5
    from_a_station_s = np.minimum(trace["t_s"] - 10, stop_s - trace["t_s"])
    assert len(trace) == 299
    assert np.allclose(trace["true_now_kmh"], np.clip(1.8 * from_a_station_s, 0, 120), atol=1e-5)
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
    # 10 s up to 10 m/s, and 20 s down.
    assert trace["true_now_kmh"].max() == 36
    assert trace["t_s"].max() == 40


def test_rwp_legs_are_rayleigh_in_uniform_directions():
    model = {"kind": "rwp", "speed_kmh": [30, 90], "xi_per_km2": 100}
    t_s, places_m = waypoints_of(model, duration_s=9000)
    is_turn = t_s % 600 != 0  # Not where the path is cut into pieces.
    legs = np.diff(places_m[is_turn])
    speeds = speeds_kmh(t_s[is_turn], places_m[is_turn])
    assert stats.kstest(1 - np.exp(-100e-6 * np.pi * np.abs(legs) ** 2), "uniform").pvalue > 0.001
    assert stats.kstest(np.angle(legs), "uniform", (-np.pi, 2 * np.pi)).pvalue > 0.001
    assert stats.kstest(speeds, "uniform", (30, 60)).pvalue > 0.001


def test_gauss_markov_has_its_mean_deviation_and_memory():
    model = {"kind": "gauss_markov", "speed_kmh": 50, "speed_std_kmh": 8, "alpha": 0.8}
    speeds = speeds_kmh(*waypoints_of(model, duration_s=20_000))
    independent = 20_000 * 0.2 / 1.8
    memory = np.corrcoef(speeds[1:], speeds[:-1])[0, 1]
    assert speeds.mean() == pytest.approx(50, abs=4 * 8 / math.sqrt(independent))
    assert speeds.std() == pytest.approx(8, abs=4 * 8 / math.sqrt(2 * independent))
    assert memory == pytest.approx(0.8, abs=4 * 0.6 / math.sqrt(20_000))


def test_classic_rwp_is_the_same_at_the_start_as_much_later():
    model = ClassicRandomWaypoint(speed_kmh=(5, 70), width_m=300, height_m=100, pause_s=(0, 20))
    rng = np.random.default_rng(4)
    trips_m = []
    for _ in range(2500):
        points = []
        for t_s, x_m, y_m in model.waypoints((0, 0), rng):
            points.append((t_s, x_m, y_m))
            if t_s > 501:
                break
        t_s, x_m, y_m = np.transpose(points)
        trips_m.append(np.interp([0, 0.01, 500, 500.01], t_s, x_m + 1j * y_m))
    first_m, after_first_m, later_m, after_later_m = np.transpose(trips_m)
    first_steps_m = np.abs(after_first_m - first_m).round(9)
    later_steps_m = np.abs(after_later_m - later_m).round(9)
    assert stats.ks_2samp(first_steps_m, later_steps_m).pvalue > 0.001
    assert stats.ks_2samp(np.abs(first_m.real), np.abs(later_m.real)).pvalue > 0.001
    assert np.abs(later_m.real).max() <= 150


def test_a_profile_is_followed_from_points_and_from_a_file():
    points = [[0, 0], [20, 72], [30, 72], [30, 18], [40, 0]]
    rows = "".join(f"{t_s};{speed_kmh / 3.6}\n" for t_s, speed_kmh in points)
    path = write("p.csv", "Time (s);Speed (m/s)\n" + rows)
    for source in ({"points": points}, {"path": str(path)}):
        trace = trace_of({"kind": "profile", **source}, duration_s=None).set_index("t_s")
        assert list(trace["true_now_kmh"][[10, 25, 35]]) == pytest.approx([36, 72, 9])
        assert trace["true_kmh"].sum() / 3.6 == pytest.approx(425)


def test_manhattan_keeps_to_its_streets_and_goes_straight_half_the_time():
    model = {"kind": "manhattan", "speed_kmh": 720, "blocks": 150}
    _, places_m = waypoints_of(model, duration_s=599)
    off_street_m = np.abs((np.array([places_m.real, places_m.imag]) + 50) % 100 - 50).min(axis=0)
    assert (off_street_m < 1e-6).all()
    legs = np.diff(places_m)
    turns = np.abs(np.angle(legs[1:] / legs[:-1], deg=True)).round()
    assert set(turns) == {0, 90}
    assert (turns == 0).mean() == pytest.approx(0.5, abs=4 * 0.5 / math.sqrt(len(turns)))


def test_manhattan_needs_a_network():
    with pytest.raises(InputError, match="on_network"):
        next(Manhattan(speed_kmh=30).waypoints((0, 0), np.random.default_rng(1)))


def test_osmnx_graphml_is_driven_one_way_and_round_its_bends():
    graph = nx.MultiDiGraph(crs="epsg:4326")
    step = 0.001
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

    eastward = {"kind": "linear", "speed_kmh": 50, "heading_deg": 0}
    expected_s = scenarios.run(keys(eastward, poisson())).handovers["t_s"]
    kinds = ("lib/eastward.py:Eastbound", "eastward:Eastbound", "east")
    tables = [{"kind": kind, "speed_kmh": 50} for kind in kinds]
    for mobility in (*tables, Eastbound(50)):
        times_s = scenarios.run(keys(mobility)).handovers["t_s"]
        assert np.allclose(times_s, expected_s, atol=2e-6)


def test_random_waypoint_draws_each_pause_from_its_range():
    model = {"kind": "rwp", "speed_kmh": 60, "xi_per_km2": 1000, "pause_s": [1, 3]}
    t_s, places_m = waypoints_of(model, duration_s=599)
    pauses_s = np.diff(t_s)[np.diff(places_m) == 0][:-1]
    assert pauses_s.mean() == pytest.approx(2, abs=4 * 2 / np.sqrt(12 * len(pauses_s)))
    assert 1 <= pauses_s.min() < 1.1


def long_track():
    return Track(np.arange(30_000).reshape(-1, 3))


def long_profile():
    return Profile(points=[(t_s, 50) for t_s in range(10_000)])


def large_town():
    layout = Hexagonal(density_per_km2=100, wrap_sites=16)
    return Manhattan(speed_kmh=30, blocks=20).on_network(Network.draw(layout, None))


def first_waypoints(model):
    return list(itertools.islice(model.waypoints((0, 0), np.random.default_rng(1)), 5))


@pytest.mark.parametrize("make", [long_track, long_profile, large_town])
def test_a_copy_shares_large_data_even_in_a_worker(make):
    model = make()
    in_worker = pickle.loads(pickle.dumps(model))
    tracemalloc.start()
    copied = own_copy(in_worker)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak_bytes < 20_000
    assert copied is not in_worker
    assert first_waypoints(copied) == first_waypoints(model)


def test_no_ue_can_change_the_track_of_another():
    track = pickle.loads(pickle.dumps(long_track()))
    copied = own_copy(track)
    with pytest.raises(ValueError, match="read-only"):
        copied.points[0] = 7
    copied.points = copied.points + 7
    assert track.points[0].tolist() == [0, 1, 2]
