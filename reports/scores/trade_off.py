"""Which handover outcomes a setting trades against one another."""

from collections.abc import Container
from typing import TYPE_CHECKING, NamedTuple

from reports.scores.declarations import METRICS, Pooling

if TYPE_CHECKING:
    import pandas as pd


class Stake(NamedTuple):
    """A score of a group, as a sentence and an axis name it."""

    key: str
    words: str  # With the unit, for its first mention.
    short_words: str

    @property
    def is_share(self) -> bool:
        return METRICS[self.key].pooling is Pooling.SHARE_OF_EVENTS

    @property
    def lowest(self) -> str:
        return f"the {'least' if self.is_share else 'fewest'} {self.short_words}"

    def text(self, value: float) -> str:
        return format(value, METRICS[self.key].number_format)


FAILURES = Stake("failures_per_hour", "failures per UE and hour", "failures")
PING_PONGS = Stake("ping_pongs_per_hour", "ping-pongs per UE and hour", "ping-pongs")
HANDOVERS = Stake("handovers_per_hour", "handovers per UE and hour", "handovers")
RESELECTIONS = Stake("reselections_per_hour", "reselections per UE and hour", "reselections")
OUTAGE = Stake("outage_share", "time in outage", "time in outage")
MACRO_TIME = Stake("macro_share", "time in macro cells", "time in macro cells")


def is_idle(scores: Container[str]) -> bool:
    """Whether a group's scores are those of idle UEs."""
    return RESELECTIONS.key in scores


def are_all_idle(outcomes: "pd.DataFrame") -> bool:
    """Whether all rows of a sweep's outcomes that have any are those of idle UEs."""
    if not is_idle(outcomes.columns):
        return False
    return bool(outcomes[RESELECTIONS.key].count() == outcomes[HANDOVERS.key].count())


def trade_off(are_idle: bool) -> tuple[Stake, Stake]:
    """What a UE suffers if it leaves its cell too late, and what if too eagerly."""
    return (OUTAGE, RESELECTIONS) if are_idle else (FAILURES, PING_PONGS)


def trade_off_of_sweep(outcomes: "pd.DataFrame") -> tuple[Stake, Stake]:
    """The two scores by which to compare the points of a sweep."""
    if OUTAGE.key not in outcomes:  # Nothing can fail at any point.
        return PING_PONGS, HANDOVERS
    are_idle = are_all_idle(outcomes)
    if is_idle(outcomes.columns) and not are_idle:  # Idle UEs have no failures.
        return OUTAGE, HANDOVERS
    return trade_off(are_idle)


def stakes_of_steering(scores: Container[str]) -> tuple[Stake, ...]:
    """What steering is to lower, and then what that costs. Among two tiers it saves handovers."""
    harm, cost = trade_off(is_idle(scores))
    if MACRO_TIME.key not in scores:
        return harm, cost
    return RESELECTIONS if is_idle(scores) else HANDOVERS, harm, MACRO_TIME
