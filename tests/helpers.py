import hashlib
import os
import shutil
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from scenarios.config.scenario import Scenario
from scenarios.running.world import World

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "scenarios"]
IDEAL_A3 = {
    "kind": "a3",
    "shadowing_db": 0,
    "hysteresis_db": 0,
    "ttt_ms": 0,
    "filter_k": 0,
    "failures": False,
}


def poisson(density_per_km2=1000, wrap_sites=20_000):
    return {"kind": "poisson", "density_per_km2": density_per_km2, "wrap_sites": wrap_sites}


def straight(speed_kmh=60, **more):
    return {"kind": "linear", "speed_kmh": speed_kmh, **more}


def keys(mobility=None, layout=None, count=1, duration_s=60, **more):
    ues = [{"count": count, "mobility": mobility or straight()}]
    return {"duration_s": duration_s, "layout": layout or poisson(), "ues": ues, **more}


def write(name, text, encoding="utf-8"):
    path = Path(name).resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
    return path


def paths_of(scenario_keys):
    """Each UE's waypoints as rows of (t_s, x_m, y_m)."""
    world = World(Scenario(scenario_keys))
    trips = (
        ue.paths(world.network, world.scenario.seed, world.scenario.duration_s)
        for ue in world.ues(range(len(world)))
    )
    return [np.concatenate([piece.points[:, :3] for piece in trip]) for trip in trips]


def contents(folder):
    """Every visible file of a folder, by its digest."""
    files = [
        path
        for path in Path(folder).rglob("*")
        if path.is_file() and "/.cellpace" not in path.as_posix()
    ]
    return {
        path.relative_to(folder).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in files
    }


def wait_until(condition, timeout_s=180):
    deadline_s = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline_s, "it never happened"
        time.sleep(0.02)


def without_privileges(command):
    """Root ignores file permissions unless it gives that right up."""
    if os.geteuid() != 0:
        return command
    if not shutil.which("setpriv"):
        pytest.skip("needs setpriv to make permissions apply to root")
    return ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override", *command]


class Fixed:
    """A layout of given points."""

    def __init__(self, xy_m):
        self.xy_m = xy_m

    def sites(self, rng):
        return self.xy_m


def coverage_of(layout, **rule):
    return World(Scenario(keys(layout=layout, handover={"kind": "a3", **rule}))).coverage
