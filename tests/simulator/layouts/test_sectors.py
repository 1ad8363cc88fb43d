"""Sectors under `nearest`: borders, counts, estimators, theory and files."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import Fixed, keys, poisson, straight, write
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree

import cellpace
from cellpace import InputError, Sectors, SiteMap, Track, theory
from estimators.theory.sectored import sectored_interval

BRIEF = [{"kind": "count", "window_s": 0.5}]


def brute_force_cells(sites, xy_m):
    """The nearest site, and its sector whose azimuth is the fewest degrees away."""
    site_xy_m = sites.groupby("site", sort=False)[["x_m", "y_m"]].first()
    _, nearest = KDTree(site_xy_m).query(xy_m)
    east_m, north_m = (xy_m - site_xy_m.to_numpy()[nearest]).T
    bearing_deg = np.degrees(np.arctan2(east_m, north_m))
    off_deg = np.abs((bearing_deg[:, None] - sites["azimuth_deg"].to_numpy() + 180) % 360 - 180)
    is_of_site = site_xy_m.index.to_numpy()[nearest, None] == sites["site"].to_numpy()
    return sites["cell"].to_numpy()[
        np.where(is_of_site, np.nan_to_num(off_deg), 999).argmin(axis=1)
    ]


def served_cells(result, times_s):
    cells = np.append(result.ues["first_cell"], result.handovers["to_cell"])
    return cells[np.searchsorted(result.handovers["t_s"], times_s)]


def uneven_map(rng, count):
    sizes = rng.integers(1, 6, count)
    azimuths_deg = [30 * rng.permutation(12)[:size] + rng.uniform(0, 360) for size in sizes]
    sectors = Sectors(np.arange(count).repeat(sizes), np.concatenate(azimuths_deg))
    return SiteMap(rng.uniform(0, 400, (count, 2)), sectors=sectors)


@given(seed=st.integers(0, 10**6), count=st.integers(1, 25), passes_sites=st.booleans())
def test_crossings_equal_brute_force(seed, count, passes_sites):
    rng = np.random.default_rng(seed)
    sites = uneven_map(rng, count)
    corners_m = rng.uniform(-50, 450, (7, 2))
    if passes_sites:  # It turns on one site, and goes straight through another.
        corners_m[2] = sites.xy_m[0]
        corners_m[5] = 2 * sites.xy_m[-1] - corners_m[4]
    corner_times_s = 10.0 * np.arange(7)
    track = Track(np.column_stack([corner_times_s, corners_m]))
    result = cellpace.run(keys(track, Fixed(sites), estimators=BRIEF))

    handovers_s = result.handovers["t_s"].to_numpy()
    times_s = np.concatenate([rng.uniform(0, 60, 3000), handovers_s - 1e-4, handovers_s + 1e-4])
    xy_m = np.column_stack([np.interp(times_s, corner_times_s, axis) for axis in corners_m.T])
    assert list(served_cells(result, times_s)) == list(brute_force_cells(result.sites, xy_m))
    assert (np.diff(handovers_s) > 0).all()
    assert (result.handovers["from_cell"] != result.handovers["to_cell"]).all()


@pytest.mark.parametrize(
    ("sectors", "start_m", "end_m", "cells"),
    [
        (6, (0, 100), (0, -100), [0, 3]),  # One change, though the site touches six cells.
        (4, (-100, -100), (100, 100), [None, None]),  # Along a border, and on along another.
        (3, (0, 0), (100, -10), [1]),  # Starting on the site is no handover.
        (3, (0, 100), (0, 0), [0]),
    ],
)
def test_a_path_through_a_site(sectors, start_m, end_m, cells):
    layout = {"kind": Fixed([(0, 0)]), "sectors": sectors, "azimuth_deg": 0}
    result = cellpace.run(keys(Track([(0, *start_m), (20, *end_m)]), layout))
    found = [result.ues["first_cell"][0], *result.handovers["to_cell"]]
    assert len(found) == len(cells)
    assert all(cell in (None, each) for cell, each in zip(cells, found, strict=True))
    assert list(result.handovers["t_s"]) == [10] * (len(cells) - 1)


def test_azimuths_hold_on_a_layout_that_wraps_and_is_turned():
    layout = poisson(100, wrap_sites=400) | {"sectors": 3}
    result = cellpace.run(keys(straight(36, start_m=(-600, 0), heading_deg=0), layout, 1, 120))
    times_s = np.linspace(0, 120, 5000)
    xy_m = np.column_stack([10 * times_s - 600, 0 * times_s])
    assert list(served_cells(result, times_s)) == list(brute_force_cells(result.sites, xy_m))


def test_sites_are_turned_at_random_but_alike_on_a_hexagonal_grid():
    def network(kind, **more):
        return cellpace.network(keys(layout=poisson(wrap_sites=400) | {"kind": kind} | more))

    sites = network("poisson", sectors=3).sites
    azimuths_deg = sites.sectors.azimuth_deg.reshape(-1, 3)
    assert np.diff(azimuths_deg) % 360 == pytest.approx(120)
    assert np.histogram(azimuths_deg[:, 0], 4, (0, 360))[0] == pytest.approx(100, abs=35)
    assert np.array_equal(sites.xy_m, network("poisson").sites.xy_m)
    assert set(network("hexagonal", sectors=3).sites.sectors.azimuth_deg) == {30, 150, 270}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("density", "window_s", "sectors", "mean", "variance", "rmse_kmh"),
    [
        (1000, 12, 3, 14.09, 7.9, 12.0),
        (100, 12, 3, 4.44, 2.33, 20.6),
        (1000, 12, 6, 20.10, 14.9, 11.5),
        (4.6, 60, 3, 4.77, 2.53, 20.0),
    ],
)
def test_sampler_and_theory_give_the_reference(
    density, window_s, sectors, mean, variance, rmse_kmh
):
    layout = cellpace.Poisson(density_per_km2=density, sectors=sectors, wrap_sites=20_000)
    sample = cellpace.sample_counts(layout, cellpace.Linear(speed_kmh=60), window_s, 60_000)
    law = theory.Sectored(60, window_s, density, sectors)
    exact_mean = theory.mean_handovers(60, window_s, density, sectors)
    assert exact_mean == pytest.approx(mean, rel=0.006)
    assert sample.mean.value == pytest.approx(exact_mean, abs=4 * sample.mean.standard_error)
    assert [sample.variance.value, law.variance()] == pytest.approx([variance] * 2, rel=0.04)
    assert [sample.rmse_kmh.value, law.estimator_std_kmh()] == pytest.approx(
        [rmse_kmh] * 2, rel=0.025
    )


@pytest.mark.parametrize(("sectors", "s"), [(2, 0.7), (3, 0.15), (3, 1.4), (5, 3), (12, 0.5)])
def test_the_law_is_as_near_to_simulation_as_it_says(sectors, s):
    layout = cellpace.Poisson(density_per_km2=100, sectors=sectors, wrap_sites=10_000)
    sample = cellpace.sample_counts(layout, cellpace.Linear(speed_kmh=36), 10 * s, 60_000)
    law = theory.Sectored(36, 10 * s, 100, sectors)
    counts = np.arange(len(sample.pmf))
    assert law.pmf(counts) == pytest.approx(sample.pmf, abs=0.03 if sectors <= 6 else 0.1)
    mean = theory.mean_handovers(36, 10 * s, 100, sectors)
    limits = np.array([sectored_interval(count, sectors) for count in counts.tolist()])
    assert 0.85 < sample.pmf[(limits[:, 0] <= mean) & (mean <= limits[:, 1])].sum() < 0.98


@pytest.mark.parametrize("sectors", [2, 3, 12])
def test_the_law_has_its_mean_and_its_score_at_any_length(sectors):
    speeds_kmh = np.append(0, np.geomspace(1e-4, 2000, 60))
    law = theory.Sectored(speeds_kmh, 12, 1000, sectors)
    h = law.support()
    assert law.pmf(h).sum(axis=0) == pytest.approx(1)
    mean = theory.mean_handovers(speeds_kmh, 12, 1000, sectors)
    assert (h * law.pmf(h)).sum(axis=0) == pytest.approx(mean)
    assert (law.crlb_std_kmh() <= law.estimator_std_kmh() * (1 + 1e-6)).all()
    faster, middle, slower = (theory.Sectored(kmh, 12, 100, sectors) for kmh in (30.01, 30, 29.99))
    slope = np.log(faster.pmf(range(5)) / slower.pmf(range(5))) / 0.02
    assert middle.score(range(5)) == pytest.approx(slope, rel=1e-3)


def test_theory_and_plan_take_sectors_and_say_what_they_use(cli):
    _, text, _ = cli("theory", "--speed", 60, "--density", 1000, "--sectors", 3)
    assert "14.09 handovers" in text and "no exact law" in text and "gaussian" not in text
    _, text, _ = cli(
        "plan", "--density", 1000, "--rmse", 12, "--speed", 60, "--sectors", 3, "--json"
    )
    found = json.loads(text)
    assert found["window_s"] == pytest.approx(12, abs=0.3)
    assert found["count_thresholds"] == [9, 18]
    assert "no exact law" in found["notes"][0]
    assert "reselection only" in cli("plan", "--density", 100, "--detect", 0.8)[1]


def test_every_estimator_allows_for_sectors():
    estimators = [
        *("count", "3gpp", "adaptive", "bayes", "map"),
        {"kind": "count", "name": "paper", "sectors": 1},
        {"kind": "count", "name": "sites", "sites_only": True},
        {"kind": "count", "name": "local", "sites_only": True, "local_density": True},
    ]
    scenario = keys(count=30, duration_s=120, estimators=estimators)
    plain = cellpace.run(scenario).metrics
    result = cellpace.run(scenario, {"layout.sectors": 3})
    scores = result.metrics
    assert scores["bias_kmh"]["count"] == pytest.approx(0, abs=4 * 12 / np.sqrt(300))
    assert scores["coverage"]["count"] == pytest.approx(0.9, abs=0.06)
    assert scores["mean_est_kmh"]["paper"] == pytest.approx(1.75 * scores["mean_est_kmh"]["count"])
    assert scores["p_detect"]["3gpp"] > 0.9
    same = ["adaptive", "bayes", "map", "sites", "local"]  # They go by the changes of site.
    assert list(scores["rmse_kmh"][same]) == pytest.approx(list(plain["rmse_kmh"][same]))
    assert pd.isna(scores["crlb_std_kmh"]["count"])


def test_a_users_estimator_is_told_of_sectors_or_warned():
    told = []

    class Unaware:
        def __init__(self, density_per_km2):
            pass

        def observe(self, handover):
            pass

        def estimate(self, t_s):
            return 1.0

    class Aware(Unaware):
        def __init__(self, density_per_km2, sectors=None):
            told.append(sectors)

    layout = poisson() | {"sectors": 6}
    notes = cellpace.run(keys(layout=layout, estimators=[Unaware, Aware])).notes
    (warning,) = [note for note in notes if "sectors" in note]
    assert "'Unaware'" in warning and set(told) == {6}
    own_map = cellpace.MapBased(sites=SiteMap([(0, 0), (9, 9)]), density_per_km2=1000)
    with pytest.raises(InputError, match="has no sectors"):
        cellpace.run(keys(layout=layout, estimators=[own_map]))


def test_a_users_layout_takes_the_keys_unless_it_has_its_own():
    class Rectangle:
        def __init__(self, height_m):
            self.height_m = height_m

        def sites(self, rng):
            return rng.random((30, 2)) * self.height_m

    scenario = cellpace.load(keys(layout={"kind": Rectangle, "height_m": 300, "sectors": 3}))
    network = cellpace.network(scenario.to_dict())
    assert (network.height_m, network.sites.cell_count) == (0, 90)
    assert network.sites.xy_m.max() > 200


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_graph_joins_the_sectors_that_touch(seed):
    sites = uneven_map(np.random.default_rng(seed), 8)
    table = cellpace.run(keys(layout=Fixed(sites))).sites
    axis_m = np.sinh(np.linspace(-6, 6, 700)) * 40 + 200  # Fine among the sites, and far-reaching.
    grid_m = np.stack(np.meshgrid(axis_m, axis_m + 0.123), axis=-1)
    cells = brute_force_cells(table, grid_m.reshape(-1, 2)).reshape(700, 700)
    pairs = np.concatenate(
        [np.stack([each[1:], each[:-1]], -1).reshape(-1, 2) for each in (cells, cells.T)]
    )
    pairs, pixels = np.unique(
        np.sort(pairs[pairs[:, 0] != pairs[:, 1]]), axis=0, return_counts=True
    )
    edges = {tuple(sorted(edge)) for edge in cellpace.Network(sites).graph().edges}
    assert {tuple(pair) for pair in pairs[pixels > 8].tolist()} <= edges
    assert len(edges - {tuple(pair) for pair in pairs.tolist()}) <= 0.05 * len(edges)


CELLS = """cell,site,x,y,azimuth_deg,height_m,tilt_deg,tx_power_dbm
a1,A,0,0,90,30,6,40
b1,B,500,0,-90,20,,
a2,A,0,0,270,30,4,43
a3,A,0,0,270,30,4,43
c1,C,0,700,,10,,
"""


def from_file(text=CELLS, **layout):
    layout = {"kind": "file", "path": str(write("cells.csv", text)), **layout}
    return cellpace.run(keys(Track([(0, -100, 10), (60, 500, 10)]), layout))


def test_a_file_gives_each_cell_its_id_and_antenna():
    result = from_file(sectors="file", tilt_deg=2)
    expected = {
        "cell": ["a1", "a2", "b1", "c1"],
        "site": ["A", "A", "B", "C"],
        "height_m": [30, 30, 20, 10],
        "tilt_deg": [6, 4, 2, 2],
    }
    assert result.sites[list(expected)].to_dict("list") == expected
    assert list(result.sites["azimuth_deg"].fillna(-1)) == [90, 270, 270, -1]
    assert result.handovers[["t_s", "to_cell"]].values.tolist() == [[10, "a1"], [35, "b1"]]
    assert result.summary["network"]["density_per_km2"] == pytest.approx(3 / 0.175)
    assert any("1 row(s) point the same way" in note for note in result.notes)


def test_without_the_key_a_file_is_merged_with_a_note():
    result = from_file()
    assert list(result.sites) == ["cell", "x_m", "y_m"]
    assert list(result.sites["cell"]) == ["a1", "b1", "c1"]
    assert any('sectors = "file"' in note and "azimuth_deg" in note for note in result.notes)
    assert list(from_file(sectors=2).sites["cell"][:3]) == ["a1/0", "a1/1", "b1/0"]


def test_geojson_has_sectors_too():
    features = [
        {"geometry": {"type": "Point", "coordinates": [10, 50]}, "properties": {"Azimuth": each}}
        for each in (10, "190")
    ]
    assert list(from_file(json.dumps(features), sectors="file").sites["azimuth_deg"]) == [10, 190]
    with pytest.raises(InputError, match="feature 2: Azimuth 'north'"):
        from_file(json.dumps(features).replace("190", "north"), sectors="file")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n0,0\n", "none of the columns azimuth_deg"),
        ("x,y,azimuth\n0,0,10\n0,0,400\n", "line 3: azimuth '400' is not from"),
        ("x,y,azimuth,height\n0,0,10,-5\n", "height '-5'"),
        ("x,y,azimuth\n" + "".join(f"5,6,{each}\n" for each in range(13)), r"\(5, 6\) has 13"),
    ],
)
def test_a_bad_file_of_sectors_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        from_file(text, sectors="file")


def test_a_live_ue_among_sectors_has_the_handovers_of_its_waypoints():
    class Fickle:
        def move(self, ue):
            ue.place(0, 0)
            for target_m in ((900, 0), (0, 900), (-900, 0)):
                ue.go_to(*target_m, speed_kmh=36)
                yield ue.env.timeout(20)
                corners.append((ue.env.now, *ue.position_m()))

    corners = [(0, 0, 0)]
    layout = poisson() | {"sectors": 3}
    live = cellpace.run(keys(Fickle(), layout)).handovers
    pd.testing.assert_frame_equal(
        live, cellpace.run(keys(Track(corners), layout)).handovers, atol=1e-5
    )


@pytest.mark.slow
def test_a_stored_run_with_sectors_is_drawn_and_opens_again():
    scenario = keys(layout=poisson() | {"sectors": 3}, question="How far <off>?")
    result = cellpace.run(scenario, out="out")
    sites = result.showcase["map"]["sites_m"]
    assert {len(site) for site in sites + result.showcase["trips"][0]["sites_m"]} == {5}
    assert "antenna" in result.figures()["map"].axes[0].get_legend_handles_labels()[1]
    page = Path("out/report.html").read_text("utf-8")
    percent = result.metrics["bias_kmh"]["count"] / 60
    assert "How far &lt;off&gt;?" in page and f"({percent:+z.0%})" in page
    pd.testing.assert_frame_equal(cellpace.run("out").sites, result.sites, check_dtype=False)


def test_a_files_cell_ids_go_before_its_site_ids_and_unread_tilts_are_named():
    text = "site_id,cid,x,y,azimuth,Mechanical Tilt\nA,11,0,0,0,3\nA,12,0,0,2,3\nB,21,500,0,9,3\n"
    result = from_file(text, sectors="file")
    assert result.sites[["site", "cell"]].values.tolist() == [["A", 11], ["A", 12], ["B", 21]]
    notes = " ".join(result.notes)
    assert "'Mechanical Tilt' were not used" in notes and "1 sector(s)" in notes


def test_logs_take_sectors_and_a_runs_own_list_brings_them(no_figures):
    run = cellpace.run(keys(layout=poisson() | {"sectors": 3}, count=2), out="run")
    again = cellpace.estimate(
        "run/handovers.csv", density_per_km2=1000, estimators=["count", "bayes"]
    )
    counted = again.trace.query("estimator == 'count'")["est_kmh"]
    assert list(counted) == list(run.trace["est_kmh"])
    assert any("'bayes' cannot allow for sectors" in note for note in again.notes)
    plain = cellpace.estimate("run/handovers.csv", density_per_km2=1000, sectors=1)
    assert list(plain.trace["est_kmh"]) == pytest.approx(list(1.75 * counted))


def test_sectors_of_the_macro_layer_get_a_warning():
    notes = cellpace.run(keys(handover={"kind": "a3", "macro": {"sectors": 3}})).notes
    assert any("macro cells' sectors" in note for note in notes)


def test_a_mix_of_lone_cells_and_sectors_has_the_borders_of_its_sectors_alone():
    """A site of one cell has no border within it, and one of three has three."""
    sectors = cellpace.Sectors([0, 1, 2, 3, 3, 3, 3, 3, 3], [0, 0, 0, *range(0, 360, 60)])
    assert sectors.per_site == 1.75  # 1.5 borders a site, of which two make k = 2.
    assert cellpace.Sectors([0, 1, 1, 1, 1], [0, 0, 90, 180, 270]).per_site == 2
