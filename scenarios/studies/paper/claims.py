"""A statement of the paper beside our result, and the verdict on it.

A verdict must be able to fail. So a tolerance never comes from the misfit that it judges, several
cases are judged by the worst one, and a result too noisy to contradict a claim does not confirm it.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

from simulator.montecarlo.sampler import Measured

SIGMAS = 3.0
MOST_DOUBT = 0.15  # Three standard errors, as a share of the stated value.
AGREES = "agrees"
DIFFERS = "differs"
UNDECIDED = "undecided"
TOO_NOISY = "Our sample is too noisy to tell."

RULE = (
    "A number agrees if ours is within our tolerance plus three of our standard errors. The "
    "tolerance allows for the paper's rounding and sampling error, or for its words where it "
    f"speaks of a close match. If three standard errors exceed {MOST_DOUBT:.0%} of the number, "
    "it is undecided instead. A trend agrees if it exceeds three standard errors. "
    "Computed values have no standard error."
)


class Claim(NamedTuple):
    """A row of `claims.csv`. Each constructor judges one kind of statement."""

    what: str
    stated: str
    ours: float
    standard_error: float  # Zero for a computed value.
    verdict: str
    explanation: str = ""  # Of a verdict other than agreement.
    tolerance: float = 0.0  # How far we let our value stray from the stated one, beyond its error.

    @classmethod
    def near(
        cls, what: str, stated: float, slack: float, ours: Measured | float, explanation: str = ""
    ) -> "Claim":
        """The paper states this value. `slack` is our tolerance."""
        value, error = _measured(ours)
        excess = abs(value - stated) - slack
        verdict = _verdict(excess, error, stated)
        return cls(
            what, f"{stated:g}", value, error, verdict, _explained(verdict, explanation), slack
        )

    @classmethod
    def equal(cls, what: str, stated: float, ours: float, explanation: str = "") -> "Claim":
        """The paper states exactly this value."""
        return cls.near(what, stated, slack=0, ours=ours, explanation=explanation)

    @classmethod
    def all_near(
        cls,
        what: str,
        stated: float,
        slack: float,
        cases: Iterable[Measured | float],
        explanation: str = "",
    ) -> "Claim":
        """The paper states this value for each of several cases, and the worst one is shown."""
        claims = [cls.near(what, stated, slack, each, explanation) for each in cases]
        failed = [each for each in claims if each.verdict == DIFFERS]
        doubtful = [each for each in claims if each.verdict == UNDECIDED]
        worst = max(failed or doubtful or claims, key=lambda each: abs(each.ours - stated))
        explanation = worst.explanation
        if failed:
            explanation = f"{len(failed)} of {len(claims)} cases are outside. {explanation}"
        return worst._replace(what=f"{what} (worst of {len(claims)})", explanation=explanation)

    @classmethod
    def at_most(cls, what: str, limit: float, ours: Measured | float) -> "Claim":
        """The paper states this upper limit."""
        value, error = _measured(ours)
        verdict = _verdict(value - limit, error, limit)
        explanation = _explained(verdict, "Ours is above that limit.")
        return cls(what, f"≤ {limit:g}", value, error, verdict, explanation)

    @classmethod
    def rises(cls, what: str, first: Measured, second: Measured) -> "Claim":
        """The paper states that the second value is the larger."""
        rise = second.value - first.value
        error = math.hypot(first.standard_error, second.standard_error)
        if rise > SIGMAS * error:
            verdict = AGREES
        elif rise <= -SIGMAS * error:
            verdict = DIFFERS
        else:
            verdict = UNDECIDED
        explanation = _explained(verdict, "The trend is the other way.")
        return cls(what, "> 0", rise, error, verdict, explanation)

    @classmethod
    def falls(cls, what: str, first: Measured, second: Measured) -> "Claim":
        """The paper states that the second value is the smaller. The fall is shown."""
        return cls.rises(what, first=second, second=first)


def _measured(ours: Measured | float) -> Measured:
    return ours if isinstance(ours, Measured) else Measured(float(ours), 0.0)


def _verdict(excess: float, standard_error: float, stated: float) -> str:
    """`excess` is how far our value lies outside what the paper allows. NaN never agrees."""
    doubt = SIGMAS * standard_error
    if excess > doubt:
        return DIFFERS
    if excess <= doubt <= MOST_DOUBT * abs(stated):
        return AGREES
    return UNDECIDED


def _explained(verdict: str, explanation: str) -> str:
    if verdict == AGREES:
        return ""
    if verdict == UNDECIDED:
        return TOO_NOISY
    return explanation
