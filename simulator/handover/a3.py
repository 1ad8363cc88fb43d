"""The rule `a3`: a UE hands over when event A3 has held for a time-to-trigger."""

import math
from collections.abc import Mapping

import numpy as np

from estimators.interface import Estimate
from estimators.support.parameters import model, parameter
from estimators.support.units import MS_PER_S
from simulator.handover.base import Coverage, Link, joined
from simulator.handover.measuring import ask_channels, follow
from simulator.handover.procedure import new_link
from simulator.handover.radio_coverage import RadioCoverage
from simulator.handover.settings import RadioSettings, decibels, milliseconds
from simulator.layouts.network import Network
from simulator.mobility.path import Path
from simulator.radio.penetration import Inside
from simulator.radio.receiver import MOST_ASKED_TIMES
from simulator.radio.reports import Reports

_NO_ROOM = Reports.room_for(0, 1)


@model
class A3(RadioSettings):
    """Measured signals, hysteresis and time-to-trigger (event A3), with failures and ping-pongs.

    Notes
    -----
    A neighbour triggers once ``Mn - hysteresis_db > Mp + offset_db`` has held for `ttt_ms`, where
    Mn and Mp are its filtered RSRP and the serving cell's, in dBm (TS 36.331 §5.5.4.4). The
    mobility state scales that time as in §5.5.6.2.

    Examples
    --------
    >>> import cellpace
    >>> rule = cellpace.A3(hysteresis_db=3, ttt_ms=256, failures=False)
    >>> result = cellpace.run("linear", {"handover": rule, "ues.0.count": 2})
    >>> sorted(set(result.handovers["event"]))
    ['handover', 'ping_pong']
    """

    hysteresis_db: float = decibels(
        "A neighbour must beat the serving cell by this plus `offset_db`.", 2.0, 0
    )
    offset_db: float = decibels("The A3 offset.", 0.0)
    ttt_ms: float = milliseconds("Time-to-trigger: for how long it must do so.", 160.0)
    steer: str = parameter(
        "Whose mobility state scales the time-to-trigger: an estimator's name, `truth`, "
        "or `fixed` for none.",
        default="fixed",
    )
    sf_medium: float = parameter("The scale in the medium state.", default=0.5, ge=0, le=1)
    sf_high: float = parameter("The scale in the high state.", default=0.25, ge=0, le=1)

    def cover(self, network: Network, seed: int) -> Coverage:
        """Apply the rule to a network. `seed` fixes shadowing, errors and macro sites."""
        return _A3Coverage(self, network, seed)


class _A3Coverage(RadioCoverage):
    is_steerable = True

    def __init__(self, rule: A3, network: Network, seed: int) -> None:
        super().__init__(rule, network, seed, margin_db=rule.offset_db + rule.hysteresis_db)
        scales = {"low": 1.0, "medium": rule.sf_medium, "high": rule.sf_high}
        self.triggers_s = {state: scale * rule.ttt_ms / MS_PER_S for state, scale in scales.items()}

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
        return _A3Link(self, trip_name, inside, with_reports)


class _A3Link(Link):
    """Has a link record and a receiver for each carrier."""

    def __init__(
        self, coverage: _A3Coverage, trip_name: str, inside: Inside | None, with_reports: bool
    ) -> None:
        self._coverage = coverage
        self._noise_key = coverage.noise_key(trip_name)
        self._with_reports = with_reports
        self._receivers = coverage.receivers(trip_name, inside)
        self._links: list[np.ndarray] = []
        self._saved_links: list[np.ndarray] = []
        self._may_rewind = False  # Whether the next `advance` may be taken back.
        self._mobility_state = "low"
        self._reports: Reports | None = None

    def advance(self, path: Path, until_s: float, state: str) -> np.ndarray:
        self._mobility_state = state
        if not self._links:
            self._links = [new_link(path.start_s, self._noise_key) for _ in self._receivers]
        if not self._may_rewind:
            for receiver in self._receivers:
                receiver.forget()
        else:
            self._saved_links = [links.copy() for links in self._links]
            for receiver in self._receivers:
                receiver.save()
        self._may_rewind = False
        return self._follow_carriers(path, until_s)

    def _follow_carriers(self, path: Path, until_s: float) -> np.ndarray:
        room = self._room_for_reports(until_s)
        changes, report_count = self._follow(0, path, until_s, room)
        self._reports = room.first(report_count) if report_count else None
        self.first_cell = self._links[0]["first_cell"].item()
        if len(self._links) == 1:
            return changes
        macro_changes, _ = self._follow(1, path, until_s, _NO_ROOM)
        changes = joined([changes, macro_changes])
        return changes[np.argsort(changes["t_s"], kind="stable")]

    def _follow(
        self, carrier: int, path: Path, until_s: float, room: Reports
    ) -> tuple[np.ndarray, int]:
        rule = self._coverage.parameters
        receiver = self._receivers[carrier]
        self._links[carrier]["trigger_s"] = self._coverage.triggers_s[self._mobility_state]
        link = self._links[carrier][0]
        parts: list[np.ndarray] = []
        report_count = 0
        due = math.ceil(max(until_s - link["now_s"], 0) / rule.period_s) + 1
        receiver.make_room(min(due, MOST_ASKED_TIMES))
        while True:
            changes, report_count, is_done = follow(
                receiver.carrier,
                rule,
                link,
                receiver.records[0],
                receiver.blocks,
                receiver.sheet,
                path.points,
                path.heights_m,
                until_s,
                room,
                report_count,
            )
            if is_done:
                receiver.make_room(0)  # With many UEs at once, their sheets would fill the memory.
                return joined([*parts, changes]) if parts else changes, report_count
            parts.append(changes)
            ask_channels(rule, link, receiver, path, until_s)

    def _room_for_reports(self, until_s: float) -> Reports:
        if not self._with_reports:
            return _NO_ROOM
        parameters = self._coverage.parameters
        span_s = max(until_s - self._links[0]["now_s"].item(), 0.0)
        periods = math.ceil(span_s / max(parameters.report_period_s, parameters.period_s))
        return Reports.room_for(periods + 3, self._coverage.settings.reported_cells)

    def take_reports(self) -> Reports | None:
        return self._reports

    def allow_rewind(self) -> None:
        self._may_rewind = True

    def rewind(self, path: Path, t_s: float, kept: np.ndarray) -> None:
        """The same path gives the same signals, so go over its first part again."""
        self._links = self._saved_links
        for receiver in self._receivers:
            receiver.restore()
        self._follow_carriers(path, t_s)
