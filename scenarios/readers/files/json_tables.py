"""Tables in JSON: GeoJSON points (RFC 7946), Overpass's answer, or a list of objects."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from scenarios.readers.files.records import NOT_POINTS, WGS84, Records
from scenarios.readers.files.source import BYTES_PER_MB, Source

MAX_JSON_BYTES = 128 * BYTES_PER_MB


def read_json_records(source: Source) -> Records:
    if source.size_bytes > MAX_JSON_BYTES:
        limit_mb = MAX_JSON_BYTES // BYTES_PER_MB
        raise source.error(f"is larger than the limit for JSON, {limit_mb} MB: use CSV")
    document = source.read_json()
    if isinstance(document, dict) and "elements" in document:
        return _overpass_records(_objects(document["elements"], source))
    if isinstance(document, dict) and ("features" in document or "type" in document):
        features = document.get("features", [document])
        return _geojson_records(_objects(features, source), _crs_of(document), source)
    objects = _objects(_only_list(document), source)
    if any("geometry" in each or "coordinates" in each and "type" in each for each in objects):
        return _geojson_records(objects, None, source)
    return Records(pd.DataFrame(objects, index=range(1, len(objects) + 1), dtype=object))


def _only_list(document: Any) -> Any:
    """Web services wrap their list in an object, such as {"count": 9, "cells": […]}."""
    if not isinstance(document, dict):
        return document
    lists = [value for value in document.values() if isinstance(value, list)]
    return lists[0] if len(lists) == 1 else None


def _objects(values: Any, source: Source) -> list[dict[str, Any]]:
    if not isinstance(values, list) or not all(isinstance(each, dict) for each in values):
        raise source.error("is JSON, but holds no list of features or records; save it as CSV")
    return values


def _overpass_records(elements: list[dict[str, Any]]) -> Records:
    """Nodes, and the ways and relations that `out center` has given a position."""
    # With `>; out skel`, a mast that is drawn as an outline is followed by its bare corners.
    has_tags = any("tags" in element for element in elements)
    rows = {}
    left_out = Counter[str]()
    for number, element in enumerate(elements, 1):
        place = element.get("center", element)
        tags = element.get("tags")
        if not isinstance(place, dict) or "lat" not in place:
            left_out["that are outlines (ask Overpass for `out center`)"] += 1
        elif has_tags and not isinstance(tags, dict):
            left_out["that are corners of outlines"] += 1
        else:
            own = {"id": element.get("id"), "longitude": place.get("lon"), "latitude": place["lat"]}
            rows[number] = own | (tags if isinstance(tags, dict) else {}) | own
    frame = pd.DataFrame(list(rows.values()), index=list(rows), dtype=object)
    return Records(frame, "element", left_out=left_out)


def _crs_of(document: dict[str, Any]) -> str | None:
    """GeoJSON of 2008 may name its system, and GIS programs still write that."""
    try:
        properties = document["crs"]["properties"]
        return str(properties.get("name") or f"EPSG:{properties['code']}")
    except (KeyError, TypeError, AttributeError):
        return None


def _geojson_records(features: list[dict[str, Any]], crs: str | None, source: Source) -> Records:
    """Each point of each Point or MultiPoint feature."""
    numbers = []
    properties = []
    xy = []
    left_out = Counter[str]()
    for number, feature in enumerate(features, 1):
        try:
            coordinates = _coordinates(feature)
            left_out[NOT_POINTS] += not coordinates
            for x, y, *_ in coordinates:
                xy.append((float(x), float(y)))
                properties.append(_properties(feature))
                numbers.append(number)
        except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
            cause = f"feature {number} is not a GeoJSON feature with coordinates"
            raise source.error(cause) from None
    frame = pd.DataFrame(properties, index=numbers, dtype=object)
    points = np.array(xy, dtype=float).reshape(-1, 2)
    if crs is None and (np.abs(points) <= 360).all():  # Else the user has to name the system.
        crs = WGS84
    return Records(frame, "feature", points, crs, left_out)


def _coordinates(feature: Any) -> list[Any]:
    """The positions of a feature or a bare geometry; none unless it consists of points."""
    geometry = feature.get("geometry", feature) or {}
    if geometry.get("type") == "Point":
        return [geometry["coordinates"]]
    if geometry.get("type") == "MultiPoint":
        return list(geometry["coordinates"])
    return []


def _properties(feature: Any) -> dict[str, Any]:
    given = {"id": feature.get("id"), **(feature.get("properties") or {})}
    return {name: value for name, value in given.items() if value is not None}
