"""What `cellpace calibrate` learns about a network: the content of a model file."""

from typing import Annotated, Final, Literal

from pydantic import BaseModel, ConfigDict, Field

from estimators.support.parameters import MAX_DURATION_S, MAX_SPEED_KMH

FORMAT: Final = 1
STAGE_EDGES_S = (0.0, 40.0, 90.0, 150.0, 260.0, float("inf"))  # The stages of a stay in a cell.
CLUES = (
    "constant",
    "cell_speed",
    "stage_speed",
    "unknown_share",
    "leg_weight",
    "leg_speed",
    "overdue",
    "traffic",
    "moving_off",
    "handover_rate",
    "new_cell_rate",
)

Offset = Annotated[float, Field(ge=-MAX_SPEED_KMH, le=MAX_SPEED_KMH)]
Metres = Annotated[float, Field(ge=-1e10, le=1e10)]
Seconds = Annotated[float, Field(ge=0, le=MAX_DURATION_S)]


class _Record(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)


class Entry(_Record):
    """Handovers into a cell from one other."""

    handovers: int
    place_m: tuple[Metres, Metres] | None  # Where they happen.
    spread_m: Annotated[float, Field(ge=0, le=1e10)]
    # By stage of the stay that follows: the speed above the cell's typical one.
    offsets_kmh: Annotated[
        list[Offset], Field(min_length=len(STAGE_EDGES_S) - 1, max_length=len(STAGE_EDGES_S) - 1)
    ]


class Cell(_Record):
    seen_s: float
    speed_kmh: (
        Offset  # Typical, and drawn towards the network's mean where the cell was seen little.
    )
    stay_s: Seconds
    entries: dict[str, Entry]  # By the cell that the UE came from.


class Calibration(_Record):
    format: Literal[1]
    window_s: Annotated[
        float, Field(ge=1e-3, le=MAX_DURATION_S)
    ]  # What the weights were fitted for.
    density_per_km2: Annotated[
        float, Field(ge=0)
    ]  # The Poisson density that gives as many handovers a km.
    mean_speed_kmh: Offset
    projection: str | None  # Of the places, if the logs were in degrees.
    weights: dict[Literal[CLUES], Annotated[float, Field(ge=-1e9, le=1e9)]]  # type: ignore[valid-type]
    error_quantiles_kmh: tuple[
        Offset, Offset
    ]  # 5% and 95% of true minus estimated speed, on held-out logs.
    held_out_rmse_kmh: float
    constant_rmse_kmh: float
    learned_from: list[
        str
    ] = []  # Digests of the logs, so that a score on one of them can be flagged.
    cells: dict[str, Cell]
