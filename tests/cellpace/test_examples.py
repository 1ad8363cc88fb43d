"""Each example does what its text says."""

import itertools
import runpy

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from helpers import ROOT

import cellpace

EXAMPLES = ROOT / "examples"


def positions_m(scenario):
    """Each UE's place at every second, with the axes time, UE and coordinate."""
    simulation = cellpace.start(EXAMPLES / scenario)
    places_m = []
    for t_s in itertools.count():
        simulation.run_until(t_s)
        if simulation.is_finished:
            break
        places_m.append([ue.position_m() for ue in simulation.ues])
    return np.array(places_m)


def test_trains_wait_for_the_single_track():
    x_m = positions_m("single_track.toml")[:, :, 0]
    trains_inside = (np.abs(x_m) < 500).sum(axis=1)
    assert trains_inside.max() == 1
    assert trains_inside.sum() == pytest.approx(4 * 60, abs=1)  # A kilometre at 60 km/h each.
    assert (np.abs(x_m) == 500).sum() > 60  # The time that they wait at the signals.
    assert x_m[-1] == pytest.approx(-x_m[0], abs=100 / 3.6)


def test_a_convoy_keeps_its_shape():
    places_m = positions_m("convoy.toml")
    offsets_m = places_m - places_m[:, :1]
    assert np.allclose(offsets_m, offsets_m[0])
    assert np.abs(offsets_m[0, 1:]).min() > 0
    assert np.ptp(places_m[:, 0], axis=0).min() > 200


def test_skipping_saves_handovers_and_costs_signal():
    table = runpy.run_path(str(EXAMPLES / "skip_against_a3.py"))["table"]
    ratios = table["skip"] / table["a3"]
    assert 0.5 < ratios["handovers_per_hour"] < 0.85
    assert ratios["mean_sinr_db"] < 1 < ratios["failures_per_hour"]


@pytest.fixture
def gym_env():
    return runpy.run_path(str(EXAMPLES / "gym_env.py"))["HandoverEnv"]()


def test_the_environment_passes_gymnasiums_checker(gym_env):
    check_env(gym_env, skip_render_check=True)


def test_an_agents_action_is_carried_out(gym_env):
    gym_env.reset(seed=1)
    second_neighbour = list(gym_env.measurement.neighbours)[1]
    gym_env.step(2)
    assert gym_env.simulation.ues[0].cell == second_neighbour
