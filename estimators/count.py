"""The paper's estimator, v̂ = πH / (4T√λ) of Eq. (20), and its refinements for real networks."""

import math
from collections import deque
from collections.abc import Hashable, Iterator
from functools import lru_cache
from typing import Annotated, ClassVar, Literal, Self, cast, get_args

from pydantic import Field

from estimators.count_correction import CorrectionCurve, find_correction
from estimators.interface import BaseEstimator, Estimate, Handover, state_of
from estimators.macro_tier import MacroTier
from estimators.support.errors import InputError
from estimators.support.knowledge import CalibrationTrips, NetworkKnowledge
from estimators.support.notes import Note, warning
from estimators.support.parameters import (
    counted_sectors,
    density,
    estimator_window,
    model,
    parameter,
    ping_pong_time,
    with_arguments,
)
from estimators.support.repeatable import repeatable
from estimators.support.sitemap import SiteMap
from estimators.support.units import HALF_TICK_S
from estimators.theory.exact import mean_count_interval
from estimators.theory.model import HANDOVERS_PER_SPACING, mean_handovers
from estimators.theory.sectored import sectored_interval

HandoverType = Literal["macro_macro", "macro_small", "small_macro", "small_small"]
Weights = dict[HandoverType, Annotated[float, Field(ge=0, le=1e6)]]


@lru_cache(maxsize=4096)  # A run asks about the same few counts over and over.
def count_estimate(
    count: int, kmh_per_handover: float, thresholds_kmh: tuple[float, float], sectors: float = 1
) -> Estimate:
    """Eq. (20) for H = `count`, with its interval. `kmh_per_handover` is π / (4T√λ)."""
    lower, upper = sectored_interval(count, sectors) if sectors > 1 else mean_count_interval(count)
    speed_kmh = count * kmh_per_handover
    state = state_of(speed_kmh, thresholds_kmh)
    return Estimate(speed_kmh, lower * kmh_per_handover, upper * kmh_per_handover, state)


def is_within_site(handover: Handover, sites: SiteMap | None) -> bool:
    """Whether a map says that a handover only changes the sector."""
    return sites is not None and sites.share_site(handover.from_cell, handover.to_cell)


@model
class Count(BaseEstimator):
    """The paper's estimator: speed from the number of handovers in a window.

    The UE knows the site density; with `local_density`, also where the sites are.

    Notes
    -----
    The speed is v̂ = πH / (4T√λ), Eq. (20) in Section 5.3, and the state follows Eq. (24). The
    interval comes from the exact law of H. With weights, H is the sum of the handovers' weights.
    With k sectors on each site, v̂ = πH / ((4 + k)T√λ), and the interval is a score interval.
    With exact weights, v̂ = H / (T r), where r is the sum of `theory.tier_rates_per_km`.

    Examples
    --------
    >>> from estimators import Count, Handover
    >>> estimator = Count(density_per_km2=1000, window_s=12)
    >>> for t_s in [1, 2, 4, 5, 7, 8, 10, 11]:
    ...     estimator.observe(Handover(t_s))
    >>> answer = estimator.estimate(12)
    >>> round(answer.speed_kmh, 1), answer.state
    (59.6, 'medium')
    """

    fewest_handovers: ClassVar[float] = 1.0  # With fewer, the error is as large as the speed.
    starts_afresh: ClassVar[bool] = True

    density_per_km2: float = density()
    window_s: float = estimator_window("The time over which handovers are counted.")
    local_density: bool = parameter(
        "Weigh each handover by the density around its two cells, for clustered and real layouts.",
        default=False,
    )
    ping_pong_s: float = ping_pong_time(
        "A return to the cell just left within this time cancels both handovers."
    )
    weights: Weights | Literal["exact"] | None = parameter(
        "Weight by type: `macro_macro`, `macro_small`, `small_macro`, `small_small`; "
        "1 if not named. `exact` weighs all alike, by the exact rates among two Poisson tiers.",
        default=None,
    )
    correction: list[tuple[float, float]] | None = parameter(
        "A rising curve of `[counted km/h, true km/h]` points that removes bias.", default=None
    )
    sectors: float | None = counted_sectors()
    sites_only: bool | None = parameter(
        "Leave out changes between a site's sectors. By default only where the sites line a road.",
        default=None,
    )
    sites: SiteMap | None = parameter(
        "The map that `local_density` and `sites_only` need.", default=None
    )
    macro_tier: MacroTier | None = parameter(
        "The macro layer that `exact` allows for. By default that of the run.", default=None
    )

    def __post_init__(self) -> None:
        if self.local_density and self.sites is None:
            raise ValueError("local_density needs the positions of the sites")
        if self.sites_only and self.sites is None:
            raise ValueError("sites_only needs sites, a map that says which cells share a site")
        self._sectors = self._counted_sectors()
        self._weight_by_type = self._exact_weights() if self.weights == "exact" else self.weights
        self._curve = None if self.correction is None else CorrectionCurve(self.correction)
        handovers_per_kmh = mean_handovers(1.0, self.window_s, self.density_per_km2, self._sectors)
        self._kmh_per_handover = 1 / float(handovers_per_kmh)
        refinements = (self.local_density, self.ping_pong_s, self.weights, self.correction)
        self._is_plain = not any(refinements)
        super().__post_init__()

    def _exact_weights(self) -> Weights | None:
        """Those that turn the mean count among two tiers into that among the small cells alone."""
        if self._sectors > 1:
            raise ValueError('weights = "exact" holds only for sites without sectors')
        if self.macro_tier is None:  # A run may still tell it.
            return None
        alone_per_km = HANDOVERS_PER_SPACING * math.sqrt(self.density_per_km2)
        weight = alone_per_km / self.macro_tier.handovers_per_km(self.density_per_km2)
        return dict.fromkeys(get_args(HandoverType), weight)

    def _counted_sectors(self) -> float:
        if self.sites_only:
            return 1.0
        if self.sectors is None and self.sites and self.sites.sectors:
            return self.sites.sectors.per_site
        return self.sectors or 1.0

    @property
    def highest_kmh(self) -> float:
        """The highest speed in km/h that a `correction` covers. Beyond it, it is only extended."""
        if not self.correction:
            return math.inf
        _, true_kmh = self.correction[-1]
        return true_kmh

    @property
    def has_count_bound(self) -> bool:
        """Whether it goes by the count alone, so that the paper's Cramér-Rao bound holds for it."""
        return not self.local_density

    def check_network(self, knowledge: NetworkKnowledge) -> Iterator[Note]:
        """Refuse the options that make no sense on this network, and warn of doubtful ones."""
        if self.sites_only and self.sectors:
            raise InputError("sites_only leaves sectors out of the count; remove one of the two")
        if self.local_density and knowledge.line_spacing_m:
            raise InputError(
                "local_density is for sites that cover an area, and these lie on one line; "
                "remove it, and the count uses their spacing"
            )
        self._refuse_exact_without_tier()
        if self.macro_tier not in (None, knowledge.macro_tier) and self.weights != "exact":
            yield warning("no_effect", 'its macro_tier has no effect without weights = "exact".')
        if self.weights == "exact" and knowledge.does_bias_vary:
            yield warning(
                "unsuited",
                "its exact weights are those of the low state's bias_db, and are wrong in a state "
                "with another.",
            )
        if knowledge.has_macro_sectors and not (self.weights or self.correction):
            yield warning(
                "sectors",
                "it takes each change between the macro cells' sectors for one of site. Give it "
                "weights, or set its calibrate.",
            )

    def _refuse_exact_without_tier(self) -> None:
        if self.weights == "exact" and self.macro_tier is None:
            raise InputError(
                'weights = "exact" needs a macro_tier. A run has one if it has handover.macro '
                "without sectors; on one carrier, both tiers also need the log-distance law with "
                "the same pathloss_exponent, and each a single tx_power_dbm"
            )

    def calibrated_on(self, trips: CalibrationTrips, notes: list[Note]) -> Self:
        """A copy with the `correction` that makes it right on `trips`. It may add to `notes`."""
        if self.correction:
            raise InputError("calibrate is for a count without a correction of its own")
        return with_arguments(self, correction=find_correction(self, trips, notes))

    def start(self, t_s: float, cell: Hashable = None) -> None:
        """Forget everything: the UE appears at `t_s` seconds, served by `cell`."""
        self._times_s: deque[float] = deque()
        self._weights: deque[float] = deque()  # One for each time, or none for the plain count.
        self._cancellable: Handover | None = None

    def observe(self, handover: Handover) -> None:
        """Count a handover, or cancel it and the one before if they make a ping-pong."""
        if self.sites_only and is_within_site(handover, self.sites):
            return
        if self._is_plain:
            self._times_s.append(handover.t_s)
        elif self._is_ping_pong(handover):
            if self._times_s:  # The first of the two may have left the window already.
                self._times_s.pop()
                self._weights.pop()
            self._cancellable = None
        else:
            self._times_s.append(handover.t_s)
            self._weights.append(self._weight(handover))
            self._cancellable = handover

    @repeatable
    def estimate(self, t_s: float) -> Estimate:
        """The mean speed in km/h over the window that ends at `t_s` seconds."""
        expired_s = t_s - self.window_s + HALF_TICK_S
        while self._times_s and self._times_s[0] <= expired_s:
            self._times_s.popleft()
            if self._weights:
                self._weights.popleft()
        plain = count_estimate(
            len(self._times_s), self._kmh_per_handover, self.thresholds_kmh, self._sectors
        )
        return plain if self._is_plain else self._refined(plain)

    def _refined(self, plain: Estimate) -> Estimate:
        self._refuse_exact_without_tier()
        mean_weight = math.fsum(self._weights) / len(self._weights) if self._weights else 1.0
        speed_kmh = self._corrected_kmh(plain.speed_kmh * mean_weight)
        lo_kmh = self._corrected_kmh(plain.lo_kmh * mean_weight)
        hi_kmh = self._corrected_kmh(plain.hi_kmh * mean_weight)
        return Estimate(speed_kmh, lo_kmh, hi_kmh, state_of(speed_kmh, self.thresholds_kmh))

    def _corrected_kmh(self, counted_kmh: float) -> float:
        return counted_kmh if self._curve is None else self._curve.true_kmh(counted_kmh)

    def _is_ping_pong(self, handover: Handover) -> bool:
        last = self._cancellable
        if last is None or handover.to_cell is None:
            return False
        goes_back = handover.to_cell == last.from_cell
        if self.sites_only and self.sites:
            goes_back |= self.sites.share_site(handover.to_cell, last.from_cell)
        return goes_back and handover.t_s - last.t_s < self.ping_pong_s

    def _weight(self, handover: Handover) -> float:
        weight = 1.0
        if self._weight_by_type:
            handover_type = cast(HandoverType, f"{handover.from_tier}_{handover.to_tier}")
            weight = self._weight_by_type.get(handover_type, 1.0)
        if self.local_density:
            from_size = self._relative_size(handover.from_cell)
            to_size = self._relative_size(handover.to_cell)
            weight *= (from_size + to_size) / 2
        return weight

    def _relative_size(self, cell: Hashable) -> float:
        """The site spacing around a cell over the network's; 1 where the map does not tell."""
        if self.sites is None:
            return 1.0
        index = self.sites.index_of(cell)
        if index is None:
            return 1.0
        local_per_km2 = self.sites.local_density_per_km2(index)
        return math.sqrt(self.density_per_km2 / local_per_km2) if local_per_km2 else 1.0
