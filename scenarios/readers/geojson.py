"""Points and their properties from GeoJSON (RFC 7946)."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from estimators.support.errors import InputError
from scenarios.readers.header import header_key
from scenarios.readers.text import BYTES_PER_MB, Source

MAX_GEOJSON_BYTES = 128 * BYTES_PER_MB


class Points(NamedTuple):
    properties: pd.DataFrame  # As text, by `header_key`; empty where a point lacks one.
    lon_lat: np.ndarray


def read_points(source: Source, dropped: Counter[str]) -> Points:
    """Each point of each Point or MultiPoint feature. Other features are counted in `dropped`."""
    properties = []
    lon_lat = []
    for number, feature in enumerate(_features(source), 1):
        try:
            coordinates = _coordinates(feature)
            if coordinates is None:
                dropped["that are not points"] += 1
                continue
            own_properties = _properties(feature)
            for lon, lat, *_ in coordinates:
                if not (abs(lon) <= 180 and abs(lat) <= 90):
                    raise source.error(
                        f"feature {number}: [{lon}, {lat}] is not [longitude, latitude] in degrees"
                    )
                lon_lat.append((lon, lat))
                properties.append(own_properties)
        except InputError:  # It is a ValueError, but has its own message.
            raise
        except (AttributeError, KeyError, TypeError, ValueError):
            cause = f"feature {number} is not a GeoJSON feature with coordinates"
            raise source.error(cause) from None
    table = pd.DataFrame(properties, index=range(len(properties))).fillna("")
    return Points(table, np.array(lon_lat, dtype=float).reshape(-1, 2))


def _features(source: Source) -> list[Any]:
    """Those of a FeatureCollection, a bare list of features, or a single one."""
    if source.size_bytes > MAX_GEOJSON_BYTES:
        limit_mb = MAX_GEOJSON_BYTES // BYTES_PER_MB
        raise source.error(f"is larger than the limit for GeoJSON, {limit_mb} MB: use CSV")
    document = source.read_json()
    features = document.get("features", [document]) if isinstance(document, dict) else document
    if not isinstance(features, list):
        raise source.error("'features' must be a list, as in a GeoJSON FeatureCollection")
    return features


def _coordinates(feature: Any) -> list[Any] | None:
    """The positions of a feature or a bare geometry; None unless it consists of points."""
    geometry = feature.get("geometry", feature) or {}
    if geometry.get("type") == "Point":
        return [geometry["coordinates"]]
    if geometry.get("type") == "MultiPoint":
        return list(geometry["coordinates"])
    return None


def _properties(feature: Any) -> dict[str, str]:
    given = {"id": feature.get("id"), **(feature.get("properties") or {})}
    return {header_key(name): str(value) for name, value in given.items() if value is not None}
