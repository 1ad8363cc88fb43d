"""A train that runs from station to station on a straight line."""

import math
from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from estimators.support.parameters import model, parameter
from estimators.support.repeatable import repeatable
from estimators.support.units import KMH_PER_MPS
from simulator.mobility.base import Pause, Speed, Straight


@model
class Train(Straight):
    """A train on a straight line: it speeds up, cruises if there is room, brakes and waits.

    Notes
    -----
    This is the trip of the paper's Section 7.6, with any number of stations.

    Examples
    --------
    >>> import cellpace
    >>> train = cellpace.Train(max_speed_kmh=72, dwell_s=0, station_gaps_m=[1000])
    >>> for t_s, distance_m, accel_mps2 in train.progress():
    ...     print(t_s, distance_m, accel_mps2)
    0.0 0.0 0.0
    40.0 400.0 0.5
    50.0 600.0 0.0
    90.0 1000.0 -0.5
    """

    max_speed_kmh: Speed = parameter("The cruising speed.", default=120.0)
    accel_mps2: float = parameter("Acceleration.", default=0.5, ge=1e-3, le=100)
    decel_mps2: float = parameter("Braking, as a positive number.", default=0.5, ge=1e-3, le=100)
    dwell_s: Pause = parameter("The wait at every station, the first and last too.", default=10.0)
    station_gaps_m: list[Annotated[float, Field(gt=0, le=1e8)]] = parameter(
        "The distances between successive stations.", min_length=1
    )

    @repeatable
    def progress(self) -> Iterator[tuple[float, float, float]]:
        """Say how far the train has come whenever its acceleration changes.

        Yields
        ------
        tuple of float
            `(t_s, distance_m, accel_mps2)`, with the acceleration on the way there.
        """
        station_m = 0.0
        yield 0.0, station_m, 0.0
        t_s = self.dwell_s
        if self.dwell_s > 0:
            yield t_s, station_m, 0.0

        for gap_m in self.station_gaps_m:
            # The speed v at which speeding up and braking, v²/2a each, fill the whole gap.
            reachable_mps = math.sqrt(2 * gap_m / (1 / self.accel_mps2 + 1 / self.decel_mps2))
            top_mps = min(self.max_speed_kmh / KMH_PER_MPS, reachable_mps)
            speeding_m = top_mps**2 / (2 * self.accel_mps2)
            braking_m = top_mps**2 / (2 * self.decel_mps2)

            t_s += top_mps / self.accel_mps2
            yield t_s, station_m + speeding_m, self.accel_mps2

            if top_mps < reachable_mps:
                cruising_m = max(gap_m - speeding_m - braking_m, 0.0)
                t_s += cruising_m / top_mps
                yield t_s, station_m + gap_m - braking_m, 0.0

            t_s += top_mps / self.decel_mps2
            station_m += gap_m
            yield t_s, station_m, -self.decel_mps2

            if self.dwell_s > 0:
                t_s += self.dwell_s
                yield t_s, station_m, 0.0
