"""The mobility state rule of TS 36.304 and TS 38.304, §5.2.4.3."""

import math
from collections import deque
from collections.abc import Hashable
from typing import ClassVar, Literal

from estimators.interface import BaseEstimator, Estimate, Handover
from estimators.support.parameters import (
    MAX_DURATION_S,
    counted_sectors,
    density,
    estimator_window,
    model,
    parameter,
)
from estimators.support.repeatable import repeatable
from estimators.support.units import HALF_TICK_S
from estimators.theory.model import count_thresholds


@model
class ThreeGpp(BaseEstimator):
    """The 3GPP rule: a state from a count, and no speed.

    The UE knows the two counts that the network signals. It counts neither a return to the cell
    just left nor a re-establishment.

    Notes
    -----
    The rule is §5.2.4.3 of TS 36.304 (LTE) and TS 38.304 (NR). A count that is not given comes from
    the speed thresholds and the density, by the paper's Eq. (30). Each change of sector counts.

    Examples
    --------
    >>> from estimators import Handover, ThreeGpp
    >>> rule = ThreeGpp(n_medium=2, n_high=4, window_s=30, hysteresis_s=60)
    >>> for t_s in [1, 2, 3, 4, 5]:
    ...     rule.observe(Handover(t_s))
    >>> [rule.estimate(t_s).state for t_s in [5, 60, 100]]
    ['high', 'medium', 'low']
    """

    fewest_handovers: ClassVar[float] = 1.0
    starts_afresh: ClassVar[bool] = True

    density_per_km2: float | None = density(default=None)
    window_s: float = estimator_window("The evaluation time, T_CRmax.", 30.0)
    hysteresis_s: float = parameter(
        "T_CRmaxHyst: how long neither criterion must hold before the state is low again.",
        default=30.0,
        ge=0,
        le=MAX_DURATION_S,
    )
    standard: Literal["lte", "nr"] = parameter(
        "`lte` is medium above `n_medium`, and `nr` on reaching it.", default="lte"
    )
    n_medium: int | None = parameter(
        "N_CR_M; by default from the lower speed threshold.", default=None, ge=0
    )
    n_high: int | None = parameter(
        "N_CR_H; by default from the upper speed threshold.", default=None, ge=0
    )
    sectors: float | None = counted_sectors()

    def __post_init__(self) -> None:
        super().__post_init__()
        self._fewest_medium, self._most_medium = self._medium_counts()
        if self._fewest_medium > self._most_medium + 1:
            raise ValueError(f"n_medium must not be above n_high, which is {self._most_medium}")

    def _medium_counts(self) -> tuple[int, int]:
        """The lowest and the highest count that mean medium."""
        if self.density_per_km2 is not None:
            counts = count_thresholds(
                self.window_s, self.density_per_km2, self.thresholds_kmh, self.sectors or 1
            )
            most_low, most_medium = counts.tolist()
        elif self.n_medium is None or self.n_high is None:
            raise ValueError("give density_per_km2, or both n_medium and n_high")
        if self.n_medium is not None:
            most_low = self.n_medium if self.standard == "lte" else self.n_medium - 1
        if self.n_high is not None:
            most_medium = self.n_high
        return most_low + 1, most_medium

    def start(self, t_s: float, cell: Hashable = None) -> None:
        """Forget everything: the UE appears at `t_s` seconds, served by `cell`."""
        self._times_s: deque[float] = deque()
        self._just_left: Hashable = None
        self._held_until_s = -math.inf  # Until then the hysteresis keeps the state above low.

    def observe(self, handover: Handover) -> None:
        """Count a handover, unless it is a return or a re-establishment."""
        is_return = handover.to_cell is not None and handover.to_cell == self._just_left
        self._just_left = handover.from_cell
        if is_return or handover.after_failure:
            return
        self._times_s.append(handover.t_s)
        if self._count(handover.t_s) >= self._fewest_medium > 0:
            criterion_ends_s = self._times_s[-self._fewest_medium] + self.window_s
            self._held_until_s = criterion_ends_s + self.hysteresis_s

    @repeatable
    def estimate(self, t_s: float) -> Estimate:
        """The mobility state at `t_s` seconds. The speed is NaN."""
        return Estimate(math.nan, state=self._state(t_s))

    def _state(self, t_s: float) -> str:
        count = self._count(t_s)
        if count > self._most_medium:
            return "high"
        if count >= self._fewest_medium or t_s < self._held_until_s - HALF_TICK_S:
            # A falling count passes through medium, if any count means that, and is held there.
            return "medium" if self._fewest_medium <= self._most_medium else "high"
        return "low"

    def _count(self, t_s: float) -> int:
        expired_s = t_s - self.window_s + HALF_TICK_S
        while self._times_s and self._times_s[0] <= expired_s:
            self._times_s.popleft()
        return len(self._times_s)
