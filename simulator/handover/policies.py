"""The rule `radio`: a policy in Python decides, and the procedure does the rest."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, ClassVar

from estimators.interface import Estimate, Measurement
from estimators.support.errors import InputError
from estimators.support.parameters import model, parameter
from estimators.support.units import TIME_DECIMALS
from simulator.copies import own_copy
from simulator.handover.base import Coverage
from simulator.handover.by_state import differs_by_state
from simulator.handover.candidates import ask_for, release
from simulator.handover.carrier_link import CarrierLink, Decider
from simulator.handover.connected import ConnectedSettings
from simulator.handover.measuring import CHANGED, MEASURED
from simulator.handover.outcomes import event_of
from simulator.handover.policy_interface import Execute, Policy, PolicyMaker, Prepare, RadioEvent
from simulator.handover.procedure import start_execution, start_preparation
from simulator.handover.radio_coverage import RadioCoverage
from simulator.layouts.network import Network
from simulator.plugins import blame, has_method, plain_function
from simulator.radio.reports import Report
from simulator.seeds import stream


@model
class Radio(ConnectedSettings):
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

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.macro and differs_by_state(self.macro.bias_db):
            raise ValueError(
                "no state steers this rule, so macro.bias_db must be one number; let the policy "
                "go by its estimates"
            )

    def cover(self, network: Network, seed: int) -> Coverage:
        """Apply the rule to a network. `seed` fixes shadowing, errors and macro sites."""
        return _PolicyCoverage(self, network, seed)


class _PolicyCoverage(RadioCoverage):
    def __init__(self, rule: Radio, network: Network, seed: int) -> None:
        super().__init__(rule, network, seed)
        self._given_policy = rule.policy

    def deciders(self, trip_name: str, estimates: Mapping[str, Estimate]) -> list[Decider]:
        policies = (self._new_policy(trip_name, number) for number in range(len(self.carriers)))
        return [_PolicyDecider(self, policy, estimates) for policy in policies]

    def _new_policy(self, trip_name: str, carrier_number: int) -> Policy:
        given = self._given_policy
        if isinstance(given, PolicyMaker):
            return given.make(stream(self.seed, "policy", trip_name, carrier_number))
        with blame("handover.policy"):
            return given() if isinstance(given, type) else own_copy(given)


class _PolicyDecider:
    """Stands between one carrier's link and a user's policy: it tells, asks and acts."""

    def __init__(
        self, coverage: RadioCoverage, policy: Any, estimates: Mapping[str, Estimate]
    ) -> None:
        self.policy = policy
        self._coverage = coverage
        self._estimates = estimates
        self._who = f"handover.policy ({type(policy).__name__})"
        self._blame = blame(self._who)
        self._prepared: list[int] = []  # As far as the policy has been told.
        self._hears = hasattr(policy, "on_outcome")
        if self._hears and not has_method(policy, "on_outcome", arguments=1):
            raise InputError(f"{self._who}: its method must be on_outcome(self, event)")
        if self._hears:
            plain_function(policy.on_outcome, f"{self._who}: on_outcome")

    def after_step(self, carrier: CarrierLink, done: int) -> None:
        if done == MEASURED:
            report = Report(*carrier.report.serving.item(0))
            self._tell_candidates(carrier, report.t_s, report.cell)
            if report.is_connected:
                self._ask(carrier, report)
        elif done == CHANGED:
            t_s, source, target, outcome = carrier.change.item(0)
            self._tell(t_s, event_of(outcome), source, target)
            self._tell_candidates(carrier, t_s, source)

    def _tell(self, t_s: float, kind: str, cell: int, target: int) -> None:
        if self._hears:
            id_of = self._coverage.id_of
            event = RadioEvent(round(t_s, TIME_DECIMALS), kind, id_of(cell), id_of(target))
            with self._blame:
                answer = self.policy.on_outcome(event)
            if answer is not None:
                raise InputError(
                    f"{self._who}: on_outcome returns {answer!r:.60} at {t_s:g} s, but only "
                    "decide can act; keep what it has heard, and answer there"
                )

    def _tell_candidates(self, carrier: CarrierLink, t_s: float, serving: int) -> None:
        """Tell which cells have been prepared or released since the last call."""
        if not (self._prepared or carrier.link["has_candidates"]):
            return
        earlier = self._prepared
        self._prepared = _cells_that(carrier, "is_prepared")
        for cell in earlier:
            if cell not in self._prepared:
                self._tell(t_s, "released", serving, cell)
        for cell in self._prepared:
            if cell not in earlier:
                self._tell(t_s, "prepared", serving, cell)

    def _ask(self, carrier: CarrierLink, report: Report) -> None:
        coverage = self._coverage
        cells = coverage.ids_of(carrier.report.neighbours[0, : report.neighbour_count]).tolist()
        levels_dbm = carrier.report.neighbour_rsrp_dbm[0].tolist()
        measurement = Measurement(
            t_s=round(report.t_s, TIME_DECIMALS),
            cell=coverage.id_of(report.cell),
            rsrp_dbm=report.rsrp_dbm,
            neighbours=dict(zip(cells, levels_dbm, strict=False)),
            sinr_db=report.sinr_db,
        )
        with self._blame:
            answer = self.policy.decide(measurement, self._estimates)
        if isinstance(answer, Prepare):
            self._prepare(carrier, answer, report)
        elif isinstance(answer, Execute):
            self._execute(carrier, answer, report)
        elif answer is not None:
            target = self._measured_cell(carrier, answer, report)
            if target != report.cell:
                carrier.start_handover(start_preparation, target)

    def _prepare(self, carrier: CarrierLink, answer: Prepare, report: Report) -> None:
        if isinstance(answer.cells, str) or not isinstance(answer.cells, Iterable):
            raise self._refusal(answer, report, "but Prepare takes a list of cells")
        with self._blame:
            named = list(answer.cells)
        wanted = {self._measured_cell(carrier, cell, report) for cell in named} - {report.cell}
        asked_for = set(_cells_that(carrier, "is_asked_for"))
        for cell in asked_for - wanted:
            release(carrier.receiver.blocks, cell)
        for cell in wanted - asked_for:
            ask_for(self._coverage.parameters, carrier.link, carrier.receiver.blocks, cell)

    def _execute(self, carrier: CarrierLink, answer: Execute, report: Report) -> None:
        target = self._coverage.number_of(answer.cell)
        if target is None or target not in self._prepared:
            raise self._refusal(
                answer,
                report,
                "but that cell is not prepared; answer Prepare first, and wait until on_outcome "
                "hears 'prepared'",
            )
        carrier.start_handover(start_execution, target)

    def _measured_cell(self, carrier: CarrierLink, cell: Hashable, report: Report) -> int:
        number = self._coverage.number_of(cell)
        if number is None or number not in carrier.receiver.blocks["cell"]:
            cause = "no cell of this network" if number is None else "not among the measured cells"
            advice = "return a key of measurement.neighbours, or None"
            raise self._refusal(cell, report, f"which is {cause}; {advice}")
        return number

    def _refusal(self, answer: object, report: Report, cause: str) -> InputError:
        return InputError(f"{self._who} answers {answer!r:.60} at {report.t_s:g} s, {cause}")


def _cells_that(carrier: CarrierLink, column: str) -> list[int]:
    """The measured cells for which a column of the blocks is true."""
    blocks = carrier.receiver.blocks
    return blocks["cell"][blocks[column] != 0].tolist()
