"""A mobility model of your own: no base class, and no import from cellpace."""

import math


class Commuter:
    """Drives to work and back for ever, and waits a random time at each end."""

    def __init__(self, speed_kmh: float, distance_m: float = 1500, mean_wait_s: float = 30) -> None:
        self.drive_s = distance_m / (speed_kmh / 3.6)
        self.distance_m, self.mean_wait_s = distance_m, mean_wait_s

    def waypoints(self, start, rng):
        heading = rng.uniform(0, 2 * math.pi)
        work = (
            start[0] + self.distance_m * math.cos(heading),
            start[1] + self.distance_m * math.sin(heading),
        )
        t_s, here, there = 0.0, start, work
        while True:
            yield t_s, *here
            t_s += rng.exponential(self.mean_wait_s)
            yield t_s, *here
            t_s, here, there = t_s + self.drive_s, there, here
