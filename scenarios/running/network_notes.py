"""Notes on what a network's shape and antennas mean for a run."""

from collections.abc import Iterator, Sequence

import numpy as np

from scenarios.config.scenario import Scenario
from scenarios.config.validation import fields_of
from scenarios.running.fleets import Fleet
from simulator.handover.base import Coverage
from simulator.layouts.corridor_search import seem_to_follow_roads, stand_in_pairs
from simulator.layouts.network import Network
from simulator.mobility.base import follows_line

DOUBTFUL_DENSITY_RATIO = 2
NOTED_SHARE_FROM_AFAR = 0.03
HORIZONTAL_KEYS = ("beamwidth_deg",)
VERTICAL_KEYS = ("vertical_beamwidth_deg", "max_vertical_attenuation_db")


def of_measured_density(network: Network) -> Iterator[str]:
    if network.area and network.line_spacing_m:
        yield (
            f"{'The' if network.corridor else 'Warning: the'} sites lie on one line, "
            f"{network.line_spacing_m:,.0f} m apart along it. The count uses that spacing, by way "
            f"of a density of {network.density_per_km2:.4g} per km². To take them for an area "
            "instead, set layout.density_per_km2."
        )
        if network.corridor and stand_in_pairs(network.corridor, network.sites.xy_m):
            yield (
                "Warning: many sites face another across the line. Whether a UE meets one or both "
                "of a pair depends on its exact course. To make each pair one site, raise merge_m."
            )
    elif network.area and seem_to_follow_roads(network.sites.xy_m, network.area.size_m2):
        yield (
            "Warning: the sites seem to follow roads, but not one that could be traced, so they "
            "were taken to cover an area. Along those roads, estimates are then wrong. Keep one "
            "stretch without branches or hairpins, with bbox or where."
        )


def of_stated_density(network: Network, stated_per_km2: float | None) -> Iterator[str]:
    if not stated_per_km2 or network.area is None or network.area.is_strip:
        return
    measured_per_km2 = network.measured_density_per_km2()
    ratio = stated_per_km2 / measured_per_km2
    if not 1 / DOUBTFUL_DENSITY_RATIO < ratio < DOUBTFUL_DENSITY_RATIO:
        yield (
            f"Warning: layout.density_per_km2 is {stated_per_km2:g}, but the file's sites have "
            f"{measured_per_km2:.4g} per km². Remove the key to use theirs."
        )


def of_line(scenario: Scenario, fleets: Sequence[Fleet], network: Network) -> Iterator[str]:
    if network.corridor is None:
        return
    for fleet in fleets:
        model = fleet.first_model
        name = fleet.group.name
        if follows_line(model):
            if network.area:
                ends = "goes straight on" if fleet.confined is False else "turns round"
                yield f"The UEs of '{name}' follow the line of sites, and each {ends} at its end."
        elif fleet.group.mobility.kind in ("rwp", "gauss_markov", "classic_rwp", "manhattan"):
            yield (
                f"Warning: the UEs of '{name}' do not follow the line of sites. Handovers show "
                "only their speed along it, so estimates are too low."
            )
    for choice in scenario.estimators:
        if choice.model.kind == "bayes":
            yield (
                f"Warning: '{choice.name}' expects the uneven cells of a Poisson layout. It reads "
                "evenly spaced sites along a line as up to a quarter too fast."
            )
        elif network.sites.sectors and (choice.model.arguments.get("sectors") or 1) != 1:
            yield (
                f"Warning: {choice.model.key}.sectors is taken as for sites all over the plane. "
                "Along a line, a UE meets another number of sectors; remove the key to use that."
            )


def of_sectors(scenario: Scenario, coverage: Coverage) -> Iterator[str]:
    """An estimator that goes by the density of sites must hear of sectors too."""
    if coverage.macro_network and coverage.macro_network.effective_sectors > 1:
        yield (
            "Warning: no estimator knows the macro cells' sectors, so each takes a change between "
            "them for one of site. Give a count weights, or set its calibrate."
        )
    if coverage.network.effective_sectors == 1:
        return
    for choice in scenario.estimators:
        model = choice.model
        names = {*fields_of(model.cls), *getattr(model.instance, "__dict__", ())}
        if model.instance is not None:  # An object is given nothing.
            names = {name for name in names if getattr(model.instance, name, None) is not None}
        if "density_per_km2" in names and not names & {"sectors", "sites"}:
            yield (
                f"Warning: '{choice.name}' knows the density of sites, but not that they have "
                "sectors, whose borders make handovers too. Give it an argument sectors (by "
                "default None) or sites."
            )


def of_antennas(scenario: Scenario, coverage: Coverage) -> Iterator[str]:
    """Keys of antennas that have no effect."""
    networks = [each for each in (coverage.network, coverage.macro_network) if each]
    is_directed = any(each.sites.sectors for each in networks)
    is_tilted = any(not np.isnan(each.tilt_deg).all() for each in networks)
    if not coverage.has_signals:
        has_heights = np.any(coverage.network.height_m) or any(
            group.height_m for group in scenario.groups
        )
        if has_heights or is_tilted:
            yield (
                f"Heights and tilts have no effect under the rule {scenario.handover.label}, which "
                'goes by the distance over the ground. They do under handover.kind = "a3".'
            )
        return
    if is_directed or is_tilted:
        yield from _of_far_cells(scenario, coverage)
    unused: dict[str, str] = {}
    if not is_directed:
        unused |= dict.fromkeys(HORIZONTAL_KEYS, "sectors")
    if not is_tilted:
        unused |= dict.fromkeys(VERTICAL_KEYS, "a tilt_deg")
    if not (is_directed or is_tilted):
        unused["max_attenuation_db"] = "sectors or a tilt_deg"
    rule = scenario.handover
    for key, lacking in unused.items():
        if key in rule.arguments and rule.arguments[key] != fields_of(rule.cls)[key].default:
            yield f"Warning: handover.{key} has no effect, as no layout has {lacking}."


def _of_far_cells(scenario: Scenario, coverage: Coverage) -> Iterator[str]:
    """A far antenna that points at the UE can beat the near ones, most of all above the masts."""
    heights_m = [group.antenna_height_m for group in scenario.groups]
    for height_m in sorted({min(heights_m), max(heights_m)}):
        share = coverage.share_served_from_afar(height_m)
        if share > NOTED_SHARE_FROM_AFAR:
            yield (
                f"Warning: at a height of {height_m:g} m, the strongest cell is not among the "
                f"measured ones in about {share:.0%} of places. Raise handover.measured_cells."
            )
