"""The world: layouts, movement, handover rules, the SimPy engine and the Monte Carlo sampler."""

import runpy
from pathlib import Path

import lazy_loader

# A user's own file may hide a package that this one imports. The check says so by name.
_name_clashes = runpy.run_path(str(Path(__file__).parents[1] / "cellpace" / "name_clashes.py"))
_name_clashes["refuse_hidden"]("estimators")

# The public names stand in __init__.pyi and load on first use, which keeps start-up short.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
