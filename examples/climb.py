from cellpace import Waypoint


class Climb:
    """A drone that flies east at 54 km/h: low at first, then climbing, then at its top height."""

    def __init__(self, top_m: float = 120) -> None:
        self.top_m = top_m

    def waypoints(self, start, rng):
        x_m, y_m = start
        yield Waypoint(0, x_m, y_m, height_m=0)
        yield Waypoint(5, x_m, y_m, height_m=5)  # Straight up.
        yield Waypoint(305, x_m + 4500, y_m)
        yield Waypoint(425, x_m + 6300, y_m, height_m=self.top_m)
        yield Waypoint(725, x_m + 10_800, y_m)
