"""Notes on what a network's shape and antennas mean for a run."""

from collections.abc import Iterator

import numpy as np

from estimators.support.notes import Note, warning
from scenarios.config.scenario import Scenario
from simulator.handover.base import Coverage
from simulator.layouts.network import Network

DOUBTFUL_DENSITY_RATIO = 2
HORIZONTAL_KEYS = ("beamwidth_deg",)
VERTICAL_KEYS = ("vertical_beamwidth_deg", "max_vertical_attenuation_db")


def stated_density_notes(network: Network, stated_per_km2: float, key: str) -> Iterator[Note]:
    """A warning if estimators are told a density that is far from that of the sites."""
    measured_per_km2 = network.true_density_per_km2
    ratio = stated_per_km2 / measured_per_km2
    if not 1 / DOUBTFUL_DENSITY_RATIO < ratio < DOUBTFUL_DENSITY_RATIO:
        have = "line a road, and count as" if network.line_spacing_m else "have"
        yield warning(
            "stated_density",
            f"{key} is {stated_per_km2:g}, but the file's sites {have} "
            f"{measured_per_km2:.4g} per km². Remove it to use theirs.",
        )


def is_directed(coverage: Coverage) -> bool:
    """Whether any antenna has a horizontal pattern."""
    return any(each and each.sites.sectors for each in (coverage.network, coverage.macro_network))


def is_tilted(coverage: Coverage) -> bool:
    """Whether any antenna has a vertical pattern."""
    networks = (coverage.network, coverage.macro_network)
    return any(each and not np.isnan(each.tilt_deg).all() for each in networks)


def antenna_notes(scenario: Scenario, coverage: Coverage) -> Iterator[Note]:
    """Warnings of keys of antenna patterns that have no effect."""
    if not coverage.has_signals:
        return
    unused: dict[str, str] = {}
    if not is_directed(coverage):
        unused |= dict.fromkeys(HORIZONTAL_KEYS, "sectors")
    if not is_tilted(coverage):
        unused |= dict.fromkeys(VERTICAL_KEYS, "a tilt_deg")
    if not (is_directed(coverage) or is_tilted(coverage)):
        unused["max_attenuation_db"] = "sectors or a tilt_deg"
    rule = scenario.handover
    for key, lacking in unused.items():
        if rule.chosen(key) not in (None, rule.default(key)):
            yield warning("no_effect", f"handover.{key} has no effect, as no layout has {lacking}.")
