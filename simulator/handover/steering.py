"""The closed loop, in which a mobility state scales the time-to-trigger."""

from typing import NamedTuple

# What `steer` may say in place of an estimator's name.
FIXED = "fixed"
TRUTH = "truth"
STEERING_STEP_S = 1.0  # How often a closed loop asks for the state.


class Steering(NamedTuple):
    """Where a closed loop takes the mobility state from."""

    estimator: str | None  # None: the true state.
