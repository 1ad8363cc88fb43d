import numpy as np
import pytest
from helpers import Fixed, keys, paths_of, poisson, straight
from scipy.spatial import Delaunay, KDTree

import scenarios
from simulator import MaternHardcore, Track


def test_hard_core_keeps_its_distance_and_its_density_after_thinning():
    layout = MaternHardcore(density_per_km2=500, rho=0.9, wrap_sites=40_000)
    sites = layout.sites(np.random.default_rng(1))
    distances_m, _ = KDTree(sites.xy_m).query(sites.xy_m, [2])  # The first is the site itself.
    nearest_m = distances_m.min()
    assert 1 <= nearest_m / (900 / np.sqrt(np.pi * 500)) < 1.01
    assert len(sites) == pytest.approx(40_000, abs=4 * 200)


@pytest.mark.parametrize(
    "layout",
    [poisson(wrap_sites=900), {"kind": "hexagonal", "density_per_km2": 9, "wrap_sites": 100}],
)
def test_a_wrapped_graph_has_six_neighbours_a_cell_and_holds_every_handover(layout):
    scenario = keys(layout=layout, count=5, duration_s=300)
    graph = scenarios.network(scenario).graph()
    handovers = scenarios.run(scenario).handovers
    assert graph.number_of_edges() == 3 * len(graph)  # Euler's formula on a torus.
    assert len(handovers) > 50
    assert all(graph.has_edge(*pair) for pair in handovers[["from_cell", "to_cell"]].to_numpy())


def test_cells_that_meet_in_a_point_are_no_neighbours():
    square_grid = Fixed([(x, y) for x in range(0, 40, 10) for y in range(0, 40, 10)])
    graph = scenarios.network(keys(layout=square_grid)).graph()
    assert graph.number_of_edges() == 24


def test_a_trip_of_many_laps_along_an_axis_meets_no_edge_and_no_repeat():
    along_x = straight(start_m=[0, 0], heading_deg=0)
    scenario = keys(along_x, poisson(wrap_sites=2500), duration_s=6000)
    scores = scenarios.run(scenario).metrics.loc["count"]
    assert abs(scores["bias_kmh"]) < 4 * 12.16 / np.sqrt(500)
    assert scores["rmse_kmh"] == pytest.approx(12.16, rel=4 / np.sqrt(2 * 500))


def test_random_movement_stays_on_a_finite_layout_at_its_speed():
    sites_m = np.random.default_rng(2).random((80, 2)) * 800
    scenario = keys(layout=Fixed(sites_m), count=10, duration_s=900)
    centre_m = sites_m.mean(axis=0)
    hull = Delaunay((sites_m - centre_m) * 1.000001 + centre_m)
    assert all((hull.find_simplex(points[:, 1:]) >= 0).all() for points in paths_of(scenario))
    result = scenarios.run(scenario)
    assert np.allclose(result.trace["true_kmh"], 60)
    assert not result.summary["notes"]


def test_a_given_path_that_leaves_is_reported_with_its_time():
    square = Fixed([(0, 0), (100, 0), (0, 100), (100, 100)])
    result = scenarios.run(keys(Track([(0, 50, 50), (60, 350, 50)]), square))
    assert "first 'ue/0' at 10 s" in result.summary["notes"][0]
