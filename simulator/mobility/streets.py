"""A random drive along the streets of a graph."""

import math
from itertools import pairwise
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from estimators.support.errors import ArgumentError
from estimators.support.parameters import model, parameter
from estimators.support.repeatable import repeatable
from estimators.support.units import KMH_PER_MPS
from simulator.layouts.area import Area
from simulator.mobility.base import Pause, Point, Speed, Waypoints, bounds
from simulator.mobility.street_graph import StreetGraph

if TYPE_CHECKING:
    import networkx as nx


@model
class Driving:
    """How a UE moves along streets.

    Attributes
    ----------
    speeds_kmh, pauses_s : (float, float)
        The ranges of speeds and of waits, as low and high.
    """

    endless: ClassVar[bool] = True

    speed_kmh: Speed | tuple[Speed, Speed] = parameter(
        "The speed, or `[low, high]` to draw each street's from."
    )
    pause_s: Pause | tuple[Pause, Pause] = parameter(
        "The wait at a junction, or `[low, high]`.", default=0.0
    )

    def __post_init__(self) -> None:
        self.speeds_kmh = bounds("speed_kmh", self.speed_kmh)
        self.pauses_s = bounds("pause_s", self.pause_s)


class Streets:
    """A random drive on a NetworkX graph.

    At a junction, straight on is twice as likely as each turn, and the UE turns back only at a dead
    end. Only the largest part of the graph in which a UE cannot get stuck is used.

    Parameters
    ----------
    graph : networkx.Graph
        Its nodes have `x_m` and `y_m`. An edge may bend along `line_m`, a list of points in
        metres. Directed edges are one-way.
    speed_kmh : float or (float, float)
        The speed, or the range to draw each street's from.
    pause_s : float or (float, float), default 0
        The wait at a junction, or the range to draw it from.
    within : Area, optional
        Streets that leave this area, such as a network's `area`, are dropped.

    Attributes
    ----------
    junctions : int
        How many of the graph's nodes are used.

    Examples
    --------
    >>> import cellpace
    >>> import networkx as nx
    >>> graph = nx.Graph([("home", "shop")])
    >>> graph.add_node("home", x_m=0, y_m=0)
    >>> graph.add_node("shop", x_m=300, y_m=400)
    >>> cellpace.Streets(graph, speed_kmh=(20, 50), pause_s=5).junctions
    2
    """

    endless = True
    is_random = False  # The streets are given, so paths are not reflected.

    def __init__(
        self,
        graph: "nx.Graph",
        speed_kmh: float | tuple[float, float],
        pause_s: float | tuple[float, float] = 0.0,
        within: Area | None = None,
    ) -> None:
        if not hasattr(graph, "nodes"):
            raise ArgumentError(f"Streets: graph must be a NetworkX graph, but is {graph!r:.80}")
        driving = Driving(speed_kmh=speed_kmh, pause_s=pause_s)
        self._speeds_kmh = driving.speeds_kmh
        self._pauses_s = driving.pauses_s
        self._graph = StreetGraph(graph, within)
        self.junctions = self._graph.junctions

    @repeatable
    def waypoints(self, start: Point, rng: np.random.Generator) -> Waypoints:
        """Lay out one endless drive.

        Parameters
        ----------
        start : (float, float)
            Not used: the drive starts at a place drawn uniformly along the streets.
        rng : numpy.random.Generator
            Draws that place, and the speeds, waits and turns.

        Yields
        ------
        tuple of float
            `(t_s, x_m, y_m)` at the start, at each bend and junction, and after each wait.
        """
        _, longest_pause_s = self._pauses_s
        street, line_m = self._graph.random_start(rng)
        t_s = 0.0
        yield t_s, *line_m[0]
        while True:
            speed_mps = rng.uniform(*self._speeds_kmh) / KMH_PER_MPS
            for here_m, there_m in pairwise(line_m):
                t_s += math.dist(here_m, there_m) / speed_mps
                yield t_s, *there_m
            if longest_pause_s > 0:
                t_s += rng.uniform(*self._pauses_s)
                yield t_s, *line_m[-1]
            street = self._graph.random_next(street, rng)
            line_m = street.line_m
