"""The SimPy engine: one process a UE, which waits for each handover and each estimate."""

import math
from bisect import bisect_right
from collections.abc import Callable, Generator, Iterator, Sequence
from itertools import chain
from operator import itemgetter
from typing import Any

import numpy as np
import simpy
from simpy.events import NORMAL

from estimators.interface import DEFAULT_THRESHOLDS_KMH, Estimate, Estimator, Handover, state_of
from estimators.support.units import KMH_PER_MPS, TIME_DECIMALS
from simulator.engine.ue import UE
from simulator.handover.base import LAST_CHANGE, OUTCOME, TIME, Coverage, Steering
from simulator.mobility.path import Path
from simulator.recording.recorder import Recorder, Tick
from simulator.recording.windows import Clock, EstimatorSlot

Process = Generator[simpy.Event, None, None]
HandoverListener = Callable[[UE, Handover], Any]
EstimateListener = Callable[[UE, str, float, Estimate], Any]

_NO_TICK, _NO_HANDOVER = (math.inf, -1), Handover(math.inf)


class Simulation:
    """UEs in one SimPy environment. Add processes to `env`, and subscribe, before `run`."""

    def __init__(
        self,
        coverage: Coverage,
        ues: Sequence[UE],
        slots: Sequence[EstimatorSlot],
        recorder: Recorder,
        *,
        seed: int,
        duration_s: float | None,
        thresholds_kmh: tuple[float, float] = DEFAULT_THRESHOLDS_KMH,
    ) -> None:
        self.env = simpy.Environment()
        self.network, self.ues = coverage.network, ues
        self._coverage, self._slots, self._recorder = coverage, slots, recorder
        self._seed, self._duration_s, self._thresholds_kmh = seed, duration_s, thresholds_kmh
        self._handover_listeners: list[HandoverListener] = []
        self._estimate_listeners: list[EstimateListener] = []
        self._pause, self._travelling = self.env.event(), len(ues)

    def on_handover(self, listener: HandoverListener) -> HandoverListener:
        """Call `listener(ue, handover)` as each handover happens."""
        self._handover_listeners.append(listener)
        return listener

    def on_estimate(self, listener: EstimateListener) -> EstimateListener:
        """Call `listener(ue, estimator_name, t_s, estimate)` at the end of each window."""
        self._estimate_listeners.append(listener)
        return listener

    def run(self) -> Iterator[None]:
        """Run until the last trip ends, pausing whenever the recorder should be emptied."""
        for ue in self.ues:
            self.env.process(_Trip(self, ue).live())
        while self._travelling:
            self.env.run(until=self._pause)
            self._pause = self.env.event()
            if self._travelling:
                yield

    def _pause_if_due(self) -> None:
        if (self._recorder.is_full or not self._travelling) and not self._pause.triggered:
            self._pause.succeed()


class _Trip:
    """One UE's SimPy process, with its link, its estimators and its log."""

    def __init__(self, simulation: Simulation, ue: UE) -> None:
        self._sim, self._ue = simulation, ue
        self._link, self._log = (
            simulation._coverage.link(ue.trip_name or ue.name),
            simulation._recorder.open(ue),
        )
        self._estimators: list[Estimator] | None = None
        self._state, self._alarm = "low", simulation.env.timeout(0)

    def live(self) -> Process:
        sim, ue, steering = self._sim, self._ue, self._ue.steering
        steering_clock = None
        for path in ue.paths(sim.network, sim._seed, sim._duration_s):
            if path.start_s > sim.env.now:
                yield sim.env.timeout(path.start_s - sim.env.now)
            ue.path = path
            yield self._alarm  # It must have rung once before it is set again.
            ticks, changes, from_s = self._log.ticks(path), [], path.start_s
            answers: list[list[Estimate]] = [[] for _ in sim._slots]
            if steering:  # The rule may look ahead only to the next time that the state can change.
                steering_clock = steering_clock or Clock(
                    path.start_s + steering.step_s, steering.step_s
                )
                for until_s in steering_clock.until(path.end_s).tolist():
                    due = bisect_right(ticks, until_s, key=itemgetter(0))
                    changes.append(self._advance(path, from_s, until_s))
                    yield from self._play(changes[-1], ticks[:due], answers, until_s)
                    self._state, ticks, from_s = (
                        self._state_at(path, until_s, steering),
                        ticks[due:],
                        until_s,
                    )
            changes.append(self._advance(path, from_s, path.end_s))
            yield from self._play(changes[-1], ticks, answers, path.end_s)
            self._log.add(path, np.concatenate(changes), answers)
            sim._pause_if_due()
        ue.path = None
        self._log.close()
        sim._travelling -= 1
        sim._pause_if_due()

    def _advance(self, path: Path, from_s: float, until_s: float) -> np.ndarray:
        changes = self._link.advance(path, until_s, self._state)
        if len(changes):  # Round the times, but never back into a window that is reported already.
            earliest_s = round(from_s + 10.0**-TIME_DECIMALS, TIME_DECIMALS)
            changes[:, TIME] = np.maximum(changes[:, TIME].round(TIME_DECIMALS), earliest_s)
        if self._estimators is None:
            cell = self._log.first_cell = self._sim._coverage.ids_of(
                np.array([self._link.first_cell])
            ).item()
            self._estimators = [slot.started(from_s, cell) for slot in self._sim._slots]
        return changes

    def _play(
        self, changes: np.ndarray, ticks: list[Tick], answers: list[list[Estimate]], until_s: float
    ) -> Process:
        """Wait for each handover and each window's end in turn. This is the hot loop."""
        sim, ue, estimators = self._sim, self._ue, self._estimators or []
        timeout, schedule, alarm, now_s = (
            sim.env.timeout,
            sim.env.schedule,
            self._alarm,
            sim.env.now,
        )
        on_handover, on_estimate = sim._handover_listeners, sim._estimate_listeners
        observers, upcoming = [estimator.observe for estimator in estimators], iter(ticks)
        due_s, number = next(upcoming, _NO_TICK)
        events = (
            sim._coverage.events(changes[changes[:, OUTCOME] <= LAST_CHANGE])
            if len(changes)
            else ()
        )
        for event in chain(events, [_NO_HANDOVER]):
            t_s = event[0]
            while due_s < t_s:  # So a handover on a window's end is inside it.
                if (
                    on_estimate and due_s > now_s
                ):  # Only a listener can tell when an estimate is made.
                    yield timeout(due_s - now_s)
                    now_s = due_s
                estimate = estimators[number].estimate(due_s)
                answers[number].append(estimate)
                for listen in on_estimate:
                    listen(ue, sim._slots[number].name, due_s, estimate)
                due_s, number = next(upcoming, _NO_TICK)
            if event is _NO_HANDOVER:
                break
            if t_s > now_s:
                alarm.callbacks = []  # Setting one event again is much cheaper than making a new one.
                schedule(alarm, NORMAL, t_s - now_s)
                yield alarm
                now_s = t_s
            for observe in observers:
                observe(event)
            if on_handover:
                for hear in on_handover:
                    hear(ue, event)
        if until_s > now_s:
            yield timeout(until_s - now_s)

    def _state_at(self, path: Path, t_s: float, steering: Steering) -> str:
        if steering.estimator is None or not self._estimators:
            return state_of(
                path.at(np.array([t_s])).speed_mps[0] * KMH_PER_MPS, self._sim._thresholds_kmh
            )
        names = [slot.name for slot in self._sim._slots]
        return self._estimators[names.index(steering.estimator)].estimate(t_s).state or "low"
