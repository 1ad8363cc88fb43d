import numpy as np

STEP_S = 1.0
# The intelligent driver model of Treiber, Hennecke and Helbing, Phys. Rev. E 62, 1805 (2000).
DESIRED_MPS = 30.0
HEADWAY_S = 1.5
JAM_GAP_M = 2.0
ACCEL_MPS2 = 0.7
BRAKE_MPS2 = 1.7
CAR_M = 5.0


class RingRoad:
    """Cars that follow one another round a ring. They start in a queue, which never clears."""

    def __init__(self, length_m: float = 2500) -> None:
        self.length_m = length_m

    def setup(self, env, rng):
        self.cars = []
        env.process(self.drive(env))

    def move(self, ue):
        ue.place(*self.place_m(ue.number * (CAR_M + JAM_GAP_M)))
        self.cars.append(ue)
        yield ue.env.event()  # It never happens: `drive` gives the orders until the run ends.

    def drive(self, env):
        along_m = np.arange(len(self.cars)) * (CAR_M + JAM_GAP_M)
        speed_mps = np.zeros(len(self.cars))
        while True:
            gap_m = np.diff(along_m, append=along_m[0] + self.length_m) - CAR_M
            closing_mps = speed_mps - np.roll(speed_mps, -1)
            braking_m = speed_mps * closing_mps / (2 * np.sqrt(ACCEL_MPS2 * BRAKE_MPS2))
            wanted_gap_m = JAM_GAP_M + np.maximum(speed_mps * HEADWAY_S + braking_m, 0)
            urge = 1 - (speed_mps / DESIRED_MPS) ** 4 - (wanted_gap_m / gap_m) ** 2
            speed_mps = np.maximum(speed_mps + ACCEL_MPS2 * urge * STEP_S, 0)
            along_m += speed_mps * STEP_S
            for car, next_m in zip(self.cars, along_m, strict=True):
                car.go_to(*self.place_m(next_m), in_s=STEP_S)
            yield env.timeout(STEP_S)

    def place_m(self, along_m):
        radius_m = self.length_m / (2 * np.pi)
        return radius_m * np.cos(along_m / radius_m), radius_m * np.sin(along_m / radius_m)
