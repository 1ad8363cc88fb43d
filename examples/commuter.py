import math


class Commuter:
    """Drives to work and back for ever, and waits a random time at each end."""

    def __init__(self, speed_kmh: float, distance_m: float = 1500, mean_wait_s: float = 30) -> None:
        self.drive_s = distance_m / (speed_kmh / 3.6)
        self.distance_m = distance_m
        self.mean_wait_s = mean_wait_s

    def waypoints(self, start, rng):
        heading = rng.uniform(0, 2 * math.pi)
        work_x_m = start[0] + self.distance_m * math.cos(heading)
        work_y_m = start[1] + self.distance_m * math.sin(heading)
        t_s = 0.0
        while True:
            for x_m, y_m in (start, (work_x_m, work_y_m)):
                yield t_s, x_m, y_m
                t_s += rng.exponential(self.mean_wait_s)
                yield t_s, x_m, y_m
                t_s += self.drive_s
