"""The rule `a3`: a UE hands over when event A3 has held for a time-to-trigger."""

from collections.abc import Mapping
from typing import Annotated, Any

from estimators.interface import STATES
from estimators.support.parameters import model, parameter
from estimators.support.units import MS_PER_S
from simulator.handover.base import Coverage
from simulator.handover.by_state import ByState, EachWithin, in_state
from simulator.handover.cell_offsets import cell_offsets_key
from simulator.handover.connected import ConnectedSettings
from simulator.handover.parameters import Trigger
from simulator.handover.radio_coverage import RadioCoverage
from simulator.handover.steering import USUAL_SCALES, scale_key, scales_by_state, steer_key
from simulator.layouts.network import Network


@model
class A3(ConnectedSettings):
    """Measured signals, hysteresis and time-to-trigger (event A3), with failures and ping-pongs.

    A key that may be by state takes a number, or a table of `low`, `medium` and `high`.

    Notes
    -----
    A neighbour triggers once ``Mn + Ocn - hysteresis_db > Mp + offset_db`` has held for `ttt_ms`,
    where Mn and Mp are its filtered RSRP and the serving cell's, in dBm, and Ocn is from
    `cell_offsets` (TS 36.331 §5.5.4.4). The mobility state scales that time as in §5.5.6.2.

    Examples
    --------
    >>> import cellpace
    >>> rule = cellpace.A3(hysteresis_db=3, ttt_ms=256, failures=False)
    >>> result = cellpace.run("linear", {"handover": rule, "ues.0.count": 2})
    >>> sorted(set(result.handovers["event"]))
    ['handover', 'ping_pong']
    """

    hysteresis_db: Annotated[ByState, EachWithin(0, 200)] = parameter(
        "A neighbour must beat the serving cell by this plus `offset_db`. It may be by state.",
        default=2.0,
    )
    offset_db: Annotated[ByState, EachWithin(-200, 200)] = parameter(
        "The A3 offset. It may be by state.", default=0.0
    )
    ttt_ms: Annotated[ByState, EachWithin(0, 1e6)] = parameter(
        "Time-to-trigger: for how long it must do so. It may be by state, and is then not scaled.",
        default=160.0,
    )
    steer: str = steer_key()
    sf_medium: float = scale_key("medium", "ttt_ms")
    sf_high: float = scale_key("high", "ttt_ms")
    cell_offsets: Any = cell_offsets_key()

    def __post_init__(self) -> None:
        super().__post_init__()
        for state, usual_scale in USUAL_SCALES.items():
            # A stored scenario gives every key, so the default cannot count as a wish.
            is_scaled = self._scales[state] not in (usual_scale, 1)
            if is_scaled and isinstance(self.ttt_ms, Mapping):
                raise ValueError(f"ttt_ms is given for each state already; remove sf_{state}")

    def cover(self, network: Network, seed: int) -> Coverage:
        """Apply the rule to a network. `seed` fixes shadowing, errors and macro sites."""
        triggers = {state: self._trigger(state) for state in STATES}
        return RadioCoverage(self, network, seed, triggers, self.cell_offsets)

    @property
    def _scales(self) -> dict[str, float]:
        return scales_by_state(self.sf_medium, self.sf_high)

    def _trigger(self, state: str) -> Trigger:
        margin_db = in_state(self.offset_db, state) + in_state(self.hysteresis_db, state)
        scale = 1.0 if isinstance(self.ttt_ms, Mapping) else self._scales[state]
        return Trigger(margin_db, scale * in_state(self.ttt_ms, state) / MS_PER_S)
