from .catalogue import list_kinds
from .comparison import compare_estimators
from .exports import export_graphml, export_ns2
from .loading import builtin_scenarios, init, load
from .log_calibration import calibrate
from .log_estimation import estimate
from .paper.reproduction import reproduce_paper
from .readers.model_file import load_calibration
from .runner import run
from .scenario import Scenario
from .sweeps import SweepResult, sweep
from .world import network

__all__ = [
    "Scenario",
    "SweepResult",
    "builtin_scenarios",
    "calibrate",
    "compare_estimators",
    "estimate",
    "export_graphml",
    "export_ns2",
    "init",
    "list_kinds",
    "load",
    "load_calibration",
    "network",
    "reproduce_paper",
    "run",
    "sweep",
]
