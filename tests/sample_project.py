"""A user's project on disk: a scenario with a model file, its neighbour and two tables."""

from helpers import write

SCENARIO = """duration_s = 30
layout = { kind = "file", path = "data/sites.csv" }
ues = [
  { name = "car", mobility = { kind = "model.py:Car" } },
  { name = "bus", mobility = { kind = "track", path = "data/bus.csv" } },
]
"""
MODEL = """from pace import SPEED_MPS
class Car:
    def waypoints(self, start, rng):
        return [(0, 0, 9), (30, 30 * SPEED_MPS, 9)]
"""
SITES = "id,x,y\n" + "".join(f"c{i},{i * 37 % 400},{i * i % 97}\n" for i in range(30))


def project(folder="project", speed_mps=10):
    write(f"{folder}/data/sites.csv", SITES)
    write(f"{folder}/data/bus.csv", "t,x,y\n0,0,50\n30,300,50\n")
    write(f"{folder}/model.py", MODEL)
    write(f"{folder}/pace.py", f"SPEED_MPS = {speed_mps}")
    return write(f"{folder}/s.toml", SCENARIO)
