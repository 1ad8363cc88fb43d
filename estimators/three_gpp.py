"""The mobility state rule of TS 36.304 and TS 38.304, §5.2.4.3."""

import math
from collections import deque
from collections.abc import Hashable
from typing import ClassVar, Literal

from estimators.interface import BaseEstimator, Estimate, Handover
from estimators.support.parameters import MAX_DURATION_S, density, model, parameter, window
from estimators.support.repeatable import repeatable
from estimators.support.units import HALF_TICK_S
from estimators.theory.model import count_thresholds


@model
class ThreeGpp(BaseEstimator):
    """The 3GPP rule: a state from a count, and no speed.

    The UE knows the two counts that the network signals. It counts neither a return to the cell just left
    nor a re-establishment.
    """

    fewest_handovers: ClassVar[float] = 1.0

    density_per_km2: float | None = density(default=None)
    window_s: float = window("The evaluation time, T_CRmax.", 30.0)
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

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.density_per_km2 is not None:
            lower, upper = count_thresholds(
                self.window_s, self.density_per_km2, self.thresholds_kmh
            ).tolist()
        elif self.n_medium is None or self.n_high is None:
            raise ValueError("give density_per_km2, or both n_medium and n_high")
        self._most_medium = upper if self.n_high is None else self.n_high
        self._fewest_medium = (
            lower + 1 if self.n_medium is None else self.n_medium + (self.standard == "lte")
        )
        if self._fewest_medium > self._most_medium + 1:
            raise ValueError(f"n_medium must not be above n_high, which is {self._most_medium}")

    def start(self, t_s: float, cell: Hashable = None) -> None:
        self._times_s: deque[float] = deque()
        self._just_left: Hashable = None
        self._raised_until_s = -math.inf

    def observe(self, handover: Handover) -> None:
        returns = handover.to_cell is not None and handover.to_cell == self._just_left
        if not (returns or handover.after_failure):
            self._times_s.append(handover.t_s)
            if self._count(handover.t_s) >= self._fewest_medium > 0:
                self._raised_until_s = (
                    self._times_s[-self._fewest_medium] + self.window_s + self.hysteresis_s
                )
        self._just_left = handover.from_cell

    @repeatable
    def estimate(self, t_s: float) -> Estimate:
        count = self._count(t_s)
        if count > self._most_medium:
            return Estimate(math.nan, state="high")
        if count >= self._fewest_medium or t_s < self._raised_until_s - HALF_TICK_S:
            # A falling count passes through medium, if there is such a count, and that state is then held.
            return Estimate(
                math.nan, state="medium" if self._fewest_medium <= self._most_medium else "high"
            )
        return Estimate(math.nan, state="low")

    def _count(self, t_s: float) -> int:
        while self._times_s and self._times_s[0] <= t_s - self.window_s + HALF_TICK_S:
            self._times_s.popleft()
        return len(self._times_s)
