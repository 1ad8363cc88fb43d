"""The rule `radio`: a policy in Python decides, and the procedure does the rest."""

import math
import weakref
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from estimators.interface import Estimate, Measurement
from estimators.support.errors import InputError
from estimators.support.parameters import model, parameter
from estimators.support.units import TIME_DECIMALS
from simulator.copies import own_copy
from simulator.handover.base import CHANGE, Coverage, Link, SteppedLink
from simulator.handover.measuring import (
    CHANGED,
    LACKED_GAINS,
    MEASURED,
    ask_channels,
    next_step_s,
    single_steps,
)
from simulator.handover.procedure import new_link, start_preparation
from simulator.handover.radio_coverage import RadioCoverage
from simulator.handover.settings import RadioSettings
from simulator.layouts.network import Network
from simulator.mobility.path import Path, X, Y
from simulator.plugins import blame
from simulator.radio.penetration import Inside
from simulator.radio.receiver import Receiver
from simulator.radio.reports import Report, Reports
from simulator.radio.survey import survey
from simulator.seeds import stream

ASKED_TIMES = 64  # At once. Each UE keeps the answers all the while.
_NO_CHANGES = np.empty(0, CHANGE)


class Policy(Protocol):
    """Decides one UE's handovers under the rule `Radio`. Any class with `decide` will do.

    Each UE gets an object of its own. A constructor that names ``rng`` is given a seeded generator.

    Examples
    --------
    >>> import cellpace
    >>> class Stubborn:
    ...     "Stays until a neighbour is 10 dB stronger."
    ...
    ...     def decide(self, measurement, estimates):
    ...         cell, rsrp_dbm = next(iter(measurement.neighbours.items()))
    ...         return cell if rsrp_dbm > measurement.rsrp_dbm + 10 else None
    >>> rule = {"kind": "radio", "policy": Stubborn}
    >>> result = cellpace.run("linear", {"handover": rule, "ues.0.count": 1, "duration_s": 30})
    >>> len(result.handovers) > 0
    True
    """

    def decide(
        self, measurement: Measurement, estimates: Mapping[str, Estimate]
    ) -> Hashable | None:
        """Called at each measurement while the UE is connected and no handover is under way.

        Parameters
        ----------
        measurement : Measurement
            What the UE has just measured.
        estimates : mapping
            Each estimator's latest `Estimate`, by its name.

        Returns
        -------
        hashable or None
            The id of a cell to hand over to. None, like the serving cell, means to stay.
        """


class PolicyMaker(NamedTuple):
    """Makes each UE's own policy, from a random generator that is its own too."""

    make: Callable[[np.random.Generator], Policy]


@model
class Radio(RadioSettings):
    """The signals, delays and failures of `a3`, with a handover policy of your own.

    Examples
    --------
    >>> import cellpace
    >>> class Strongest:
    ...     def decide(self, measurement, estimates):
    ...         cell, rsrp_dbm = next(iter(measurement.neighbours.items()))
    ...         return cell if rsrp_dbm > measurement.rsrp_dbm else None
    >>> rule = cellpace.Radio(policy=Strongest, failures=False)
    >>> result = cellpace.run("linear", {"handover": rule, "ues.0.count": 2})
    >>> result.summary["totals"]["ping_pongs"] > 0
    True
    """

    takes_policy: ClassVar[bool] = True

    policy: Any = parameter(
        "A table whose `kind` is a class with `decide(measurement, estimates)`. Each UE gets one."
    )

    def cover(self, network: Network, seed: int) -> Coverage:
        """Apply the rule to a network. `seed` fixes shadowing, errors and macro sites."""
        return _PolicyCoverage(self, network, seed)


class _PolicyCoverage(RadioCoverage):
    def __init__(self, rule: Radio, network: Network, seed: int) -> None:
        super().__init__(rule, network, seed, margin_db=math.inf)
        self._given_policy = rule.policy

    def link(
        self,
        trip_name: str,
        *,
        with_reports: bool = False,
        estimates: Mapping[str, Estimate] | None = None,
        inside: Inside | None = None,
    ) -> Link:
        if with_reports:
            self.check_report_rate()
        estimates = {} if estimates is None else estimates
        return _PolicyLink(self, trip_name, inside, with_reports, estimates)

    def new_policy(self, trip_name: str, carrier_number: int) -> Policy:
        given = self._given_policy
        if isinstance(given, PolicyMaker):
            return given.make(stream(self.seed, "policy", trip_name, carrier_number))
        with blame("handover.policy"):
            return given() if isinstance(given, type) else own_copy(given)


class _PolicyLink(SteppedLink):
    """Takes the steps of all carriers in time order. Each has a policy object of its own."""

    def __init__(
        self,
        coverage: _PolicyCoverage,
        trip_name: str,
        inside: Inside | None,
        with_reports: bool,
        estimates: Mapping[str, Estimate],
    ) -> None:
        self._coverage = coverage
        self._trip_name = trip_name
        self._inside = inside
        self._with_reports = with_reports
        self._estimates = estimates
        self.policies: list[Policy] = [
            coverage.new_policy(trip_name, number) for number in range(len(coverage.carriers))
        ]
        self._carriers: list[_CarrierLink] = []
        self._reports: Reports | None = None

    def enter(self, path: Path) -> None:
        if not self._carriers:
            self._attach(path)
        for carrier in self._carriers:
            carrier.enter(path)

    def _attach(self, path: Path) -> None:
        coverage = self._coverage
        start_m = np.array([[path.points[0, X], path.points[0, Y], path.heights_m[0]]])
        receivers = coverage.receivers(self._trip_name, self._inside)
        self.first_cell = survey(receivers[0], start_m, path.start_s)["cell"].item()
        for receiver, policy in zip(receivers, self.policies, strict=True):
            links = new_link(path.start_s, coverage.noise_key(self._trip_name))
            if receiver is receivers[0]:  # Asked again, a channel might favour another cell.
                links["serving"] = self.first_cell
            self._carriers.append(_CarrierLink(coverage, receiver, links, policy, self._estimates))
        self.next_s = path.start_s

    def advance(self, path: Path, until_s: float, state: str) -> np.ndarray:
        first = self._carriers[0]
        last = self._carriers[-1]
        carrier = first if first.next_s <= last.next_s else last
        done = carrier.step()
        self.next_s = min(first.next_s, last.next_s)
        is_reported = self._with_reports and done == MEASURED and carrier is first
        if is_reported and carrier.report.serving["is_periodic"][0]:
            self._reports = carrier.report.first(1)
        else:
            self._reports = None
        return carrier.change.copy() if done == CHANGED else _NO_CHANGES

    def take_reports(self) -> Reports | None:
        return self._reports


class _CarrierLink:
    """One UE on one carrier. `report` and `change` hold what its last step found."""

    def __init__(
        self,
        coverage: RadioCoverage,
        receiver: Receiver,
        links: np.ndarray,
        policy: Policy,
        estimates: Mapping[str, Estimate],
    ) -> None:
        self._coverage = coverage
        self._receiver = receiver
        self._links = links
        self._policy = policy
        self._estimates = estimates
        self._who = f"handover.policy ({type(policy).__name__})"
        self._blame = blame(self._who)
        self._steps: Iterator[tuple[int, float]] = iter(())
        self._end_steps: Callable[[], object] = lambda: None
        self.report = Reports.room_for(1, coverage.settings.reported_cells)
        self.change = np.zeros(1, CHANGE)
        self.next_s: float = links["start_s"].item()

    def enter(self, path: Path) -> None:
        self._end_steps()
        is_wanted = np.ones(1, dtype=bool)
        self._path = path
        receiver = self._receiver
        receiver.make_room(ASKED_TIMES)
        self._steps = single_steps(
            receiver.carrier,
            self._coverage.parameters,
            self._links,
            receiver.records,
            receiver.blocks,
            receiver.sheet,
            path.points,
            path.heights_m,
            self.report,
            self.change,
            is_wanted,
        )
        self._end_steps = weakref.finalize(self, _run_out, self._steps, is_wanted)

    def step(self) -> int:
        done, self.next_s = next(self._steps)
        if done == LACKED_GAINS:
            path = self._path
            ask_channels(
                self._coverage.parameters, self._links[0], self._receiver, path, path.end_s
            )
            done, self.next_s = next(self._steps)
        if done == MEASURED:
            self._ask_policy()
        return done

    def _ask_policy(self) -> None:
        report = Report(*self.report.serving.item(0))
        if not report.is_connected:
            return
        cells = self._coverage.ids_of(self.report.neighbours[0, : report.neighbour_count]).tolist()
        levels_dbm = self.report.neighbour_rsrp_dbm[0].tolist()
        measurement = Measurement(
            t_s=round(report.t_s, TIME_DECIMALS),
            cell=self._coverage.id_of(report.cell),
            rsrp_dbm=report.rsrp_dbm,
            neighbours=dict(zip(cells, levels_dbm, strict=False)),
            sinr_db=report.sinr_db,
        )
        with self._blame:
            answer = self._policy.decide(measurement, self._estimates)
        if answer is not None:
            self._hand_over(answer, report.cell, report.t_s)

    def _hand_over(self, answer: object, serving: int, t_s: float) -> None:
        target = self._coverage.number_of(answer)
        if target is None or target not in self._receiver.blocks["cell"]:
            cause = "no cell of this network" if target is None else "not among the measured cells"
            raise InputError(
                f"{self._who} answers {answer!r:.60} at {t_s:g} s, which is {cause}; "
                "return a key of measurement.neighbours, or None"
            )
        if target != serving:
            start_preparation(self._coverage.parameters, self._links[0], target)
            self.next_s = next_step_s(self._coverage.parameters, self._links[0])


def _run_out(steps: Iterator[object], is_wanted: np.ndarray) -> None:
    """End a compiled generator. Numba frees the arrays that it holds only if it runs to its end."""
    is_wanted[0] = False
    next(steps, None)
