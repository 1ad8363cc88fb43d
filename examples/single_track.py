import simpy


class SingleTrack:
    """Trains from both ends of a line, whose middle kilometre holds one train at a time."""

    def setup(self, env, rng):
        self.section = simpy.Resource(env, capacity=1)

    def move(self, ue):
        side = 1 if ue.number % 2 else -1
        ue.place(side * 1500, 0)
        yield ue.env.timeout(ue.rng.uniform(0, 60))
        yield ue.go_to(side * 500, 0, speed_kmh=100)
        with self.section.request() as turn:
            yield turn
            yield ue.go_to(-side * 500, 0, speed_kmh=60)
        yield ue.go_to(-side * 1500, 0, speed_kmh=100)
