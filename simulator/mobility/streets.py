import math
from collections import defaultdict
from collections.abc import Hashable
from itertools import pairwise
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

from estimators.support.errors import InputError
from estimators.support.parameters import model, parameter
from estimators.support.repeatable import repeatable
from estimators.support.units import KMH_PER_MPS
from simulator.layouts.area import Area
from simulator.mobility.base import Pause, Point, Speed, Waypoints, bounds

if TYPE_CHECKING:
    import networkx as nx

STRAIGHT_ON_RAD = math.pi / 6


@model
class Driving:
    """How a UE moves along streets."""

    endless: ClassVar[bool] = True

    speed_kmh: Speed | tuple[Speed, Speed] = parameter(
        "The speed, or `[low, high]` to draw each street's from."
    )
    pause_s: Pause | tuple[Pause, Pause] = parameter(
        "The wait at a junction, or `[low, high]`.", default=0.0
    )

    def __post_init__(self) -> None:
        self.speeds_kmh, self.pauses_s = (
            bounds("speed_kmh", self.speed_kmh),
            bounds("pause_s", self.pause_s),
        )


class _Street(NamedTuple):
    source: Hashable
    target: Hashable
    line_m: list[Point]

    def heading(self, leg: int) -> float:
        (x0, y0), (x1, y1) = self.line_m[:2] if leg == 0 else self.line_m[-2:]
        return math.atan2(y1 - y0, x1 - x0)


class Streets:
    """A random drive on a NetworkX graph whose nodes have `x_m` and `y_m`; an edge may bend along `line_m`.

    At a junction, straight on is twice as likely as each turn, and the UE turns back only at a dead
    end. Directed edges are one-way. Only the largest part in which a UE cannot get stuck is used.
    """

    endless, is_random = True, False

    def __init__(
        self,
        graph: "nx.Graph",
        speed_kmh: float | tuple[float, float],
        pause_s: float | tuple[float, float] = 0.0,
        within: Area | None = None,
    ) -> None:
        import networkx as nx

        self._driving = Driving(speed_kmh=speed_kmh, pause_s=pause_s)
        places = {node: (data["x_m"], data["y_m"]) for node, data in graph.nodes(data=True)}
        streets = []
        for source, target, line_m in graph.edges(data="line_m"):
            bends = [tuple(point) for point in (() if line_m is None else line_m)]
            if bends and math.dist(bends[0], places[source]) > math.dist(bends[-1], places[source]):
                bends.reverse()
            line = [places[source], *bends[1:-1], places[target]]
            if len(set(line)) > 1 and (within is None or within.contains(np.array(line)).all()):
                streets.append(_Street(source, target, line))
                if not graph.is_directed():
                    streets.append(_Street(target, source, line[::-1]))
        parts = nx.strongly_connected_components(nx.DiGraph([street[:2] for street in streets]))
        largest: set[Hashable] = max(parts, key=len, default=set())
        self._streets = [
            street for street in streets if street.source in largest and street.target in largest
        ]
        if not self._streets:
            where = "within the area that the sites cover" if within else "in the graph"
            raise InputError(f"no streets {where} form a round trip")
        self.junctions, self._leaving = len(largest), defaultdict(list)
        for street in self._streets:
            self._leaving[street.source].append(street)
        self._ends_m = np.cumsum(
            [sum(math.dist(*leg) for leg in pairwise(each.line_m)) for each in self._streets]
        )

    @repeatable
    def waypoints(self, start: Point, rng: np.random.Generator) -> Waypoints:
        place_m = rng.random() * self._ends_m[-1]
        number = int(self._ends_m.searchsorted(place_m))
        street, t_s = self._streets[number], 0.0
        line = _last_part(street.line_m, self._ends_m[number] - place_m)
        yield t_s, *line[0]
        while True:
            speed_mps = rng.uniform(*self._driving.speeds_kmh) / KMH_PER_MPS
            for here, there in pairwise(line):
                t_s += math.dist(here, there) / speed_mps
                yield t_s, *there
            if self._driving.pauses_s[1]:
                t_s += rng.uniform(*self._driving.pauses_s)
                yield t_s, *line[-1]
            street = self._next(street, rng)
            line = street.line_m

    def _next(self, street: _Street, rng: np.random.Generator) -> _Street:
        leaving = self._leaving[street.target]
        choices = [each for each in leaving if each.line_m != street.line_m[::-1]] or leaving
        choices = choices + [
            each
            for each in choices
            if math.cos(each.heading(0) - street.heading(-1)) > math.cos(STRAIGHT_ON_RAD)
        ]
        return choices[int(rng.integers(len(choices)))]


def _last_part(line_m: list[Point], length_m: float) -> list[Point]:
    for i in reversed(range(1, len(line_m))):
        leg_m = math.dist(line_m[i - 1], line_m[i])
        if 0 < length_m <= leg_m:
            (x0, y0), (x1, y1), share = line_m[i - 1], line_m[i], length_m / leg_m
            return [(x1 + share * (x0 - x1), y1 + share * (y0 - y1)), *line_m[i:]]
        length_m -= leg_m
    return line_m
