"""How to know a table's columns of positions, and the other columns that an angle needs."""

import re
from collections.abc import Sequence

from scenarios.readers.tables.table import Table
from scenarios.readers.tables.titles import Column, any_word, mostly, title_words

_SPELLINGS = {
    "x": (
        "x_m",
        "x",
        "easting",
        "easting_m",
        "east",
        "east_m",
        "utm_x",
        "pos_x",
        "x_pos",
        "x_coord",
        "x_metres",
        "x_meters",
        "vehicle_x",
    ),
    "y": (
        "y_m",
        "y",
        "northing",
        "northing_m",
        "north",
        "north_m",
        "utm_y",
        "pos_y",
        "y_pos",
        "y_coord",
        "y_metres",
        "y_meters",
        "vehicle_y",
    ),
    "lon": (
        "longitude",
        "lon",
        "lng",
        "long",
        "lon_deg",
        "longitude_deg",
        "lon_dd",
        "gps_lon",
        "gps_longitude",
    ),
    "lat": ("latitude", "lat", "lat_deg", "latitude_deg", "lat_dd", "gps_lat", "gps_latitude"),
}
NUMBER = r"[+-]?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?"
# Two numbers in one cell, with words and brackets: POINT (10.2 48.3), or {'lon': 10.2, 'lat': 48.3}
PAIR = rf"^[^\d+-]*(?P<first>{NUMBER})[^\d.+-]+(?P<second>{NUMBER})(?:[ ,]+{NUMBER})?[^\d]*$"
HEMISPHERES = {"lat": ("N", "S"), "lon": ("E", "W")}
PART_REACH = 3  # An angle's minutes, seconds and hemisphere follow within this many columns.

_MINUTES = any_word("m", "mn", "min(utes?)?")
_SECONDS = any_word("s", "sc", "sec(onds?)?")
_NOT_A_POSITION = (
    "err(or)?|acc(el(eration)?|uracy)?|std|sigma|speed|vel(ocity)?|gyro|mag|delta|diff|offset|"
    "size|dir(ection)?|min(utes)?|mn|max|sec(onds)?|sc|start|end|dest|target|avg|mean|"
    "orientation|gravity|rot(ation)?|quat(ernion)?"
)
_is_number = mostly(r"[+-]?[\d., ']*\d([eE][+-]?\d+)?")


def _is_angle(values: Sequence[str]) -> bool:
    return mostly(r"[NSEW]? ?[+-]?\d{1,3}([^\d].*)?")(values) and not _is_pair(values)


def _is_pair(values: Sequence[str]) -> bool:
    has_two_decimals = mostly(r".*\d\.\d.*\d\.\d.*|(?i:.*point.*)")
    return has_two_decimals(values) and mostly(PAIR)(
        [value.rpartition(";P")[2] for value in values]
    )


def _says_its_order(values: Sequence[str]) -> bool:
    return _is_pair(values) and mostly(r"(?i).*(point|lat).*")(values)


def position_columns(of_others: str = "") -> dict[str, Column]:
    """`of_others` are further words that rule a title out, such as "tower" in a phone's log."""
    unless = any_word(_NOT_A_POSITION, *filter(None, [of_others]))
    east = any_word("longitude?", "lon", "lng", "long", "langengrad", "lange", "долгота")
    north = any_word("latitude?", "lat", "breitengrad", "breite", "широта")
    x = any_word("x", "xcoord(inate)?", "easting", "rechtswert")
    y = any_word("y", "ycoord(inate)?", "northing", "hochwert")
    both = ("lat ?l(on|ng)g?", "l(on|ng)g? ?lat")
    pair = any_word("geo ?point", "coord\\w*", "location", "position", "gps", *both)
    return {
        "lon": Column(
            _SPELLINGS["lon"],
            [east + "|经度|経度|經度|경도"],
            unless,
            _is_angle,
            keys=("lon", "longitude"),
        ),
        "lat": Column(
            _SPELLINGS["lat"],
            [north + "|纬度|緯度|위도"],
            unless,
            _is_angle,
            keys=("lat", "latitude"),
        ),
        "x": Column(_SPELLINGS["x"], [x], unless, _is_number, keys=("x", "x_m", "x_km", "x_ft")),
        "y": Column(_SPELLINGS["y"], [y], unless, _is_number, keys=("y", "y_m", "y_km", "y_ft")),
        "position": Column(
            (), [pair], unless, _is_pair, _says_its_order, keys=("lat_lon", "lon_lat")
        ),
    }


POSITION_WAYS = [["lon", "lat"], ["x", "y"], ["position"]]
POSITION_NEED = {"x and y (metres) or latitude and longitude": POSITION_WAYS}


def add_position_parts(table: Table) -> None:
    """Also read the minutes, seconds and hemisphere of an angle that is spread over columns."""
    for angle, letters in HEMISPHERES.items():
        if angle not in table.columns:
            continue
        place = table.columns[angle]
        free = table.free_places()
        is_whole = all(re.fullmatch(r"-?\d+", value) for value in table.samples(angle))
        for offset, (part, words) in enumerate(
            {"minutes": _MINUTES, "seconds": _SECONDS}.items(), 1
        ):
            if not (is_whole and place + offset in free):
                break
            if not re.search(words, title_words(table.titles[place + offset])):
                break
            table.columns[f"{angle} {part}"] = place + offset
        for near in (*range(place + 1, place + PART_REACH + 1), place - 1):
            is_named = near in free and _may_name_hemispheres(table.titles[near], angle)
            values = table.header.values[near] if is_named else []
            if values and {value.upper() for value in values} <= set(letters):
                table.columns[f"{angle} hemisphere"] = near
                break


def _may_name_hemispheres(title: str, angle: str) -> bool:
    """N and S could also be no and yes, and E and W the sides of a road."""
    words = any_word(f"{angle}\\w*", "n ?s", "e ?w", "hemi\\w*")
    return re.search(words, title_words(title)) is not None
