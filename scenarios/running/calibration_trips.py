"""Short straight trips at known speeds, on which an estimator calibrates itself before a run."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from simulator.engine.simulation import Simulation
from simulator.engine.ue import UE
from simulator.handover.base import Coverage
from simulator.handover.steering import Steering
from simulator.mobility.linear import Linear
from simulator.recording.recorder import Recorder
from simulator.recording.windows import EstimatorSlot


class CalibrationTrips(NamedTuple):
    """The conditions of the run. The trips have random streams of their own."""

    coverage: Coverage
    thresholds_kmh: tuple[float, float]
    seed: int
    is_steered: bool
    height_m: float

    def trace(
        self, slot: EstimatorSlot, speeds_kmh: Mapping[str, float], duration_s: float
    ) -> pd.DataFrame:
        """One trip at each speed. Its name fixes where it goes."""
        steering = Steering(estimator=None) if self.is_steered else None
        ues = [
            UE(
                f"\0calibration {name}",
                "calibration",
                Linear(speed_kmh=speed_kmh),
                confined=True,
                steering=steering,
                height_m=self.height_m,
            )
            for name, speed_kmh in speeds_kmh.items()
        ]
        recorder = Recorder(self.coverage, [slot], self.thresholds_kmh)
        simulation = Simulation(
            self.coverage,
            ues,
            [slot],
            recorder,
            seed=self.seed,
            duration_s=duration_s,
            thresholds_kmh=self.thresholds_kmh,
        )
        parts = [recorder.empty().trace for _ in simulation.run()]
        return pd.concat([*parts, recorder.empty().trace])
