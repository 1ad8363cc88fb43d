"""A SimPy environment in which what happens at one instant has a fixed order, and time must pass.

SimPy runs simultaneous events in the order in which they were scheduled. Whether a model that
wakes at a window's end saw that window's estimate would then depend on when the trip last woke,
and so on every listener and estimator. Here an instant has four parts:

1. the trips' events, and so the listeners, UE by UE;
2. the arrivals of live UEs, in the same order, unless a listener has just replaced the leg;
3. the models and other processes, in SimPy's own order;
4. live trips take up the orders that were given (`end_of_instant`).
"""

import math
from collections.abc import Callable, Generator
from typing import Any, cast

import simpy
from simpy.events import NORMAL, EventPriority

from estimators.support.errors import InputError
from estimators.support.units import TIME_DECIMALS

TICKS_PER_S = 10**TIME_DECIMALS
ROUNDING_SHARE = 1e-14  # Of a time. A few sums of delays are off by less.

# Time stands still if so many immediate events, and so many more for each UE, fall within a span.
STALL_EVENTS = 100_000
STALL_EVENTS_PER_UE = 100
STALL_SPAN_S = 0.02
IMMEDIATE_S = 1e-5  # An event with a longer delay lets time pass.

Events = Generator[Any, Any, Any]  # A user's process.
Process = Generator[simpy.Event, Any, None]  # One of ours.


class TimeoutAt(simpy.Timeout):
    """A trip's wait until a time. At one instant, the lowest priority number comes first."""

    def __init__(self, env: simpy.Environment, t_s: float, priority: int) -> None:
        self.priority = priority
        simpy.Timeout.__init__(self, env, _delay_s(env.now, t_s, -math.inf))


def end_of_instant(env: simpy.Environment) -> simpy.Event:
    """An event that comes after all that models and processes do at this time."""
    return TimeoutAt(env, env.now, NORMAL + 1)


def on_tick_s(t_s: float) -> float:
    """A time as a whole microsecond, if only rounding keeps it off one.

    Three sleeps of 0.2 s thus end at the very instant of the report at 0.6 s.
    """
    ticks = t_s * TICKS_PER_S
    tick_s = t_s if math.isinf(ticks) else round(ticks) / TICKS_PER_S
    return tick_s if abs(t_s - tick_s) <= ROUNDING_SHARE * t_s else t_s


def _delay_s(now_s: float, end_s: float, rather: float) -> float:
    """The delay that ends at a time. If no float does, it is off towards `rather`."""
    delay_s = end_s - now_s
    if now_s + delay_s == end_s:
        return delay_s
    is_on_wrong_side = (now_s + delay_s > end_s) != (rather > end_s)
    return math.nextafter(delay_s, rather) if is_on_wrong_side else delay_s


class NamedProcess(simpy.Process):
    """A user's process. `who` names it in messages."""

    def __init__(self, env: "Environment", generator: Events, who: str) -> None:
        self.who = who
        super().__init__(env, generator)


class Environment(simpy.Environment):
    """The environment of a simulation with so many UEs."""

    def __init__(self, ues: int = 1) -> None:
        super().__init__()
        self._most_events = STALL_EVENTS + STALL_EVENTS_PER_UE * ues
        self._events = 0
        self._counting_since_s = 0.0
        self.process = self._start_users_process  # type: ignore[method-assign]

    def schedule(
        self, event: simpy.Event, priority: EventPriority = NORMAL, delay: float = 0
    ) -> None:
        if type(event) is TimeoutAt:
            priority = event.priority  # type: ignore[assignment]
        elif delay:
            delay = self._checked_delay_s(delay)
        elif isinstance(event, simpy.Process):
            _stop_if_aborted(event)
        else:
            self._count_event()
        simpy.Environment.schedule(self, event, priority, delay)

    def _checked_delay_s(self, delay_s: float) -> float:
        """That of a user's timeout. It ends on its tick, or just after, so that trips go first."""
        if math.isnan(delay_s):  # SimPy would take it, and its clock would become NaN.
            raise ValueError("a timeout's delay is NaN")
        if delay_s < IMMEDIATE_S:
            self._count_event()
        now_s = self.now
        end_s = now_s + delay_s
        tick_s = on_tick_s(end_s)
        if tick_s == end_s or tick_s < now_s:
            return delay_s
        return _delay_s(now_s, tick_s, rather=math.inf)

    def _count_event(self) -> None:
        """Refuse a loop of events in which the clock stands still, or nearly so."""
        self._events += 1
        if self._events <= self._most_events:
            return
        if self.now - self._counting_since_s < STALL_SPAN_S:
            who = getattr(self.active_process, "who", "a SimPy process")
            raise InputError(
                f"{who}: time never advances; at {self.now:g} s there are more than the limit of "
                f"{self._most_events:,} events in {STALL_SPAN_S:g} s. Does a loop wait for no time?"
            )
        self._events = 0
        self._counting_since_s = self.now

    def _start_users_process(self, generator: Events) -> simpy.Process:
        """What `env.process` does here."""
        if not hasattr(generator, "throw"):
            return simpy.Process(self, generator)  # Which refuses it.
        name = getattr(generator, "__name__", "process")
        who = f"the SimPy process {name}"
        checked = self.checked(generator, who)
        checked.__name__ = name  # type: ignore[attr-defined]
        return NamedProcess(self, checked, who)

    def checked(self, generator: Events, who: str) -> Events:
        """As `yield from generator`, but it refuses what is no event, and a loop on past ones."""
        resume: Callable[[Any], Any] = generator.send
        outcome = None
        while True:
            try:
                event = resume(outcome)
            except StopIteration as end:
                return end.value
            if not isinstance(event, simpy.Event):
                raise InputError(f"{who} yields {event!r:.40} at {self.now:g} s, which is no event")
            if event.callbacks is None:  # It is past, so SimPy goes on at once.
                self._count_event()
            try:
                outcome = yield event
                resume = generator.send
            except Exception as error:  # An interrupt, or an event that has failed.
                outcome = error
                resume = generator.throw


def _stop_if_aborted(event: simpy.Process) -> None:
    """Raise Ctrl-C at once. To SimPy it only ends one process, while the others go on."""
    if not event.ok and not isinstance(event.value, Exception):
        raise cast(BaseException, event.value)
