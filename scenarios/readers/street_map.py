"""Streets from GraphML, as OSMnx saves it."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from estimators.support.errors import InputError
from estimators.support.parameters import model, parameter
from estimators.support.sitemap import MAX_COORDINATE_M
from scenarios.readers.positions import Frame, Positions, Projection
from scenarios.readers.text import Source
from scenarios.readers.track_xml import XmlStream, root_tag
from simulator.layouts.network import Network
from simulator.mobility.streets import Driving, Streets

MAX_GRAPHML_BYTES = 2**27
_AXES = (("x_m", "y_m"), ("x", "y"), ("lon", "lat"))


@model
class StreetFile(Driving):
    """A random drive on a GraphML street map, as OSMnx saves it: one-way streets and bends are followed."""

    path: Path = parameter("The file; it may be gzipped.")

    def read(self, frame: Frame, network: Network) -> Streets:
        source = Source(self.path, MAX_GRAPHML_BYTES)
        graph = _parse(source)
        first = next(iter(graph.nodes.values()))
        axes = next((pair for pair in _AXES if set(pair) <= first.keys()), _AXES[1])
        lines = [
            _points(source, f"node '{node}'", [data.get(axis) for axis in axes])
            for node, data in graph.nodes(data=True)
        ]
        bent = [(u, v, data) for u, v, data in graph.edges(data=True) if data.get("geometry")]
        for u, v, data in bent:
            lines.append(
                _points(
                    source,
                    f"the geometry of edge '{u}' to '{v}'",
                    re.findall(r"[-+.\d][-+.\deE]*", str(data["geometry"])),
                )
            )
        xy_m = _to_metres(
            np.concatenate(lines), str(graph.graph.get("crs", "")), axes, frame, source
        )
        pieces = np.split(xy_m, np.cumsum([len(line) for line in lines])[:-1])
        for data, piece in zip(graph.nodes.values(), pieces, strict=False):
            data["x_m"], data["y_m"] = piece[0].tolist()
        for *_, data in graph.edges(data=True):
            data.pop("line_m", None)
        for (*_, data), piece in zip(bent, pieces[len(graph) :], strict=True):
            data["line_m"] = piece.tolist()
        try:
            streets = Streets(graph, self.speed_kmh, self.pause_s, within=network.area)
        except InputError as error:
            raise source.error(str(error)) from None
        dropped = len(graph) - streets.junctions
        cause = f"; {dropped:,} dropped as cut off or outside the sites' area" if dropped else ""
        frame.notes.append(f"{source.path.name}: {streets.junctions:,} junctions kept{cause}.")
        return streets


def _parse(source: Source) -> Any:
    import networkx as nx

    if root_tag(source) != "graphml":
        raise source.error("is not GraphML; OSMnx writes that with save_graphml")
    XmlStream(source).parse(
        lambda tag, attributes: None
    )  # Refuses entities before NetworkX sees the file.
    try:
        with warnings.catch_warnings(action="ignore"):
            graph = nx.parse_graphml(source.read().lstrip(), force_multigraph=True)
    except Exception as error:  # NetworkX lets many kinds through.
        raise source.error(f"is not valid GraphML: {error}") from None
    if not graph.number_of_edges():
        raise source.error("has no edges, so no streets")
    return graph


def _points(source: Source, what: str, values: list[Any]) -> np.ndarray:
    try:
        points = np.array(values, dtype=float).reshape(-1, 2)
    except ValueError:
        points = np.empty((0, 2))
    if not len(points) or not (np.abs(points) <= MAX_COORDINATE_M).all():
        raise source.error(f"{what} needs numbers for x and y")
    return points


def _to_metres(
    xy: np.ndarray, crs: str, axes: tuple[str, str], frame: Frame, source: Source
) -> np.ndarray:
    fits_degrees = bool((np.abs(xy) <= (180, 90)).all())
    if crs:
        geographic = bool(re.search(r"4326|longlat|CRS84", crs))
    else:
        geographic = axes[0] == "lon" or (
            axes[0] == "x" and fits_degrees and bool((np.ptp(xy, axis=0) < 1).all())
        )
    if crs and not geographic and frame.projection:  # Projected by OSMnx, but not as the sites are.
        try:
            xy, geographic = Projection(crs).to_degrees(xy), True
        except InputError as error:
            raise source.error(str(error)) from None
    elif geographic and not fits_degrees:
        raise source.error("x and y are not longitude and latitude, although its crs says so")
    xy_m = frame.to_metres(Positions(xy, geographic), source.path.name)
    if geographic:
        frame.check_reach(xy_m, str(source.path))
    return xy_m
