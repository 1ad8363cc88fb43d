"""Arrays, DataFrames and objects give what the same content gives from files."""

import itertools

import numpy as np
import pandas as pd
import pytest
from helpers import keys, poisson, straight

import cellpace
from cellpace import InputError

SITES = pd.DataFrame(
    np.random.default_rng(1).uniform(0, 1000, (200, 2)).round(2), columns=["x", "y"]
)
T_S = np.arange(61.0)
TRACK = pd.DataFrame({"t_s": T_S, "x_m": 50 + 15 * T_S, "y_m": 500.0})  # 54 km/h.


def stored(table, name):
    table.to_csv(name, index=False)
    return name


@pytest.mark.parametrize("order", list(itertools.permutations(TRACK)))
def test_columns_go_by_name(order):
    track = TRACK[list(order)]
    for mobility in (track, cellpace.Track(track), {"kind": "track", "path": track}):
        scenario = {"layout": poisson(), "ues": [{"mobility": mobility}]}
        assert cellpace.run(scenario).trace["true_kmh"].to_numpy() == pytest.approx(54)


@pytest.mark.parametrize(
    "layout", [SITES, SITES[["y", "x"]], SITES.to_numpy(), pd.DataFrame(SITES.to_numpy())]
)
def test_sites_and_a_track_give_the_handovers_of_their_files(layout):
    files = {
        "layout": {"kind": "file", "path": stored(SITES, "sites.csv")},
        "ues": [{"name": "ue", "mobility": {"kind": "track", "path": stored(TRACK, "t.csv")}}],
    }
    expected = cellpace.run(files).handovers.drop(columns="ue")
    found = cellpace.run(cellpace.Scenario(layout=layout, ues=TRACK)).handovers
    assert len(found) > 10
    pd.testing.assert_frame_equal(found.drop(columns="ue"), expected)


def test_degrees_dates_and_several_ues():
    metres_per_degree = 111_229  # Of latitude at 50° north, on WGS 84.
    sites = pd.DataFrame({"lat": 50 + SITES["y"] / 1e5, "lon": 8 + SITES["x"] / 1e5})
    times = pd.Timestamp("2026-05-01 08:00", tz="Europe/Berlin") + pd.to_timedelta(T_S, "s")
    trips = [
        pd.DataFrame({"ue": name, "lon": 8.005, "lat": 50 + mps * T_S / metres_per_degree}, times)
        for name, mps in {"slow": 5, "fast": 15}.items()
    ]
    result = cellpace.run(cellpace.Scenario(layout=sites, ues=pd.concat(trips)))
    speeds_kmh = result.trace.groupby("ue", observed=True)["true_kmh"].mean()
    assert sorted(speeds_kmh) == pytest.approx([18, 54], rel=1e-3)


def drive(seed):
    rng = np.random.default_rng(seed)
    speed_kmh = np.repeat(rng.uniform(20, 70, 10), 60)
    x_m = np.cumsum(speed_kmh / 3.6)
    return pd.DataFrame({"time": range(600), "cell": 1 + x_m // 200, "speed_kmh": speed_kmh})


def test_logs_give_the_estimates_and_the_model_of_their_files():
    logs = {f"day{seed}": drive(seed) for seed in range(6)}
    files = [stored(log, f"{name}.csv") for name, log in logs.items()]
    expected = cellpace.estimate(files, density_per_km2=25).trace
    pd.testing.assert_frame_equal(cellpace.estimate(logs, density_per_km2=25).trace, expected)
    from_files = cellpace.calibrate(files, "files.json")
    from_memory = cellpace.calibrate(list(logs.values()), "memory.json")
    by_object = cellpace.estimate(drive(9), model=from_memory).trace
    pd.testing.assert_frame_equal(by_object, cellpace.estimate(drive(9), model="memory.json").trace)
    assert len(repr(from_memory)) < 200
    assert from_memory.held_out_rmse_kmh == pytest.approx(from_files.held_out_rmse_kmh)


@pytest.mark.parametrize("titles", [("pos_x", "pos_y", "timestamp"), ("X (m)", "Y (m)", "simTime")])
def test_a_model_finds_its_columns_by_the_words_of_their_titles(titles):
    track = TRACK[["x_m", "y_m", "t_s"]].set_axis(titles, axis="columns")
    assert cellpace.Track(track).points.tolist() == TRACK.to_numpy().tolist()


@pytest.mark.parametrize(
    "titles",
    [("timestamp_ms", "x", "y"), ("t", "x_cm", "y_cm"), ("t", "lon", "lat"), ("x", "b", "c")],
)
def test_a_model_refuses_titles_that_speak_against_it(titles):
    with pytest.raises(InputError, match="Rename them"):
        cellpace.Track(TRACK.set_axis(titles, axis="columns"))


def test_other_units_and_bare_positions_are_not_taken_in_silence():
    with pytest.raises(InputError, match="another unit"):
        cellpace.Profile(points=pd.DataFrame({"t_s": [0, 60], "speed (m/s)": [15, 15]}))
    cellpace.Profile(points=pd.DataFrame({"time (s)": [0, 60], "speed (km/h)": [15, 15]}))
    with pytest.warns(UserWarning, match="by their order"):
        cellpace.Track(TRACK.set_axis(["a", "b", "c"], axis="columns"))
    with pytest.raises(InputError, match="two columns"):
        cellpace.run(keys(layout={"kind": "file", "path": SITES.assign(z=30).to_numpy()}))


def test_rare_column_types_are_read_right_or_refused():
    log = drive(1)
    expected = cellpace.estimate(log, density_per_km2=25).trace
    timed = log.drop(columns="time").assign(time_min=pd.to_timedelta(log["time"], "s"))
    pd.testing.assert_frame_equal(cellpace.estimate(timed, density_per_km2=25).trace, expected)
    rounded = log.assign(cell=(log["cell"] + 26_201_000).astype("float32"))
    with pytest.raises(InputError, match="rounded"):
        cellpace.estimate(rounded, density_per_km2=25)
    with pytest.raises(InputError):
        cellpace.Scenario(layout=SITES["x"], ues=TRACK)


def test_a_bad_value_is_named_by_its_row():
    sites = SITES.astype(object)
    sites.loc[4, "x"] = "far"
    with pytest.raises(InputError, match="DataFrame.*row 5.*far"):
        cellpace.run(keys(layout={"kind": "file", "path": sites}))


@pytest.mark.slow
def test_tables_reach_workers_and_a_sweep_notices_a_change(no_figures):
    def scenario(sites):
        group = cellpace.Group(mobility=cellpace.Linear(speed_kmh=30), count=4)
        return cellpace.Scenario(layout=sites, ues=group, duration_s=60)

    vary = {"ues.0.mobility.speed_kmh": [30, 60]}
    first = cellpace.sweep(scenario(SITES), vary, out="out", jobs=2)
    assert list(first.table["mean_true_kmh"]) == [30, 60]
    assert cellpace.sweep(scenario(SITES), vary, out="out", jobs=1).reused == 2
    assert cellpace.sweep(scenario(2 * SITES), vary, out="out", jobs=1).reused == 0


def test_a_scenario_of_objects_equals_that_of_keys_and_can_be_saved(no_figures):
    objects = cellpace.Scenario(
        layout=cellpace.Poisson(density_per_km2=1000, wrap_sites=20_000),
        ues=cellpace.Group(mobility=cellpace.Linear(speed_kmh=60), name="car", count=2),
        duration_s=60,
    )
    expected = cellpace.run(keys(ues=[{"name": "car", "count": 2, "mobility": straight()}])).trace
    folder = cellpace.run(objects).save("out")
    pd.testing.assert_frame_equal(cellpace.open_result(folder).trace, expected)
    pd.testing.assert_frame_equal(cellpace.run(folder).trace, expected)
