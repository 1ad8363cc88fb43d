"""Points from a GIS layer, through GDAL: Shapefile, GeoPackage, KML, MapInfo, FlatGeobuf."""

import re
import warnings
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from scenarios.readers.files import archives
from scenarios.readers.files.formats import other_parts
from scenarios.readers.files.records import NOT_POINTS, Records
from scenarios.readers.files.source import MAX_LINES, Source
from scenarios.readers.files.xml_stream import XmlStream

_LAYER_COLUMN = "layer"


def read_layers(source: Source) -> dict[str, Records]:
    """The layers that hold points, by name. The folders of a KML file are one layer."""
    try:
        import pyogrio
        import shapely  # noqa: F401 - Only to see that it is there.
    except ImportError:
        raise source.error(
            'is a GIS file, which needs the extra `gis`: pip install ".[gis]" in a clone, '
            "or convert it with `ogr2ogr sites.geojson FILE`"
        ) from None
    is_kml = source.format == "text"
    if is_kml:
        XmlStream(source).parse()  # Refuses entities before GDAL sees the file.
    try:
        with warnings.catch_warnings(action="ignore"):
            dataset = _dataset(source)
            names = [str(name) for name, _ in pyogrio.list_layers(dataset)]
            layers = {
                name: _read_layer(dataset, number, source) for number, name in enumerate(names)
            }
    except (RuntimeError, UnicodeError) as error:  # All of pyogrio's errors are RuntimeErrors.
        raise source.error(f"cannot be read by GDAL: {error}") from None
    placed = {name: layer for name, layer in layers.items() if len(layer.frame)}
    if not placed:
        raise source.error("has no layer with points")
    return {"": _joined(placed)} if is_kml else placed


def _dataset(source: Source) -> str | bytes:
    """What GDAL opens: a path where a layer has several files, and else the unpacked content."""
    path = source.path.resolve()
    if source.is_zipped:
        with source.open_zip() as archive:
            return f"/vsizip/{{{path}}}/{archives.only_one(archives.gis_layers(archive))}"
    if source.format == "text":
        # The text is UTF-8 from here on, whatever its declaration says.
        return re.sub(r"^\s*<\?xml.*?\?>\s*", "", source.read(), flags=re.DOTALL).encode()
    return str(path) if other_parts(path) else source.read_bytes()


def _read_layer(dataset: str | bytes, number: int, source: Source) -> Records:
    import pyogrio
    import shapely

    if pyogrio.read_info(dataset, layer=number)["features"] > MAX_LINES:
        raise source.error(f"has more than the limit of {MAX_LINES:,} features")
    encoding = None if source.format == "text" else source.given_encoding
    about, _, wkb, columns = pyogrio.raw.read(
        dataset, layer=number, encoding=encoding, datetime_as_string=True
    )
    if wkb is None:
        return Records(pd.DataFrame())
    geometries = shapely.from_wkb(wkb, on_invalid="ignore")
    point_types = (shapely.GeometryType.POINT, shapely.GeometryType.MULTIPOINT)
    is_point = np.isin(shapely.get_type_id(geometries), point_types)
    xy, rows = shapely.get_coordinates(np.where(is_point, geometries, None), return_index=True)
    fields: dict[str, Any] = dict(zip(about["fields"], columns, strict=True))
    frame = pd.DataFrame(fields, index=range(1, len(wkb) + 1)).iloc[rows]
    left_out = Counter({NOT_POINTS: int((~is_point).sum())})
    return Records(frame, "feature", xy, about["crs"], left_out)


def _joined(layers: dict[str, Records]) -> Records:
    """With a column that names each point's folder, for `where`."""
    frames = [layer.frame.assign(**{_LAYER_COLUMN: name}) for name, layer in layers.items()]
    frame = pd.concat(frames).replace("", None).dropna(axis="columns", how="all")
    # Programs give each placemark an XML id of their own making, which cannot be a number.
    has_own_ids = "id" in frame and frame["id"].astype(str).str.match(r"\d").all()
    if "Name" in frame and not has_own_ids:
        frame = frame.drop(columns="id", errors="ignore").rename(columns={"Name": "id"})
    parts = list(layers.values())
    xy = np.concatenate([part.xy for part in parts if part.xy is not None])
    left_out = sum((part.left_out for part in parts), Counter[str]())
    return Records(frame, "feature", xy, parts[0].crs, left_out)
