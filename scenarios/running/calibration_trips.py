"""Short straight trips at known speeds, on which an estimator calibrates itself before a run."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from estimators.theory.model import mean_handovers
from scenarios.running.slots import make_slot
from simulator.engine.simulation import Simulation
from simulator.engine.ue import UE
from simulator.handover.base import Coverage
from simulator.handover.steering import Steering
from simulator.mobility.linear import Linear
from simulator.radio.penetration import Inside
from simulator.recording.recorder import Recorder


class SimulatedTrips(NamedTuple):
    """The `CalibrationTrips` of a run, under its conditions."""

    coverage: Coverage
    thresholds_kmh: tuple[float, float]
    seed: int
    is_steered: bool
    height_m: float
    inside: Inside | None
    has_channel: bool

    @property
    def report_period_s(self) -> float | None:
        return self.coverage.report_period_s

    def handovers_per_s(self, speed_kmh: float) -> float:
        network = self.coverage.network
        density_per_km2 = network.true_density_per_km2
        return float(mean_handovers(speed_kmh, 1.0, density_per_km2, network.effective_sectors))

    def trace(
        self,
        estimator: Any,
        speeds_kmh: Mapping[str, float],
        duration_s: float,
        window_s: float,
        step_s: float,
    ) -> pd.DataFrame:
        slot = make_slot(
            estimator,
            name="calibration",
            who=f"in its calibration, {type(estimator).__name__}",
            window_s=window_s,
            step_s=step_s,
            thresholds_kmh=self.thresholds_kmh,
        )
        steering = Steering(estimator=None) if self.is_steered else None
        ues = [
            UE(
                f"\0calibration {name}",
                "calibration",
                Linear(speed_kmh=speed_kmh),
                confined=True,
                steering=steering,
                height_m=self.height_m,
                inside=self.inside,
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
