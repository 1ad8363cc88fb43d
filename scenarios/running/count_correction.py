"""Calibrate the count estimator by a short simulation of straight trips at known speeds.

Shadowing adds handovers and time-to-trigger removes them, more so at speed, so the correction is a curve.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import lsq_linear

from estimators.support.errors import InputError
from estimators.theory.model import mean_handovers
from simulator.engine.simulation import Simulation
from simulator.engine.ue import UE
from simulator.handover.base import Coverage, Steering
from simulator.mobility.linear import Linear
from simulator.recording.recorder import Recorder
from simulator.recording.windows import EstimatorSlot

SPEEDS_KMH = (3, 10, 20, 30, 45, 60, 80, 100, 120, 150, 200)
TRIPS, HANDOVERS_A_TRIP, LONGEST_TRIP_S = 40, 50, 600.0
STEPS_PER_WINDOW = 4
LEAST_RISE = 1.03  # A count that grows less from one speed to the next cannot tell them apart.
SMOOTHING = 0.05


def correction_curve(
    coverage: Coverage,
    slot: EstimatorSlot,
    thresholds_kmh: tuple[float, float],
    seed: int,
    is_steered: bool,
) -> list[tuple[float, float]]:
    """Points of [counted km/h, true km/h] for the uncorrected estimator in `slot`."""
    slot, speeds_kmh, counted = (
        replace(slot, step_s=slot.window_s / STEPS_PER_WINDOW),
        [0.0],
        [np.zeros(1)],
    )
    for speed_kmh in SPEEDS_KMH:
        sample = _counted_kmh(coverage, slot, thresholds_kmh, seed, speed_kmh, is_steered)
        if sample.mean() > LEAST_RISE * counted[-1].mean():
            speeds_kmh.append(speed_kmh)
            counted.append(sample)
    if len(counted) < 3:
        raise InputError(
            f"estimator '{slot.name}' cannot be calibrated: the count does not grow with speed here"
        )
    knots_kmh = np.array([sample.mean() for sample in counted])
    # Counts scatter around their mean, and a bent curve turns scatter into bias. So solve for the
    # slopes that make the corrected mean right at each speed, keeping them smooth.
    widths_kmh = np.append(np.diff(knots_kmh)[:-1], np.inf)
    means = np.array(
        [
            np.clip(sample[:, None] - knots_kmh[:-1], 0, widths_kmh).mean(axis=0)
            for sample in counted[1:]
        ]
    )
    targets_kmh = np.array(speeds_kmh[1:])
    bends = (
        SMOOTHING * np.diff(np.eye(len(means)), axis=0) * (knots_kmh[2:] / targets_kmh[1:])[:, None]
    )
    system, goal = (
        np.vstack([means / targets_kmh[:, None], bends]),
        np.append(np.ones(len(means)), np.zeros(len(bends))),
    )
    true_kmh = np.cumsum(lsq_linear(system, goal, bounds=(0, np.inf)).x * np.diff(knots_kmh))
    return list(zip(knots_kmh[1:].round(4).tolist(), true_kmh.round(4).tolist(), strict=True))


def _counted_kmh(
    coverage: Coverage,
    slot: EstimatorSlot,
    thresholds_kmh: tuple[float, float],
    seed: int,
    speed_kmh: float,
    is_steered: bool,
) -> np.ndarray:
    wanted_s = HANDOVERS_A_TRIP / float(
        mean_handovers(speed_kmh, 1.0, coverage.network.density_per_km2)
    )
    duration_s, steering = (
        slot.window_s + min(wanted_s, LONGEST_TRIP_S),
        Steering(None) if is_steered else None,
    )
    # These trips have streams of their own, and share none with the run.
    names = [f"\0calibration {speed_kmh}/{number}" for number in range(TRIPS)]
    ues = [
        UE(name, "calibration", Linear(speed_kmh=speed_kmh), confined=True, steering=steering)
        for name in names
    ]
    recorder = Recorder(coverage, [slot], thresholds_kmh)
    simulation = Simulation(
        coverage,
        ues,
        [slot],
        recorder,
        seed=seed,
        duration_s=duration_s,
        thresholds_kmh=thresholds_kmh,
    )
    parts = [recorder.empty().trace for _ in simulation.run()]
    return pd.concat([*parts, recorder.empty().trace])["est_kmh"].to_numpy()
