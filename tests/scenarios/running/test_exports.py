"""Exports for other tools."""

import os
from pathlib import Path

import numpy as np
import pytest
from helpers import contents, keys, poisson, straight, write
from reading import tracks
from sample_project import SITES, project

import scenarios
from estimators import InputError


def test_the_ns2_export_can_be_shifted(cli, no_figures):
    scenarios.run(keys(straight(90), poisson(wrap_sites=400), count=8, duration_s=60), out="run")
    assert "--shift" in cli("export", "run", "--ns2", "plain.tcl")[1]
    for _ in range(2):  # An export replaces an earlier one.
        status, printed, _ = cli("export", "run", "--ns2", "moved.tcl", "--shift")
    plain, moved = (
        np.vstack([*tracks(name).points.values()]) for name in ("plain.tcl", "moved.tcl")
    )
    _, dx_m, dy_m = (moved - plain)[0].round()
    assert (status, plain.min() < 0, moved[:, 1:].min() >= 1) == (0, True, True)
    assert moved == pytest.approx(plain + (0, dx_m, dy_m), abs=1e-4)
    assert f"({dx_m:.0f}, {dy_m:.0f})" in printed


def test_an_export_replaces_only_an_earlier_export(cli, no_figures):
    scenario = project()
    before = contents("project")
    for flag in ("--ns2", "--graphml"):
        for target in (scenario, "project/data/bus.csv", "project", ".", os.devnull):
            status, _, message = cli("export", scenario, flag, target)
            assert (status, message.count("\n")) == (2, 1)
        assert [cli("export", scenario, flag, flag[2:])[0] for _ in range(2)] == [0, 0]
    assert (
        cli("export", scenario, "--ns2", "graphml")[0]
        == cli("exact-table", "--out", scenario)[0]
        == 2
    )
    assert contents("project") == before
    with pytest.raises(InputError, match="is an input"):
        scenarios.export_ns2(keys({"kind": "track", "path": "ns2"}), "ns2")
    assert [
        scenarios.export_graphml(keys({"kind": "linear", "speed_kmh": 0}), "empty")
        for _ in range(2)
    ] == [0, 0]


def test_a_control_character_is_refused_in_graphml(cli, no_figures):
    scenario = project()
    write("project/data/sites.csv", SITES.replace("c", "c\x01"))
    status, _, message = cli("export", scenario, "--graphml", "g.graphml")
    assert (status, message.count("\n")) == (2, 1)
    assert "control character" in message
    assert not Path("g.graphml").exists()
