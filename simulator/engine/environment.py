"""A SimPy environment in which what happens at one instant has a fixed order.

SimPy runs simultaneous events in the order in which they were scheduled. Whether a model that
wakes at a window's end saw that window's estimate would then depend on when the trip last woke,
and so on every listener and estimator. Here the trips go first, in the order of their UEs.
"""

import math

import simpy
from simpy.events import NORMAL, EventPriority


class PriorityTimeout(simpy.Timeout):
    """Of the events at one instant, those with the lowest priority number come first."""

    def __init__(self, env: simpy.Environment, delay_s: float, priority: int) -> None:
        self.priority = EventPriority(priority)
        super().__init__(env, delay_s)


class Environment(simpy.Environment):
    def schedule(
        self, event: simpy.Event, priority: EventPriority = NORMAL, delay: float = 0
    ) -> None:
        if isinstance(event, PriorityTimeout):
            priority = event.priority
        elif math.isnan(delay):  # SimPy would take it, and its clock would become NaN.
            raise ValueError("a timeout's delay is NaN")
        super().schedule(event, priority, delay)
