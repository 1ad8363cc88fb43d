"""Speed from what earlier drives taught about a network. The parts are in `learned`."""

import math
from collections.abc import Hashable, Iterator
from typing import ClassVar

from estimators.calibration import FEATURES, Calibration, Features
from estimators.interface import BaseEstimator, Estimate, Handover, Measurement, state_of
from estimators.learned.evidence import EvidenceCollector, Knowledge
from estimators.support.cell_sites import CellSites
from estimators.support.knowledge import NetworkKnowledge
from estimators.support.notes import Note, warning
from estimators.support.parameters import estimator_window, model, parameter
from estimators.support.regression import interval_around
from estimators.support.repeatable import repeatable
from estimators.support.sitemap import SiteMap

BEYOND_FASTEST_FACTOR = 1.2  # Of the fastest window that a model learned from.
# Format 1 does not record that window. It is up to about twice the fastest cell's typical speed.
TOP_SPEED_FACTOR = 2.0


@model
class Calibrated(BaseEstimator):
    """Uses a model from `cellpace calibrate`, and follows the UE along the drives that it holds.

    The UE knows that model, and sees times, cell ids and, if it has them, the serving cell's RSRP.
    Away from those drives it falls back on typical speeds by cell, and among unknown cells on the
    count, the changes of RSRP and the sites. The detail `route_trust` says how well a drive fits.

    Notes
    -----
    The method is in `docs/real-drives.md`. A model of format 1 has no drives: its estimate is a
    weighted sum of the `estimators.calibration.Features` of the window.

    Examples
    --------
    A model of format 1 that knows no cell, and adds 5 km/h for each handover a minute:

    >>> from estimators import Calibrated, Calibration, Handover
    >>> calibration = Calibration(
    ...     format=1,
    ...     window_s=60,
    ...     density_per_km2=5,
    ...     mean_speed_kmh=30,
    ...     projection=None,
    ...     weights={"constant": 20, "handover_rate": 5},
    ...     error_quantiles_kmh=(-10, 15),
    ...     held_out_rmse_kmh=8,
    ...     constant_rmse_kmh=12,
    ...     cells={},
    ... )
    >>> estimator = Calibrated(calibration=calibration)
    >>> estimator.observe(Handover(25, "A", "B"))
    >>> estimator.estimate(60)
    Estimate(speed_kmh=25.0, lo_kmh=15.0, hi_kmh=40.0, state='low', details=())
    """

    starts_afresh: ClassVar[bool] = True
    shared_attributes: ClassVar[tuple[str, ...]] = ("calibration", "_knowledge")

    calibration: Calibration = parameter("The model of the network.")
    window_s: float = estimator_window(
        "The window whose mean speed is estimated. In a run or on logs, by default the model's.",
        60.0,
    )
    sites: SiteMap | None = parameter(
        "For a model that was calibrated with sites, a map to use in place of its own.",
        default=None,
    )

    def __post_init__(self) -> None:
        sites = None
        if self.calibration.sites_m:
            sites = self.sites or CellSites(self.calibration.sites_m)
        self._knowledge = Knowledge(self.calibration, self.window_s, sites)
        super().__post_init__()

    @property
    def detail_names(self) -> tuple[str, ...]:  # type: ignore[override]
        """The names of an estimate's details."""
        return ("route_trust",) if self.calibration.blend else ()

    @property
    def uses_measurements(self) -> bool:
        """Whether the model was learned from logs with RSRP."""
        return self.calibration.rsrp_blend is not None

    @property
    def uses_sites(self) -> bool:
        """Whether the model was calibrated with sites."""
        return bool(self.calibration.sites_m)

    @property
    def highest_kmh(self) -> float:
        """A speed in km/h clearly above those that the model learned from."""
        if self.calibration.fastest_kmh is not None:
            return float(math.ceil(BEYOND_FASTEST_FACTOR * self.calibration.fastest_kmh))
        speeds_kmh = [cell.speed_kmh for cell in self.calibration.cells.values()]
        fastest_kmh = max([self.calibration.mean_speed_kmh, *speeds_kmh])
        _, above_kmh = self.calibration.error_quantiles_kmh
        return float(math.ceil(TOP_SPEED_FACTOR * fastest_kmh + max(above_kmh, 0.0)))

    def check_network(self, knowledge: NetworkKnowledge) -> Iterator[Note]:
        """Warn where the model is used on other windows, reports or cells than it was made for."""
        calibration = self.calibration
        if self.window_s != calibration.window_s:
            yield warning(
                "model_mismatch",
                f"its weights and its interval were fitted for windows of "
                f"{calibration.window_s:g} s, not {self.window_s:g} s.",
            )
        signal_fit = calibration.signal_fit
        period_s = knowledge.report_period_s
        if signal_fit and period_s and not signal_fit.suits(period_s):
            yield warning(
                "model_mismatch",
                f"its model learned RSRP from a row each {signal_fit.period_s:g} s. There are "
                "fewer here, so it is coarser.",
            )

    def start(self, t_s: float, cell: Hashable = None) -> None:
        """Forget everything: the UE appears at `t_s` seconds, served by `cell`."""
        signal_fit = self.calibration.signal_fit
        period_s = signal_fit.period_s if signal_fit else None
        self._collector = EvidenceCollector(self._knowledge, t_s, cell, period_s)

    def observe(self, handover: Handover) -> None:
        """Take in a handover."""
        self._collector.observe(handover)

    def measure(self, measurement: Measurement) -> None:
        """Take in the serving cell's RSRP."""
        self._collector.measure(measurement)

    @repeatable
    def estimate(self, t_s: float) -> Estimate:
        """The mean speed in km/h over the window that ends at `t_s` seconds."""
        if self.calibration.blend is None:
            return self._estimate_by_format_1(t_s)
        evidence = self._collector.estimate(t_s)
        blend = self.calibration.blend
        if evidence.has_changes and self.calibration.rsrp_blend:
            blend = self.calibration.rsrp_blend
        speed_kmh = float(blend.speed_kmh(evidence))
        lo_kmh, hi_kmh = blend.interval_kmh(evidence, speed_kmh)
        state = state_of(speed_kmh, self.thresholds_kmh)
        return Estimate(speed_kmh, lo_kmh, hi_kmh, state, (float(evidence.route_trust),))

    def features(self, t_s: float) -> Features:
        """What the tables of cells say about the window that ends at `t_s` seconds."""
        return self._collector.cells.features(t_s)

    def clues(self, t_s: float) -> list[float]:
        """The `features` at `t_s` seconds as a list."""
        return list(self.features(t_s))

    def _estimate_by_format_1(self, t_s: float) -> Estimate:
        weights = self.calibration.weights
        speed_kmh = 0.0
        for name, value in zip(FEATURES, self.features(t_s), strict=True):
            speed_kmh += weights.get(name, 0.0) * value
        speed_kmh = max(speed_kmh, 0.0)

        lo_kmh, hi_kmh = interval_around(speed_kmh, self.calibration.error_quantiles_kmh, 1.0)
        return Estimate(speed_kmh, lo_kmh, hi_kmh, state_of(speed_kmh, self.thresholds_kmh))
