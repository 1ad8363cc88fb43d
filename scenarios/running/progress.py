"""Tell the caller how far long work has come."""

import math
from collections.abc import Callable
from typing import Any

Progress = Callable[[int, int], Any]
"""Called with the units of work done so far, and their total."""


class RunMeter:
    """Counts a run's finished UEs. Where trips are long, give `total_s` to count seconds."""

    def __init__(self, progress: Progress | None, ues: int, total_s: float | None) -> None:
        self._progress = progress or (lambda done, total: None)
        self._ues = ues
        self._total_s = total_s and math.ceil(total_s)
        self._finished_ues = 0
        self._finished_s = 0.0
        self._simulated_s = 0.0  # Unfinished trips included. Workers do not report those.

    def add_seconds(self, simulated_s: float) -> None:
        self._simulated_s += simulated_s
        if self._total_s:
            self._report()

    def add_trips(self, ues: int, ue_seconds: float) -> None:
        self._finished_ues += ues
        self._finished_s += ue_seconds
        self._report()

    def _report(self) -> None:
        if not self._total_s:
            self._progress(self._finished_ues, self._ues)
        elif self._finished_ues == self._ues:
            self._progress(self._total_s, self._total_s)
        else:  # The total is an estimate, so it may be reached too early.
            done_s = int(max(self._simulated_s, self._finished_s))
            self._progress(min(done_s, self._total_s - 1), self._total_s)
