"""The large-scale calibration of TR 38.901, clause 7.8.1: our kernel against 21 companies."""

import math
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimators.support.errors import InputError
from estimators.support.units import M2_PER_KM2
from reports.figures.channel_check import calibration_figure
from reports.figures.style import save, styled
from reports.pages.scoreboard import TextTable
from reports.storage.table_files import write_csv
from scenarios.config.scenario import Scenario
from scenarios.running.progress import Progress
from scenarios.running.world import World
from simulator.handover.radio_coverage import RadioCoverage
from simulator.radio.penetration import Shelter
from simulator.radio.survey import survey
from simulator.seeds import stream

COUPLING_LOSS = "coupling loss"
SINR = "SINR"
PERCENTS = (5, 10, 25, 50, 75, 90, 95)
# The mean of the companies' results at these percentiles, in dB, from 3GPP's R1-165974.
COMPANIES_DB = {
    ("uma", COUPLING_LOSS): (86.00, 93.66, 106.10, 120.35, 133.91, 144.73, 150.38),
    ("uma", SINR): (-9.48, -4.63, 0.42, 5.83, 13.95, 21.73, 24.71),
    ("umi", COUPLING_LOSS): (74.79, 82.05, 96.19, 112.23, 125.80, 136.37, 142.30),
    ("umi", SINR): (-6.97, -3.23, 0.49, 5.54, 13.14, 20.71, 23.94),
}
SITES = 19
INDOOR_SHARE = 0.8
FLOOR_M = 3.0
HAND_HEIGHT_M = 1.5
PROGRESS_UES = 1000


class Setting(NamedTuple):
    site_gap_m: float
    site_height_m: float
    power_dbm: float
    nearest_ue_m: float


class Drop(NamedTuple):
    """One UE that stands still."""

    place_m: tuple[float, float, float]
    shelter: Shelter | None


SETTINGS = {"uma": Setting(500, 25, 49, 35), "umi": Setting(200, 10, 44, 10)}


def drop_ues(ues: int, seed: int, progress: Progress | None = None) -> pd.DataFrame:
    """A row for each channel and UE, with the `COUPLING_LOSS` and `SINR` of its strongest cell."""
    rows: list[tuple[str, float, float]] = []
    for channel, setting in SETTINGS.items():
        coverage = _coverage(channel, setting, seed)
        drops = _drops(coverage, setting, stream(seed, "drops", channel))
        for drop in islice(drops, ues):
            # The report wraps its sites around, so a UE hears the nearest 19 and no others.
            receiver = coverage.receiver(
                coverage.carriers[0], shelter=drop.shelter, with_far_cells=False
            )
            (found,) = survey(receiver, np.array([drop.place_m]))
            rows.append((channel, setting.power_dbm - found["power_dbm"], found["sinr_db"]))
            if progress and len(rows) % PROGRESS_UES == 0:
                progress(len(rows), len(SETTINGS) * ues)
    return pd.DataFrame(rows, columns=["channel", COUPLING_LOSS, SINR])


def percentiles(dropped: pd.DataFrame) -> pd.DataFrame:
    """A row for each channel, quantity and percentile, with `ours_db` and `companies_db`."""
    tables = []
    for (channel, quantity), companies_db in COMPANIES_DB.items():
        ours_db = np.percentile(dropped.loc[dropped["channel"] == channel, quantity], PERCENTS)
        columns = {"percent": PERCENTS, "ours_db": ours_db.round(2), "companies_db": companies_db}
        tables.append(pd.DataFrame({"channel": channel, "quantity": quantity, **columns}))
    return pd.concat(tables, ignore_index=True)


def check_channels(folder: Path, ues: int, seed: int, progress: Progress | None) -> TextTable:
    """Write the figure and its numbers into a folder. Returns ours less the companies', in dB."""
    dropped = drop_ues(ues, seed, progress)
    table = percentiles(dropped)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with styled():
            save(calibration_figure(dropped, table), folder, "calibration")
        write_csv(table, folder / "calibration.csv")
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}") from None
    rows = []
    for (channel, quantity), part in table.groupby(["channel", "quantity"], sort=False):
        differences_db = part["ours_db"] - part["companies_db"]
        rows.append([f"{channel}, {quantity}", *(f"{each:+z.2f}" for each in differences_db)])
    return TextTable(["ours − theirs, dB", *(f"{percent}%" for percent in PERCENTS)], rows)


def _coverage(channel: str, setting: Setting, seed: int) -> RadioCoverage:
    hexagon_m2 = setting.site_gap_m**2 * math.sqrt(3) / 2
    layout = {
        "kind": "hexagonal",
        "density_per_km2": M2_PER_KM2 / hexagon_m2,
        "sectors": 3,
        "azimuth_deg": 60,  # 30° off the line to a neighbouring site.
        "height_m": setting.site_height_m,
        "tilt_deg": 12,
    }
    rule = {
        "kind": "a3",
        "channel": channel,
        "carrier_ghz": 6,
        "antenna": "tr38901",
        "antenna_elements": 10,
        "measured_cells": 3 * SITES,
        "tx_power_dbm": setting.power_dbm,
        "noise_dbm": -92,  # 20 MHz at a noise figure of 9 dB.
    }
    ues = [{"mobility": {"kind": "linear", "speed_kmh": 0}}]
    keys = {"seed": seed, "layout": layout, "handover": rule, "ues": ues}
    return World(Scenario(keys)).coverage


def _drops(coverage: RadioCoverage, setting: Setting, rng: np.random.Generator) -> Iterator[Drop]:
    network = coverage.network
    while True:
        x_m, y_m = network.random_point_m(rng)
        _, (site_m,) = network.sites.nearest((x_m, y_m))
        if math.dist(site_m, (x_m, y_m)) < setting.nearest_ue_m:
            continue
        if rng.random() >= INDOOR_SHARE:
            yield Drop((x_m, y_m, HAND_HEIGHT_M), shelter=None)
            continue
        floors = rng.integers(4, 8, endpoint=True)
        height_m = FLOOR_M * rng.integers(floors) + HAND_HEIGHT_M
        shelter = Shelter.draw("low_loss" if rng.random() < 0.5 else "high_loss", rng)
        yield Drop((x_m, y_m, float(height_m)), shelter)
