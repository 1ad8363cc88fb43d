"""The interface of a mobility model, and the parts that several models share."""

import inspect
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from estimators.support.parameters import MAX_DURATION_S, MAX_SPEED_KMH, model, parameter
from estimators.support.repeatable import repeatable
from estimators.support.sitemap import MAX_COORDINATE_M
from simulator.copies import own_copy

Coordinate = Annotated[float, Field(ge=-MAX_COORDINATE_M, le=MAX_COORDINATE_M)]
Point = tuple[Coordinate, Coordinate]
Waypoints = Iterator[tuple[Any, ...]]

Speed = Annotated[float, Field(ge=1e-3, le=MAX_SPEED_KMH)]
Pause = Annotated[float, Field(ge=0, le=MAX_DURATION_S)]


@model
class Straight:
    """Movement along one line. A subclass says how far the UE has come at each time."""

    endless: ClassVar[bool] = False

    start_m: Point | None = parameter("`[x, y]` at the start; random if not given.", default=None)
    heading_deg: float | None = parameter(
        "Anticlockwise from +x. If not given it is random, or along sites that stand in a line.",
        default=None,
    )

    @property
    def is_random(self) -> bool:
        """Whether the start or the heading is left to chance."""
        return self.start_m is None or self.heading_deg is None

    def progress(self) -> Iterator[tuple[float, float, float]]:
        """Say how far along the line the UE has come.

        Yields
        ------
        t_s : float
            The time.
        distance_m : float
            The distance from the start at that time.
        accel_mps2 : float
            The constant acceleration on the way there.
        """
        raise NotImplementedError

    @repeatable
    def waypoints(self, start: Point, rng: np.random.Generator) -> Waypoints:
        """Lay `progress` out on the line.

        Parameters
        ----------
        start : (float, float)
            Where the trip starts, in metres, unless `start_m` is given.
        rng : numpy.random.Generator
            Draws the heading, unless `heading_deg` is given.

        Yields
        ------
        tuple of float
            `(t_s, x_m, y_m, accel_mps2)`.
        """
        x_m, y_m = self.start_m or start
        if self.heading_deg is None:
            heading_rad = random_heading_rad(rng)
        else:
            heading_rad = math.radians(self.heading_deg)
        east = math.cos(heading_rad)
        north = math.sin(heading_rad)
        for t_s, distance_m, accel_mps2 in self.progress():
            yield t_s, x_m + distance_m * east, y_m + distance_m * north, accel_mps2


def random_heading_rad(rng: np.random.Generator) -> float:
    """A direction drawn uniformly from the full circle."""
    return 2 * math.pi * rng.random()


def bounds(name: str, value: float | tuple[float, float]) -> tuple[float, float]:
    """A parameter that is a number or `[low, high]`, as low and high."""
    if not isinstance(value, tuple):
        return value, value
    low, high = value
    if low > high:
        raise ValueError(f"{name} must be [low, high], not [{low:g}, {high:g}]")
    return low, high


def start_waypoints(
    model: Any,
    start: Point,
    rng: np.random.Generator,
    group_rng: np.random.Generator | None = None,
) -> Iterable[Sequence[float]]:
    """One trip's waypoints, from a copy of the model. Give `group_rng` if `has_leader(model)`."""
    if group_rng is None:
        return own_copy(model).waypoints(start, rng)
    return own_copy(model).waypoints(start, rng, group_rng=group_rng)


def follows_line(model: Any) -> bool:
    """Whether it goes straight in no given direction, and so along sites that stand in a line."""
    is_straight = getattr(type(model), "waypoints", None) is Straight.waypoints
    return is_straight and model.heading_deg is None


def has_leader(model: Any) -> bool:
    """Whether its `waypoints` asks for the generator that all UEs of a group have alike."""
    waypoints = getattr(model, "waypoints", None)
    function = getattr(waypoints, "__func__", waypoints)  # All objects of a class share it.
    return callable(function) and _names_group_rng(function)


@lru_cache(maxsize=64)  # It is asked for each UE, and reading a signature is slow.
def _names_group_rng(function: Callable[..., Any]) -> bool:
    return "group_rng" in inspect.signature(function).parameters
