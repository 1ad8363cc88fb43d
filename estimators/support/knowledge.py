"""What an estimator may learn before a trip begins. Neither holds the truth about that trip."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

from estimators.support.parameters import DefaultNumber
from estimators.support.sitemap import SiteMap

if TYPE_CHECKING:
    import pandas as pd

    from estimators.calibration import Calibration
    from estimators.macro_tier import MacroTier

ASSUMED_SECTORS = DefaultNumber(1.0)  # Where nothing says whether there are any.


@dataclass(frozen=True)
class NetworkKnowledge:
    """What a UE may know of its network, in a run or on logs. None stands for what is not known.

    Attributes
    ----------
    thresholds_kmh
        The highest speeds of the low and the medium mobility state.
    density_per_km2
        The site density λ. Along a line, that which gives one handover a site.
    sites
        Where the sites are, and which cells share one.
    sectors
        The k of E[H] = (4 + k)s/π, and 1 without sectors. None if there are some, but nobody
        has said how many.
    sites_only
        Whether a count had better leave out the changes between a site's sectors.
    has_macro_sectors
        Whether there is a macro layer with sectors, which is on no map.
    macro_tier
        The macro layer, if the exact rates between two tiers hold for it.
    does_bias_vary
        Whether the mobility state changes the bias between the tiers.
    line_spacing_m
        The way from site to site, if the sites line a road.
    report_period_s
        The time between measurement reports, if there are any.
    calibration
        A model that earlier drives have taught.
    window_s, ping_pong_s
        The window and the longest ping-pong that suit these logs.
    on_real_phone
        Whether the handovers are those of a phone's log.
    site_error_seed
        Fixes the errors of a map that is made wrong on purpose.
    """

    thresholds_kmh: tuple[float, float]
    density_per_km2: float | None = None
    sites: SiteMap | None = None
    sectors: float | None = ASSUMED_SECTORS
    sites_only: bool = False
    has_macro_sectors: bool = False
    macro_tier: "MacroTier | None" = None
    does_bias_vary: bool = False
    line_spacing_m: float | None = None
    report_period_s: float | None = None
    calibration: "Calibration | None" = None
    window_s: float | None = None
    ping_pong_s: float | None = None
    on_real_phone: bool = False
    site_error_seed: int | None = None


class CalibrationTrips(Protocol):
    """Straight trips at known speeds on the run's network, with random streams of their own."""

    @property
    def report_period_s(self) -> float | None:
        """The time between measurement reports, or None under a rule without signals."""

    @property
    def has_channel(self) -> bool:
        """Whether signals follow another channel than the log-distance law, and so may jump."""

    def handovers_per_s(self, speed_kmh: float) -> float:
        """The rate of handovers that the network's density predicts."""

    def trace(
        self,
        estimator: Any,
        speeds_kmh: Mapping[str, float],
        duration_s: float,
        window_s: float,
        step_s: float,
    ) -> "pd.DataFrame":
        """The trace of an estimator on one trip at each speed. Its name fixes where a trip goes."""
