"""The columns of a site file, beside the position."""

from collections import Counter
from collections.abc import Hashable

import numpy as np
import pandas as pd

from scenarios.readers.header import first_spelling
from scenarios.readers.positions import POSITION_COLUMNS, Frame
from scenarios.readers.table import MISSING, Chunk
from scenarios.readers.text import Source
from simulator.layouts.masts import MAX_HEIGHT_M

MAX_POWER_DBM = 200
NETWORK_COLUMNS = {
    "radio": ("radio", "rat", "technology"),
    "mcc": ("mcc",),
    "net": ("net", "mnc"),
    "operator": ("operator", "operator_name"),
}
SITE_COLUMNS = {
    **POSITION_COLUMNS,
    **NETWORK_COLUMNS,
    "id": ("cell", "cell_id", "site_id", "id", "site", "cid", "bs_id", "node_id"),
    "power": ("tx_power_dbm", "power_dbm", "tx_dbm"),
}
# These are read only for `sectors = "file"`.
ANTENNA_COLUMNS = {
    "id": ("cell", "cell_id", "cell_name", "sector_id", "cid", "eci", "id"),  # Before the site's.
    "azimuth": ("azimuth_deg", "azimuth", "azimut", "azi", "bearing_deg", "bearing"),
    "height": ("height_m", "antenna_height_m", "antenna_height", "height"),
    "tilt": ("tilt_deg", "downtilt_deg", "total_tilt", "downtilt", "tilt"),
    "site": ("site_id", "site", "site_name"),
}
ANTENNA_WORDS = ("azim", "height", "tilt")
ANTENNA_RANGES = {"azimuth": (-360, 360), "height": (0, MAX_HEIGHT_M), "tilt": (-90, 90)}
OPENCELLID_COLUMNS = (
    "radio",
    "mcc",
    "net",
    "area",
    "cell",
    "unit",
    "lon",
    "lat",
    "range",
    "samples",
    "changeable",
    "created",
    "updated",
    "averageSignal",
)
OPENCELLID_RADIOS = ("GSM", "UMTS", "CDMA", "LTE", "NR", "NBIOT")

_TEXT_COLUMNS = (*NETWORK_COLUMNS, "id")
_INT64_PATTERN = r"0|-?[1-9][0-9]{0,17}"  # Without leading zeros, which `int` would lose.


def opencellid_header(row: list[str]) -> tuple[str, ...] | None:
    """OpenCelliD's exports by country have no header line."""
    if len(row) != len(OPENCELLID_COLUMNS):
        return None
    radio = row[OPENCELLID_COLUMNS.index("radio")]
    return OPENCELLID_COLUMNS if radio.strip().upper() in OPENCELLID_RADIOS else None


def table_attributes(chunk: Chunk) -> pd.DataFrame:
    attributes = pd.DataFrame(index=chunk.frame.index)
    for column in _TEXT_COLUMNS:
        if chunk.has(column):
            attributes[column] = chunk.names(column)
    if chunk.has("power"):
        attributes["power"] = chunk.numbers("power", limit=MAX_POWER_DBM)
    return attributes


def geojson_attributes(properties: pd.DataFrame, has_sectors: bool) -> pd.DataFrame:
    attributes = pd.DataFrame(index=properties.index)
    for column in (*_TEXT_COLUMNS, "power"):
        spellings = SITE_COLUMNS[column]
        if has_sectors:
            spellings = (*ANTENNA_COLUMNS.get(column, ()), *spellings)
        key = first_spelling(spellings, properties.columns)
        if key:
            attributes[column] = properties[key]
    if "power" in attributes:
        attributes["power"] = pd.to_numeric(attributes["power"], errors="coerce")
    return attributes


def table_antennas(chunk: Chunk) -> pd.DataFrame:
    antennas = pd.DataFrame(index=chunk.frame.index)
    if chunk.has("site"):
        antennas["site"] = chunk.names("site")
    for column, (low, high) in ANTENNA_RANGES.items():
        if chunk.has(column):
            values = chunk.numbers(column)
            chunk.refuse(column, (values < low) | (values > high), f"is not from {low} to {high:g}")
            antennas[column] = values
    return antennas


def geojson_antennas(properties: pd.DataFrame, source: Source) -> pd.DataFrame:
    antennas = pd.DataFrame(index=properties.index)
    for column, spellings in ANTENNA_COLUMNS.items():
        key = first_spelling(spellings, properties.columns)
        if key and column in ANTENNA_RANGES:
            antennas[column] = _numbers_within(properties[key], *ANTENNA_RANGES[column], source)
        elif key and column == "site":
            antennas[column] = properties[key]
    return antennas


def _numbers_within(texts: pd.Series, low: float, high: float, source: Source) -> np.ndarray:
    values = pd.to_numeric(texts, errors="coerce").to_numpy(dtype=float)
    is_missing = texts.str.strip().str.lower().isin(MISSING).to_numpy(dtype=bool)
    is_bad = ~is_missing & ~((low <= values) & (values <= high))
    if is_bad.any():
        point = int(is_bad.argmax())
        raise source.error(
            f"point {point + 1}: {texts.name} '{texts.iloc[point]:.60}' is not a number "
            f"from {low} to {high:g}"
        )
    return values


def distinct_ids(ids: pd.Series, noun: str, source: Source, frame: Frame) -> list[Hashable]:
    """The file's ids, as integers if all are. One that repeats or is empty gets a suffix."""
    if ids.is_unique and ids.str.fullmatch(_INT64_PATTERN).all():
        return [int(site_id) for site_id in ids]
    given = set(ids)
    last_suffix = Counter[str]()  # By id; its first use counts as 1.
    distinct: list[Hashable] = []
    for site_id in ids:
        name = site_id
        if site_id and site_id not in last_suffix:
            last_suffix[site_id] = 1
        else:
            while name in given:
                last_suffix[site_id] += 1
                name = f"{site_id}#{last_suffix[site_id]}"
        distinct.append(name)
    renamed = sum(name not in given for name in distinct)
    if renamed:
        frame.notes.append(
            f"{source.path.name}: {renamed:,} {noun} repeat or lack an id, "
            "and got a suffix like #2."
        )
    return distinct
