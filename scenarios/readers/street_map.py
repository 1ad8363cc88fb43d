"""Streets from GraphML, as OSMnx saves it."""

import re
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from estimators.support.errors import InputError
from estimators.support.notes import Note, remark, warning
from estimators.support.parameters import model, parameter
from estimators.support.sitemap import MAX_COORDINATE_M
from scenarios.readers.files.records import WGS84
from scenarios.readers.files.source import BYTES_PER_MB, Source
from scenarios.readers.files.xml_stream import XmlStream, root_tag
from scenarios.readers.frame import Frame, Positions, Projection, fits_degrees, in_system
from scenarios.readers.surroundings import Surroundings
from simulator.mobility.streets import Driving, Streets

MAX_GRAPHML_BYTES = 128 * BYTES_PER_MB

_WKT_NUMBER = r"[-+.\d][-+.\deE]*"  # As in LINESTRING (0 0, 90 80).
_OLD_OSMNX_CRS = r"""\{["']init["']: ["'](epsg:\d+)["']\}"""  # A dict, as Python prints it.


class _Axes(NamedTuple):
    """The names of the attributes that hold a node's position."""

    x: str
    y: str


_METRES = _Axes("x_m", "y_m")
_UNSTATED = _Axes("x", "y")
_DEGREES = _Axes("lon", "lat")


@model
class StreetFile(Driving):
    """A random drive on a GraphML street map, as OSMnx saves it.

    One-way streets and bends are followed.
    """

    path: Path = parameter("The file; it may be packed.")

    def bound_to(self, surroundings: Surroundings) -> Streets:
        """Read the streets in the network's area, in the coordinates of the sites."""
        network = surroundings.network
        assert network is not None
        source = Source(self.path, MAX_GRAPHML_BYTES)
        graph = _parse_graph(source)
        _add_positions_m(graph, surroundings, source)
        try:
            streets = Streets(graph, self.speed_kmh, self.pause_s, within=network.area)
        except InputError as error:
            raise source.error(str(error)) from None
        note = f"{source.path.name}: {streets.junctions:,} junctions kept"
        dropped = len(graph) - streets.junctions
        if dropped:
            note += f"; {dropped:,} dropped as cut off or outside the sites' area"
        surroundings.notes.append(remark("rows_read", f"{note}."))
        return streets


def _parse_graph(source: Source) -> Any:
    import networkx as nx  # Slow to import, and needed only for streets.

    if root_tag(source) != "graphml":
        raise source.error("is not GraphML; OSMnx writes that with save_graphml")
    XmlStream(source).parse()  # Refuses entities before NetworkX sees the file.
    try:
        with warnings.catch_warnings(action="ignore"):
            graph = nx.parse_graphml(source.read().lstrip(), force_multigraph=True)
    except Exception as error:  # NetworkX lets many kinds through.
        raise source.error(f"is not valid GraphML: {error}") from None
    if not graph.number_of_edges():
        raise source.error("has no edges, so no streets")
    return graph


def _add_positions_m(graph: Any, surroundings: Surroundings, source: Source) -> None:
    """Give each node `x_m` and `y_m`, and each edge with a geometry its points as `line_m`."""
    axes = _axes_of(graph)
    node_points = []
    for node, attributes in graph.nodes(data=True):
        coordinates = [attributes.get(axes.x), attributes.get(axes.y)]
        node_points.append(_points(coordinates, f"node '{node}'", source))
    bent_edges = []
    edge_points = []
    for start, end, attributes in graph.edges(data=True):
        attributes.pop("line_m", None)  # The file's own would go unchecked.
        if attributes.get("geometry"):
            coordinates = re.findall(_WKT_NUMBER, str(attributes["geometry"]))
            owner = f"the geometry of edge '{start}' to '{end}'"
            edge_points.append(_points(coordinates, owner, source))
            bent_edges.append(attributes)

    # All points are projected at once, because together they show their unit and their centre.
    crs = _known_crs(str(graph.graph.get("crs", "")), source, surroundings.notes)
    all_points = np.concatenate(node_points + edge_points)
    xy_m = _to_metres(all_points, crs, axes, surroundings.frame, source)
    nodes_xy_m = xy_m[: len(graph)].tolist()
    for attributes, (x_m, y_m) in zip(graph.nodes.values(), nodes_xy_m, strict=True):
        attributes.update(x_m=x_m, y_m=y_m)
    first = len(graph)
    for attributes, points in zip(bent_edges, edge_points, strict=True):
        attributes["line_m"] = xy_m[first : first + len(points)].tolist()
        first += len(points)


def _axes_of(graph: Any) -> _Axes:
    first_node = next(iter(graph.nodes.values()))
    for axes in (_METRES, _UNSTATED, _DEGREES):
        if axes.x in first_node and axes.y in first_node:
            return axes
    return _UNSTATED


def _points(coordinates: list[Any], owner: str, source: Source) -> np.ndarray:
    """Rows of (x, y), from a flat list of x and y in turn."""
    try:
        points = np.array(coordinates, dtype=float).reshape(-1, 2)
    except ValueError:
        points = np.empty((0, 2))
    if len(points) == 0 or not (np.abs(points) <= MAX_COORDINATE_M).all():
        raise source.error(f"{owner} needs numbers for x and y")
    return points


def _to_metres(
    xy: np.ndarray, crs: str | None, axes: _Axes, frame: Frame, source: Source
) -> np.ndarray:
    try:
        positions = _positions(xy, crs, axes)
    except InputError as error:
        raise source.error(str(error)) from None
    xy_m = frame.to_metres(positions, source.path.name, "Give the graph a crs, as OSMnx does.")
    if positions.geographic or (positions.crs and frame.projection):
        frame.check_reach(xy_m, str(source.path))
    return xy_m


def _known_crs(crs: str, source: Source, notes: list[Note]) -> str | None:
    crs = re.sub(_OLD_OSMNX_CRS, r"\1", crs)
    if not crs or Projection(crs).is_known():
        return crs or None
    notes.append(
        warning(
            "crs",
            f"the crs '{crs:.60}' of {source.path.name} is not known, so its positions were "
            "judged by their size.",
        )
    )
    return None


def _positions(xy: np.ndarray, crs: str | None, axes: _Axes) -> Positions:
    if axes == _DEGREES:
        return in_system(xy, WGS84)
    if crs and (axes == _UNSTATED or Projection(crs).system.is_projected):
        return in_system(xy, crs)
    # A town is less than a degree wide, and no map is less than a metre.
    is_small = bool((np.ptp(xy, axis=0) < 1).all())
    return Positions(xy, geographic=axes == _UNSTATED and fits_degrees(xy) and is_small)
