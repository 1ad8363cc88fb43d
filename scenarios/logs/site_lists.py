"""The sites that the user gives with logs, and whether the logs' cells are among them."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from estimators.support.cell_sites import CellSites
from estimators.support.errors import InputError
from estimators.support.notes import Note, remark, warning
from estimators.support.parameters import MAX_SECTORS
from estimators.support.sectors import Sectors
from estimators.support.sitemap import SiteMap
from scenarios.config.component import Component
from scenarios.logs.cell_tables import visits_of
from scenarios.readers.columns import ids
from scenarios.readers.sites.site_file import SiteFile
from simulator.layouts.masts import with_equal_sectors
from simulator.layouts.network import Network
from simulator.recording.playback import Recording

MOST_STORED_CELLS = 100_000  # About 3 MB of a model file.
NOTED_MISSING_SHARE = 0.1
JUDGED_HANDOVERS = 2000
MOST_JUMP_SPACINGS = 6  # In Hangzhou it is under 2.
GOLDEN_ANGLE_DEG = 137.5  # Sites that are turned by this much more each point all ways alike.

SITE_FLAG_PREFIX = "--site-"

SiteSource: TypeAlias = str | Path | pd.DataFrame | Mapping[str, Any]


def site_file_of(sites: SiteSource) -> SiteFile:
    """From a path, or from a table with the keys of the layout `file`."""
    keys = dict(sites) if isinstance(sites, Mapping) else {"path": sites}
    return Component.parse("layout", {"kind": "file"} | keys, "sites", Path.cwd()).build()


class SiteList:
    """The sites that were given with logs.

    Attributes
    ----------
    sites : CellSites
        The map by which estimators find the logs' cells.
    """

    def __init__(self, file: SiteFile, recordings: Sequence[Recording], notes: list[Note]) -> None:
        self._file = file
        self.has_stated_sectors = file.sectors not in (1, "file")
        self._cells = file.listed_cells(notes, SITE_FLAG_PREFIX)
        places = zip(self._cells["x_m"].tolist(), self._cells["y_m"].tolist(), strict=True)
        places_m = dict(zip(self._cells["id"], places, strict=True))
        self.sites = CellSites(_spelled_as(cell_stays(recordings), places_m, notes))
        _check_fit(self.sites, file, recordings, notes)

    @cached_property
    def network(self) -> Network:
        """The same sites as a run would have them, with their sectors and any line."""
        file = self._file
        sites = SiteMap(self.sites.xy_m)
        if not self.has_stated_sectors:
            sites = _with_listed_sectors(sites, self._cells, self.sites)
        else:
            rng = np.random.default_rng(0)
            sites = with_equal_sectors(sites, int(file.sectors), file.azimuth_deg, rng)
        return Network(sites, file.density_per_km2, line=file.line)


def _with_listed_sectors(sites: SiteMap, cells: pd.DataFrame, cell_sites: CellSites) -> SiteMap:
    """The sites with a sector for each azimuth or, where some are missing, for each listed cell."""
    if len(cells) == len(sites):
        return sites
    cells = cells.assign(site=[cell_sites.index_of(cell) for cell in cells["id"]])
    has_azimuths = cells["azimuth_deg"].notna().groupby(cells["site"]).transform("all")
    is_other_band = has_azimuths & cells.duplicated(["site", "azimuth_deg"])
    cells = cells.assign(has_azimuths=has_azimuths)[~is_other_band]
    cells = cells.sort_values("site", kind="stable").groupby("site").head(MAX_SECTORS)

    by_site = cells.groupby("site")
    spread_deg = 360 * by_site.cumcount() / by_site["id"].transform("size")
    assumed_deg = spread_deg + GOLDEN_ANGLE_DEG * cells["site"]
    azimuths_deg = cells["azimuth_deg"].where(cells["has_azimuths"], assumed_deg)
    return sites.with_sectors(Sectors(cells["site"].to_numpy(), azimuths_deg.to_numpy()))


def _check_fit(
    sites: CellSites, file: SiteFile, recordings: Sequence[Recording], notes: list[Note]
) -> None:
    """Refuse a map that has none of the recordings' cells, and warn of one that fits them badly."""
    stays = cell_stays(recordings)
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
            warning(
                "map_mismatch",
                f"{missing_share:.0%} of the logs' stays are in cells that {file.path.name} "
                f"lacks, such as '{missing[0]:.40}'. Among those, the map says nothing of the "
                "speed.",
            )
        )
    spacings = _usual_jump_spacings(sites, recordings)
    if spacings > MOST_JUMP_SPACINGS:
        notes.append(
            warning(
                "map_mismatch",
                f"by {file.path.name}, a usual handover leaps over {spacings:.0f} site "
                "spacings, so speeds will be far too high. Are its ids those of these logs?",
            )
        )


def _spelled_as(
    cells: Iterable[str], places_m: dict[str, tuple[float, float]], notes: list[Note]
) -> dict[str, tuple[float, float]]:
    """The sites under the logs' spelling of their ids, where a spreadsheet has changed one."""
    unmatched = {ids.plain_id(str(cell)): str(cell) for cell in cells if cell not in places_m}
    respelled = {
        site: unmatched[ids.plain_id(site)]
        for site in places_m
        if unmatched and ids.plain_id(site) in unmatched
    }
    if respelled:
        notes.append(
            remark("ids", f"Between the sites and the logs, {ids.spelling_note(respelled)}")
        )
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
    sites: CellSites, recordings: Sequence[Recording], notes: list[Note]
) -> CellSites:
    """As much of a large map as a model stores."""
    if len(sites.places_m) <= MOST_STORED_CELLS:
        return sites
    used_xy_m = sites.xy_m[serving_sites(sites, recordings)]
    distances_m, _ = KDTree(used_xy_m).query(list(sites.places_m.values()))
    places = list(sites.places_m.items())
    notes.append(
        remark(
            "model_content",
            f"The model keeps the {MOST_STORED_CELLS:,} cells that are nearest to the logs.",
        )
    )
    return CellSites(dict(places[row] for row in np.argsort(distances_m)[:MOST_STORED_CELLS]))


def cell_stays(recordings: Sequence[Recording]) -> Counter[str]:
    """How often each cell began to serve."""
    return Counter(visit.cell for visit in visits_of(recordings))


def serving_sites(sites: CellSites, recordings: Sequence[Recording]) -> list[int]:
    """The rows of the map that served any of the recordings."""
    rows = {sites.index_of(cell) for cell in cell_stays(recordings)}
    return [row for row in rows if row is not None]
