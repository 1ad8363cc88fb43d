"""Position columns, and the one projection that sites and tracks share."""

from collections.abc import Collection
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from estimators.support.errors import InputError
from estimators.support.sitemap import MAX_COORDINATE_M
from estimators.support.units import M_PER_KM
from scenarios.readers.table import Chunk

POSITION_COLUMNS = {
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
POSITIONS_WANTED = "x and y (metres) or latitude and longitude"
MAX_REACH_M = 1000 * M_PER_KM  # Lengths are off by 0.4% this far from the projection's centre.
PROJECTED_DECIMALS = 4  # A tenth of a millimetre.


class Positions(NamedTuple):
    xy: np.ndarray  # Metres, or longitude and latitude; NaN where missing.
    geographic: bool

    def select(self, rows: np.ndarray) -> "Positions":
        return Positions(self.xy[rows], self.geographic)


def has_positions(columns: Collection[str]) -> bool:
    return {"x", "y"}.issubset(columns) or {"lon", "lat"}.issubset(columns)


def has_fix(positions: Positions) -> np.ndarray:
    """Which rows hold a position."""
    xy = positions.xy
    is_placed = ~np.isnan(xy).any(axis=1)
    # Loggers write 0, 0 for no fix. That is a place only if all the others are near it.
    if positions.geographic and np.abs(xy[is_placed]).max(initial=0) >= 1:
        is_placed &= (xy != 0).any(axis=1)
    return is_placed


def read_positions(chunk: Chunk) -> Positions:
    """Where a table has both kinds, degrees win: they can be matched with other files."""
    if chunk.has("lon") and chunk.has("lat"):
        lon = chunk.numbers("lon", limit=360)
        lat = chunk.numbers("lat", limit=90)
        lon = np.where(np.abs(lon) > 180, _wrapped_deg(lon), lon)
        return Positions(np.column_stack([lon, lat]), geographic=True)
    x_m = chunk.numbers("x", limit=MAX_COORDINATE_M)
    y_m = chunk.numbers("y", limit=MAX_COORDINATE_M)
    return Positions(np.column_stack([x_m, y_m]), geographic=False)


def _wrapped_deg(longitude_deg: np.ndarray) -> np.ndarray:
    """The same longitude between -180 and 180."""
    return (longitude_deg + 180) % 360 - 180


class Projection:
    """From WGS 84 degrees to metres. A local one is centred on the input, and valid near it."""

    def __init__(self, crs: str, is_local: bool = False) -> None:
        self.crs = crs
        self.is_local = is_local

    @classmethod
    def around(cls, lon_lat: np.ndarray) -> "Projection":
        """An azimuthal equidistant projection, centred on the median of the points."""
        lon, lat = lon_lat.T
        # Offsets from one of the points do not break at the date line.
        east_of_first = _wrapped_deg(lon - lon[0])
        centre_lon = _wrapped_deg(lon[0] + np.median(east_of_first))
        centre = f"+lat_0={np.median(lat):.6f} +lon_0={centre_lon:.6f}"
        return cls(f"+proj=aeqd {centre} +datum=WGS84 +units=m", is_local=True)

    @cached_property
    def _transformer(self) -> Any:
        import pyproj  # Slow to import, and needed only for geographic input.

        try:
            crs = pyproj.CRS(self.crs)
            if not crs.is_projected or crs.axis_info[0].unit_conversion_factor != 1:
                raise InputError(f"crs '{self.crs}' is not a projection in metres")
            return pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
        except pyproj.exceptions.ProjError:
            raise InputError(
                f"crs '{self.crs}' is not known; write a code such as EPSG:32755"
            ) from None

    def to_metres(self, lon_lat: np.ndarray) -> np.ndarray:
        lon, lat = lon_lat.T.tolist()
        x_m, y_m = self._transformer.transform(lon, lat)
        return np.column_stack([x_m, y_m]).round(PROJECTED_DECIMALS)

    def to_degrees(self, xy_m: np.ndarray) -> np.ndarray:
        x_m, y_m = xy_m.T.tolist()
        lon, lat = self._transformer.transform(x_m, y_m, direction="INVERSE")
        return np.column_stack([lon, lat])

    def too_far(self, xy_m: np.ndarray) -> bool:
        reach_m = MAX_REACH_M if self.is_local else MAX_COORDINATE_M
        x_m, y_m = xy_m.T
        return not (np.hypot(x_m, y_m) <= reach_m).all()


class Frame:
    """The coordinate system that one scenario's files share, and their readers' notes."""

    def __init__(self) -> None:
        self.projection: Projection | None = None
        self.metres_from: str | None = None  # A site file in metres of an unknown system.
        self.notes: list[str] = []

    @property
    def crs(self) -> str | None:
        return self.projection.crs if self.projection else None

    def to_metres(self, positions: Positions, file: str) -> np.ndarray:
        """Unless a projection is set, the first geographic input fixes it for all later ones."""
        if not positions.geographic:
            if self.projection and self.projection.is_local:
                self.notes.append(
                    f"{file} is in metres; they are taken from the middle of the geographic input."
                )
            return positions.xy
        if self.projection is None:
            if self.metres_from:
                raise InputError(
                    f"{file} is in degrees but {self.metres_from} is in metres: "
                    'name their system with layout.crs, such as "EPSG:32755"'
                )
            self.projection = Projection.around(positions.xy)
        return self.projection.to_metres(positions.xy)

    def check_reach(self, xy_m: np.ndarray, file: str) -> None:
        if self.projection and self.projection.too_far(xy_m):
            raise InputError(
                f"{file}: positions lie more than {MAX_REACH_M / M_PER_KM:,.0f} km "
                "from the middle of the geographic input; "
                "are latitude and longitude swapped, or is the file from another place?"
            )
