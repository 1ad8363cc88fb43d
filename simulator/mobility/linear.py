import itertools
from collections.abc import Iterator
from typing import ClassVar

from estimators.support.parameters import MAX_SPEED_KMH, model, parameter
from estimators.support.units import KMH_PER_MPS, S_PER_H
from simulator.mobility.base import Straight


@model
class Linear(Straight):
    """A straight line at a constant speed: the paper's model."""

    endless: ClassVar[bool] = True

    speed_kmh: float = parameter("The speed.", ge=0, le=MAX_SPEED_KMH)

    def progress(self) -> Iterator[tuple[float, float, float]]:
        for t_s in itertools.count(0.0, S_PER_H):
            yield t_s, self.speed_kmh / KMH_PER_MPS * t_s, 0.0
