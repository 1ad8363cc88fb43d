from .catalogue import list_kinds
from .loading import builtin_scenarios, init, load
from .runner import run
from .scenario import Scenario
from .world import network

__all__ = ["Scenario", "builtin_scenarios", "init", "list_kinds", "load", "network", "run"]
