"""One UE on one carrier: the records of its link and its receiver, and the kernels to drive."""

import math
import weakref
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Protocol

import numpy as np

from simulator.handover.link_state import new_link
from simulator.handover.measuring import (
    LACKED_GAINS,
    ask_channels,
    follow,
    next_step_s,
    single_steps,
)
from simulator.handover.outcomes import CHANGE, joined
from simulator.mobility.path import Path, X, Y
from simulator.radio.receiver import MOST_ASKED_TIMES, Receiver
from simulator.radio.reports import Reports
from simulator.radio.survey import survey
from simulator.records import Record

if TYPE_CHECKING:
    from simulator.handover.radio_coverage import RadioCoverage

STEPPED_ASKED_TIMES = 64  # At once. A UE that goes step by step keeps the answers all the while.
SMALL_TIER = 0


class Decider(Protocol):
    """Decides a carrier's handovers in Python, between its steps."""

    policy: object

    def after_step(self, carrier: "CarrierLink", done: int) -> None:
        """`done` is what `single_steps` has yielded."""


class CarrierLink:
    """One UE's link on one carrier.

    It is computed ahead by `follow`, or else goes by `enter` and `step`.
    After a step, `report` and `change` hold what that found, and `next_s` is when the next is due.
    """

    report: Reports
    change: np.ndarray
    next_s: float

    def __init__(self, coverage: "RadioCoverage", receiver: Receiver, noise_key: int) -> None:
        self.receiver = receiver
        self._coverage = coverage
        self._rule = coverage.parameters
        self._noise_key = noise_key
        self._steps: Iterator[tuple[int, float]] = iter(())
        self._end_steps: Callable[[], object] = lambda: None

    def switch_on(self, t_s: float) -> None:
        self._links = new_link(t_s, self._noise_key)
        self.link: Record = self._links[0]
        self.next_s = t_s

    def tune(self, state: str) -> None:
        """Take the settings of a mobility state."""
        trigger = self._coverage.triggers[state]
        self.link["margin_db"] = trigger.margin_db
        self.link["trigger_s"] = trigger.time_s
        blocks = self.receiver.blocks
        blocks["bias_db"][blocks["tier"] == SMALL_TIER] = self._coverage.small_bias_db(state)

    # Computing ahead.

    def follow(self, path: Path, until_s: float, room: Reports) -> tuple[np.ndarray, int]:
        """Go on up to `until_s`. Returns the changes, and how many reports are now in `room`."""
        receiver = self.receiver
        parts: list[np.ndarray] = []
        report_count = 0
        due = math.ceil(max(until_s - self.link["now_s"], 0) / self._rule.period_s) + 1
        receiver.make_room(min(due, MOST_ASKED_TIMES))
        while True:
            changes, report_count, is_done = follow(
                receiver.carrier,
                self._rule,
                self._coverage.offsets,
                self.link,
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
            ask_channels(self._rule, self.link, receiver, path, until_s)

    def save(self) -> None:
        """Keep the state for `restore`."""
        self._saved_links = self._links.copy()
        self.receiver.save()

    def restore(self) -> None:
        self._links[:] = self._saved_links
        self.receiver.restore()

    # Going step by step.

    def join_strongest(self, path: Path) -> int:
        """Join the strongest cell at the start of a path before the first step, and return it.

        The first measurement must not choose anew, as a channel might then favour another cell.
        """
        start_m = np.array([[path.points[0, X], path.points[0, Y], path.heights_m[0]]])
        self.link["serving"] = survey(self.receiver, start_m, path.start_s)["cell"].item()
        return int(self.link["serving"])

    def enter(self, path: Path) -> None:
        """Let the next steps go along this path."""
        self._end_steps()
        self._path = path
        self.report = Reports.room_for(1, self._coverage.settings.reported_cells)
        self.change = np.zeros(1, CHANGE)
        is_wanted = np.ones(1, dtype=bool)
        receiver = self.receiver
        receiver.make_room(STEPPED_ASKED_TIMES)
        self._steps = single_steps(
            receiver.carrier,
            self._rule,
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
        """Take one measurement, or let one timer run out. Returns what that did."""
        done, self.next_s = next(self._steps)
        if done == LACKED_GAINS:
            ask_channels(self._rule, self.link, self.receiver, self._path, self._path.end_s)
            done, self.next_s = next(self._steps)
        return done

    def start_handover(self, transition: Callable[..., None], target: int) -> None:
        """Make one of the procedure's two first transitions, between two steps."""
        transition(self._rule, self.link, target)
        self.next_s = next_step_s(self._rule, self.link)


def _run_out(steps: Iterator[object], is_wanted: np.ndarray) -> None:
    """End a compiled generator. Numba frees the arrays that it holds only if it runs to its end."""
    is_wanted[0] = False
    next(steps, None)
