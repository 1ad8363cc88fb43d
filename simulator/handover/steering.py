"""The closed loop, in which a mobility state tunes a UE's handovers."""

from typing import Any, NamedTuple

from estimators.support.parameters import parameter

# What `steer` may say in place of an estimator's name.
FIXED = "fixed"
TRUTH = "truth"
STEERING_STEP_S = 1.0  # How often a closed loop asks for the state.
USUAL_SCALES = {"medium": 0.5, "high": 0.25}


class Steering(NamedTuple):
    """Where a closed loop takes the mobility state from."""

    estimator: str | None  # None: the true state.


def steer_key() -> Any:
    return parameter(
        "Whose mobility state tunes the rule: an estimator's name, `truth`, or `fixed` to keep "
        "the settings of the low state.",
        default=FIXED,
    )


def scale_key(state: str, scaled_key: str) -> Any:
    meaning = f"What `{scaled_key}` is multiplied by in the {state} state."
    return parameter(meaning, default=USUAL_SCALES[state], ge=0, le=1)


def scales_by_state(sf_medium: float, sf_high: float) -> dict[str, float]:
    return {"low": 1.0, "medium": sf_medium, "high": sf_high}
