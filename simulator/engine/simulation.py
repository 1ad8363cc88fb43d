"""UEs in one SimPy environment."""

import inspect
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, cast

import simpy

from estimators.interface import DEFAULT_THRESHOLDS_KMH
from estimators.support.arguments import names_bad_arguments
from estimators.support.errors import InputError
from estimators.support.units import TIE_S
from simulator.engine.environment import Environment, Process
from simulator.engine.handset import (
    EstimateListener,
    FailureListener,
    HandoverListener,
    Handset,
    LatestEstimates,
    Listeners,
    MeasurementListener,
)
from simulator.engine.live import LiveUE, launch_vehicle, start_trip
from simulator.engine.live_route import LiveRoute
from simulator.engine.live_trip import LiveTrip
from simulator.engine.trip import Trip
from simulator.engine.ue import UE, group_rng, shared_paths, vehicles
from simulator.handover.base import Coverage
from simulator.plugins import blame, blamed, plain_function
from simulator.recording.recorder import Recorder
from simulator.recording.windows import EstimatorSlot


class Simulation:
    """UEs in one SimPy environment. It ends when the last trip does.

    You get one from `start`, or as the argument of `run`'s `setup`. Subscribe to its events, add
    processes of your own to `env`, and step it with `run_until`.

    Attributes
    ----------
    env : simpy.Environment
        Its clock, ``env.now``, is in seconds.
    ues : sequence of UE
        All UEs, group by group.
    network : Network
        The sites.
    """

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
        is_watched: bool = True,
    ) -> None:
        self.env: simpy.Environment = Environment(len(ues))
        self.network = coverage.network
        self.ues = ues
        self._coverage = coverage
        self._slots = slots
        self._recorder = recorder
        self._seed = seed
        self._duration_s = duration_s
        self._thresholds_kmh = thresholds_kmh
        self._is_watched = is_watched  # Whether anything can look at the clock, or at the UEs.
        self._listeners = Listeners()
        self._trips: list[simpy.Process] = []
        self._live_trips: list[LiveTrip] = []
        self._travelling = len(ues)
        self._last_trip_ended = self.env.event()
        self._has_failed = False

        estimator_names = [slot.name for slot in slots]
        for ue in ues:
            ue.env = self.env
            ue.estimates = LatestEstimates(estimator_names)
        self._live_ues = [ue for ue in ues if isinstance(ue, LiveUE)]
        # All trips go before all arrivals, and those before SimPy's own priorities, from 0 on.
        self._priorities = {ue: number - 2 * len(ues) for number, ue in enumerate(ues)}
        # Live models move first, so that a UE is placed before its trip begins.
        self._live_routes: dict[UE, LiveRoute] = {}
        for passengers in vehicles(self._live_ues):
            arrival_priority = self._priorities[passengers[0]] + len(ues)
            route = launch_vehicle(passengers, coverage, seed, duration_s, arrival_priority)
            self._live_routes[passengers[0]] = route
        self._set_up_live_models()
        simpy.Process(self.env, self._start_trips())

    def on_handover(self, listener: HandoverListener) -> HandoverListener:
        """Hear of each change of cell.

        Parameters
        ----------
        listener : callable
            Called as ``listener(ue, handover)``.

        Returns
        -------
        callable
            The listener, so that this works as a decorator.
        """
        self._subscribe(self._listeners.handover, plain_function(listener, "on_handover"))
        return listener

    def on_estimate(self, listener: EstimateListener) -> EstimateListener:
        """Hear of each estimate, at the end of its window.

        Parameters
        ----------
        listener : callable
            Called as ``listener(ue, estimator_name, t_s, estimate)``.

        Returns
        -------
        callable
            The listener, so that this works as a decorator.
        """
        self._subscribe(self._listeners.estimate, plain_function(listener, "on_estimate"))
        return listener

    def on_failure(self, listener: FailureListener) -> FailureListener:
        """Hear of each link or handover that fails.

        Parameters
        ----------
        listener : callable
            Called as ``listener(ue, failure)``.

        Returns
        -------
        callable
            The listener, so that this works as a decorator.
        """
        self._subscribe(self._listeners.failure, plain_function(listener, "on_failure"))
        return listener

    def on_measurement(self, listener: MeasurementListener) -> MeasurementListener:
        """Hear a measurement each `report_period_ms`.

        It needs a radio rule, such as `a3`, and the first such listener must come before the start.

        Parameters
        ----------
        listener : callable
            Called as ``listener(ue, measurement)``.

        Returns
        -------
        callable
            The listener, so that this works as a decorator.
        """
        if not self._coverage.has_signals:
            raise InputError('on_measurement needs signals: set handover.kind = "a3"')
        if self._trips and not self._listeners.measurement:
            raise InputError("on_measurement must first be called before the simulation starts")
        self._subscribe(self._listeners.measurement, plain_function(listener, "on_measurement"))
        return listener

    def _subscribe(self, listeners: list[Any], listener: Any) -> None:
        for live_trip in self._live_trips:
            live_trip.prepare_to_be_watched()  # So the new listener does not hear the past.
            live_trip.has_audience = True
        listeners.append(listener)

    @property
    def is_finished(self) -> bool:
        """Whether the last trip has ended."""
        return not self._travelling

    @names_bad_arguments
    def run_until(self, t_s: float) -> None:
        """Let everything happen up to and including a time, or until the last trip ends.

        Parameters
        ----------
        t_s : float
            The time to stop at, in seconds. It cannot lie before ``env.now``.
        """
        if not t_s >= self.env.now - TIE_S:
            raise InputError(f"run_until cannot go to {t_s:g} s: it is {self.env.now:g} s already")
        if math.isfinite(t_s):
            self.env.timeout(max(t_s - self.env.now, 0))  # It brings the clock there.
        with self._running():
            while not self.is_finished and self.env.peek() <= t_s + TIE_S:
                self.env.step()

    def run(self) -> Iterator[None]:
        """Run until the last trip ends, pausing whenever the recorder should be emptied."""
        step = self.env.step
        last_trip_ended = self._last_trip_ended
        recorder = self._recorder
        while not self.is_finished:
            with self._running():
                step()
                while not (last_trip_ended.processed or recorder.is_full):
                    step()
            if not self.is_finished:
                yield

    def _set_up_live_models(self) -> None:
        one_ue_by_group = {ue.group: ue for ue in self._live_ues}
        for group, ue in one_ue_by_group.items():
            if hasattr(ue.mobility, "setup"):
                with blame(f"mobility model {type(ue.mobility).__name__} of group '{group}'"):
                    returned = ue.mobility.setup(self.env, group_rng(ue, self._seed))
                if inspect.isgenerator(returned):  # One that yields is a process of its own.
                    self.env.process(cast(Process, returned))

    def _start_trips(self) -> Process:
        """Start each trip. It is a process, so that it sees all listeners of the first step."""
        for passengers in vehicles(self.ues):
            route = self._live_routes.get(passengers[0])
            if route:
                simpy.Process(self.env, route.keep_time())
                processes = [self._ride(cast(LiveUE, ue)) for ue in passengers]
            else:
                all_paths = shared_paths(passengers, self.network, self._seed, self._duration_s)
                processes = [
                    self._new_trip(ue).follow(paths, self._is_watched)
                    for ue, paths in zip(passengers, all_paths, strict=True)
                ]
            for process in processes:
                self._trips.append(simpy.Process(self.env, self._counted(process)))
        yield from ()

    def _new_trip(self, ue: UE) -> Trip:
        handset = Handset(ue, self._slots, self._listeners)
        priority = self._priorities[ue]
        return Trip(ue, handset, self._coverage, self._recorder, self._thresholds_kmh, priority)

    def _ride(self, ue: LiveUE) -> Process:
        """Set up a live UE's trip at once, and return its process."""
        live_trip = start_trip(ue, self._new_trip(ue))
        live_trip.has_audience |= bool(self._listeners)
        self._live_trips.append(live_trip)
        return live_trip.process()

    def _counted(self, trip_process: Process) -> Process:
        yield from trip_process
        self._travelling -= 1
        if self.is_finished:
            self._last_trip_ended.succeed()

    @contextmanager
    def _running(self) -> Iterator[None]:
        """A block that runs events. After an exception, which ends a process, none may follow."""
        if self._has_failed:
            raise InputError("this simulation was stopped by an exception; start a new one")
        try:
            with self._live_faults_blamed():
                yield
        except BaseException:
            self._has_failed = True
            raise

    @contextmanager
    def _live_faults_blamed(self) -> Iterator[None]:
        """Name the faults of processes that a live model has started, which SimPy does not."""
        try:
            yield
        except (InputError, MemoryError):
            raise
        except Exception as error:
            is_from_a_trip = any(trip.triggered and not trip.ok for trip in self._trips)
            is_from_a_trip |= any(live_trip.has_failed for live_trip in self._live_trips)
            if is_from_a_trip or not self._live_ues:
                raise
            who = f"at {self.env.now:g} s, a SimPy process"
            # SimPy raises a copy. The original's traceback begins inside the process.
            raise blamed(who, error.__cause__ or error, own_frames=0) from error
