"""Notes on what a network's shape means for a run."""

from collections.abc import Iterator

from estimators.support.notes import Note, warning
from simulator.layouts.network import Network

DOUBTFUL_DENSITY_RATIO = 2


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
