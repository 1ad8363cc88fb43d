"""The random waypoint model of the paper, on the endless plane."""

import math
from typing import ClassVar

import numpy as np

from estimators.support.parameters import density, model, parameter
from estimators.support.repeatable import repeatable
from estimators.support.units import KMH_PER_MPS, spacing_m
from simulator.mobility.base import Pause, Point, Speed, Waypoints, bounds, random_heading_rad
from simulator.mobility.walk import RandomWalk, overrides


@model
class RandomWaypoint:
    """The paper's random waypoint: Rayleigh legs in uniform directions, starting at a waypoint.

    Attributes
    ----------
    speeds_kmh, pauses_s : (float, float)
        The ranges of speeds and of pauses, as low and high.
    leg_scale_m : float
        The scale σ of the Rayleigh law of leg lengths.

    Notes
    -----
    A leg's length L has P(L ≤ l) = 1 - exp(-ξπl²) (Section 7.5), so σ = 1/√(2πξ).

    Examples
    --------
    >>> import cellpace
    >>> walker = cellpace.RandomWaypoint(speed_kmh=(3, 6), xi_per_km2=100, pause_s=5)
    >>> round(walker.leg_scale_m, 1)
    39.9
    """

    endless: ClassVar[bool] = True
    roams_plane: ClassVar[bool] = True

    speed_kmh: Speed | tuple[Speed, Speed] = parameter(
        "The speed, or `[low, high]` to draw each leg's from."
    )
    xi_per_km2: float = density("ξ: legs are 1/(2√ξ) km long on average.")
    pause_s: Pause | tuple[Pause, Pause] = parameter(
        "The pause after a leg, or `[low, high]`.", default=0.0
    )

    def __post_init__(self) -> None:
        self.speeds_kmh = bounds("speed_kmh", self.speed_kmh)
        self.pauses_s = bounds("pause_s", self.pause_s)
        self.leg_scale_m = spacing_m(self.xi_per_km2) / math.sqrt(2 * math.pi)

    @repeatable
    def waypoints(self, start: Point, rng: np.random.Generator) -> Waypoints:
        """Lay out one endless trip.

        Parameters
        ----------
        start : (float, float)
            The first waypoint, in metres.
        rng : numpy.random.Generator
            Draws each leg's length, heading, speed and pause.

        Yields
        ------
        tuple of float
            `(t_s, x_m, y_m)` at the end of each leg and of each pause.
        """
        _, longest_pause_s = self.pauses_s
        t_s = 0.0
        x_m, y_m = start
        yield t_s, x_m, y_m
        while True:
            length_m = rng.rayleigh(self.leg_scale_m)
            heading_rad = random_heading_rad(rng)
            speed_kmh = rng.uniform(*self.speeds_kmh)
            t_s += length_m / speed_kmh * KMH_PER_MPS
            x_m = x_m + length_m * math.cos(heading_rad)
            y_m = y_m + length_m * math.sin(heading_rad)
            yield t_s, x_m, y_m
            if longest_pause_s > 0:
                t_s += rng.uniform(*self.pauses_s)
                yield t_s, x_m, y_m

    def as_random_walk(self) -> RandomWalk | None:
        """Describe the movement for `sample_counts`.

        Returns
        -------
        RandomWalk or None
            None if a subclass moves in a way of its own.
        """
        if overrides(self, RandomWaypoint, "waypoints"):
            return None
        return RandomWalk(*self.speeds_kmh, *self.pauses_s, self.leg_scale_m)
