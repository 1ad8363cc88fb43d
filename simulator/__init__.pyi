from .engine.live import LiveUE
from .engine.simulation import Simulation
from .engine.ue import UE
from .handover.a3 import A3
from .handover.base import Failure
from .handover.cho import ConditionalHandover
from .handover.idle import Idle
from .handover.nearest import Nearest
from .handover.policies import Radio
from .handover.policy_interface import Execute, Policy, Prepare, RadioEvent
from .handover.settings import Macro
from .layouts.hexagonal import Hexagonal
from .layouts.matern_cluster import MaternCluster
from .layouts.matern_hardcore import MaternHardcore
from .layouts.network import Network
from .layouts.poisson import Poisson
from .layouts.trackside import Trackside
from .mobility.classic_rwp import ClassicRandomWaypoint
from .mobility.gauss_markov import GaussMarkov
from .mobility.linear import Linear
from .mobility.manhattan import Manhattan
from .mobility.profile import Profile
from .mobility.rwp import RandomWaypoint
from .mobility.streets import Streets
from .mobility.track import Track
from .mobility.train import Train
from .mobility.waypoints import Waypoint
from .montecarlo.sampler import CountSample, sample_counts
from .radio.channels.interface import Cells, Channel
from .radio.channels.log_distance import LogDistance
from .radio.channels.radio_map import RadioMap
from .radio.channels.rural import RMa
from .radio.channels.urban import UMa, UMi

__all__ = [
    "A3",
    "Cells",
    "Channel",
    "ClassicRandomWaypoint",
    "ConditionalHandover",
    "CountSample",
    "Execute",
    "Failure",
    "GaussMarkov",
    "Hexagonal",
    "Idle",
    "Linear",
    "LiveUE",
    "LogDistance",
    "Macro",
    "Manhattan",
    "MaternCluster",
    "MaternHardcore",
    "Nearest",
    "Network",
    "Poisson",
    "Policy",
    "Prepare",
    "Profile",
    "Radio",
    "RadioEvent",
    "RadioMap",
    "RMa",
    "RandomWaypoint",
    "Simulation",
    "Streets",
    "Track",
    "Trackside",
    "Train",
    "Waypoint",
    "UE",
    "UMa",
    "UMi",
    "sample_counts",
]
