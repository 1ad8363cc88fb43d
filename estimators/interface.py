"""The events that go into an estimator and the answers that come out."""

import math
from collections.abc import Hashable, Mapping
from typing import ClassVar, NamedTuple, Protocol

from estimators.support.errors import InputError
from estimators.support.parameters import model, parameter

STATES = ("low", "medium", "high")
DEFAULT_THRESHOLDS_KMH = (40.0, 80.0)
INTERVAL_TAIL = 0.05  # Each side of the 90% interval.


class Handover(NamedTuple):
    """A change of serving cell as the UE sees it. It holds no position: that would be truth."""

    t_s: float
    from_cell: Hashable = None
    to_cell: Hashable = None
    from_tier: str = "small"
    to_tier: str = "small"
    after_failure: bool = False  # A re-establishment in another cell.


class Measurement(NamedTuple):
    """What a UE measures at one time. It holds no position: that would be truth.

    Attributes
    ----------
    t_s : float
        When it was taken.
    cell : hashable
        The serving cell.
    rsrp_dbm : float
        The serving cell's received power after the layer-3 filter (TS 36.331 §5.5.3.2).
    neighbours : mapping
        The same for other cells, by cell, strongest first. Empty if a log has none.
    sinr_db : float
        The serving cell's signal to interference and noise ratio. NaN if a log has none.
    """

    t_s: float
    cell: Hashable
    rsrp_dbm: float
    neighbours: Mapping[Hashable, float]
    sinr_db: float


class Estimate(NamedTuple):
    """A speed with its 90% interval (NaN where there is none) and a mobility state."""

    speed_kmh: float
    lo_kmh: float = math.nan
    hi_kmh: float = math.nan
    state: str | None = None
    details: tuple[float, ...] = ()  # Named by the estimator's `detail_names`.


class Estimator(Protocol):
    """One UE's estimator. Calls come in time order.

    It may also have `start(t_s, cell)`, called once when the UE appears, and `detail_names`.
    With `highest_kmh` or `fewest_handovers` (in a window, on average), a run that leaves that
    range gets a warning.
    """

    def observe(self, handover: Handover) -> None: ...

    def estimate(self, t_s: float) -> Estimate: ...


def state_of(speed_kmh: float, thresholds_kmh: tuple[float, float]) -> str:
    """The paper's rule: a speed on a threshold belongs to the state below it."""
    return STATES[int(speed_kmh > thresholds_kmh[0]) + int(speed_kmh > thresholds_kmh[1])]


def check_thresholds(thresholds_kmh: tuple[float, float]) -> None:
    lower, upper = thresholds_kmh
    if not 0 < lower < upper < math.inf:
        raise InputError(f"thresholds_kmh must be positive and rising, not [{lower:g}, {upper:g}]")


@model
class BaseEstimator:
    """What the built-in estimators share."""

    detail_names: ClassVar[tuple[str, ...]] = ()

    thresholds_kmh: tuple[float, float] = parameter(
        "The highest speeds of the low and the medium state.", default=DEFAULT_THRESHOLDS_KMH
    )

    def __post_init__(self) -> None:
        check_thresholds(self.thresholds_kmh)
        self.start(0.0)

    def start(self, t_s: float, cell: Hashable = None) -> None:
        """Forget everything: the UE appears at `t_s`, served by `cell`."""
        raise NotImplementedError
