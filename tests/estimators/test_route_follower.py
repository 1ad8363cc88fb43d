"""`calibrated` on a made-up road, whose cells and RSRP are fixed to the ground."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import write

import scenarios
from estimators import Calibrated, Handover, InputError, Measurement
from estimators.calibration import Route
from estimators.learned.follower import RouteFollower
from estimators.learned.route_map import build_route_map
from scenarios.logs import routes

pytestmark = pytest.mark.usefixtures("no_figures")

ROAD_M = 6000
GROUND_M = np.arange(0, ROAD_M + 1, 40)
GROUND_DBM = np.random.default_rng(0).normal(-90, 7, len(GROUND_M))
BORDERS_M = np.sort(np.random.default_rng(1).uniform(0, ROAD_M, 14))
GPS = ["x_m", "y_m", "speed_kmh"]


def drive(seed, first_cell=100):
    """It starts at rest. Its speed follows the road, and the traffic of the day."""
    rng = np.random.default_rng(seed)
    rows = []
    x_m = 0.0
    traffic = 0.0
    while x_m < ROAD_M:
        traffic = 0.97 * traffic + rng.normal(0, 0.06)
        speed_mps = (13 + 6 * np.sin(x_m / 500)) * np.exp(traffic) * min(len(rows) / 40, 1)
        rows.append((len(rows), x_m, 0.0, 3.6 * speed_mps))
        x_m += speed_mps
    log = pd.DataFrame(rows, columns=["time", *GPS])
    log["cell_id"] = first_cell + (BORDERS_M + rng.normal(0, 15, 14)).searchsorted(log["x_m"])
    log["rsrp"] = (np.interp(log["x_m"], GROUND_M, GROUND_DBM) + rng.normal(0, 2, len(log))).round()
    return log


def save(logs, folder):
    Path(folder).mkdir(exist_ok=True)
    for number, log in enumerate(logs):
        log.to_csv(f"{folder}/{number}.csv", index=False)
    return folder


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("road")
    scenarios.calibrate(save(map(drive, range(12)), folder / "logs"), folder / "model.json")
    return folder / "model.json"


def trace_of(logs, model, **more):
    return scenarios.estimate(save(logs, "new"), model=model, step_s=20, **more).trace


def rmse_kmh(trace):
    return np.sqrt(np.mean((trace["est_kmh"] - trace["true_kmh"]) ** 2))


def coverage(trace):
    return trace["true_kmh"].between(trace["est_lo_kmh"], trace["est_hi_kmh"]).mean()


def test_a_known_road_is_followed_from_anywhere_and_better_with_rsrp(model):
    logs = [drive(seed)[100:] for seed in range(50, 70)]
    with_rsrp = trace_of(logs, model)
    by_ids = trace_of([log.drop(columns="rsrp") for log in logs], model)
    spread_kmh = with_rsrp["true_kmh"].std()
    assert rmse_kmh(with_rsrp) < 0.7 * rmse_kmh(by_ids)
    assert rmse_kmh(by_ids) < 0.4 * spread_kmh
    assert with_rsrp["route_trust"].mean() > 0.9
    for trace in (with_rsrp, by_ids):
        assert coverage(trace) == pytest.approx(0.9, abs=3 * np.sqrt(0.09 / (len(trace) / 3)))
        # All that the model learned from began at rest, and these begin in motion.
        first = trace.groupby("ue", observed=True).first()
        errors_kmh = first["est_kmh"] - first["true_kmh"]
        assert abs(errors_kmh.mean()) < 3 * errors_kmh.sem() + 1


def test_on_another_road_the_interval_opens_and_a_warning_says_why(model):
    known = trace_of([drive(50)], model)
    elsewhere = drive(50, first_cell=500).assign(speed_kmh=lambda log: 1.8 * log["speed_kmh"])
    result = scenarios.estimate(save([elsewhere], "new"), model=model, step_s=20)
    unknown = result.trace
    assert (unknown["route_trust"] == 0).all()
    assert coverage(unknown) > 0.75
    widths_kmh = [(each["est_hi_kmh"] - each["est_lo_kmh"]).mean() for each in (known, unknown)]
    assert widths_kmh[1] > 4 * widths_kmh[0]
    assert "has never seen" in str(result.notes)


def test_joining_a_known_road_does_not_halve_the_speed(model):
    logs = [drive(seed) for seed in range(50, 62)]
    for log in logs:
        log.loc[:200, "cell_id"] += 1000
    joining = trace_of(logs, model).query("t_s in (220, 240)")
    # The unknown part of the window counts at about the mean speed, which is higher than here.
    assert 0.9 < joining["est_kmh"].mean() / joining["true_kmh"].mean() < 1.5
    assert joining["route_trust"].max() < 0.7
    assert coverage(joining) > 0.75


def test_neither_the_wrong_direction_nor_a_parked_phone_is_trusted(model):
    logs = [drive(seed).drop(columns="rsrp") for seed in range(50, 56)]
    backwards = trace_of([log.assign(time=log["time"][::-1].to_numpy()) for log in logs], model)
    assert backwards.query("t_s > 150")["route_trust"].mean() < 0.4
    assert coverage(backwards) > 0.75
    parked = pd.DataFrame({"time": range(900), "cell_id": 105, "speed_kmh": 0.0})
    trace = scenarios.estimate(save([parked], "parked"), model=model).trace.query("t_s > 500")
    assert (trace["est_lo_kmh"] == 0).all()


def test_a_stuck_rsrp_is_not_taken_for_standing_still(model):
    stuck = scenarios.estimate(save([drive(50).assign(rsrp=-90)], "stuck"), model=model)
    without = scenarios.estimate(save([drive(50).drop(columns="rsrp")], "without"), model=model)
    assert list(stuck.trace["est_kmh"]) == list(without.trace["est_kmh"])
    assert "same in every cell" in str(stuck.notes)


def test_answers_rest_on_neither_gps_nor_the_future_nor_other_questions(model):
    log = drive(50)
    answers = ["t_s", "est_kmh", "est_lo_kmh", "est_hi_kmh"]
    whole = trace_of([log], model)[answers]
    blind = trace_of([log.drop(columns=GPS)[:201]], model)[answers]
    pd.testing.assert_frame_equal(blind, whole[: len(blind)])
    often = scenarios.estimate("new", model=model, step_s=0.5).trace[answers]
    pd.testing.assert_frame_equal(often[::40].reset_index(drop=True), blind)


def steady_route(speed_mps, seconds, stays, rsrp_dbm=()):
    x_m = [speed_mps * second for second in range(seconds)]
    return Route(
        x_m=x_m,
        y_m=[0] * seconds,
        speed_kmh=[3.6 * speed_mps] * seconds,
        rsrp_dbm=list(rsrp_dbm),
        stays=stays,
    )


def test_a_place_has_the_shares_and_the_mean_levels_of_the_drives_through_it():
    route_map, numbers = build_route_map(
        [
            steady_route(10, 50, [("A", 50)], [-80] * 50),
            steady_route(10, 50, [("A", 50)], [-90] * 50),
            steady_route(10, 50, [("A", 50)]),
            steady_route(10, 50, [("B", 50)]),
        ]
    )
    place = route_map.samples["place"][25]
    items = slice(*route_map.cells_at_place.starts[place : place + 2])
    assert route_map.cells_at_place.items[items].tolist() == [numbers["A"], numbers["B"]]
    found = route_map.receptions[items]
    assert found["probability"] == pytest.approx([0.75, 0.25])
    assert found["rsrp_dbm"] == pytest.approx([-85, np.nan], nan_ok=True)


@pytest.mark.parametrize(("window_s", "share"), [(7.5, 0.12), (60, 0.06), (200, 0.03)])
@pytest.mark.parametrize("speed_mps", [8, 10, 13])
def test_the_filter_measures_the_way_between_known_borders(model, window_s, share, speed_mps):
    """Cells are 100 m long, and the one drive went at 10 m/s."""
    route = steady_route(10, 600, [(str(cell), 10) for cell in range(60)])
    blend = {"anywhere": {}, "in_known_cells": {}, "on_route": {"news": 1}}
    learned = scenarios.load_calibration(model)
    fields = learned.model_dump() | {"routes": [route], "blend": blend}
    estimator = Calibrated(calibration=type(learned)(**fields), window_s=window_s)
    estimator.start(0, "0")
    estimator.measure(Measurement(0, "0", np.nan, {}, np.nan))
    for cell in range(1, 41):
        estimator.observe(Handover(100 * cell / speed_mps, str(cell - 1), str(cell)))
    found_kmh = estimator.estimate(4040 / speed_mps).speed_kmh
    assert found_kmh == pytest.approx(3.6 * speed_mps, rel=share)


def test_a_model_stays_within_its_limit_of_routes(monkeypatch):
    monkeypatch.setattr(routes, "MOST_ROUTE_S", 600)
    notes = []
    learned = scenarios.calibrate(save(map(drive, range(3)), "logs"), "model.json", notes=notes)
    seconds = sum(len(route.x_m) for route in learned.routes)
    assert 590 < seconds <= 600
    places_m = np.concatenate([route.x_m for route in learned.routes])
    assert np.ptp(places_m) > 0.8 * ROAD_M
    assert "of each drive" in str(notes)
    assert len(json.dumps(learned.model_dump()["routes"], separators=",:")) / seconds < 28


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda model: model["routes"][1]["y_m"].pop(), "routes.1.*different times"),
        (lambda model: model["blend"]["on_route"].update(nwes=1), "blend.on_route.nwes"),
        (lambda model: model.pop("blend"), "has a blend"),
        (lambda model: model.update(weights={"constant": 1}), "weights are for format 1"),
    ],
)
def test_a_damaged_model_is_refused(model, damage, message):
    content = json.loads(model.read_text())
    damage(content)
    with pytest.raises(InputError, match=f"bad.json.*{message}"):
        scenarios.load_calibration(write("bad.json", json.dumps(content)))


def with_pci(log, cells_per_pci=1):
    return log.assign(pci=(log["cell_id"] - 100) // cells_per_pci)


def test_all_logs_of_a_calibration_use_one_kind_of_id_and_so_do_later_ones():
    logs = [with_pci(drive(seed)) for seed in range(3)]
    logs[0].loc[200, "pci"] = 77  # So by itself, this log would choose pci.
    learned = scenarios.calibrate(save(logs, "logs"), "model.json")
    assert learned.cell_column == "cell_id"
    assert set(learned.cells) == {str(cell) for cell in range(100, 115)}
    assert (
        "taken from the column cell_id."
        in scenarios.estimate("logs/0.csv", model="model.json").notes[0]
    )

    table = {"kind": "calibrated", "model": "model.json"}
    assert (
        "taken from the column cell_id."
        in scenarios.estimate("logs/0.csv", estimators=[table]).notes[0]
    )
    blind = save([logs[0].drop(columns=["cell_id", *GPS])], "blind")  # It is left out.
    assert scenarios.calibrate([blind, "logs"]).cell_column == "cell_id"

    only_pci = save([logs[0].drop(columns="cell_id")], "pci")
    with pytest.raises(
        InputError, match="0.csv: identifies cells by pci.*the model does by cell_id"
    ):
        scenarios.estimate(only_pci, model="model.json")
    assert scenarios.calibrate([only_pci, "logs/1.csv", "logs/2.csv"]).cell_column == "pci"
    only_ids = save([drive(4), drive(5)], "ids")
    with pytest.raises(InputError, match="one kind of id"):
        scenarios.calibrate([only_pci, only_ids])


def test_a_column_that_the_user_named_is_remembered():
    logs = [drive(seed).rename(columns={"cell_id": "Zelle"}) for seed in range(4)]
    scenarios.calibrate(save(logs[:3], "logs"), "model.json", cell_column="zelle")
    assert trace_of(logs[3:], "model.json")["route_trust"].mean() > 0.8


def test_with_nothing_to_go_by_estimate_says_how_to_get_each_and_offers_a_density(cli):
    rows = [f"{t_s},{1 + t_s // 10},36" for t_s in range(596)]  # 59 handovers in 5.95 km.
    status, _, message = cli("estimate", write("gps.csv", "\n".join(["time,cell,speed", *rows])))
    assert status == 2
    assert all(word in message for word in ("cellpace calibrate", "--sites", "OpenCelliD"))
    assert f"--density {(np.pi / 4 * 59 / 5.95) ** 2:.3g} " in message
    _, _, message = cli("estimate", write("plain.csv", "\n".join(["time,cell,other", *rows])))
    assert "--density PER_KM2" in message
    assert "GPS," not in message


def test_signal_runs_on_logs_with_a_local_calibration_alone(model):
    logs = save([drive(seed) for seed in range(50, 60)], "new")
    trace = scenarios.estimate(logs, model=model, estimators=["signal"]).trace
    trace = trace[trace["estimator"] == "signal"]
    assert rmse_kmh(trace) < 0.8 * trace["true_kmh"].std()
    with pytest.raises(InputError, match="needs a local calibration"):
        scenarios.estimate(logs, estimators=["signal"])
    with pytest.raises(InputError, match="a row each 1 s, and this has fewer"):
        scenarios.estimate(save([drive(1)[::2]], "sparse"), model=model, estimators=["signal"])
    with pytest.raises(InputError, match="has no RSRP"):
        scenarios.estimate(
            save([drive(1).drop(columns="rsrp")], "quiet"), model=model, estimators=["signal"]
        )


def test_a_stale_rsrp_is_not_used(model):
    """One level, however far off, must have no bearing on a window long after it."""
    route_map, cell_numbers = build_route_map(scenarios.load_calibration(model).routes)
    follower = RouteFollower(route_map, cell_numbers, window_s=10, start_s=0, cell="101")
    follower.measure(Measurement(0.5, "101", -20.0, {}, 0.0))
    assert follower.read(5).misfit_db > 10
    assert follower.read(20).misfit_db == 0


def test_the_two_directions_of_a_road_keep_their_own_cells():
    def route(x_m, cell):
        count = len(x_m)
        return Route(
            x_m=x_m, y_m=[0] * count, speed_kmh=[36] * count, rsrp_dbm=[], stays=[(cell, count)]
        )

    east_m = list(range(0, 500, 10))
    route_map, _ = build_route_map([route(east_m, "east"), route(east_m[::-1], "west")])
    assert set(route_map.receptions["probability"].round(9)) == {1}
