"""The events that go into an estimator and the answers that come out."""

import math
from collections.abc import Hashable, Mapping
from statistics import NormalDist
from typing import ClassVar, NamedTuple, Protocol

from estimators.support.errors import InputError
from estimators.support.parameters import DefaultPair, model, parameter

STATES = ("low", "medium", "high")
DEFAULT_THRESHOLDS_KMH = (40.0, 80.0)  # The paper's v_l and v_u.
INTERVAL_TAIL = 0.05  # Each side of the 90% interval.
INTERVAL_STDS = NormalDist().inv_cdf(1 - INTERVAL_TAIL)  # Its reach, for a Gaussian.


class Handover(NamedTuple):
    """A change of serving cell as the UE sees it. It holds no position: that would be truth.

    Attributes
    ----------
    t_s : float
        When it happened, in seconds.
    from_cell, to_cell : hashable
        The ids of the cell left and the cell entered. None where they are not known.
    from_tier, to_tier : {"small", "macro"}
        The tiers of those cells.
    after_failure : bool
        Whether it was a re-establishment in another cell, after the radio link failed.

    Examples
    --------
    >>> from estimators import Handover
    >>> Handover(3.5, from_cell=17, to_cell=4).to_cell
    4
    """

    t_s: float
    from_cell: Hashable = None
    to_cell: Hashable = None
    from_tier: str = "small"
    to_tier: str = "small"
    after_failure: bool = False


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
    """A speed with its 90% interval, and a mobility state.

    Attributes
    ----------
    speed_kmh : float
        The speed in km/h. NaN if the estimator gives only a state.
    lo_kmh, hi_kmh : float
        The ends of the interval in km/h. NaN where there is none.
    state : {"low", "medium", "high"} or None
        The mobility state. None leaves it to the speed and the scenario's thresholds.
    details : tuple of float
        Further values, named by the estimator's `detail_names`.
    """

    speed_kmh: float
    lo_kmh: float = math.nan
    hi_kmh: float = math.nan
    state: str | None = None
    details: tuple[float, ...] = ()


class Estimator(Protocol):
    """One UE's estimator. Calls come in time order.

    It may also have `start(t_s, cell)`, called once when the UE appears, and `detail_names`.
    Reports score it first against the window's mean speed, or against the speed at the window's
    end if it sets ``estimates_current_speed = True``. With ``tells_only_low = True`` it answers
    ``medium`` for all that is not low, and is scored as low against the rest.
    With `highest_kmh` or `fewest_handovers` (in a window, on average), a run that leaves that
    range gets a warning. With `check_network(knowledge)` it can refuse a network or yield notes
    on it, and with `calibrated_on(trips, notes)` it can learn from simulated trips before a run.

    Examples
    --------
    Any class with the two methods will do.

    >>> from estimators import Estimate, Handover
    >>> class LastStay:
    ...     "Takes each cell to be 25 m across."
    ...
    ...     entered_s = 0.0
    ...     speed_kmh = 0.0
    ...
    ...     def observe(self, handover):
    ...         self.speed_kmh = 3.6 * 25 / (handover.t_s - self.entered_s)
    ...         self.entered_s = handover.t_s
    ...
    ...     def estimate(self, t_s):
    ...         return Estimate(self.speed_kmh)
    >>> estimator = LastStay()
    >>> estimator.observe(Handover(1.5))
    >>> estimator.estimate(2.0).speed_kmh
    60.0
    """

    def observe(self, handover: Handover) -> None:
        """Take in a handover, at the time that it happens."""

    def estimate(self, t_s: float) -> Estimate:
        """The answer at `t_s` seconds, from the handovers so far."""


def state_of(speed_kmh: float, thresholds_kmh: tuple[float, float]) -> str:
    """The mobility state by Eq. (24): a speed on a threshold belongs to the state below it."""
    lower_kmh, upper_kmh = thresholds_kmh
    if speed_kmh > upper_kmh:
        return "high"
    if speed_kmh > lower_kmh:
        return "medium"
    return "low"


def check_thresholds(thresholds_kmh: tuple[float, float]) -> None:
    """Raise an `InputError` unless the two speeds can separate three states."""
    lower, upper = thresholds_kmh
    if not 0 < lower < upper < math.inf:
        raise InputError(f"thresholds_kmh must be positive and rising, not [{lower:g}, {upper:g}]")


@model
class BaseEstimator:
    """What the built-in estimators share: the thresholds, and a `start` that forgets all.

    A class that sets `starts_afresh` promises that `start` makes anew all that it learns of a UE,
    and that its answers are whole. Each UE then gets a shallow copy, which is much faster. A
    subclass does not inherit the promise.
    """

    detail_names: ClassVar[tuple[str, ...]] = ()

    thresholds_kmh: tuple[float, float] = parameter(
        "The highest speeds of the low and the medium state.",
        default=DefaultPair(DEFAULT_THRESHOLDS_KMH),
    )

    def __post_init__(self) -> None:
        check_thresholds(self.thresholds_kmh)
        self.start(0.0)

    def start(self, t_s: float, cell: Hashable = None) -> None:
        """Forget everything: the UE appears at `t_s` seconds, served by `cell`."""
        raise NotImplementedError
