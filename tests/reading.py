"""Write files in the binary formats, and read any file as a run would, without running."""

import zipfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd
import pyogrio.raw
import pyproj
import shapely
from helpers import write

from scenarios.readers.frame import Frame
from scenarios.readers.logs.reading import log_options, read_logs
from scenarios.readers.sites.site_file import SiteFile
from scenarios.readers.surroundings import Surroundings
from scenarios.readers.tracks.track_file import TrackFile

CASES = Path(__file__).parent / "cases"
GEOD = pyproj.Geod(ellps="WGS84")
LON_LAT = np.array([(10.2, 48.3), (10.21, 48.3), (10.2, 48.31)])


def workbook(name="book.xlsx", **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(name)
    return Path(name)


def zipped(members, name="archive.zip"):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for member, content in members.items():
            archive.writestr(member, content)
    return Path(name)


def layer(name, crs="EPSG:4326", **options):
    xy = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(*LON_LAT.T)
    points = shapely.to_wkb(shapely.points(*xy))
    ids = np.array(["a", "b", "ç"], dtype=object)
    title = "id"
    if name.endswith("kml"):
        title = "Name"
        options["driver"] = "KML"
    pyogrio.raw.write(name, points, [ids], [title], geometry_type="Point", crs=crs, **options)
    return Path(name)


def surroundings(network=None):
    notes = []
    return Surroundings(Frame(notes), notes, np.random.default_rng(0), network)


def sites(path, shared=None, **keys):
    shared = shared or surroundings()
    network = SiteFile(path=path, **keys).bound_to(shared)
    return SimpleNamespace(
        count=len(network.sites),
        xy_m=network.sites.xy_m,
        ids=None if network.sites.ids is None else list(network.sites.ids),
        network=network,
        notes=" ".join(shared.notes),
    )


def tracks(path, shared=None, **keys):
    shared = shared or surroundings()
    by_name = TrackFile(path=path, **keys).bound_to(shared)
    points = {ue: track.points for ue, track in by_name.items()}
    return SimpleNamespace(
        points=points,
        names=list(points),
        lengths_m=[np.hypot(*np.diff(each[:, 1:], axis=0).T).sum() for each in points.values()],
        durations_s=[np.ptp(each[:, 0]) for each in points.values()],
        notes=" ".join(shared.notes),
    )


def logs(paths, columns=None, encoding=None, sheet=None):
    shared = surroundings()
    options = log_options(columns, None, encoding, sheet)
    recordings = read_logs(paths, shared.frame, shared.notes, options).recordings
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
        notes=" ".join(shared.notes),
    )


def drive(seconds=120, speed_mps=10, start=(10.2, 48.3), first_cell=1000, step_s=1):
    """Due east, with a new cell each 30 s."""
    t_s = np.arange(0, seconds + 1, step_s)
    lon, lat, _ = GEOD.fwd(*np.broadcast_arrays(*start, 90.0, t_s * float(speed_mps)))
    return pd.DataFrame({"time": t_s, "lon": lon, "lat": lat, "cell": first_cell + t_s // 30})


def saved(table, name="file.csv", **options):
    return write(name, table.to_csv(index=False, **options))


def clock(start, seconds):
    return pd.Timestamp(start) + pd.to_timedelta(seconds, "s")
