"""The channel `umi` against HandoverLab 2.8, which is installed from PyPI into a temporary folder.

Both get the same 57 sites, and 100 UEs at 60 km/h on random waypoints, who measure all sites each
40 ms with 1 dB of error. Both channels are UMi at 10 GHz, with line of sight and shadowing that
belong to the place. HandoverLab also works out each cell's load from its UEs, and their rates.
Neither is timed while it draws its network and its shadowing.
"""

import importlib
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from baselines import SPEED_KMH, Row, best_times_s

from estimators import SiteMap
from scenarios.config.scenario import Scenario
from scenarios.running.runner import score
from scenarios.running.world import World

REQUIREMENTS = ("handoverlab==2.8.0", "pyyaml")
UES = 100
DURATION_S = 600
STEP_S = 0.04
SITE_GAP_M = 200
SITES_BY_ROW = (10, 9, 10, 9, 10, 9)
AREA_M = (2000, 1040)
OFFSET_DB = 3
TRIGGER_S = 0.16
FILTER_K = 4


class Hexagons:
    def sites(self, rng: object = None) -> SiteMap:
        xy_m = [
            (column + 0.5 + row % 2 / 2, (row + 0.5) * np.sqrt(3) / 2)
            for row, count in enumerate(SITES_BY_ROW)
            for column in range(count)
        ]
        return SiteMap(SITE_GAP_M * np.array(xy_m))


def _ours() -> Callable[[], Any]:
    width_m, height_m = AREA_M
    mobility = {
        "kind": "classic_rwp",
        "speed_kmh": SPEED_KMH,
        "width_m": width_m,
        "height_m": height_m,
    }
    rule = {
        "kind": "a3",
        "channel": "umi",
        "carrier_ghz": 10,
        "tx_power_dbm": 35,
        "antenna_gain_db": 20,
        "noise_dbm": -84,
        "measurement_period_ms": 1000 * STEP_S,
        "measurement_error_db": 1,
        "filter_k": FILTER_K,
        "offset_db": OFFSET_DB,
        "hysteresis_db": 0,
        "ttt_ms": 1000 * TRIGGER_S,
        "load": 0.3,
    }
    keys = {
        "duration_s": DURATION_S,
        "layout": {"kind": Hexagons, "height_m": 10},
        "handover": rule,
        "ues": [{"count": UES, "height_m": 1.5, "mobility": mobility}],
    }
    return partial(score, World(Scenario(keys)))


def _theirs(lab: Any) -> Callable[[], Any]:
    keys = {
        "layout": {
            "kind": "open_area",
            "area_m": AREA_M,
            "sites": Hexagons().sites().xy_m.tolist(),
        },
        "radio": {"l1_error_db": 1.0},
        "protocol": {"step_s": STEP_S, "l1_period_s": STEP_S, "l3_k": FILTER_K},
        "mobility": {"users": UES, "profile": f"v{SPEED_KMH}"},
        "run": {"duration_s": DURATION_S, "warmup_s": 0, "backend": "numba"},
    }
    world = lab.build_world(lab.Scenario.from_dict(keys), seed=1)
    assert (world.n_cells, world.n_users) == (sum(SITES_BY_ROW), UES)
    return partial(lab.run_world, world, [lab.A3(off_db=OFFSET_DB, ttt_s=TRIGGER_S)])


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        install = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", folder]
        subprocess.run([*install, *REQUIREMENTS], check=True, capture_output=True)
        sys.path.append(folder)
        ours_s, theirs_s = best_times_s(_ours(), _theirs(importlib.import_module("handoverlab")))
        sys.path.remove(folder)
    measurements = UES * DURATION_S / STEP_S
    yield Row(
        "`umi` speed over HandoverLab 2.8's",
        f"{theirs_s / ours_s:.0f}×",
        "≥ 12×, aim 20×",
        f"{measurements / ours_s:,.0f} against {measurements / theirs_s:,.0f} a second",
    )
