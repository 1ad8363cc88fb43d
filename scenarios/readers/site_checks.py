"""Whether a set of sites is one network in one place, so that its density means something."""

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from estimators.support.units import M_PER_KM
from scenarios.readers.text import Source
from simulator.layouts.area import Area

FEWEST_TO_JUDGE = 6
MOST_TO_JUDGE = 2000
GAP_FACTOR = 8  # A gap this many times the usual wide spacing separates regions.
NOTED_DILUTION, REFUSED_DILUTION, REFUSED_GAP_M = 2, 10, 50 * M_PER_KM


def colocated(xy_m: np.ndarray, reach_m: float) -> np.ndarray:
    """The first row of each set of rows that stand within `reach_m` of one another."""
    cells = np.round(xy_m / (reach_m / 4)) @ [
        1,
        1j,
    ]  # Thinned first, so that a heap of rows stays cheap.
    first = np.sort(np.unique(cells, return_index=True)[1])
    pairs = KDTree(xy_m[first], balanced_tree=False).query_pairs(reach_m, output_type="ndarray")
    links = coo_array((np.ones(len(pairs)), pairs.T), shape=(len(first), len(first)))
    labels = connected_components(links, directed=False)[1]
    return first[np.sort(np.unique(labels, return_index=True)[1])]


def mixed_networks(columns: pd.DataFrame, source: Source) -> list[str]:
    mixed = [name for name in columns if columns[name].str.lower().nunique() > 1]
    if not mixed:
        return []
    counts = columns[mixed].value_counts()
    kinds = "; ".join(
        f"{name}: "
        + ", ".join(
            f"{value} ({count:,})" for value, count in columns[name].value_counts()[:6].items()
        )
        for name in mixed
    )
    commonest = zip(mixed, counts.index[0], strict=True)
    example = ", ".join(f'{name} = "{value}"' for name, value in commonest)
    return [
        f"Warning: {source.path.name} mixes operators or radio types ({kinds}). A UE uses one of them, so this "
        f"density is too high. Keep one with where = {{ {example} }}."
    ]


def check_regions(xy_m: np.ndarray, given: np.ndarray, source: Source) -> list[str]:
    """Note outliers and separate regions; refuse them where the density would be nonsense."""
    if len(xy_m) < FEWEST_TO_JUDGE:
        return []
    extremes = np.concatenate([xy_m.argmin(axis=0), xy_m.argmax(axis=0)])
    sample = np.unique(
        np.concatenate([np.linspace(0, len(xy_m) - 1, MOST_TO_JUDGE).astype(int), extremes])
    )
    xy_m, given = xy_m[sample], given[sample]
    tree = linkage(xy_m, "single")
    labels = fcluster(tree, GAP_FACTOR * np.quantile(tree[:, 2], 0.9, method="lower"), "distance")
    regions = [labels == label for label in np.unique(labels)]
    settled_m2 = sum(Area(xy_m[region]).size_m2 for region in regions if region.sum() > 2)
    dilution, gap_m = Area(xy_m).size_m2 / max(settled_m2, 1.0), tree[-1, 2]
    if len(regions) == 1 or dilution < NOTED_DILUTION:
        return []
    largest = given[max(regions, key=np.sum)]
    margin = np.ptp(largest, axis=0) * 0.02 + 1e-4
    bbox = ", ".join(
        f"{value:.4f}"
        for value in (*(largest.min(axis=0) - margin), *(largest.max(axis=0) + margin))
    )
    cause = (
        f"the sites form {len(regions)} regions or outliers up to {gap_m / M_PER_KM:,.1f} km apart, so one density "
        f"for all means little. Keep the largest with bbox = [{bbox}]"
    )
    if dilution > REFUSED_DILUTION and gap_m > REFUSED_GAP_M:
        raise source.error(cause)
    return [f"Warning: in {source.path.name} {cause}."]
