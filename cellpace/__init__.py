"""Simulate mobility in dense cellular networks, and estimate speed from handovers.

This package offers every public name of `estimators`, `simulator`, `reports` and `scenarios`. Each
loads on first use, which keeps start-up short. `__init__.pyi` lists them for editors and mypy.

Examples
--------
>>> import cellpace
>>> mean = cellpace.theory.mean_handovers(speed_kmh=60, window_s=12, density_per_km2=1000)
>>> print(f"{mean:.2f}")
8.05
"""

import importlib
import sys
from typing import Any

from cellpace.name_clashes import refuse_hidden

_PACKAGES = ("estimators", "simulator", "reports", "scenarios")
refuse_hidden(*_PACKAGES)

_package_of_name = {
    name: package for package in map(importlib.import_module, _PACKAGES) for name in package.__all__
}
__all__ = sorted(_package_of_name)

# As with `os.path`, this makes `from cellpace.theory import Exact` work.
sys.modules[f"{__name__}.theory"] = importlib.import_module("estimators.theory")


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("cellpace")
    if name not in _package_of_name:
        raise AttributeError(f"module 'cellpace' has no attribute '{name}'")
    return getattr(_package_of_name[name], name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
