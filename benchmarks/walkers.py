"""One random walk as waypoints and as live models. Release 0.2 can run them too."""

import math
from collections.abc import Iterator
from typing import Any

import cellpace

SPEED_KMH = 60
SPEED_MPS = SPEED_KMH / 3.6


def corners_m(leg_s: float, rng: Any) -> Iterator[tuple[float, float]]:
    """A random walk with legs of equal length."""
    x_m, y_m = rng.uniform(0, 10_000, size=2).tolist()
    while True:
        yield x_m, y_m
        heading = rng.uniform(0, 2 * math.pi)
        x_m += SPEED_MPS * leg_s * math.cos(heading)
        y_m += SPEED_MPS * leg_s * math.sin(heading)


class Precomputed:
    def __init__(self, leg_s: float) -> None:
        self.leg_s = leg_s

    def waypoints(self, start: Any, rng: Any) -> Iterator[tuple[float, float, float]]:
        for leg, corner_m in enumerate(corners_m(self.leg_s, rng)):
            yield leg * self.leg_s, *corner_m


class Live:
    """The same trips as `Precomputed`."""

    def __init__(self, leg_s: float) -> None:
        self.leg_s = leg_s

    def move(self, ue: cellpace.LiveUE) -> Iterator[Any]:
        corners = corners_m(self.leg_s, ue.rng)
        ue.place(*next(corners))
        for corner_m in corners:
            yield ue.go_to(*corner_m, speed_kmh=SPEED_KMH)


class Reading(Live):
    """It looks at its cell after each leg."""

    def move(self, ue: cellpace.LiveUE) -> Iterator[Any]:
        for arrival in super().move(ue):
            yield arrival
            self.last_cell = ue.cell


class Waiting(Live):
    """It wakes at each handover."""

    def move(self, ue: cellpace.LiveUE) -> Iterator[Any]:
        for arrival in super().move(ue):
            while not arrival.triggered:
                yield arrival | ue.next_handover()


class Turning(Live):
    """It takes its next leg at each handover."""

    def move(self, ue: cellpace.LiveUE) -> Iterator[Any]:
        for _ in super().move(ue):
            yield ue.next_handover() | ue.env.timeout(self.leg_s)
