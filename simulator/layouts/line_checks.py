"""Notes on whether a network's sites were taken to line a road, and how sure that is."""

from collections.abc import Iterator
from typing import NamedTuple

from estimators.support.notes import Note, remark, warning
from simulator.layouts.corridor_search import may_line_a_road, seem_to_follow_roads, stand_in_pairs
from simulator.layouts.network import Network


class LineSettings(NamedTuple):
    """What a user writes to overrule the guess."""

    as_line: str = "layout.line = true"
    as_area: str = "layout.line = false"


def line_notes(network: Network, settings: LineSettings) -> Iterator[Note]:
    """A layout that repeats without end says itself what it is, and gets none."""
    if network.area is None or network.line is False:
        return
    xy_m = network.sites.xy_m
    either = f"Say which with {settings.as_line} or {settings.as_area}."
    if network.corridor:
        yield from _corridor_notes(network, settings)
    elif network.has_stated_density:
        if network.traced_line:
            text = f"The sites line a road, but a stated density makes them an area. {either}"
            yield remark("line_in_doubt", text)
    elif network.line_spacing_m:
        yield warning(
            "line_in_doubt",
            f"the few sites lie on one line, so the count goes by their spacing of "
            f"{network.line_spacing_m:,.0f} m, but UEs do not follow that line. {either}",
        )
    elif may_line_a_road(xy_m):
        yield warning(
            "line_in_doubt",
            "the sites were taken to cover an area, but they may as well line a road, along which "
            f"counts would give the wrong speed. {either}",
        )
    elif seem_to_follow_roads(xy_m, network.area.size_m2):
        yield warning(
            "line_in_doubt",
            "the sites seem to follow roads, but not one that could be traced, so they were taken "
            "to cover an area. Along those roads, estimates are then wrong. Keep one stretch "
            "without branches or hairpins, with bbox or where.",
        )


def _corridor_notes(network: Network, settings: LineSettings) -> Iterator[Note]:
    assert network.corridor is not None
    xy_m = network.sites.xy_m
    text = f"The sites lie on one line, {network.line_spacing_m:,.0f} m apart along it."
    if not network.has_stated_density:
        text += (
            " The count uses that spacing, by way of a density of "
            f"{network.density_per_km2:.4g} per km²."
        )
    if network.line == "auto":
        text += f" To take them for an area instead, give {settings.as_area}."
    yield remark("line", text)
    if network.line is True and not may_line_a_road(xy_m):
        yield warning(
            "line_in_doubt",
            f"no single road passes near all sites, so the line that {settings.as_line} asks for "
            "winds among them. Keep one stretch, with bbox or where.",
        )
    elif stand_in_pairs(network.corridor, xy_m):
        yield warning(
            "facing_sites",
            "many sites face another across the line. Whether a UE meets one or both of a pair "
            "depends on its exact course. To make each pair one site, raise merge_m.",
        )
