"""The paper's estimator, v = πH / (4T√λ), and its refinements for real networks."""

import math
from collections import deque
from collections.abc import Hashable
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from estimators.interface import BaseEstimator, Estimate, Handover, state_of
from estimators.support.parameters import density, model, parameter, window
from estimators.support.repeatable import repeatable
from estimators.support.sitemap import SiteMap
from estimators.support.units import HALF_TICK_S
from estimators.theory.exact import mean_count_interval
from estimators.theory.model import mean_handovers

HandoverType = Literal["macro_macro", "macro_small", "small_macro", "small_small"]


@lru_cache(maxsize=4096)
def count_estimate(
    count: int, kmh_per_handover: float, thresholds_kmh: tuple[float, float]
) -> Estimate:
    lower, upper = mean_count_interval(count)
    speed_kmh = count * kmh_per_handover
    state = state_of(speed_kmh, thresholds_kmh)
    return Estimate(speed_kmh, lower * kmh_per_handover, upper * kmh_per_handover, state)


@model
class Count(BaseEstimator):
    """The paper's estimator: speed from the number of handovers in a window.

    The UE knows the site density; with `local_density`, also where the sites are.
    """

    fewest_handovers: ClassVar[float] = 1.0  # With fewer, the error is as large as the speed.

    density_per_km2: float = density()
    window_s: float = window("The time over which handovers are counted.")
    local_density: bool = parameter(
        "Weigh each handover by the density around its two cells, for clustered and real layouts.",
        default=False,
    )
    ping_pong_s: float = parameter(
        "A return to the cell just left within this time cancels both handovers.", default=0.0, ge=0
    )
    weights: dict[HandoverType, Annotated[float, Field(ge=0, le=1e6)]] | None = parameter(
        "Weight by type: `macro_macro`, `macro_small`, `small_macro`, `small_small`; 1 if not named.",
        default=None,
    )
    correction: list[tuple[float, float]] | None = parameter(
        "A rising curve of `[counted km/h, true km/h]` points that removes bias.", default=None
    )
    sites: SiteMap | None = None

    def __post_init__(self) -> None:
        if self.local_density and self.sites is None:
            raise ValueError("local_density needs the positions of the sites")
        self._curve = None if self.correction is None else _through_origin(self.correction)
        self._kmh_per_handover = 1 / float(mean_handovers(1.0, self.window_s, self.density_per_km2))
        self._plain = not (
            self.local_density or self.ping_pong_s or self.weights or self.correction
        )
        super().__post_init__()

    @property
    def highest_kmh(self) -> float:
        """Beyond its last point, a correction is only extended."""
        return self.correction[-1][1] if self.correction else math.inf

    def start(self, t_s: float, cell: Hashable = None) -> None:
        self._times_s: deque[float] = deque()
        self._weights: deque[float] = deque()
        self._cancellable: Handover | None = None

    def observe(self, handover: Handover) -> None:
        if self._plain:
            self._times_s.append(handover[0])
        elif self._cancellable and self._times_s and self._undoes(self._cancellable, handover):
            self._times_s.pop()
            self._weights.pop()
            self._cancellable = None
        else:
            self._times_s.append(handover.t_s)
            self._weights.append(self._weight(handover))
            self._cancellable = handover

    @repeatable
    def estimate(self, t_s: float) -> Estimate:
        times_s, weights = self._times_s, self._weights
        expired_s = t_s - self.window_s + HALF_TICK_S
        while times_s and times_s[0] <= expired_s:
            times_s.popleft()
            if weights:
                weights.popleft()
        plain = count_estimate(len(times_s), self._kmh_per_handover, self.thresholds_kmh)
        if self._plain:
            return plain
        mean_weight = math.fsum(weights) / len(weights) if weights else 1.0
        speed, lower, upper = (self._corrected(kmh * mean_weight) for kmh in plain[:3])
        return Estimate(speed, lower, upper, state_of(speed, self.thresholds_kmh))

    def _undoes(self, last: Handover, handover: Handover) -> bool:
        returns = handover.to_cell is not None and handover.to_cell == last.from_cell
        return returns and handover.t_s - last.t_s < self.ping_pong_s

    def _weight(self, handover: Handover) -> float:
        weight = 1.0
        if self.weights:
            weight = self.weights.get(f"{handover.from_tier}_{handover.to_tier}", 1.0)  # type: ignore[call-overload]
        if self.local_density:
            weight *= (
                self._relative_size(handover.from_cell) + self._relative_size(handover.to_cell)
            ) / 2
        return weight

    def _relative_size(self, cell: Hashable) -> float:
        index = self.sites.index_of(cell) if self.sites else None
        local = (
            self.sites.local_density_per_km2(index) if self.sites and index is not None else None
        )
        return math.sqrt(self.density_per_km2 / local) if local else 1.0

    def _corrected(self, counted_kmh: float) -> float:
        if self._curve is None:
            return counted_kmh
        counted, true = self._curve
        beyond_kmh = max(counted_kmh - counted[-1], 0.0)
        slope = (true[-1] - true[-2]) / (counted[-1] - counted[-2])
        return float(np.interp(counted_kmh, counted, true) + slope * beyond_kmh)


def _through_origin(points: list[tuple[float, float]]) -> np.ndarray:
    points = points if points and points[0][0] == 0 else [(0.0, 0.0), *points]
    if len(points) < 2 or any(b[0] <= a[0] or b[1] < a[1] for a, b in pairwise(points)):
        raise ValueError("correction must be [counted km/h, true km/h] points that rise in both")
    return np.array(points).T
