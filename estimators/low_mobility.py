"""The low-mobility criterion of TS 38.304 §5.2.4.9, by which a UE may relax its measurements."""

import math
from collections.abc import Hashable
from typing import ClassVar

from estimators.interface import Estimate, Handover, Measurement
from estimators.support.parameters import MAX_DURATION_S, model, parameter
from estimators.support.repeatable import repeatable
from estimators.support.units import HALF_TICK_S

TIE_DB = 1e-9  # Levels this close are equal: only rounding tells them apart.


@model
class LowMobility:
    """The RSRP rule of 3GPP: `low` while the UE may relax its measurements, and else `medium`.

    It gives no speed, and is scored as low against the rest. A UE that drives towards its site
    counts as slow, and noise can make one at rest look mobile.

    Notes
    -----
    The criterion holds while R - L < S, where L is the serving cell's RSRP (TS 38.304 §5.2.4.9.1).
    The reference R is set to L after a change of cell, whenever L is above it, and when the
    criterion has failed for T, which is taken to mean without a break. The UE may relax once the
    criterion has held for T in one cell. After more than T without an RSRP it starts anew, and has
    no answer until two levels have come within T.

    Examples
    --------
    A level that falls by 0.2 dB a second:

    >>> from estimators import LowMobility, Measurement
    >>> rule = LowMobility(s_search_delta_db=6, t_search_delta_s=10)
    >>> relaxed = []
    >>> for t_s in range(45):
    ...     rule.measure(Measurement(t_s, "A", -80 - 0.2 * t_s, {}, 10.0))
    ...     if rule.estimate(t_s).state == "low":
    ...         relaxed.append(t_s)
    >>> relaxed[0], relaxed[-1]
    (10, 29)
    """

    starts_afresh: ClassVar[bool] = True
    tells_only_low: ClassVar[bool] = True

    s_search_delta_db: float = parameter(
        "S: how far the level may fall below its reference. The standard has 3 to 15.",
        default=6.0,
        gt=0,
        le=200,
    )
    t_search_delta_s: float = parameter(
        "T: for how long it must stay within that. The standard has 5 to 300.",
        default=10.0,
        gt=0,
        le=MAX_DURATION_S,
    )

    def __post_init__(self) -> None:
        self.start(0.0)

    def start(self, t_s: float, cell: Hashable = None) -> None:
        """Forget everything: the UE appears at `t_s` seconds, served by `cell`."""
        self._last_level_s: float | None = None
        self._follows_gap = False  # Whether the last level was the first after a gap.
        self._enter(cell)

    def _enter(self, cell: Hashable) -> None:
        self._cell = cell
        self._reference_dbm = -math.inf
        self._is_met: bool | None = None  # At the last level in this cell.
        self._unchanged_since_s = math.nan  # The criterion has been met, or failed, since then.

    def observe(self, handover: Handover) -> None:
        """Start anew in the next cell, unless the handover is on a carrier that is not measured."""
        is_of_macro_carrier = handover.from_tier == "macro" and handover.from_cell != self._cell
        if not is_of_macro_carrier:
            self._enter(handover.to_cell)

    def measure(self, measurement: Measurement) -> None:
        """Hold the serving cell's RSRP against the reference."""
        t_s = measurement.t_s
        level_dbm = measurement.rsrp_dbm
        if math.isnan(level_dbm):
            return
        cell = self._cell if measurement.cell is None else measurement.cell
        self._follows_gap = self._is_in_gap(t_s)
        self._last_level_s = t_s
        if self._follows_gap or cell != self._cell:
            self._enter(cell)

        self._reference_dbm = max(self._reference_dbm, level_dbm)
        is_met = bool(self._reference_dbm - level_dbm < self.s_search_delta_db - TIE_DB)
        if not is_met and self._is_met is False and self._has_lasted(t_s):
            self._reference_dbm = level_dbm
            is_met = True
        if is_met != self._is_met:
            self._is_met = is_met
            self._unchanged_since_s = t_s

    @repeatable
    def estimate(self, t_s: float) -> Estimate:
        """The mobility state at `t_s` seconds. The speed is NaN."""
        if self._last_level_s is None or self._is_in_gap(t_s) or self._follows_gap:
            return Estimate(math.nan)
        may_relax = self._is_met and self._has_lasted(t_s)
        return Estimate(math.nan, state="low" if may_relax else "medium")

    def _has_lasted(self, t_s: float) -> bool:
        """Whether the criterion has been met, or has failed, for T without a break."""
        return t_s - self._unchanged_since_s > self.t_search_delta_s - HALF_TICK_S

    def _is_in_gap(self, t_s: float) -> bool:
        if self._last_level_s is None:
            return False
        return t_s - self._last_level_s > self.t_search_delta_s + HALF_TICK_S
