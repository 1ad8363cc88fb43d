"""A Gymnasium environment in which an agent chooses a UE's cell. It needs `gymnasium`."""

import math

import gymnasium
import numpy as np

import cellpace

STEP_S = 0.2
NEIGHBOURS = 4
HANDOVER_COST = 2.0  # In the reward's unit, bit/s/Hz for one step.


class Obey:
    """A policy that passes on the agent's choice, once."""

    order = None

    def decide(self, measurement, estimates):
        cell = self.order
        self.order = None
        return cell


SCENARIO = {
    "duration_s": 30,
    "layout": {"kind": "poisson", "density_per_km2": 300, "wrap_sites": 2000},
    "handover": {
        "kind": "radio",
        "policy": Obey,
        "reported_cells": NEIGHBOURS,
        "report_period_ms": 1000 * STEP_S,
        "failures": False,
    },
    "ues": [{"mobility": {"kind": "linear", "speed_kmh": 60}}],
}


class HandoverEnv(gymnasium.Env):
    """It shows the RSRP in dBm of the serving cell and the neighbours. An action picks one."""

    def __init__(self):
        self.observation_space = gymnasium.spaces.Box(-200, 100, shape=(1 + NEIGHBOURS,))
        self.action_space = gymnasium.spaces.Discrete(1 + NEIGHBOURS)

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.simulation = cellpace.start(SCENARIO, seed=int(self.np_random.integers(2**31)))
        self.simulation.on_measurement(self._keep)
        self.simulation.run_until(0)
        return self._observation(), {}

    def step(self, action):
        (ue,) = self.simulation.ues
        cells = [self.measurement.cell, *self.measurement.neighbours]
        ue.policy.order = cells[action]
        self.simulation.run_until(self.simulation.env.now + STEP_S)

        reward = math.log2(1 + 10 ** (self.measurement.sinr_db / 10))  # Shannon's capacity.
        if action != 0:
            reward -= HANDOVER_COST
        is_truncated = self.simulation.is_finished
        return self._observation(), reward, False, is_truncated, {}

    def _keep(self, ue, measurement):
        self.measurement = measurement

    def _observation(self):
        levels_dbm = [self.measurement.rsrp_dbm, *self.measurement.neighbours.values()]
        return np.array(levels_dbm, dtype=np.float32)


if __name__ == "__main__":
    env = HandoverEnv()
    levels_dbm, _ = env.reset(seed=1)
    total = 0.0
    is_truncated = False
    while not is_truncated:
        levels_dbm, reward, _, is_truncated, _ = env.step(levels_dbm.argmax())
        total += reward
    print(f"Always taking the strongest cell earns {total:.0f}.")
