"""Run users' classes so that their faults are reported as theirs."""

import math
import traceback
from collections.abc import Hashable
from numbers import Real
from pathlib import Path
from types import TracebackType
from typing import Any

from estimators.errors import InputError
from estimators.interface import STATES, Estimate, Handover, state_of


class blame:
    """A context in which any exception becomes an `InputError` that names `who` and the line."""

    def __init__(self, who: str) -> None:
        self._who = who

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: Any, error: BaseException | None, trace: TracebackType | None) -> None:
        if isinstance(error, Exception | SystemExit) and not isinstance(error, InputError | MemoryError):
            frames = traceback.extract_tb(trace)[1:]
            shown = [frame for frame in frames if "site-packages" not in frame.filename] or frames
            where = f" ({Path(shown[-1].filename).name}, line {shown[-1].lineno})" if shown else ""
            if isinstance(error, SyntaxError):
                where = ""  # Its own text names the place.
            raise InputError(f"{self._who} raised {kind.__name__}: {error}{where}") from error


class CheckedEstimator:
    """A user's estimator, which may answer with a bare speed and leave the state to us."""

    def __init__(self, inner: Any, who: str, thresholds_kmh: tuple[float, float]) -> None:
        self._inner, self._who, self._thresholds_kmh = inner, who, thresholds_kmh
        self._blame = blame(who)
        self.detail_names = tuple(getattr(inner, "detail_names", ()))

    def start(self, t_s: float, cell: Hashable) -> None:
        if callable(getattr(self._inner, "start", None)):
            with self._blame:
                self._inner.start(t_s, cell)

    def observe(self, handover: Handover) -> None:
        with self._blame:
            self._inner.observe(handover)

    def estimate(self, t_s: float) -> Estimate:
        with self._blame:
            answer = self._inner.estimate(t_s)
        try:
            given = Estimate(float(answer)) if isinstance(answer, Real) else Estimate(*answer)
            speed, lower, upper = (float(value) for value in given[:3])
            details = tuple(float(value) for value in given.details)
            usable = given.state in (*STATES, None) and len(details) == len(self.detail_names)
        except (TypeError, ValueError):
            usable = False
        if not usable or math.isinf(speed):
            raise InputError(f"{self._who} answers {answer!r:.80}, which is no speed and no Estimate")
        state = given.state or (None if math.isnan(speed) else state_of(speed, self._thresholds_kmh))
        return Estimate(speed, lower, upper, state, details)
