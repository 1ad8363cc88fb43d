from .catalogue import list_kinds
from .exports import export_graphml, export_ns2
from .loading import builtin_scenarios, init, load
from .paper.reproduction import reproduce_paper
from .runner import run
from .scenario import Scenario
from .sweeps import SweepResult, sweep
from .world import network

__all__ = [
    "Scenario",
    "SweepResult",
    "builtin_scenarios",
    "export_graphml",
    "export_ns2",
    "init",
    "list_kinds",
    "load",
    "network",
    "reproduce_paper",
    "run",
    "sweep",
]
