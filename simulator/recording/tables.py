"""The tables that a run gives, a part at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from estimators.interface import STATES
from estimators.support.units import TIME_DECIMALS
from estimators.theory.model import state_index
from simulator.recording.windows import TRACE_VALUES, EstimatorSlot

# Enough to hide rounding, so that a true speed of exactly 40 km/h stays on its threshold.
SPEED_DECIMALS = 6
POSITION_DECIMALS = 6
UE_COLUMNS = (
    "ue",
    "group",
    "t_start_s",
    "t_end_s",
    "distance_m",
    "handovers",
    "first_cell",
    "left_area_s",
)


@dataclass
class Tables:
    """Some UEs' results. A long trip is spread over several parts, in order."""

    trace: pd.DataFrame
    handovers: pd.DataFrame
    ues: pd.DataFrame  # The trips that ended in this part.
    groups: dict[str, str]  # By UE.
    trip_ids: dict[str, int]  # By UE.
    radio_events: pd.DataFrame | None = None
    stays: pd.DataFrame | None = None  # With the radio events: `ue` and `stay_s`.
    signals: pd.DataFrame | None = None  # If the scenario records them.
    paths: dict[str, np.ndarray] = field(default_factory=dict)  # Of the UEs that the report shows.


def repeated(codes: Sequence[int], sizes: Sequence[int], names: Sequence[str]) -> pd.Categorical:
    return pd.Categorical.from_codes(
        np.repeat(np.array(codes, dtype=np.int32), sizes), pd.Index(names, dtype=str)
    )


def trace_table(
    blocks: Sequence[tuple[int, int, np.ndarray]],
    ue_names: Sequence[str],
    slots: Sequence[EstimatorSlot],
    thresholds_kmh: tuple[float, float],
) -> pd.DataFrame:
    """`blocks` hold a UE's number, a slot's number and a `trace_block`."""
    details = list(dict.fromkeys(name for slot in slots for name in slot.detail_names))
    names = [*TRACE_VALUES, *details]
    rows = [[names.index(name) for name in (*TRACE_VALUES, *slot.detail_names)] for slot in slots]
    sizes = [block.shape[1] for _, _, block in blocks]
    values, first = np.full((len(names), sum(sizes)), np.nan), 0
    for (_, slot, block), size in zip(blocks, sizes, strict=True):
        values[rows[slot], first : first + size] = block
        first += size
    columns: dict = dict(
        zip(names, values.round(max(SPEED_DECIMALS, TIME_DECIMALS)) + 0.0, strict=True)
    )
    true_kmh, states = columns["true_kmh"], pd.Index(STATES)
    columns["handovers"] = columns["handovers"].astype(np.int64)
    columns["state"] = pd.Categorical.from_codes(columns["state"].astype(np.int8), states)
    true_state = np.where(np.isnan(true_kmh), -1, state_index(true_kmh, thresholds_kmh))
    return pd.DataFrame(
        {
            "ue": repeated([block[0] for block in blocks], sizes, ue_names),
            "estimator": repeated(
                [block[1] for block in blocks], sizes, [slot.name for slot in slots]
            ),
            **{name: columns[name] for name in TRACE_VALUES},
            "true_state": pd.Categorical.from_codes(true_state, states),
            **{name: columns[name] for name in details},
        },
        copy=False,
    )
