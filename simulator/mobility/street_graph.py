"""The streets that a UE can drive on, and which of them follow one another."""

import math
from collections.abc import Hashable
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from estimators.support.errors import InputError
from simulator.layouts.area import Area
from simulator.mobility.base import Point
from simulator.mobility.shared import Shared

if TYPE_CHECKING:
    import networkx as nx

STRAIGHT_ON_RAD = math.pi / 6  # A smaller change of heading is no turn.

Line = tuple[Point, ...]


class Street(NamedTuple):
    """One direction of the way between two junctions."""

    source: Hashable
    target: Hashable
    line_m: Line

    @property
    def length_m(self) -> float:
        """The length along all bends."""
        return sum(math.dist(here, there) for here, there in pairwise(self.line_m))

    def is_reverse_of(self, other: "Street") -> bool:
        """Whether this is the same way, driven back."""
        return self.line_m == other.line_m[::-1]

    def goes_straight_on_from(self, other: "Street") -> bool:
        """Whether this street starts in about the direction in which `other` ends."""
        leaving_rad = _heading_rad(*self.line_m[:2])
        arriving_rad = _heading_rad(*other.line_m[-2:])
        return math.cos(leaving_rad - arriving_rad) > math.cos(STRAIGHT_ON_RAD)


class StreetGraph(Shared):
    """The largest part of a graph in which a UE cannot get stuck. It never changes once built.

    Parameters
    ----------
    graph : networkx.Graph
        As for `Streets`.
    within : Area or None
        Streets that leave this area are dropped.

    Attributes
    ----------
    junctions : int
        How many of the graph's nodes are kept.
    """

    def __init__(self, graph: "nx.Graph", within: Area | None) -> None:
        streets = _streets_of(graph, within)
        junctions = _largest_strong_component(streets)
        self.junctions = len(junctions)
        self._streets = [
            street for street in streets if {street.source, street.target} <= junctions
        ]
        if not self._streets:
            where = "within the area that the sites cover" if within else "in the graph"
            raise InputError(f"no streets {where} form a round trip")

        self._leaving: dict[Hashable, list[Street]] = {}
        for street in self._streets:
            self._leaving.setdefault(street.source, []).append(street)
        # Where each street would end, if all were laid end to end.
        self._ends_m = np.cumsum([street.length_m for street in self._streets])

    def random_start(self, rng: np.random.Generator) -> tuple[Street, Line]:
        """Draw a place uniformly along all streets. Returns its street, and what is left of it."""
        place_m = rng.random() * self._ends_m[-1]
        number = int(self._ends_m.searchsorted(place_m))
        street = self._streets[number]
        return street, _last_part(street.line_m, self._ends_m[number] - place_m)

    def random_next(self, street: Street, rng: np.random.Generator) -> Street:
        """Draw the street to take at the end of `street`."""
        leaving = self._leaving[street.target]
        onward = [each for each in leaving if not each.is_reverse_of(street)]
        if not onward:  # A dead end.
            onward = leaving
        straight_on = [each for each in onward if each.goes_straight_on_from(street)]
        choices = onward + straight_on  # Listed twice, so twice as likely.
        return choices[int(rng.integers(len(choices)))]


def _streets_of(graph: "nx.Graph", within: Area | None) -> list[Street]:
    for node, data in graph.nodes(data=True):
        if "x_m" not in data or "y_m" not in data:
            raise InputError(f"each junction needs the attributes x_m and y_m; {node!r} lacks them")
    places_m = {node: (data["x_m"], data["y_m"]) for node, data in graph.nodes(data=True)}
    streets = []
    for source, target, drawn_m in graph.edges(data="line_m"):
        line_m = _line_between(places_m[source], places_m[target], drawn_m)
        if len(set(line_m)) == 1:  # It has no length.
            continue
        if within is not None and not within.contains(np.array(line_m)).all():
            continue
        streets.append(Street(source, target, line_m))
        if not graph.is_directed():
            streets.append(Street(target, source, line_m[::-1]))
    return streets


def _line_between(source_m: Point, target_m: Point, drawn_m: Line | None) -> Line:
    """An edge's line from its source to its target, in whichever direction it was drawn."""
    if drawn_m is None or len(drawn_m) == 0:
        return source_m, target_m
    points_m = [(x_m, y_m) for x_m, y_m in drawn_m]
    if math.dist(points_m[0], source_m) > math.dist(points_m[-1], source_m):
        points_m.reverse()
    return source_m, *points_m[1:-1], target_m


def _largest_strong_component(streets: list[Street]) -> set[Hashable]:
    """The largest set of junctions that can all be reached from one another."""
    import networkx as nx

    connections = nx.DiGraph([(street.source, street.target) for street in streets])
    return max(nx.strongly_connected_components(connections), key=len, default=set())


def _heading_rad(from_m: Point, to_m: Point) -> float:
    from_x_m, from_y_m = from_m
    to_x_m, to_y_m = to_m
    return math.atan2(to_y_m - from_y_m, to_x_m - from_x_m)


def _last_part(line_m: Line, length_m: float) -> Line:
    """The last `length_m` metres of a line."""
    for i in reversed(range(1, len(line_m))):
        leg_m = math.dist(line_m[i - 1], line_m[i])
        if 0 < length_m <= leg_m:
            from_x_m, from_y_m = line_m[i - 1]
            to_x_m, to_y_m = line_m[i]
            share = length_m / leg_m
            x_m = to_x_m + share * (from_x_m - to_x_m)
            y_m = to_y_m + share * (from_y_m - to_y_m)
            return (x_m, y_m), *line_m[i:]
        length_m -= leg_m
    return line_m
