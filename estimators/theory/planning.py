"""The shortest window that meets a target, and what 3GPP RRC can signal of it."""

from dataclasses import asdict, dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from estimators.interface import DEFAULT_THRESHOLDS_KMH, STATES, check_thresholds
from estimators.support.errors import InputError
from estimators.support.parameters import MAX_SPEED_KMH, checked, density, parameter, sector_count
from estimators.theory.detection import best_thresholds
from estimators.theory.exact import Exact
from estimators.theory.model import CountModel, count_thresholds, state_index
from estimators.theory.sectored import LAW_NOTE, Sectored

LONGEST_WINDOW_S = 3600.0
WINDOW_STEP_S = 0.1
MOST_SPEEDS = 200  # Up to this many, the speeds are about 1 km/h apart.
EARLIER_WINDOWS = 150  # How many are tried below the window that bisection finds.

# What MobilityStateParameters can hold, in TS 36.331 and TS 38.331.
RRC_EVALUATION_S = (30.0, 60.0, 120.0, 180.0, 240.0)
RRC_COUNTS = range(1, 17)
NR_NOTE = (
    "NR signals these for cell reselection only. Scaling the time-to-trigger of a connected UE by "
    "its mobility state is LTE's."
)


@dataclass(frozen=True)
class Setting:
    """A window with its count thresholds, and how well they do.

    Attributes
    ----------
    window_s : float
        The window T, in seconds.
    count_thresholds : tuple of int
        The highest counts that mean low and medium.
    rmse_kmh : float
        The count estimator's RMSE in km/h at the highest speed, where it is largest.
    p_detect : float
        The detection probability, averaged over the speeds.
    meets_target : bool
        Whether both are as good as was asked.
    """

    window_s: float
    count_thresholds: tuple[int, int]
    rmse_kmh: float
    p_detect: float
    meets_target: bool


@dataclass(frozen=True)
class RrcSetting(Setting):
    """A `Setting` that RRC can signal.

    Attributes
    ----------
    n_medium, n_high : int
        N_CR_M and N_CR_H of TS 36.304 and TS 38.304, §5.2.4.3.
    """

    n_medium: int
    n_high: int


@dataclass(frozen=True)
class Plan(Setting):
    """The shortest `Setting` that meets a target.

    Attributes
    ----------
    lte, nr : RrcSetting or None
        The nearest setting of each standard. None where no evaluation time has counts that RRC
        can signal.
    notes : tuple of str
        What the answer rests on, and what the settings do.
    """

    lte: RrcSetting | None
    nr: RrcSetting | None
    notes: tuple[str, ...] = ()


class _Goal(NamedTuple):
    """What is asked. A target that was not named is one that every window meets."""

    density_per_km2: float
    speeds_kmh: np.ndarray
    thresholds_kmh: tuple[float, float]
    rmse_kmh: float
    p_detect: float
    sectors: int

    def law(self, speed_kmh: ArrayLike, window_s: float) -> CountModel:
        if self.sectors > 1:
            return Sectored(speed_kmh, window_s, self.density_per_km2, self.sectors)
        return Exact(speed_kmh, window_s, self.density_per_km2)

    def at(self, window_s: float) -> Setting:
        """The best thresholds for one window, and how well they do."""
        model = self.law(self.speeds_kmh, window_s)
        true_states = set(state_index(self.speeds_kmh, self.thresholds_kmh))
        if len(true_states) == len(STATES):
            lower, upper, p_detect = best_thresholds(model, self.thresholds_kmh)
        else:  # A search would win by never answering a state that these speeds lack.
            counts = count_thresholds(
                window_s, self.density_per_km2, self.thresholds_kmh, self.sectors
            )
            lower, upper = counts.tolist()
            p_detect = float(model.p_detect(self.thresholds_kmh).mean())

        fastest = self.law(self.speeds_kmh[-1], window_s)
        rmse_kmh = float(fastest.estimator_std_kmh())
        has_medium_state = upper > lower
        detects = self.p_detect == 0 or (p_detect >= self.p_detect and has_medium_state)
        meets_target = rmse_kmh <= self.rmse_kmh and detects
        return Setting(window_s, (lower, upper), rmse_kmh, p_detect, meets_target)

    def at_steps(self, steps: int) -> Setting:
        return self.at(round(steps * WINDOW_STEP_S, 1))


@checked
def plan(
    density_per_km2: float = density(),
    rmse_kmh: float | None = parameter("The RMSE wanted at the highest speed.", default=None, gt=0),
    p_detect: float | None = parameter(
        "The detection probability wanted on average.", default=None, gt=0, lt=1
    ),
    speeds_kmh: tuple[float, float] = (10.0, 120.0),
    thresholds_kmh: tuple[float, float] = DEFAULT_THRESHOLDS_KMH,
    sectors: int = sector_count(),
) -> Plan:
    """The shortest window, to 0.1 s, that meets a target on straight trips over a Poisson layout.

    Parameters
    ----------
    density_per_km2 : float
        Sites per km².
    rmse_kmh : float, optional
        The count estimator's RMSE in km/h, by Eq. (23), that is wanted at the highest speed.
    p_detect : float, optional
        The detection probability, by Eq. (31), that is wanted on average over the speeds.
    speeds_kmh : tuple of float, default (10, 120)
        The lowest and the highest speed, in km/h.
    thresholds_kmh : tuple of float, default (40, 80)
        The highest speeds of the low and the medium state, in km/h.
    sectors : int, default 1
        Equal sectors on each site. With more than one, the law is `Sectored`, which is not exact.

    Returns
    -------
    Plan
        The `window_s` with its `count_thresholds`, `rmse_kmh` and `p_detect`, and the nearest
        settings that RRC can signal as `lte` and `nr`.

    Raises
    ------
    InputError
        If no target is named, an argument is out of range, or no window up to an hour will do.

    Examples
    --------
    >>> from estimators import theory
    >>> found = theory.plan(density_per_km2=1000, rmse_kmh=12.2, speeds_kmh=(60, 60))
    >>> found.window_s, found.count_thresholds
    (12.0, (5, 10))
    """
    check_thresholds(thresholds_kmh)
    if rmse_kmh is None and p_detect is None:
        raise InputError("name a target: an RMSE, a detection probability, or both")
    lowest_kmh, highest_kmh = speeds_kmh
    if not 0 < lowest_kmh <= highest_kmh <= MAX_SPEED_KMH:
        raise InputError(
            f"speeds must be positive, in rising order and at most {MAX_SPEED_KMH:g} km/h"
        )
    speed_count = min(round(highest_kmh - lowest_kmh) + 1, MOST_SPEEDS)
    if highest_kmh > lowest_kmh:
        speed_count = max(speed_count, 2)  # Both ends, however close.
    goal = _Goal(
        density_per_km2=density_per_km2,
        speeds_kmh=np.linspace(lowest_kmh, highest_kmh, speed_count),
        thresholds_kmh=thresholds_kmh,
        rmse_kmh=rmse_kmh or np.inf,
        p_detect=p_detect or 0.0,
        sectors=sectors,
    )
    shortest = _shortest(goal)
    candidates = [goal.at(window_s) for window_s in RRC_EVALUATION_S]
    lte = _nearest_signalled(candidates, shortest, "lte")
    nr = _nearest_signalled(candidates, shortest, "nr")
    notes = (LAW_NOTE, NR_NOTE) if sectors > 1 else (NR_NOTE,)
    return Plan(**asdict(shortest), lte=lte, nr=nr, notes=notes)


def _shortest(goal: _Goal) -> Setting:
    failing, meeting = _bracket_steps(goal)
    while meeting - failing > 1:
        middle = (failing + meeting) // 2
        if goal.at_steps(middle).meets_target:
            meeting = middle
        else:
            failing = middle

    if goal.p_detect:
        # Whole-number thresholds make detection rise in waves, so an earlier crest may do too.
        earlier = np.linspace(meeting / 2, meeting, EARLIER_WINDOWS).round()
        for steps in np.unique(earlier[earlier > 0]):
            setting = goal.at_steps(int(steps))
            if setting.meets_target:
                return setting
    return goal.at_steps(meeting)


def _bracket_steps(goal: _Goal) -> tuple[int, int]:
    """Double the window until it meets the target. Returns the last two lengths, in steps."""
    most_steps = round(LONGEST_WINDOW_S / WINDOW_STEP_S)
    failing = 0
    steps = 1
    while True:
        setting = goal.at_steps(steps)
        if setting.meets_target:
            return failing, steps
        if steps == most_steps:
            raise InputError(
                f"no window up to {LONGEST_WINDOW_S:g} s meets the target: that one gives an RMSE "
                f"of {setting.rmse_kmh:.3g} km/h and a detection probability of "
                f"{setting.p_detect:.3f}"
            )
        failing = steps
        steps = min(2 * steps, most_steps)


def _nearest_signalled(
    candidates: list[Setting], wanted: Setting, standard: Literal["lte", "nr"]
) -> RrcSetting | None:
    """Of those that RRC can signal, the nearest in time; one that meets the target if any does."""
    signalled = []
    for setting in candidates:
        lower, upper = setting.count_thresholds
        # LTE enters the medium state above N_CR_M, and NR on reaching it.
        n_medium = lower if standard == "lte" else lower + 1
        if n_medium in RRC_COUNTS and upper in RRC_COUNTS and lower < upper:
            signalled.append(RrcSetting(**asdict(setting), n_medium=n_medium, n_high=upper))

    meeting = [setting for setting in signalled if setting.meets_target]
    return min(
        meeting or signalled,
        key=lambda setting: abs(setting.window_s - wanted.window_s),
        default=None,
    )
