"""What a UE may know of the network in which logs were made: from a model, sites and options."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from estimators.calibration import Calibration
from estimators.support.errors import InputError
from estimators.support.knowledge import NetworkKnowledge
from estimators.support.parameters import (
    MAX_DENSITY_PER_KM2,
    MIN_DENSITY_PER_KM2,
    checked,
    counted_sectors,
    density,
    parameter,
    window,
)
from estimators.support.units import M2_PER_KM2
from reports.storage.documents import SUMMARY, read_summary
from scenarios.logs.regression import rsrp_period_s
from scenarios.logs.site_lists import SiteList, serving_sites
from scenarios.running.equipping import knowledge_of
from simulator.recording.playback import Recording

SAMPLED_PING_PONG_S = 3.0  # In a phone's log, a return this soon is a ping-pong.
SITES_WINDOW_S = 60.0  # Real towers are too far apart to show the speed of a shorter time.


class Options(NamedTuple):
    """The arguments of `estimate` that are for all estimators. One that was not given is None."""

    density_per_km2: float | None
    window_s: float | None
    ping_pong_s: float | None
    sectors: float | None

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in self._asdict().items() if value is not None}


@checked
def checked_options(
    density_per_km2: float | None = density(default=None),
    window_s: float | None = window("", None),
    ping_pong_s: float | None = parameter("", default=None, ge=0),
    sectors: float | None = counted_sectors(),
) -> Options:
    return Options(density_per_km2, window_s, ping_pong_s, sectors)


class Sources(NamedTuple):
    """All that a call of `estimate` has to go by."""

    recordings: Sequence[Recording]
    files: Sequence[Path]  # Those of the recordings.
    site_list: SiteList | None
    calibration: Calibration | None
    options: Options
    thresholds_kmh: tuple[float, float]


def knowledge_of_logs(sources: Sources) -> NetworkKnowledge:
    """What the sites say, overruled by what the model says, and that by what the user states."""
    recordings, files, site_list, calibration, options, thresholds_kmh = sources
    knowledge = NetworkKnowledge(thresholds_kmh)
    if site_list:
        knowledge = _knowledge_of_sites(site_list, recordings, thresholds_kmh)
        if options.density_per_km2 is None:
            knowledge = replace(knowledge, window_s=SITES_WINDOW_S)
    knowledge = replace(knowledge, report_period_s=rsrp_period_s(recordings))
    if any(recording.samples is not None for recording in recordings):
        knowledge = replace(knowledge, on_real_phone=True, ping_pong_s=SAMPLED_PING_PONG_S)
    if calibration:
        knowledge = replace(knowledge, calibration=calibration, window_s=calibration.window_s)
    stated_sectors = options.sectors
    if calibration and uses_models_density(sources):
        # It was fitted to all changes of cell, so it allows for any sectors already.
        density_per_km2 = calibration.density_per_km2
        knowledge = replace(knowledge, density_per_km2=density_per_km2, sectors=1, sites_only=False)
    elif not (stated_sectors or (site_list and site_list.has_stated_sectors)):
        stated_sectors = sectors_of_runs(files)
    if stated_sectors:
        counts_sectors = stated_sectors > 1 and not knowledge.line_spacing_m
        sites_only = knowledge.sites_only and not counts_sectors
        knowledge = replace(knowledge, sectors=stated_sectors, sites_only=sites_only)
    return replace(knowledge, **options.given())


def uses_models_density(sources: Sources) -> bool:
    """Whether a model has a density, and the user has stated none."""
    if not (sources.calibration and sources.calibration.density_per_km2):
        return False
    is_stated_with_sites = sources.site_list and sources.site_list.network.has_stated_density
    return not (sources.options.density_per_km2 or is_stated_with_sites)


def _knowledge_of_sites(
    site_list: SiteList, recordings: Sequence[Recording], thresholds_kmh: tuple[float, float]
) -> NetworkKnowledge:
    """What a run on these sites would know, corrected for what real lists are like."""
    network = site_list.network
    sites = site_list.sites
    knowledge = replace(
        knowledge_of(network, thresholds_kmh),
        sites=sites,
        sites_only=True,  # A site's cells may be bands as well as sectors.
    )
    handovers = (handover for recording in recordings for handover in recording.handovers())
    if knowledge.sectors == 1 and any(sites.share_site(h.from_cell, h.to_cell) for h in handovers):
        knowledge = replace(knowledge, sectors=None)  # The list has a row for each site alone.
    if network.line_spacing_m or network.has_stated_density:
        return knowledge
    # A list may cover a country, so only the density around the logs' own sites counts.
    spacing_m = fmean(sites.local_spacing_m(site) for site in serving_sites(sites, recordings))
    density_per_km2 = np.clip(M2_PER_KM2 / spacing_m**2, MIN_DENSITY_PER_KM2, MAX_DENSITY_PER_KM2)
    return replace(knowledge, density_per_km2=float(density_per_km2))


def sectors_of_runs(files: Sequence[Path]) -> float | None:
    """The sectors of the runs in whose result folders the files lie; None if they had none."""
    found = {_sectors_of_run(folder) for folder in {file.parent for file in files}} or {1}
    if len(found) > 1:
        raise InputError("the logs are of runs with different sectors; give one number (--sectors)")
    (sectors,) = found
    return None if sectors == 1 else sectors


def _sectors_of_run(folder: Path) -> float:
    if (folder / SUMMARY).is_file():
        with suppress(InputError):  # Someone else's file of that name.
            network = read_summary(folder).get("network") or {}
            return network.get("effective_sectors", 1)
    return 1
