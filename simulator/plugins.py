"""Run users' classes so that their faults are reported as theirs."""

import inspect
import math
import sysconfig
import traceback
from collections.abc import AsyncGenerator, Coroutine, Generator, Hashable, Iterable
from pathlib import Path
from types import GeneratorType, TracebackType
from typing import Any, TypeVar

from estimators.interface import STATES, Estimate, Handover, Measurement, state_of
from estimators.support.errors import ArgumentError, InputError

Function = TypeVar("Function")

_OUR_PACKAGES = ("estimators", "simulator", "reports", "scenarios")
_OUR_FOLDERS = [Path(__file__).parents[1] / package for package in _OUR_PACKAGES]


class blame:
    """A context in which any exception becomes an `InputError` that names `who` and the line."""

    def __init__(self, who: str) -> None:
        self._who = who

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: Any, error: BaseException | None, trace: TracebackType | None) -> None:
        if error is None or isinstance(error, InputError | MemoryError):
            return
        if isinstance(error, Exception | SystemExit):
            raise blamed(self._who, error) from error


class blame_if_users(blame):
    """As `blame`, for a hook that our own classes have too. A bug in those stays a bug."""

    def __exit__(self, kind: Any, error: BaseException | None, trace: TracebackType | None) -> None:
        if any(_is_users(frame.filename) for frame in traceback.extract_tb(trace)):
            super().__exit__(kind, error, trace)


def blamed(who: str, error: BaseException, own_frames: int = 1) -> InputError:
    """The error to show. The traceback begins with `own_frames` frames that are not the user's."""
    frames = traceback.extract_tb(error.__traceback__)[own_frames:]
    users_frames = [frame for frame in frames if _is_users(frame.filename)] or frames
    where = ""
    if users_frames and not isinstance(error, SyntaxError):  # Its own text names the place.
        last = users_frames[-1]
        where = f" ({Path(last.filename).name}, line {last.lineno})"
    return InputError(f"{who} raised {type(error).__name__}: {error}{where}")


def _is_users(filename: str) -> bool:
    is_ours = any(Path(filename).is_relative_to(folder) for folder in _OUR_FOLDERS)
    is_pythons = Path(filename).is_relative_to(sysconfig.get_path("stdlib"))
    return "site-packages" not in filename and not (is_ours or is_pythons)


def plain_function(function: Function, given_to: str) -> Function:
    """Refuse a generator function, as a call would run none of it."""
    if not callable(function):
        raise ArgumentError(f"{given_to} takes a function, not {function!r:.80}")
    if inspect.isgeneratorfunction(function):
        raise InputError(
            f"{given_to} takes a plain function, but this one yields; "
            "to run it as a SimPy process, hand it to simulation.env.process"
        )
    return function


def has_method(model: object, name: str, arguments: int) -> bool:
    """Whether a model has a method of this name that takes so many arguments."""
    try:
        inspect.signature(getattr(model, name)).bind(*range(arguments))
    except (AttributeError, TypeError, ValueError):
        return False
    return True


class CheckedEstimator:
    """A user's estimator, which may answer with a bare speed and leave the state to us."""

    def __init__(self, inner: Any, who: str, thresholds_kmh: tuple[float, float]) -> None:
        self._inner = inner
        self._who = who
        self._thresholds_kmh = thresholds_kmh
        self._blame = blame(who)
        self.detail_names = tuple(getattr(inner, "detail_names", ()))

    def measure(self, measurement: Measurement) -> None:
        with self._blame:
            self._check_has_run("measure", self._inner.measure(measurement))

    def start(self, t_s: float, cell: Hashable) -> None:
        if callable(getattr(self._inner, "start", None)):
            with self._blame:
                self._check_has_run("start", self._inner.start(t_s, cell))

    def observe(self, handover: Handover) -> None:
        with self._blame:
            self._check_has_run("observe", self._inner.observe(handover))

    def estimate(self, t_s: float) -> Estimate:
        with self._blame:
            answer = self._inner.estimate(t_s)
        if isinstance(answer, GeneratorType) and inspect.isgeneratorfunction(self._inner.estimate):
            self._check_has_run("estimate", answer)
        try:
            estimate = _as_estimate(answer)
        except (TypeError, ValueError, OverflowError):
            raise self._refusal(answer, "which is no speed and no Estimate") from None
        has_speed = not math.isnan(estimate.speed_kmh)
        if not (has_speed or estimate.details):
            estimate = estimate._replace(details=(math.nan,) * len(self.detail_names))
        if len(estimate.details) != len(self.detail_names):
            raise self._refusal(answer, f"but it has {len(self.detail_names)} detail_names")
        if estimate.state not in (*STATES, None):
            raise self._refusal(answer, f"whose state is none of {', '.join(STATES)}")
        if estimate.lo_kmh > estimate.hi_kmh:
            raise self._refusal(answer, "whose interval ends below its start")
        if has_speed and estimate.state is None:
            return estimate._replace(state=state_of(estimate.speed_kmh, self._thresholds_kmh))
        return estimate

    def _check_has_run(self, method: str, returned: Any) -> None:
        """Refuse a method that yields or is async, as the call has run none of it."""
        if returned is not None and isinstance(returned, Generator | Coroutine | AsyncGenerator):
            if isinstance(returned, Coroutine):
                returned.close()  # Or Python would warn of it too.
            raise InputError(
                f"{self._who}: its method {method} yields or is async, so it would never run. "
                "An estimator is no SimPy process; make it a plain method"
            )

    def _refusal(self, answer: Any, cause: str) -> InputError:
        return InputError(f"{self._who} answers {answer!r:.80}, {cause}")


def _as_estimate(answer: Any) -> Estimate:
    """None, like NaN, stands for what the estimator does not know."""
    if isinstance(answer, str | bytes):
        raise TypeError
    given = Estimate(*answer) if isinstance(answer, Iterable) else Estimate(answer)
    return Estimate(
        speed_kmh=_as_float(given.speed_kmh),
        lo_kmh=_as_float(given.lo_kmh),
        hi_kmh=_as_float(given.hi_kmh),
        state=given.state,
        details=tuple(map(_as_float, given.details)),
    )


def _as_float(value: Any) -> float:
    return math.nan if value is None else float(value)
