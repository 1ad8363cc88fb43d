"""The keys of a connected UE: how a handover goes once it is decided, and how a link fails."""

import math
from typing import Any, ClassVar, Literal

from estimators.support.parameters import model, parameter
from estimators.support.units import MS_PER_S
from simulator.handover.parameters import MOST_JUDGED_MEASUREMENTS, Parameters
from simulator.handover.settings import RadioSettings, decibels

SINR_MEMORY_MS = 100.0  # The mean age of the 200 ms over which Qout is judged (TS 36.133 §7.6).
PREPARATION_MS = 50.0  # Both after TR 36.839.
EXECUTION_MS = 40.0
RECENT_BEYOND_T310_S = 1.0


def milliseconds(meaning: str, default: float | None) -> Any:
    return parameter(meaning, default=default, ge=0, le=1e6)


@model
class _MeasurementPeriod:
    """A class of its own only to come first among the keys, as `A3(80)` relies on."""

    measurement_period_ms: float = parameter(
        "The time between measurements.", default=40.0, ge=0.1, le=1e5
    )


@model
class ConnectedSettings(RadioSettings, _MeasurementPeriod):
    """The radio keys, and those of the handover procedure and its failures."""

    _period_key: ClassVar[str] = "measurement_period_ms"

    failures: bool = parameter("Whether links and handovers can fail.", default=True)
    preparation_ms: float | None = milliseconds(
        "From report to command: 50, or 0 without failures.", None
    )
    execution_ms: float | None = milliseconds(
        "From leaving a cell to joining the next: 40, or 0 without failures.", None
    )
    q_in_db: float = decibels("Qin: above this SINR a UE is in sync.", -6.0)
    q_out_window_ms: float | None = parameter(
        "Judge Qout by the mean SINR of this last time, of up to 256 measurements. By default, by "
        "a mean that fades in 100 ms.",
        default=None,
        gt=0,
        le=1e6,
    )
    q_in_window_ms: float | None = parameter("The same for Qin.", default=None, gt=0, le=1e6)
    n310: int = parameter(
        "So many measurements out of sync, with none in sync between them, start T310.",
        default=1,
        ge=1,
        le=1_000_000,
    )
    n311: int = parameter(
        "So many in sync, with none out of sync between them, stop it.",
        default=1,
        ge=1,
        le=1_000_000,
    )
    t310_ms: float = milliseconds("When T310 runs out, the link has failed.", 1000.0)
    after_lost_command: Literal["detach", "stay"] = parameter(
        "`detach`: the link is lost with the handover command. `stay`: it lasts while T310 runs.",
        default="detach",
    )
    reestablishment_ms: float = milliseconds(
        "From a failure to a new link with the strongest cell.", 200.0
    )
    recent_handover_s: float | None = parameter(
        "A failure within this time after a handover is blamed on it. By default T310 and 1 s.",
        default=None,
        ge=0,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.q_in_db < self.q_out_db:
            raise ValueError("q_in_db must not be below q_out_db")
        for key in ("q_out_window_ms", "q_in_window_ms"):
            if self.measurements_within(getattr(self, key)) > MOST_JUDGED_MEASUREMENTS:
                raise ValueError(
                    f"{key} holds more than the limit of {MOST_JUDGED_MEASUREMENTS} measurements"
                )

    def measurements_within(self, window_ms: float | None) -> int:
        """How many measurements, the latest too, are less than so many ms old. 0 for None."""
        if window_ms is None:
            return 0
        return max(math.ceil(round(window_ms / self.measurement_period_ms, 9)), 1)

    @property
    def _recent_handover_s(self) -> float:
        if self.recent_handover_s is None:
            return self.t310_ms / MS_PER_S + RECENT_BEYOND_T310_S
        return self.recent_handover_s

    def _parameters(self) -> Parameters:
        of_measuring = super()._parameters()
        return of_measuring._replace(
            counts_outages=bool(self.failures),
            needs_command=True,
            preparation_s=self._delay_s(self.preparation_ms, PREPARATION_MS),
            execution_s=self._delay_s(self.execution_ms, EXECUTION_MS),
            stays_without_command=self.after_lost_command == "stay",
            reestablishment_s=self.reestablishment_ms / MS_PER_S,
            can_fail=bool(self.failures),
            sinr_weight=1 - math.exp(-self.measurement_period_ms / SINR_MEMORY_MS),
            q_in_db=float(self.q_in_db),
            q_out_measurements=self.measurements_within(self.q_out_window_ms),
            q_in_measurements=self.measurements_within(self.q_in_window_ms),
            n310=int(self.n310),
            n311=int(self.n311),
            t310_s=self.t310_ms / MS_PER_S,
        )

    def _delay_s(self, given_ms: float | None, usual_ms: float) -> float:
        if given_ms is None:
            given_ms = usual_ms if self.failures else 0.0
        return given_ms / MS_PER_S
