"""The interface of a mobility model, and the parts that several models share."""

import inspect
import math
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Annotated, Any, ClassVar, Protocol

import numpy as np
from pydantic import Field

from estimators.support.parameters import MAX_DURATION_S, MAX_SPEED_KMH, model, parameter
from estimators.support.repeatable import repeatable
from estimators.support.sitemap import MAX_COORDINATE_M
from simulator.copies import own_copy

Coordinate = Annotated[float, Field(ge=-MAX_COORDINATE_M, le=MAX_COORDINATE_M)]
Point = tuple[Coordinate, Coordinate]
Waypoints = Iterator[tuple[float, ...]]

Speed = Annotated[float, Field(ge=1e-3, le=MAX_SPEED_KMH)]
Pause = Annotated[float, Field(ge=0, le=MAX_DURATION_S)]


class Mobility(Protocol):
    def waypoints(self, start: Point, rng: np.random.Generator) -> Iterable[Sequence[float]]:
        """Yield (t_s, x_m, y_m); the UE moves straight between them.

        A fourth value, if given, is the constant acceleration in m/s² on the way to that waypoint.
        """


def bounds(name: str, value: float | tuple[float, float]) -> tuple[float, float]:
    """A parameter that is a number or `[low, high]`, as low and high."""
    low, high = value if isinstance(value, tuple) else (value, value)
    if low > high:
        raise ValueError(f"{name} must be [low, high], not [{low:g}, {high:g}]")
    return low, high


@model
class Straight:
    """Movement along one line. A subclass says how far the UE has come at each time."""

    endless: ClassVar[bool] = False

    start_m: Point | None = parameter("`[x, y]` at the start; random if not given.", default=None)
    heading_deg: float | None = parameter(
        "Anticlockwise from +x; random if not given.", default=None
    )

    @property
    def is_random(self) -> bool:
        return self.start_m is None or self.heading_deg is None

    def progress(self) -> Iterator[tuple[float, float, float]]:
        """Yield (t_s, distance_m, accel_mps2 on the way there)."""
        raise NotImplementedError

    @repeatable
    def waypoints(self, start: Point, rng: np.random.Generator) -> Waypoints:
        x_m, y_m = self.start_m or start
        heading = (
            2 * math.pi * rng.random()
            if self.heading_deg is None
            else math.radians(self.heading_deg)
        )
        east, north = math.cos(heading), math.sin(heading)
        for t_s, distance_m, accel_mps2 in self.progress():
            yield t_s, x_m + distance_m * east, y_m + distance_m * north, accel_mps2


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


def has_leader(model: Any) -> bool:
    """Whether its `waypoints` asks for the generator that all UEs of a group have alike."""
    return _names_group_rng(type(model))


@lru_cache(maxsize=64)
def _names_group_rng(cls: Any) -> bool:
    return "group_rng" in inspect.signature(cls.waypoints).parameters
