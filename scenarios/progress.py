from collections.abc import Callable
from typing import Any

Progress = Callable[[int, int], Any]
"""Called with the units of work done so far, and their total."""
