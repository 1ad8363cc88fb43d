"""The law of a stay's length: that of the chords which a line cuts from Poisson-Voronoi cells.

Lengths here are in site spacings, 1/√λ. Let p(r) be the probability that a stretch of length r lies
in one cell. A site serves all of it if two discs are empty: those around the stretch's ends that
reach to the site. So p(r) = ∫ exp(-A) over the site's place, where A is the area of their union.
A stay is then longer than r with the probability -p'(r) times the mean stay.
"""

from functools import cache
from typing import Annotated, Any

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.stats import rv_continuous

from estimators.support.parameters import checked, density
from estimators.support.units import spacing_m
from estimators.theory.model import MEAN_CHORD_SPACINGS

LONGEST_SPACINGS = 5.0  # Fewer than one stay in a billion is longer.
KNOTS = 101
FARTHEST_SITE_SPACINGS = 3.5  # From the stretch's end. There exp(-A) is below 1e-16.
NODES = 96  # Of the quadrature, in distance and in angle.


@checked
def stay_length_m(density_per_km2: Annotated[float, density()]) -> Any:
    """The law of the way from one handover to the next, on a straight trip over a Poisson layout.

    It is exact under the rule `nearest`, without sectors. For times, divide by the speed.

    Parameters
    ----------
    density_per_km2 : float
        The sites λ per km².

    Returns
    -------
    A frozen distribution of `scipy.stats`
        It has ``pdf``, ``cdf``, ``sf``, ``ppf``, ``mean``, ``std`` and ``rvs``, all in metres.

    Examples
    --------
    >>> from estimators import theory
    >>> law = theory.stay_length_m(density_per_km2=100)
    >>> law.ppf([0.05, 0.5, 0.95]).round()
    array([ 11.,  76., 154.])
    >>> print(f"{law.cdf(60 / 3.6):.1%} of the stays at 60 km/h are under a second")
    7.7% of the stays at 60 km/h are under a second
    """
    law = _Chord(a=0.0, b=LONGEST_SPACINGS, name="stay_length_m")
    return law(scale=spacing_m(density_per_km2))


class _Chord(rv_continuous):
    def _sf(self, spacings: np.ndarray) -> np.ndarray:
        return np.exp(_log_survival()(spacings))

    def _cdf(self, spacings: np.ndarray) -> np.ndarray:
        return 1 - self._sf(spacings)

    def _pdf(self, spacings: np.ndarray) -> np.ndarray:
        hazard = -_log_survival()(spacings, nu=1)
        return hazard * self._sf(spacings)

    def _ppf(self, shares: np.ndarray) -> np.ndarray:
        spacings = np.linspace(0, LONGEST_SPACINGS, 100 * KNOTS)
        return np.interp(-np.log1p(-shares), -_log_survival()(spacings), spacings)


@cache
def _log_survival() -> CubicSpline:
    spacings = np.linspace(0, LONGEST_SPACINGS, KNOTS)
    survival = [1.0, *map(_survival, spacings[1:])]
    return CubicSpline(spacings, np.log(survival))


def _survival(length: float) -> float:
    """-p'(r) times the mean stay, with the site in polar coordinates around the stretch's end."""
    nodes, weights = np.polynomial.legendre.leggauss(NODES)
    radius = (nodes[:, np.newaxis] + 1) * FARTHEST_SITE_SPACINGS / 2
    angle = (nodes + 1) * np.pi / 2  # From the direction of travel. The other side is alike.
    node_areas = np.outer(weights, weights) * radius * FARTHEST_SITE_SPACINGS * np.pi / 2

    ahead = length + radius * np.cos(angle)  # The site, as seen from the stretch's start.
    aside = radius * np.sin(angle)
    start_radius = np.hypot(ahead, aside)
    start_angle = np.arctan2(aside, ahead)
    # The discs' common chord cuts their union into a segment of each.
    union = _segment_area(radius, angle) + _segment_area(start_radius, np.pi - start_angle)
    union_growth = 2 * radius * (np.sin(angle) - angle * np.cos(angle))  # dA/dr
    return MEAN_CHORD_SPACINGS * float(np.sum(node_areas * union_growth * np.exp(-union)))


def _segment_area(radius: np.ndarray, half_angle: np.ndarray) -> np.ndarray:
    return radius**2 * (half_angle - np.sin(half_angle) * np.cos(half_angle))
