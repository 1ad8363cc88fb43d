"""The sites that the user gives with logs, and whether the logs' cells are among them."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from estimators.support.cell_sites import CellSites
from estimators.support.errors import InputError
from scenarios.config.component import Component
from scenarios.logs.cell_tables import visits_of
from scenarios.readers.columns import ids
from scenarios.readers.sites.site_file import SiteFile
from simulator.recording.playback import Recording

MOST_STORED_CELLS = 100_000  # About 3 MB of a model file.
NOTED_MISSING_SHARE = 0.1
JUDGED_HANDOVERS = 2000
MOST_JUMP_SPACINGS = 6  # In Hangzhou it is under 2.

SITE_FLAG_PREFIX = "--site-"

SiteSource: TypeAlias = str | Path | pd.DataFrame | Mapping[str, Any]


def site_file_of(sites: SiteSource) -> SiteFile:
    """From a path, or from a table with the keys of the layout `file`."""
    keys = dict(sites) if isinstance(sites, Mapping) else {"path": sites}
    return Component.parse("layout", {"kind": "file"} | keys, "sites", Path.cwd()).build()


def read_sites(file: SiteFile, recordings: Sequence[Recording], notes: list[str]) -> CellSites:
    """The map, if it has some of the recordings' cells."""
    stays = cell_stays(recordings)
    sites = CellSites(_spelled_as(stays, file.places_by_id(notes, SITE_FLAG_PREFIX), notes))
    missing = [cell for cell, _ in stays.most_common() if sites.index_of(cell) is None]
    if len(missing) == len(stays):
        raise InputError(
            f"{file.path}: has none of the logs' cells. Its ids are like "
            f"'{next(iter(sites.places_m)):.40}', and theirs like '{missing[0]:.40}'; "
            "name the logs' column that has its ids with --cell"
        )
    missing_share = sum(stays[cell] for cell in missing) / stays.total()
    if missing_share > NOTED_MISSING_SHARE:
        notes.append(
            f"Warning: {missing_share:.0%} of the logs' stays are in cells that {file.path.name} "
            f"lacks, such as '{missing[0]:.40}'. Among those, the map says nothing of the speed."
        )
    spacings = _usual_jump_spacings(sites, recordings)
    if spacings > MOST_JUMP_SPACINGS:
        notes.append(
            f"Warning: by {file.path.name}, a usual handover leaps over {spacings:.0f} site "
            "spacings, so speeds will be far too high. Are its ids those of these logs?"
        )
    return sites


def _spelled_as(
    cells: Iterable[str], places_m: dict[str, tuple[float, float]], notes: list[str]
) -> dict[str, tuple[float, float]]:
    """The sites under the logs' spelling of their ids, where a spreadsheet has changed one."""
    unmatched = {ids.plain_id(str(cell)): str(cell) for cell in cells if cell not in places_m}
    respelled = {
        site: unmatched[ids.plain_id(site)]
        for site in places_m
        if unmatched and ids.plain_id(site) in unmatched
    }
    if respelled:
        notes.append(f"Between the sites and the logs, {ids.spelling_note(respelled)}")
    return places_m | {cell: places_m[site] for site, cell in respelled.items()}


def _usual_jump_spacings(sites: CellSites, recordings: Sequence[Recording]) -> float:
    """The median distance from one serving site to the next, in local site spacings."""
    jumps = []
    handovers = (handover for recording in recordings for handover in recording.handovers())
    for handover in islice(handovers, JUDGED_HANDOVERS):
        source = sites.index_of(handover.from_cell)
        target = sites.index_of(handover.to_cell)
        if source is not None and target is not None and source != target:
            jump_m = math.dist(sites.xy_m[source], sites.xy_m[target])
            jumps.append(jump_m / sites.local_spacing_m(target))
    return float(np.median(jumps)) if jumps else 0.0


def nearest_to_logs(
    sites: CellSites, recordings: Sequence[Recording], notes: list[str]
) -> CellSites:
    """As much of a large map as a model stores."""
    if len(sites.places_m) <= MOST_STORED_CELLS:
        return sites
    used_xy_m = sites.xy_m[serving_sites(sites, recordings)]
    distances_m, _ = KDTree(used_xy_m).query(list(sites.places_m.values()))
    places = list(sites.places_m.items())
    notes.append(f"The model keeps the {MOST_STORED_CELLS:,} cells that are nearest to the logs.")
    return CellSites(dict(places[row] for row in np.argsort(distances_m)[:MOST_STORED_CELLS]))


def cell_stays(recordings: Sequence[Recording]) -> Counter[str]:
    """How often each cell began to serve."""
    return Counter(visit.cell for visit in visits_of(recordings))


def serving_sites(sites: CellSites, recordings: Sequence[Recording]) -> list[int]:
    """The rows of the map that served any of the recordings."""
    rows = {sites.index_of(cell) for cell in cell_stays(recordings)}
    return [row for row in rows if row is not None]
