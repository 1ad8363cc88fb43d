"""The shortest window that meets a target, and what 3GPP RRC can signal of it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from estimators.interface import DEFAULT_THRESHOLDS_KMH, check_thresholds
from estimators.support.errors import InputError
from estimators.support.parameters import MAX_SPEED_KMH, checked, density, parameter
from estimators.theory.detection import best_thresholds
from estimators.theory.exact import Exact
from estimators.theory.model import count_thresholds, state_index

LONGEST_WINDOW_S, WINDOW_STEP_S = 3600.0, 0.1
MOST_SPEEDS = 200
# MobilityStateParameters in TS 36.331 and TS 38.331.
RRC_EVALUATION_S, RRC_COUNTS = (30.0, 60.0, 120.0, 180.0, 240.0), range(1, 17)


@dataclass(frozen=True)
class Setting:
    window_s: float
    count_thresholds: tuple[int, int]  # The highest counts that mean low and medium.
    rmse_kmh: float  # At the highest speed, where it is largest.
    p_detect: float  # Averaged over the speeds.
    meets_target: bool


@dataclass(frozen=True)
class RrcSetting(Setting):
    n_medium: int
    n_high: int


@dataclass(frozen=True)
class Plan(Setting):
    lte: RrcSetting | None  # None where no evaluation time has counts that RRC can signal.
    nr: RrcSetting | None


class _Goal(NamedTuple):
    density_per_km2: float
    speeds_kmh: np.ndarray
    thresholds_kmh: tuple[float, float]
    rmse_kmh: float
    p_detect: float

    def rmse_at(self, window_s: np.ndarray | float) -> np.ndarray:
        return Exact(self.speeds_kmh[-1], window_s, self.density_per_km2).estimator_std_kmh()

    def at(self, window_s: float) -> Setting:
        model = Exact(self.speeds_kmh, window_s, self.density_per_km2)
        if len(set(state_index(self.speeds_kmh, self.thresholds_kmh))) == 3:
            lower, upper, p_detect = best_thresholds(model, self.thresholds_kmh)
        else:  # A search would win by never answering a state that these speeds lack.
            lower, upper = count_thresholds(
                window_s, self.density_per_km2, self.thresholds_kmh
            ).tolist()
            p_detect = float(model.p_detect(self.thresholds_kmh).mean())
        rmse_kmh = float(self.rmse_at(window_s))
        meets = (
            rmse_kmh <= self.rmse_kmh
            and p_detect >= self.p_detect
            and (upper > lower or not self.p_detect)
        )
        return Setting(window_s, (lower, upper), rmse_kmh, p_detect, meets)


@checked
def plan(
    density_per_km2: float = density(),
    rmse_kmh: float | None = parameter("The RMSE wanted at the highest speed.", default=None, gt=0),
    p_detect: float | None = parameter(
        "The detection probability wanted on average.", default=None, gt=0, lt=1
    ),
    speeds_kmh: tuple[float, float] = (10.0, 120.0),
    thresholds_kmh: tuple[float, float] = DEFAULT_THRESHOLDS_KMH,
) -> Plan:
    """The shortest window, to 0.1 s, for straight trips at `speeds_kmh` (lowest, highest) on a Poisson layout."""
    check_thresholds(thresholds_kmh)
    if rmse_kmh is None and p_detect is None:
        raise InputError("name a target: an RMSE, a detection probability, or both")
    if not 0 < speeds_kmh[0] <= speeds_kmh[1] <= MAX_SPEED_KMH:
        raise InputError(
            f"speeds must be positive, in rising order and at most {MAX_SPEED_KMH:g} km/h"
        )
    speeds = np.linspace(*speeds_kmh, min(round(speeds_kmh[1] - speeds_kmh[0]) + 1, MOST_SPEEDS))
    goal = _Goal(density_per_km2, speeds, thresholds_kmh, rmse_kmh or np.inf, p_detect or 0.0)
    found = _shortest(goal)
    signalled = [goal.at(window_s) for window_s in RRC_EVALUATION_S]
    # LTE enters the medium state above N_medium, and NR on reaching it.
    return Plan(**vars(found), lte=_nearest(signalled, found, 0), nr=_nearest(signalled, found, 1))


def _shortest(goal: _Goal) -> Setting:
    def at(steps: int) -> Setting:
        return goal.at(round(steps * WINDOW_STEP_S, 1))

    failing, meeting, most = 0, 1, round(LONGEST_WINDOW_S / WINDOW_STEP_S)
    while not (setting := at(meeting)).meets_target:
        if meeting == most:
            raise InputError(
                f"no window up to {LONGEST_WINDOW_S:g} s meets the target: that one gives an RMSE of "
                f"{setting.rmse_kmh:.3g} km/h and a detection probability of {setting.p_detect:.3f}"
            )
        failing, meeting = meeting, min(2 * meeting, most)
    while meeting - failing > 1:
        middle = (failing + meeting) // 2
        failing, meeting = (failing, middle) if at(middle).meets_target else (middle, meeting)
    # Whole-number thresholds make detection rise in waves, so an earlier crest may reach the target too.
    earlier = (
        np.unique(np.linspace(meeting / 2, meeting, 150).round()) if goal.p_detect else [meeting]
    )
    return next(setting for steps in earlier if steps and (setting := at(int(steps))).meets_target)


def _nearest(signalled: list[Setting], wanted: Setting, medium_shift: int) -> RrcSetting | None:
    """The shortest setting that meets the target; failing that, the one with the nearest time."""
    fitting = [
        RrcSetting(**vars(setting), n_medium=lower + medium_shift, n_high=upper)
        for setting in signalled
        for lower, upper in [setting.count_thresholds]
        if lower + medium_shift in RRC_COUNTS and upper in RRC_COUNTS and lower < upper
    ]
    return min(
        fitting,
        key=lambda each: (not each.meets_target, abs(each.window_s - wanted.window_s)),
        default=None,
    )
