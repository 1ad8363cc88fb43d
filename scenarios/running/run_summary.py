"""What a result says of the run as a whole: its summary and its sites."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from reports.scores.summary import summarise
from reports.scores.sums import Sums
from scenarios.config.estimator_choice import EstimatorChoice
from scenarios.config.scenario import Scenario
from scenarios.running.world import World
from simulator.mobility.base import Straight
from simulator.recording.tables import POSITION_DECIMALS


def site_table(world: World) -> pd.DataFrame:
    macro = world.coverage.macro
    xy_m = world.network.sites.xy_m
    if macro:
        xy_m = np.vstack([xy_m, macro.xy_m])
    cells = np.arange(len(xy_m))
    x_m, y_m = xy_m.round(POSITION_DECIMALS).T
    table = pd.DataFrame({"cell": world.coverage.ids_of(cells), "x_m": x_m, "y_m": y_m})
    if macro:
        table["tier"] = np.where(world.coverage.is_macro(cells), "macro", "small")
    return table


def summary_of(world: World, sums: Sums) -> dict[str, Any]:
    scenario = world.scenario
    network = world.network
    tile = network.sites.tile
    _check_some_window_ended(world, sums)
    return summarise(
        sums,
        name=Path(scenario.name).stem or scenario.name,
        seed=scenario.seed,
        thresholds_kmh=scenario.thresholds_kmh,
        slots=world.slots,
        settings={choice.name: _settings(world, choice) for choice in scenario.estimators},
        groups=[group.name for group in scenario.groups],
        notes=world.frame.notes,
        network={
            "layout": scenario.layout.label,
            "handover": scenario.handover.label,
            "sites": len(network.sites),
            "density_per_km2": network.density_per_km2,
            "periods_m": tile.periods_m.tolist() if tile else None,
            "projection": world.frame.crs,
        },
    )


def _check_some_window_ended(world: World, sums: Sums) -> None:
    """How long the trips of a user's model last is known only afterwards."""
    for number, slot in enumerate(world.slots):
        tables = [table for (name, _), table in sums.windows.items() if name == slot.name]
        if not any(table["windows"].any() for table in tables):
            raise world.scenario.error(
                f"estimators.{number}.window_s = {slot.window_s:g} is longer than the trip "
                "of every UE"
            )


def _settings(world: World, choice: EstimatorChoice) -> dict[str, Any]:
    settings = choice.settings()
    is_plain_count = choice.model.kind == "count" and not choice.model.arguments["local_density"]
    if is_plain_count and _has_papers_law(world.scenario):
        settings["bound_density_per_km2"] = world.network.density_per_km2
    if choice.name in world.corrections:
        settings["correction"] = world.corrections[choice.name]
    return settings


def _has_papers_law(scenario: Scenario) -> bool:
    """The count on any straight line has it, however the speed varies along the line."""
    is_straight = all(
        getattr(group.mobility.cls, "waypoints", None) is Straight.waypoints
        for group in scenario.groups
    )
    return is_straight and scenario.layout.kind == "poisson" and scenario.handover.kind == "nearest"
