"""What a UE may know of a macro layer, and the rate of handovers that follows from it."""

from estimators.support.parameters import density, model, parameter
from estimators.theory.model import HANDOVERS_PER_SPACING
from estimators.theory.tiers import tier_rates_per_km


@model
class MacroTier:
    """A layer of Poisson macro cells, as the count's exact weights allow for it."""

    density_per_km2: float = density("Macro sites per km².")
    lead_db: float | None = parameter(
        "On one carrier, how much stronger than a small cell one is at the same distance, after "
        "any bias.",
        default=None,
        ge=-1000,
        le=1000,
    )
    pathloss_exponent: float | None = parameter(
        "On one carrier, that of both tiers.", default=None, ge=1.5, le=8
    )
    has_own_carrier: bool = parameter("Whether the UE keeps a link to each tier.", default=False)

    def __post_init__(self) -> None:
        given = [each is not None for each in (self.lead_db, self.pathloss_exponent)]
        if any(given) if self.has_own_carrier else not all(given):
            raise ValueError("give either lead_db and pathloss_exponent, or has_own_carrier")

    def handovers_per_km(self, small_density_per_km2: float) -> float:
        """The mean rate of handovers of all four types."""
        densities_per_km2 = [self.density_per_km2, small_density_per_km2]
        if self.lead_db is None or self.pathloss_exponent is None:
            return sum(HANDOVERS_PER_SPACING * each**0.5 for each in densities_per_km2)
        rates = tier_rates_per_km(densities_per_km2, [self.lead_db, 0], self.pathloss_exponent)
        return float(rates.sum())
