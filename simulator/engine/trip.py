"""One UE's SimPy process: it moves, waits for the next event, tells the handset, and goes on."""

import heapq
from collections.abc import Iterable

import numpy as np
import simpy

from estimators.interface import state_of
from estimators.support.units import KMH_PER_MPS
from simulator.engine.connections import Connection, LookAhead, StepByStep
from simulator.engine.environment import PriorityTimeout
from simulator.engine.handset import Entry, Handset, time_of
from simulator.engine.routes import Process, Route
from simulator.engine.ue import UE
from simulator.handover.base import TIE_S, Coverage, SteppedLink
from simulator.handover.steering import STEERING_STEP_S
from simulator.mobility.path import ODOMETER, Path, T, X, Y
from simulator.recording.recorder import Recorder
from simulator.recording.windows import Clock


class Trip:
    """The SimPy process of one UE: follow its route, and deliver its events in time order.

    If it is watched, it waits for each event. Otherwise it delivers a piece's events at once,
    which gives the same results faster.
    """

    def __init__(
        self,
        ue: UE,
        route: Route,
        handset: Handset,
        coverage: Coverage,
        recorder: Recorder,
        thresholds_kmh: tuple[float, float],
        is_watched: bool,
        priority: int,
    ) -> None:
        self._is_watched = is_watched
        self._priority = priority
        self._env = ue.env
        self._ue = ue
        self._route = route
        self._handset = handset
        self._coverage = coverage
        self._recorder = recorder
        self._thresholds_kmh = thresholds_kmh
        self._log = recorder.open(ue)
        self._link = coverage.link(
            ue.trip_name or ue.name,
            height_m=ue.height_m,
            with_reports=coverage.records_signals or handset.wants_measurements,
            estimates=ue.estimates,
        )
        self._connection: Connection
        if isinstance(self._link, SteppedLink):
            ue.policies = self._link.policies
            self._connection = StepByStep(self._link, coverage, handset)
        else:
            self._connection = LookAhead(
                self._link, coverage, handset, route.can_change, is_watched
            )
        if route.can_change:
            handset.observers.append(route)
        self._has_begun = False
        self._awaited_s = 0.0
        self._steering_clock: Clock | None = None
        self._mobility_state = "low"

    def travel(self, path: Path) -> Process:
        """Go along a piece of path, to its end or until the route changes."""
        if not self._has_begun:
            yield from self._wait_until(path.start_s)
            self._handset.settle(path.start_s)
        self._ue.path = path
        try:
            for t_s in self._steering_times_s(path):
                yield from self._play_until(path, t_s)
                self._steer(path, t_s)
            yield from self._play_until(path, path.end_s)
        except simpy.Interrupt:
            path = self._break_off(path)
        self._record(path)
        yield from self._route.leave(path)

    def end(self) -> Process:
        yield self._env.timeout(0)  # Other processes of this instant still find the UE.
        self._ue.path = None
        self._log.close()

    def _play_until(self, path: Path, until_s: float) -> Process:
        events = self._connection.timeline(path, until_s, self._mobility_state)
        if not self._has_begun:
            self._begin(path.start_s)
        env = self._env
        for t_s, tell, event in self._with_window_ends(events, until_s):
            if self._is_watched and t_s - env.now > TIE_S:
                self._awaited_s = t_s
                yield PriorityTimeout(env, t_s - env.now, self._priority)
            tell(event)
        yield from self._wait_until(until_s)

    def _with_window_ends(self, events: Iterable[Entry], until_s: float) -> Iterable[Entry]:
        """Events come first at equal times, so a handover on a window's end is inside it."""
        return heapq.merge(events, self._handset.window_ends(until_s), key=time_of)

    def _wait_until(self, t_s: float) -> Process:
        if t_s - self._env.now > TIE_S:
            self._awaited_s = t_s
            yield PriorityTimeout(self._env, t_s - self._env.now, self._priority)

    def _begin(self, t_s: float) -> None:
        cell = self._coverage.ids_of(np.array([self._link.first_cell])).item()
        self._handset.switch_on(t_s, cell)
        self._log.begin(t_s, cell)
        self._has_begun = True

    def _break_off(self, path: Path) -> Path:
        """Finish this instant on the old course. Returns the part of `path` that was travelled."""
        now_s = min(max(self._env.now, path.start_s), path.end_s)
        events = self._connection.cut(path, now_s, self._awaited_s)
        for _, tell, event in self._with_window_ends(events, now_s):
            tell(event)
        return _first_part(path, now_s)

    def _record(self, path: Path) -> None:
        changes, reports = self._connection.take_record()
        rows = self._log.add(path, changes, reports, self._handset.take_answers())
        self._recorder.count_piece(rows, path.end_s - path.start_s)
        self._handset.settle(self._log.last_window_start_s)

    def _steering_times_s(self, path: Path) -> list[float]:
        """In a closed loop, the link can be computed only up to where the state may change."""
        steering = self._ue.steering
        if steering is None:
            return []
        if self._steering_clock is None:
            self._steering_clock = Clock(path.start_s + STEERING_STEP_S, STEERING_STEP_S)
        return self._steering_clock.due(path.end_s).tolist()

    def _steer(self, path: Path, t_s: float) -> None:
        assert self._ue.steering and self._steering_clock
        self._steering_clock.used += 1
        estimator_name = self._ue.steering.estimator
        if estimator_name is None:
            speed_kmh = path.at(np.array([t_s])).speed_mps[0] * KMH_PER_MPS
            self._mobility_state = state_of(speed_kmh, self._thresholds_kmh)
        else:
            self._mobility_state = self._handset.mobility_state(estimator_name, t_s)


def _first_part(path: Path, end_s: float) -> Path:
    """The part up to `end_s` of a path with a single leg."""
    end = path.at(np.array([end_s]))
    points = path.points.copy()
    points[1, T] = end_s
    points[1, X] = end.x_m[0]
    points[1, Y] = end.y_m[0]
    points[1, ODOMETER] = end.odometer_m[0]
    return Path(points)
