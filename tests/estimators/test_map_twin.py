"""The `map` kernels against their twin in matrix form, and their geometry against SciPy."""

import math
from itertools import pairwise

import numpy as np
import pytest
from helpers import keys, poisson, straight
from map_twin import Twin
from map_twin_filter import truncated_moments
from scipy.spatial import Voronoi
from scipy.stats import truncnorm

import scenarios
from estimators import Handover, SiteMap
from estimators.support.units import KMH_PER_MPS
from estimators.tracking.borders import (
    NO_BORDER,
    SHORTEST_BORDER_SPACINGS,
    find_border,
    point_on,
    way_out_m,
)
from estimators.tracking.tracker import Tracker

SPEED_TOLERANCE_KMH = 1e-6
HEADING_TOLERANCE_DEG = 1e-6
INTERVAL_TOLERANCE_KMH = 0.003  # The kernels end their search for a quantile at about 0.001.
SILENCES_S = (2.0, 10.0, 60.0)  # After the last handover, so that the exit becomes overdue.

LAYOUT = poisson(wrap_sites=400)
TURNING = {"kind": "rwp", "speed_kmh": 50, "xi_per_km2": 60}
STOPPING = {"kind": "profile", "points": [[0, 20], [10, 50], [20, 0], [45, 0], [60, 45]]}
TRIPS = {
    "straight": keys(straight(), LAYOUT, duration_s=16, seed=0),
    "turning": keys(TURNING, LAYOUT, duration_s=24, seed=2),
    "stopping": keys(STOPPING, LAYOUT, duration_s=65, seed=0),
    "noisy": keys(straight(), LAYOUT, duration_s=18, seed=9, handover={"kind": "a3"}),
}


def assert_same_answer(tracker, twin, t_s, is_silent=True):
    answer = tracker.read(t_s, is_silent)
    reading = twin.read(t_s, is_silent)
    speed_mps, *interval_mps, heading_rad = answer
    assert speed_mps == pytest.approx(reading.speed_mps, abs=SPEED_TOLERANCE_KMH / KMH_PER_MPS)
    assert interval_mps == pytest.approx(
        [reading.lo_mps, reading.hi_mps], abs=INTERVAL_TOLERANCE_KMH / KMH_PER_MPS
    )
    gap_deg = math.degrees(heading_rad - reading.heading_rad)
    assert abs(math.remainder(gap_deg, 360)) < HEADING_TOLERANCE_DEG


@pytest.mark.parametrize("trip", TRIPS)
def test_the_kernels_answer_as_the_twin_does(trip):
    scenario = TRIPS[trip]
    sites = scenarios.network(scenario).sites
    rows = scenarios.run(scenario).handovers[["t_s", "from_cell", "to_cell"]]
    handovers = [Handover(*row) for row in rows.itertuples(index=False)]
    assert len(handovers) >= 8  # Well past the early borders, which have their own prior.
    # A return over the same border makes children of equal weight, and rounding picks among them.
    assert all(first.from_cell != second.to_cell for first, second in pairwise(handovers))

    tracker = Tracker(sites, start_s=0.0)
    twin = Twin(sites, start_s=0.0)
    for number, handover in enumerate(handovers):
        has_track = number >= 2
        if has_track:
            assert_same_answer(tracker, twin, handover.t_s)
        tracker.cross(handover.t_s, handover.from_cell, handover.to_cell)
        twin.cross(handover.t_s, handover.from_cell, handover.to_cell)
        if has_track:
            assert_same_answer(tracker, twin, handover.t_s)

    last_s = handovers[-1].t_s
    for silence_s in SILENCES_S:
        assert_same_answer(tracker, twin, last_s + silence_s)
    assert_same_answer(tracker, twin, last_s + max(SILENCES_S), is_silent=False)


@pytest.mark.parametrize("ends", [(-1, 2), (-40, 0.3), (-0.01, 0.02), (2, 3), (-9, -4)], ids=str)
def test_the_twins_truncated_normal_is_that_of_scipy(ends):
    assert truncated_moments(*ends) == pytest.approx(truncnorm.stats(*ends))


def inner_borders():
    """Each border well inside a random map, with the sites around it and its ends by SciPy."""
    sites = SiteMap(np.random.default_rng(1).uniform(0, 1000, (300, 2)))
    voronoi = Voronoi(sites.grid_xy_m)
    pairs = voronoi.ridge_points.tolist()
    for (source, target), corners in zip(pairs, voronoi.ridge_vertices, strict=True):
        ends_m = voronoi.vertices[corners]
        is_endless = -1 in corners
        if not is_endless and np.abs(ends_m - 500).max() < 300:
            border, around = find_border(sites.grid, sites.grid_xy_m, source, target, NO_BORDER)
            yield sites, target, border, around, ends_m


def test_borders_are_the_ridges_of_the_voronoi_diagram():
    spacings_m = []
    for sites, target, border, _, ends_m in inner_borders():
        found_m = [point_on(border, border.low_m), point_on(border, border.high_m)]
        shortest_m = SHORTEST_BORDER_SPACINGS * border.spacing_m
        is_lengthened = math.dist(*ends_m) < shortest_m
        tolerance_m = shortest_m if is_lengthened else 0.0
        true_m = sorted(ends_m.tolist())
        np.testing.assert_allclose(sorted(found_m), true_m, rtol=0, atol=tolerance_m + 1e-6)
        to_site_m = sites.grid_xy_m[target] - (border.x_m, border.y_m)
        normal = to_site_m / np.linalg.norm(to_site_m)
        assert (border.normal_x, border.normal_y) == pytest.approx(tuple(normal))
        spacings_m.append(border.spacing_m)
    assert np.mean(spacings_m) == pytest.approx(1000 / math.sqrt(300), rel=0.1)


def test_the_way_out_ends_where_another_site_becomes_the_nearest():
    rng = np.random.default_rng(2)
    is_right = []
    for sites, target, border, around, ends_m in inner_borders():
        x_m, y_m = ends_m.mean(axis=0)
        heading_rad = math.atan2(border.normal_y, border.normal_x) + rng.uniform(-1.5, 1.5)
        way_m = way_out_m(x_m, y_m, heading_rad, border, around)
        exit_m = (x_m + way_m * math.cos(heading_rad), y_m + way_m * math.sin(heading_rad))
        distances_m = np.linalg.norm(sites.grid_xy_m - exit_m, axis=1)
        to_others_m = np.delete(distances_m, target)
        assert distances_m[target] > to_others_m.min() - 1e-6
        is_right.append(math.isclose(distances_m[target], to_others_m.min()))
    # Only the sites near the entry are tried, which can miss the far side of a large cell.
    assert np.mean(is_right) > 0.98
