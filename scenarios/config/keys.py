"""The keys of a scenario that belong to no model."""

from pathlib import Path

from pydantic import InstanceOf

from estimators.calibration import Calibration
from estimators.interface import DEFAULT_THRESHOLDS_KMH
from estimators.support.parameters import MAX_HEIGHT_M, density, model, parameter, window
from simulator.radio.penetration import Inside

FORMAT = 1
MAX_UES = 10_000_000
MAX_PASSENGERS = 5_000


@model
class TopKeys:
    format: int = parameter("The version of the file format.", default=FORMAT, ge=1)
    seed: int = parameter("Fixes everything that is random.", default=1, ge=0, lt=2**63)
    duration_s: float | None = window(
        "When the run ends; optional if all movement ends by itself.", None
    )
    question: str | None = parameter(
        "What the run is to find out. Its report opens with this, and with how far off each "
        "estimator is.",
        default=None,
        min_length=1,
        max_length=1000,
    )
    mute: list[str] | str | None = parameter(
        "The [codes](#notes) of notes to hide. `summary.json` keeps them all.", default=None
    )


@model
class GroupKeys:
    name: str = parameter(
        "Its UEs are called `<name>/0`, `<name>/1`, …", default="ue", min_length=1, max_length=100
    )
    count: int = parameter(
        "How many trips, each with one UE unless there are `passengers`.",
        default=1,
        ge=1,
        le=MAX_UES,
    )
    passengers: int | None = parameter(
        "So many UEs share each trip, and are called `<name>/0/0`, `<name>/0/1`, … Each has its "
        "own measurement errors and estimators.",
        default=None,
        ge=1,
        le=MAX_PASSENGERS,
    )
    stay_inside: bool | None = parameter(
        "Reflect paths at the border of a file layout. "
        "By default only random paths are: not fixed routes, live models or groups with a leader.",
        default=None,
    )
    steer: str | None = parameter("Replaces `handover.steer` for this group.", default=None)
    trips: str | None = parameter(
        "Groups with one value here make the same trips, for a fair comparison.", default=None
    )
    height_m: float | None = parameter(
        "The height of their antennas above the ground, until their movement gives one; 0 if not "
        "given.",
        default=None,
        ge=0,
        le=MAX_HEIGHT_M,
    )
    inside: Inside | None = parameter(
        "Under a radio rule, each UE has the loss of a `car`, or of a building of `low_loss` or "
        "`high_loss` (TR 38.901).",
        default=None,
    )


@model
class EstimatorKeys:
    name: str | None = parameter(
        "Its name in results; by default the kind.", default=None, min_length=1, max_length=100
    )
    window_s: float | None = window(
        "The window that each row covers; 12 unless the kind says otherwise.", None
    )
    step_s: float | None = window("The time between rows; by default `window_s`.", None)
    density_per_km2: float | None = density(
        "The density that the UE assumes; by default the layout's.", default=None
    )
    thresholds_kmh: tuple[float, float] | None = parameter(
        "The thresholds by which it decides; those of `[states]` still give the true state.",
        default=None,
    )
    calibrate: bool | None = parameter(
        "Let it calibrate itself by a short simulation first, as `count` does its `correction`.",
        default=None,
    )
    model: Path | InstanceOf[Calibration] | None = parameter(
        "For `calibrated`: the model file. Its window is then the default.", default=None
    )


@model
class StateKeys:
    thresholds_kmh: tuple[float, float] = parameter(
        "The highest speeds of the low and the medium state.", default=DEFAULT_THRESHOLDS_KMH
    )
