import itertools

import numpy as np
import pytest
from helpers import Fixed, keys, paths_of, poisson
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree

import scenarios
from simulator import Track

GRID = [(x, y) for x in range(0, 500, 100) for y in range(0, 500, 100)]
UTM = np.array([500_000.0, 9_800_000.0])


def assert_nearest_serves(scenario):
    """Cells are convex, so one that holds both ends of a straight piece holds all of it."""
    result = scenarios.run(scenario)
    tolerance_m = 1e-4
    sites = result.sites.set_index("cell")
    periods = result.summary["network"]["periods_m"]
    laps = (
        np.array(list(itertools.product(range(-4, 5), repeat=2))) @ periods
        if periods
        else np.zeros((1, 2))
    )
    tree = KDTree((sites.to_numpy()[:, None] + laps).reshape(-1, 2))
    for trip, points in zip(result.ues.itertuples(), paths_of(scenario), strict=True):
        own = result.handovers[result.handovers["ue"] == trip.ue]
        cells = [trip.first_cell, *own["to_cell"]]
        edges_s = [trip.t_start_s, *own["t_s"], trip.t_end_s]
        assert list(own["from_cell"]) == cells[:-1]
        assert (own["from_cell"] != own["to_cell"]).all()
        for cell, start_s, end_s in zip(cells, edges_s, edges_s[1:], strict=False):
            t_s = [start_s, *points[(points[:, 0] > start_s) & (points[:, 0] < end_s), 0], end_s]
            xy_m = np.column_stack(
                [np.interp(t_s, points[:, 0], points[:, axis]) for axis in (1, 2)]
            )
            own_m = np.linalg.norm(xy_m[:, None] - (sites.loc[cell].to_numpy() + laps), axis=2).min(
                axis=1
            )
            assert (own_m <= tree.query(xy_m)[0] + tolerance_m).all()
    return result.handovers


def along(sites_m, *corners_m):
    corners_m = np.array(corners_m, dtype=float)
    t_s = np.append(0, np.cumsum(np.hypot(*np.diff(corners_m, axis=0).T) / 10 + 20))
    return keys(
        Track(np.column_stack([t_s, corners_m])),
        Fixed(np.array(sites_m, dtype=float)),
        duration_s=None,
    )


@pytest.mark.parametrize(
    "layout",
    [
        poisson(wrap_sites=400),
        {"kind": "hexagonal", "density_per_km2": 700, "wrap_sites": 400},
        {"kind": "matern_hardcore", "density_per_km2": 1000, "rho": 0.9, "wrap_sites": 400},
        {
            "kind": "matern_cluster",
            "clusters_per_km2": 100,
            "in_cluster_per_km2": 2000,
            "radius_m": 30,
            "wrap_sites": 400,
        },
        Fixed(np.random.default_rng(0).random((300, 2)) * 500 + UTM),
    ],
)
def test_every_layout_against_brute_force_across_laps_and_pieces(layout):
    mobility = {"kind": "rwp", "speed_kmh": [5, 15], "xi_per_km2": 5, "pause_s": [0, 5]}
    assert len(assert_nearest_serves(keys(mobility, layout, count=3, duration_s=700))) > 60


@pytest.mark.parametrize("shift_m", [(0, 0), UTM])
@pytest.mark.parametrize(
    ("sites_m", "corners_m", "handovers"),
    [
        ([(0, 0)], [(-100, 5), (100, 5)], 0),
        ([(0, 0), (100, 0)], [(-100, 5), (200, 5), (-100, 9)], 2),
        ([(0, 0), (0, 0), (100, 0), (100, 0)], [(-100, 5), (200, 5)], 1),
        ([(x, x) for x in range(0, 500, 100)], [(-50, 0), (500, 450)], 4),
        (GRID, [(0, 0), (400, 400)], 4),  # Through four vertices.
        (GRID, [(50, 0), (50, 400)], 4),  # Along a border.
        (GRID, [(50, 50), (0, 0)], 0),  # From a vertex.
        (GRID, [(0, 0), (50, 0), (0, 0)], 0),  # Touching a border.
        (GRID, [(-9000, 10), (9000, 10)], 4),
    ],
)
def test_degenerate_cases(sites_m, corners_m, handovers, shift_m):
    assert (
        len(assert_nearest_serves(along(np.add(sites_m, shift_m), *np.add(corners_m, shift_m))))
        == handovers
    )


lattice = st.tuples(st.integers(-4, 4), st.integers(-4, 4))


@given(
    st.lists(lattice, min_size=1, max_size=25),
    st.lists(lattice, min_size=2, max_size=5),
    st.booleans(),
)
def test_sites_and_paths_on_a_lattice_where_ties_abound(sites, corners, far_away):
    assert_nearest_serves(
        along(np.array(sites) * 50 + UTM * far_away, *(np.array(corners) * 75 + UTM * far_away))
    )
