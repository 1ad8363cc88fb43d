"""The Gauss-Markov model: a speed and a heading that wander with a memory."""

import itertools
import math
from typing import ClassVar

import numpy as np

from estimators.support.parameters import MAX_SPEED_KMH, model, parameter
from estimators.support.repeatable import repeatable
from estimators.support.units import KMH_PER_MPS
from simulator.mobility.base import Point, Waypoints, random_heading_rad


@model
class GaussMarkov:
    """Speed and heading wander around their means, each step keeping a share α of the last.

    It starts in its steady state. The mean heading is random, and a speed below zero is a
    standstill.

    Notes
    -----
    In units of its standard deviation, each of the two deviations from the mean follows
    z' = αz + √(1 - α²)·w, where w is standard normal (Liang and Haas).

    Examples
    --------
    >>> import cellpace
    >>> import numpy as np
    >>> cyclist = cellpace.GaussMarkov(speed_kmh=20, alpha=0.9, step_s=2)
    >>> trip = cyclist.waypoints((0, 0), np.random.default_rng(1))
    >>> [next(trip)[0] for _ in range(3)]  # The times of the first waypoints.
    [0.0, 2.0, 4.0]
    """

    endless: ClassVar[bool] = True
    roams_plane: ClassVar[bool] = True

    speed_kmh: float = parameter("The mean speed.", ge=0, le=MAX_SPEED_KMH)
    speed_std_kmh: float | None = parameter(
        "Its standard deviation; by default a fifth of it.", default=None, ge=0
    )
    heading_std_deg: float = parameter(
        "The heading's standard deviation.", default=45.0, ge=0, le=1e4
    )
    alpha: float = parameter(
        "α, the memory: 0 is none, and 1 a straight line.", default=0.95, ge=0, le=1
    )
    step_s: float = parameter("The time between changes.", default=1.0, ge=1e-3, le=1e5)

    @repeatable
    def waypoints(self, start: Point, rng: np.random.Generator) -> Waypoints:
        """Lay out one endless trip.

        Parameters
        ----------
        start : (float, float)
            Where the trip starts, in metres.
        rng : numpy.random.Generator
            Draws the mean heading and each step's changes.

        Yields
        ------
        tuple of float
            `(t_s, x_m, y_m)`, every `step_s`.
        """
        speed_std_kmh = self.speed_kmh / 5 if self.speed_std_kmh is None else self.speed_std_kmh
        heading_std_rad = math.radians(self.heading_std_deg)
        noise_gain = math.sqrt(1 - self.alpha**2)

        x_m, y_m = start
        mean_heading_rad = random_heading_rad(rng)
        speed_z, heading_z = rng.standard_normal(2).tolist()
        for step in itertools.count():
            yield step * self.step_s, x_m, y_m
            speed_kmh = self.speed_kmh + speed_std_kmh * speed_z
            speed_kmh = min(max(speed_kmh, 0.0), MAX_SPEED_KMH)
            heading_rad = mean_heading_rad + heading_std_rad * heading_z
            length_m = speed_kmh / KMH_PER_MPS * self.step_s
            x_m = x_m + length_m * math.cos(heading_rad)
            y_m = y_m + length_m * math.sin(heading_rad)
            speed_z = self.alpha * speed_z + noise_gain * rng.standard_normal()
            heading_z = self.alpha * heading_z + noise_gain * rng.standard_normal()
