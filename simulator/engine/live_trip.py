"""A live UE's trip, which is computed ahead while it is watched, and behind while it is not.

Watched, it plans along the route's current leg and waits for each event of that plan. An order
that replaces the leg breaks the plan off, which takes back what has not happened yet. This is the
plain process, which defines the results.

Otherwise the legs only add to a backlog. That is run as one path when someone asks for the UE's
cell or estimates, when it has grown large, and at the end.

    state      `_plan`   what moves it on
    behind     None      `catch_up`, `clear_backlog`, or `_go_on` once it is watched or has ended
    on a plan  set       `_play` at each of its timeouts, or `_go_on` once the leg is replaced
"""

from collections.abc import Callable
from typing import NamedTuple, cast

import simpy

from estimators.interface import Handover
from estimators.support.units import TIE_S
from simulator.engine.environment import Process, end_of_instant
from simulator.engine.legs import Backlog, Leg
from simulator.engine.live_route import LiveRoute
from simulator.engine.trip import Trip
from simulator.mobility.path import Path
from simulator.mobility.waypoints import PIECE_S

SHORTEST_PLAN_S = 2.0
FIRST_PLAN_S = 60.0
SHORTEST_REST_OF_LEG_S = 1e-3  # Less than this is not left over for another plan.
MOST_CORNERS = 512  # Of a backlog.


class _Plan(NamedTuple):
    leg: Leg
    path: Path
    steps: Process  # Those of `Trip.travel`.


class HandoverWait:
    """The event of a UE's next handover, as long as a model may be waiting for it.

    All UEs on board are then watched, so that a turn right on a border treats them alike.
    """

    def __init__(self, env: simpy.Environment, route: LiveRoute) -> None:
        self._event: simpy.Event | None = None
        self._env = env
        self._route = route
        self._last_heard_s = float("nan")  # The time of the last handover that was waited for,
        self._unheard: list[Handover] = []  # and the others of that very instant.

    def next_event(self) -> simpy.Event:
        if self._unheard and self._env.now - self._last_heard_s <= TIE_S:
            return self._env.event().succeed(self._unheard.pop(0))
        if self._event is None:
            for follower in self._route.followers:
                follower.prepare_to_be_watched()  # So no earlier handover counts as the next.
            self._event = simpy.Event(self._env)
            self._route.awaited_handovers += 1
        return self._event

    def observe(self, handover: Handover) -> None:
        if self._event is not None:
            self._event.succeed(handover)
            self._event = None
            self._route.awaited_handovers -= 1
            self._last_heard_s = handover.t_s
            self._unheard.clear()
        elif handover.t_s == self._last_heard_s:  # On the other carrier.
            self._unheard.append(handover)


class LiveTrip:
    """Drives a `Trip` along a `LiveRoute`.

    It takes the trip's steps itself, as they must also run in the middle of a process that asks.

    Attributes
    ----------
    has_audience : bool
        Whether listeners or a policy need every event at its time.
    ended : simpy.Event
        The end of the trip.
    has_failed : bool
        Whether an estimator, a policy or a listener has raised.
    """

    def __init__(
        self, env: simpy.Environment, trip: Trip, route: LiveRoute, wait: HandoverWait
    ) -> None:
        self.has_audience = trip.has_policy
        self.ended = env.event()
        self.has_failed = False
        self._env = env
        self._trip = trip
        self._route = route
        self._backlog = Backlog(0.0, route.leg)
        self._plan: _Plan | None = None
        self._awaited: simpy.Event | None = None  # The timeout of the plan's next step.
        self._is_running = False
        self._is_due_to_go_on = False
        trip.handset.observers.append(wait)
        route.followers.append(self)

    # What others ask.

    def catch_up(self) -> None:
        """Let everything happen up to now."""
        if self._is_idle and self._is_behind:
            self._run(self._travel_to_now)

    def clear_backlog(self) -> None:
        if self._is_idle:
            self._backlog.add(self._env.now, self._route.leg)
            self._run(self._travel_backlog)

    def on_turn(self, t_s: float, leg: Leg) -> None:
        if self._plan is None:
            self._backlog.add(t_s, leg)
        if self._plan or self._is_watched or self._route.has_ended:
            self._go_on_soon()
        elif len(self._backlog) >= MOST_CORNERS:
            self.clear_backlog()

    def prepare_to_be_watched(self) -> None:
        if self._plan is None:  # At the end of a plan it sees for itself whether it is watched.
            self.catch_up()
            self._go_on_soon()

    def _go_on_soon(self) -> None:
        """Look at the route again once the models have given their orders of this instant."""
        if not self._is_due_to_go_on:
            self._is_due_to_go_on = True
            end_of_instant(self._env).callbacks.append(self._on_due)

    # What SimPy calls.

    def process(self) -> Process:
        """The trip from its start to its end."""
        self._run(self._go_on)
        yield self.ended
        log = self._trip.log
        log.movement.orders = self._route.orders
        log.movement.late_orders = self._route.late_orders
        self._trip.close()

    def _on_due(self, _: simpy.Event) -> None:
        self._is_due_to_go_on = False
        self._run(self._go_on)

    def _on_timeout(self, timeout: simpy.Event) -> None:
        if timeout is self._awaited:  # Otherwise its plan was broken off.
            self._run(self._play)

    # The steps.

    @property
    def _is_watched(self) -> bool:
        return self.has_audience or self._route.awaited_handovers > 0

    @property
    def _is_behind(self) -> bool:
        return self._backlog.start_s < self._env.now - TIE_S or not self._trip.has_begun

    @property
    def _is_idle(self) -> bool:
        """Whether it has no plan, is not in the middle of a step, and is not over."""
        return not (self._plan or self._is_running or self.ended.triggered)

    def _run(self, step: Callable[[], None]) -> None:
        """Take a step. One that raises leaves the trip running, so that no read resumes it."""
        self._is_running = True
        try:
            step()
        except BaseException as error:
            self.has_failed = True
            # So the run stops, even if the one who has asked catches this and goes on.
            self._env.event().fail(cast(Exception, error))
            raise
        self._is_running = False

    def _go_on(self) -> None:
        if self.ended.triggered:
            return
        if self._plan and self._plan.leg is not self._route.leg:
            self._break_off(self._plan)
        if self._route.has_ended:
            self._travel_backlog()
            self.ended.succeed()
        elif self._is_watched and self._plan is None:
            self._travel_backlog()
            self._plan_ahead()

    def _travel_to_now(self) -> None:
        self._travel_backlog()
        # Whoever asks in the middle of a leg may well ask again, which a plan answers for nothing.
        if self._is_behind:
            self._plan_ahead()

    def _travel_backlog(self) -> None:
        if self._backlog.end_s > self._backlog.start_s:
            path = self._backlog.path()
            self._backlog.drop(path)
            for _ in self._trip.travel(path, is_watched=False):
                raise AssertionError("the past takes no waiting")

    def _plan_ahead(self) -> None:
        leg = self._route.leg
        end_s = self._env.now + self._plan_s()
        if end_s > leg.end_s - SHORTEST_REST_OF_LEG_S:
            end_s = leg.end_s
        end_s = min(end_s, self._route.last_s)
        if end_s > self._backlog.start_s + TIE_S and not self._route.has_ended:
            path = self._backlog.path_ahead(leg, end_s)
            steps = self._trip.travel(path, is_watched=True, can_break_off=True)
            self._plan = _Plan(leg, path, steps)
            self._play()

    def _plan_s(self) -> float:
        """How far to plan ahead: about as long as orders have lasted, so that little is wasted."""
        route = self._route
        expected_s = self._env.now - route.leg.start_s
        if route.leg.arrival is not None:
            lasted_s = route.last_leg_lasted_s
            expected_s = max(expected_s, FIRST_PLAN_S if lasted_s is None else 2 * lasted_s)
        return min(max(expected_s, SHORTEST_PLAN_S), PIECE_S)

    def _play(self) -> None:
        """Deliver the plan's events up to now, and wait for its next."""
        plan = self._plan
        assert plan is not None
        self._awaited = next(plan.steps, None)
        if self._awaited is not None:
            self._awaited.callbacks.append(self._on_timeout)
            return
        self._leave(plan.path)
        if self._route.leg is plan.leg and self._is_watched:  # A new leg is gone on with soon.
            self._plan_ahead()

    def _break_off(self, plan: _Plan) -> None:
        plan.steps.close()
        now_s = min(max(self._env.now, plan.path.start_s), plan.path.end_s)
        travelled = self._backlog.path_ahead(plan.leg, now_s)
        self._trip.break_off(plan.path, travelled)
        self._leave(travelled)

    def _leave(self, travelled: Path) -> None:
        self._plan = None
        self._awaited = None
        self._backlog.drop(travelled)
