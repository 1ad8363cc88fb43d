"""Notes on what a network's shape and antennas mean for a run."""

from collections.abc import Iterator

import numpy as np

from estimators.support.notes import Note, remark, warning
from scenarios.config.scenario import Scenario
from simulator.handover.base import Coverage
from simulator.layouts.network import Network

DOUBTFUL_DENSITY_RATIO = 2
NOTED_SHARE_FROM_AFAR = 0.03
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


def antenna_notes(scenario: Scenario, coverage: Coverage) -> Iterator[Note]:
    """Notes on keys of antennas that have no effect, and on cells that go unmeasured."""
    networks = [each for each in (coverage.network, coverage.macro_network) if each]
    is_directed = any(each.sites.sectors for each in networks)
    is_tilted = any(not np.isnan(each.tilt_deg).all() for each in networks)
    if not coverage.has_signals:
        has_heights = np.any(coverage.network.height_m) or any(
            group.height_m for group in scenario.groups
        )
        if has_heights or is_tilted:
            yield (
                remark(
                    "no_effect",
                    f"Heights and tilts have no effect under the rule {scenario.handover.label}, "
                    "which goes by the distance over the ground. They do under handover.kind = "
                    '"a3".',
                )
            )
        return
    if is_directed or is_tilted:
        yield from _far_cell_notes(scenario, coverage)
    unused: dict[str, str] = {}
    if not is_directed:
        unused |= dict.fromkeys(HORIZONTAL_KEYS, "sectors")
    if not is_tilted:
        unused |= dict.fromkeys(VERTICAL_KEYS, "a tilt_deg")
    if not (is_directed or is_tilted):
        unused["max_attenuation_db"] = "sectors or a tilt_deg"
    rule = scenario.handover
    for key, lacking in unused.items():
        if rule.chosen(key) not in (None, rule.default(key)):
            yield warning("no_effect", f"handover.{key} has no effect, as no layout has {lacking}.")


def _far_cell_notes(scenario: Scenario, coverage: Coverage) -> Iterator[Note]:
    """A warning if far antennas often beat the measured ones, as they can above the masts."""
    heights_m = [group.antenna_height_m for group in scenario.groups]
    for height_m in sorted({min(heights_m), max(heights_m)}):
        share = coverage.share_served_from_afar(height_m)
        if share > NOTED_SHARE_FROM_AFAR:
            yield (
                warning(
                    "far_cells",
                    f"at a height of {height_m:g} m, the strongest cell is not among the "
                    f"measured ones in about {share:.0%} of places. Raise handover.measured_cells.",
                )
            )
