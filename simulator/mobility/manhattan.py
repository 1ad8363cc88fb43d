"""The Manhattan model: a random drive on a square grid of streets."""

import copy
from typing import ClassVar, Self

import numpy as np

from estimators.support.errors import InputError
from estimators.support.parameters import model, parameter
from estimators.support.repeatable import repeatable
from simulator.layouts.network import Network
from simulator.mobility.base import Point, Waypoints
from simulator.mobility.streets import Driving, Streets


@model
class Manhattan(Driving):
    """A square grid of streets around the layout's centre.

    At a junction the UE goes straight on half the time, and else left or right.

    Examples
    --------
    >>> import cellpace
    >>> import numpy as np
    >>> layout = cellpace.Hexagonal(density_per_km2=100, wrap_sites=100)
    >>> network = cellpace.Network.draw(layout, np.random.default_rng(1))
    >>> taxi = cellpace.Manhattan(speed_kmh=30, blocks=4).on_network(network)
    >>> trip = taxi.waypoints((0, 0), np.random.default_rng(1))
    >>> start = next(trip)
    >>> t_s, x_m, y_m = next(trip)  # The first junction.
    >>> x_m % 100, y_m % 100
    (0.0, 0.0)
    """

    roams_plane: ClassVar[bool] = True
    is_random: ClassVar[bool] = False  # The streets are given, so paths are not reflected.

    block_m: float = parameter("The distance between streets.", default=100.0, ge=1, le=1e6)
    blocks: int = parameter(
        "Blocks along each side; those outside a file layout are dropped.", default=40, ge=1, le=300
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._streets: Streets | None = None

    def on_network(self, network: Network) -> Self:
        """Make the model ready to drive in a network.

        Parameters
        ----------
        network : Network
            The network that the UEs will move in.

        Returns
        -------
        Manhattan
            A copy whose streets are laid out.
        """
        placed = copy.copy(self)
        placed._streets = self.place(network)
        return placed

    def place(self, network: Network) -> Streets:
        """Lay the streets out around a network's centre.

        Parameters
        ----------
        network : Network
            The network that the UEs will move in.

        Returns
        -------
        Streets
            The grid as a model of its own.
        """
        import networkx as nx

        graph = nx.grid_2d_graph(self.blocks + 1, self.blocks + 1)
        centre_x_m, centre_y_m = network.centre_m
        middle = self.blocks // 2
        for (column, row), junction in graph.nodes(data=True):
            junction["x_m"] = centre_x_m + (column - middle) * self.block_m
            junction["y_m"] = centre_y_m + (row - middle) * self.block_m
        return Streets(graph, self.speed_kmh, self.pause_s, within=network.area)

    @repeatable
    def waypoints(self, start: Point, rng: np.random.Generator) -> Waypoints:
        """Lay out one endless drive, on the streets that `on_network` has made.

        Parameters
        ----------
        start : (float, float)
            Not used: the drive starts at a place drawn uniformly along the streets.
        rng : numpy.random.Generator
            Draws that place, and the speeds, waits and turns.

        Yields
        ------
        tuple of float
            `(t_s, x_m, y_m)` at the start, at each junction, and after each wait.
        """
        if self._streets is None:
            raise InputError("Manhattan has no streets yet: use what on_network(network) returns")
        yield from self._streets.waypoints(start, rng)
