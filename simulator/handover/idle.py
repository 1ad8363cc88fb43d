"""The rule `idle`: cell reselection."""

import math
from typing import Annotated, Any, ClassVar

from estimators.support.parameters import model, parameter
from estimators.support.units import TICK_S
from simulator.handover.base import Coverage
from simulator.handover.by_state import ByState, EachWithin, in_state
from simulator.handover.cell_offsets import cell_offsets_key
from simulator.handover.parameters import Parameters, Trigger
from simulator.handover.radio_coverage import RadioCoverage
from simulator.handover.settings import RadioSettings, ping_pong_key, short_stay_key
from simulator.handover.steering import scale_key, scales_by_state, steer_key
from simulator.layouts.network import Network

LEAST_STAY_S = 1.0 + TICK_S  # TS 38.304 §5.2.4.6 asks for more than 1 s.
QUICK_RETURN_S = 5.0  # The usual 1 s would never be met.


@model
class Idle(RadioSettings):
    """Cell reselection by an idle UE, which measures once in a DRX cycle and has no link to lose.

    Results list its reselections as handovers, and estimators see them so.

    Notes
    -----
    The serving cell ranks by RSRP + Qhyst, and a neighbour by RSRP - Qoffset, where Qoffset is the
    negative of its `cell_offsets`. The UE reselects the best cell once that has beaten the serving
    one for Treselection, and it has camped for over 1 s (TS 38.304 §5.2.4.6). A scaled
    Treselection is rounded up to whole seconds (§5.2.4.3.1).

    Examples
    --------
    >>> import cellpace
    >>> rule = cellpace.Idle(q_hyst_db={"low": 4, "medium": 2, "high": 0}, steer="truth")
    >>> result = cellpace.run("linear", {"handover": rule, "ues.0.count": 1})
    >>> bool(result.handovers["t_s"].diff().min() > 1)
    True
    """

    _period_key: ClassVar[str] = "drx_ms"
    _is_idle: ClassVar[bool] = True

    q_hyst_db: Annotated[ByState, EachWithin(-200, 200)] = parameter(
        "Qhyst: what the serving cell gets on top. It may be by state.", default=2.0
    )
    t_reselection_s: float = parameter(
        "Treselection: for how long the best cell must beat it. The standard has 0 to 7.",
        default=2.0,
        ge=0,
        le=1000,
    )
    drx_ms: float = parameter(
        "The DRX cycle: the time between measurements. The standard has 320 to 2560.",
        default=1280.0,
        ge=0.1,
        le=1e5,
    )
    steer: str = steer_key()
    sf_medium: float = scale_key("medium", "t_reselection_s")
    sf_high: float = scale_key("high", "t_reselection_s")
    cell_offsets: Any = cell_offsets_key()
    ping_pong_s: float = ping_pong_key(QUICK_RETURN_S)
    short_stay_s: float = short_stay_key(QUICK_RETURN_S)
    failures: bool = parameter("It can only be false.", default=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.failures:
            raise ValueError("an idle UE has no link that could fail; remove failures")

    def cover(self, network: Network, seed: int) -> Coverage:
        """Apply the rule to a network. `seed` fixes shadowing, errors and macro sites."""
        scales = scales_by_state(self.sf_medium, self.sf_high)
        triggers = {
            state: Trigger(in_state(self.q_hyst_db, state), self._scaled_s(scale))
            for state, scale in scales.items()
        }
        return RadioCoverage(self, network, seed, triggers, self.cell_offsets)

    def _scaled_s(self, scale: float) -> float:
        """Treselection in a state. Rounding never makes it longer than in the low one."""
        whole_s = math.ceil(round(scale * self.t_reselection_s, 9))
        return float(min(whole_s, self.t_reselection_s))

    def _parameters(self) -> Parameters:
        of_measuring = super()._parameters()
        return of_measuring._replace(
            counts_outages=True, least_stay_s=LEAST_STAY_S, waits_for_best=True
        )
