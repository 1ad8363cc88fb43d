"""The UE's side of a trip: its estimators, and the listeners who overhear it."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import repeat
from operator import itemgetter
from typing import Any

from estimators.interface import Estimate, Handover, Measurement
from estimators.support.errors import InputError, suggestion
from simulator.engine.ue import UE
from simulator.handover.base import Failure
from simulator.recording.windows import Clock, EstimatorSlot

HandoverListener = Callable[[UE, Handover], Any]
FailureListener = Callable[[UE, Failure], Any]
MeasurementListener = Callable[[UE, Measurement], Any]
EstimateListener = Callable[[UE, str, float, Estimate], Any]

# An entry of a timeline: a time in seconds, what to call then, and its argument.
Entry = tuple[float, Callable[[Any], None], Any]
time_of = itemgetter(0)


@dataclass
class Listeners:
    handover: list[HandoverListener] = field(default_factory=list)
    failure: list[FailureListener] = field(default_factory=list)
    measurement: list[MeasurementListener] = field(default_factory=list)
    estimate: list[EstimateListener] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.handover or self.failure or self.measurement or self.estimate)


def _up_to_date(read: Callable[..., Any]) -> Any:
    """A method of `dict` that first lets a `LatestEstimates` catch up."""

    def method(self: "LatestEstimates", *arguments: Any) -> Any:
        if self.before_reading:
            self.before_reading()
        return read(self, *arguments)

    return method


class LatestEstimates(dict[str, Estimate]):
    """A UE's estimates by name. One that is yet to come reads as one that does not know.

    A model may keep this dict, so a trip that is computed behind must catch up on each reading.
    """

    before_reading: Callable[[], None] | None = None

    __contains__ = _up_to_date(dict.__contains__)
    __eq__ = _up_to_date(dict.__eq__)
    __getitem__ = _up_to_date(dict.__getitem__)
    __iter__ = _up_to_date(dict.__iter__)
    __len__ = _up_to_date(dict.__len__)
    __ne__ = _up_to_date(dict.__ne__)
    __repr__ = _up_to_date(dict.__repr__)
    copy = _up_to_date(dict.copy)
    get = _up_to_date(dict.get)
    # These views read through the methods above, so they can be kept too.
    items: Any = Mapping.items
    keys: Any = Mapping.keys
    values: Any = Mapping.values

    def __init__(self, names: Sequence[str]) -> None:
        super().__init__()
        self._names = names

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy has the estimates of this moment, and no tie to the trip."""
        return LatestEstimates, (self._names,), None, None, iter(self.items())

    def __missing__(self, name: str) -> Estimate:
        if name not in self._names:
            hint = suggestion(str(name), self._names)
            raise InputError(f"estimates: no estimator is called {name!r}; {hint}")
        return Estimate(float("nan"))


class _RunningEstimator:
    """One UE's estimator, the ends of its windows, and its answers since they were last taken."""

    def __init__(self, slot: EstimatorSlot, start_s: float, cell: Hashable) -> None:
        self.slot = slot
        self.estimator: Any = slot.started(start_s, cell)
        self.window_ends = Clock(start_s + slot.window_s, slot.step_s)
        self.answers: list[Estimate] = []


class Handset:
    def __init__(self, ue: UE, slots: Sequence[EstimatorSlot], listeners: Listeners) -> None:
        self._ue = ue
        self._cell: Hashable = None
        self._estimates = ue.estimates
        self._slots = slots
        self._listeners = listeners
        self._running: list[_RunningEstimator] = []
        self._measuring: list[Any] = []
        self.observers: list[Any] = []  # All that `observe` this UE's handovers.
        self._settled_s = -math.inf

    @property
    def settled_s(self) -> float:
        """Up to this time everything is counted, so that no new handover may fall on it."""
        return self._settled_s

    def settle(self, t_s: float) -> None:
        self._settled_s = max(self._settled_s, t_s)

    @cached_property
    def wants_measurements(self) -> bool:
        return bool(self._listeners.measurement) or any(slot.measures for slot in self._slots)

    def switch_on(self, t_s: float, cell: Hashable) -> None:
        self._cell = self._ue.cell = cell
        for slot in self._slots:
            running = _RunningEstimator(slot, t_s, cell)
            self._running.append(running)
            self.observers.append(running.estimator)
            if slot.measures:
                self._measuring.append(running.estimator)

    def hand_over(self, handover: Handover) -> None:
        ue = self._ue
        if handover.from_tier == "small" or handover.from_cell == self._cell:
            self._cell = ue.cell = handover.to_cell  # A second carrier has no say in it.
        for observer in self.observers:
            observer.observe(handover)
        for listener in self._listeners.handover:
            listener(ue, handover)

    def fail(self, failure: Failure) -> None:
        for listener in self._listeners.failure:
            listener(self._ue, failure)

    def measure(self, measurement: Measurement) -> None:
        for estimator in self._measuring:
            estimator.measure(_own_copy(measurement))
        for listener in self._listeners.measurement:
            listener(self._ue, _own_copy(measurement))

    def window_ends(self, until_s: float) -> list[Entry]:
        """The estimates that are due up to a time."""
        entries: list[Entry] = []
        for running in self._running:
            ends_s = running.window_ends.due(until_s).tolist()
            if ends_s:
                entries += zip(ends_s, repeat(partial(self._end_window, running)), ends_s)
        entries.sort(key=time_of)
        return entries

    def _end_window(self, running: _RunningEstimator, t_s: float) -> None:
        estimate = running.estimator.estimate(t_s)
        running.answers.append(estimate)
        running.window_ends.used += 1
        self.settle(t_s)
        self._estimates[running.slot.name] = estimate
        for listener in self._listeners.estimate:
            listener(self._ue, running.slot.name, t_s, estimate)

    def mobility_state(self, name: str, t_s: float) -> str:
        """As an estimator sees it. Only one that an extra call cannot disturb is asked anew."""
        running = next(each for each in self._running if each.slot.name == name)
        if running.slot.is_repeatable:
            estimate = running.estimator.estimate(t_s)
        else:
            estimate = self._estimates[name]
        return estimate.state or "low"

    def take_answers(self) -> list[list[Estimate]]:
        answers = [running.answers for running in self._running]
        for running in self._running:
            running.answers = []
        return answers


def _own_copy(measurement: Measurement) -> Measurement:
    """So that nobody changes what the next one hears."""
    return measurement._replace(neighbours=dict(measurement.neighbours))
