from .engine import Simulation
from .handover.nearest import Nearest
from .layouts.hexagonal import Hexagonal
from .layouts.matern_cluster import MaternCluster
from .layouts.matern_hardcore import MaternHardcore
from .layouts.poisson import Poisson
from .mobility.linear import Linear
from .mobility.rwp import RandomWaypoint
from .mobility.track import Track
from .mobility.train import Train
from .network import Network
from .ue import UE

__all__ = [
    "Hexagonal",
    "Linear",
    "MaternCluster",
    "MaternHardcore",
    "Nearest",
    "Network",
    "Poisson",
    "RandomWaypoint",
    "Simulation",
    "Track",
    "Train",
    "UE",
]
