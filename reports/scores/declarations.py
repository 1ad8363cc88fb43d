"""Every score that has a confidence interval, declared once.

A score is a ratio of two sums. One entry here adds it to the summary, to `Result.metrics`, to the
report's tables and to sweeps.
"""

from collections.abc import Callable, Iterator
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from estimators.support.units import M_PER_KM, S_PER_H


class Pooling(Enum):
    """How a score follows from its sums, and what interval it has."""

    SIGNED_MEAN = auto()
    POSITIVE_MEAN = auto()
    ROOT_MEAN_SQUARE = auto()  # The numerator is a sum of squares.
    SHARE_OF_WINDOWS = auto()
    SHARE_OF_EVENTS = auto()
    RATE = auto()


class Truth(NamedTuple):
    """A true speed that estimates are held against."""

    suffix: str  # What it puts for {} in the name of a score.
    column: str  # Of the trace.


MEAN_TRUTH = Truth("", "true_kmh")
CURRENT_TRUTH = Truth("_now", "true_now_kmh")
TRUTHS = (MEAN_TRUTH, CURRENT_TRUTH)
OWN_SUFFIX = "_own"  # Of the copy of a score against whichever truth an estimator aims at.


class Windows(NamedTuple):
    """An estimator's answers against one truth. Each array has an entry for each window."""

    true_kmh: np.ndarray
    error_kmh: np.ndarray  # NaN unless it is scored.
    is_scored: np.ndarray  # It has both an estimated and a true speed.
    has_interval: np.ndarray  # It is scored, and the answer has a 90% interval.
    is_covered: np.ndarray  # That interval holds the truth.
    is_decided: np.ndarray  # It has both a detected and a true state.
    is_right: np.ndarray
    is_right_about_low: np.ndarray  # Both states are low, or neither is.
    delay_s: np.ndarray  # NaN unless it is the first to show a change of state.


class Metric(NamedTuple):
    """The declaration of a score. Its two functions give what is summed; NaN adds nothing."""

    pattern: str  # Its name. With {} in that, it exists against each truth.
    title: str
    number_format: str
    pooling: Pooling
    numerator: Callable[[Any], Any]
    denominator: Callable[[Any], Any]
    truth: Truth = MEAN_TRUTH
    needs: str = "stays"  # A group's score exists under the rules whose totals have this column.

    @property
    def name(self) -> str:
        return self.pattern.format(self.truth.suffix)

    @property
    def own_name(self) -> str:
        return self.pattern.format(OWN_SUFFIX)


def _against_each_truth(*metrics: Metric) -> Iterator[Metric]:
    yield from metrics
    yield from (each._replace(truth=CURRENT_TRUTH) for each in metrics if "{}" in each.pattern)


# An estimator's scores. Their functions get `Windows`.
WINDOW_METRICS = (
    *_against_each_truth(
        Metric(
            "bias{}_kmh",
            "bias (km/h)",
            "+z.1f",
            Pooling.SIGNED_MEAN,
            numerator=lambda windows: windows.error_kmh,
            denominator=lambda windows: windows.is_scored,
        ),
        Metric(
            "rmse{}_kmh",
            "RMSE (km/h)",
            ".1f",
            Pooling.ROOT_MEAN_SQUARE,
            numerator=lambda windows: np.square(windows.error_kmh),
            denominator=lambda windows: windows.is_scored,
        ),
    ),
    *_against_each_truth(
        Metric(
            "p_detect{}",
            "right state",
            ".1%",
            Pooling.SHARE_OF_WINDOWS,
            numerator=lambda windows: windows.is_right,
            denominator=lambda windows: windows.is_decided,
        ),
        Metric(
            "p_false_alarm",
            "wrong state (false alarm)",
            ".1%",
            Pooling.SHARE_OF_WINDOWS,
            numerator=lambda windows: windows.is_decided & ~windows.is_right,
            denominator=lambda windows: windows.is_decided,
        ),
    ),
    *_against_each_truth(
        Metric(
            "coverage{}",
            "truth in its 90% interval",
            ".0%",
            Pooling.SHARE_OF_WINDOWS,
            numerator=lambda windows: windows.is_covered,
            denominator=lambda windows: windows.has_interval,
        ),
    ),
    Metric(
        "p_detect_low",
        "right on low or not",
        ".1%",
        Pooling.SHARE_OF_WINDOWS,
        numerator=lambda windows: windows.is_right_about_low,
        denominator=lambda windows: windows.is_decided,
    ),
    Metric(
        "detection_delay_s",
        "detection delay (s)",
        ".1f",
        Pooling.POSITIVE_MEAN,
        numerator=lambda windows: windows.delay_s,
        denominator=lambda windows: ~np.isnan(windows.delay_s),
    ),
)


def _hours(trips: Any) -> Any:
    return trips["seconds"] / S_PER_H


def _handovers(trips: Any) -> Any:
    """The handovers that were completed: all changes of cell but the re-establishments."""
    return trips["cell_changes"] - trips["reestablishment"]


# A group's scores under a radio rule. Their functions get a table of totals, with a row a trip.
RADIO_METRICS = (
    Metric(
        "handovers_per_hour",
        "handovers per hour",
        ",.0f",
        Pooling.RATE,
        numerator=_handovers,
        denominator=_hours,
    ),
    Metric(
        "failures_per_hour",
        "failures per hour",
        ",.1f",
        Pooling.RATE,
        numerator=lambda trips: trips["handover_failure"] + trips["radio_link_failure"],
        denominator=_hours,
    ),
    Metric(
        "ping_pongs_per_hour",
        "ping-pongs per hour",
        ",.1f",
        Pooling.RATE,
        numerator=lambda trips: trips["ping_pong"],
        denominator=_hours,
    ),
    Metric(
        "ping_pong_rate",
        "handovers that are ping-pongs",
        ".1%",
        Pooling.SHARE_OF_EVENTS,
        numerator=lambda trips: trips["ping_pong"],
        denominator=_handovers,
    ),
    Metric(
        "short_stay_rate",
        "short stays",
        ".1%",
        Pooling.SHARE_OF_EVENTS,
        numerator=lambda trips: trips["short_stays"],
        denominator=_handovers,
    ),
    Metric(
        "handover_failure_rate",
        "handovers that fail",
        ".1%",
        Pooling.SHARE_OF_EVENTS,
        numerator=lambda trips: trips["handover_failure"],
        denominator=lambda trips: _handovers(trips) + trips["handover_failure"],
    ),
    Metric(
        "time_of_stay_s",
        "mean time of stay (s)",
        ".1f",
        Pooling.POSITIVE_MEAN,
        numerator=lambda trips: trips["stay_s"],
        denominator=lambda trips: trips["stays"],
    ),
    Metric(
        "reestablishments_per_hour",
        "re-establishments per hour",
        ",.0f",
        Pooling.RATE,
        numerator=lambda trips: trips["reestablishment"],
        denominator=_hours,
    ),
    Metric(
        "changes_per_km",
        "changes of cell per km",
        ",.1f",
        Pooling.RATE,
        numerator=lambda trips: trips["cell_changes"],
        denominator=lambda trips: trips["distance_m"] / M_PER_KM,
    ),
    Metric(
        "reselections_per_hour",
        "reselections per hour",
        ",.0f",
        Pooling.RATE,
        numerator=lambda trips: trips["reselections"],
        denominator=_hours,
        needs="reselections",
    ),
    Metric(
        "cells_prepared_per_hour",
        "cells prepared per hour",
        ",.0f",
        Pooling.RATE,
        numerator=lambda trips: trips["cells_prepared"],
        denominator=_hours,
        needs="cells_prepared",
    ),
    Metric(
        "outage_share",
        "time in outage",
        ".1%",
        Pooling.SHARE_OF_EVENTS,
        numerator=lambda trips: trips["outages"],
        denominator=lambda trips: trips["measurements"],
        needs="outages",
    ),
    Metric(
        "macro_share",
        "time in macro cells",
        ".0%",
        Pooling.SHARE_OF_EVENTS,
        numerator=lambda trips: trips["on_macro"],
        denominator=lambda trips: trips["measurements"],
        needs="on_macro",
    ),
)

# By each name that a score has in a summary.
METRICS = {each.own_name: each for each in WINDOW_METRICS} | {
    each.name: each for each in (*WINDOW_METRICS, *RADIO_METRICS)
}
