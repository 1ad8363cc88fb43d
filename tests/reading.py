"""Read a file as a run would, without running anything."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np

from scenarios.readers.frame import Frame
from scenarios.readers.logs.reading import log_options, read_logs
from scenarios.readers.sites.site_file import SiteFile
from scenarios.readers.tracks.track_file import TrackFile

CASES = Path(__file__).parent / "cases"


def sites(path, frame=None, **keys):
    frame = frame or Frame()
    network = SiteFile(path=path, **keys).read(frame, np.random.default_rng(0))
    return SimpleNamespace(
        count=len(network.sites),
        xy_m=network.sites.xy_m,
        ids=None if network.sites.ids is None else list(network.sites.ids),
        network=network,
        notes=" ".join(frame.notes),
    )


def tracks(path, frame=None, **keys):
    frame = frame or Frame()
    points = {ue: track.points for ue, track in TrackFile(path=path, **keys).read(frame).items()}
    return SimpleNamespace(
        points=points,
        names=list(points),
        lengths_m=[np.hypot(*np.diff(each[:, 1:], axis=0).T).sum() for each in points.values()],
        durations_s=[np.ptp(each[:, 0]) for each in points.values()],
        notes=" ".join(frame.notes),
    )


def logs(paths, columns=None, encoding=None, sheet=None):
    frame = Frame()
    recordings = read_logs(paths, frame, log_options(columns, None, encoding, sheet)).recordings
    stretches = [stretch for each in recordings for stretch in each.stretches]
    speeds_kmh = [
        each.truth.mean_kmh(np.array([stretch.start_s]), np.array([stretch.end_s]))[0]
        for each in recordings
        for stretch in each.stretches
        if each.truth
    ]
    return SimpleNamespace(
        recordings=recordings,
        names=[each.name for each in recordings],
        handovers=[len(stretch.handovers) for stretch in stretches],
        durations_s=[stretch.duration_s for stretch in stretches],
        speeds_kmh=speeds_kmh,
        notes=" ".join(frame.notes),
    )
