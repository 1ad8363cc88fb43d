import numpy as np


class Convoy:
    """Each UE keeps a place of its own near a leader, who turns at random."""

    def __init__(self, speed_kmh: float, spread_m: float = 30, leg_s: float = 40) -> None:
        self.leg_m = speed_kmh / 3.6 * leg_s
        self.leg_s = leg_s
        self.spread_m = spread_m

    def waypoints(self, start, rng, group_rng):
        offset_m = rng.normal(0, self.spread_m, size=2)
        leader_m = np.zeros(2)
        t_s = 0.0
        while True:
            yield t_s, *(leader_m + offset_m)
            heading = group_rng.uniform(0, 2 * np.pi)  # The same for the whole group.
            leader_m += self.leg_m * np.array([np.cos(heading), np.sin(heading)])
            t_s += self.leg_s
