"""Sites along a railway or a road."""

import numpy as np
import pandas as pd
import pytest
from helpers import IDEAL_A3, ROOT, Fixed, keys, paths_of, poisson, straight, write
from hypothesis import given
from hypothesis import strategies as st

import cellpace
from cellpace import InputError, Network, SiteMap, Track
from simulator.layouts.corridor_search import may_line_a_road
from simulator.mobility import waypoints

TRACKSIDE = {"kind": "trackside", "spacing_m": 500, "offset_m": 30, "alternate": True}
TRAIN = {"kind": "train", "max_speed_kmh": 300, "station_gaps_m": [40_000]}


def road_m(along_m, shape):
    """Points of a road by the way along it, and its unit normals there."""
    fine_m = np.arange(0, along_m.max() + 2.0)
    heading_rad = {
        "straight": 0.7 + 0 * fine_m,
        "bend": fine_m / 2500,
        "winding": 0.9 * np.sin(fine_m / 1200),
        "corner": np.where(fine_m < fine_m[-1] / 2, 0, np.pi / 2),
    }[shape]
    directions = np.column_stack([np.cos(heading_rad), np.sin(heading_rad)])
    rows = along_m.astype(int)
    return directions.cumsum(axis=0)[rows], directions[rows] @ [[0, 1], [-1, 0]]


def relative_bias(scenario):
    scores = cellpace.run(scenario).metrics.iloc[0]
    return scores["bias_kmh"] / scores["mean_true_kmh"]


@pytest.mark.parametrize("more", [{}, {"sectors": 2}, {"sectors": 3}, {"offset_m": 0}])
def test_a_train_is_read_right_on_trackside_and_on_the_same_sites_from_a_file(more):
    layout = TRACKSIDE | more
    sites = cellpace.network(keys(layout=layout)).sites.xy_m[:100]
    path = write("sites.csv", pd.DataFrame(sites, columns=["x", "y"]).to_csv(index=False))
    from_file = {"kind": "file", "path": str(path), "sectors": more.get("sectors", 1)}
    on_the_track = TRAIN | {"start_m": (130, 0), "heading_deg": 0}
    for each in (layout, from_file):
        for train in (TRAIN, on_the_track):
            assert relative_bias(keys(train, each, 10, None)) == pytest.approx(0, abs=0.03)


def test_the_railway_scenario_shows_the_papers_error():
    scores = cellpace.run("railway", {"ues.0.count": 10}).metrics["mean_est_kmh"]
    assert list(scores) == pytest.approx([300 * np.pi / 4 * np.sqrt(60 / 500), 300], rel=0.01)


@pytest.mark.parametrize("rule", ["nearest", IDEAL_A3])
def test_the_line_is_endless_and_the_only_one(rule):
    far_off = Track([(0, 499_000, 2e6), (20, 501_000, 2e6)])
    on_it = Track([(0, -501_100, 0), (20, -499_100, 0)])
    layout = TRACKSIDE | {"alternate": False}
    handovers = cellpace.run(keys(on_it, layout, handover=rule)).handovers
    assert list(handovers["x_m"]) == pytest.approx(-500_750 + 500 * np.arange(4), abs=4)
    assert list(handovers["to_cell"]) == [999, 1000, 1001, 1002]
    assert list(cellpace.run(keys(far_off, layout)).handovers["to_cell"]) == [999, 1000, 1001, 1002]


def test_straight_trips_follow_the_line_unless_they_have_a_heading():
    first, second = paths_of(keys(straight(36), TRACKSIDE, count=2))
    assert first[:, 2] == pytest.approx(0) and first[0, 1] != second[0, 1]
    assert np.ptp(first[:, 1]) == pytest.approx(600)
    (beside,) = paths_of(keys(straight(36, start_m=(9e6, 7)), TRACKSIDE))
    assert list(beside[-1]) == pytest.approx([60, 9e6 + 600, 7])
    (across,) = paths_of(keys(straight(36, heading_deg=90), TRACKSIDE))
    assert across[-1, 2] == pytest.approx(600)


@given(
    shape=st.sampled_from(["straight", "bend", "winding", "corner"]),
    spacing_m=st.sampled_from([100, 200, 500]),
    scatter=st.sampled_from(["alternate", "random", "uneven"]),
    seed=st.integers(0, 10**6),
)
def test_sites_along_any_road_give_their_spacing(shape, spacing_m, scatter, seed):
    rng = np.random.default_rng(seed)
    along_m = spacing_m * np.arange(25.0)
    offsets_m = rng.uniform(-45, 45, 25)
    if scatter == "alternate":
        offsets_m = 40 * (-1) ** np.arange(25)
    if scatter == "uneven":
        along_m[1:-1] += rng.uniform(-0.3, 0.3, 23) * spacing_m
    points_m, normals = road_m(along_m, shape)
    xy_m = rng.permutation(points_m + offsets_m[:, None] * normals + [5e5, 6e6])
    assert Network(SiteMap(xy_m)).line_spacing_m == pytest.approx(spacing_m, rel=0.03)


def test_areas_are_not_taken_for_lines():
    rng = np.random.default_rng(1)
    areas = [rng.random((count, 2)) * 1000 for count in (8, 12, 20, 50, 300) for _ in range(40)]
    areas += [rng.random((90, 2)) * [3000, 300], rng.random((200, 2)) * [2000, 100]]
    areas += [
        100.0 * np.mgrid[:rows, :columns].reshape(2, -1).T
        for rows, columns in [(2, 3), (3, 3), (3, 20), (9, 9)]
    ]
    angles_rad = np.arange(8) * np.pi / 4
    areas.append(300 * np.column_stack([np.cos(angles_rad), np.sin(angles_rad)]))
    assert [len(xy_m) for xy_m in areas if Network(SiteMap(xy_m)).line_spacing_m] == []


@pytest.mark.parametrize("shape", ["bend", "winding"])
def test_trips_follow_a_curved_road_and_turn_at_its_ends(shape, monkeypatch):
    points_m, normals = road_m(300 * np.arange(20.0), shape)
    layout = Fixed(points_m + normals * 25 * (-1) ** np.arange(20)[:, None])
    scenario = keys(TRAIN, layout, 4, None)
    assert relative_bias(scenario) == pytest.approx(0, abs=0.03)
    whole_road_m, _ = road_m(np.arange(5700.0), shape)
    for path in paths_of(scenario):
        off_road_m = np.linalg.norm(path[:, None, 1:] - whole_road_m, axis=2).min(axis=1)
        assert off_road_m.max() < 40
        assert np.hypot(*np.diff(path[:, 1:], axis=0).T).sum() == pytest.approx(40_000)
    whole = cellpace.run(scenario)
    assert whole.summary["totals"]["left_area"] == 0
    monkeypatch.setattr(waypoints, "PIECE_S", 7.7)
    pd.testing.assert_frame_equal(cellpace.run(scenario).handovers, whole.handovers, atol=1e-4)


def test_the_case_of_a_road():
    layout = {"kind": "file", "path": str(ROOT / "tests/cases/sites/along-a-road.csv")}
    result = cellpace.run(keys(straight(50), layout, 10, 600))
    assert result.summary["network"]["line_spacing_m"] == pytest.approx(200, rel=0.005)
    assert result.metrics["bias_kmh"]["count"] == pytest.approx(0, abs=1.5)
    assert cellpace.network(keys(layout=layout | {"density_per_km2": 250})).corridor is None


def test_what_does_not_suit_a_line_says_so():
    walker = {"kind": "rwp", "speed_kmh": 60, "xi_per_km2": 10}
    notes = " ".join(cellpace.run(keys(walker, TRACKSIDE, estimators=["bayes"])).notes)
    assert "do not follow the line" in notes and "'bayes' expects" in notes
    with pytest.raises(InputError, match="for a line"):
        cellpace.sample_counts(cellpace.Trackside(spacing_m=500), cellpace.Linear(speed_kmh=60))


def along_corners_m(corners_m):
    ways_m = np.append(0, np.hypot(*np.diff(corners_m, axis=0).T).cumsum())
    return np.column_stack(
        [np.interp(np.arange(0, ways_m[-1], 500), ways_m, axis) for axis in np.transpose(corners_m)]
    )


@pytest.mark.parametrize(
    "corners_km",
    [
        [(0, 0), (7, 0), (7, 7), (14, 7)],
        [(0, 0), (10, 0), (7, 9)],
        [(0, 0), (5, 0), (5, 5), (0, 5), (0, 0)],
    ],
)
@pytest.mark.parametrize("seed", range(5))
def test_roads_with_corners_are_recognised(corners_km, seed):
    xy_m = along_corners_m(1000 * np.array(corners_km))
    xy_m += np.random.default_rng(seed).uniform(-30, 30, xy_m.shape)
    assert Network(SiteMap(xy_m)).line_spacing_m == pytest.approx(500, rel=0.04)


def test_one_stray_site_does_not_hide_a_road():
    xy_m, normals = road_m(500 * np.arange(40.0), "winding")
    xy_m[17] += 400 * normals[17]
    assert Network(SiteMap(xy_m)).line_spacing_m == pytest.approx(500, rel=0.03)


def test_branching_roads_get_a_warning_and_areas_none():
    def is_warned(xy_m):
        return any(
            "seem to follow roads" in note for note in cellpace.run(keys(layout=Fixed(xy_m))).notes
        )

    trunk_m = along_corners_m([(0, 0), (9000, 0)])
    assert is_warned(np.vstack([trunk_m, along_corners_m([(4000, 500), (5000, 7000)])]))
    assert not is_warned(np.random.default_rng(1).random((40, 2)) * 3000)
    assert not is_warned(100.0 * np.mgrid[:12, :12].reshape(2, -1).T)


@pytest.mark.parametrize("offset_m", [5, 30])
@pytest.mark.parametrize("shape", ["straight", "winding"])
def test_sites_that_face_each_other_count_as_they_serve(offset_m, shape):
    points_m, normals = road_m(500 * np.arange(40.0), shape)
    layout = Fixed(np.vstack([points_m + offset_m * normals, points_m - offset_m * normals]))
    result = cellpace.run(keys(layout=layout))
    assert any("raise merge_m" in note for note in result.notes)
    if shape == "straight":
        assert result.summary["network"]["line_spacing_m"] == pytest.approx(500, rel=0.03)
    assert relative_bias(keys(TRAIN, layout, 5, None)) == pytest.approx(0, abs=0.04)


@pytest.mark.parametrize("start_m", [-3000, 12_500])
def test_a_ue_that_starts_beyond_an_end_runs_in_and_turns_at_the_other(start_m):
    layout = Fixed([(500 * n, 30 * (-1) ** n) for n in range(20)])
    (path,) = paths_of(keys(straight(360, start_m=(start_m, 0)), layout, duration_s=400))
    after_running_in = path[path[:, 0] > 31, 1]
    assert [after_running_in.min(), after_running_in.max()] == pytest.approx([0, 9500], abs=20)


@pytest.mark.parametrize("sectors", [2, 3, 6])
def test_counting_all_sectors_along_a_line_uses_those_that_are_met(sectors):
    count = {"kind": "count", "sites_only": False}
    scenario = keys(straight(300), TRACKSIDE | {"sectors": sectors}, 5, 600, estimators=[count])
    assert relative_bias(scenario) == pytest.approx(0, abs=0.03)


def test_local_density_refuses_a_line():
    with pytest.raises(InputError, match="local_density is for sites that cover an area"):
        cellpace.run(keys(layout=TRACKSIDE, estimators=[{"kind": "count", "local_density": True}]))


def two_rows_m(offset_m, shape="straight"):
    points_m, normals = road_m(500 * np.arange(30.0), shape)
    return points_m + offset_m * normals * (-1) ** np.arange(30)[:, None]


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["straight", "bend"])
@pytest.mark.parametrize("offset_m", [70, 90, 150, 220])
def test_a_close_call_says_so_and_the_key_settles_it(offset_m, shape):
    xy_m = two_rows_m(offset_m, shape)
    for layout in ({"kind": Fixed(xy_m)}, {"kind": "file", "path": xy_m}):
        by_line = {
            line: cellpace.run(keys(straight(120), layout | {"line": line}, 4, 240))
            for line in ("auto", True, False)
        }
        doubts = {
            line: any(note.code == "line_in_doubt" and note.is_warning for note in result.notes)
            for line, result in by_line.items()
        }
        assert doubts == {"auto": offset_m > 70, True: False, False: False}
        assert by_line[True].metrics["mean_est_kmh"].item() == pytest.approx(120, rel=0.07)
        assert by_line[False].summary["network"]["line_spacing_m"] is None


@pytest.mark.slow
def test_few_areas_are_close_calls():
    rng = np.random.default_rng(2)
    areas = [rng.random((count, 2)) * 1000 for count in (6, 10, 20, 50) for _ in range(50)]
    assert np.mean([may_line_a_road(xy_m) for xy_m in areas]) < 0.02


def test_a_line_that_cannot_be_is_refused_or_warned_of():
    for layout in (poisson() | {"line": True}, TRACKSIDE | {"line": False}):
        with pytest.raises(InputError, match="remove the key line"):
            cellpace.run(keys(layout=layout))
    town = {"kind": Fixed(np.random.default_rng(1).random((60, 2)) * 1000), "line": True}
    assert "winds among them" in str(cellpace.run(keys(layout=town)).notes)


@pytest.mark.parametrize("xy_m", [two_rows_m(30), 100.0 * np.mgrid[:20, :20].reshape(2, -1).T])
def test_a_stated_density_does_not_change_the_interference(xy_m):
    def signals(**stated):
        layout = {"kind": "file", "path": xy_m, **stated}
        rule = {"kind": "a3", "record_signals": True, "measured_cells": 4}
        track = Track([(0, *xy_m[11] + 9), (30, *xy_m[13] + 9)])
        return cellpace.run(keys(track, layout, handover=rule)).signals

    pd.testing.assert_frame_equal(signals(), signals(density_per_km2=5000))
